"""Lists and reads an HDF5 file with h5py. This runs in the reader process."""

import errno
import math
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.formats.hdf5 import Dataset, Route
from channel_server.channels.files.formats.nested import object_array
from channel_server.channels.files.formats.reader_process import allow
from channel_server.channels.files.formats.stored import SPARSE, Box, Unusable
from channel_server.errors import ScenarioError
from channel_server.scenario.decoding import decoded

# Importing it registers Blosc, Zstandard and other filters.
with suppress(ImportError):
    import_module("hdf5plugin")

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MAX_LINKS = 16
_FILTERS = {307: "bzip2", 32001: "blosc", 32004: "lz4", 32008: "bitshuffle", 32015: "zstd"}
_EMPTY = Unusable("", "is empty")
_ELSEWHERE = Unusable("", "is a link to another file. Give that file as channel.path")

_open_files: dict[Path, Any] = {}


def content(path: Path, from_matlab: bool) -> tuple[str, dict[str, Any]]:
    """The file's format, and its content as `nested` takes it."""
    with _opened(path) as file:
        if from_matlab:
            return "MATLAB v7.3", _matlab(file, ())
        members = {name: file[name] for name in file if _is_hard_link(file, name)}
        if any("OCTAVE_NEW_FORMAT" in each.attrs for each in members.values()):
            return "Octave HDF5", {
                _text(name): _octave(each, (name,)) for name, each in members.items()
            }
        return "HDF5", dict(_plain(file, (), {file.id: ""}))


def follow(path: Path, name: str) -> Dataset | Unusable | None:
    """The dataset at a path that may pass through links."""
    with _opened(path) as file:
        item, route, ahead, links = file, (), name.split("/"), 0
        while ahead:
            if (step := ahead.pop(0)) in ("", "."):
                continue
            link = item.get(step, getlink=True) if isinstance(item, h5py.Group) else None
            if isinstance(link, h5py.ExternalLink):
                return _ELSEWHERE
            if isinstance(link, h5py.HardLink):
                item, route = item[step], (*route, step)  # type: ignore[assignment]
            elif link is None or (links := links + 1) > _MAX_LINKS:
                return None
            else:
                ahead = link.path.split("/") + ahead
                item, route = (file, ()) if link.path.startswith("/") else (item, route)
        return _dataset(item, route, False) if isinstance(item, h5py.Dataset) else None


def attribute(path: Path, name: str) -> Any:
    with _opened(path) as file:
        return np.asarray(file.attrs.get(name)).tolist()


def read(path: Path, route: Route, box: Box, keep_open: bool) -> NDArray[Any]:
    try:
        if path not in _open_files:
            _open_files[path] = _opened(path)
        dataset = file = _open_files[path]
        for step in route:
            dataset = file[dataset[step]] if isinstance(step, tuple) else dataset[step]
        # A chunk is unpacked whole, however little of it is wanted.
        chunks = dataset.chunks or (1,) * dataset.ndim
        spans = (
            part.stop - part.start + 2 * (size - 1) for part, size in zip(box, chunks, strict=False)
        )
        allow(math.prod(spans) * dataset.dtype.itemsize)
        try:
            return dataset[box] if dataset.shape else dataset[...].reshape(1, 1)
        except OSError:
            _check_filters(dataset)
            raise
    finally:
        if not keep_open:
            close()


def close() -> None:
    while _open_files:
        _open_files.popitem()[1].close()


def _opened(path: Path) -> Any:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        busy = ("unable to lock file", "already open for write")
        if error.errno == errno.EAGAIN or any(words in str(error) for words in busy):
            raise ScenarioError(
                f"{path.name} is locked: a program has it open for writing. Close it there, or "
                "wait until that program has finished."
            ) from None
        raise


def _check_filters(dataset: Any) -> None:
    pipeline = dataset.id.get_create_plist()
    for number, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            known = _FILTERS.get(number) or _text(name or "unknown").partition(";")[0]
            raise OSError(
                f"it is compressed with the HDF5 filter {known} (number {number}), which is not "
                "installed. Run `pip install hdf5plugin`, or save it with gzip or uncompressed"
            )


def _plain(group: Any, route: Route, seen: dict[Any, str]) -> Iterator[tuple[str, Any]]:
    """Each dataset under the first of its paths. Its other names are listed as links."""
    for step in sorted(group, key=_text):
        allow()
        name = "/".join(map(_text, (*route, step)))
        if not _is_hard_link(group, step):
            soft = group.id.links.get_info(_bytes(step)).type == h5py.h5l.TYPE_SOFT
            target = _text(group.id.links.get_val(_bytes(step))) if soft else None
            yield name, Unusable("", f'is a link to "{target}"') if soft else _ELSEWHERE
        elif (first := seen.setdefault((item := group[step]).id, name)) != name:
            yield name, Unusable("", f'is a link to "/{first}"')
        elif isinstance(item, h5py.Group):
            yield from _plain(item, (*route, step), seen)
        elif isinstance(item, h5py.Dataset):
            yield name, _dataset(item, (*route, step), False)


def _matlab(item: Any, route: Route) -> Any:
    """Structs are groups, and cells are references. Text and objects are stored as integers."""
    allow()
    if "MATLAB_sparse" in item.attrs:
        return Unusable("", SPARSE)
    if isinstance(item, h5py.Group):
        fields = (n for n in item if _is_hard_link(item, n) and not _text(n).startswith("#"))
        return {_text(name): _matlab(item[name], (*route, name)) for name in fields}
    if item.attrs.get("MATLAB_empty"):
        return _EMPTY
    if h5py.check_ref_dtype(item.dtype):
        references, file = item[()].T, item.file
        cells = [
            _matlab(file[cell], (*route, at[::-1])) if cell else _EMPTY
            for at, cell in np.ndenumerate(references)
        ]
        return object_array(cells, references.shape)
    is_numbers = _text(item.attrs.get("MATLAB_class", "double")).startswith(_MATLAB_NUMBERS)
    return _dataset(item, route, True) if is_numbers else Unusable("")


def _octave(group: Any, route: Route) -> Any:
    """A variable is a group of `type` and `value`. Cells are numbered down the columns."""
    allow()
    if "OCTAVE_NEW_FORMAT" not in group.attrs:
        return Unusable("", "was not written by Octave")
    if "OCTAVE_EMPTY_MATRIX" in group.attrs:
        return _EMPTY
    kind, value, route = _text(group["type"][()]), group["value"], (*route, "value")
    if kind == "cell":
        shape = tuple(value["dims"][()].tolist())
        names = sorted((name for name in value if name != "dims"), key=lambda name: int(name[1:]))
        return object_array([_octave(value[name], (*route, name)) for name in names], shape).T
    if kind in ("scalar struct", "struct"):
        fields = {_text(name): _octave(value[name], (*route, name)) for name in value}
        if kind == "scalar struct" or not all(isinstance(f, np.ndarray) for f in fields.values()):
            return fields
        # A struct array is stored as cells for each field.
        columns = zip(*(cells.flat for cells in fields.values()), strict=True)
        structs = [dict(zip(fields, each, strict=True)) for each in columns]
        if len(structs) < 2:
            return structs[0] if structs else _EMPTY
        return object_array(structs, next(iter(fields.values())).shape)
    if kind.startswith("sparse"):
        return Unusable("", SPARSE)
    is_numbers = kind.endswith(("matrix", "scalar")) and not kind.startswith("bool")
    return _dataset(value, route, True) if is_numbers else Unusable("")


def _dataset(item: Any, route: Route, from_matlab: bool) -> Dataset | Unusable:
    if item.shape is None or item.dtype.hasobject:
        return Unusable("")
    if item.is_virtual or item.external:
        # HDF5 reads zeros in place of a file that is missing or short.
        return Unusable("", "keeps its values in other files. Copy them into one dataset", True)
    stored, written = item.id.get_storage_size(), None
    if item.chunks:
        allow(stored)
        corners: set[tuple[int, ...]] = set()
        if hasattr(item.id, "chunk_iter"):
            item.id.chunk_iter(lambda chunk: corners.add(chunk.chunk_offset))
        else:
            chunks = map(item.id.get_chunk_info, range(item.id.get_num_chunks()))
            corners.update(chunk.chunk_offset for chunk in chunks)
        inside = sum(all(map(int.__lt__, corner, item.shape)) for corner in corners)
        needed = math.prod(-(-n // size) for n, size in zip(item.shape, item.chunks, strict=True))
        written = None if inside == needed else corners
    shape = item.shape or ((1, 1) if from_matlab else ())
    return Dataset(route, shape, item.dtype, from_matlab, stored, item.chunks, written)


def _is_hard_link(group: Any, name: str | bytes) -> bool:
    return bool(group.id.links.get_info(_bytes(name)).type == h5py.h5l.TYPE_HARD)


def _bytes(name: str | bytes) -> bytes:
    return name.encode() if isinstance(name, str) else name


def _text(name: Any) -> str:
    return decoded(name) or ascii(name) if isinstance(name, bytes) else str(name)
