"""Hazard curves as the web services of the USGS give them.

Each generation of the services nests the same few keys in its own way, so a curve takes each from the nearest object
around it that has it.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quakeward.errors import InputError
from quakeward.files.values import number
from quakeward.hazard.curves.headings import heading_of
from quakeward.hazard.curves.stated import NoCurvesError, Source, Stated
from quakeward.units import Floats

_KEYS = {"xvals": "xs", "xvalues": "xs", "yvals": "ys", "yvalues": "ys", "lon": "longitude", "lat": "latitude"}
_DESCRIBING = ("request", "metadata", "site", "location")
_CLASS_VS30 = {"A": 2000, "AB": 1500, "B": 1080, "BC": 760, "C": 530, "CD": 365, "D": 260, "DE": 185, "E": 150}
"""m/s, for which the 2018 and 2023 national models computed each site class."""


def _facts(node: Mapping[str, Any]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for key in (key for key in _DESCRIBING if isinstance(node.get(key), dict)):
        facts |= _facts(node[key])
    for key, value in node.items():
        facts[_KEYS.get(key.casefold(), key.casefold())] = value.get("value") if isinstance(value, dict) else value
    return facts


def _curves(node: object, around: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    if isinstance(node, list):
        for item in node:
            yield from _curves(item, around)
    elif isinstance(node, dict):
        facts = {**around, **_facts(node)}
        if "ys" in facts:
            yield facts
        else:
            yield from _curves(list(node.values()), facts)


def _numbers(where: str, facts: Mapping[str, Any], key: str) -> Floats:
    try:
        values = np.array(facts.get(key), dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.inf])
    if values.ndim != 1 or np.isinf(values).any() or (key in ("xs", "ys") and not (values >= 0).all()):
        raise InputError(f"{where}: a curve's {key} is {str(facts.get(key))[:60]}. Download the curves again.")
    return values


def usgs_curves(source: Source, text: str) -> list[Stated]:
    """The total hazard. The parts of it that each kind of source gives are left."""
    try:
        content = json.loads(text)
        curves = list(_curves(content, {}))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.where} is not valid JSON ({error}). Download it again.") from error
    if not curves:
        if isinstance(content, dict) and content.get("status") in ("error", "usage", "busy"):
            said = str(content.get("message") or content.get("response") or content["status"])[:200]
            raise InputError(f"{source.where} holds no curves, only the service's answer {said!r}. Ask it again.")
        raise NoCurvesError(f"{source.where} holds no hazard curves. Give the JSON of a USGS hazard curve service.")
    if not (totals := [one for one in curves if str(one.get("component", "total")).casefold() == "total"]):
        raise InputError(f"{source.where} has only parts of the hazard, and no Total. Download the whole answer.")
    return [_stated(source, facts) for facts in totals]


def _stated(source: Source, facts: Mapping[str, Any]) -> Stated:
    levels, rates, lon, lat = (_numbers(source.where, facts, key) for key in ("xs", "ys", "longitude", "latitude"))
    if len(levels) != len(rates):
        raise InputError(f"{source.where}: a curve has {len(levels)} levels and {len(rates)} rates. Download it again.")
    if (counted := heading_of(str(facts.get("ylabel", "")))).kind == "probability":
        rates = source.rates(rates, counted.years)
    named = str(facts.get("imt") or "")
    vs30 = number(str(facts.get("vs30"))) or _CLASS_VS30.get(str(facts.get("siteclass")).replace("/", ""))
    return Stated(
        where=source.where,
        measure=source.measure(heading_of(named).measure or named),
        lon=lon[:1],
        lat=lat[:1],
        levels=levels[None],
        rates=rates[None],
        statistic="mean",
        vs30=np.array([float(vs30)]) if vs30 else None,
    )
