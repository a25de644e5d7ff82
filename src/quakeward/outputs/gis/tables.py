"""What the writers of vector formats take: a table of buildings that comes in pieces, and notes on each."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import geopandas

from quakeward.messages import Message
from quakeward.outputs.gis.vector_common import flat, flat_types
from quakeward.results.run import GeometryKind, Run, geometry_kinds

_OF_ROWS = ("rows", "count", "columns")  # the fields of a note that each piece adds to


@dataclass(frozen=True)
class Table:
    """Its pieces are `flat`, with the same types."""

    pieces: Callable[[], Iterable[geopandas.GeoDataFrame]]
    crs: Any
    kinds: Counter[GeometryKind]

    @classmethod
    def of_run(cls, run: Run) -> "Table":
        types = flat_types(piece.cells for piece in run.pieces())
        return cls(
            lambda: (flat(piece.buildings, types) for piece in run.pieces(geometry=True)), run.crs, run.geometry_kinds
        )

    @classmethod
    def in_memory(cls, table: geopandas.GeoDataFrame) -> "Table":
        return cls(lambda: [flat(table)], table.crs, geometry_kinds(table.geometry))

    @property
    def filled_kinds(self) -> list[GeometryKind]:
        """Of the geometries that are not empty."""
        return [kind for kind in self.kinds if not kind.empty]


@dataclass
class Notes:
    """On what a format could not keep. Those of each piece count its own rows, and are joined into one of the whole."""

    _pieces: list[tuple[int, list[Message]]] = field(default_factory=list)

    def with_pieces(self, table: Table) -> Iterator[tuple[geopandas.GeoDataFrame, list[Message]]]:
        """Each piece, with a list for the notes on it."""
        start = 0
        for piece in table.pieces():
            self._pieces.append((start, []))
            yield piece, self._pieces[-1][1]
            start += len(piece)

    def joined(self) -> list[str]:
        found: dict[str, tuple[str, dict[str, Any]]] = {}
        for start, notes in self._pieces:
            for note in notes:
                same = {name: value for name, value in note.fields.items() if name not in _OF_ROWS}
                fields = found.setdefault(repr((note.code, same)), (note.code, same))[1]
                if "rows" in note.fields:
                    fields.setdefault("rows", []).extend(str(start + int(row)) for row in note.fields["rows"])
                if "count" in note.fields:
                    fields["count"] = fields.get("count", 0) + note.fields["count"]
                if "columns" in note.fields:
                    fields["columns"] = list(dict.fromkeys([*fields.get("columns", ()), *note.fields["columns"]]))
        return [Message(code, **fields) for code, fields in found.values()]
