"""What a file's variables look like, whatever its format."""

import math
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.doubts import Doubt
from channel_server.errors import ScenarioError
from multicell.arrays import IntArray

UNPACK_LIMIT_BYTES = 2**31
READ_ERRORS = (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error)
SPARSE = "is a sparse matrix. Save full(…) of it"

_PIECE_VALUES = 2**20
_PART_NAMES = [("real", "imag"), ("re", "im"), ("r", "i")]

Box = tuple[slice, ...]


class UnwrittenError(OSError):
    """A box reaches into a part of an array that was never written."""


@dataclass(frozen=True)
class StoredArray:
    """An array of numbers that is read only in pieces.

    Attributes:
        label: how messages name it, such as '"cfr" in city.npz'.
        from_matlab: whether trailing axes of length 1 may have been dropped.
        unpacked_bytes: the memory that it takes if it can only be unpacked whole, or else 0.
        doubt: it arises only for whoever chooses this array.
    """

    label: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Box], NDArray[Any]]
    from_matlab: bool = False
    unpacked_bytes: int = 0
    doubt: Doubt | None = None

    @property
    def arrays(self) -> list["StoredArray"]:
        return [self]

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
            value = values[where]
            cure = "Store 0 for a link with no channel, or select around it."
            if not self.is_complex:
                cure = (
                    "Select around it, unless it stands for a link with no channel. Then set "
                    f"channel.no_link = {value} for gains or losses, and make it zero in "
                    "amplitudes or delays."
                )
            raise ScenarioError(
                f"{self.label} holds {'NaN' if np.isnan(value) else 'infinity'} at index "
                f"{in_file}. {cure}"
            )
        for axis, (index, unique) in enumerate(zip(indices, ordered, strict=True)):
            if not np.array_equal(index, unique):
                values = values.take(np.searchsorted(unique, index), axis)
        return values

    def _take_ordered(self, indices: list[IntArray]) -> NDArray[Any]:
        """Read the box around the indices, in halves while it is both large and sparse."""
        spans = [int(index[-1] - index[0]) + 1 for index in indices]
        waste = [span / len(index) for span, index in zip(spans, indices, strict=True)]

        def in_halves() -> NDArray[Any]:
            axis = int(np.argmax(waste))
            before, after = indices[:axis], indices[axis + 1 :]
            halves = np.array_split(indices[axis], 2)
            return np.concatenate([self._take_ordered([*before, h, *after]) for h in halves], axis)

        if math.prod(spans) > _PIECE_VALUES and max(waste) > 1:
            return in_halves()
        try:
            values = self.read(tuple(slice(int(i[0]), int(i[-1]) + 1) for i in indices))
        except ScenarioError:
            raise
        except READ_ERRORS as error:
            if isinstance(error, UnwrittenError) and max(waste) > 1:
                return in_halves()
            raise ScenarioError(f"{self.label} cannot be read: {error}.") from error
        for axis, index in enumerate(indices):
            if waste[axis] > 1:
                values = values.take(index - index[0], axis)
        return complex_values(values) if values.dtype.names else values


@dataclass(frozen=True)
class Cells:
    """An array in each of several cells, structs or variables.

    Attributes:
        levels: the shape of the cells at each depth of nesting, outermost first.
        arrays: all of them, with the last axis of the innermost level running fastest.
        kind: "list" if the user listed the arrays, and "structs" if they are a field of structs.
    """

    label: str
    levels: tuple[tuple[int, ...], ...]
    arrays: list[StoredArray]
    kind: Literal["cells", "structs", "list"] = "cells"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(length for level in self.levels for length in level)

    @property
    def sizes(self) -> str:
        """Such as "1 × 2 cells of 3 × 1 cells"."""
        noun = "arrays" if self.kind == "list" else "cells"
        return " of ".join(f"{' × '.join(map(str, level))} {noun}" for level in self.levels)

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


@dataclass(frozen=True)
class Contents:
    """A file's variables by name. The one array of a .npy or CSV file has the empty name.

    Attributes:
        follow: finds a variable by a name that leads through links.
        note: what was left out of it, as a clause with its comma.
    """

    name: str
    format: str
    variables: dict[str, Variable]
    follow: Callable[[str], Variable | None] = lambda name: None
    note: str = ""


class FileVersion:
    """Notices that a file was written to or replaced between two reads."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._first = self._on_disk()

    def check(self) -> None:
        if self._on_disk() != self._first:
            raise OSError("the file has changed since it was opened")

    def _on_disk(self) -> tuple[int, int]:
        status = self._path.stat()
        return status.st_size, status.st_mtime_ns


def stored_array(array: StoredArray) -> StoredArray | Unusable:
    """The array if it holds numbers, or else why it is of no use."""
    if array.dtype.kind not in "iufc" and not _part_names(array.dtype):
        return Unusable(array.label)
    if not array.shape:
        return Unusable(array.label, "is a single number")
    return array if math.prod(array.shape) else Unusable(array.label, "is empty")


def complex_values(values: NDArray[Any]) -> NDArray[np.complex128]:
    """From numbers, or from records of a real and an imaginary part."""
    if parts := _part_names(values.dtype):
        return join_parts(values[parts[0]], values[parts[1]])
    return join_parts(values.real, values.imag)


def join_parts(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[np.complex128]:
    # A signalling NaN would warn here, and is refused later.
    with np.errstate(invalid="ignore", over="ignore"):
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
