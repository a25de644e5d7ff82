"""The damage of a frame's state: Park–Ang from springs to members, storeys and the building; and mechanisms."""

from dataclasses import dataclass

import numpy as np

from quakeward.capacity.curves import Curves
from quakeward.damage.indices import energy_weighted, park_ang
from quakeward.frames.solver.arrays import LUMPED_DAMAGE, State
from quakeward.frames.structure.kinematics import Kinematics
from quakeward.frames.structure.model import FrameModel
from quakeward.frames.structure.parts import parts_of
from quakeward.response.lumped_damage import LOGARITHM
from quakeward.units import Floats, Integers

FORMS = ("park_ang", "from_yield")
"""The two forms of Park–Ang, in the order of the first axis of every index here."""
MECHANISMS = ("soft_storey", "global", "any_mechanism")


@dataclass(frozen=True)
class Damage:
    springs: Floats
    parts: Floats
    storeys: Floats
    building: Floats
    energy: Floats
    """Hysteretic, of each part, J."""
    governing: Integers
    """Each part's most damaged spring."""
    peak: Floats
    """Each spring's deformation, with its sign, on the side where it came nearer to failure."""
    hinges: Floats
    """Each spring's damage d with lumped damage mechanics, and otherwise its Park–Ang index up to 1."""


def damage_of(model: FrameModel, state: State) -> Damage:
    """Park–Ang's index of every spring, member and storey, and of the building, in both forms.

    A spring's index is DI = θm/θu + β·Eh/(My·θu), and 0 until it yields. θm is its peak deformation on the side that
    came nearer to failure, and θy, θu and My are that side's yield and ultimate deformations and its strength: rad and
    N·m for a hinge in bending. Eh is its hysteretic energy in J, and β the weight for its material. The form from yield
    has (θm − θy)/(θu − θy) as its first term. A hinge that bends both ways adds the energy terms of both.

    A member has its worst spring's index. A storey and the building have Σ Ei·DIi / Σ Ei over their damaged members,
    where Ei is a member's hysteretic energy. Infills are left out of those means.

    No index is capped, and 1 stands for failure. Strengths are those under gravity, so the index does not see a change
    of axial load, or a failure of joints, laps or foundations.

    Parameters
    ----------
    model : FrameModel
    state : State
        As a push or a time history left it.

    Returns
    -------
    Damage
        The first axis of each index is the form, in the order of `FORMS`.

    References
    ----------
    Park and Ang (1985), as recalled: see docs/explanation/frames.md.

    Examples
    --------
    Gravity alone does no damage.

    >>> from pathlib import Path
    >>> from quakeward.frames.structure.model import read_model
    >>> model = read_model(Path("data/frames/steel-3-storey.toml"))
    >>> damage_of(model, model.rest).building.tolist()
    [0.0, 0.0]
    """
    parts, springs, at = parts_of(model.kinematics), state.springs, np.arange(len(state.springs))
    peaks = np.column_stack([springs["peak_up"], springs["peak_down"]])
    yielded = peaks > model.by_spring("yield")
    side = (peaks / model.by_spring("ultimate") + yielded).argmax(axis=1)
    peak, yielding, strength, ultimate = (
        values[at, side] for values in (peaks, *map(model.by_spring, ("yield", "strength", "ultimate")))
    )
    stored = springs["carried"] ** 2 / (2 * springs["share"] * springs["stiffness"])
    energy = np.maximum(springs["work"] - stored, 0.0) * springs["inelastic"]
    # A hinge that bends both ways is worn by the energy of both, each against its own capacity.
    wear = energy / (strength * ultimate)
    wear = (wear + wear[parts.partner] * (parts.partner != at)) * strength * ultimate
    wear *= np.where(parts.steel[parts.owner], model.beta(steel=True), model.beta(steel=False))
    curves = Curves(np.column_stack([yielding, ultimate]), np.column_stack([strength, strength]))
    index = np.array([park_ang(curves, peak, wear, 1.0, from_yield=form == "from_yield") for form in FORMS])

    order = np.lexsort((peak / ultimate, index[0], parts.owner))
    governing = order[np.searchsorted(parts.owner[order], np.arange(len(parts.names)), side="right") - 1]
    by_part, part_energy = np.zeros((len(FORMS), len(parts.names))), np.bincount(parts.owner, energy).astype(float)
    for form, values in enumerate(index):
        np.maximum.at(by_part[form], parts.owner, values)
    inside = (parts.storeys[:, None] == np.array(model.layout.storeys)) & parts.structural[:, None]
    storeys = np.array([energy_weighted(values[:, None] * inside, part_energy[:, None]) for values in by_part])
    building = np.array([energy_weighted(values * parts.structural, part_energy) for values in by_part])
    cracked = -np.expm1(-state.memory[:, LOGARITHM : LOGARITHM + 2].max(axis=1))
    hinges = np.where(springs["rule"] == LUMPED_DAMAGE, cracked, np.minimum(index[0], 1.0))
    return Damage(index, by_part, storeys, building, part_energy, governing, peak * (1 - 2 * side), hinges)


def mechanisms(kinematics: Kinematics, hinges: Floats) -> Floats:
    """The demand on each of `MECHANISMS`: the least damage among the hinges that it needs, in its worst place.

    A soft storey needs both ends of its columns. The global mechanism needs the column bases and every beam, though at
    the roof the column tops may serve. The last is a sway over any run of storeys, and so includes the other two.
    """
    layout, found = kinematics.layout, np.zeros(len(MECHANISMS))
    axes, storeys, columns = np.array(
        [(one.axis, one.member.storey, one.member.is_column) for one in kinematics.planes]
    ).T
    ends = hinges[: 3 * len(axes)].reshape(-1, 3)[:, :2]
    for axis in layout.axes:
        least = np.ones((2, len(layout.heights), 2))
        np.minimum.at(least, (columns[axes == axis], storeys[axes == axis] - 1), ends[axes == axis])
        beams, (bottoms, tops) = least[0].min(axis=1), least[1].T
        if layout.frame.base == "pinned":
            bottoms[0] = 1.0
        soft = np.minimum(bottoms, tops).max()
        tops[-1] = max(tops[-1], beams[-1])
        sways = {
            (low, high): min(bottoms[low], tops[high], *beams[low:high])
            for high in range(len(tops))
            for low in range(high + 1)
        }
        whole = sways[0, len(tops) - 1] if len(tops) > 1 else min(bottoms[0], beams[0])
        found = np.maximum(found, [soft, whole, max(sways.values())])
    return found
