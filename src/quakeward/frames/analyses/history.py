"""One time history of a frame, and its row of results."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quakeward.frames.analyses.member_damage import FORMS, MECHANISMS, Damage, damage_of, mechanisms
from quakeward.frames.analyses.motions import Motion
from quakeward.frames.solver.arrays import State
from quakeward.frames.solver.marching import Course, Ending, Trace, follow
from quakeward.frames.structure.model import FrameModel
from quakeward.frames.structure.parts import parts_of
from quakeward.units import Floats

FINISHED, COLLAPSED, FAILED, UNSTABLE = "finished", "collapsed", "not converged", "fails under gravity"
STATUSES = {Ending.FINISHED: FINISHED, Ending.COLLAPSED: COLLAPSED, Ending.FAILED: FAILED}
RESULTS = (
    *FORMS,
    *("worst_storey", "storey_park_ang", "ground_park_ang", "drift_pct", "drift_storey", "roof_m", "joint_rotation"),
    *("energy_knm", "stiffness_ratio", "ductility", "hinge_damage", *MECHANISMS, "energy_error"),
)
"""The numbers of an analysis's row. One that gave no result has none."""


def _strain_work(model: FrameModel, state: State) -> float:
    """What the springs have taken, and what the members hold between their hinges, J."""
    springs, last = state.springs, 3 * model.structure.planes
    bending = springs["force"][:last:3] - springs["force"][1:last:3]
    return float(springs["work"].sum() + np.sum(springs["stiffness"][:last:3] * bending**2) / 2)


@dataclass(frozen=True)
class History:
    """Displacements are from the state under gravity. After a collapse, everything is as it stood at that moment."""

    model: FrameModel
    motion: Motion
    scale: float
    trace: Trace
    state: State
    damage: Damage

    @property
    def status(self) -> str:
        return STATUSES[self.trace.ending]

    @property
    def times(self) -> Floats:
        return self.motion.start + self.motion.dt * np.arange(len(self.trace.floors))

    @property
    def roof(self) -> Floats:
        """By step and axis, at the centre of mass, m."""
        floors = self.trace.floors[:, -self.model.kinematics.per_floor :][:, : len(self.model.layout.axes)]
        return np.asarray(floors - floors[0])

    @property
    def base_shear(self) -> Floats:
        """By step and axis: the floors' inertia, N."""
        return np.asarray(self.trace.forces @ self.model.kinematics.ground[: len(self.model.layout.axes)].T)

    @property
    def drifts(self) -> Floats:
        """Peak drift ratios by storey and axis, at the worse edge."""
        gauges = self.model.kinematics.drifts
        peaks = np.abs(np.einsum("sef,tf->tse", gauges, self.trace.floors - self.trace.floors[0])).max(axis=0)
        return np.asarray(peaks.reshape(len(gauges), -1, 2).max(axis=2))

    @property
    def stiffness_ratio(self) -> float:
        """Peak base shear over peak roof displacement, as a share of that of an elastic, triangular push.

        It is taken along the axis on which the roof moves most.
        """
        kinematics, roof = self.model.kinematics, np.abs(self.roof).max(axis=0)
        axis, levels = roof.argmax(), np.repeat(self.model.layout.heights.cumsum(), kinematics.per_floor)
        forces = kinematics.ground[axis] * kinematics.mass * levels
        elastic = forces.sum() / np.linalg.solve(self.model.stiffness, forces)[axis - kinematics.per_floor]
        return float(np.abs(self.base_shear[:, axis]).max() / roof[axis] / elastic) if roof[axis] else np.nan

    @property
    def energy_error(self) -> float:
        """What the ground and gravity supplied and nothing accounts for, as a share of what they supplied."""
        trace = self.trace
        taken = _strain_work(self.model, self.state) - _strain_work(self.model, self.model.rest)
        return abs(taken + trace.damped + trace.kinetic - trace.supplied) / max(abs(trace.supplied), 1e-300)

    def row(self) -> dict[str, Any]:
        """The status, and `RESULTS` unless it failed to converge. A collapse has an index of 1 or more."""
        row: dict[str, Any] = {"status": self.status, "retries": self.trace.retries}
        if self.status == FAILED:
            return row | {"stopped_s": self.times[-1]}
        damage, kinematics, drifts = self.damage, self.model.kinematics, self.drifts.max(axis=1)
        parts, storeys = parts_of(kinematics), damage.storeys[0]
        hinges = np.delete(np.arange(3 * len(kinematics.planes)), np.s_[2::3])
        values = (
            *np.maximum(damage.building, self.status == COLLAPSED),
            *(storeys.argmax() + 1 if storeys.any() else np.nan, storeys.max(), storeys[0]),
            *(
                100 * drifts.max(),
                drifts.argmax() + 1,
                np.abs(self.roof).max(),
                self.trace.peaks[kinematics.rotations].max(),
            ),
            damage.energy[parts.structural].sum() / 1000,
            self.stiffness_ratio,
            (np.abs(damage.peak) / np.where(damage.peak < 0, *self.model.by_spring("yield").T[::-1]))[hinges].max(),
            damage.hinges[parts.structural[parts.owner]].max(),
            *mechanisms(kinematics, damage.hinges),
            self.energy_error,
        )
        return (
            row
            | dict(zip(RESULTS, values, strict=True))
            | {"stopped_s": self.times[-1] if self.status == COLLAPSED else np.nan}
        )


def shake(model: FrameModel, motion: Motion, scale: float = 1.0) -> History:
    """The frame's response in time to a ground motion, from rest under gravity.

    It solves M·ü + C·u̇ + R(u) = −M·r·ag. u is the floors' displacement from the ground in m, M their mass, C
    Rayleigh's damping, R the springs' resistance with linear P-delta, ag the ground's acceleration in m/s², and r picks
    the floors' motions along it. The base is rigid. docs/explanation/frames.md gives the limits.

    Parameters
    ----------
    model : FrameModel
    motion : Motion
    scale : float
        Multiplies the motion.

    Returns
    -------
    History
        It ends early if a storey reaches the frame's `collapse_drift`, or a step does not converge. `status` says so.

    References
    ----------
    Newmark's average acceleration, with Newton's method.

    Examples
    --------
    >>> from quakeward.frames.analyses.motions import Shaker
    >>> from quakeward.motion.record import Record
    >>> from pathlib import Path
    >>> from quakeward.frames.structure.model import read_model
    >>> model = read_model(Path("data/frames/steel-3-storey.toml"))
    >>> wave = 0.5 * np.sin(np.linspace(0, 4 * np.pi, 200))
    >>> shaken = shake(model, Shaker(model, Record("pulse", 0.01, wave, 0 * wave)).along(0))
    >>> shaken.status, shaken.damage.building.tolist()
    ('finished', [0.0, 0.0])
    """
    state = model.rest.copy()
    trace = follow(model.structure, state, Course(motion.path(scale), motion.dt, model.frame.analysis.collapse_drift))
    return History(model, motion, scale, trace, state, damage_of(model, state))
