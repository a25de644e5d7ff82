"""GeoParquet, Overture's included, and plain Parquet: one file, or the parts of a partitioned folder."""

import contextlib
import io
import json
import re
from collections.abc import Generator, Iterator
from pathlib import Path

import geopandas
import pandas
import pyarrow

from quakeward.errors import InputError
from quakeward.files.long_integers import restore_from_arrow
from quakeward.files.tables import require_few_rows
from quakeward.inventory.pieces import Batch, as_batch
from quakeward.inventory.readers.in_pieces import WholeOnlyError

_PART = re.compile(r"(part|data|chunk)[-_.]?\d.*|\d+(_\d+)?(\..*)?", re.IGNORECASE)
"""How Spark, Dask, DuckDB, Arrow and GDAL name them."""


def parts_in(folder: Path) -> list[Path]:
    """The files of a partitioned folder, in order; none for any other, whose files may be different inventories."""
    files = [path.relative_to(folder) for path in folder.rglob("*") if path.suffix.casefold() == ".parquet"]
    files = [path for path in files if (folder / path).is_file() and not any(name[0] in "._" for name in path.parts)]
    if len(files) < 2 or not all(_PART.fullmatch(path.name) or "=" in path.parent.name for path in files):
        return []
    if any("=" not in name for path in files for name in path.parent.parts):
        return []

    def natural(path: Path) -> list[str]:
        return [word.zfill(20) if word.isdecimal() else word for word in re.split(r"(\d+)", path.as_posix())]

    return [folder / path for path in sorted(files, key=natural)]


@contextlib.contextmanager
def _failures_named(where: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # Arrow's is one of its other errors too
        raise
    except (pyarrow.ArrowException, OSError, TypeError, AttributeError) as error:
        raise InputError(f"{where} is not a whole Parquet file ({error}). Export it again.") from error


def _tidied(table: pandas.DataFrame) -> pandas.DataFrame:
    if "names" in table and "name" not in table:  # Overture nests it
        table["name"] = [names.get("primary") if isinstance(names, dict) else None for names in table["names"]]
    return table.reset_index(drop=table.index.name is None or table.index.name in table)


def _geometry_of(schema: pyarrow.Schema) -> dict[str, tuple[str, object]]:
    """The encoding and the CRS of each column of geometry."""
    columns = json.loads((schema.metadata or {}).get(b"geo", "{}")).get("columns", {})
    return {name: (column.get("encoding"), column.get("crs", "")) for name, column in columns.items()}


def _as_frame(table: pyarrow.Table) -> pandas.DataFrame:
    """By way of a file in memory, since that is what geopandas takes."""
    from pyarrow import parquet

    parquet.write_table(table, file := io.BytesIO(), compression="none", use_dictionary=False, write_statistics=False)
    file.seek(0)
    found = _tidied((geopandas if _geometry_of(table.schema) else pandas).read_parquet(file))
    restore_from_arrow(found, table.schema, table.select)
    return found


class ParquetRows:
    """The rows of a file, or of a partitioned folder with a column for each `key=value` in its folders' names."""

    def __init__(self, path: Path, where: str) -> None:
        from pyarrow import parquet

        self._path, self._where, self.files = path, where, parts_in(path) if path.is_dir() else [path]
        with _failures_named(where):
            self.rows = sum(parquet.read_metadata(file).num_rows for file in self.files)
            schemas = [parquet.read_schema(file) for file in self.files]
        require_few_rows(self.rows, where)
        for file, schema in zip(self.files[1:], schemas[1:], strict=True):
            if set(schema.names) != set(schemas[0].names) or _geometry_of(schema) != _geometry_of(schemas[0]):
                raise InputError(
                    f"{where}: {file.relative_to(path)} has other columns or another CRS than "
                    f"{self.files[0].relative_to(path)}. Keep only the parts of one inventory in the folder."
                )
        with _failures_named(where):
            self._schema = pyarrow.unify_schemas(schemas, promote_options="permissive")
        self.is_spatial = b"geo" in (self._schema.metadata or {})

    def _keys(self, file: Path) -> dict[str, str | None]:
        from urllib.parse import unquote

        pairs = (name.split("=", 1) for name in file.relative_to(self._path).parent.parts)
        found = {key: None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value) for key, value in pairs}
        return {key: value for key, value in found.items() if key not in self._schema.names}

    def _tables(self, rows: int) -> Iterator[pyarrow.Table]:
        """Of that many rows each, but for the last."""
        from pyarrow import parquet

        keys, waiting = list(dict.fromkeys(key for file in self.files for key in self._keys(file))), []
        for file in self.files:
            with parquet.ParquetFile(file, pre_buffer=False, buffer_size=2**20) as source:
                for batch in source.iter_batches(rows):
                    table = pyarrow.table(batch).select(self._schema.names).cast(self._schema)
                    for key in keys:
                        value = pyarrow.scalar(self._keys(file).get(key), pyarrow.string())
                        table = table.append_column(key, pyarrow.repeat(value, len(table)))
                    waiting.append(table)
                    if sum(map(len, waiting)) >= rows:
                        table = pyarrow.concat_tables(waiting)
                        waiting = [table[rows:]]
                        yield table[:rows]
        if sum(map(len, waiting)):
            yield pyarrow.concat_tables(waiting)

    def whole(self) -> pandas.DataFrame:
        from pyarrow import parquet

        with _failures_named(self._where):
            if self._path.is_dir():
                return _as_frame(next(self._tables(max(self.rows, 1)), self._schema.empty_table()))
            found = _tidied((geopandas if self.is_spatial else pandas).read_parquet(self._path))
            restore_from_arrow(found, self._schema, lambda names: parquet.read_table(self._path, columns=names))
            return found

    def _large_tables(self, rows: int) -> Iterator[pyarrow.Table]:
        indices = (self._schema.pandas_metadata or {}).get("index_columns", ())
        if self.rows <= rows or any(isinstance(one, dict) and one["name"] for one in indices):  # ids in no column
            raise WholeOnlyError
        return self._tables(rows)

    def cells(self, rows: int) -> Generator[pandas.DataFrame, None, None]:
        """Of plain Parquet, by batches."""
        with _failures_named(self._where):
            yield from map(_as_frame, self._large_tables(rows))

    def batches(self, rows: int) -> Generator[Batch, None, None]:
        """Of GeoParquet."""
        with _failures_named(self._where):
            for table in self._large_tables(rows):
                name = json.loads(self._schema.metadata[b"geo"])["primary_column"]
                if name not in table.schema.names or _geometry_of(self._schema)[name][0] != "WKB":
                    yield as_batch(_as_frame(table))
                    continue
                at, wkb = table.schema.get_field_index(name), table[name].combine_chunks()
                wkb = getattr(wkb, "storage", wkb)
                emptied = table.set_column(at, name, pyarrow.nulls(len(table), pyarrow.binary()))
                yield _as_frame(emptied), wkb.cast(pyarrow.large_binary())
