"""Hazard curves, hazard maps and uniform hazard spectra in OpenQuake's XML."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from quakeward.errors import InputError
from quakeward.files.nrml import child, models_in, number_in
from quakeward.hazard.curves.headings import heading_of
from quakeward.hazard.curves.stated import NoCurvesError, Source, Stated
from quakeward.hazard.intensity_measures import measure_name
from quakeward.units import Floats


def _listed(where: str, elements: list[Element], tag: str, count: int | None = None) -> Floats:
    """A row for each element, of the numbers in its one `tag`."""
    rows = [(child(where, element, f".//{tag}").text or "").split() for element in elements]
    if not rows:
        raise InputError(f"{where} holds no site. Export it again.")
    if wrong := [len(row) for row in rows if len(row) != (count or len(rows[0]))]:
        raise InputError(f"{where}: a <{tag}> holds {wrong[0]} numbers, and should hold {count}. Export it again.")
    try:
        values = np.array(rows, dtype=float)
    except ValueError as error:
        raise InputError(f"{where}: a <{tag}> holds more than numbers ({error}). Correct it.") from error
    if not np.isfinite(values).all() or (tag != "pos" and (values < 0).any()):
        raise InputError(f"{where}: a <{tag}> holds a number that is negative or not finite. Correct it.")
    return values


def _measure(source: Source, model: Element) -> str:
    named = model.get("IMT", "")
    if named == "SA":
        return measure_name(number_in(source.where, model, "saPeriod"))
    return source.measure(heading_of(named).measure or named)


def _stated(source: Source, model: Element) -> Iterator[Stated]:
    where = source.where
    years = number_in(where, model, "investigationTime") if "investigationTime" in model.attrib else None
    statistic = model.get("statistics") or source.named[0].statistic
    if statistic == "quantile":
        statistic = f"quantile-{model.get('quantileValue')}"
    if model.tag == "hazardCurves":
        sites = model.findall("hazardCurve")
        levels, (lon, lat) = _listed(where, [model], "IMLs"), _listed(where, sites, "pos", 2).T
        rates = source.rates(_listed(where, sites, "poEs", levels.size), years)
        yield Stated(where, _measure(source, model), lon, lat, levels, rates, statistic=statistic)
        return
    rates = source.rates(np.array([[number_in(where, model, "poE")]]), years)
    if model.tag == "hazardMap":
        nodes = [[number_in(where, node, key) for key in ("lon", "lat", "iml")] for node in model.findall("node")]
        lon, lat, levels = np.array(nodes).reshape(-1, 3).T
        by_measure = {_measure(source, model): levels}
    else:
        sites, periods = model.findall("uhs"), _listed(where, [model], "periods")[0]
        lon, lat = _listed(where, sites, "pos", 2).T
        by_measure = dict(zip(map(measure_name, periods), _listed(where, sites, "IMLs", len(periods)).T, strict=True))
    for measure, levels in by_measure.items():
        yield Stated(where, measure, lon, lat, levels[:, None], rates, by_level=False, statistic=statistic)


def nrml_curves(source: Source, text: str) -> list[Stated]:
    """Those of every <hazardCurves>, <hazardMap> and <uniformHazardSpectra> in the file."""
    tags = ("hazardCurves", "hazardMap", "uniformHazardSpectra")
    if not (models := [model for model in models_in(source.where, text) if model.tag in tags]):
        raise NoCurvesError(f"{source.where} holds no <hazardCurves>. Give the curves that OpenQuake exports.")
    return [stated for model in models for stated in _stated(source, model)]
