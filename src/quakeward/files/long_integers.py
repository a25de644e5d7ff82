"""Whole numbers that a float cannot hold, such as 64-bit ids. Readers make floats of a column that has a gap."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas
import pyarrow
import pyogrio

_FIRST_INEXACT = 2**53
_NULLABLE = {pyarrow.int64(): pandas.Int64Dtype(), pyarrow.uint64(): pandas.UInt64Dtype()}


def is_long(numbers: pandas.Series) -> bool:
    """Whether any is so large that a float may have rounded it."""
    return bool(((numbers >= _FIRST_INEXACT) | (numbers <= -_FIRST_INEXACT)).any())


def _restore(table: pandas.DataFrame, integers: Iterable[str], read: Callable[[list[str]], pyarrow.Table]) -> None:
    if rounded := [name for name in integers if name in table and table[name].dtype == float and is_long(table[name])]:
        exact = read(rounded)
        for name in rounded:
            table[name] = exact[name].to_pandas(types_mapper=_NULLABLE.get).array


def restore_from_arrow(
    table: pandas.DataFrame, schema: pyarrow.Schema, read: Callable[[list[str]], pyarrow.Table]
) -> None:
    """Put them back in a table that was made of Arrow's. `read` gives the columns of those names."""
    _restore(table, (field.name for field in schema if field.type in _NULLABLE), read)


def restore_from_layer(table: pandas.DataFrame, path: Path, info: dict[str, Any], **options: Any) -> None:
    """Put them back in all the rows of a layer, which pyogrio's `info` describes."""
    integers = (name for name, kind in zip(info["fields"], info["dtypes"], strict=True) if kind == "int64")
    asked = {"layer": info["layer_name"], "read_geometry": False, **options}
    _restore(table, integers, lambda names: pyogrio.read_arrow(path, columns=names, **asked)[1])
