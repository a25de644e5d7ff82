"""What reading an inventory found out, carried in the table's `attrs` until it is assessed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas
import pyproj

from quakeward.messages import Message, RunLog, from_json, to_json
from quakeward.units import Texts

if TYPE_CHECKING:
    from quakeward.inventory.pieces import InventoryPieces

_KEY = "quakeward"


@dataclass
class ReadLog:
    """Where a table came from, and the log that takes what there is to say of it."""

    name: str = "The inventory"
    files: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """Roles that the user or the format has fixed."""
    log: RunLog = field(default_factory=RunLog)
    crs: pyproj.CRS | None = None
    """The one that the user gives in place of the file's."""
    amounts_per_row: bool = False
    """The reader has made every amount of money or people the total of its row."""
    pieces: "InventoryPieces | None" = None
    """Where a reader may put a large file's rows as it goes."""

    @classmethod
    def of(cls, table: pandas.DataFrame, log: RunLog | None = None) -> "ReadLog":
        """What `attach` left in a table. Its notes and warnings are added to `log`."""
        kept, log = table.attrs.get(_KEY, {}), log or RunLog()
        log.notes += from_json(kept.get("notes", []))
        log.warnings += from_json(kept.get("warnings", []))
        files, columns = list(kept.get("files", ())), dict(kept.get("columns", {}))
        per_row = kept.get("amounts_per_row", False)
        return cls(kept.get("name", cls.name), files, columns, log, amounts_per_row=per_row)

    def note_encoding(self, encoding: str, file: str | None = None) -> None:
        """Say so if the text was in a code page, which no file states and so is a guess."""
        if not encoding.startswith("utf"):
            self.log.note("text_in_code_page", file=file or Message("the_inventory"), encoding=encoding)

    def attach(self, table: pandas.DataFrame) -> None:
        # Plain data, since pandas copies and serialises attrs.
        said = {"notes": to_json(self.log.notes), "warnings": to_json(self.log.warnings)}
        table.attrs[_KEY] = {"name": self.name, "files": list(self.files), "columns": dict(self.columns), **said}
        table.attrs[_KEY]["amounts_per_row"] = self.amounts_per_row


def first_few(cells: Sequence[str] | Texts, most: int = 5) -> list[str] | Message:
    """A field that names a few of what may be a million cells, and counts the rest."""
    return few_of(list(cells[:most]), len(cells))


def few_of(shown: list[str], count: int) -> list[str] | Message:
    """A field that names those cells, of that many."""
    return shown if count <= len(shown) else Message("and_more", items=shown, count=count - len(shown))
