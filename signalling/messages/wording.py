"""A message's content in the paper's terms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import BoolArray, IntArray
from multicell.model.cell import Cell
from signalling.messages.arrays import from_bitmap, read_scheduled

# Larger arrays are given by their type, their shape and their bits.
MOST_VALUES_SHOWN = 8


def member_words(terminals: IntArray, layers: int) -> str:
    """By the network's numbers. With several layers, 3.1 is layer 1 of terminal 3."""
    names = (f"{k // layers}.{k % layers}" if layers > 1 else str(k) for k in terminals.tolist())
    return f"{{{', '.join(names)}}}"


def set_words(cell: Cell, scheduled: bytes, protected: bytes | None = None) -> Iterator[str]:
    """S and A, from their bitmaps."""
    members = read_scheduled(cell, scheduled)
    yield from _by_subcarrier("S", members, cell)
    if protected is not None:
        yield from _by_subcarrier("A", from_bitmap(protected, members.shape), cell)


def array_words(name: str, values: NDArray[Any], bits: int | None = None) -> str:
    name = name if name.isidentifier() else repr(name)
    if values.size > MOST_VALUES_SHOWN:
        bits = bits or 8 * values.nbytes
        kind = values.dtype if bits in (8 * values.nbytes, values.size) else "quantised"
        return f"{name}: {kind} {list(values.shape)}, {bits:,} bits"
    number: Any = {"float_kind": "{:.4g}".format, "complex_kind": "{:.4g}".format, "int_kind": str}
    return f"{name} = {' '.join(np.array2string(values, separator=', ', formatter=number).split())}"


def _by_subcarrier(name: str, members: BoolArray, cell: Cell) -> Iterator[str]:
    """Subcarriers with the same set are named together, and those with none are left out."""
    places: dict[str, list[int]] = defaultdict(list)
    for subcarrier in np.flatnonzero(members.any(axis=1)).tolist():
        places[member_words(cell.terminals[members[subcarrier]], cell.layers)].append(subcarrier)
    for words, own in places.items():
        yield f"{name} = {words} on subcarrier{'s' * (len(own) > 1)} {_spans(own)}"
    if not places:
        yield f"{name} = {{}}"


def _spans(numbers: Sequence[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
