"""The streets that a run's maps draw. They take no part in the results."""

from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import shapely

from quakeward import town
from quakeward.errors import InputError, message_of
from quakeward.geo.geodesy import MEAN_RADIUS
from quakeward.geo.street_lines import street_table
from quakeward.inventory.prepare import Inventory
from quakeward.inventory.readers.streets import osm_streets, read_streets
from quakeward.messages import Message, RunLog
from quakeward.setup.districts import near_longitude
from quakeward.units import Floats

MOST_STREETS = 50_000
"""Lines, once the pieces of each street are joined. More would make the web map slow."""
_NEAR = 500.0  # m from a building


def _near(streets: geopandas.GeoDataFrame, lon: Floats, lat: Floats) -> geopandas.GeoDataFrame | None:
    """Those that pass near the buildings, with the pieces of each name joined, the longest first."""
    squeeze = np.array([np.cos(np.radians(np.median(lat))), 1.0])

    def flat(xy: Floats) -> Floats:
        degrees = np.column_stack([near_longitude(xy[:, 0], lon[0]), xy[:, 1]]) * squeeze
        return np.asarray(MEAN_RADIUS * np.radians(degrees))

    places = np.unique((flat(np.column_stack([lon, lat])) / 100).round(), axis=0) * 100
    lines = shapely.transform(streets.geometry.to_numpy(), flat)
    rows = shapely.STRtree(shapely.points(places)).query_nearest(lines, _NEAR, all_matches=False)[0]
    if not len(rows):
        return None
    names, group = np.unique(streets["name"].to_numpy(dtype=object)[rows], return_inverse=True)
    order = np.argsort(group, kind="stable")
    joined = shapely.line_merge(
        shapely.multilinestrings(streets.geometry.to_numpy()[rows][order], indices=group[order])
    )
    if (found := street_table(names, joined, bool(streets["osm"].any()))) is None:
        return None
    lengths = shapely.length(shapely.transform(found.geometry.to_numpy(), flat))
    return found.iloc[np.argsort(-lengths, kind="stable")].reset_index(drop=True)


def streets_of(inventory: Inventory, file: Path | None, log: RunLog) -> geopandas.GeoDataFrame | None:
    """Those of the file, or else of an inventory from OpenStreetMap."""
    chosen, footprints = partial(_streets, file, inventory.provenance.files), inventory.footprints
    return town.gathered_later("streets", log, chosen, footprints.lon, footprints.lat)


def _streets(
    file: Path | None, inventory: list[str], log: RunLog, lon: Floats, lat: Floats
) -> geopandas.GeoDataFrame | None:
    if file is None:
        streets = osm_streets(Path(inventory[0])) if inventory else None
    else:
        try:
            streets, files = read_streets(file)
        except InputError as error:
            raise InputError(Message("streets_unreadable", file=file, problem=message_of(error))) from error
        if streets is None:
            raise InputError(Message("streets_not_lines", file=file))
        log.files["streets"] = list(files)
    placed = ~np.isnan(lon)
    if streets is None or not placed.any():
        return None
    streets = _near(streets, lon[placed], lat[placed])
    if streets is None:
        if file is not None:
            raise InputError(Message("streets_miss_buildings", file=file, metres=_NEAR))
        return None
    if file is not None and not streets["name"].any():
        log.note("streets_unnamed", file=file.name)
    if len(streets) > MOST_STREETS:
        log.note("streets_cut", most=MOST_STREETS, total=len(streets))
    return streets[:MOST_STREETS]
