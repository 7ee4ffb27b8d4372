"""MATLAB's format v5, which `save -v6` and `save -v7` write. It can only be loaded whole.

A MAT file of format v7.3 is an HDF5 file, and `hdf5` reads it.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from channel_server.channels.files.formats.memory import memory_variable
from channel_server.channels.files.formats.stored import UNPACK_LIMIT_BYTES, Variable
from channel_server.errors import ScenarioError

_HEADER_BYTES = 128
_COMPRESSED = 15
# Deflate expands at most about a thousand times.
_PACKED_BYTES_AT_ONCE = 2**14


def matlab_variables(path: Path) -> dict[str, Variable]:
    """Every variable, and every field of a struct under its dotted name."""
    with path.open("rb") as file:
        total = 0
        for size in _unpacked_sizes(file):
            total += size
            if total > UNPACK_LIMIT_BYTES:
                raise ScenarioError(
                    f"{path.name} would unpack past the limit of {UNPACK_LIMIT_BYTES / 2**30:g} "
                    "GiB. Save it with -v7.3, which streams."
                )
        file.seek(0)
        contents = scipy.io.loadmat(file)
    return {
        name: memory_variable(f'"{name}" in {path.name}', value, from_matlab=True)
        for top, contained in contents.items()
        if not top.startswith("__")
        for name, value in _fields(top, contained)
    }


def _fields(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    else:
        yield name, value


def _unpacked_sizes(file: IO[bytes]) -> Iterator[int]:
    """Sizes that add up to the unpacked file's, found without keeping any of it."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            while packed := file.read(min(_PACKED_BYTES_AT_ONCE, end - file.tell())):
                yield len(unpacker.decompress(packed))
        else:
            yield size
        file.seek(end)
