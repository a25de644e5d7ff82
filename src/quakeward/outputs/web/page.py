"""The page: Leaflet, our scripts and the data in one file, and nothing from the network."""

import hashlib
import html
import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from xstatic.pkg import leaflet

from quakeward.outputs.web.content import Column, MapContent
from quakeward.outputs.web.packing import (
    LocalProjection,
    building_piece,
    overview_piece,
    packed,
    spatial_order,
    street_piece,
)
from quakeward.parallel import parallel_map
from quakeward.units import Integers

if TYPE_CHECKING:
    import folium

LARGEST_PAGE = 150_000
"""Buildings in one file: about 18 MB, which still passes as an e-mail attachment. More go into a folder of pieces."""
PIECE = 5000
INDEX_FILES = 64
_SCRIPTS = ("elements", "search", "pieces", "modes", "streets", "drawing", "popup", "legend", "panel", "main")


def _script_text(value: object) -> str:
    """JSON in which no text can close the script that holds it. The page only ever sets such text as text."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return re.sub("[<\u2028\u2029\ud800-\udfff]", lambda match: f"\\u{ord(match[0]):04x}", text)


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
    return f'(() => {{\n"use strict";\n{ours}\nshowDamage({leaflet_map}, {_script_text(settings)});\n}})();'


def _index_file(name: str) -> int:
    """Which file says where an id or an address is. assets/pieces.js works out the same."""
    return sum(name.lower().encode("utf-8", "replace")) % INDEX_FILES


def _address_key(text: str) -> str:
    """Its words in order, without case or accents. assets/search.js works out the same."""
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", text) if unicodedata.category(letter)[0] != "M")
    return " ".join(sorted(re.findall(r"[^\W_]+", plain.lower().replace("ı", "i"))))


def _pieces(content: MapContent, frame: LocalProjection, rows: Integers, size: int) -> Iterator[dict[str, Any]]:
    return parallel_map(partial(building_piece, content, frame), np.split(rows, np.arange(size, len(rows), size)))


def _write_pieces(content: MapContent, frame: LocalProjection, rows: Integers, folder: Path) -> dict[str, Any]:
    """Write the buildings as scripts, which a page can load from disk with no server."""
    scratch = folder / "map-pieces"
    scratch.mkdir()
    boxes, digest = [], hashlib.sha256()
    index: dict[int, dict[str, list[int]]] = defaultdict(dict)
    for number, piece in enumerate(_pieces(content, frame, rows, PIECE)):
        text = f"quakewardFile({_script_text(f'piece-{number}')},{_script_text(piece)});".encode()
        (scratch / f"piece-{number}.js").write_bytes(text)
        digest.update(text)
        boxes.append({"box": piece["box"], "count": piece["count"]})
        for name in (
            *piece["texts"]["id"],
            *map(_address_key, dict.fromkeys(filter(None, piece["texts"].get("address", ())))),
        ):
            index[_index_file(name)].setdefault(name.lower(), []).append(number)
    for number in range(INDEX_FILES):
        pairs = _script_text([[name, sorted(set(pieces))] for name, pieces in index[number].items()])
        (scratch / f"index-{number}.js").write_text(f'quakewardFile("index-{number}",{pairs});', encoding="utf-8")
    # Named by its content, so that a page never shows another run's pieces.
    name = f"map-pieces-{digest.hexdigest()[:10]}"
    scratch.rename(folder / name)
    overview, cell = overview_piece(content, frame, rows)
    return {"folder": name, "pieces": boxes, "overview": overview, "cell": cell, "indexFiles": INDEX_FILES}


def _settings(content: MapContent, folder: Path | None) -> dict[str, Any]:
    """The page's data. Given the `folder` that it will be saved in, a large one leaves its buildings there."""
    frame = LocalProjection.around(content.lon[content.assessed], content.lat[content.assessed])
    rows = np.flatnonzero(~np.isnan(content.lon))
    places = frame.project(content.lon[rows], content.lat[rows])
    # The opening view leaves out the few that lie far from the rest.
    inner, every = np.percentile(places[content.assessed[rows]], [[2, 98], [0, 100]], axis=0)
    margin = 0.5 * np.ptp(inner, axis=0).max() + 2000
    view = [*np.maximum(every[0], inner[0] - margin), *np.minimum(every[1], inner[1] + margin)]
    settings = content.settings | {"frame": {"lon": frame.lon, "lat": frame.lat, "unit": frame.unit}, "view": view}
    settings["unplaced"] = float(content.weight[np.isnan(content.lon)].sum())
    unplaced = content.texts["id"][np.isnan(content.lon)]
    settings["unplacedIds"] = sorted({name.lower() for name in set(unplaced) - set(content.texts["id"][rows])})
    rows = rows[spatial_order(places)]
    if folder is not None and len(rows) > LARGEST_PAGE:
        settings |= _write_pieces(content, frame, rows, folder)
    else:
        settings["pieces"] = list(_pieces(content, frame, rows, 4 * PIECE))
    outlines = content.district_outlines
    if outlines is not None and len(drawn := np.flatnonzero(shapely.area(outlines) > 0)):
        shapes = frame.projected(outlines[drawn])
        anchors = shapely.get_coordinates(shapely.point_on_surface(shapely.make_valid(shapes)))
        tolerance = float(np.sqrt(np.median(shapely.area(shapes))) / 200)
        settings["districts"] = packed(anchors, shapes, {"district": Column(drawn.astype(float))}, tolerance)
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
    options = _script_text({"center": _centre(settings), "zoom": 10, "zoomControl": False, "zoomSnap": 0.25})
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
