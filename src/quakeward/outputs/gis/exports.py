"""The extra files that --export asks for. Each format's libraries are loaded only when it is."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from quakeward.errors import InputError, near_matches
from quakeward.files.overwriting import SHAPEFILE_PARTS
from quakeward.messages import Message

if TYPE_CHECKING:
    import pandas

    from quakeward.outputs.language import Language
    from quakeward.results.run import Run

# Each format's file ending, if it has just one, then its other names.
FORMATS = {
    "shapefile": ("shp", "shape", "esri shapefile"),
    "geojson": ("geojson", "json"),
    "flatgeobuf": ("fgb",),
    "geoparquet": ("parquet",),
    "partitioned": ("partitioned-geoparquet", "partitioned-parquet", "geoparquet-partitioned", "parts"),
    "kml": ("kml",),
    "csv": ("csv",),
    "excel": ("xlsx",),
    "geotiff": ("tif", "tiff", "geotif", "gtiff", "cog", "raster"),
    "png": ("png",),
    "pdf": ("pdf",),
    "sheets": ("field-sheets", "field_sheets", "field sheets", "field"),
}
FIELD_PAGES, FIELD_LAYER = "field-sheets.html", "field-sheets.gpkg"
_PARTS = "-parts"  # ends the name of the folder of partitioned GeoParquet
_MEANINGS = {
    **{name: (own,) for own, others in FORMATS.items() for name in (own, *others)},
    "all": tuple(FORMATS),
    **dict.fromkeys(("gpkg", "geopackage"), ()),  # always written
}


def export_formats(names: Iterable[str]) -> list[str]:
    """The formats that the names stand for, once each. A name may be a list with commas, or `all`."""
    wanted: set[str] = set()
    for name in filter(None, (part.strip() for listed in names for part in re.split("[,;]", listed))):
        if (key := name.casefold().lstrip(".")) not in _MEANINGS:
            raise InputError(Message("no_such_format", name=name, hint=near_matches(key, _MEANINGS), formats=FORMATS))
        wanted.update(_MEANINGS[key])
    return [name for name in FORMATS if name in wanted]


def export_names(formats: Iterable[str], stem: str = "damage") -> list[str]:
    """The files that those formats always write."""
    parts = {"shapefile": SHAPEFILE_PARTS, "csv": (".csv", ".csvt")}
    own = {
        "png": ["map.png"],
        "pdf": ["map.pdf"],
        "partitioned": [f"{stem}{_PARTS}"],
        "sheets": [FIELD_PAGES, FIELD_LAYER],
    }
    return [
        file
        for name in formats
        for ending in parts.get(name, [f".{FORMATS[name][0]}"])
        for file in own.get(name, [f"{stem}{ending}"])
    ]


def _other_sheets(run: "Run") -> dict[str, "pandas.DataFrame"]:
    import pandas

    from quakeward.outputs.lists import inspection_list
    from quakeward.outputs.risk.retrofit_list import retrofit_list
    from quakeward.results.risk import RiskRun

    sheets = {
        "districts": run.district_figures(),
        "totals": pandas.DataFrame([run.overall]),
    }
    if isinstance(run, RiskRun):
        sheets["retrofit"] = retrofit_list(run)
    elif run.has_details:
        sheets["inspection"] = inspection_list(run)
    return {name: table for name, table in sheets.items() if table is not None}


def _write_styles(
    run: "Run", language: "Language", formats: Sequence[str], folder: Path, pipes: dict[Path, str]
) -> None:
    """QGIS looks for NAME.qml whatever a file's ending, so damage.qml holds the vectors' style and the raster's."""
    from quakeward.outputs.chance_legend import chance_legend
    from quakeward.outputs.gis.aliases import building_aliases
    from quakeward.outputs.gis.geopackage import building_dimensions
    from quakeward.outputs.gis.qgis_style import chance_style, style_document

    styles = {path.with_suffix(".qml"): pipe for path, pipe in pipes.items()}
    shared, aliases = folder / f"{run.stem}.qml", {}
    if set(formats) - {"excel", "partitioned", "geotiff", "png", "pdf", "sheets"}:
        kinds, aliases = building_dimensions(run), building_aliases(run, language)
        dimension = 2 if "shapefile" in formats and len(kinds) > 1 else kinds[0]  # a mixed Shapefile holds polygons
        styles[shared] = chance_style(chance_legend(run, language), dimension) + styles.get(shared, "")
    for path, style in styles.items():
        path.write_text(style_document(style, aliases if path == shared else {}), encoding="utf-8")


def write_exports(run: "Run", language: "Language", formats: Sequence[str], folder: Path) -> None:
    """Write the formats that `export_formats` returned, bar the field sheets, each with a note of what it lost."""
    from quakeward.outputs.chance_legend import chance_legend
    from quakeward.outputs.gis.aliases import building_aliases
    from quakeward.outputs.gis.geoparquet import write_parts
    from quakeward.outputs.gis.kml import write_kml
    from quakeward.outputs.gis.tables import Table
    from quakeward.outputs.gis.vector import WRITERS, write_excel, write_notes
    from quakeward.outputs.gis.vector_common import flat

    pipes: dict[Path, str] = {}
    for name in (name for name in formats if name not in ("png", "pdf", "sheets")):
        path = folder / f"{run.stem}.{FORMATS[name][0]}"
        notes: list[str] | None
        if name == "geotiff":
            from quakeward.outputs.gis.geotiff import write_rasters

            notes, pipes = write_rasters(run, language, path)
        elif name == "partitioned":
            notes = write_parts(Table.of_run(run), path := folder / f"{run.stem}{_PARTS}")
        elif name == "kml":
            notes = write_kml(flat(run.buildings), path, chance_legend(run, language), building_aliases(run, language))
        elif name == "excel":
            notes = write_excel(flat(run.buildings), path, _other_sheets(run))
        else:
            notes = WRITERS[path.suffix](Table.of_run(run), path)
        write_notes(notes, path, language.message)
    _write_styles(run, language, formats, folder, pipes)
    if maps := [folder / f"map.{name}" for name in formats if name in ("png", "pdf")]:
        from quakeward.outputs.printed.figure import write_sheet
        from quakeward.outputs.printed.printed_map import draw_map

        write_sheet(draw_map(run, language), maps)
