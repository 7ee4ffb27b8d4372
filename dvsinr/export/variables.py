"""What an export is made of, before it takes MATLAB's names and types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from channel_server import VERSION


class ArraySource(Protocol):
    """A NumPy array, or one in a file, whose size is known before it is read."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: tuple[()], /) -> Any: ...


@dataclass(frozen=True)
class NamedArray:
    """An array that says what it holds.

    Attributes:
        axes: each axis's name with its values, in the array's order.
        ci95: half the width of each value's confidence interval, if the values are estimates.
        low, high: that interval's ends.
    """

    values: ArraySource
    axes: Mapping[str, Sequence[Any]]
    unit: str
    ci95: ArraySource | None = None
    low: ArraySource | None = None
    high: ArraySource | None = None

    @property
    def arrays(self) -> dict[str, ArraySource]:
        named = {"values": self.values, "ci95": self.ci95, "low": self.low, "high": self.high}
        return {name: array for name, array in named.items() if array is not None}

    @classmethod
    def numbered(cls, values: ArraySource, axes: Sequence[str], unit: str) -> "NamedArray":
        """Along each axis, the entries have the numbers that they have in Python."""
        return cls(values, dict(zip(axes, map(range, values.shape), strict=True)), unit)


def columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A table as a struct of columns, which MATLAB's struct2table takes."""
    return {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}


def about(kind: str, status: str, warnings: list[str]) -> dict[str, Any]:
    return {
        "kind": kind,
        "status": status,
        "warnings": warnings,
        "numbering": "Slots, stations and terminals are numbered from 0. Add 1 to get an index.",
        "exported_by": f"dvsinr {VERSION}",
    }
