"""The country that each building stands in, found offline.

tzfpy holds the outlines of the time zones, which follow OpenStreetMap's borders to about 100 m and take in
territorial waters. The tz database gives each zone's country.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np
import pandas
import shapely
import tzfpy

from quakeward import town
from quakeward.inventory.classification.countries import countries
from quakeward.units import Floats, Texts

# Two zones serve a second country. These are our own rough outlines of its part, in longitude and latitude.
_WITHIN_ZONE = {
    "Asia/Bangkok": ("VN", shapely.Polygon([(98.9, 24), (110, 24), (110, 12.9)])),
    "Europe/Belgrade": (
        "XK",
        shapely.Polygon(
            [
                *((19.9, 42.8), (20.25, 42.83), (20.5, 42.9), (20.66, 43.08), (20.61, 43.2), (20.82, 43.27)),
                *((21.1, 43.11), (21.26, 43.0), (21.42, 42.87), (21.4, 42.75), (21.79, 42.68), (21.73, 42.53)),
                *((21.63, 42.45), (21.62, 42.37), (21.53, 42.33), (21.58, 42.2), (21.3, 41.7), (19.9, 41.7)),
            ]
        ),
    ),
}


@cache
def _zone_countries() -> Mapping[str, str]:
    lines = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {row[2]: row[0] for row in rows if row[0] in countries()}


def countries_at(lon: Floats, lat: Floats) -> Texts:
    """The two-letter code of the country at each position, in degrees. It is "" at sea and for NaN."""
    codes, placed = np.full(len(lon), "", dtype=object), np.isfinite(lon) & np.isfinite(lat)
    # Neighbours share one look-up, on a grid as fine as the outlines.
    cell, centres = pandas.factorize(((lon[placed] + 180) % 360 - 180).round(3) + 1j * lat[placed].round(3))
    zones = np.array([tzfpy.get_tz(centre.real, centre.imag) for centre in centres.tolist()], dtype=object)
    found = np.array([_zone_countries().get(zone, "") for zone in zones], dtype=object)
    for zone, (code, outline) in _WITHIN_ZONE.items():
        found[(zones == zone) & shapely.contains_xy(outline, centres.real, centres.imag)] = code
    codes[placed] = found[cell]
    return codes


def regions_at(lon: Floats, lat: Floats) -> Texts:
    """The name of the rules for each position. Those in no country take the commonest, or else "generic"."""
    place, codes = town.kept("countries", lambda: pandas.factorize(countries_at(lon, lat)))
    counts = town.counts("countries", dict(zip(codes, np.bincount(place).tolist(), strict=True)))
    commonest = min(filter(None, counts), key=lambda code: (-counts[code], code), default="")
    names = [countries()[code or commonest].region if commonest else "generic" for code in codes]
    return np.asarray(np.array(names, dtype=object)[place])
