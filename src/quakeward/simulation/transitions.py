"""What the last shock does to a building whose damage before it has been seen."""

import numpy as np

from quakeward.units import Floats

FEWEST = 16
"""Samples that stand for a step of damage. Where fewer lie in it, the nearest others make up the number."""
OWN_SHARE = 1 / 3
"""Of the scatter in calibrated states, the part that is new in each shock. It is a judgement, and not fitted."""
_SUREST, _LEAST_FALL = 1e-9, 1e-6
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples spread evenly over (0, 1), however many are taken
_SHARES, _BLOCK = 256, 1024  # of a building's chances, and buildings whose shares are held at once
_TOP = 1.25  # of the last level: where damage beyond it is taken to end


def index_at(share: Floats, exceedance: Floats, levels: Floats) -> Floats:
    """By building and sample: the index that this `share` of the building's chances exceed.

    Judged by the `levels`, evenly spread shares give back the chances of reaching them, the `exceedance`.
    """
    from scipy.special import ndtri

    knots = -ndtri(exceedance.clip(_SUREST, 1 - _SUREST)) + _LEAST_FALL * np.arange(len(levels))
    logs, probit = np.log(levels), -ndtri(share)
    below = ((probit[:, :, None] >= knots[:, None]).sum(axis=2) - 1).clip(0, len(levels) - 2)
    low, high = (np.take_along_axis(knots, at, 1) for at in (below, below + 1))
    found = logs[below] + np.diff(logs)[below] * (probit - low) / (high - low)
    return np.asarray(np.exp(found.clip(logs[0] - 20, logs[-1] + 5)))


def transitions(before: Floats, after: Floats, levels: Floats, fewest: int = FEWEST) -> Floats:
    """(buildings, steps, levels): the chance of reaching each level, given the step of damage before the shock.

    `before` and `after` are indices by building and sample. A step's own samples answer for it. One that is borrowed
    is first moved into the step: a milder one adds its increase to the damage there, and a worse one keeps its ratio.
    So no shock lowers the damage, and one that changes no sample leaves every step as it is.
    """
    edges, count = np.concatenate([[0.0], levels, [_TOP * levels[-1]]]), before.shape[1]
    step_of, spread = np.searchsorted(levels, before, side="right"), (np.arange(1, count + 1) * _GOLDEN) % 1
    found = np.empty((len(before), len(levels) + 1, len(levels)))
    for step in range(len(levels) + 1):
        low, high, inside = edges[step], edges[step + 1], step_of == step
        distance = np.where(inside, 0.0, np.maximum(low - before, before - high))
        used = distance <= np.sort(distance, axis=1)[:, min(fewest, count) - 1, None]
        start = np.where(inside, before, low + (high - low) * spread)
        moved = start + (after - before) * start / np.maximum(before, np.maximum(start, 1e-30))
        reached = (np.where(inside, after, moved)[:, None] >= levels[:, None]) & used[:, None]
        found[:, step] = reached.sum(axis=2) / used.sum(axis=1, keepdims=True)
    # Few samples may say otherwise by chance, but worse damage is never the better start.
    return np.maximum.accumulate(found, axis=1)


def with_own_scatter(by_samples: Floats, before: Floats, after: Floats) -> Floats:
    """Mix `transitions` with those of a shock whose harm owes nothing to how the building fared before.

    Surveyed damage scatters more than samples do, so coming through one shock proves less than they say. Both kinds
    lead from the chances `before` to those `after`, which are by building and level.
    """
    fresh, levels = (after - before) / np.maximum(1 - before, _SUREST), np.arange(before.shape[1])
    apart = np.where(np.arange(len(levels) + 1)[:, None] > levels, 1.0, fresh[:, None])
    return np.asarray(by_samples + OWN_SHARE * (np.minimum.accumulate(apart, axis=2) - by_samples))


def transitions_from_intact(exceedance: Floats, levels: Floats) -> Floats:
    """As `transitions`, for buildings that nothing shook before, from their chances of reaching each level."""
    found = []
    for block in np.split(exceedance, np.arange(_BLOCK, len(exceedance), _BLOCK)):
        after = index_at(np.tile((np.arange(_SHARES) + 0.5) / _SHARES, (len(block), 1)), block, levels)
        found.append(transitions(0 * after, after, levels))
    return np.concatenate(found)
