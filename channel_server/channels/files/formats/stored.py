"""What a file's variables look like, whatever its format."""

import math
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.errors import ScenarioError
from multicell.arrays import IntArray

UNPACK_LIMIT_BYTES = 2**31
READ_ERRORS = (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error)

_PIECE_VALUES = 2**20
_CELLS_SAMPLED = 256
_PART_NAMES = [("real", "imag"), ("re", "im"), ("r", "i")]

Box = tuple[slice, ...]


@dataclass(frozen=True)
class StoredArray:
    """An array of numbers that is read only in pieces.

    Attributes:
        label: how messages name it, such as '"cfr" in city.npz'.
        from_matlab: whether trailing axes of length 1 may have been dropped.
        unpacked_bytes: the memory that it takes if it can only be unpacked whole, or else 0.
    """

    label: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Box], NDArray[Any]]
    from_matlab: bool = False
    unpacked_bytes: int = 0

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or self.dtype.names is not None

    def take(self, indices: Sequence[IntArray]) -> NDArray[Any]:
        """The values at `np.ix_(*indices)`, which are all finite."""
        ordered = [np.unique(index) for index in indices]
        values = self._take_ordered(ordered)
        finite = np.isfinite(values)
        if not finite.all():
            where = np.unravel_index(finite.argmin(), values.shape)
            in_file = [int(index[at]) for index, at in zip(ordered, where, strict=True)]
            raise ScenarioError(
                f"{self.label} holds {'NaN' if np.isnan(values[where]) else 'infinity'} at index "
                f"{in_file}. Store 0 for a link with no channel, or select around it."
            )
        for axis, (index, unique) in enumerate(zip(indices, ordered, strict=True)):
            if not np.array_equal(index, unique):
                values = values.take(np.searchsorted(unique, index), axis)
        return values

    def _take_ordered(self, indices: list[IntArray]) -> NDArray[Any]:
        """Read the box around the indices, in halves while it is both large and sparse."""
        spans = [int(index[-1] - index[0]) + 1 for index in indices]
        waste = [span / len(index) for span, index in zip(spans, indices, strict=True)]
        if math.prod(spans) > _PIECE_VALUES and max(waste) > 1:
            axis = int(np.argmax(waste))
            before, after = indices[:axis], indices[axis + 1 :]
            halves = np.array_split(indices[axis], 2)
            return np.concatenate([self._take_ordered([*before, h, *after]) for h in halves], axis)
        try:
            values = self.read(tuple(slice(int(i[0]), int(i[-1]) + 1) for i in indices))
        except READ_ERRORS as error:
            raise ScenarioError(f"{self.label} cannot be read: {error}.") from error
        for axis, index in enumerate(indices):
            if waste[axis] > 1:
                values = values.take(index - index[0], axis)
        if parts := _part_names(values.dtype):
            return join_parts(values[parts[0]], values[parts[1]])
        return values


@dataclass(frozen=True)
class Cells:
    """A table of arrays: a MATLAB cell array, or a list of variables."""

    label: str
    rows: list[list[StoredArray]]

    @property
    def arrays(self) -> list[StoredArray]:
        return [array for row in self.rows for array in row]

    @property
    def is_complex(self) -> bool:
        return any(array.is_complex for array in self.arrays)


@dataclass(frozen=True)
class Unusable:
    """A variable that cannot be read. `reason` completes a sentence that starts with it."""

    label: str
    reason: str = "is not an array of numbers"
    may_be_channels: bool = False


Variable = StoredArray | Cells | Unusable


def stored_array(array: StoredArray) -> StoredArray | Unusable:
    """The array if it holds numbers, or else why it is of no use."""
    if array.dtype.kind not in "iufc" and not _part_names(array.dtype):
        return Unusable(array.label)
    if not array.shape:
        return Unusable(array.label, "is a single number")
    return array if math.prod(array.shape) else Unusable(array.label, "is empty")


def stored_cells(
    label: str, cells: NDArray[Any], convert: Callable[[str, Any], Variable]
) -> Cells | Unusable:
    """A table of arrays, if `convert(label, cell)` finds one in every cell."""

    def refused(reason: str) -> Unusable:
        held = (convert(label, cell) for cell in islice(cells.flat, _CELLS_SAMPLED))
        likely = any(not isinstance(each, Unusable) and each.is_complex for each in held)
        return Unusable(label, reason, may_be_channels=likely)

    if cells.ndim != 2 or not cells.size:
        return refused(f"has cells of shape {cells.shape}, not rows and columns")
    rows: list[list[StoredArray]] = [[] for _ in cells]
    for (row, column), cell in np.ndenumerate(cells):
        array = convert(f"cell [{row}, {column}] of {label}", cell)
        if not isinstance(array, StoredArray):
            reason = array.reason if isinstance(array, Unusable) else "holds further cells"
            return refused(f"has a cell, [{row}, {column}], that {reason}")
        rows[row].append(array)
    return Cells(label, rows)


def join_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[np.complex128]:
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


def past_unpack_limit(size: int) -> str:
    return (
        f"would unpack to {size / 2**30:,.1f} GiB, and the limit is "
        f"{UNPACK_LIMIT_BYTES / 2**30:g} GiB. Save it uncompressed as .npy or HDF5, which stream"
    )


def _part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields of a record that holds a real and an imaginary part."""
    fields = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in _PART_NAMES:
        if fields.keys() == {real, imaginary} and all(
            dtype[name].kind in "iuf" for name in fields.values()
        ):
            return fields[real], fields[imaginary]
    return None
