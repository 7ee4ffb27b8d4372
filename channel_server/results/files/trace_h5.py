"""trace.h5: every slot's channels, beams, SINRs, weights and sets.

Most runs record no trace, so h5py is imported only where one is written or read.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.air.scorer import dense_beams
from channel_server.clock.outcome import Outcome
from channel_server.errors import ScenarioError
from channel_server.planning.plan import Plan
from channel_server.results.files.names import FORMAT, TRACE_FILE
from channel_server.results.files.own_files import write_whole
from signalling.messages.arrays import from_bitmap
from signalling.os_errors import describe_os_error

AXES = {
    "channels": ("slot", "subcarrier", "terminal", "antenna"),
    "beams": ("slot", "subcarrier", "terminal", "antenna"),
    "sinr": ("slot", "subcarrier", "terminal"),
    "weights": ("slot", "terminal"),
    "scheduled": ("slot", "station", "subcarrier", "terminal"),
    "protected": ("slot", "station", "subcarrier", "terminal"),
}
# Small slots are gathered and written together, since each write costs far more than its bytes.
BATCH_BYTES = 2**20


class TraceWriter:
    def __init__(self, folder: Path, plan: Plan) -> None:
        import h5py

        self._plan = plan
        write_whole(folder / TRACE_FILE, "")
        self._file = h5py.File(folder / TRACE_FILE, "w", rdcc_nbytes=0)
        self._file.attrs.update(
            format=FORMAT,
            antennas=plan.source.antennas,
            power_mw=plan.radio.power,
            subcarriers=plan.source.subcarriers,
        )
        self._file["noise_mw"] = plan.radio.noise
        source = plan.source
        if source.terminal_antennas > 1:
            self._file.attrs["layers"] = plan.radio.layers
        slot_bytes = 16 * math.prod(source.axes.values())
        self._batch = max(1, min(BATCH_BYTES // slot_bytes, plan.slots))
        self._pending: list[dict[str, NDArray[Any]]] = []
        for name, axes in (AXES | {"channels": ("slot", *source.axes)}).items():
            sizes = source.axes | {"station": plan.stations}
            sizes["terminal"] *= 1 if name in ("channels", "weights") else plan.radio.layers
            shape = [sizes[axis] for axis in axes[1:]]
            dtype = complex if "antenna" in axes else bool if "station" in axes else float
            whole = math.prod(shape) * 16 <= 16 * BATCH_BYTES
            dataset = self._file.create_dataset(
                name,
                (0, *shape),
                dtype,
                maxshape=(None, *shape),
                chunks=(self._batch, *shape) if whole else (1, 1, *shape[1:]),
                **({"compression": 1} if dtype is bool or name == "beams" else {}),
            )
            dataset.attrs["axes"] = list(axes)

    def add(self, outcome: Outcome) -> None:
        sets = np.zeros((2, self._plan.stations, *outcome.scored.sinr.shape), bool)
        for station, own in outcome.scored.radiated.items():
            sets[0, station][:, own.terminals] = own.served
            sets[1, station][:, own.terminals] = from_bitmap(own.protected, own.served.shape)
        beams = dense_beams(self._plan.radio, outcome.scored.radiated)
        channels = outcome.scored.channel.reshape(*self._plan.source.axes.values())
        arrays = channels, beams, outcome.scored.sinr, outcome.weights, sets[0], sets[1]
        self._pending.append(dict(zip(AXES, arrays, strict=True)))
        if len(self._pending) == self._batch:
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._file.close()

    def _flush(self) -> None:
        pending, self._pending = self._pending, []
        for name in AXES if pending else ():
            dataset = self._file[name]
            dataset.resize(len(dataset) + len(pending), axis=0)
            dataset[-len(pending) :] = np.stack([slot[name] for slot in pending])


class StoredTrace:
    """An open trace.

    Attributes:
        datasets: h5py's, which read nothing until they are indexed.
        power_mw: each station's budget.
    """

    def __init__(self, file: Any) -> None:
        self.datasets: dict[str, Any] = dict(file)
        self.power_mw: NDArray[np.float64] = file.attrs["power_mw"]
        self._layers = file.attrs.get("layers", 1)

    def axes(self, name: str) -> list[str]:
        """An axis on which each terminal has several layers is "terminal-layer"."""
        layered = self._layers > 1 and name in ("beams", "sinr", "scheduled", "protected")
        stored = self.datasets[name].attrs.get("axes", ["terminal"])
        return ["terminal-layer" if layered and axis == "terminal" else axis for axis in stored]


@contextmanager
def open_trace(folder: Path) -> Iterator[StoredTrace | None]:
    """None if no trace was recorded."""
    if not (path := folder / TRACE_FILE).exists():
        yield None
        return
    import h5py

    try:
        file = h5py.File(path)
    except OSError as error:
        raise ScenarioError(f"cannot read {path}: {describe_os_error(error)}") from None
    with file:
        yield StoredTrace(file)


def read_trace(folder: Path) -> dict[str, NDArray[Any]]:
    """All its arrays, or none if no trace was recorded."""
    with open_trace(folder) as trace:
        return {name: dataset[()] for name, dataset in trace.datasets.items()} if trace else {}
