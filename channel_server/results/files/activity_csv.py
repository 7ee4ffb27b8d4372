"""activity.csv: who was served when, in at most a few hundred rows however long the run."""

from pathlib import Path

import numpy as np

from channel_server.air.radio import Radio
from channel_server.clock.outcome import Outcome
from channel_server.errors import ScenarioError
from channel_server.results.files.names import ACTIVITY_FILE
from channel_server.results.files.row_file import RowFile
from multicell.arrays import FloatArray

MAX_ROWS = 400


class ActivityWriter:
    """A row holds each terminal's share of the subcarriers, over a span of slots."""

    def __init__(self, folder: Path, slots: int, radio: Radio) -> None:
        self._radio, terminals = radio, radio.terminals
        header = ["first_slot", "last_slot", *(f"terminal_{k}" for k in range(terminals))]
        self._file = RowFile(folder / ACTIVITY_FILE, header)
        self._span = -(-slots // MAX_ROWS)
        self._served = np.zeros(terminals, int)
        self._first = self._next = self._chances = 0

    def add(self, outcome: Outcome) -> None:
        served = self._radio.by_terminal(outcome.scored.sinr) > 0
        self._served += served.sum(axis=0)
        self._chances += len(outcome.scored.sinr)
        self._next = outcome.slot + 1
        if self._next - self._first == self._span:
            self._flush()

    def close(self) -> None:
        try:
            self._flush()
        finally:
            self._file.close()

    def _flush(self) -> None:
        if self._chances:
            shares = (self._served / self._chances).tolist()
            self._chances, self._served = 0, np.zeros_like(self._served)
            self._file.append([self._first, self._next - 1, *shares])
            self._first = self._next


def read_activity(folder: Path) -> FloatArray:
    """[span, (first slot, last slot, each terminal's share)]."""
    path = folder / ACTIVITY_FILE
    try:
        lines = path.read_text(encoding="utf-8").splitlines()[1:] if path.exists() else []
        return np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.zeros((0, 2))
    except ValueError as error:
        raise ScenarioError(f"cannot read {path}: {error}.") from None
