"""The page: Leaflet, our scripts and the data in one file, and nothing from the network."""

import html
import re
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from xstatic.pkg import leaflet

from quakeward.outputs.web.buildings import MapBuildings, script_text
from quakeward.outputs.web.content import Column, MapContent
from quakeward.outputs.web.packing import LocalProjection, packed_shapes, street_piece

if TYPE_CHECKING:
    import folium

_SCRIPTS = ("elements", "search", "pieces", "modes", "streets", "drawing", "popup", "legend", "panel", "main")


def _assets(names: list[str], ending: str) -> str:
    """Our scripts or styles, without their indentation."""
    folder = files("quakeward.outputs.web") / "assets"
    return re.sub("\n +", "\n", "\n".join((folder / f"{name}.{ending}").read_text(encoding="utf-8") for name in names))


def _head(settings: dict[str, Any]) -> str:
    """The title, and Leaflet."""
    library, style = (Path(leaflet.BASE_DIR, f"leaflet.{kind}").read_text(encoding="utf-8") for kind in ("js", "css"))
    return (
        f'<meta charset="utf-8"><title>{html.escape(settings["title"])}</title><link rel="icon" href="data:,">'
        f"<style>{style}</style><script>{re.sub('//# sourceMappingURL=.*', '', library)}</script>"
    )


def _extras(settings: dict[str, Any]) -> list[str]:
    return ["inspections"] if "inspections" in settings else []


def _style(settings: dict[str, Any]) -> str:
    return f"<style>{_assets(['map', *_extras(settings)], 'css')}</style>"


def _script(settings: dict[str, Any], leaflet_map: str) -> str:
    """What draws the damage on the map of that name."""
    ours = _assets([*_SCRIPTS, *_extras(settings)], "js")
    return f'(() => {{\n"use strict";\n{ours}\nshowDamage({leaflet_map}, {script_text(settings)});\n}})();'


def _settings(content: MapContent, folder: Path | None) -> dict[str, Any]:
    """The page's data. Given the `folder` that it will be saved in, a large one leaves its buildings there."""
    frame = LocalProjection.around(*content.positions.T)
    buildings = MapBuildings(frame)
    settings = content.settings | buildings.settings(content.parts(), folder)
    # The opening view leaves out the few that lie far from the rest.
    inner, every = np.percentile(frame.project(*content.positions.T), [2, 98], axis=0), buildings.corners
    margin = 0.5 * np.ptp(inner, axis=0).max() + 2000
    view = [*np.maximum(every[0], inner[0] - margin), *np.minimum(every[1], inner[1] + margin)]
    settings |= {"frame": {"lon": frame.lon, "lat": frame.lat, "unit": frame.unit}, "view": view}
    outlines = content.district_outlines
    if outlines is not None and len(drawn := np.flatnonzero(shapely.area(outlines) > 0)):
        shapes = frame.projected(outlines[drawn])
        anchors = shapely.get_coordinates(shapely.point_on_surface(shapely.make_valid(shapes)))
        tolerance = float(np.sqrt(np.median(shapely.area(shapes))) / 200)
        settings["districts"] = packed_shapes(anchors, shapes, {"district": Column(drawn.astype(float))}, tolerance)
    if content.streets is not None:
        settings["streets"] = street_piece(content.streets, frame)
    return settings


def _centre(settings: dict[str, Any]) -> tuple[float, float]:
    return settings["frame"]["lat"], settings["frame"]["lon"]


def folium_map(content: MapContent) -> "folium.Map":
    """The map for a notebook. The saved page does without folium, which is slow to import."""
    from quakeward.outputs.web.folium_page import in_folium

    settings = _settings(content, None)
    return in_folium(_centre(settings), _head(settings), _style(settings), partial(_script, settings))


def _page(settings: dict[str, Any]) -> str:
    options = script_text({"center": _centre(settings), "zoom": 10, "zoomControl": False, "zoomSnap": 0.25})
    return (
        f"<!DOCTYPE html>\n<html>\n<head>\n{_head(settings)}\n"
        '<meta name="viewport" content="width=device-width, initial-scale=1.0">\n'
        "<style>html, body { width: 100%; height: 100%; margin: 0; padding: 0; }\n"
        "#qw-map { position: relative; width: 100vw; height: 100vh; } .leaflet-container { font-size: 1rem; }</style>\n"
        f'{_style(settings)}\n</head>\n<body>\n<div id="qw-map"></div>\n'
        f'<script>\nvar map_damage = L.map("qw-map", {options});\n{_script(settings, "map_damage")}\n</script>\n'
        "</body>\n</html>\n"
    )


def write_page(content: MapContent, path: Path) -> None:
    """Save the map, with its folder of pieces beside it if it is large."""
    path.write_text(_page(_settings(content, path.parent)), encoding="utf-8", errors="replace")
