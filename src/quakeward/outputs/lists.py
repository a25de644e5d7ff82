"""The lists that people work from: which buildings to inspect first, and the figures by district."""

from pathlib import Path

import numpy as np
import pandas

from quakeward.files.text import name_key
from quakeward.inventory.column_roles import texts
from quakeward.outputs.gis.spreadsheets import write_csv
from quakeward.results.run import Run
from quakeward.surveys.read import CONTRADICTED
from quakeward.units import Flags, Floats, Texts

INSPECTION, DISTRICTS = "inspection.csv", "districts.csv"
_DECIMALS = 12  # beyond them, two sums differ only by the order of their terms

_NAME = ("name", "buildingname", "nombre", "denominacion", "nome", "denominazione", "binaadi", "ad")
_ADDRESS = ("address", "addrfull", "fulladdress", "streetaddress", "direccion", "domicilio", "indirizzo", "adres")
_STREET = ("addrstreet", "street", "streetname", "calle", "via", "sokak")
_HOUSE_NUMBER = ("addrhousenumber", "housenumber", "numero", "portal", "civico", "kapino")


def building_labels(inventory: pandas.DataFrame) -> dict[str, Texts]:
    """What tells an inspector which building is meant: `name` and `address`, where the inventory has them."""
    filled = {name_key(str(name)): name for name in inventory.columns[::-1] if inventory[name].notna().any()}

    def first(keys: tuple[str, ...]) -> Texts | None:
        return next((texts(inventory[filled[key]]) for key in keys if key in filled), None)

    address = first(_ADDRESS)
    if address is None:
        address = first(_STREET)
        if address is not None and (house := first(_HOUSE_NUMBER)) is not None:
            address = np.where((address == "") | (house == ""), address, address + " " + house)
    return {key: cells for key, cells in (("name", first(_NAME)), ("address", address)) if cells is not None}


def teach_ranks(run: Run) -> Floats:
    """Of a run with inspections: 1 for the building whose visit would teach most. NaN for those that need none."""
    teach, footprints = run.buildings["teach"].to_numpy(), run.places
    by_id = pandas.factorize(run.ids, sort=True)[0]
    order, ranks = np.lexsort((by_id, footprints.lat, footprints.lon, -teach.round(_DECIMALS))), np.empty(len(teach))
    ranks[order] = np.arange(1, len(teach) + 1)
    return np.where(np.isnan(teach), np.nan, ranks)


def _to_visit(run: Run) -> Flags:
    """The assessed buildings, less the inspected. One whose inspections contradict each other needs another."""
    if run.inspections is None or run.options.earlier:  # then they have been shaken since
        return run.assessed
    disputed = {row["id"] for row in run.inspections["problems"] if row["problem"] == CONTRADICTED}
    again = pandas.Series(run.ids).isin(disputed).to_numpy()
    return np.asarray(run.assessed & (run.buildings["inspected"].isna().to_numpy() | again))


def building_facts(run: Run) -> pandas.DataFrame:
    """The columns of the inspection list, less `rank`, for every row of the run."""
    results, details = run.buildings, run.details
    if details is None:
        severe = np.sum([run.numbers(name) for name in run.scale.columns[run.scale.first_severe :]], axis=0)
        details = pandas.DataFrame({"p_lost": severe})
    columns = {
        "id": run.ids,
        "district": run.row_districts,
        "lon": run.places.lon.round(7),
        "lat": run.places.lat.round(7),
        "typology": results["typology"].to_numpy(),
        "p_lost": details["p_lost"].to_numpy().round(_DECIMALS),
        "state": results["state"].to_numpy(),
        "occupants": details["occupants"].to_numpy() if "occupants" in details else None,
        **building_labels(run.own_columns),
    }
    if run.inspections is not None:
        columns["teach_rank"] = pandas.array(teach_ranks(run), dtype="Int64")
        columns["inspected"] = texts(results["inspected"])
    return pandas.DataFrame({name: values for name, values in columns.items() if values is not None})


def ranked_visits(run: Run) -> pandas.DataFrame:
    """The buildings to visit by `p_lost`, the chance of severe damage or worse. The index is each one's row in the run.

    Ties go to the fuller building (unknown occupants come last), then to the higher mean index, the row of more
    buildings and the larger footprint. The other columns settle the rest, so the order of the rows does not matter.
    """
    facts = building_facts(run)
    ties = {"di_mean": run.numbers("di_mean").round(_DECIMALS), "count": run.count, "area": run.places.area.round()}
    table = facts.assign(**ties)
    falling = [name for name in ("p_lost", "occupants", *ties) if name in table]
    keys = [*falling, *(name for name in facts if name not in falling)]
    table = table[_to_visit(run)].sort_values(keys, ascending=[key not in falling for key in keys])
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.drop(columns=list(ties))


def inspection_list(run: Run) -> pandas.DataFrame:
    """The rows of inspection.csv."""
    return ranked_visits(run).reset_index(drop=True)


def write_lists(run: Run, folder: Path) -> None:
    """Write the inspection list and, if there are districts, their figures."""
    write_csv(inspection_list(run), folder / INSPECTION)
    if (districts := run.district_figures()) is not None:
        write_csv(districts, folder / DISTRICTS)
