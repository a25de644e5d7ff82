"""Columns without a usual name that could fill an empty role, judged by their names and their cells together."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import pandas

from quakeward import town
from quakeward.files.money_columns import is_amount
from quakeward.files.text import folded, name_key
from quakeward.files.values import is_blank, number
from quakeward.inventory import attributes
from quakeward.inventory.classification.evidence import design_level, material_class, use_class
from quakeward.inventory.column_roles import texts
from quakeward.inventory.layouts import Source

_SAMPLE = 5000


class _Signs(NamedTuple):
    understood: Callable[[str], object]
    suggests: str
    """Searched for in the words of a name."""
    rules_out: str
    takes: str = ""
    """Names that mean several things, and are taken for the role if their cells fit it."""


def _is_level(cell: str) -> bool:
    return design_level(cell) is not None


_TYPE_NAMES = "bldgtype buildingtype structtype structtyp constructiontype consttype constype construction"
_OTHER_PARTS = (
    r"roof|found|floor|ceil|toit|dach|cubierta|tetto|copertura|window|door|road|fence|name|nom|addr|street|uom"
)
_SIGNS = {
    "design_level": _Signs(_is_level, r"design|dgn|seism|sism|ductil|\bcode\b", r"zon|hazard|risk|damage|flood|wind"),
    "storeys": _Signs(
        attributes.storeys,
        r"floor|\bflrs?\b|stor(e?y|ies|eys)|\blevels\b|plantas|pisos|piani|etage|geschoss|\bkat\b|andares|pavimentos",
        r"area|sq|m2|height|\bht\b|elev|type|\bmat|under|below|base|bajo|sotano|interr|unter|\b(min|first|soft|id)\b|"
        r"^ground|space|ratio|hist",
    ),
    "height": _Signs(
        attributes.height,
        r"height|\bhgt\b|\bht\b|altura|altezza|hauteur|hoe?he\b|hoogte",
        r"floor|stor|found|sea\b|ground$|base|\bmin\b|flood|water|accura|error|source|^roof height$",
    ),
    "year": _Signs(
        attributes.year,
        r"year|\byr|built|\bblt\b|constr|\b(ano|anio|anno|annee)\b|jahr|jaar|epoca|\byili?\b",
        r"survey|inspect|updat|edit|sale|sold|tax|assess|imag|census|renov|remod|reform|demol|source|cost|val|area",
    ),
    "material": _Signs(
        material_class,
        r"\bmat|wall|struct|strutt|constr|frame|\bmur|system",
        _OTHER_PARTS,
        f"{_TYPE_NAMES} walls wall walltype frame frametype",
    ),
    "use": _Signs(use_class, r"\bus[eo]\b|usage|\bocc|function|purpose|destin", "land|zon|name", "bldgtype occtype"),
    "count": _Signs(
        number,
        r"^(count|number|num of|n|qty|quantity)$|buildings|bldgs|edificios|\bedifici\b|(building|bldg) count",
        r"area|\bid\b|val|cost|dens|dist|height|near|adjac|neigh",
    ),
    "value": _Signs(
        is_amount,
        r"cost|\bcst\b|repl|\bval(ue|or|ore)?\b|^(non ?)?structural$",
        r"cont|land|suelo|vehic|repair|retrofit|loss|damage|business",
    ),
    "occupants": _Signs(
        is_amount, r"occupants|ocupantes|people|persons|personas|residents|habitant|\bpop(ulation)?\b", r"dens|\bid\b"
    ),
    "vs30": _Signs(number, r"vs ?30", r"measured|type|sigma|std|source|flag"),
}


def share(column: pandas.Series, understood: Callable[[str], object]) -> float:
    """The part of a column's first filled cells that are understood. A zero is a common way to leave one empty."""
    counts = pandas.Series(
        town.first(f"cells of {column.name}", texts(column.dropna()[:_SAMPLE]), _SAMPLE)
    ).value_counts()
    counts = counts[[bool(understood(cell)) or not (is_blank(cell) or cell == "0") for cell in counts.index]]
    return float(counts[[bool(understood(cell)) for cell in counts.index]].sum() / max(counts.sum(), 1))


def _signs(is_label: Callable[[str], bool]) -> dict[str, _Signs]:
    # C1 and S2 are also classes of zoning and of soil.
    typology = _Signs(
        is_label, r"typ|tipo|class|taxo|struct|label|hazus|\bgem|vuln", r"zon|soil|site|land", _TYPE_NAMES
    )
    return {"typology": typology} | _SIGNS


def _unused(table: pandas.DataFrame, sources: Mapping[str, Source]) -> list[str]:
    used = {name for source in sources.values() for name in source.columns}
    kinds = table.dtypes.items()
    return [name for name, kind in kinds if isinstance(name, str) and name not in used and kind.name != "geometry"]


def taken_by_cells(
    table: pandas.DataFrame, sources: Mapping[str, Source], fixed: Collection[str], is_label: Callable[[str], bool]
) -> dict[str, Source]:
    """`sources`, with columns such as BldgType given to the role that their cells fit. `fixed` roles are left alone."""
    found = dict(sources)
    for role, signs in _signs(is_label).items():
        use = found.get("use") if "use" not in fixed else None
        for name in _unused(table, found) + ([use.column] if use else []):
            if role in found or role in fixed or name_key(name) not in signs.takes.split():
                continue
            if share(table[name], signs.understood) > 0.5:
                found[role] = Source(name)
                if use and use.column == name:
                    del found["use"]
    return found


def likely_columns(
    table: pandas.DataFrame, sources: Mapping[str, Source], roles: Collection[str], is_label: Callable[[str], bool]
) -> Iterator[tuple[str, list[str]]]:
    """Each of the empty `roles` that unused columns look fit for, with those columns. No column is named twice."""
    words = {name: folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[_:.]", " ", name)) for name in _unused(table, sources)}
    for role, signs in _signs(is_label).items():
        likely = [
            name
            for name, text in words.items()
            if role in roles and re.search(signs.suggests, text) and not re.search(signs.rules_out, text)
            if share(table[name], signs.understood) > 0.5
            and not (role == "count" and share(table[name], lambda cell: number(cell) == 1) == 1)
        ]
        if likely:
            words = {name: text for name, text in words.items() if name not in likely}
            yield role, likely
