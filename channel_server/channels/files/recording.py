"""The selected part of a user's channels, read in our own order of axes."""

from itertools import product

import numpy as np

from channel_server.channels.files.axes.naming import NamedArray, NamedCells, lengths_text
from channel_server.channels.files.doubts import Keys
from channel_server.channels.files.formats.hdf5 import files_kept_open
from channel_server.channels.files.selection import (
    chosen_batch,
    combiner,
    receiving_antennas,
    select_key,
    selected,
    selection_of,
)
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, FileChannel
from multicell.arrays import BoolArray, ComplexArray, IntArray, antenna_slices

_ONLY = np.zeros(1, int)


class Recording:
    """`Samples` over slots or over one receiver's positions, before `gain_db`.

    Each axis is one of the cells, or else of the array in each cell.

    Attributes:
        indices: those selected along each axis. The antennas are the first station's.
    """

    def __init__(self, cells: NamedCells, channel: FileChannel, terminal_antennas: int = 1) -> None:
        self.label, self._cells, self._channel = cells.label, cells, channel
        self.terminal_antennas = terminal_antennas
        self.axes = {*cells.lengths, *cells.first.lengths}
        self._time: Axis = "position" if "position" in self.axes else "slot"
        self.by_position = self._time == "position"

        # The cells are chosen first, since those that are left out may have any shape.
        self.indices = {axis: self._select(axis, cells.first) for axis in cells.lengths}
        chosen = cells.arrays[np.ix_(*self.indices.values())] if cells.lengths else cells.arrays
        self.first: NamedArray = chosen.flat[0]
        columns = [chosen]
        if "station" in cells.lengths:
            columns = np.split(
                chosen, len(self.indices["station"]), list(cells.lengths).index("station")
            )
        _check_alike([list(column.flat) for column in columns])
        for axis in ("terminal", "station", self._time, "subcarrier", "batch", "terminal-antenna"):
            if axis not in self.indices:
                self.indices[axis] = self._select(axis, self.first)
        self._combiner = combiner(channel)

        # For each column of cells, its stations and the antennas of each.
        groups = np.split(self.indices["station"], len(columns))
        self._columns = [
            (stations, self._select("antenna", column.flat[0]))
            for stations, column in zip(groups, columns, strict=True)
        ]
        self.indices.setdefault("antenna", self._columns[0][1])
        self.samples = len(self.indices[self._time])
        self.subcarriers = len(self.indices["subcarrier"])
        self.terminals = len(self.indices["terminal"])
        self.antennas = tuple(len(each) for stations, each in self._columns for _ in stations)

    def __str__(self) -> str:
        """How the axes were read."""
        return self._reading(self.first)

    def _reading(self, array: NamedArray) -> str:
        cells = self._cells.lengths
        inner = lengths_text({axis: n for axis, n in array.lengths.items() if axis not in cells})
        return f"{lengths_text(cells)}, each with {inner or 'one value'}" if cells else inner

    def _length(self, axis: Axis, array: NamedArray) -> int:
        return self._cells.lengths.get(axis) or array.length(axis)

    def _select(self, axis: Axis, array: NamedArray) -> IntArray:
        length, where = self._length(axis, array), f"{self.label} ({self._reading(array)})"
        if axis == "batch":
            return chosen_batch(self._channel, length, where)
        if axis == "terminal-antenna":
            return receiving_antennas(self._channel, length, self.terminal_antennas, where)
        return selected(self._channel, select_key(axis), length, self.label)

    def keeping(self, axis: Axis | None, keep: BoolArray) -> Keys:
        """The key that narrows an axis's selection to `keep`, if a short one can."""
        if axis not in self.axes or select_key(axis) not in FileChannel.model_fields:
            return {}
        selection = selection_of(self.indices[axis][keep]) if 0 < keep.sum() < len(keep) else None
        return {select_key(axis): selection} if selection else {}

    def read(self, samples: IntArray) -> ComplexArray:
        shape = (len(samples), self.subcarriers, self.terminals, self.terminal_antennas)
        channels = np.empty((*shape, sum(self.antennas)), np.complex128)
        columns = antenna_slices([len(stations) * len(each) for stations, each in self._columns])
        # A value that overflows on the way is refused by the checks.
        with files_kept_open(), np.errstate(over="ignore", invalid="ignore"):
            for (stations, antennas), column in zip(self._columns, columns, strict=True):
                by_station = channels[..., column].reshape(*shape, len(stations), -1)
                by_station[...] = self._read_column(samples, stations, antennas)
        return channels.reshape(*shape[:2], -1, sum(self.antennas))

    def _read_column(
        self, samples: IntArray, stations: IntArray, antennas: IntArray
    ) -> ComplexArray:
        """Rows h^H, [sample, subcarrier, terminal, terminal antenna, station, antenna]."""
        values = self._gather(
            {
                "batch": self.indices["batch"],
                "terminal-antenna": self.indices["terminal-antenna"],
                self._time: self.indices[self._time][samples],
                "subcarrier": self.indices["subcarrier"],
                "terminal": self.indices["terminal"],
                "station": stations,
                "antenna": antennas,
            }
        )[0]
        if self._channel.conjugate:
            values = values.conj()
        if self._combiner is not None:
            values = np.ascontiguousarray(values)
            values = np.einsum("r,r...->...", self._combiner.conj(), values)[None]
        return np.moveaxis(values, 0, 3)

    def _gather(self, indices: dict[Axis, IntArray]) -> ComplexArray:
        """The values at `indices`, with its keys as axes, from all the cells that hold them."""
        outer = list(self._cells.lengths)
        inner = indices | dict.fromkeys(outer, _ONLY)
        if all(len(indices[axis]) == 1 for axis in outer):
            return self._cells.arrays[tuple(indices[axis][0] for axis in outer)].read(inner)
        values = np.empty([len(index) for index in indices.values()], np.complex128)
        for places in product(*(range(len(indices[axis])) for axis in outer)):
            at = dict(zip(outer, places, strict=True))
            array = self._cells.arrays[tuple(indices[axis][at[axis]] for axis in outer)]
            part = [
                slice(at[axis], at[axis] + 1) if axis in at else slice(None) for axis in indices
            ]
            values[tuple(part)] = array.read(inner)
        return values


def _check_alike(stations: list[list[NamedArray]]) -> None:
    """Arrays may differ in their paths, and from station to station in their antennas."""
    first = stations[0][0]
    for arrays in stations:
        for array in arrays:
            for axis in {*array.lengths, *first.lengths} - {"path"}:
                other = arrays[0] if axis == "antenna" else first
                if array.length(axis) != other.length(axis):
                    raise ScenarioError(
                        f"{array.stored.label} has {array}, but {other.stored.label} has {other}. "
                        "Only the stations' numbers of antennas may differ. If the cells are "
                        'separate networks, name their axis "batch" in channel.cell_axes.'
                    )
