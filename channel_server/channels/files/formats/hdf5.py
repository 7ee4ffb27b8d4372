"""HDF5: plain, from Octave, and MATLAB v7.3. The last two store their axes in reverse.

The file is opened by `hdf5_reader`, in the reader process, and only while it is being read.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.doubts import Doubt
from channel_server.channels.files.formats.nested import dotted_variables
from channel_server.channels.files.formats.reader_process import in_reader_process
from channel_server.channels.files.formats.stored import (
    UNPACK_LIMIT_BYTES,
    Box,
    Contents,
    FileVersion,
    StoredArray,
    Unusable,
    UnwrittenError,
    Variable,
    past_unpack_limit,
    stored_array,
)

# Channels are noise-like, so they never compress this well.
_MAX_COMPRESSION = 100
_READER = "channel_server.channels.files.formats.hdf5_reader"

# From the root: a member's name, or an index into a dataset of references.
Route = tuple[str | bytes | tuple[int, ...], ...]

_kept_open: ContextVar[set["_File"] | None] = ContextVar("kept_open", default=None)


@dataclass(frozen=True)
class Dataset:
    """What the reader found of a dataset, with the axes in HDF5's order.

    Attributes:
        written: the first index of each chunk that was written, or None if all were.
    """

    route: Route
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    from_matlab: bool
    stored_bytes: int
    chunk: tuple[int, ...] | None
    written: set[tuple[int, ...]] | None


def hdf5_contents(path: Path, from_matlab: bool) -> Contents:
    file = _File(path)
    file_format, content = file.call("content", file.path, from_matlab)
    variables = dotted_variables(content, path.name, partial(_variable, file))

    def follow(name: str) -> Variable | None:
        found = None if from_matlab else file.call("follow", file.path, name)
        variable = found and _variable(file, f'"{name}" in {path.name}', found)
        if isinstance(variable, StoredArray) and file_format == "Octave HDF5":
            doubt = Doubt(
                "octave-axes",
                f"{variable.label} is read with its axes in HDF5's order, the reverse of Octave's.",
                "the axes are named in HDF5's order",
                {"they are named in Octave's order": {"variable": _octave_name(name)}},
            )
            return replace(variable, doubt=doubt)
        return variable

    return Contents(path.name, file_format, variables, follow)


def _octave_name(path: str) -> str:
    """Octave stores the field b of the struct a as a/value/b/value."""
    return ".".join(path.strip("/").split("/")[::2])


def file_attribute(path: Path, name: str) -> Any:
    file = _File(path)
    return file.call("attribute", file.path, name)


@contextmanager
def files_kept_open() -> Iterator[None]:
    """Within this, an HDF5 file is not opened again for each read."""
    files: set[_File] = set()
    token = _kept_open.set(files)
    try:
        yield
    finally:
        _kept_open.reset(token)
        for file in files:
            with suppress(OSError):
                file.call("close")


class _File:
    def __init__(self, path: Path) -> None:
        self.path, self._version = path.absolute(), FileVersion(path.absolute())
        self._is_open_here = _is_open_here(path)

    def call(self, function: str, *arguments: Any) -> Any:
        if self._is_open_here:
            return resolve_name(f"{_READER}:{function}")(*arguments)
        return in_reader_process(f"{_READER}:{function}", *arguments)

    def read(self, route: Route, box: Box) -> NDArray[Any]:
        if not self._is_open_here:
            self._version.check()
        if (kept := _kept_open.get()) is not None:
            kept.add(self)
        return self.call("read", self.path, route, box, kept is not None)


def _is_open_here(path: Path) -> bool:
    """Whether the user's program is writing the file, which locks every other process out."""
    if (h5py := sys.modules.get("h5py")) is None:
        return False
    for file in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        with suppress(OSError):
            if file.get_intent() != h5py.h5f.ACC_RDONLY and path.samefile(os.fsdecode(file.name)):
                return True
    return False


def _variable(file: _File, label: str, dataset: Dataset | Unusable) -> Variable:
    if isinstance(dataset, Unusable):
        return replace(dataset, label=label)
    if reason := _refusal(dataset):
        return Unusable(label, reason, may_be_channels=True)
    order = slice(None, None, -1 if dataset.from_matlab else 1)

    def read(box: Box) -> NDArray[Any]:
        if corner := _unwritten_chunk(dataset, box[order]):
            raise UnwrittenError(
                f"the chunk at index {list(corner[order])} was never written, and would be read "
                "as zeros. Write the file to its end, or select only what was written"
            )
        values = file.read(dataset.route, box[order])
        return values.T if dataset.from_matlab else values

    shape = dataset.shape[order]
    return stored_array(StoredArray(label, shape, dataset.dtype, read, dataset.from_matlab))


def _refusal(dataset: Dataset) -> str | None:
    size, stored = math.prod(dataset.shape) * dataset.dtype.itemsize, dataset.stored_bytes
    chunk = math.prod(dataset.chunk or ()) * dataset.dtype.itemsize
    if size and not stored:
        return "was created, but never written"
    if dataset.chunk is None and stored < size:
        return f"is damaged: its shape needs {size:,} bytes, but it has {stored:,}"
    if chunk > UNPACK_LIMIT_BYTES or size > max(UNPACK_LIMIT_BYTES, _MAX_COMPRESSION * stored):
        return past_unpack_limit(max(size, chunk))
    return None


def _unwritten_chunk(dataset: Dataset, box: Box) -> tuple[int, ...] | None:
    if dataset.written is None or dataset.chunk is None:
        return None
    starts = [
        range(part.start - part.start % size, part.stop, size)
        for part, size in zip(box, dataset.chunk, strict=True)
    ]
    return next((corner for corner in product(*starts) if corner not in dataset.written), None)
