"""KML, in the map's colours. GDAL's own writers cannot keep markup in users' text out of the balloons."""

import html
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas
import shapely

from quakeward.messages import Message
from quakeward.outputs.chance_legend import ChanceLegend
from quakeward.outputs.colours import NOT_ASSESSED, channels, edge_colour
from quakeward.outputs.gis.vector_common import DECIMALS, cells_of, clear_of, in_wgs84

# GDAL has fields of these names in every KML layer.
_RESERVED = "name description timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon snippet"
_IN_BALLOON = re.compile(
    r"id|typology|state|[pt]_\w+|di_mean|azimuth|storeys|year|storey|drift_pct|fema_356|aal|bcr|rank|assumed|note"
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    """For an element or an attribute. A character that XML forbids becomes U+FFFD."""
    escaped = html.escape(_NOT_XML.sub("\ufffd", text))
    return escaped.replace("\n", "&#10;").replace("\r", "&#13;").replace("\t", "&#9;")


def _shown(value: object) -> str:
    """HTML for a balloon, where $[...] would be a field."""
    return html.escape(f"{value:.4g}" if isinstance(value, float) else str(value)).replace("$", "&#36;")


def _geometry(shape: Any) -> str:
    def coordinates(part: Any) -> str:
        points = (",".join(f"{value:.{DECIMALS}f}" for value in point) for point in part.coords)
        return f"<coordinates>{' '.join(points)}</coordinates>"

    if shape is None or shape.is_empty:
        return ""
    if (kind := shape.geom_type) == "Polygon":
        rings = [("outer", shape.exterior), *(("inner", ring) for ring in shape.interiors)]
        sides = (f"<{side}BoundaryIs>{_geometry(ring)}</{side}BoundaryIs>" for side, ring in rings)
        return f"<Polygon>{''.join(sides)}</Polygon>"
    if kind in ("Point", "LineString", "LinearRing"):
        return f"<{kind}>{coordinates(shape)}</{kind}>"
    return f"<MultiGeometry>{''.join(map(_geometry, shape.geoms))}</MultiGeometry>"


def _style(name: str, fill: str, icon: str | None) -> str:
    inside, edge = (channels(colour)[::-1].hex() for colour in (fill, edge_colour(fill)))  # alpha, blue, green, red
    picture = f"<Icon><href>{xml_text(icon)}</href></Icon>" if icon else ""
    return (
        f'<Style id="{name}"><IconStyle><color>ff{inside}</color><scale>0.5</scale>{picture}</IconStyle>'
        f"<LabelStyle><scale>0</scale></LabelStyle><LineStyle><color>ff{edge}</color></LineStyle>"
        f"<PolyStyle><color>dd{inside}</color></PolyStyle>"
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>\n"
    )


def _write_dot(path: Path) -> None:
    """A white disc for the styles to tint. The usual icons are on a server."""
    from matplotlib.image import imsave

    radius = np.hypot(*(np.indices((32, 32)) - 15.5))
    shade = np.clip(13.5 - radius, 0.3, 1)
    imsave(path, np.dstack([shade, shade, shade, np.clip(15.5 - radius, 0, 1)]))


def _field_type(column: pandas.Series) -> str:
    if column.dtype.kind in "iu":
        return "string" if (column.astype(float).abs() >= 2**31).any() else "int"
    return {"f": "double", "b": "bool"}.get(column.dtype.kind, "string")


def _key(legend: ChanceLegend) -> str:
    """The legend as HTML, which Google Earth shows for the document."""
    rows = (f'<font color="{row.colour}">■</font> {_shown(legend.described(row))}' for row in legend.shown)
    return "<br>".join([f"<b>{_shown(legend.title)}</b>", *rows])


def _placemarks(
    cells: pandas.DataFrame, shapes: Any, legend: ChanceLegend | None, aliases: Mapping[str, str]
) -> Iterator[str]:
    levels = np.full(len(cells), -1)
    if legend:
        levels = legend.classes.of(cells[legend.columns].to_numpy(dtype=float, na_value=np.nan).sum(axis=1))
    names = {name: xml_text(name) for name in cells.columns}
    shown = {name: _shown(aliases.get(name, name)) for name in names if _IN_BALLOON.fullmatch(name)}
    rows = cells.astype(object).where(cells.notna(), None).itertuples(index=False, name=None)
    for at, (values, shape) in enumerate(zip(rows, shapes, strict=True)):
        row = {name: value for name, value in zip(names, values, strict=True) if value is not None}
        balloon = "<br>".join(f"<b>{shown[name]}</b> {_shown(row[name])}" for name in shown if row.get(name, "") != "")
        if legend and levels[at] >= 0:
            balloon = f"<b>{_shown(legend.title)}</b> {_shown(legend.rows[levels[at]].label)}<br>{balloon}"
        style = f"chance{levels[at]}" if levels[at] >= 0 else "plain"
        texts = {name: xml_text(value) if isinstance(value, str) else str(value).lower() for name, value in row.items()}
        fields = "".join(f'<SimpleData name="{names[name]}">{text}</SimpleData>' for name, text in texts.items())
        # Newer GDAL calls the schema's id "id2", and takes "id" from the placemark.
        label = f' id="{texts["id"]}"' if texts.get("id") else ""
        yield (
            f"<Placemark{label}><name>{xml_text(_shown(row.get('id', '')))}</name>"
            f"<description>{xml_text(balloon)}</description>"
            f"<styleUrl>#{style}</styleUrl>"
            f'<ExtendedData><SchemaData schemaUrl="#columns">{fields}</SchemaData></ExtendedData>'
            f"{_geometry(shape)}</Placemark>\n"
        )


def write_kml(
    table: geopandas.GeoDataFrame,
    path: Path,
    legend: ChanceLegend | None = None,
    aliases: Mapping[str, str] | None = None,
) -> list[str]:
    """In the colours of the rows' legend; grey without one. Balloons use the `aliases`. Returns what had to change."""
    notes: list[Message] = []
    cells = clear_of(_RESERVED.split(), cells_of(table), notes)
    shapes, colours = shapely.orient_polygons(in_wgs84(table.geometry, notes)), legend.classes.colours if legend else []
    types = {name: _field_type(cells[name]) for name in cells.columns}
    for name in (name for name, kind in types.items() if kind == "string"):
        if cells[name].dtype.kind != "O":
            notes.append(Message("export_numbers_as_kml_text", column=name))
        elif any(_NOT_XML.search(text) or text != text.strip() for text in cells[name].dropna().unique()):
            notes.append(Message("export_control_characters_lost", column=name))
    icon = f"{path.stem}-kml-dot.png" if (shapely.get_dimensions(shapes) == 0).any() else None
    if icon:
        _write_dot(path.with_name(icon))
    with path.open("w", encoding="utf-8") as stream:
        stream.write('<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n')
        if legend:
            stream.write(f"<description>{xml_text(_key(legend))}</description>\n")
        stream.write(_style("plain", NOT_ASSESSED, icon))
        stream.writelines(_style(f"chance{at}", fill, icon) for at, fill in enumerate(colours))
        stream.write('<Schema name="buildings" id="columns">\n')
        stream.writelines(f'<SimpleField name="{xml_text(name)}" type="{kind}"/>\n' for name, kind in types.items())
        stream.write("</Schema>\n<Folder><name>buildings</name>\n")
        stream.writelines(_placemarks(cells, shapes, legend, aliases or {}))
        stream.write("</Folder></Document></kml>\n")
    return list(notes)
