"""A large CSV or plain Parquet file, whose geometry is in its cells, read by pieces to the same table as whole."""

from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import geopandas
import pandas

from quakeward import town
from quakeward.errors import InputError
from quakeward.files.tables import Table, parse_table, require_few_rows
from quakeward.inventory.pieces import Batch, as_batch
from quakeward.inventory.read_log import ReadLog
from quakeward.inventory.readers import solids, tabular, tiles
from quakeward.inventory.readers.first_rows import with_first_rows
from quakeward.inventory.readers.in_pieces import WholeOnlyError
from quakeward.messages import RunLog
from quakeward.town.rounds import PiecesDisagreeError, Rounds

_MOST_LINES_IN_CELL = 1000


def _blocks(stream: BinaryIO, lines: int) -> Iterator[bytes]:
    """Of about that many lines, each ending outside any quotes. One that does not will fail to parse."""
    while block := list(islice(stream, lines)):
        quotes = sum(line.count(b'"') for line in block)
        while quotes % 2 and len(block) < lines + _MOST_LINES_IN_CELL and (line := stream.readline()):
            block.append(line)
            quotes += line.count(b'"')
        yield b"".join(block)


def _parsed(path: Path, data: bytes, known: Collection[str]) -> Table:
    """A code page is guessed from the whole file, and an error names its line in the whole."""
    try:
        data.decode("utf-8")
        table = parse_table(str(path), data, known)
    except (UnicodeDecodeError, InputError) as error:
        raise WholeOnlyError from error
    if not table.encoding.startswith("utf-8") or not table.rows:
        raise WholeOnlyError
    return table


def text_batches(path: Path, rows: int, provenance: ReadLog, log: RunLog) -> Generator[pandas.DataFrame, None, None]:
    """As `tabular.text_cells` gives them. Raises WholeOnlyError, at any point, for a file that must be read whole."""
    known = tabular.known_names(provenance.columns)
    with path.open("rb") as stream:
        start = next(blocks := _blocks(stream, rows), b"")
        if stream.tell() == path.stat().st_size:
            raise WholeOnlyError
        first = _parsed(path, start, known)
        headed = with_first_rows(first, path.name, log)
        yield tabular.text_cells(headed)
        # Every later block is parsed under the file's own top, down to its first row, and must be understood alike.
        top = b"".join(line + b"\n" for line in start.split(b"\n", first.rows[0][0])[:-1])
        if _parsed(path, top, known).rows != first.rows[:1]:
            raise WholeOnlyError
        for block in blocks:
            table = _parsed(path, top + block, known)
            if (table.header, table.top, table.rows[0]) != (first.header, first.top, first.rows[0]):
                raise WholeOnlyError
            yield tabular.text_cells(replace(headed, rows=table.rows[1:]))


def shelved_cells(
    batches: Generator[pandas.DataFrame, None, None],
    typed: Callable[[pandas.DataFrame], pandas.DataFrame],
    provenance: ReadLog,
    log: RunLog,
) -> geopandas.GeoDataFrame | None:
    """As `in_pieces.shelved`. `log` is where the batches say what they have to, which counts only if all goes well."""
    pieces = provenance.pieces
    assert pieces is not None
    sizes = list[int]()

    def placed(number: int) -> tuple[Batch, tuple[geopandas.GeoDataFrame, ReadLog]]:
        own = replace(provenance, columns=dict(provenance.columns), log=RunLog())
        tiles.understand_tile(table := typed(pieces.shelf.get(("text", number))), own)
        own.columns |= provenance.columns
        table = tabular.placed(table, own.crs, own)
        if table.crs is None or solids.flattened(table, own) is not table:
            raise WholeOnlyError
        town.wait()
        return as_batch(table), (table[table.geometry.notna()][:1], own)

    def noted(results: Iterator[tuple[Batch, tuple[geopandas.GeoDataFrame, ReadLog]]]) -> Iterator[Batch]:
        found.clear()
        for batch, about in results:
            found.append(about)
            yield batch

    found: list[tuple[geopandas.GeoDataFrame, ReadLog]] = []
    try:
        with closing(batches):
            for cells in (one for one in batches if len(one)):
                pieces.shelf.put(("text", len(sizes)), cells)
                sizes.append(len(cells))
                require_few_rows(sum(sizes), provenance.name)
        for results in Rounds(sizes, pieces.shelf).until_settled(placed):
            pieces.fill(noted(results))
        example, said = next((one for one in found if len(one[0])), (None, provenance))
        if example is None or any(own != said for _, own in found):
            raise WholeOnlyError
    except (WholeOnlyError, PiecesDisagreeError):
        pieces.fill([])
        return None
    provenance.columns |= said.columns
    provenance.log.notes += log.notes + said.log.notes
    provenance.log.warnings += log.warnings + said.log.warnings
    return example
