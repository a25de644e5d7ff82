"""Fragility curves as an OpenQuake fragility model, NRML 0.5.

"lognormal" gives a continuous function, whose parameters are the intensity's arithmetic mean and standard deviation,
not the median and beta. The other methods give a discrete one. Above its range OpenQuake keeps the last probabilities.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from quakeward.damage.fragility_estimators import Lognormal
from quakeward.damage.fragility_fitting import LOGNORMAL, METHODS, Fragility
from quakeward.errors import InputError, listing, near_matches
from quakeward.messages import Message, with_flags

_CHOICES = (*METHODS, LOGNORMAL)
_LONGEST_NAME = 60
_NEGLIGIBLE = 1e-4  # a probability
_NOTABLE = 0.05


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i").replace("ß", "ss"))
    return " ".join(re.sub("[^ -~]", " ", "".join(c for c in letters if not unicodedata.combining(c))).split())


def _identifier(text: str, others: str = "") -> str:
    return re.sub(rf"[^\w{others}]+", "_", _ascii(text)).strip("_")[:_LONGEST_NAME]


def _limit_states(states: Sequence[str]) -> list[str]:
    """Distinct names that start with a letter and have no dash, which the manual allows but some releases refuse."""
    names = ["no_damage"]  # OpenQuake's own
    for number, state in enumerate(states, 1):
        name = _identifier(state) or str(number)
        name = name if name[0].isalpha() else f"ls{name}"
        while name in names:
            name += f"_{number}"
        names.append(name)
    return names[1:]


def _numbers(values: Iterable[float], form: str = ".9g") -> str:
    return " ".join(format(value, form) for value in values)


def _has_curves(found: Fragility, method: str) -> bool:
    if method == LOGNORMAL:
        return found.parallel is not None
    # A few repeated intensities in a cloud do not make a curve.
    usable = np.isfinite(found.probabilities[method]).all(axis=0)
    return bool(usable.sum() >= 2 and 2 * found.analyses[usable].sum() >= found.analyses.sum())


def _discrete(found: Fragility, method: str) -> tuple[Element, list[str]]:
    usable = np.isfinite(found.probabilities[method]).all(axis=0)
    levels, given = found.levels[usable], found.probabilities[method][:, usable]
    rising = np.array([isotonic_regression(row, weights=np.maximum(found.analyses[usable], 1)).x for row in given])
    # Equal weights keep the curves in order, so this only removes round-off.
    rising = np.minimum.accumulate(rising, axis=0)
    notes: list[str] = []
    if not usable.all():
        notes.append(Message("nrml_levels_left_out", method=method, levels=_numbers(found.levels[~usable]).split()))
    if (change := np.abs(rising - given).max()) >= 0.005:
        notes.append(Message("nrml_levelled", change=change))
    if rising[0, 0] > _NOTABLE:
        notes.append(Message("nrml_starts_high", probability=rising[0, 0], level=levels[0] / 2))
    if rising[-1, -1] < 1 - _NOTABLE:
        notes.append(Message("nrml_ends_low", probability=rising[-1, -1], level=levels[-1]))
    function = Element("fragilityFunction", format="discrete")
    # OpenQuake puts a point of no damage here, so the limit must lie below the first level and not on it.
    SubElement(function, "imls", noDamageLimit=_numbers([levels[0] / 2])).text = _numbers(levels)
    for row in rising:
        SubElement(function, "poes").text = _numbers(row, ".6f")
    return function, notes


def _span(curves: Sequence[Lognormal], found: Fragility) -> tuple[float, float]:
    """From where damage is negligible to where the last state is all but certain, g."""
    low = min(curve.median * np.exp(ndtri(_NEGLIGIBLE) * curve.beta) for curve in curves)
    return low, max(found.levels[-1], *(curve.median * np.exp(ndtri(0.99) * curve.beta) for curve in curves))


def _continuous(found: Fragility) -> tuple[Element, list[str]]:
    assert found.parallel is not None
    curves, notes = [curve for curve in found.lognormal if curve], list[str]()
    grid = np.geomspace(*_span(curves, found), 2000)
    own = np.array([curve.at(grid) for curve in curves])
    if (np.diff(own, axis=0) > _NEGLIGIBLE).any():
        curves = list(found.parallel)
        change = np.abs(np.array([curve.at(grid) for curve in curves]) - own).max()
        notes.append(Message("nrml_curves_crossed", beta=curves[0].beta, change=change))
    low, high = (f"{value:.6g}" for value in _span(curves, found))
    function = Element("fragilityFunction", format="continuous", shape="logncdf")
    # OpenQuake raises weaker shaking to minIML before it looks at noDamageLimit, so a lower limit would never act.
    SubElement(function, "imls", noDamageLimit=low, minIML=low, maxIML=high)
    for curve in curves:
        mean = curve.median * np.exp(curve.beta**2 / 2)
        SubElement(function, "params", mean=f"{mean:.9g}", stddev=f"{mean * np.sqrt(np.expm1(curve.beta**2)):.9g}")
    return function, notes


def _function(found: Fragility, method: str) -> tuple[Element, list[str]]:
    if method not in _CHOICES:
        raise InputError(
            f"There is no method {method!r}{near_matches(method, _CHOICES)}. Choose from {listing(_CHOICES)}."
        )
    if not _has_curves(found, method):
        others = [other for other in _CHOICES if _has_curves(found, other)]
        remedy = f"Choose {' or '.join(others)} instead." if others else "No method does: add intensities and records."
        raise InputError(f"The {method} method does not give a curve for every threshold from these analyses. {remedy}")
    return _continuous(found) if method == LOGNORMAL else _discrete(found, method)


def openquake_notes(found: Fragility, method: str) -> list[str]:
    """How the OpenQuake file departs from the method's own curves, and where it rests on no analysis."""
    return _function(found, method)[1]


def fragility_xml(
    found: Fragility, *, name: str, states: Sequence[str], measure: str, demand_label: str, method: str
) -> str:
    """The model's text. `measure` is "PGA" or "SA(period)", in g, and `name` becomes the taxonomy."""
    if len(states) != len(found.thresholds):
        raise InputError(
            f"There are {len(found.thresholds)} thresholds and {len(states)} states ({listing(states)}). "
            "Name one state for each threshold."
        )
    if not re.fullmatch(r"PGA|SA\((?=.*[1-9])[0-9]+(\.[0-9]+)?\)", measure):
        raise InputError(f"OpenQuake does not know the intensity measure {measure!r}. Write PGA or, say, SA(0.74).")
    function, notes = _function(found, method)
    taxonomy, names = _identifier(name, "-") or "frame", _limit_states(states)
    function.attrib = {"id": taxonomy, **function.attrib}
    for child, (key, value) in zip(function, [("imt", measure), *(("ls", state) for state in names)], strict=True):
        child.attrib = {key: value, **child.attrib}
    root = Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5")
    model = SubElement(root, "fragilityModel", id=taxonomy, assetCategory="buildings", lossCategory="structural")
    summary = (
        f"{name}: {method} fragility by Quakeward, from {found.analyses.sum()} analyses. "
        f"Thresholds of {demand_label}: {_numbers(found.thresholds, 'g')}."
    )
    SubElement(model, "description").text = _ascii(" ".join([summary, *map(with_flags, notes)]))
    SubElement(model, "limitStates").text = " ".join(names)
    model.append(function)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
