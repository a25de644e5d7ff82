"""Measuring plans that are already drawn in metres east and north: direction, extent and shape."""

from dataclasses import dataclass, replace

import numpy as np

from quakeward.inventory.plan_shapes import Rings, shapes_of
from quakeward.units import Floats, Integers, Texts

LEAST_AGREEMENT = 0.15
"""Walls that agree less than this on a direction (1 for a rectangle, 0 for a circle) give no azimuth."""


@dataclass(frozen=True)
class Plans:
    azimuth: Floats
    """Of the long axis, degrees clockwise from north in [0, 180); NaN where the walls give none."""
    length: Floats
    width: Floats
    """Extents along the long and the short axis, m."""
    shape: Texts


def _wall_direction(rings: Rings) -> tuple[Floats, Floats]:
    """The length-weighted mean of the edges' azimuths modulo 90°, in radians, and how well they agree on it."""
    ring, owner = rings.ring, rings.owner
    east, north = np.diff(rings.points, axis=0).T
    length = np.hypot(east, north) * (np.diff(ring) == 0)
    # Four times the angle makes perpendicular walls agree.
    quadrupled, edge_owner = 4 * np.arctan2(east, north), owner[ring[:-1]]
    sine, cosine, total = (
        np.bincount(edge_owner, weight) for weight in (length * np.sin(quadrupled), length * np.cos(quadrupled), length)
    )
    return np.arctan2(sine, cosine) / 4, np.hypot(sine, cosine) / total


def azimuth_counts(azimuth: Floats, step: int) -> Integers:
    """How many of the known azimuths lie nearest to 0, `step`, 2·`step`… degrees, up to 180."""
    return np.bincount((azimuth[~np.isnan(azimuth)] / step + 0.5).astype(int) % (180 // step), minlength=180 // step)


def measure_plans(polygons: Texts) -> Plans:
    r"""Measure the azimuth of each plan's long axis, its extents and its shape.

    The walls' direction is the mean of the edges' azimuths :math:`\theta_i`, weighted by their lengths :math:`l_i`.
    The angle is taken four times, so that walls at right angles agree:

    .. math:: \theta = \tfrac14 \operatorname{atan2}\left(\sum l_i \sin 4\theta_i, \sum l_i \cos 4\theta_i\right)

    The long axis is whichever of :math:`\theta` and :math:`\theta + 90°` the plan extends further along. The aspect
    is that extent over the other.

    Parameters
    ----------
    polygons : array of shapely.Polygon
        Each with an area, in its own frame: x to the east and y to true north, in m.

    Returns
    -------
    Plans
        The azimuth in degrees clockwise from north, in [0, 180); the length and the width in m; and the shape:
        "rectangle", "L", "U" or "other".

    Notes
    -----
    This holds for plans whose walls mostly meet at right angles. Where they agree on no direction, as in a circle,
    the azimuth is NaN. A square takes the axis nearer to north.

    Examples
    --------
    >>> import shapely.affinity
    >>> block = shapely.affinity.rotate(shapely.box(0, 0, 10, 20), -30)
    >>> plans = measure_plans(np.array([block, shapely.Point(0, 0).buffer(5)]))
    >>> plans.azimuth.round(1).tolist(), (plans.length / plans.width).round(1).tolist(), plans.shape.tolist()
    ([30.0, nan], [2.0, 1.0], ['rectangle', 'other'])
    """
    rings = Rings.of(polygons)
    direction, agreement = _wall_direction(rings)
    directed = agreement >= LEAST_AGREEMENT
    points, owner = rings.points, rings.owner[rings.ring]
    sine, cosine = np.sin(direction)[owner], np.cos(direction)[owner]
    turned = np.column_stack([points[:, 0] * cosine - points[:, 1] * sine, points[:, 0] * sine + points[:, 1] * cosine])
    # To the millimetre, so that the rounding of one CRS or another cannot change a class.
    upright = replace(rings, points=turned.round(3))
    first = np.searchsorted(owner, np.arange(len(polygons)))
    across, along = (np.maximum.reduceat(turned, first) - np.minimum.reduceat(turned, first)).T
    # Of a square's axes, the one nearer to north, whatever the rounding of its CRS.
    azimuth = (np.degrees(direction) + np.where(along >= across - 0.001, 0, 90)).round(7) % 180
    return Plans(
        azimuth=np.where(directed, azimuth, np.nan),
        length=np.maximum(along, across),
        width=np.minimum(along, across),
        shape=np.where(directed, shapes_of(upright), "other"),
    )
