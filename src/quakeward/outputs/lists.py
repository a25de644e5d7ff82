"""The lists that people work from: which buildings to inspect first, and the figures by district."""

import itertools
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas
import pyarrow
import pyarrow.compute

from quakeward.files.text import name_key
from quakeward.inventory.column_roles import texts
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.outputs.sorting import SortKeys, sorted_tables
from quakeward.results.run import Run
from quakeward.units import Flags, Floats, Texts

INSPECTION, DISTRICTS = "inspection.csv", "districts.csv"
_DECIMALS = 12  # beyond them, two sums differ only by the order of their terms
_TIES = ("di_mean", "count", "area")

_NAME = ("name", "buildingname", "nombre", "denominacion", "nome", "denominazione", "binaadi", "ad")
_ADDRESS = ("address", "addrfull", "fulladdress", "streetaddress", "direccion", "domicilio", "indirizzo", "adres")
_STREET = ("addrstreet", "street", "streetname", "calle", "via", "sokak")
_HOUSE_NUMBER = ("addrhousenumber", "housenumber", "numero", "portal", "civico", "kapino")


def label_columns(run: Run) -> list[str]:
    """Those of the inventory's own columns that may hold a name or an address, and are not empty."""
    own = run.columns[run.columns.get_loc("note") + 1 :]
    names = [name for name in own if name_key(str(name)) in (*_NAME, *_ADDRESS, *_STREET, *_HOUSE_NUMBER)]
    return [name for name in names if any(piece.buildings[name].notna().any() for piece in run.pieces())]


def building_labels(inventory: pandas.DataFrame, columns: Collection[str] | None = None) -> dict[str, Texts]:
    """What tells an inspector which building is meant: `name` and `address`, where the inventory has them.

    A piece of a run needs the `label_columns` of the whole.
    """
    if columns is None:
        columns = [name for name in inventory.columns if inventory[name].notna().any()]
    filled = {name_key(str(name)): name for name in list(columns)[::-1]}

    def first(keys: tuple[str, ...]) -> Texts | None:
        return next((texts(inventory[filled[key]]) for key in keys if key in filled), None)

    address = first(_ADDRESS)
    if address is None:
        address = first(_STREET)
        if address is not None and (house := first(_HOUSE_NUMBER)) is not None:
            address = np.where((address == "") | (house == ""), address, address + " " + house)
    return {key: cells for key, cells in (("name", first(_NAME)), ("address", address)) if cells is not None}


def arrow_texts(column: pandas.Series | Texts) -> pyarrow.Array:
    """Texts in one type, whichever pandas holds them in, with "" for null."""
    plain = not isinstance(column, pandas.Series) or isinstance(column.dtype, pandas.StringDtype)
    cells = pyarrow.array(column if plain else texts(column), pyarrow.large_string())
    return (cells.combine_chunks() if isinstance(cells, pyarrow.ChunkedArray) else cells).fill_null("")


def teach_ranks(run: Run, scratch: Path | None = None) -> Floats:
    """Of a run with inspections: 1 for the building whose visit would teach most. NaN for those that need none."""

    def candidates(piece: Run) -> pyarrow.Table:
        teach, places = piece.numbers("teach"), piece.places
        columns = {"teach": -teach.round(_DECIMALS), "lon": places.lon, "lat": places.lat}
        others = {"id": arrow_texts(piece.buildings["id"]), "row": piece.start + np.arange(piece.rows)}
        return pyarrow.table(columns | others).filter(~np.isnan(teach))

    keys, ranks, done = [(name, "ascending") for name in ("teach", "lon", "lat", "id")], np.full(run.rows, np.nan), 0
    for table in sorted_tables(map(candidates, run.pieces()), keys, scratch):
        ranks[table["row"].to_numpy()] = 1 + np.arange(done, done := done + len(table))
    return ranks


def _to_visit(run: Run) -> Flags:
    """The assessed buildings, less the inspected. One whose inspections contradict each other needs another."""
    if run.inspections is None or run.options.earlier:  # then they have been shaken since
        return run.assessed
    from quakeward.surveys.read import CONTRADICTED

    disputed = {row["id"] for row in run.inspections["problems"] if row["problem"] == CONTRADICTED}
    again = run.buildings["id"].isin(disputed).to_numpy()
    return np.asarray(run.assessed & (run.buildings["inspected"].isna().to_numpy() | again))


def _facts(piece: Run, labels: list[str], teaching: Floats | None) -> pyarrow.Table:
    results, details = piece.buildings, piece.details
    if details is None:
        severe = np.sum([piece.numbers(name) for name in piece.scale.columns[piece.scale.first_severe :]], axis=0)
        details = pandas.DataFrame({"p_lost": severe})
    columns = {
        "id": arrow_texts(results["id"]),
        "district": None if piece.row_districts is None else arrow_texts(piece.row_districts),
        "lon": piece.places.lon.round(7),
        "lat": piece.places.lat.round(7),
        "typology": pyarrow.array(results["typology"].astype("string"), pyarrow.large_string()),
        "p_lost": details["p_lost"].to_numpy().round(_DECIMALS),
        "state": pyarrow.array(results["state"].astype("string"), pyarrow.large_string()),
        "occupants": details["occupants"].to_numpy() if "occupants" in details else None,
        **{name: arrow_texts(cells) for name, cells in building_labels(results, labels).items()},
    }
    if teaching is not None:
        columns["teach_rank"] = _nullable(teaching[piece.start :][: piece.rows]).cast(pyarrow.int64())
        columns["inspected"] = arrow_texts(results["inspected"])
    return pyarrow.table({name: _nullable(values) for name, values in columns.items() if values is not None})


def _nullable(values: Floats | pyarrow.Array) -> pyarrow.Array:
    return pyarrow.array(values, from_pandas=True) if isinstance(values, np.ndarray) else values


def _in_pandas(table: pyarrow.Table) -> pandas.DataFrame:
    cells = table.to_pandas()
    return cells.astype({"teach_rank": "Int64"}) if "teach_rank" in cells else cells


def _pieces_with_facts(run: Run, scratch: Path | None) -> Iterator[tuple[Run, pyarrow.Table]]:
    labels, teaching = label_columns(run), None if run.inspections is None else teach_ranks(run, scratch)
    return ((piece, _facts(piece, labels, teaching)) for piece in run.pieces())


def building_facts(run: Run) -> pandas.DataFrame:
    """The columns of the inspection list, less `rank`, for every row of the run."""
    return _in_pandas(pyarrow.concat_tables(facts for _, facts in _pieces_with_facts(run, None)))


def _candidates(run: Run, scratch: Path | None) -> Iterator[pyarrow.Table]:
    """Of each piece, the buildings to visit, with what breaks their ties and their `row` in the run."""
    for piece, facts in _pieces_with_facts(run, scratch):
        ties = piece.numbers("di_mean").round(_DECIMALS), piece.count, piece.places.area.round()
        added = dict(zip((*_TIES, "row"), map(_nullable, (*ties, piece.start + np.arange(piece.rows))), strict=True))
        yield pyarrow.table(dict(zip(facts.column_names, facts.columns, strict=True)) | added).filter(_to_visit(piece))


def _keys(candidates: pyarrow.Table) -> SortKeys:
    names = candidates.column_names
    falling = [name for name in ("p_lost", "occupants", *_TIES) if name in names]
    return [(name, "descending") for name in falling] + [(name, "ascending") for name in names if name not in falling]


def _ranked(run: Run, scratch: Path | None) -> Iterator[pandas.DataFrame]:
    """`ranked_visits`, some rows at a time."""
    tables = _candidates(run, scratch)
    first, done = next(tables), 0
    yield _numbered(first.schema.empty_table(), 0)  # the list may have no rows
    for table in sorted_tables(itertools.chain([first], tables), _keys(first), scratch):
        yield _numbered(table, done)
        done += len(table)


def _numbered(candidates: pyarrow.Table, before: int) -> pandas.DataFrame:
    table = _in_pandas(candidates)
    table.insert(0, "rank", before + np.arange(1, len(table) + 1))
    return table.set_index("row").rename_axis(None).drop(columns=list(_TIES))


def ranked_visits(run: Run) -> pandas.DataFrame:
    """The buildings to visit by `p_lost`, the chance of severe damage or worse. The index is each one's row in the run.

    Ties go to the fuller building (unknown occupants come last), then to the higher mean index, the row of more
    buildings and the larger footprint. The other columns settle the rest, so the order of the rows does not matter.
    """
    empty, *parts = _ranked(run, None)
    return pandas.concat([part for part in parts if len(part)] or [empty])


def inspection_list(run: Run) -> pandas.DataFrame:
    """The rows of inspection.csv."""
    return ranked_visits(run).reset_index(drop=True)


def first_visits(run: Run, count: int, scratch: Path | None) -> tuple[pandas.DataFrame, pandas.DataFrame, int]:
    """The first rows of `ranked_visits`; those that would teach most, with that `rank`; and the list's length."""

    def best(tables: list[pyarrow.Table], keys: SortKeys) -> pandas.DataFrame:
        return _numbered(pyarrow.concat_tables(tables).sort_by(keys).slice(0, count), 0)

    urgent, teaching, length = [], [], 0
    for table in _candidates(run, scratch):
        least = np.sort(table["p_lost"].to_numpy())[-count:].min(initial=1)
        near = table.filter(~(table["p_lost"].to_numpy() < least))
        urgent.append(near.take(pyarrow.compute.sort_indices(near, sort_keys=_keys(table))[:count]))
        if run.inspections is not None:
            ranks = table["teach_rank"].to_numpy()
            teaching.append(table.take(np.argsort(ranks)[: min(count, np.isfinite(ranks).sum())]))
        length += len(table)
    first = best(urgent, _keys(urgent[0]))
    if not teaching:
        return first, first.iloc[:0], length
    taught = best(teaching, [("teach_rank", "ascending")])
    return first, taught.assign(rank=taught["teach_rank"]), length


def write_lists(run: Run, folder: Path) -> None:
    """Write the inspection list and, if there are districts, their figures."""
    write_csv(_ranked(run, folder), folder / INSPECTION)
    if (districts := run.district_figures()) is not None:
        write_csv(districts, folder / DISTRICTS)
