"""Sorting more rows than memory should hold."""

import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.compute

from quakeward.parallel.together import give_up_if_asked

BATCH, BATCHES_AT_ONCE = 512, 128

SortKeys = Sequence[tuple[str, str]]
"""Columns, each with "ascending" or "descending". Nulls come last, and equal rows keep their order."""


def _order(table: pyarrow.Table, keys: SortKeys) -> np.ndarray:
    return np.asarray(pyarrow.compute.sort_indices(table, sort_keys=keys))


def sorted_tables(tables: Iterable[pyarrow.Table], keys: SortKeys, scratch: Path | None) -> Iterator[pyarrow.Table]:
    """The rows of tables of one schema in order, some at a time. More than one wait in a file in `scratch`."""
    tables = iter(tables)
    if len(opening := list(itertools.islice(tables, 2))) < 2:
        yield from (table.take(_order(table, keys)) for table in opening)
        return
    keys, schema = [*keys, ("_row", "ascending")], opening[0].schema.append(pyarrow.field("_row", pyarrow.int64()))
    names, firsts, start = [name for name, _ in keys], [], 0
    with tempfile.TemporaryFile(dir=scratch) as file:
        # Each table is sorted and cut into batches, of which only the first rows stay in memory.
        with pyarrow.ipc.new_file(file, schema) as writer:
            for table in itertools.chain((opening.pop(0) for _ in range(2)), tables):
                numbered = table.append_column("_row", pyarrow.array(np.arange(start, start := start + len(table))))
                numbered = numbered.take(_order(numbered, keys))
                for batch in numbered.to_batches(BATCH) if len(table) else ():
                    writer.write_batch(batch)
                    firsts.append(batch.select(names).slice(0, 1).to_pylist()[0])
        reader, waiting = pyarrow.ipc.open_file(file), schema.empty_table()
        starts = pyarrow.Table.from_pylist(firsts, waiting.select(names).schema)
        batches = _order(starts, keys)
        for at in range(0, len(batches), BATCHES_AT_ONCE):
            give_up_if_asked()
            read = pyarrow.Table.from_batches(map(reader.get_batch, batches[at : at + BATCHES_AT_ONCE].tolist()))
            waiting = pyarrow.concat_tables([waiting, read])
            # No row that is still on disk comes before the first of the next batch.
            limit = starts.take(batches[at + BATCHES_AT_ONCE :][:1])
            order = _order(pyarrow.concat_tables([waiting.select(names), limit]).combine_chunks(), keys)
            ready = int(order.argmax()) if len(limit) else len(order)
            yield waiting.take(order[:ready]).drop_columns("_row")
            waiting = waiting.take(order[ready + 1 :])


def in_blocks(tables: Iterable[pyarrow.Table], size: int) -> Iterator[pyarrow.Table]:
    """The same rows, `size` at a time until the last."""
    rest = None
    for table in tables:
        rest = table if rest is None else pyarrow.concat_tables([rest, table])
        while len(rest) >= size:
            yield rest.slice(0, size)
            rest = rest.slice(size)
    if rest is not None and len(rest):
        yield rest
