"""From paths to records: files, folders, zips and record lists."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from quakeward.errors import InputError, listing, message_of
from quakeward.messages import Message, RunLog
from quakeward.motion.readers.component import Component, NotGroundAcceleration
from quakeward.motion.readers.formats import Format, all_formats, format_of, plain, read_components
from quakeward.motion.readers.formats._companions import one_reading
from quakeward.motion.readers.record_list import is_record_list, read_record_list
from quakeward.motion.readers.source import Source, sources
from quakeward.motion.readers.stations import IncompleteRecord, Station, group_stations, shared_records
from quakeward.motion.record import Record

_MOST_FAULTS = 12  # named one by one


def _is_whole(component: Component, faults: list[InputError]) -> bool:
    try:
        if not component.vertical:
            component.require_finite()
    except InputError as error:
        faults.append(error)
        return False
    return True


@one_reading()
def find_stations(
    paths: Iterable[Path], log: RunLog | None = None, faults: list[InputError] | None = None
) -> list[Station]:
    """Every station under the paths, complete or not. `log` is told which files were read and which were left out.

    A file that a record list names is read as the list says, and once. The error of each file or row that cannot be
    used is added to `faults`. The first is raised if no station is found, or if there is no such list.
    """
    paths, log = list(paths), log or RunLog()
    is_strict, faults = faults is None, [] if faults is None else faults
    files: list[Path] = []
    left_out: dict[str, str] = {}  # why each file that holds no ground acceleration was passed over

    def read(source: Source, known: Format) -> list[Component]:
        try:
            channels = read_components(source, known)
        except NotGroundAcceleration as reason:
            left_out[source.name] = str(reason)
            return []
        except InputError as error:
            faults.append(error)
            return []
        files.extend([source.path, *(path for channel in channels for path in channel.companions)])
        return channels

    components: list[Component] = []
    others, seen, in_lists = [], set(), set[Path]()
    for source in (source for path in paths for source in sources(path, faults)):
        if (identity := Path(source.name).resolve()) in seen:
            continue
        seen.add(identity)
        if is_record_list(source):
            listed = read_record_list(source, faults)
            components += listed.components
            files += [source.path, *listed.files]
            in_lists |= {Path(os.path.realpath(path)) for path in listed.named if "\x00" not in str(path)}
        else:
            others.append(source)
        source.release()

    in_lists |= {Path(component.file).resolve() for component in components}
    stray = []
    for source in (source for source in others if Path(source.name).resolve() not in in_lists):
        known, named = format_of(source), Path(source.name) in paths
        if known is None and named and len(paths) == 1:
            raise InputError(
                f"{source.name} is neither a record list (station,lon,lat,file,column,azimuth,unit) nor a record in "
                f"a known format ({', '.join(known.NAME for known in all_formats())}). Export it as plain columns."
            )
        if known is None:
            left_out[source.name] = f"{source.name} is in no known record format."
        elif known.NAME == plain.NAME and not named:
            stray.append((source, known))
        else:
            # An event grid leads to other files, which a record list may have named.
            components += [one for one in read(source, known) if Path(one.file).resolve() not in in_lists]
        source.release()
    # Downloads often come with tables of one kind or another. Beside real records they must not stop a run.
    if not components and not faults:
        components = [component for source, known in stray for component in read(source, known)]
    elif stray:
        log.warn("plain_files_left_out", files=[Path(source.name).name for source, _ in stray])

    faults += map(InputError, dict.fromkeys(fault for one in components for fault in one.faults))
    stations = group_stations(one for one in components if _is_whole(one, faults))
    if faults and (is_strict or not stations):
        raise faults[0]
    if not stations:
        reasons = list(left_out.values())[:5]
        if components:
            reasons.append("Only vertical components were found.")
        raise InputError(" ".join([f"No horizontal acceleration record in {listing(paths)}.", *reasons]))
    if left_out:
        log.note("record_files_left_out", files=[Path(name).name for name in left_out])
    log.warnings += shared_records(stations)
    log.files.setdefault("records", []).extend(dict.fromkeys(files))
    return stations


def usable_records(stations: Iterable[Station], log: RunLog, faults: list[InputError]) -> list[Record]:
    """The records of the stations that lack nothing. `log` is warned of `faults`, which gains the others' errors."""
    records = []
    for station in (station for station in stations if not station.gaps()):
        try:
            records.append(station.record(log.files["records"]))
        except InputError as error:
            faults.append(error)
    log.warnings += left_out_warnings(list(dict.fromkeys(map(message_of, faults))))
    return records


def left_out_warnings(problems: list[str]) -> list[Message]:
    """A warning for each of the first few, and one that counts the rest."""
    warnings = [Message("record_left_out", problem=problem) for problem in problems[:_MOST_FAULTS]]
    if len(problems) > _MOST_FAULTS:
        warnings.append(Message("more_records_left_out", count=len(problems) - _MOST_FAULTS))
    return warnings


def read_records(*given: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Record]:
    """Read record files, folders or zips of them, and record lists: one `Record` a station, ordered by name.

    Formats are recognised by content, and `quakeward manual shaking` lists them. Each station's two horizontal
    components are solved for north and east. Verticals, velocities and spectra are left out. So is a station, a file or
    a row of a list that cannot be used, and the `warnings` of the other records name it.

    Parameters
    ----------
    *given : str or path, or iterables of them
        A file that a record list names is read as the list says, and once.

    Returns
    -------
    list of Record
        Acceleration in m/s². Each one's `notes` say what was assumed or done to it.

    Raises
    ------
    InputError
        If no station can be used, as when each lacks a unit, a direction, a time step or its second horizontal
        component. The message says what to put in a record list.

    Examples
    --------
    Plain columns need a record list, which gives their directions and their unit:

    >>> import tempfile
    >>> import numpy as np
    >>> time = np.arange(1000) / 100
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savetxt(Path(folder, "a.txt"), np.c_[time, 0.2 * np.sin(2 * np.pi * time), 0.1 * np.sin(np.pi * time)])
    ...     _ = Path(folder, "list.csv").write_text(
    ...         "station,lon,lat,file,column,azimuth,unit\\nA,-1.7,37.7,a.txt,2,0,g\\nA,-1.7,37.7,a.txt,3,90,g\\n"
    ...     )
    ...     (record,) = read_records(Path(folder, "list.csv"))
    >>> record, round(float(record.north.max()), 2)
    (<Record A: 1,000 samples at 0.01 s>, 1.96)
    """
    paths = [path for one in given for path in ([one] if isinstance(one, str | os.PathLike) else one)]
    if not paths:
        raise InputError("Give read_records a record file, a folder of them, or a record list.")
    log, faults = RunLog(), list[InputError]()
    stations = find_stations(map(Path, paths), log, faults)
    records, gaps = usable_records(stations, log, faults), [gap for station in stations for gap in station.gaps()]
    if not records and faults:
        raise faults[0]
    if not records:
        more = [f"…and {len(gaps) - _MOST_FAULTS} more."] * (len(gaps) > _MOST_FAULTS)
        advice = (
            "To write a record list with what is known filled in, run: "
            f"quakeward record {shlex.join(map(str, paths[:6]))} --write-list LIST.csv"
        )
        raise IncompleteRecord("\n".join([*gaps[:_MOST_FAULTS], *more, advice]))
    log.warnings += left_out_warnings(gaps)
    if lost := sorted({station.name for station in stations} - {record.station for record in records}):
        log.warn("record_stations_left_out", count=len(lost), stations=lost)
    return [
        replace(record, notes=(*record.notes, *log.notes), warnings=(*record.warnings, *log.warnings))
        for record in records
    ]
