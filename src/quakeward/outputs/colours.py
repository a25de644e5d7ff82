"""Colours. In every ramp each step is clearly darker than the last, so the order survives any colour blindness."""

from dataclasses import dataclass

import numpy as np

from quakeward.units import Floats, Integers

_RAMPS = {
    "damage": ("f5efc8", "f8c45a", "ea7a35", "b52a4c", "3b0f4f"),
    "doubt": ("f2f0f7", "bcbddc", "807dba", "3f1d7d"),
    "shaking": ("edf6c8", "8fd0b9", "2f9bbd", "1d3a8a"),
}
CATEGORY_COLOURS = ("#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#b34700", "#e6d82e", "#332288")
"""After Okabe and Ito's, for colour-blind readers."""
AZIMUTH_COLOURS = ("#1d3a8a", "#3f9fd0", "#bfe3d4", "#f3d24a", "#e0762c", "#8c2d62")
"""A cycle, for 0° to 150°: dark along north, light across it."""
CHANGE_COLOURS = ("#14508c", "#4f97c8", "#b3d4e8", "#f7f7f2", "#f8c9a0", "#e0762c", "#96251f")
"""From much better to much worse."""
BENEFIT_COLOURS = ("#7f3b08", "#b35806", "#e08214", "#fbc888", "#4f97c8", "#14508c")
"""Of a benefit-cost ratio. It turns blue at 1."""
LEFT_BLANK = "#ffffff"
"""Of an assessed building that lacks the figure shown."""
FUNDING_COLOURS = (LEFT_BLANK, "#fbc888", "#14508c")
"""With no retrofit, not funded, and funded."""
OTHER_COLOUR = "#8d7b68"
NOT_ASSESSED, SOURCE, BOUNDARY = "#a9b1b8", "#1d5c96", "#8a919b"
"""Of buildings without a result; of stations and the rupture; of districts."""

STREET, STREET_NAME = "#c3c8ce", "#3d4650"
# From weak events to strong: the chance up to which a set of classes serves, its breaks, and its share of the ramp.
_CHANCE_SETS = (
    (0.05, (0.005, 0.01, 0.02), 0.27),
    (0.2, (0.01, 0.02, 0.05, 0.1), 0.5),
    (0.5, (0.02, 0.05, 0.1, 0.2, 0.35), 0.75),
    (np.inf, (0.05, 0.1, 0.2, 0.35, 0.5, 0.75), 1.0),
)
CHANCE_BREAKS = tuple(sorted({limit for _, breaks, _ in _CHANCE_SETS for limit in breaks}))
"""Those of all the sets. The chances up to which the sets serve are among them."""
_SERVED = 0.95  # of the buildings expected to be damaged
CHANCE_DECIMALS = 9
"""Chances are classed at this precision, so that a sum which should lie on a break does."""


def channels(colour: str) -> bytes:
    """The red, green and blue of "#rrggbb"."""
    return bytes.fromhex(colour.removeprefix("#"))


def edge_colour(fill: str) -> str:
    """A darker shade, which keeps the palest buildings in sight."""
    return "#" + bytes(round(0.7 * channel) for channel in channels(fill)).hex()


def ramp(name: str, count: int, end: float = 1.0) -> list[str]:
    """Evenly spaced colours from the lightest of a ramp to that share of its length."""
    stops = np.array([list(channels(colour)) for colour in _RAMPS[name]])
    levels = [np.interp(np.linspace(0, end, count), np.linspace(0, 1, len(stops)), one).round() for one in stops.T]
    return ["#" + bytes(map(int, colour)).hex() for colour in zip(*levels, strict=True)]


def state_colours(count: int) -> list[str]:
    """From least to most damaged. A coarse scale leaves out the darkest, which reads as collapse."""
    return ramp("damage", count, 1.0 if count >= len(_RAMPS["damage"]) else 0.75)


@dataclass(frozen=True)
class ChanceClasses:
    """Classes of a chance, from the lowest. Each break, a fraction, is the least chance of the next class."""

    breaks: tuple[float, ...]
    colours: list[str]

    def of(self, chances: Floats) -> Integers:
        """The class of each chance; -1 for NaN."""
        found = np.searchsorted(self.breaks, chances.round(CHANCE_DECIMALS), side="right")
        return np.where(np.isnan(chances), -1, found)


def chance_classes(chances: Floats, count: Floats) -> ChanceClasses:
    """The classes in which every map shows these chances, for rows that each stand for `count` buildings.

    They are the finest of four fixed sets that serves 95% of the buildings expected to be damaged, so a ruined
    town is not lost in a quiet region. A finer set stops at a paler colour, so a weak event never looks like ruin.
    """
    expected = np.nan_to_num(chances * count)
    breaks, darkest = next(
        (breaks, darkest)
        for limit, breaks, darkest in _CHANCE_SETS
        if expected[chances.round(CHANCE_DECIMALS) < limit].sum() >= _SERVED * expected.sum()
    )
    return ChanceClasses(breaks, ramp("damage", len(breaks) + 1, darkest))


def pooled(chances: Floats, count: Floats) -> Floats:
    """Rows of a mean chance and its buildings, which fall into any classes just as the rows given do.

    There are a dozen at most, so those of all a town's pieces can be held. NaN stays for the buildings not assessed.
    """
    pool = ChanceClasses(CHANCE_BREAKS, []).of(chances) + 1
    used, first = np.unique(pool, return_index=True)
    buildings, expected = (np.bincount(pool, np.nan_to_num(values))[used] for values in (count, count * chances))
    mean = np.divide(expected, buildings, out=chances[first], where=(buildings > 0) & (used > 0))
    return np.column_stack([mean, buildings])
