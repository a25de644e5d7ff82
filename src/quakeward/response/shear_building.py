"""Nonlinear time histories of shear buildings, a vector of them at a time.

The scheme is explicit central differences in displacement increments. Damping is Rayleigh's, on the
initial stiffness; to stay explicit, its stiffness part extrapolates the velocity from the last two steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.capacity.storey_distribution import Elevation
from quakeward.capacity.typology import Hysteresis, Pinching
from quakeward.compiled import kernel
from quakeward.motion.record import Record
from quakeward.response import hysteresis
from quakeward.response.hysteresis import Table
from quakeward.response.lane_tables import SPAN, ending_still, ground_steps, in_blocks, pause_periods, rules_digest
from quakeward.response.lanes import WIDTH, greater, load, magnitude, multiply_add, store
from quakeward.units import Floats, Integers

STEPS_PER_PERIOD = (40, 24)
"""The record's step is divided until the first and the second period hold at least so many."""
_STABLE_SHARE = 0.8  # of the longest step that is stable in the highest mode
_INTERLEAVED = 6  # storeys, of one block of lanes or more, that take each step in turn

# Rows of a storey's table. Forces are lengths, as in `hysteresis`; _WORK is twice the energy.
_DECAY, _NORTH, _EAST, _VISCOUS, _STIFFNESS = range(5)  # the scheme
_PEAK, _WORK, _ROOF_PEAK, _DRIFT, _FORCE, _INCREMENT, _FLOOR_INCREMENT, _SHEAR, _ROWS = range(5, 14)  # the state


@dataclass(frozen=True)
class StoreyResponse:
    """One row a storey, from the ground up, and one column a building."""

    peak: Floats
    """Largest absolute drift, m."""
    energy: Floats
    """Hysteretic energy for each unit of the whole building's mass, m²/s²."""
    roof: Floats
    """Largest absolute displacement of each building's roof, m."""
    memory: tuple[Floats, Floats] | None = None
    """If they were brought to rest: the tables of storeys and of springs, which they carry into another shock."""


@cache
def _stepper(name: Hysteresis, unrolled: int) -> Callable[[Table, Table, int, int, Table], None]:
    """The kernel for one rule, with its loop over corners unrolled for that many (0 for any number)."""
    digest, is_kinematic, is_pinched = rules_digest(), name == "bilinear", name == "pinched"

    def step_all(tables: Table, springs: Table, storeys: int, corners: int, ground: Table) -> None:
        if digest < 0:
            return
        count, together = unrolled or corners, storeys * -(-_INTERLEAVED // storeys)
        for first in range(0, len(tables), together):
            for sample in range(ground.shape[1]):
                north, east = ground[0, sample], ground[1, sample]
                for base in range(first, min(first + together, len(tables)), storeys):
                    common = tables[base]
                    push = multiply_add(load(common, _EAST), east, load(common, _NORTH) * north)
                    below = roof = nothing = push * 0.0
                    for at in range(base, base + storeys):
                        table, spring = tables[at], springs[at]
                        above = load(tables[at + 1], _SHEAR) if at + 1 < base + storeys else nothing
                        floor = multiply_add(load(common, _DECAY), load(table, _FLOOR_INCREMENT), push)
                        floor = floor + (above - load(table, _SHEAR))
                        increment, before = floor - below, load(table, _FORCE)
                        drift, below = load(table, _DRIFT) + increment, floor
                        roof = roof + drift
                        if is_kinematic:
                            force = hysteresis.kinematic(spring, count, drift, increment, before)
                        elif is_pinched:
                            force = hysteresis.pinched(spring, count, drift, increment, before)
                        else:
                            force = hysteresis.peak_oriented(spring, count, drift, increment, before)
                        velocity = increment * 3.0 - load(table, _INCREMENT)  # times two steps
                        shear = load(table, _STIFFNESS) * multiply_add(load(common, _VISCOUS), velocity, force)
                        store(table, _SHEAR, shear)
                        store(table, _INCREMENT, increment)
                        store(table, _FLOOR_INCREMENT, floor)
                        store(table, _DRIFT, drift)
                        store(table, _FORCE, force)
                        store(table, _PEAK, greater(load(table, _PEAK), magnitude(drift)))
                        slip = (before + increment) - force
                        store(table, _WORK, multiply_add(before + force, slip, load(table, _WORK)))
                    store(common, _ROOF_PEAK, greater(load(common, _ROOF_PEAK), magnitude(roof)))

    return kernel(step_all)


def _rayleigh(frequencies: Floats, damping: float) -> tuple[Floats, Floats]:
    """Factors on mass (1/s) and stiffness (s) that give `damping` in the first two modes, from rows of rad/s."""
    if len(frequencies) == 1:  # as the oscillator
        return 2 * damping * frequencies[0], np.zeros_like(frequencies[0])
    on_stiffness = 2 * damping / (frequencies[0] + frequencies[1])
    return on_stiffness * frequencies[0] * frequencies[1], on_stiffness


def _least_rate(frequencies: Floats, on_stiffness: Floats) -> Floats:
    """Steps a second that are stable and accurate."""
    lagged = on_stiffness * frequencies[-1]
    rates = [frequencies[-1] / (2 * _STABLE_SHARE * (np.sqrt(1 + lagged**2) - lagged))]
    rates += [steps * mode / (2 * np.pi) for steps, mode in zip(STEPS_PER_PERIOD, frequencies, strict=False)]
    return np.asarray(np.max(rates, axis=0))


def _substeps(frequencies: Floats, on_stiffness: Floats, dt: float) -> Integers:
    """Steps for each sample of the record."""
    least = np.ceil(_least_rate(frequencies, on_stiffness) * dt - 1e-6).clip(1)
    # Only equal steps share a vector, so a tall building's samples are rounded up to 12, 16, 24, 32, 48...
    unit = np.where(least > 8, 2 ** (np.floor(np.log2(least)) - 1), 1)
    return np.asarray((np.ceil(least / unit) * unit).astype(int))


def _by_storey(columns: Floats) -> Table:
    """From (storeys, rows, buildings) to the kernel's blocks."""
    return in_blocks(columns.reshape(-1, columns.shape[2]), np.float32).reshape(-1, columns.shape[1], WIDTH)


def _by_building(blocks: Table, storeys: int, buildings: int) -> Table:
    """The reverse of `_by_storey`."""
    rows = blocks.shape[1]
    return blocks.reshape(-1, storeys, rows, WIDTH).transpose(1, 2, 0, 3).reshape(storeys, rows, -1)[..., :buildings]


def storey_histories(
    curves: Curves,
    elevation: Elevation,
    record: Record,
    azimuth: Floats,
    scale: Floats,
    *,
    rule: Hysteresis,
    damping: float,
    pinching: Pinching,
    refinement: int = 1,
    after: StoreyResponse | None = None,
    to_rest: bool = False,
) -> StoreyResponse:
    """The peak drift and hysteretic energy of each storey of shear buildings under a whole record.

    Each starts at rest and obeys M·u'' + C·u' + F(u) = −M·s·a. Here u holds the floors' displacements, M their equal
    masses, F the forces of the storeys' springs, s is the scale, and a the ground's acceleration along the azimuth.
    C is Rayleigh's damping on the initial stiffness. The floors are rigid and only slide, so there is no torsion,
    overturning or P-Δ. A building's result does not depend on the others. docs/explanation/method.md gives the method,
    which is ours.

    Parameters
    ----------
    curves : Curves
        The capacity curve of each building.
    elevation : Elevation
        Spreads each curve over the storeys.
    record : Record
    azimuth : array
        The direction of each, in degrees clockwise from north.
    scale : array
        The factor on the record for each.
    rule : str
        The hysteresis: "bilinear", "peak-oriented" or "pinched".
    damping : float
        The share of critical in the first two modes.
    pinching : Pinching
        Read only by the pinched rule.
    refinement : int
        Divides the chosen step, to check convergence.
    after : StoreyResponse, optional
        That of the same buildings to an earlier shock, run with `to_rest`. Each storey starts with its residual drift,
        largest excursions and energy, and the peaks and energies returned are those of both shocks.
    to_rest : bool
        Add a pause to the record, so that another shock can follow.

    Returns
    -------
    StoreyResponse

    Examples
    --------
    Under a slow push of 1 m/s², the ground storey carries the whole mass and the upper one half of it. Their
    stiffnesses are 150 and 100 for each unit of that mass, 1/s².

    >>> curve = Curves.single([0.02, 0.10], [2.0, 2.0])
    >>> push = Record("ramp", 0.02, np.linspace(0, 1, 2000), np.zeros(2000))
    >>> found = storey_histories(
    ...     curve, Elevation(2), push, np.zeros(1), np.ones(1), rule="bilinear", damping=0.05, pinching=Pinching()
    ... )
    >>> found.peak[:, 0].round(4).tolist()
    [0.0067, 0.005]
    """
    storeys, count = elevation.storey_curves(curves), elevation.storeys
    frequencies = np.outer(elevation.frequencies, np.sqrt(curves.stiffness))
    on_mass, on_stiffness = _rayleigh(frequencies, damping)
    substeps = _substeps(frequencies, on_stiffness, record.dt) * refinement
    stiffness, corners = np.array([one.stiffness for one in storeys]), curves.displacement.shape[1]
    step_all, results = _stepper(rule, corners if corners <= 4 else 0), np.empty((count, 3, len(curves)))
    if after:
        assert after.memory is not None
        tables, springs = (one.copy() for one in after.memory)
    else:
        tables = np.zeros((count, _ROWS, len(curves)))
        springs = np.array([hysteresis.springs_at_rest(one, pinching) for one in storeys])

    def set_step(step: Floats) -> Floats:
        gain = step**2 / (1 + on_mass * step / 2)
        felt = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
        tables[0, _DECAY] = (2 - on_mass * step) / (2 + on_mass * step)
        tables[0, [_NORTH, _EAST]] = -gain * scale * felt
        tables[0, _VISCOUS] = on_stiffness / (2 * step)
        tables[:, _STIFFNESS] = gain * count * stiffness
        return gain

    def shake(members: Integers, ground: Table) -> None:
        blocks = [_by_storey(one[..., members]) for one in (tables, springs)]
        step_all(blocks[0], blocks[1], count, corners, ground)
        results[..., members] = _by_building(blocks[0][:, [_PEAK, _WORK, _ROOF_PEAK]], count, len(members))
        if to_rest:
            tables[..., members] = _by_building(blocks[0], count, len(members))
            springs[..., members] = _by_building(blocks[1], count, len(members))

    step, record = record.dt / substeps, ending_still(record) if to_rest else record
    gain = set_step(step)
    for parts in np.unique(substeps):
        shake(np.flatnonzero(substeps == parts), ground_steps(record, SPAN * int(parts), np.dtype(np.float32)))
    if to_rest:
        # With time counted in each one's own periods, they all take the same steps.
        unit = 2 * np.pi * np.array(elevation.frequencies)[:, None] / elevation.frequencies[0]
        in_period = int(_substeps(unit, _rayleigh(unit, damping)[1], 1.0)[0])
        paused = 2 * np.pi / frequencies[0] / in_period
        tables[:, [_INCREMENT, _FLOOR_INCREMENT]] *= paused / step
        tables[:, _SHEAR] *= set_step(paused) / gain
        shake(np.arange(len(curves)), np.zeros((2, in_period * pause_periods(damping)), np.float32))
        tables[:, [_INCREMENT, _FLOOR_INCREMENT, _SHEAR]] = 0.0
    energy = np.maximum(results[:, 1], 0.0) * stiffness / 2
    return StoreyResponse(results[:, 0], energy, results[0, 2], (tables, springs) if to_rest else None)
