import re
import tomllib
from itertools import count, islice

import h5py
import numpy as np
import pytest
import scipy.io

from channel_server.channels import open_channels
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import read_channel
from channel_server.scenario.network import Network


@pytest.fixture
def source():
    """Open a source from [channel] keys."""

    def open_source(array=None, *, network=None, seed=1, slot_ms=1, **keys):
        if array is not None and not keys:
            keys = {"model": "file"}
        counts = Network(**network or {})
        return open_channels(read_channel(keys), counts, seed, array, slot_ms=slot_ms)

    return open_source


@pytest.fixture
def answers(source):
    """The keys that a doubt's refusal offers, by their condition."""

    def offered(array=None, **keys):
        with pytest.raises(ScenarioError, match="accept = ") as refusal:
            source(array, **keys)
        found = re.findall(r"# If (.*):\n([^#]*)", str(refusal.value))
        return {condition: tomllib.loads(lines) for condition, lines in found}

    return offered


@pytest.fixture
def slots():
    """A source's first slots, as [slot, subcarrier, terminal, antenna]."""
    return lambda source, count=None: np.array(list(islice(source.stream(), count or source.slots)))


@pytest.fixture
def truth():
    """[slot, subcarrier, terminal, station, antenna], with no two lengths alike."""
    parts = np.random.default_rng(0).standard_normal((6, 5, 3, 2, 4, 2), np.float32)
    return 1e-5 * parts.view(np.complex64)[..., 0].astype(complex)


class StructArray(list):
    """Rows of dicts. Any other list of rows is cells, and a dict is one struct."""


def as_cells(rows):
    if isinstance(rows, np.ndarray):
        return rows
    return np.fromiter((cell for row in rows for cell in row), object).reshape(len(rows), -1)


def by_field(structs):
    return {field: [[each[field] for each in row] for row in structs] for field in structs[0][0]}


def as_matlab_holds(array):
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array.reshape(-1, 1) if array.ndim == 1 else array


def write_mat5(path, variables, **options):
    def convert(value):
        if isinstance(value, dict):
            return {name: convert(field) for name, field in value.items()}
        if isinstance(value, list) or value.dtype == object:
            table = as_cells(value)
            converted = np.fromiter(map(convert, table.flat), object).reshape(table.shape)
            if not isinstance(value, StructArray):
                return converted
            structs = np.empty(table.shape, [(name, object) for name in table.flat[0]])
            for index, struct in np.ndenumerate(converted):
                structs[index] = tuple(struct.values())
            return structs
        return as_matlab_holds(value)

    with path.open("wb") as file:
        scipy.io.savemat(file, convert(variables), **options)


def as_records(array):
    array = as_matlab_holds(array).T
    if np.iscomplexobj(array):
        array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
    return np.ascontiguousarray(array)


def write_mat73(path, variables):
    numbers = count()

    def add(group, name, value, kind="cell"):
        if isinstance(value, StructArray):
            for field, column in by_field(value).items():
                add(group, f"{name}/{field}", column, kind=None)
        elif isinstance(value, dict):
            for field, content in value.items():
                add(group, f"{name}/{field}", content)
        elif isinstance(value, list) or value.dtype == object:
            table = group.create_dataset(name, as_cells(value).T.shape, h5py.ref_dtype)
            table.attrs.update({"MATLAB_class": np.bytes_(kind)} if kind else {})
            for index, cell in np.ndenumerate(as_cells(value).T):
                table[index] = add(group.file, f"#refs#/{next(numbers)}", cell)
        else:
            group[name] = as_records(value)
            group[name].attrs["MATLAB_class"] = np.bytes_("double")
        return group[name].ref

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_octave(path, variables):
    """As `save -hdf5` does in Octave 10."""

    def add(parent, name, value):
        group = parent.create_group(name)
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        if isinstance(value, dict | StructArray):
            kind = "scalar struct" if isinstance(value, dict) else "struct"
            members = value if isinstance(value, dict) else by_field(value)
        elif isinstance(value, list) or value.dtype == object:
            kind, table = "cell", as_cells(value)
            digits = len(str(table.size))
            members = {f"_{at:0{digits}}": cell for at, cell in enumerate(table.ravel("F"))}
            group["value/dims"] = table.shape[::-1]
        else:
            kind, members = "complex matrix" if np.iscomplexobj(value) else "matrix", {}
            group["value"] = as_records(value)
        group["type"] = np.bytes_(kind)
        for member, content in members.items():
            add(group.require_group("value"), member, content)

    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            add(file, name, value)


def write_hdf5(path, variables, **options):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value, **options)


def write_numpy(path, save, *arrays, **variables):
    with path.open("wb") as file:
        save(file, *arrays, **variables)


def big_endian(array):
    return array.astype(array.dtype.newbyteorder(">"))


WRITERS = {
    "npy": lambda path, v: write_numpy(path, np.save, *v.values()),
    "npy-fortran": lambda path, v: write_numpy(path, np.save, *map(np.asfortranarray, v.values())),
    "npy-big-endian": lambda path, v: write_numpy(path, np.save, *map(big_endian, v.values())),
    "npz": lambda path, v: write_numpy(path, np.savez, **v),
    "npz-compressed": lambda path, v: write_numpy(path, np.savez_compressed, **v),
    "hdf5": write_hdf5,
    "hdf5-compressed": lambda path, v: write_hdf5(path, v, compression="gzip"),
    "hdf5-big-endian": lambda path, v: write_hdf5(path, {n: big_endian(a) for n, a in v.items()}),
    "mat5": write_mat5,
    "mat5-compressed": lambda path, v: write_mat5(path, v, do_compression=True),
    "mat73": write_mat73,
    "octave": write_octave,
}


@pytest.fixture
def save(tmp_path):
    """Write variables in a format, under a name that gives no hint of it. A list is cells."""

    def write(file_format, **variables):
        path = tmp_path / f"kanäle {len(list(tmp_path.iterdir()))}.dat"
        WRITERS[file_format](path, variables)
        return str(path)

    return write


@pytest.fixture
def struct_array():
    return StructArray


def arrangements(truth):
    """Each way to lay out `truth`: its variables and its keys."""
    sionna = np.einsum("sckja->kjasc", truth)[:, None]
    per_station = [np.einsum("scka->kacs", truth[:, :, :, j])[:, None] for j in range(2)]
    links = [[per_station[j][k] for j in range(2)] for k in range(3)]
    shuffled = np.einsum("sckja->aksjc", truth)
    axes = ["antenna", "terminal", "slot", "station", "subcarrier"]
    deepmimo = {"layout": "deepmimo", "accept": ["deepmimo-scale"]}
    return {
        "axes": ({"h": shuffled}, {"axes": axes}),
        "columns": ({"h": shuffled.conj()}, {"axes": axes, "conjugate": True}),
        "parts-axis": (
            {"h": np.stack([shuffled.real, shuffled.imag])},
            {"axes": ["real-imaginary", *axes]},
        ),
        "sionna": ({"h": sionna}, {"layout": "sionna"}),
        "sionna-batch": ({"h": np.stack([2 * sionna, sionna])}, {"layout": "sionna", "batch": 1}),
        "sionna-batch-of-one": ({"h": sionna[None]}, {"layout": "sionna"}),
        "parts": (
            {"re": sionna.real, "im": sionna.imag},
            {"layout": "sionna", "variable": "re", "imaginary": "im"},
        ),
        "deepmimo": (
            {"b": per_station[0], "a": per_station[1]},
            {**deepmimo, "variable": ["b", "a"]},
        ),
        "deepmimo-row": ({"h": [per_station]}, deepmimo),
        "deepmimo-column": ({"h": [[array] for array in per_station]}, deepmimo),
        "quadriga": ({"h": links}, {"layout": "quadriga"}),
        "cells-transposed": (
            {"h": [list(column) for column in zip(*links, strict=True)]},
            {"layout": "quadriga", "cell_axes": ["station", "terminal"]},
        ),
        "cells-of-slots": (
            {"h": [list(truth)]},
            {"cell_axes": ["slot"], "axes": ["subcarrier", "terminal", "station", "antenna"]},
        ),
        "nested-cells": (
            {"h": [[[[link] for link in row] for row in links]]},
            {"layout": "quadriga", "cell_axes": ["terminal", "station"]},
        ),
        "struct-array": (
            {"link": StructArray([[{"h": link} for link in row] for row in links])},
            {"layout": "quadriga", "variable": "link.h"},
        ),
        "cells-of-structs": (
            {"bs": [[{"user": [[{"h": row[j]} for row in links]]} for j in range(2)]]},
            {"layout": "quadriga", "variable": "bs.user.h", "cell_axes": ["station", "terminal"]},
        ),
        "list-of-terminals": (
            {f"ue{k}": truth[:, :, k] for k in range(3)},
            {
                "variable": ["ue0", "ue1", "ue2"],
                "cell_axes": ["terminal"],
                "axes": ["slot", "subcarrier", "station", "antenna"],
            },
        ),
    }


def can_hold(file_format, variables):
    if any(isinstance(value, list) for value in variables.values()):
        return file_format.startswith(("mat", "octave"))
    return len(variables) == 1 or not file_format.startswith("npy")


@pytest.fixture(
    params=[
        pytest.param((file_format, name), id=f"{file_format}:{name}")
        for name, (variables, _) in arrangements(np.zeros((1, 1, 3, 2, 1))).items()
        for file_format in WRITERS
        if can_hold(file_format, variables)
    ]
)
def saved_every_way(request, save):
    """Save a channel in one format and layout, and give the keys that read it."""

    def write(truth):
        file_format, name = request.param
        variables, keys = arrangements(truth)[name]
        return {"path": save(file_format, **variables), **keys}

    return write
