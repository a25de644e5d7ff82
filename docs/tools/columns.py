"""The tables of reference/columns.md, from columns.toml and the names that a GIS shows."""

import tomllib
from pathlib import Path

from docs.tools.markdown import listed, table
from quakeward.outputs.language import Language

SECTIONS = tomllib.loads(Path(__file__).with_name("columns.toml").read_text("utf-8"))


def generated() -> str:
    """A section for each kind of table."""
    aliases, parts = Language.named("en").strings("fields"), []
    for section in SECTIONS.values():
        rows = []
        for names, (unit, *more) in section["columns"].items():
            alias = aliases.get(names, "").removesuffix(f" ({unit})")
            adds = alias and not (more and alias.lower() == names)  # "Id." tells nothing of `id`
            rows.append((listed(names.split()), unit, " ".join([f"{alias}."] * bool(adds) + more)))
        parts += [f"## {section['title']}", section["about"], table(("column", "unit", "meaning"), rows)]
    return "\n\n".join(parts)
