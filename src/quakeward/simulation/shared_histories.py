"""Letting buildings share time histories.

Under one record, the same sample of two buildings of a class differs only in its angle, its scale and its plan's
aspect. Each is rounded to a grid, so that a town has few distinct trials, and each of those is analysed once. Every
sample rounds at its own offset, up as often as down, so the errors cancel in a building's mean.
"""

from dataclasses import replace

import numpy as np
import pandas

from quakeward.capacity.typology import LARGEST_ASPECT
from quakeward.simulation.sample_design import SampleDesign
from quakeward.simulation.trials import Engine, Trials
from quakeward.units import Floats, Integers

SCALE_STEP = 0.15
"""In ln of the factor on a record."""
SCALE_NODES = 1024
"""About the factor of 1."""
_ANGLES, _ASPECTS = 18, 5  # nodes in half a turn, and from a square to the largest aspect
_SPARE = 64  # nodes at each end, into which a twin may be shifted


def scale_position(log_scale: Floats) -> Floats:
    """Where each lies among the nodes of the scale, counting from 0."""
    return np.asarray((log_scale / SCALE_STEP + SCALE_NODES // 2).clip(_SPARE, SCALE_NODES - _SPARE))


def scale_at(node: Integers) -> Floats:
    """ln of the factor at each node."""
    return np.asarray((node - SCALE_NODES // 2) * SCALE_STEP)


def rounded(trials: Trials, design: SampleDesign) -> tuple[Trials, Integers]:
    """The trials on the grid, and each one's cell. Those of one typology, record and cell have the same response."""
    drawn = (180 * design.azimuth)[trials.sample]  # the grid of angles starts there, so a drawn one stays as it is
    turn = np.rint((trials.angle - drawn) * (_ANGLES / 180)).astype(np.intp)
    scale = (scale_position(trials.log_scale) + design.rounding[0, trials.sample]).astype(np.intp)
    cells = ((trials.sample * SCALE_NODES + scale) * _ANGLES + turn % _ANGLES) * _ASPECTS
    aspect = trials.aspect
    if trials.typology.aspect_exponent:
        position = np.log(np.fmax(aspect, 1.0).clip(max=LARGEST_ASPECT)) * ((_ASPECTS - 1) / np.log(LARGEST_ASPECT))
        plan = (position + design.rounding[1, trials.sample]).astype(np.intp)
        aspect = np.where(np.isnan(aspect), np.nan, np.geomspace(1, LARGEST_ASPECT, _ASPECTS)[plan])
        cells += plan
    if trials.storeys.any():
        cells += (2 * trials.storeys + trials.open_ground_floor) * (len(design) * SCALE_NODES * _ANGLES * _ASPECTS)
    return replace(trials, log_scale=scale_at(scale), angle=drawn + turn * (180 / _ANGLES), aspect=aspect), cells


def shared_responses(engine: Engine, trials: Trials, cells: Integers) -> dict[str, Floats]:
    """As `Engine.responses` gives them, with the acceleration, for the trials and cells that `rounded` gave."""
    codes, distinct = pandas.factorize(cells, sort=True)
    example = np.empty(len(distinct), np.intp)
    example[codes] = np.arange(len(codes))

    def analysed(places: Integers) -> dict[str, Floats]:
        chosen = trials[example[places]]
        # Half a turn changes only the last digits, which must not depend on who asked first.
        turn = distinct[places] // _ASPECTS % _ANGLES
        angle = 180 * (engine.design.azimuth[chosen.sample] + turn / _ANGLES)
        return engine.responses(replace(chosen, angle=angle), with_acceleration=True)

    found = engine.method.tables.values(engine.table_key(trials), distinct, analysed)
    return {name: values.take(codes, axis=1) for name, values in found.items()}
