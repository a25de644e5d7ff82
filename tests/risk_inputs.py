"""Hazard curves whose risk is known in closed form, and small towns."""

import geopandas
import numpy as np
from support import LAT, LON

STATES = ("minor", "moderate", "severe", "collapse")
RATES = [f"r_{state}" for state in STATES]
WIDE = np.geomspace(1e-4, 20, 9)


def power_law(levels, slope=2.5, at_475=0.2):
    return (np.asarray(levels) / at_475) ** -slope / 475


def closed_form(median, beta, slope=2.5, at_475=0.2):
    """The annual rate of reaching a lognormal limit state under `power_law`."""
    return power_law(median, slope, at_475) * np.exp((slope * beta) ** 2 / 2)


def write_curves(path, levels=WIDE, rates=None, sites=((LON, LAT),), measure="PGA"):
    """As OpenQuake does, for a span so short that no probability rounds to 1."""
    rates = np.broadcast_to(power_law(levels) if rates is None else rates, (len(sites), len(levels)))
    span = min(1.0, 1 / rates.max())
    lines = [f'# investigation_time={span:.20f}, imt="{measure}"', "lon,lat," + ",".join(f"poe-{x}" for x in levels)]
    lines += [",".join(map(str, [*site, *-np.expm1(-span * row)])) for site, row in zip(sites, rates, strict=True)]
    path.write_text("\n".join(lines) + "\n")
    return path


def write_functions(path, medians=(0.1, 0.2, 0.4, 0.8), beta=0.6, measure="PGA", names=("brick",)):
    """Each class is twice as strong as the one before."""
    rows = [
        f"{name},{measure},{state},{median * 2**at},{beta}\n"
        for at, name in enumerate(names)
        for state, median in zip(STATES, medians, strict=True)
    ]
    path.write_text("class,imt,state,median_g,beta\n" + "".join(rows))
    return path


def points(typology, lon=LON, lat=LAT, **columns):
    lon, lat = (np.broadcast_to(one, len(typology)) for one in (lon, lat))
    ids = [f"b{at}" for at in range(len(typology))]
    table = {"id": ids, "typology": typology} | columns
    return geopandas.GeoDataFrame(table, geometry=geopandas.points_from_xy(lon, lat), crs=4326)


def said(risk):
    """The fields of its warnings, by their codes."""
    return {one.code: one.fields for one in risk.warnings}
