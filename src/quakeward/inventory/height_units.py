"""Whether heights that state no unit are in metres or in feet."""

import pyproj

from quakeward import town
from quakeward.files.values import number
from quakeward.inventory import attributes
from quakeward.inventory.column_roles import column_option, parsed
from quakeward.inventory.column_units import height_unit
from quakeward.inventory.parsed_columns import Cells
from quakeward.messages import Message

_TALLEST_STOREY = 7.0
"""m. A town's typical storey is lower than this in metres, and higher in feet."""
_FEWEST_TO_COMPARE = 3


def metres_in_height(cells: Cells, crs: pyproj.CRS | None, in_usa: bool) -> tuple[float, Message | None]:
    """The metres in a bare number of the column of heights, and a warning if that is a guess that may well be wrong."""
    if (source := cells.sources.get("height")) is None:
        return 1.0, None
    stated = height_unit(source)
    bare = parsed(cells.texts("height"), number)
    if (stated and not source.unit.endswith("?")) or not town.has("heights", bare > 0):
        return stated or 1.0, None

    def doubt(code: str, other_unit: str) -> Message:
        return Message(code, column=source.column, option=column_option("height", f"{source.column} ({other_unit})"))

    per_storey = bare / parsed(cells.texts("storeys"), attributes.storeys)
    if town.count("heights_with_storeys", per_storey > 0) >= _FEWEST_TO_COMPARE:
        in_feet = town.median_above("storey_heights", per_storey[per_storey > 0], _TALLEST_STOREY)
        return (attributes.FOOT, doubt("heights_in_feet_by_storeys", "m")) if in_feet else (1.0, None)
    if stated == attributes.FOOT:
        return stated, doubt("heights_in_feet_by_layout", "m")
    if crs is not None and any(
        abs(axis.unit_conversion_factor - attributes.FOOT) < 1e-4 for axis in crs.axis_info[-1:]
    ):
        return attributes.FOOT, doubt("heights_in_feet_by_crs", "m")
    return 1.0, doubt("heights_in_metres", "ft") if in_usa else None
