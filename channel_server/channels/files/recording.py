"""The selected part of a user's channels, read in our own order of axes."""

import numpy as np

from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.channels.files.layouts import NamedArray, name_axes
from channel_server.channels.files.selection import chosen_batch, receiver, selected
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Axis, Channel
from multicell.arrays import ComplexArray, IntArray, antenna_slices

_ONLY = np.zeros(1, int)


class Recording:
    """`Samples` over slots or over one receiver's positions, before `gain_db`."""

    def __init__(self, variable: StoredArray | Cells, channel: Channel) -> None:
        self.label = variable.label
        rows = name_axes(variable, channel)
        self._time: Axis = "position" if "position" in rows[0][0].axes else "slot"
        self.by_position = self._time == "position"
        self._channel = channel

        # Terminals and stations are picked among the cells, or else within the one array.
        self._terminals = self._stations = _ONLY
        if len(rows) > 1:
            rows = [rows[k] for k in self._select("terminals", len(rows))]
        else:
            self._terminals = self._select("terminals", rows[0][0].length("terminal"))
        if len(rows[0]) > 1:
            columns = self._select("stations", len(rows[0]))
            rows = [[row[j] for j in columns] for row in rows]
        else:
            self._stations = self._select("stations", rows[0][0].length("station"))
        self._rows, self.first = rows, rows[0][0]
        _check_alike(rows)

        self._samples = self._select("slots", self.first.length(self._time))
        self._subcarriers = self._select("subcarriers", self.first.length("subcarrier"))
        self._antennas = [self._select("antennas", array.length("antenna")) for array in rows[0]]
        self._batch = chosen_batch(channel, self.first)
        self._receiving, self._combiner = receiver(channel, self.first)

        self.samples, self.subcarriers = len(self._samples), len(self._subcarriers)
        self.terminals = len(rows) * len(self._terminals)
        self.antennas = tuple(len(each) for each in self._antennas for _ in self._stations)

    def _select(self, things: str, length: int) -> IntArray:
        return selected(self._channel, f"select_{things}", length, self.label)

    def read(self, samples: IntArray) -> ComplexArray:
        shape = (len(samples), self.subcarriers, self.terminals, sum(self.antennas))
        channels = np.empty(shape, np.complex128)
        columns = antenna_slices([len(self._stations) * len(each) for each in self._antennas])
        for row, terminals in zip(self._rows, np.split(channels, len(self._rows), 2), strict=True):
            for array, antennas, column in zip(row, self._antennas, columns, strict=True):
                target = terminals[..., column]
                by_station = target.reshape(*target.shape[:3], len(self._stations), -1)
                by_station[...] = self._read_array(array, samples, antennas)
        return channels

    def _read_array(self, array: NamedArray, samples: IntArray, antennas: IntArray) -> ComplexArray:
        """Rows h^H, [sample, subcarrier, terminal, station, antenna]."""
        values = array.read(
            {
                "batch": self._batch,
                "terminal-antenna": self._receiving,
                self._time: self._samples[samples],
                "subcarrier": self._subcarriers,
                "terminal": self._terminals,
                "station": self._stations,
                "antenna": antennas,
            }
        )[0]
        if self._channel.conjugate:
            values = values.conj()
        if self._combiner is None:
            return values[0]
        return np.einsum("r,r...->...", self._combiner.conj(), np.ascontiguousarray(values))


def _check_alike(rows: list[list[NamedArray]]) -> None:
    """Arrays may differ only in the number of antennas, and only from station to station."""
    for row in rows:
        for array, same_station in zip(row, rows[0], strict=True):
            for axis in {*array.axes, *rows[0][0].axes}:
                other = same_station if axis == "antenna" else rows[0][0]
                if array.length(axis) != other.length(axis):
                    raise ScenarioError(
                        f"{array.stored.label} has {array}, but {other.stored.label} has {other}. "
                        "Only the stations' numbers of antennas may differ."
                    )
