"""How today's results are held against the release's. Today's may hold more, and never less."""

import csv
import json
import tomllib

import h5py
import numpy as np

# Centralised beams travel as complex64, so a change in the last bit can show in the seventh digit.
ROUNDING = 1e-6
# The channels, and all that a distributed strategy computes, stay in complex128.
DOUBLE_ROUNDING = 1e-9


def assert_holds(today, released, rtol=0.0, where="it"):
    """Every entry of `released` is in `today`. Only floats may differ, and only by `rtol`."""
    if isinstance(released, dict):
        assert not released.keys() - today.keys(), f"{where} has lost keys"
        for key, value in released.items():
            assert_holds(today[key], value, rtol, f"{where}.{key}")
    elif isinstance(released, list):
        assert len(today) == len(released), f"{where} has another length"
        for index, value in enumerate(released):
            assert_holds(today[index], value, rtol, f"{where}[{index}]")
    elif np.asarray(released).dtype.kind in "fc":
        assert np.shape(today) == np.shape(released), f"{where} has another shape"
        # The rounding of an array's small entries is that of its largest.
        scale = np.abs(released).max(initial=0, where=np.isfinite(released))
        np.testing.assert_allclose(today, released, rtol, rtol * scale, err_msg=where)
    else:
        np.testing.assert_array_equal(today, released, err_msg=where, strict=True)


def fields_in(folder):
    """The name of every file in a folder of results, and of every key, column and dataset."""
    fields = set()
    for path in filter(lambda path: path.is_file(), folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        fields |= {name, *(f"{name}: {field}" for field in _fields_of(path))}
    return fields


def _fields_of(path):
    match path.suffix:
        case ".json":
            return _dotted(json.loads(path.read_text()))
        case ".toml":
            return _dotted(tomllib.loads(path.read_text()))
        case ".csv":
            return next(csv.reader(path.read_text().splitlines()), [])
        case ".h5":
            with h5py.File(path) as file:
                axes = [f"{name} {list(file[name].attrs.get('axes', []))}" for name in file]
                return [*file.attrs, *axes]
    return []


def _dotted(value, prefix=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _dotted(item, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _dotted(item, prefix)
