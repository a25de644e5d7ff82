"""How every output rounds an estimate: the console, the maps and the report."""

from collections.abc import Callable
from math import floor, inf, log10

DIGITS = 2


def _nearest(value: float) -> int:
    return floor(value + 0.5)


def rounded(value: float, most: float = inf, towards: Callable[[float], float] = _nearest) -> float:
    """To two significant digits, never finer than a whole number, and never above `most`.

    `towards` is `floor` and `ceil` for the ends of an interval, so that it never narrows.

    Examples
    --------
    >>> rounded(1092.4), rounded(7650.2, most=7651)
    (1100.0, 7651.0)
    """
    unit = 10 ** max(floor(log10(max(value, 1))) + 1 - DIGITS, 0)
    return float(min(towards(round(value / unit, 9)) * unit, most))


def decimals(value: float) -> int:
    """How many of them give a figure its two significant digits. None for 0, nor from 10 up.

    Examples
    --------
    >>> decimals(0.00042), decimals(3.14), decimals(9.99), decimals(0)
    (5, 1, 0, 0)
    """
    return max(DIGITS - 1 - floor(log10(float(f"{value:.{DIGITS}g}"))), 0) if 0 < value < inf else 0
