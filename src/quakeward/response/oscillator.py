"""Nonlinear time histories of unit-mass oscillators, a vector of them at a time.

The scheme is explicit central differences, in terms of the displacement increment so that single
precision suffices. Its two coefficients are those of the exact damped free vibration, so the elastic
period and damping carry no discretisation error. The record is linear between its samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from quakeward.capacity.curves import Curves
from quakeward.capacity.typology import Hysteresis, Pinching
from quakeward.compiled import inlined, kernel
from quakeward.motion.record import Record
from quakeward.motion.tail_bounds import LEAST_DAMPING, QUIET, STRIDE, remainder
from quakeward.response import hysteresis
from quakeward.response.hysteresis import CORNERS, PER_CORNER, Table, put_at_rest
from quakeward.response.lane_tables import (
    SPAN,
    Precision,
    empty_blocks,
    ending_still,
    ground_steps,
    pause_periods,
    rules_digest,
)
from quakeward.response.lanes import WIDTH, greater, load, magnitude, multiply_add, store
from quakeward.units import Floats, Integers

STEPS_PER_PERIOD = 40
"""The record's step is divided until an oscillator's elastic period holds at least this many."""
STEPS_WITH_SHORTCUTS = 30
"""The same with shortcuts, where the record's step is also doubled, once or twice, if that leaves so many."""
TOLERANCE = 0.02
"""An oscillator may stop once all the energy still to come is this share of its Park–Ang index."""
_MARGIN = 1.5  # on the force still to come, for resonances between the envelope's periods and for nonlinearity
_TOGETHER = 64  # lanes that take each step in turn: enough to hide latency, few enough for the cache

# Rows of an oscillator's table. Forces are lengths, as in `hysteresis`, and energies squared lengths.
_DECAY, _RESTORING, _NORTH, _EAST = range(4)  # the scheme
_PEAK, _WORK, _DISPLACEMENT, _FORCE, _INCREMENT, _ROWS = range(4, 10)  # the state; _WORK is twice the energy
# Columns of its `watch`, which says when it may stop.
_ENVELOPE, _EARLIEST, _FORCE_GAIN, _ENERGY_GAIN, _STRENGTH, _ALLOWANCE, _WATCHED = range(7)


@dataclass(frozen=True)
class Response:
    """What each oscillator went through."""

    peak: Floats
    """Largest absolute displacement, m."""
    energy: Floats
    """Hysteretic energy per unit mass, ∫F dδ − F_end²/2k, m²/s²."""
    displacement: Floats
    """Displacement at the end, m."""
    force: Floats
    """Force per unit mass at the end, m/s²."""
    memory: Floats | None = None
    """If they were brought to rest: a row for each, with all that it carries into another shock."""


@kernel
def _watch(
    curves: tuple[Floats, Floats],
    yielding: Floats,
    felt: Floats,
    envelope: Integers,
    beta: float,
    left: tuple[Floats, Floats],
    peaks: Floats,
) -> tuple[Floats, NDArray[np.uint16]]:
    """Each oscillator's watch, and a guess at the checkpoint at which it will settle.

    Lanes wait for the slowest of their group, so the guess decides which go together, and nothing else.
    """
    (displacement, force), (force_to_come, energy_to_come) = curves, left
    watch, guess = np.empty((len(force), _WATCHED)), np.empty(len(force), np.uint16)
    for at in range(len(force)):
        flexibility, row, size = (
            displacement[at, 0] / force[at, 0],
            watch[at],
            math.sqrt(felt[0, at] ** 2 + felt[1, at] ** 2),
        )
        row[_ENVELOPE], row[_FORCE_GAIN], row[_ENERGY_GAIN] = (
            envelope[at],
            _MARGIN * size * flexibility,
            size**2 * flexibility,
        )
        weakest = force[at, 0]
        for corner in range(1, force.shape[1]):
            weakest = min(weakest, force[at, corner])
        row[_STRENGTH] = weakest * flexibility
        row[_ALLOWANCE] = TOLERANCE / max(beta, 0.01) * min(yielding[at], force[at, -1]) * flexibility
        forces, energies = force_to_come[envelope[at]], energy_to_come[envelope[at]]
        row[_EARLIEST] = _first_below(forces, row[_STRENGTH] / row[_FORCE_GAIN])
        strong, weak = peaks[envelope[at]]
        peak = flexibility * math.sqrt((strong * felt[0, at]) ** 2 + (weak * felt[1, at]) ** 2)
        if peak < row[_STRENGTH]:
            likely = _first_below(forces, peak / row[_FORCE_GAIN])
        else:
            likely = _first_below(energies, row[_ALLOWANCE] * peak / row[_ENERGY_GAIN])
        guess[at] = min(max(row[_EARLIEST], likely), 65_535)
    return watch, guess


@inlined
def _first_below(falling: Floats, limit: float) -> int:
    """By bisection without a branch, which would be mispredicted half of the time."""
    place, length = 0, len(falling)
    while length > 1:
        half = length >> 1
        place, length = place + half * (falling[place + half - 1] >= limit), length - half
    return place


@inlined
def _settled(table: Table, lane: int, watch: Floats, force_to_come: float, energy_to_come: float) -> bool:
    """Whether the peak can no longer grow, and little more can be dissipated.

    The peak stays if what the lane holds and what is to come cannot reach its strength (or, while elastic, its peak).
    """
    peak, strength = table[_PEAK, lane], watch[_STRENGTH]
    held = table[_FORCE, lane] ** 2 - table[_INCREMENT, lane] ** 2 / table[_RESTORING, lane]
    reach = math.sqrt(held) + watch[_FORCE_GAIN] * force_to_come
    work = held / 2 + watch[_ENERGY_GAIN] * energy_to_come
    return bool(reach < min(peak, strength) and (peak < strength or work < watch[_ALLOWANCE] * peak))


@inlined
def _put_scheme(
    table: Table, lane: int, stiffness: float, step: float, damping: float, north: float, east: float
) -> None:
    """Fill a lane with an oscillator at rest, which feels those multiples of the two components."""
    phase = math.sqrt(stiffness) * step
    # Series for exp(x) − 1 and sin(y)², exact to single precision at 30 steps a period.
    x, y = -damping * phase, phase**2 * (1 - damping**2) / 4
    lost = x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    restoring = lost**2 + 4 * (1 + lost) * y * (1 - y * (1 / 3 - y * (2 / 45 - y * (1 / 315))))
    gain = -restoring / stiffness
    table[_DECAY, lane], table[_RESTORING, lane] = (1 + lost) ** 2, -restoring
    table[_NORTH, lane], table[_EAST, lane] = gain * north, gain * east
    for row in range(_PEAK, _ROWS):
        table[row, lane] = 0.0


@inlined
def _recall(memory: Floats, table: Table, spring: Table, lane: int) -> None:
    for row in range(_ROWS - _PEAK):
        table[_PEAK + row, lane] = memory[row]
    for row in range(len(spring)):
        spring[row, lane] = memory[_ROWS - _PEAK + row]


@inlined
def _remember(memory: Floats, table: Table, spring: Table, lane: int) -> None:
    for row in range(_ROWS - _PEAK):
        memory[row] = table[_PEAK + row, lane]
    for row in range(len(spring)):
        memory[_ROWS - _PEAK + row] = spring[row, lane]


@cache
def _stepper(name: Hysteresis, unrolled: int) -> Callable[..., None]:
    """The kernel for one rule, with its loop over corners unrolled for that many (0 for any number)."""
    digest = rules_digest()
    is_kinematic, is_pinched = name == "bilinear", name == "pinched"

    def step_all(
        members: Integers,
        curves: tuple[Floats, Floats],
        felt: Floats,
        constants: tuple[float, float, Floats],
        ground: Table,
        start: int,
        stride: int,
        watch: Floats,
        left: tuple[Floats, Floats],
        oscillators: Table,
        springs: Table,
        results: Floats,
        recalled: Floats,
        remembered: Floats,
    ) -> None:
        """Run the `members`, a group at a time, in the tables given, which stay in the first-level cache.

        They start from `recalled`, and their state at the end goes to `remembered`, unless those have no rows.
        """
        if digest < 0:
            return
        (corners, forces), (step, damping, pinching), (force_to_come, energy_to_come) = curves, constants, left
        count, last = unrolled or forces.shape[1], -(-ground.shape[1] // stride) - 1
        running = np.empty(_TOGETHER, np.intp)
        for first in range(0, len(members), _TOGETHER):
            alive = min(_TOGETHER, len(members) - first)
            blocks = -(-alive // WIDTH)
            for place in range(blocks * WIDTH):
                at, running[place] = members[first + min(place, alive - 1)], place
                block, lane, stiffness = place // WIDTH, place % WIDTH, forces[at, 0] / corners[at, 0]
                _put_scheme(oscillators[block], lane, stiffness, step, damping, felt[0, at], felt[1, at])
                put_at_rest(springs[block], lane, corners[at], forces[at], pinching)
            for place in range(alive * (len(recalled) > 0)):
                block = place // WIDTH
                _recall(recalled[members[first + place]], oscillators[block], springs[block], place % WIDTH)
            earliest = last
            for at in members[first : first + alive * (len(watch) > 0)]:
                earliest = min(earliest, int(watch[at, _EARLIEST]) - 1)
            for checkpoint in range(min(start // stride, last), last + 1):
                for sample in range(max(checkpoint * stride, start), min((checkpoint + 1) * stride, ground.shape[1])):
                    north, east = ground[0, np.uintp(sample)], ground[1, np.uintp(sample)]
                    for block in range(blocks):
                        table, spring = oscillators[np.uintp(block)], springs[np.uintp(block)]
                        before = load(table, _FORCE)
                        increment = multiply_add(load(table, _EAST), east, load(table, _NORTH) * north)
                        increment = multiply_add(load(table, _DECAY), load(table, _INCREMENT), increment)
                        increment = multiply_add(load(table, _RESTORING), before, increment)
                        displacement = load(table, _DISPLACEMENT) + increment
                        if is_kinematic:
                            force = hysteresis.kinematic(spring, count, displacement, increment, before)
                        elif is_pinched:
                            force = hysteresis.pinched(spring, count, displacement, increment, before)
                        else:
                            force = hysteresis.peak_oriented(spring, count, displacement, increment, before)
                        store(table, _INCREMENT, increment)
                        store(table, _DISPLACEMENT, displacement)
                        store(table, _FORCE, force)
                        store(table, _PEAK, greater(load(table, _PEAK), magnitude(displacement)))
                        # Only slip does hysteretic work. Summing it alone keeps elastic energy out of the rounding.
                        slip = (before + increment) - force
                        store(table, _WORK, multiply_add(before + force, slip, load(table, _WORK)))
                if checkpoint < earliest:
                    continue
                # A lane's results are those of the moment when it settles, however long its neighbours go on.
                kept = 0
                for place in running[:alive]:
                    at, table, lane = members[first + place], oscillators[place // WIDTH], place % WIDTH
                    if checkpoint < last:
                        ahead = int(watch[at, _ENVELOPE]), checkpoint + 1
                        if not _settled(table, lane, watch[at], force_to_come[ahead], energy_to_come[ahead]):
                            running[kept], kept = place, kept + 1
                            continue
                    for row in range(4):
                        results[row, at] = table[_PEAK + row, lane]
                if not (alive := kept):
                    break
                blocks = running[alive - 1] // WIDTH + 1
            for place in range(min(_TOGETHER, len(members) - first) * (len(remembered) > 0)):
                block = place // WIDTH
                _remember(remembered[members[first + place]], oscillators[block], springs[block], place % WIDTH)

    return kernel(step_all)


@lru_cache(maxsize=128)
def _principal(record: Record) -> Record:
    """The record turned so that its strong direction is north."""
    return replace(record, north=record.along(record.strong_azimuth), east=record.along(record.strong_azimuth + 90))


def _parts(period: Floats, dt: float, refinement: int, shortcuts: bool) -> Integers:
    """How many steps each oscillator takes for every `SPAN` samples."""
    # The small allowance keeps a period of exactly so many steps from tipping over by rounding.
    wanted = (STEPS_WITH_SHORTCUTS if shortcuts else STEPS_PER_PERIOD) * dt / period - 1e-6
    parts = np.ceil(wanted).clip(1).astype(np.intp) * (SPAN * refinement)
    return parts >> ((wanted <= 1 / 2).astype(np.intp) + (wanted <= 1 / 4)) if shortcuts else parts


def time_histories(
    curves: Curves,
    record: Record,
    azimuth: Floats,
    scale: Floats,
    *,
    rule: Hysteresis,
    damping: float,
    pinching: Pinching,
    beta: float | None = None,
    refinement: int = 1,
    precision: Precision = np.float32,
    after: Response | None = None,
    to_rest: bool = False,
) -> Response:
    """The peak displacement and hysteretic energy of nonlinear oscillators under a record.

    Each has a unit mass, starts at rest, and obeys u'' + 2ξω·u' + F(u) = −s·a. Here u is its displacement, ω its
    elastic circular frequency, F the force of its capacity curve under the hysteresis rule, s its scale, and a the
    ground's acceleration along its azimuth. It stands for a building that responds in its first mode. F stays level
    beyond the curve's last corner, so a response past that point tells only that the building failed. An oscillator's
    result does not depend on the others. docs/explanation/method.md gives the checks against OpenSees.

    Parameters
    ----------
    curves : Curves
        One for each oscillator.
    record : Record
    azimuth : array
        The direction of each, in degrees clockwise from north.
    scale : array
        The factor on the record for each.
    rule : str
        The hysteresis: "bilinear", "peak-oriented" or "pinched".
    damping : float
        ξ, as a share of critical at the elastic period.
    pinching : Pinching
        Read only by the pinched rule.
    beta : float, optional
        Park–Ang's β. If it is given, the quiet opening is skipped, the step is longer, and each oscillator stops once
        that index has settled. Otherwise every sample of the record is run.
    refinement : int
        Divides the chosen step further. With `precision`, it serves to check convergence.
    precision : numpy.float32 or numpy.float64
    after : Response, optional
        That of the same oscillators to an earlier shock, run with `to_rest`. They start with its residual
        displacement, largest excursions and energy, and the peak and energy returned are those of both shocks.
    to_rest : bool
        Run the whole record and then a pause, so that another shock can follow.

    Returns
    -------
    Response

    Examples
    --------
    A sudden, steady push of 3/4 of its strength takes an undamped elastoplastic oscillator to twice its yield
    displacement, where the work done equals the area under its curve.

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> push = Record("step", 0.002, np.full(1000, 1.5), np.zeros(1000))
    >>> found = time_histories(curve, push, np.zeros(1), np.ones(1), rule="bilinear", damping=0, pinching=Pinching())
    >>> found.peak.round(3).tolist(), found.energy.round(3).tolist()
    ([0.04], [0.04])
    """
    period, corners = curves.period, curves.displacement.shape[1]
    pair = np.ascontiguousarray(curves.displacement), np.ascontiguousarray(curves.force)
    steps = _parts(period, record.dt, refinement, beta is not None and refinement == 1)
    kinds, recalled, remembered = steps * (len(QUIET) + 1), np.empty((0, 0)), np.empty((0, 0))
    if after:
        assert after.memory is not None
        recalled = after.memory
    if to_rest:
        remembered = np.empty((len(curves), _ROWS - _PEAK + CORNERS + PER_CORNER * corners))
    turn = azimuth - record.strong_azimuth
    angle = np.radians(turn - 360 * np.rint(turn / 360)).astype(precision)
    felt = np.array([np.cos(angle), np.sin(angle)]) * scale.astype(float)
    watch, guess, left = np.empty((0, _WATCHED)), np.zeros(len(curves), np.uint16), (np.zeros((0, 0)),) * 2
    if watched := beta is not None and damping >= LEAST_DAMPING:
        rest = remainder(record, damping)
        left, kinds = (rest.acceleration, rest.energy), kinds + sum(period > longest for longest in QUIET)
        watch, guess = _watch(pair, curves.yield_force, felt, rest.row(period), float(beta or 0), left, rest.peaks)
        if to_rest:
            watch = watch[:0]
        elif after:  # what this shock adds to a damaged one is wanted, however small beside its index
            watch[after.peak > curves.displacement[:, 0], _ALLOWANCE] = 0.0

    step_all, results = _stepper(rule, corners if corners <= 4 else 0), np.empty((4, len(curves)))
    tables = [empty_blocks(_TOGETHER // WIDTH, rows, precision) for rows in (_ROWS, CORNERS + PER_CORNER * corners)]
    # The latest first, so that a group's last lanes can be dropped while its first go on.
    order = np.argsort(~guess, kind="stable")
    kinds = kinds[order]
    for kind in np.flatnonzero(np.bincount(kinds)):
        parts, band = divmod(int(kind), len(QUIET) + 1)
        ground = ground_steps(
            ending_still(_principal(record)) if to_rest else _principal(record), parts, np.dtype(precision)
        )
        constants = SPAN * record.dt / parts, float(damping), hysteresis.shape_of(pinching)
        start, stride = (int(rest.openings[band]) * parts // SPAN if watched else 0), STRIDE * parts // SPAN
        members, found = order[kinds == kind], (results, recalled, remembered)
        step_all(members, pair, felt, constants, ground, start, stride, watch, left, *tables, *found)
    if to_rest:
        # With time counted in each one's own periods, they all take the same steps.
        old, new, (force, increment) = (
            SPAN * record.dt / steps,
            period / STEPS_PER_PERIOD,
            remembered.T[_FORCE - _PEAK :][:2],
        )
        increment[:] = new * (increment / old + curves.stiffness * force * (new - old) / 2)  # the same velocity
        pair = pair[0], pair[1] / curves.stiffness[:, None]
        constants = 2 * np.pi / STEPS_PER_PERIOD, float(damping), hysteresis.shape_of(pinching)
        still = np.zeros((2, STEPS_PER_PERIOD * pause_periods(damping)), precision)
        found = results, remembered, remembered
        step_all(order, pair, felt, constants, still, 0, still.shape[1], watch, left, *tables, *found)
        increment[:] = 0.0
    peak, work, displacement, force = results
    energy = np.maximum(work, 0.0) * curves.stiffness / 2
    return Response(peak, energy, displacement, force * curves.stiffness, remembered if to_rest else None)
