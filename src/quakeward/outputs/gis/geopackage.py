"""damage.gpkg: the buildings, districts, stations and streets, with the styles that QGIS opens them in."""

from pathlib import Path

import geopandas
import shapely

from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.gis.aliases import building_aliases, field_aliases
from quakeward.outputs.gis.layers import layer_type, write_layer
from quakeward.outputs.gis.qgis_style import (
    chance_style,
    district_style,
    station_style,
    street_style,
    style_document,
    style_table,
)
from quakeward.outputs.gis.vector import GEOPACKAGE_VERSION, write_geopackage
from quakeward.outputs.gis.vector_common import flat, flat_types
from quakeward.outputs.language import Language
from quakeward.results.run import Run


def _stations(run: Run) -> geopandas.GeoDataFrame | None:
    """Those with a position: the peak acceleration in any direction, g, and the direction of strongest shaking."""
    if not (stations := [station for station in run.stations if "pga" in station]):
        return None
    columns = {name: [station[name] for station in stations] for name in ("station", "pga", "strong_az")}
    places = shapely.points([(station["lon"], station["lat"]) for station in stations])
    return geopandas.GeoDataFrame(columns, geometry=places, crs=4326).to_crs(run.crs)


def building_dimensions(run: Run) -> list[int]:
    """Its kinds of geometry, the commonest first: 0 for points, 1 for lines and 2 for polygons."""
    kinds = run.geometry_kinds.items()
    counts = [sum(rows for kind, rows in kinds if kind.dimension == dimension) for dimension in range(3)]
    return [dimension for dimension in sorted((2, 0, 1), key=lambda dimension: -counts[dimension]) if counts[dimension]]


def _building_styles(run: Run, language: Language) -> list[tuple[str, str, str]]:
    """One for each kind of geometry: QGIS opens each kind as a layer of its own."""
    legend, aliases = chance_legend(run, language), building_aliases(run, language)
    kinds = ("points", "lines", "polygons")
    return [
        ("buildings", f"chance, {kinds[dimension]}", style_document(chance_style(legend, dimension), aliases))
        for dimension in building_dimensions(run)
    ]


def write_layers(run: Run, language: Language, path: Path) -> None:
    """The buildings come first, which makes them the layer that programs read by default."""
    types = flat_types(piece.cells for piece in run.pieces())
    parts = ((flat(piece.cells, types), piece.wkb) for piece in run.pieces())
    write_layer("GPKG", parts, path, run.crs, layer_type(run.geometry_kinds), dataset_options=GEOPACKAGE_VERSION)
    styles = _building_styles(run, language)
    for layer, table, style in (
        ("districts", run.district_table(), district_style()),
        ("stations", _stations(run), station_style()),
        ("streets", run.streets, street_style()),
    ):
        if table is not None:
            write_geopackage(table, path, layer)
            styles.append((layer, layer, style_document(style, field_aliases(run, language, table.columns))))
    write_geopackage(style_table(styles), path, "layer_styles", key="id")
