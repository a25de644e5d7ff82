"""The guard of every writer: only what Quakeward wrote, and nobody has edited since, is ever replaced.

A file is known by its checksum, under `outputs` in the JSON record that was written with it. Files that have no
record of their own are listed in their folder's `LEDGER`. Any other file is refused, or kept under another name.
"""

import itertools
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from quakeward.errors import OutputError
from quakeward.files.checksums import checksum
from quakeward.messages import Message, say_aside

LEDGER = ".quakeward-written.json"
STAGING_PREFIX = ".quakeward-staging-"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_SHAPEFILE_INDEXES = (".qix", ".sbn", ".sbx")
_JOURNALS = ("-wal", "-shm", "-journal")
_WAL_MARK, _WAL_HEADER_BYTES = b"\x37\x7f\x06", 32


def companions(name: str) -> list[str]:
    """What other programs leave beside a file, and would spoil a new one: SQLite's journals and spatial indexes."""
    stem, ending = os.path.splitext(name)  # noqa: PTH122
    if ending.casefold() == ".shp":
        return [stem + index for index in _SHAPEFILE_INDEXES]
    return [name + journal for journal in _JOURNALS] if ending.casefold() == ".gpkg" else []


def _family(name: str) -> list[str]:
    """The files that are of no use without each other."""
    stem, ending = os.path.splitext(name)  # noqa: PTH122
    if ending.casefold() in SHAPEFILE_PARTS:
        return list(dict.fromkeys([name, *(stem + part for part in (*SHAPEFILE_PARTS, *_SHAPEFILE_INDEXES))]))
    return [name, *companions(name)]


def _outputs(record: Path) -> dict[str, str] | None:
    """The checksums that a record lists, by name. None if it is no whole record."""
    try:
        listed = json.loads(record.read_text(encoding="utf-8-sig"))["outputs"].items()
        return {name: str(digest) for name, digest in listed if Path(name).name == name and name not in ("", "..")}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(64)
    except OSError:
        return b""


def _has_pending_edits(path: Path) -> bool:
    """Whether a GIS has saved edits that are still only in the GeoPackage's write-ahead log."""
    log = _start(Path(f"{path}-wal"))
    return log.startswith(_WAL_MARK) and len(log) > _WAL_HEADER_BYTES


def _identity(path: Path) -> tuple[int, int] | Path | None:
    """The same for every name of one file, through links and on a drive that ignores case. None if there is none."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def paths_in(*values: object) -> list[Path]:
    """The paths among some options' values, which may be lists."""
    nested = (value if isinstance(value, list | tuple) else [value] for value in values)
    return [one for one in itertools.chain.from_iterable(nested) if isinstance(one, Path)]


def recorded_paths(inputs: Iterable[Mapping[str, str | None]]) -> list[Path]:
    """The files among a record's `inputs`."""
    return [Path(path) for entry in inputs if (path := entry["path"])]


class Guard:
    """What may become of the files in `folder`, for a writer that read `inputs` and whose JSON record is `record`."""

    def __init__(self, folder: Path, inputs: Iterable[str | Path] = (), record: str | None = None) -> None:
        self._folder, self._record = folder, record
        self._inputs = {_identity(Path(path)) for path in inputs} - {None}
        own = _outputs(folder / (record or LEDGER))
        self._has_record = own is not None
        self._written: dict[str, set[str]] = defaultdict(set)
        # A run that was killed while it moved its files in left their record where they had waited.
        for outputs in (own, *map(_outputs, self.interrupted())):
            for name, digest in (outputs or {}).items():
                self._written[name].add(digest)

    def interrupted(self) -> list[Path]:
        """This writer's records that never reached the folder."""
        return list(self._folder.glob(f"{STAGING_PREFIX}*/{self._record}")) if self._record else []

    def _exists(self, name: str) -> bool:
        return _identity(self._folder / name) is not None

    def _is_input(self, name: str) -> bool:
        """Or, for a folder, whether it holds one."""
        path = self._folder / name
        return any(_identity(one) in self._inputs for one in (path, *(path.rglob("*") if path.is_dir() else ())))

    def _is_untouched(self, name: str) -> bool:
        path = self._folder / name
        if name == self._record:
            return self._has_record
        return name in self._written and checksum(path) in self._written[name] and not _has_pending_edits(path)

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse to write in the place of an input or, for a writer with a record, of a file that it never wrote."""
        present = [name for name in dict.fromkeys([*names, *filter(None, [self._record])]) if self._exists(name)]
        for name in filter(self._is_input, present):
            raise OutputError(Message("input_would_be_overwritten", file=self._folder / name))
        if not self._record or (not self._has_record and b'"format_version"' in _start(self._folder / self._record)):
            return  # nothing says whose the files are, so they will be kept
        ours = {*self._written, *[self._record] * self._has_record}
        if others := [name for name in present if name not in ours and not (self._folder / name).is_dir()]:
            raise OutputError(Message("files_not_ours", folder=self._folder, names=others, count=len(others)))

    def outdated(self, names: Sequence[str]) -> list[str]:
        """What the earlier record lists beyond `names`, and may go because nobody has edited or now reads it."""

        def may_go(name: str) -> bool:
            family = [one for one in _family(name) if one in self._written and self._exists(one)]
            return all(self._is_untouched(one) and not self._is_input(one) for one in family)

        return [name for name in self._written if name not in names and may_go(name)] if self._record else []

    def to_keep(self, staging: Path, names: Iterable[str]) -> dict[str, str]:
        """A new name for each file that would be lost if `names` were replaced from `staging`, or else removed."""
        kept: dict[str, str] = {}
        for name in filter(self._exists, names):
            old, new = self._folder / name, staging / name
            if name in kept or (old.is_dir() and not new.is_dir()):
                continue
            is_input = self._is_input(name)
            if not is_input and self._is_untouched(name):
                continue
            is_same = new.exists() and checksum(old) == checksum(new)
            if is_input and not is_same:
                raise OutputError(Message("input_would_be_overwritten", file=old))
            # An edit that is copied into the new results is kept too, since their record will call it Quakeward's.
            if not is_same or ((is_input or name in self._written) and not self._is_untouched(name)):
                kept |= self._free_names(name)
        return kept

    def _free_names(self, name: str) -> dict[str, str]:
        stem, family = Path(name).stem, _family(name)
        numbered = ({one: f"{stem}-kept-{at}{one[len(stem) :]}" for one in family} for at in itertools.count(1))
        free = next(
            names for names in numbered if not any(os.path.lexists(self._folder / one) for one in names.values())
        )
        return {old: new for old, new in free.items() if self._exists(old)}

    def write_ledger(self, staging: Path) -> None:
        """Stage a ledger with the staged files, and with those of the earlier one that are still there."""
        outputs: dict[str, str | None] = {name: min(sums) for name, sums in self._written.items() if self._exists(name)}
        outputs |= {path.name: checksum(path) for path in staging.iterdir()}
        (staging / LEDGER).write_text(json.dumps({"outputs": outputs}, indent=2, sort_keys=True) + "\n", "ascii")


def tell_kept(folder: Path, kept: Mapping[str, str]) -> None:
    """Say which files have a new name."""
    secondary = {other for name in kept if name.casefold().endswith((".shp", ".gpkg")) for other in _family(name)[1:]}
    for name in (name for name in kept if name not in secondary):
        say_aside(Message("file_kept", file=folder / name, kept=kept[name]))
