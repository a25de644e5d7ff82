"""Labels of GEM, RISK-UE, Hazus, PAGER and EMS-98, matched to the library. See docs/reference/inventories.md."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from quakeward.files.text import label_key
from quakeward.inventory.classification.ems98 import read_ems98
from quakeward.inventory.classification.evidence import Evidence, deciding
from quakeward.inventory.classification.gem import Reading, read_gem, storeys_in
from quakeward.inventory.classification.kinds import HAZUS_TYPES, LEVELS, Kind, Shares, hazus_kind, masonry, trimmed
from quakeward.inventory.classification.pager import read_pager
from quakeward.inventory.classification.rules import RuleSet

_LONGEST_LABEL = 400
_LEVEL_WORDS = {
    word: level
    for level, words in zip(LEVELS, ("PRE PC", "LOW LC", "MODERATE MOD MEDIUM MED MC", "HIGH HC"), strict=True)
    for word in words.split()
}
_GAP = r"[-_. ]"
_LEVEL = rf"{_GAP}(?P<level>{'|'.join(_LEVEL_WORDS)})(?:{_GAP}?CODE)?"
# GEM's exposure of North America puts the occupancy first, and attributes on either side of the level:
# RES1-W1-HC/H:1 or RES1-W1/H:1-HC. The library lacks Hazus's special construction, which takes its plain level.
_EXPOSURE_LEVELS = _LEVEL_WORDS | {"LS": "low", "MS": "moderate", "HS": "high"}
_HAZUS_EXPOSURE = re.compile(
    r"(?:RES|COM|IND|AGR|REL|GOV|EDU)\d{1,2}[A-F]?-(?P<stem>[A-Z0-9]+)(?P<before>/.*?)??"
    rf"(?:{_GAP}(?P<level>{'|'.join(_EXPOSURE_LEVELS)})(?:{_GAP}?CODE)?(?P<after>/.*)?)?"
)
_HAZUS = re.compile(rf"(?P<stem>[A-Z0-9]+)(?:{_LEVEL})?")
_RISK_UE = re.compile(
    rf"(?P<stem>(?:M|RC)\d(?:[.,_]?\d)?|S\d|W)(?:{_GAP}?(?P<before>[LMH]))?(?:{_LEVEL})?(?:{_GAP}(?P<after>[LMH]))?"
)
_RISK_UE_TYPES = {
    "M1": masonry("stone"),
    "M11": masonry("rubble"),
    "M12": masonry("dressed-stone"),
    "M13": masonry("massive-stone"),
    "M2": masonry("adobe"),
    "M3": masonry(),
    "M31": masonry(),
    "M32": masonry("vaults"),
    "M33": masonry("steel-floors"),
    "M34": masonry("rc-floors"),
    "M4": Kind("RM2"),
    "M5": masonry(level=1),
    "RC1": Kind("C1"),
    "RC2": Kind("C2"),
    "RC31": Kind("C3", ductile=True),
    "RC32": Kind("C3", ductile=True, irregular=True),
    "RC4": Kind("C2"),
    "RC5": Kind("PC1"),
    "RC6": Kind("PC2"),
    "S1": Kind("S1"),
    "S2": Kind("S2"),
    "S3": Kind("S5", ductile=True),
    "S4": Kind("S4"),
    "S5": Kind("S4", variant="composite"),
    "W": Kind("wood"),
}


@dataclass(frozen=True)
class Match:
    """A label's mixture. `used` names what filled in its gaps: attributes, and "rules" for the region's own."""

    shares: Shares
    scheme: str
    used: tuple[str, ...]


def _read_hazus(label: str) -> Reading | None:
    if found := _HAZUS.fullmatch(label):
        kind = hazus_kind(found["stem"], _LEVEL_WORDS.get(found["level"]))
        return Reading((kind,)) if kind else None
    if (found := _HAZUS_EXPOSURE.fullmatch(label)) is None:
        return None
    # Canada's exposure adds two larger wood frames.
    stem = "W2" if found["stem"] in ("W3", "W4") else found["stem"]
    # The level is that of the place and period, so it may be one that Hazus lacks for the type. The nearest serves.
    level = LEVELS.index(_EXPOSURE_LEVELS[found["level"]]) if found["level"] else None
    storeys = storeys_in((found["before"] or "") + (found["after"] or ""))
    return Reading((Kind(stem, level),), storeys=storeys) if stem in HAZUS_TYPES else None


def _read_risk_ue(label: str) -> Reading | None:
    found = _RISK_UE.fullmatch(label)
    if found is None or (found["before"] and found["after"]):
        return None
    stem, height, level = re.sub("[.,_]", "", found["stem"]), found["before"] or found["after"], found["level"]
    # M1, RC1, S1-L or W could be any survey's class, and S5M-high is a Hazus name that does not exist.
    if stem[0] in "SW":
        clear = (level and found["after"]) or label.startswith(("S3L", "S3M", "S3H", "WL", "WM"))
    else:
        clear = stem[-2:].isdigit() or height or level
    if stem not in _RISK_UE_TYPES or not clear:
        return None
    kind = _RISK_UE_TYPES[stem]
    if level:
        kind = replace(kind, level=LEVELS.index(_LEVEL_WORDS[level]))
    return Reading((kind.of_height(height) if height else kind,))


_READERS = {"Hazus": _read_hazus, "RISK-UE": _read_risk_ue, "GEM": read_gem, "PAGER": read_pager, "EMS-98": read_ems98}


@lru_cache(maxsize=4096)
def _read(label: str) -> tuple[str, Reading] | None:
    text = label_key(label).upper()
    for scheme, reader in _READERS.items():
        if reading := reader(text):
            return scheme, reading
    return None


def read_label(label: str) -> Reading:
    """What a label says by itself: nothing, unless it belongs to one of the schemes."""
    read = _read(label) if len(label) <= _LONGEST_LABEL else None
    return read[1] if read else Reading(())


def with_scheme(labels: Sequence[str]) -> list[str]:
    """The labels of one inventory. Where they are clearly PAGER's, each says so, so that its A is adobe.

    They are if one is spelt as only PAGER's are, none belongs to another scheme alone, and most are PAGER's codes.
    """
    keys = [label_key(label).upper() for label in labels]
    stated = [key if key.startswith("PAGER") else f"PAGER-{key}" for key in keys]
    strays = {label for label, one in zip(labels, stated, strict=True) if not read_pager(one)}
    if not any(map(read_pager, keys)) or 2 * len(strays) >= len(labels) or any(map(_read, strays)):
        return list(labels)
    return [label if label in strays else one for label, one in zip(labels, stated, strict=True)]


def _completed(kind: Kind, known: Evidence) -> Kind:
    """With the design level and the walls that the building's other columns give, where its label leaves them open."""
    if kind.material == "unreinforced-masonry" and not kind.variant and not known.facade and known.walls != "brick":
        kind = replace(kind, variant="adobe" if known.material == "adobe" else known.walls or "")
    return replace(kind, level=known.level) if kind.level is None else kind


def match_label(label: str, evidence: Evidence, rules: RuleSet) -> Match | None:
    """The library's nearest mixture to a label, or None if it does not clearly belong to one of the schemes.

    What the label states outranks the evidence.
    """
    if len(label) > _LONGEST_LABEL or (read := _read(label)) is None:
        return None
    scheme, reading = read

    def mixture(known: Evidence) -> Shares:
        if not reading.kinds:
            if reading.material:
                walls = known.walls if reading.material == "masonry" else None
                known = replace(known, material=reading.material, facade=False, walls=walls)
            return rules.mixture(known, reading.storeys, reading.years)
        mixtures = [
            rules.mixture(
                Evidence(kind.material, False, known.storeys, known.year), reading.storeys, reading.years, kind
            )
            for kind in (_completed(kind, known) for kind in reading.kinds)
        ]
        return mixtures[0] if len(mixtures) == 1 else trimmed(member for one in mixtures for member in one)

    return Match(mixture(evidence), scheme, _used(reading, evidence, rules, deciding(evidence, mixture)))


def _used(reading: Reading, evidence: Evidence, rules: RuleSet, decisive: tuple[str, ...]) -> tuple[str, ...]:
    if not reading.kinds:
        return (*decisive, "rules")
    used = set(decisive)
    storeys, years = reading.storeys.narrowed(evidence.storeys), reading.years.narrowed(evidence.year)
    for labelled in reading.kinds:
        kind = _completed(labelled, evidence)
        if kind.level != labelled.level:
            used.add("design_level")
        stated = kind.is_settled(reading.storeys, reading.years, rules.design)
        known = kind.is_settled(storeys, years, rules.design)
        for name, by_label, by_evidence in zip(("storeys", "year"), stated, known, strict=True):
            if not by_label:
                used.add(name if by_evidence else "rules")
        # Only the region's codes can turn a period in the label into a design level.
        if kind.level is None and "year" not in used:
            used.add("rules")
    return tuple(name for name in ("material", "storeys", "year", "design_level", "rules") if name in used)
