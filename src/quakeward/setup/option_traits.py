"""What an option says of itself, beside its type and its default. The options themselves are in `options.py`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from pathlib import Path
from typing import Literal


class Group(Enum):
    """The headings of `--help` and of docs/reference/options.md, in their order."""

    BUILDINGS = "Buildings"
    SHAKING = "Shaking"
    RISK = "Risk over time"
    METHOD = "Method"
    LOSSES = "Districts and losses"
    OUTPUT = "Results"
    MACHINES = "Machines"


@dataclass(frozen=True)
class Option:
    """An option's help and traits. Every list of options in the program is derived from these."""

    group: Group
    metavar: str
    """What stands for its value in `--help`; empty for a switch."""
    help: str
    _: KW_ONLY
    default: str = ""
    """The default in words, where the field's own value does not tell it."""
    page: str = ""
    """The page of the manual that explains it, by its short name."""
    also: tuple[str, ...] = ()
    """The commands that have its flag, besides those that `serves` names."""
    flag: bool = True
    """False if it has no flag on any command."""
    negatable: bool = False
    """Whether the switch has a `--no-` form, to override a scenario file."""
    names_file: Callable[[str, Path], bool] | None = None
    """For an option that takes a name or a path: whether this text, in a scenario file in this folder, is a path.

    Paths are taken from the scenario file's folder. A value of the type `Path` always is one.
    """
    analysed: bool = True
    """False if the analysis of buildings never reads it.

    A change to it then loses a checkpoint only through what it leads to, such as a building's typologies.
    """
    source: bool = False
    """Whether it gives the strength of the shaking at every site. A run takes only one such."""
    needs: str = ""
    """The option without which it would do nothing."""
    in_fit: Literal["used", "ignored", "warned", "refused"] = "used"
    """What `fit` does with it in a scenario file. "warned" is ignored too, but would have changed the damage."""
    one_earthquake: bool = False
    """Whether it is about one earthquake, and so of no use to `risk`. All shaking is, unless `also` names `risk`."""

    def serves(self, command: str) -> bool:
        """Whether that command uses it."""
        if command == "run":
            return self.group is not Group.RISK
        usual = command == "risk" and self.group is not Group.SHAKING and not self.one_earthquake
        return usual or command in self.also
