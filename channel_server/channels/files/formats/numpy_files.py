"""NumPy's .npy and .npz. Nothing here unpickles."""

import math
import mmap
import struct
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from channel_server.channels.files.doubts import Doubt
from channel_server.channels.files.formats.stored import (
    Box,
    FileVersion,
    StoredArray,
    Unusable,
    Variable,
    stored_array,
)

_WINDOW_BYTES = 2**24
_PICKLED = "holds pickled Python objects, which are never loaded. Save plain arrays of numbers"


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    length: int

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def npy_variables(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file:
        header = _read_header(file, path.stat().st_size)
    if header.dtype.hasobject:
        return {"": Unusable(path.name, _PICKLED)}
    read = _MappedArray(path, header, header.length).read
    doubt = None
    if more := path.stat().st_size - header.length - header.data_bytes:
        doubt = Doubt(
            "more-arrays",
            f"{path.name} has {more:,} bytes after its array, which are not read. If several "
            "arrays were saved into it, save numpy.stack of them once, and name the new first "
            'axis in channel.axes, such as "slot".',
            "the first array is all that you want",
        )
    return {"": stored_array(StoredArray(path.name, header.shape, header.dtype, read, doubt=doubt))}


def npz_variables(path: Path) -> dict[str, Variable]:
    with zipfile.ZipFile(path) as archive:
        return {
            member.filename.removesuffix(".npy"): _member(path, archive, member)
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }


def _member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable:
    label = f'"{member.filename.removesuffix(".npy")}" in {path.name}'
    with archive.open(member) as file:
        header = _read_header(file, member.file_size)
    if header.dtype.hasobject:
        return Unusable(label, _PICKLED)
    compressed = member.compress_type != zipfile.ZIP_STORED

    @cache
    def reader() -> Callable[[Box], NDArray[Any]]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            whole = npy.read_array(file, allow_pickle=False) if compressed else None
            # Reading to the end has zipfile compare the checksum.
            while file.read(_WINDOW_BYTES):
                pass
        if whole is not None:
            return whole.__getitem__
        return _MappedArray(path, header, _data_offset(path, member) + header.length).read

    unpacked = header.data_bytes if compressed else 0
    return stored_array(
        StoredArray(label, header.shape, header.dtype, lambda box: reader()(box), False, unpacked)
    )


def _read_header(file: IO[bytes], size: int) -> _Header:
    first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    header = _Header(*read(file), file.tell())
    needed = header.length + header.data_bytes
    if min(header.shape, default=0) < 0:
        raise ValueError(f"an array has the shape {header.shape}")
    if size < needed and not header.dtype.hasobject:
        raise EOFError(f"an array of shape {header.shape} needs {needed:,} bytes, but has {size:,}")
    return header


def _data_offset(path: Path, member: zipfile.ZipInfo) -> int:
    """A member's bytes follow a header of 30 bytes, which ends in the lengths of two fields."""
    with path.open("rb") as file:
        file.seek(member.header_offset + 26)
        return member.header_offset + 30 + sum(struct.unpack("<HH", file.read(4)))


class _MappedArray:
    """Reads through a memory map, a window at a time.

    The pages that a map has touched count as the process's memory, so each window has its own.
    """

    def __init__(self, path: Path, header: _Header, offset: int) -> None:
        self._path, self._header, self._offset = path, header, offset
        self._version = FileVersion(path)

    def read(self, box: Box) -> NDArray[Any]:
        self._version.check()
        values = np.empty_like(self._mapped(box))
        self._copy(box, values)
        return values

    def _copy(self, box: Box, values: NDArray[Any]) -> None:
        view = self._mapped(box)
        low, high = byte_bounds(view)
        if high - low <= _WINDOW_BYTES:
            values[...] = view
            return
        axis = int(np.argmax(np.multiply(view.strides, np.greater(view.shape, 1))))
        del view
        start = box[axis].start
        for half in np.array_split(values, 2, axis):
            stop = start + half.shape[axis]
            self._copy((*box[:axis], slice(start, stop), *box[axis + 1 :]), half)
            start = stop

    def _mapped(self, box: Box) -> NDArray[Any]:
        shape, fortran_order, dtype, _ = self._header
        with self._path.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        whole: NDArray[Any] = np.ndarray(
            shape, dtype, memory, self._offset, order="F" if fortran_order else "C"
        )
        return whole[box]
