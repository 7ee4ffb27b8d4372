"""MATLAB's format v5, which `save -v6` and `save -v7` write. It can only be loaded whole.

A MAT file of format v7.3 is an HDF5 file, and `hdf5` reads it.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from channel_server.channels.files.formats.memory import memory_array
from channel_server.channels.files.formats.nested import dotted_variables
from channel_server.channels.files.formats.reader_process import in_reader_process
from channel_server.channels.files.formats.stored import UNPACK_LIMIT_BYTES, Unusable, Variable
from channel_server.errors import ScenarioError

_LOAD = "channel_server.channels.files.formats.matlab_reader:load"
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
    return dotted_variables(in_reader_process(_LOAD, path.absolute(), total), path.name, _variable)


def _variable(label: str, value: Any) -> Variable:
    if isinstance(value, Unusable):
        return replace(value, label=label)
    array = memory_array(label, value)
    return array if isinstance(array, Unusable) else replace(array, from_matlab=True)


def _unpacked_sizes(file: IO[bytes]) -> Iterator[int]:
    """Sizes that add up to the unpacked file's, found without keeping any of it."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    length = os.fstat(file.fileno()).st_size
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if end > length:
            raise EOFError(f"a variable ends at byte {end:,}, but the file has {length:,}")
        if kind == _COMPRESSED:
            unpacker = zlib.decompressobj()
            while packed := file.read(min(_PACKED_BYTES_AT_ONCE, end - file.tell())):
                yield len(unpacker.decompress(packed))
        else:
            yield size
        file.seek(end)
