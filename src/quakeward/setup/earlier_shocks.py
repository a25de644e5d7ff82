"""Setting up a sequence: the shaking of each shock of `--earlier`, and then of the run's own."""

import shlex
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from quakeward.errors import InputError, message_of
from quakeward.files.kinds import given_to
from quakeward.hazard.site_shaking import SiteShaking
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.row_notes import RowNotes
from quakeward.messages import Message, RunLog, option
from quakeward.motion.readers.read import read_records
from quakeward.motion.record import Record
from quakeward.setup.options import OPTIONS, Options
from quakeward.setup.prepare_shaking import prepare_shaking
from quakeward.units import Floats

_FIELDS = [name for name, traits in OPTIONS.items() if traits.source]
_OF_THE_LAST = [*_FIELDS, *(name for name, one in OPTIONS.items() if one.needs in _FIELDS), "seed_records", "duration"]
_ORDER_SLACK = 60.0  # s; a shock's stations do not all start at once


def check_sequence(options: Options) -> None:
    """Refuse whatever cannot carry a building's state from one shock to the next."""
    if not options.earlier:
        return
    stateless = [option(name) for name in ("fragility", "calibrate") if options.has(name)]
    stateless += [option("index", options.index)] * (options.index not in (None, "park-ang"))
    if stateless:
        raise InputError(Message("earlier_needs_histories", given=stateless[0]))
    if options.worst_direction:
        raise InputError(Message("earlier_and_worst_direction"))


def _is_still(records: Sequence[Record]) -> bool:
    return bool(records) and not any(one.north.any() or one.east.any() for one in records)


def _read(given: Path | Sequence[Record]) -> list[Record]:
    if not isinstance(given, Path):
        return list(given)
    with given_to("records", given):
        return read_records(given)


def _doubt_order(shocks: Sequence[Sequence[Record]], log: RunLog) -> None:
    starts = ([one.start for one in records if one.start is not None] for records in shocks)
    timed = [(number, known) for number, known in enumerate(starts, 1) if known]
    for (first, its_starts), (second, later_starts) in pairwise(timed):
        if min(its_starts) > max(later_starts) + _ORDER_SLACK:
            log.warn("shocks_out_of_order", first=first, second=second)


def _earlier_shaking(
    number: int, inventory: Inventory, vs30: Floats, options: Options, remarks: Sequence[RowNotes], log: RunLog
) -> tuple[list[Record], SiteShaking | None]:
    """What is said of this shock alone is added to the log and to the `remarks` under its number."""
    given, said, own = options.earlier[number - 1], RunLog(), [RowNotes(len(vs30)) for _ in remarks]
    alone = {name: Options.model_fields[name].default for name in _OF_THE_LAST}
    alone |= {"direction": None} if options.direction == "fault-normal" else {}
    try:
        records, ground = _read(given), None
        if not _is_still(records):
            ground = prepare_shaking(inventory, vs30, records, options.model_copy(update=alone), own[0], own[1], said)
    except InputError as error:
        named = option("earlier", shlex.quote(str(given)) if isinstance(given, Path) else None)
        raise InputError(Message("earlier_unusable", option=named, number=number, problem=message_of(error))) from error
    log.files.setdefault("earlier", []).extend(file for record in records for file in record.files)
    log.files |= {role: files for role, files in said.files.items() if role not in log.files and role != "records"}
    for known, more in ((log.notes, said.notes), (log.warnings, said.warnings)):
        known += [Message("of_shock", number=number, remark=one) for one in more if one not in known]
    for known_rows, more_rows in zip(remarks, own, strict=True):
        known_rows.add_new(more_rows, lambda phrase: Message("in_shock", number=number, remark=phrase))
    return records, ground


def prepare_shocks(
    inventory: Inventory,
    vs30: Floats,
    records: Sequence[Record],
    options: Options,
    assumed: RowNotes,
    notes: RowNotes,
    log: RunLog,
) -> list[SiteShaking | None]:
    """The shaking of every shock in order, as `prepare_shaking` gives it. The `records` are the last one's.

    A shock whose records are all zeros has None, so that it changes nothing at all. At least one has shaking.
    """
    last = None
    if _is_still(records) and not any(map(options.has, _FIELDS)):
        log.files["records"] = [file for record in records for file in record.files]
    else:
        last = prepare_shaking(inventory, vs30, records, options, assumed, notes, log)
    numbers = range(1, len(options.earlier) + 1)
    earlier = [_earlier_shaking(number, inventory, vs30, options, (assumed, notes), log) for number in numbers]
    _doubt_order([*(its_records for its_records, _ in earlier), records], log)
    shocks = [*(ground for _, ground in earlier), last]
    if not any(shocks):
        raise InputError(Message("shocks_all_still"))
    for number in (number for number, ground in enumerate(shocks, 1) if ground is None):
        log.warn("shock_still", number=number)
    log.note("sequence_carried", count=len(shocks))
    log.note("sequence_untested")
    if not options.median:
        log.note("sequence_errors_shared")
    return shocks
