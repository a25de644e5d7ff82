"""A map's buildings, sorted by place and packed: into the page or, if they are many, into files beside it."""

import hashlib
import itertools
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.compute

from quakeward.outputs.sorting import in_blocks, sorted_tables
from quakeward.outputs.web.content import Column, MapRows
from quakeward.outputs.web.overview import Overview
from quakeward.outputs.web.packing import LocalProjection, packed, spatial_keys
from quakeward.parallel import parallel_map
from quakeward.units import Floats

LARGEST_PAGE = 150_000
"""Buildings in one file: about 18 MB, which still passes as an e-mail attachment. More go into a folder of pieces."""
PIECE = 5000
INDEX_FILES = 64
_FOLDER = "map-pieces"
_PIECES_AT_ONCE = 12
_MOST_UNPLACED_IDS = 100_000


def folder_of(page: Path) -> Path | None:
    """The folder of pieces that a saved page needs beside it, if any."""
    return next(
        (one for one in page.parent.glob(f"{_FOLDER}-*") if f'"{one.name}"'.encode() in page.read_bytes()), None
    )


def script_text(value: object) -> str:
    """JSON in which no text can close the script that holds it. The page only ever sets such text as text."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    if text.isascii():
        return text.replace("<", "\\u003c")
    return re.sub("[<\u2028\u2029\ud800-\udfff]", lambda match: f"\\u{ord(match[0]):04x}", text)


def _address_key(text: str) -> str:
    """Its words in order, without case or accents. assets/search.js works out the same."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if unicodedata.category(letter)[0] != "M")
    return " ".join(sorted(re.findall(r"[^\W_]+", text.lower().replace("ı", "i"))))


def _index_entries(texts: dict[str, list[str]]) -> list[list[str]]:
    """For each file of the index, the ids and addresses that it leads from. assets/pieces.js finds the same file."""
    addresses = map(_address_key, dict.fromkeys(filter(None, texts.get("address", ()))))
    entries: list[list[str]] = [[] for _ in range(INDEX_FILES)]
    for name in itertools.chain(map(str.lower, texts["id"]), addresses):
        entries[sum(name.encode()) % INDEX_FILES].append(name)
    return entries


def _places(table: pyarrow.Table) -> Floats:
    return np.column_stack([table["x"].to_numpy(), table["y"].to_numpy()])


class MapBuildings:
    """One pass over a map's rows, which also finds what the page says of them all."""

    def __init__(self, frame: LocalProjection) -> None:
        self._frame = frame
        self._columns: dict[str, Column] = {}  # without their values
        self._texts: list[str] = []
        self._placed, self._unplaced, self._unplaced_ids = 0, 0.0, set[str]()
        self.corners = np.array([[np.inf, np.inf], [-np.inf, -np.inf]])
        """Of the box that holds the assessed, in the frame's units."""

    def _table(self, rows: MapRows) -> pyarrow.Table:
        placed = ~np.isnan(rows.lon)
        self._placed += int(placed.sum())
        self._unplaced += float(rows.weight[~placed].sum())
        room = max(_MOST_UNPLACED_IDS - len(self._unplaced_ids), 0)
        self._unplaced_ids.update(rows.texts["id"].filter(~placed)[:room].to_pylist())
        places = self._frame.project(np.nan_to_num(rows.lon), np.nan_to_num(rows.lat))
        if len(held := places[placed & rows.assessed]):
            low, high = self.corners
            self.corners = np.array([np.minimum(low, held.min(axis=0)), np.maximum(high, held.max(axis=0))])
        columns = rows.columns | {
            "weight": Column(rows.weight),
            "assessed": Column(rows.assessed.astype(float), overview="group"),
        }
        self._columns = {name: replace(column, values=np.empty(0)) for name, column in columns.items()}
        self._texts = list(rows.texts)
        table = pyarrow.table(
            {"key": spatial_keys(places), "x": places[:, 0], "y": places[:, 1]}
            | {name: rows.outlines[name] for name in rows.outlines.column_names}
            | {f"column {name}": np.asarray(column.values, dtype=float) for name, column in columns.items()}
            | {f"text {name}": cells for name, cells in rows.texts.items()}
        )
        return table if placed.all() else table.filter(placed)

    def _columns_of(self, table: pyarrow.Table) -> dict[str, Column]:
        found = {name: replace(one, values=table[f"column {name}"].to_numpy()) for name, one in self._columns.items()}
        weight = found["weight"].values
        return found | {"weight": Column(weight, 1.0 if (weight == weight.round()).all() else 0.001)}

    def _piece(self, table: pyarrow.Table) -> dict[str, Any]:
        piece = packed(_places(table), table, self._columns_of(table), self._frame.unit)
        return piece | {"texts": {name: table[f"text {name}"].to_numpy().tolist() for name in self._texts}}

    def _blocks(self, tables: Iterable[pyarrow.Table]) -> Iterator[pyarrow.Table]:
        for block in in_blocks(tables, _PIECES_AT_ONCE * PIECE):
            if self._unplaced_ids:  # an id that is also a placed row's can be found
                wanted = pyarrow.array(self._unplaced_ids, block["text id"].type)
                found = block["text id"].filter(pyarrow.compute.is_in(block["text id"], wanted))
                self._unplaced_ids.difference_update(found.to_pylist())
            yield block

    def _scripts(self, numbered: tuple[int, pyarrow.Table]) -> tuple[dict[str, Any], bytes, list[str]]:
        """What the page holds of a piece, its file, and its part of each file of the index."""
        number, piece = numbered[0], self._piece(numbered[1])
        entries = [f"{script_text([number, names])}," * bool(names) for names in _index_entries(piece["texts"])]
        text = f'quakewardFile("piece-{number}",{script_text(piece)});'.encode()
        return {"box": piece["box"], "count": piece["count"]}, text, entries

    def _write(self, blocks: Iterable[pyarrow.Table], folder: Path) -> dict[str, Any]:
        """Write the buildings as scripts, which a page can load from disk with no server."""
        scratch = folder / _FOLDER
        scratch.mkdir()

        def add_to_index(parts: Iterable[str]) -> None:
            for number, text in enumerate(parts):
                with (scratch / f"index-{number}.js").open("ab") as stream:
                    stream.write(text.encode())

        boxes, digest, overview = list[dict[str, Any]](), hashlib.sha256(), Overview()
        add_to_index(f'quakewardFile("index-{number}",[' for number in range(INDEX_FILES))
        for block in blocks:
            overview.add(_places(block), self._columns_of(block))
            index = []
            for box, text, entries in parallel_map(self._scripts, enumerate(in_blocks([block], PIECE), len(boxes))):
                (scratch / f"piece-{len(boxes)}.js").write_bytes(text)
                digest.update(text)
                boxes.append(box)
                index.append(entries)
            add_to_index(map("".join, zip(*index, strict=True)))
        add_to_index(["]);"] * INDEX_FILES)
        # Named by its content, so that a page never shows another run's pieces.
        name = f"{_FOLDER}-{digest.hexdigest()[:10]}"
        scratch.rename(folder / name)
        cells = {"overview": overview.piece(), "cell": overview.size}
        return {"folder": name, "pieces": boxes, **cells, "indexFiles": INDEX_FILES}

    def settings(self, parts: Iterable[MapRows], folder: Path | None) -> dict[str, Any]:
        """Their part of the page's data. Many are left in the `folder` that it will be saved in, if there is one."""
        # In this order steps are short, and a run of rows is a compact area.
        blocks = self._blocks(sorted_tables(map(self._table, parts), [("key", "ascending")], folder))
        blocks = itertools.chain([next(blocks)], blocks)  # by now every row has been counted
        if folder is not None and self._placed > LARGEST_PAGE:
            found = self._write(blocks, folder)
        else:
            found = {"pieces": list(parallel_map(self._piece, in_blocks(blocks, 4 * PIECE)))}
        return found | {"unplaced": self._unplaced, "unplacedIds": sorted({one.lower() for one in self._unplaced_ids})}
