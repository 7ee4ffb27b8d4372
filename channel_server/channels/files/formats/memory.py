"""Arrays in memory: a user's from Python, and those of a file that was loaded whole."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from channel_server.channels.files.formats.stored import (
    StoredArray,
    Unusable,
    Variable,
    stored_array,
    stored_cells,
)
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel

LABEL = "the channel array"


def python_variables(given: Any, channel: Channel) -> dict[str, Variable]:
    """An array, a list with one per station, rows of QuaDRiGa's links, or a dict of those."""
    if isinstance(given, Mapping):
        return {
            str(name): _from_python(f'"{name}" in the channel arrays', value, channel)
            for name, value in given.items()
        }
    return {"": _from_python(LABEL, given, channel)}


def memory_variable(label: str, value: Any, from_matlab: bool = False) -> Variable:
    if np.ma.is_masked(value):
        return Unusable(label, "has masked values. Fill them with 0 for no channel")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        return Unusable(label, f"cannot be made into a NumPy array: {str(error).rstrip('.')}")
    if array.dtype == object and array.ndim:
        return stored_cells(
            label, array, lambda label, cell: memory_variable(label, cell, from_matlab)
        )
    return stored_array(
        StoredArray(label, array.shape, array.dtype, array.__getitem__, from_matlab)
    )


def _from_python(label: str, value: Any, channel: Channel) -> Variable:
    is_list = isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1
    )
    if not is_list or not len(value):
        return memory_variable(label, value)
    if channel.layout == "quadriga":
        if not all(isinstance(row, list | tuple) and len(row) == len(value[0]) for row in value):
            raise ScenarioError(
                f"{label} must be a list for each terminal, with an array for each station."
            )
        rows = value
    elif channel.layout == "deepmimo" or getattr(value[0], "ndim", -1) == len(channel.axes or ()):
        rows = [value]
    else:
        return memory_variable(label, value)
    cells = np.empty((len(rows), len(rows[0])), object)
    for row, column in np.ndindex(cells.shape):
        cells[row, column] = rows[row][column]
    return memory_variable(label, cells)
