"""Turns nested structs and cells into variables with dotted names, such as "bs.user.channel"."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.formats.stored import Cells, StoredArray, Unusable, Variable

Leaf = Callable[[str, Any], Variable]
Fields = tuple[str, ...]


def dotted_variables(content: dict[str, Any], file_name: str, leaf: Leaf) -> dict[str, Variable]:
    """A file's variables. In `content` a dict is a struct, and an array of objects is cells.

    Args:
        leaf: makes a variable from a label and anything else that `content` holds.
    """
    found = _variables(content, (), (), lambda fields: f'"{".".join(fields)}" in {file_name}', leaf)
    return {".".join(fields): variable for fields, variable in found.items()}


def cell_variable(label: str, cells: Any, leaf: Leaf) -> Variable:
    """An array, or nested cells of arrays."""
    return _variables(cells, (), (), lambda _: label, leaf).get((), Unusable(label))


def object_array(entries: Sequence[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Cells that hold `entries` as they are, the last axis running fastest."""
    return np.fromiter(entries, object, len(entries)).reshape(shape)


def gathered(label: str, shape: tuple[int, ...], members: Sequence[Variable]) -> Cells | Unusable:
    """One variable from those in each cell, which must be all arrays, or all alike in cells."""
    likely = any(
        each.may_be_channels if isinstance(each, Unusable) else each.is_complex for each in members
    )
    levels = [each.levels if isinstance(each, Cells) else () for each in members]
    arrays: list[StoredArray] = []
    for index, member, inner in zip(np.ndindex(shape), members, levels, strict=True):
        if isinstance(member, Unusable):
            return Unusable(label, f"has a cell, {list(index)}, that {member.reason}", likely)
        if inner != levels[0]:
            reason = f"has a cell, {list(index)}, that holds more or fewer arrays than the first"
            return Unusable(label, reason, likely)
        arrays += member.arrays
    return Cells(label, (shape, *levels[0]), arrays)


def _variables(
    node: Any, fields: Fields, index: tuple[int, ...], label: Callable[[Fields], str], leaf: Leaf
) -> dict[Fields, Variable]:
    def here(fields: Fields) -> str:
        return f"cell {list(index)} of {label(fields)}" if index else label(fields)

    if isinstance(node, dict):
        return {
            path: variable
            for field, child in node.items()
            for path, variable in _variables(child, (*fields, field), index, label, leaf).items()
        }
    if not (isinstance(node, np.ndarray) and node.dtype == object and node.ndim):
        return {fields: leaf(here(fields), node)}
    if not node.size:
        return {fields: Unusable(here(fields), "is empty")}
    cells = [
        _variables(node[at], fields, (*index, *at), label, leaf) for at in np.ndindex(node.shape)
    ]
    found: dict[Fields, Variable] = {}
    for path in dict.fromkeys(path for cell in cells for path in cell):
        missing = Unusable("", "is a struct" if path == fields else "lacks this field")
        variable = gathered(here(path), node.shape, [cell.get(path, missing) for cell in cells])
        if isinstance(variable, Cells) and path != fields:
            variable = replace(variable, kind="structs")
        found[path] = variable
    return found
