"""The likely ways to read a variable, each as the keys that would read it so."""

from collections.abc import Iterator
from itertools import islice
from typing import cast

from channel_server.channels.files.axes.layouts import (
    DEEPMIMO_FIELDS,
    as_uplink,
    layout_axes,
    with_paths,
)
from channel_server.channels.files.doubts import Keys
from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.channels.files.inspection.evidence import Evidence, gain_keys
from channel_server.channels.files.inspection.guess_variable import ends_in_parts
from channel_server.scenario.channel.file import Axis

Order = tuple[Axis, ...]

_MAX_TERMINAL_ANTENNAS = 8
_SMOOTH = 0.7
_ORDERS_FOR_EACH_KIND_OF_CELL = 3
_ORDERS_FOR_AN_ARRAY = 9


def _orders(*lines: str) -> list[Order]:
    return [cast(Order, tuple(line.split())) for line in lines]


# In MATLAB code the antennas usually come first, and in Python last.
_MATLAB_ORDERS = _orders(
    "antenna terminal",
    "terminal-antenna antenna",
    "antenna subcarrier",
    "antenna terminal slot",
    "antenna terminal station",
    "terminal antenna slot",
    "terminal station antenna",
    "slot antenna terminal",
    "terminal-antenna antenna terminal",
    "terminal-antenna antenna subcarrier",
    "antenna terminal-antenna subcarrier",
    "antenna terminal station slot",
    "antenna slot terminal station",
    "terminal-antenna antenna terminal station",
    "terminal-antenna antenna subcarrier slot",
    "antenna terminal station subcarrier slot",
)
_PYTHON_ORDERS = _orders(
    "antenna",
    "terminal antenna",
    "terminal station antenna",
    "station terminal antenna",
    "antenna terminal slot",
    "slot terminal antenna",
    "position station antenna",
    "terminal antenna subcarrier",
    "subcarrier antenna terminal-antenna",
    "slot terminal station antenna",
    "terminal station antenna subcarrier",
    "slot subcarrier terminal antenna",
    "slot subcarrier terminal station antenna",
    "slot terminal station antenna subcarrier",
    "station terminal terminal-antenna antenna subcarrier",
    "station terminal terminal-antenna antenna subcarrier slot",
    "batch slot subcarrier terminal station antenna",
)
_GAIN_ORDERS = _orders(
    "terminal station",
    "station terminal",
    "batch station terminal",
    "batch terminal station",
    "station terminal batch",
    "terminal station batch",
    "slot terminal station",
    "terminal station slot",
)
_CELL_ORDERS = _orders(
    "",
    "station",
    "terminal",
    "slot",
    "batch",
    "terminal station",
    "station terminal",
    "terminal slot",
    "station slot",
    "terminal station batch",
    "terminal station slot",
    "slot station terminal",
)


def evident_reading(variable: StoredArray | Cells, name: str, *, paths: bool) -> Keys | None:
    """A tool's layout, where the variable has that tool's own name and shape for a downlink."""
    shape, cells = variable.arrays[0].shape, isinstance(variable, Cells) and variable.shape
    field = name.replace("/", ".").rpartition(".")[2]
    if not variable.is_complex:
        return None
    if (
        field == ("a" if paths else "cfr")
        and not cells
        and len(shape) in (6, 7)
        and shape[-5] < shape[-3]
    ):
        return {"layout": "sionna"}
    if not cells or not 2 <= len(shape) <= 4 or shape[0] >= shape[1]:
        return None
    if field == ("coeff" if paths else "fr") and len(cells) == 2 and min(cells) > 1:
        return {"layout": "quadriga"}
    return {"layout": "deepmimo"} if name.endswith(DEEPMIMO_FIELDS) and len(cells) == 4 else None


def likely_readings(
    variable: StoredArray | Cells, found: list[Evidence], *, paths: bool
) -> Iterator[Keys]:
    """The likeliest first. Some may not suit the variable, and are for the caller to drop."""
    first = variable.arrays[0]
    if isinstance(variable, StoredArray):
        orders = [axes for axes in _GAIN_ORDERS if len(axes) == len(first.shape)]
        if orders and (gains := gain_keys(first)):
            # MATLAB code stacks its drops along the last axis.
            orders.sort(key=lambda axes: first.from_matlab and axes[0] in ("batch", "slot"))
            yield from (gains | {"axes": list(axes)} for axes in orders)
            return
        yield from islice(_array_readings(first, found, paths), _ORDERS_FOR_AN_ARRAY)
        return
    long = sum(length > 1 for length in variable.shape)
    if len(first.shape) in (4, 5) and first.shape[1] <= _MAX_TERMINAL_ANTENNAS and long <= 1:
        yield {"cell_axes": ["station"], "layout": "deepmimo"}
    for outer in (axes for axes in _CELL_ORDERS if len(axes) == long):
        suitable = [
            keys
            for keys in _array_readings(first, found, paths)
            if "axes" in keys and not {*outer, "position"} & set(keys["axes"])
        ]
        for keys in suitable[:_ORDERS_FOR_EACH_KIND_OF_CELL]:
            yield {"cell_axes": list(outer), **keys}


def _array_readings(array: StoredArray, found: list[Evidence], paths: bool) -> Iterator[Keys]:
    parts: Order = ("real-imaginary",) if ends_in_parts(array) else ()
    rank = len(array.shape) - len(parts)
    if array.from_matlab and rank == 2 and 1 in array.shape and not paths:
        yield {"axes": ["antenna"]}
        return
    sionna = layout_axes("sionna", paths=paths)
    sionna = ("batch", *sionna) if rank > len(sionna) else sionna
    tools: dict[Order, str | None] = {}
    if rank in (6, 7) or (rank in (4, 5) and array.from_matlab and array.shape[1] == 1):
        tools |= {sionna[:rank]: "sionna", as_uplink(sionna[:rank]): None}
    if rank in (4, 5):
        tools[layout_axes("deepmimo", paths=paths)[:rank]] = "deepmimo"
    usual = [_MATLAB_ORDERS, _PYTHON_ORDERS][:: 1 if array.from_matlab else -1]
    orders = [with_paths(axes) if paths else axes for each in usual for axes in each]
    orders = [*tools, *orders] if rank > 5 or array.shape[1:2] == (1,) else [*orders, *tools]

    def is_plausible(axes: Order) -> bool:
        lengths = dict(zip(axes, array.shape, strict=False))
        few = lengths.get("terminal-antenna", 1) <= max(_MAX_TERMINAL_ANTENNAS, lengths["antenna"])
        return few and paths == ("path" in axes)

    def oddities(axes: Order) -> int:
        """A smooth axis that is neither time nor frequency, or a main axis of length 1."""
        return sum(
            (each.correlation > _SMOOTH and axis not in ("slot", "position", "subcarrier", "path"))
            + (each.length == 1 and axis in ("antenna", "terminal", "station"))
            for axis, each in zip(axes, found, strict=False)
        )

    plausible = (axes for axes in dict.fromkeys(orders) if len(axes) == rank and is_plausible(axes))
    for axes in sorted(plausible, key=oddities):
        layout = None if parts else tools.get(axes)
        yield {"layout": layout} if layout else {"axes": [*axes, *parts]}
