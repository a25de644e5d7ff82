"""Giving each building its typology, or mixture of them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas

from quakeward import town
from quakeward.capacity.catalogue import Catalogue
from quakeward.errors import InputError, near_matches
from quakeward.files.list_cells import alternatives
from quakeward.files.values import is_blank
from quakeward.inventory.classification.evidence import Evidence, material_class, walls_class
from quakeward.inventory.classification.mapping import LabelMapping, Mixture
from quakeward.inventory.classification.rules import RuleSet, built_in_rules
from quakeward.inventory.classification.taxonomy import match_label, with_scheme
from quakeward.inventory.guesses import INFERRED, LISTED, Guess
from quakeward.inventory.parsed_columns import Description
from quakeward.inventory.read_log import first_few
from quakeward.messages import Message, RunLog, option
from quakeward.units import Flags, Integers, Texts

_MOST_LISTED = 200
_LONGEST_CODE = 3  # letters. A label so short, such as "C", may belong to any scheme


@dataclass(frozen=True)
class Choice:
    mixture: Mixture
    guess: Guess = field(default_factory=Guess)


class Assignment(NamedTuple):
    """The town's distinct mixtures, and then one entry a row."""

    mixtures: list[Mixture]
    mixture: Integers
    """The row's place in `mixtures`."""
    consulted: Flags
    """Whether its attributes had a say."""
    guesses: Texts
    """As `Guess.text`."""
    unknown: Flags
    """Whether its label was not understood."""


@dataclass(frozen=True)
class TypologyAssigner:
    """What typologies can be found with."""

    catalogue: Catalogue
    rules: RuleSet
    mapping: LabelMapping | None = None
    fallback: str | None = None
    """The label of rows that have none."""
    by_position: bool = False
    """No region was named, so each building takes the rules of its country in place of `rules`."""

    def in_region(self, region: str) -> "TypologyAssigner":
        """With the rules of a built-in region, unless they are the ones that it has."""
        if region == self.rules.name:
            return self
        return replace(
            self, rules=town.once(f"rules of {region}", RunLog(), lambda _: built_in_rules(region, self.catalogue))
        )

    def _mixture(self, shares: Iterable[tuple[str, float]]) -> Mixture:
        return Mixture.of((self.catalogue.require(name, self.rules.name), weight) for name, weight in shares)

    def named(self, label: str) -> Mixture | None:
        """A label of the mapping, a typology, or a mixture as results write it."""
        if self.mapping and (mixture := self.mapping.get(label)):
            return mixture
        if typology := self.catalogue.get(label):
            return Mixture.of([(typology, 1.0)])
        members = [re.fullmatch(r"(.+) (\d+\.?\d*)%", member) for member in label.split(" + ")]
        shares = [(member[1], float(member[2])) for member in members if member and self.catalogue.get(member[1])]
        return self._mixture(shares) if len(shares) == len(members) and any(weight for _, weight in shares) else None

    def choose(self, label: str, evidence: Evidence) -> Choice | None:
        """The typologies of a building; None if its label is unknown."""
        if mixture := self.named(label):
            return Choice(mixture)
        if match := match_label(label, evidence, self.rules):
            rules = self.rules.name if "rules" in match.used else ""
            return Choice(self._mixture(match.shares), Guess(match.scheme, match.used, rules))
        # One plain word such as "brick" says the material. Beside a mapping, it is more likely a label left out.
        if label.isalpha() and len(label) > _LONGEST_CODE and not self.mapping and (material := material_class(label)):
            inferred = self.rules.infer(
                replace(evidence, material=material, facade=False, walls=walls_class(label) or None)
            )
            return Choice(self._mixture(inferred.shares), Guess(INFERRED, inferred.used, self.rules.name))
        if not is_blank(label):
            return self._any_of(label, evidence)
        if (
            self.fallback is not None
            and not is_blank(self.fallback)
            and (given := self.choose(self.fallback, evidence))
        ):
            return Choice(given.mixture, replace(given.guess, fallback=True))
        inferred = self.rules.infer(evidence)
        return Choice(self._mixture(inferred.shares), Guess(INFERRED, inferred.used, self.rules.name))

    def _any_of(self, label: str, evidence: Evidence) -> Choice | None:
        """The even mixture of a cell that lists labels, if all are known."""
        if (labels := alternatives(label)) == [label]:
            return None
        labels = [one for one in labels if not is_blank(one)] or [""]
        choices = [choice for one in labels if (choice := self.choose(one, evidence))]
        if len(choices) < len(labels):
            return None
        if len(set(labels)) == 1:
            return choices[0]
        used = tuple(dict.fromkeys(name for choice in choices for name in choice.guess.used))
        mixture = Mixture.of(member for choice in choices for member in choice.mixture.by_weight())
        return Choice(mixture, Guess(LISTED, used, self.rules.name if "rules" in used else ""))

    def stand_in(self, label: str) -> Choice | None:
        """For an unknown label, where the catalogue lets a run go on without its rows."""
        return Choice(Mixture.of([(typology, 1.0)])) if (typology := self.catalogue.stand_in(label)) else None

    def knows(self, label: str) -> bool:
        return not is_blank(label) and self.choose(label, Evidence()) is not None

    def hint(self, label: str) -> str:
        if self.mapping and (fault := self.mapping.fault(label)):
            return f" ({fault.removesuffix('.')})"
        if stated := [f"{scheme}-{label}" for scheme in ("EMS", "PAGER") if self.knows(f"{scheme}-{label}")]:
            return f" (if it is of such a scheme, write {' or '.join(stated)})"
        return near_matches(label, [*(self.mapping.mixtures if self.mapping else ()), *self.catalogue.names])


def _unknown_labels(counts: Counter[str], typing: TypologyAssigner, where: str) -> InputError:
    lines = [
        f"  {label!r} in {count:,} row{'s' * (count > 1)}{typing.hint(label)}"
        for label, count in counts.most_common(_MOST_LISTED)
    ] + [f"  and {len(counts) - _MOST_LISTED:,} more"] * (len(counts) > _MOST_LISTED)
    return InputError(Message("labels_unknown", where=where, lines="\n".join(lines)))


def say_unknown(labels: Texts, unknown: Flags, typing: TypologyAssigner, where: str) -> list[Message]:
    """The warning about labels that were not understood. If most were not, the town is unknown, and is refused."""
    counts = town.counts("unknown_labels", Counter(labels[unknown]))
    if not (rows := counts.total()):
        return []
    labelled = town.total("labelled", sum(count for label, count in Counter(labels).items() if not is_blank(label)))
    # One stray cell in a column that is otherwise empty is no reason to stop.
    if 2 * rows > labelled and (rows > 1 or town.total("labels", len(labels)) == 1):
        raise _unknown_labels(counts, typing, where)
    commonest = [repr(label[:80]) for label in sorted(counts, key=lambda label: (-counts[label], label))]
    return [Message("labels_passed_over", count=rows, labels=first_few(commonest))]


@lru_cache(maxsize=256)
def _texts(guess: Guess) -> tuple[str, str]:
    """The guess of a row whose storeys are its own, and of one whose storeys come from its height."""
    return guess.text, replace(guess, from_height="storeys" in guess.used).text


def assign_typologies(labels: Texts, description: Description, regions: Texts, typing: TypologyAssigner) -> Assignment:
    """Each row's typologies, from its label, the name of its region's rules and what else is known of it.

    A row whose label is unknown counts as having none.
    """
    if typing.fallback is not None and not typing.knows(typing.fallback):
        typing.catalogue.require(typing.fallback, option("typology"))
    label_codes, names = pandas.factorize(labels)
    names = np.array(names, dtype=object)
    unnamed = np.array([not is_blank(name) and typing.named(name) is None for name in names], dtype=bool)
    every = town.distinct("unnamed_labels", names[unnamed])
    stated = dict(zip(every, with_scheme(every), strict=True))
    names[unnamed] = [stated[name] for name in names[unnamed]]
    unknown = np.array([not (typing.choose(name, Evidence()) or typing.stand_in(name)) for name in names], dtype=bool)
    names[unknown] = ""
    evidence, evidence_codes = description.evidence()
    region_codes, region_names = pandas.factorize(regions, sort=True)
    assigners = [typing.in_region(name) for name in region_names]
    shape = (len(assigners), len(names), len(evidence))
    case, cases = pandas.factorize(np.ravel_multi_index((region_codes, label_codes, evidence_codes), shape), sort=True)

    # Pieces and rounds mostly meet the same cases.
    choices = town.once("choices", RunLog(), lambda _: dict[tuple[str, str, Evidence], Choice | None]())
    chosen, consulted, guesses = [], [], []
    for region, label, known in zip(*(one.tolist() for one in np.unravel_index(cases, shape)), strict=True):
        if (choice := choices.get(key := (region_names[region], names[label], evidence[known]))) is None:
            choice = choices[key] = assigners[region].choose(*key[1:]) or typing.stand_in(names[label])
        assert choice is not None
        chosen.append(choice.mixture)
        consulted.append(bool(choice.guess.source))
        guesses.append(_texts(replace(choice.guess, label_unknown=True) if unknown[label] else choice.guess))
    guess = np.array(guesses, dtype=object)[case, description.from_height.astype(int)]
    places = {one: place for place, one in enumerate(town.distinct("mixtures", chosen))}
    mixture = np.array([places[one] for one in chosen], dtype=np.intp)[case]
    return Assignment(list(places), mixture, np.array(consulted)[case], guess, unknown[label_codes])
