"""A scenario file's [[retrofit]] table."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from quakeward.files.toml import Document, Number

Factor = Annotated[Number, Field(ge=0.2, le=10)]
Price = Annotated[Number, Field(gt=0, allow_inf_nan=False)]


class Bounds(Document):
    """Both are included."""

    min: Number | None = None
    max: Number | None = None


def _condition(value: object) -> object:
    if isinstance(value, dict | Bounds):
        return value
    return [str(one) for one in (value if isinstance(value, list | tuple) else [value])]


class Retrofit(Document):
    """Which buildings, and what becomes of them."""

    where: dict[str, Annotated[list[str] | Bounds, BeforeValidator(_condition)]] = Field(default_factory=dict)
    typology: str | None = None
    strength: Factor = 1.0
    ductility: Factor = 1.0
    open_ground_floor: bool | None = None
    cost: Price | None = None
    """For each building."""
    cost_per_m2: Price | None = None
    """For each m² of floor."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.typology is None and self.open_ground_floor is None and self.strength == self.ductility == 1:
            raise ValueError("give a new typology, or a strength or ductility factor, or open_ground_floor = false")
        if self.cost is not None and self.cost_per_m2 is not None:
            raise ValueError("give cost, for each building, or cost_per_m2, but not both")
        return self
