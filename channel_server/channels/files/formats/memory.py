"""Arrays in memory: a user's from Python, and those of a file that was loaded whole."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from channel_server.channels.files.formats.nested import cell_variable, object_array
from channel_server.channels.files.formats.stored import (
    Cells,
    StoredArray,
    Unusable,
    Variable,
    stored_array,
)
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import FileChannel

LABEL = "the channel array"


def python_variables(given: Any, channel: FileChannel) -> dict[str, Variable]:
    """An array, a list of arrays, nested lists of them, or a dict of those."""
    if isinstance(given, Mapping):
        return {
            str(name): _from_python(f'"{name}" in the channel arrays', value, channel)
            for name, value in given.items()
        }
    return {"": _from_python(LABEL, given, channel)}


def memory_array(label: str, value: Any) -> StoredArray | Unusable:
    if np.ma.is_masked(value):
        return Unusable(label, "has masked values. Fill them with 0 for no channel")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        return Unusable(label, f"cannot be made into a NumPy array: {str(error).rstrip('.')}")
    return stored_array(StoredArray(label, array.shape, array.dtype, array.__getitem__))


def _from_python(label: str, value: Any, channel: FileChannel) -> Variable:
    if not _is_list(value):
        return cell_variable(label, value, memory_array)
    if channel.cell_axes is not None:
        cells = _as_cells(value, len(channel.cell_axes))
    elif channel.layout == "quadriga":
        if not all(isinstance(row, list | tuple) and len(row) == len(value[0]) for row in value):
            raise ScenarioError(
                f"{label} must be a list for each terminal, with an array for each station. "
                "For other lists, set channel.cell_axes."
            )
        cells = object_array([array for row in value for array in row], (len(value), -1))
    elif channel.layout == "deepmimo" or getattr(value[0], "ndim", -1) == len(channel.axes or ()):
        cells = object_array(value, (1, -1))
    else:
        return memory_array(label, value)
    variable = cell_variable(label, cells, memory_array)
    return replace(variable, kind="list") if isinstance(variable, Cells) else variable


def _is_list(value: Any) -> bool:
    is_cells = isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    return (isinstance(value, list | tuple) or is_cells) and len(value) > 0


def _as_cells(value: Any, depth: int) -> Any:
    if not depth or not _is_list(value):
        return value
    return object_array([_as_cells(entry, depth - 1) for entry in value], (-1,))
