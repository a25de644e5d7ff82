"""A masonry infill as its pair of diagonal struts: one pinched spring, of horizontal force against displacement."""

import numpy as np

from quakeward.capacity.typology import Pinching
from quakeward.frames.solver.arrays import PINCHED
from quakeward.frames.structure.layout import Layout
from quakeward.frames.structure.spring_groups import Springs
from quakeward.units import Floats

_CRACKING, _RESIDUAL, _COLLAPSE = 0.6, 0.1, 5.0  # shares of the peak force; and of the displacement at the peak


def infill_springs(layout: Layout, column_rigidity: Floats) -> Springs:
    """The backbone of each infill, as a horizontal force in N against the storey's displacement in m.

    The strut is w = 0.175·(λ·H)^−0.4·d wide, where λ = (Em·t·sin 2θ / (4·EI·h))^¼. H is the storey's height. h, L, d, t
    and θ are the wall's clear height, length and diagonal, its thickness and the diagonal's slope. Em is its modulus.

    The peak is V = R·min(w·t·fm·cos θ, τ·t·L), the lesser of crushing and diagonal cracking, where fm and τ are the
    masonry's strengths in compression and shear. The secant to it is K = R·Em·w·t·cos²θ / d. Openings that take the
    share a of the wall give R = 1 − 1.6·a + 0.6·a². The wall cracks at 0.6·V on twice that stiffness, and keeps 0.1·V
    from five times the peak's displacement.

    It holds for a wall in contact with its frame, loaded in its plane. The wall does not shear the columns.

    Parameters
    ----------
    layout : Layout
        With at least one infill.
    column_rigidity : array
        EI of the columns beside each infill, N·m².

    References
    ----------
    Mainstone's width (FEMA 356) and Al-Chaar's factor, as recalled: see docs/explanation/frames.md.

    Examples
    --------
    A wall 200 mm thick and 4 m long between its columns cracks diagonally, at τ·t·L = 160 kN.

    >>> from quakeward.frames.structure.frame_file import Frame
    >>> portal = Frame(
    ...     storeys=[3], bays=[4.3], columns="a", beams="a", loads={"beams": 20}, concrete={"fc": 25, "fy": 400},
    ...     section={"a": {"width": 300, "depth": 300, "bars": "8x16", "stirrups": "8@100"}},
    ...     infills={"thickness": 200, "strength": 4, "shear_strength": 0.2},
    ... )
    >>> round(infill_springs(Layout(portal), np.array([1e7])).force.max() / 1000)
    160
    """
    rows = []
    for infill in layout.infills:
        beam, rule = infill.beam, infill.rule
        columns = [layout.columns[beam.storey, post] for post in (beam.start, beam.end)]
        clear = beam.length - sum(column.depth(beam.axis or 0) for column in columns) / 2
        shear = rule.shear_strength or 0.2 * np.sqrt(rule.strength)
        stresses = 1e6 * np.array([rule.strength, rule.modulus or 550 * rule.strength, shear])
        storey = columns[0].length
        rows.append(
            (storey, max(storey - beam.depth(0), 0.2), max(clear, 0.2), rule.thickness / 1000, rule.openings, *stresses)
        )
    storey, height, length, thickness, openings, strength, modulus, shear_strength = np.array(rows).T
    diagonal, angle = np.hypot(height, length), np.arctan2(height, length)
    relative = (modulus * thickness * np.sin(2 * angle) / (4 * column_rigidity * height)) ** 0.25
    strut = 0.175 * (relative * storey) ** -0.4 * diagonal * thickness
    solid = 1 - 1.6 * openings + 0.6 * openings**2
    peak = solid * np.minimum(strut * strength * np.cos(angle), shear_strength * thickness * length)
    reach = peak / (solid * modulus * strut * np.cos(angle) ** 2 / diagonal)
    corners = [(_CRACKING * reach / 2, _CRACKING * peak), (reach, peak), (_COLLAPSE * reach, _RESIDUAL * peak)]
    return Springs.of(PINCHED, [*corners], _COLLAPSE * reach, Pinching(0.8, 0.2, 0.3))
