"""Python's names and values as MATLAB and Octave need them, in the form that scipy.io writes."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dvsinr.export.variables import ArraySource, NamedArray

LONGEST_NAME = 63
_KEYWORDS = re.compile(
    "break|case|catch|classdef|continue|else|elseif|end|for|function|global|if|otherwise|parfor|"
    "persistent|return|spmd|switch|try|while"
)
# More than any value's header and field name take in the file.
_HEADER_BYTES = 256


def field_names(keys: Iterable[str]) -> dict[str, str]:
    """A legal name for each, and no two alike. One that is legal already is never changed."""
    wanted = {key: _legal(key) for key in keys}
    names = {key: name for key, name in wanted.items() if name == key}
    taken = set(names)
    for key, name in wanted.items():
        if key not in names:
            endings = ("" if n == 1 else f"_{n}" for n in count(1))
            tries = (name[: LONGEST_NAME - len(ending)] + ending for ending in endings)
            names[key] = next(each for each in tries if each not in taken)
            taken.add(names[key])
    return {key: names[key] for key in wanted}


def renamed_fields(value: Any, path: str) -> dict[str, str]:
    """Each field within `value` whose name is not its key: its path, and that key."""
    found = {}
    for key, name in field_names(value if isinstance(value, Mapping) else ()).items():
        if name != key:
            found[f"{path}.{name}"] = key
        found |= renamed_fields(value[key], f"{path}.{name}")
    return found


def matlab_value(value: Any) -> Any:
    """Numbers become doubles, since MATLAB rounds all arithmetic on integers. None is NaN."""
    match value:
        case NamedArray():
            return _array_struct(value)
        case Mapping():
            return {name: matlab_value(value[key]) for key, name in field_names(value).items()}
        case str():
            return _text(value)
        case bool():
            return np.bool_(value)
        case None:
            return math.nan
        case int() | float():
            return float(value) if _is_double(value) else np.int64(value)
        case np.ndarray():
            return _array(value)
        case Sequence():
            return _column(value)
    return _text(str(value))


def stored_bytes(value: Any) -> int:
    """At most so many in the file. No array is read for this."""
    match value:
        case NamedArray():
            arrays = value.arrays.values()
            return sum(map(_array_bytes, arrays)) + stored_bytes(value.axes) + 16 * _HEADER_BYTES
        case Mapping():
            return _HEADER_BYTES + sum(map(stored_bytes, value.values()))
        case str():
            return _HEADER_BYTES + 2 * len(value.encode(errors="backslashreplace"))
        case np.ndarray():
            return _array_bytes(value)
        case Sequence() if isinstance(value, range) or _all_numbers(value):
            return _HEADER_BYTES + 8 * len(value)
        case Sequence():
            return _HEADER_BYTES + sum(map(stored_bytes, value))
    return _HEADER_BYTES


def _legal(key: str) -> str:
    """A long name loses its middle, since dotted keys differ at their ends."""
    name = re.sub(r"[^A-Za-z0-9_]+", "_", key).lstrip("_")
    if not name[:1].isalpha() or _KEYWORDS.fullmatch(name):
        name = f"x{name}"
    return name if len(name) <= LONGEST_NAME else f"{name[:20]}_{name[21 - LONGEST_NAME :]}"


def _array_struct(array: NamedArray) -> dict[str, Any]:
    """`size` is there because MATLAB drops trailing axes of length 1."""
    return {
        **{name: _array(each) for name, each in array.arrays.items()},
        "unit": array.unit,
        "axes": _cells([*field_names(array.axes).values()]).T,
        "size": np.array([array.values.shape], float),
        "axis_values": matlab_value(array.axes),
    }


def _array(source: ArraySource) -> NDArray[Any]:
    values = source[()]
    values = values if values.dtype.kind in "bc" else values.astype(float, copy=False)
    return values.reshape(len(values), 1) if values.ndim == 1 else values


def _array_bytes(source: ArraySource) -> int:
    return _HEADER_BYTES + math.prod(source.shape) * {"b": 1, "c": 16}.get(source.dtype.kind, 8)


def _column(values: Sequence[Any]) -> NDArray[Any]:
    """A vector if it can be one with no loss, and else a cell array."""
    if _all_numbers(values):
        return np.array(values, float).reshape(len(values), 1)
    if all(isinstance(value, bool) for value in values):
        return np.array(values, bool).reshape(len(values), 1)
    return _cells([*map(matlab_value, values)])


def _all_numbers(values: Sequence[Any]) -> bool:
    return all(value is None or _is_double(value) for value in values)


def _is_double(value: Any) -> bool:
    """A seed can have more digits than a double holds."""
    return isinstance(value, float) or (type(value) is int and float(value) == value)


def _cells(values: list[Any]) -> NDArray[np.object_]:
    cells = np.empty((len(values), 1), object)
    for place, value in enumerate(values):
        cells[place, 0] = value
    return cells


def _text(text: str) -> str:
    """SciPy gives the length in characters, and Octave reads only as many bytes of the UTF-8.

    So blanks make up the difference. MATLAB counts in UTF-16, so what takes two of its
    characters is written as an escape.
    """
    text = re.sub("[\ud800-\udfff\U00010000-\U0010ffff]", lambda it: ascii(it[0])[1:-1], text)
    return text.ljust(len(text.encode()))
