"""HDF5, and MATLAB v7.3, which is HDF5 with the axes reversed and cells as references."""

import math
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from channel_server.channels.files.formats.stored import (
    UNPACK_LIMIT_BYTES,
    Box,
    StoredArray,
    Unusable,
    Variable,
    past_unpack_limit,
    stored_array,
    stored_cells,
)

# Channels are noise-like, so they never compress this well.
_MAX_COMPRESSION = 100
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


def hdf5_variables(path: Path, from_matlab: bool) -> dict[str, Variable]:
    """Every dataset, by its path. The file stays open for as long as any of them is in use."""
    file = h5py.File(path, "r")
    variables: dict[str, Variable] = {}

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not (from_matlab and name.startswith("#")):
            name = name.replace("/", ".") if from_matlab else name
            label = f'"{name}" in {path.name}'
            if from_matlab and h5py.check_ref_dtype(item.dtype):
                variables[name] = stored_cells(
                    label, item[()].T, lambda label, cell: _dataset(file, cell, label, True)
                )
            else:
                variables[name] = _dataset(file, item.name, label, from_matlab)

    file.visititems(visit)
    return variables


def _dataset(file: Any, key: Any, label: str, from_matlab: bool) -> Variable:
    dataset = file[key]
    if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
        return Unusable(label)
    if from_matlab and (reason := _matlab_refusal(dataset)):
        return Unusable(label, reason)
    if reason := _refusal(dataset):
        return Unusable(label, reason, may_be_channels=True)

    # An open dataset keeps a cache of chunks, so it is opened for each read.
    def read(box: Box) -> NDArray[Any]:
        return file[key][box[::-1]].T if from_matlab else file[key][box]

    shape = dataset.shape[::-1] if from_matlab else dataset.shape
    return stored_array(StoredArray(label, shape, dataset.dtype, read, from_matlab))


def _refusal(dataset: Any) -> str | None:
    if dataset.is_virtual or dataset.external:
        # HDF5 reads zeros in place of a file that is missing or short.
        return "keeps its values in other files. Copy them into one dataset"
    size, stored = dataset.nbytes, dataset.id.get_storage_size()
    chunk = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    if size and not stored:
        return "was created, but never written"
    if chunk > UNPACK_LIMIT_BYTES or size > max(UNPACK_LIMIT_BYTES, _MAX_COMPRESSION * stored):
        return past_unpack_limit(max(size, chunk))
    return None


def _matlab_refusal(dataset: Any) -> str | None:
    """MATLAB stores text, objects and the shape of an empty array as integers."""
    if dataset.attrs.get("MATLAB_empty"):
        return "is empty"
    kind = dataset.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    return None if kind.startswith(_MATLAB_NUMBERS) else "is not an array of numbers"
