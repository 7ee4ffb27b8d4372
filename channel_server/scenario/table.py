"""What all of a scenario's tables have in common."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

T = TypeVar("T")


class Table(BaseModel):
    """A TOML table that refuses unknown keys and values of the wrong type.

    Its docstring, and the one below each key, become docs/reference/scenario.md.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        strict=True,
        allow_inf_nan=False,
        defer_build=True,
        validate_default=True,
    )


def fold_case(name: Any) -> Any:
    """Names are accepted in any letter case."""
    return name.strip().lower() if isinstance(name, str) else name


Name = Annotated[T, BeforeValidator(fold_case)]
# TOML's own largest integer.
Count = Annotated[int, Field(ge=1, le=2**63 - 1)]
Index = Annotated[int, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Ceiling = Annotated[float, Field(gt=0, allow_inf_nan=True)]
NonNegative = Annotated[float, Field(ge=0)]
Decibels = Annotated[float, Field(ge=-300, le=300)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Metres = Annotated[float, Field(ge=1, le=1e6)]
Pair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]
Points = Annotated[list[Pair], Field(min_length=1)]
