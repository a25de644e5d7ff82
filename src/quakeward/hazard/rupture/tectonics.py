"""An earthquake's tectonic setting, which decides its ground-motion model: as named, or from where it lies."""

from functools import cache
from importlib.resources import files

import shapely

from quakeward.errors import InputError, near_matches
from quakeward.files.text import name_key
from quakeward.hazard.rupture.source import Rupture
from quakeward.messages import Message

_SETTINGS = {
    "active": ("active", "crust", "crustal", "activecrust", "activeshallowcrust", "shallowcrust"),
    "stable": ("stable", "stablecontinent", "stablecontinental", "stablecontinentalcrust", "stableshallowcrust"),
    "interface": ("interface", "subductioninterface", "megathrust"),
    "slab": ("slab", "intraslab", "inslab", "subductionslab", "subductionintraslab", "subductioninslab"),
}
_CRUST_ENDS = 35e3  # m. Catalogues write 33 or 35 km where they do not know the depth.
_INTERFACE_BEGINS, _INTERFACE_ENDS, _SLAB_ALONE = 20e3, 50e3, 70e3  # m
_LARGE, _GREAT = 7.0, 8.0  # magnitudes
_STABLE_MARGIN = 2.0  # degrees


def tectonic_named(name: str) -> str:
    """One of "active", "stable", "interface" and "slab", from any of its usual names, OpenQuake's among them."""
    for setting, spellings in _SETTINGS.items():
        if name_key(name) in spellings:
            return setting
    raise InputError(Message("tectonic_unknown", name=name, hint=near_matches(name, _SETTINGS)))


def tectonic_word(setting: str) -> Message:
    """A setting, as a phrase that can be translated."""
    return Message(f"tectonic_{setting}")


@cache
def _zone(kind: str) -> shapely.MultiPolygon:
    lines = files("quakeward.hazard.rupture").joinpath("tectonic_zones.txt").read_text("utf-8").splitlines()
    outlines = [line.removeprefix(kind) for line in lines if line.startswith(kind)]
    return shapely.MultiPolygon(list(shapely.from_wkt(outlines)))


def _in_subduction_zone(rupture: Rupture) -> tuple[str, str | None]:
    depth, may_thrust = rupture.depth, rupture.mechanism in ("reverse", "unknown")
    if not may_thrust:
        return ("slab", None) if depth > _CRUST_ENDS else ("active", "slab" if depth > _INTERFACE_BEGINS else None)
    if depth > _INTERFACE_ENDS:
        return "slab", "interface" if depth <= _SLAB_ALONE else None
    if rupture.magnitude >= _GREAT:
        return "interface", None
    if depth >= _INTERFACE_BEGINS:
        return "interface", "slab" if depth > _CRUST_ENDS else "active"
    return "active", "interface" if rupture.magnitude >= _LARGE else None


def likely_tectonic(rupture: Rupture) -> tuple[str, str | None]:
    """The likely setting, by position, depth, mechanism and magnitude; and another that is possible, if any is.

    The zones are the U.S. Geological Survey's. The rule is ours, and docs/reference/shaking.md tabulates it.
    """
    epicentre = shapely.Point(rupture.lon, rupture.lat)
    if _zone("subduction").intersects(epicentre):
        return _in_subduction_zone(rupture)
    crust = "stable" if _zone("stable").intersects(epicentre) else "active"
    if rupture.depth > _CRUST_ENDS:
        return "slab", crust if rupture.depth <= _SLAB_ALONE else None
    if crust == "stable":
        around = epicentre.buffer(_STABLE_MARGIN).intersection(shapely.box(-180, -90, 180, 90))
        return crust, None if _zone("stable").covers(around) else "active"
    # Few faults in the crust are long enough for a great earthquake.
    return crust, "interface" if rupture.magnitude >= _GREAT and rupture.mechanism in ("reverse", "unknown") else None
