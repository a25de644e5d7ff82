"""A scenario file's [[retrofit]] table."""

import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from quakeward.errors import near_matches
from quakeward.files.text import name_key
from quakeward.files.toml import Document, Number

Factor = Annotated[Number, Field(ge=0.2, le=10)]
Price = Annotated[Number, Field(gt=0, allow_inf_nan=False)]


class Bounds(Document):
    """Both are included."""

    min: Number | None = None
    max: Number | None = None


class NamedRetrofit(Document):
    """An entry of tables/retrofits.toml, which explains the keys."""

    strength: Factor
    ductility: Factor
    classes: tuple[str, ...]
    beyond: tuple[str, ...] = ()
    source: str


@cache
def named_retrofits() -> Mapping[str, NamedRetrofit]:
    """The built-in retrofits by name."""
    text = (files("quakeward.setup") / "tables" / "retrofits.toml").read_text(encoding="utf-8")
    return {name: NamedRetrofit(**entry) for name, entry in tomllib.loads(text).items()}


def _condition(value: object) -> object:
    if isinstance(value, dict | Bounds):
        return value
    return [str(one) for one in (value if isinstance(value, list | tuple) else [value])]


class Retrofit(Document):
    """Which buildings, and what becomes of them."""

    where: dict[str, Annotated[list[str] | Bounds, BeforeValidator(_condition)]] = Field(default_factory=dict)
    name: str | None = None
    """One of `named_retrofits`, whose factors hold where none are given."""
    typology: str | None = None
    strength: Factor = 1.0
    ductility: Factor = 1.0
    open_ground_floor: bool | None = None
    cost: Price | None = None
    """For each building."""
    cost_per_m2: Price | None = None
    """For each m² of floor."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_name(cls, given: object) -> object:
        if not isinstance(given, Mapping) or not isinstance(asked := given.get("name"), str):
            return given
        known = named_retrofits()
        if not (name := next((name for name in known if name_key(name) == name_key(asked)), None)):
            raise ValueError(
                f"name = {asked!r} is not a known retrofit{near_matches(asked, known)}. "
                f"Give one of {', '.join(known)}, or leave it out and give the factors"
            )
        return {"strength": known[name].strength, "ductility": known[name].ductility, **given, "name": name}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.typology is None and self.open_ground_floor is None and self.strength == self.ductility == 1:
            raise ValueError(
                "give a new typology, or a strength or ductility factor, or a name, or open_ground_floor = false"
            )
        if self.cost is not None and self.cost_per_m2 is not None:
            raise ValueError("give cost, for each building, or cost_per_m2, but not both")
        return self
