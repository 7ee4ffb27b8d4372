"""records.jsonl: the numbers that a strategy keeps with `View.record`."""

from pathlib import Path
from typing import Any

from channel_server.clock.outcome import Outcome
from channel_server.results.files.json_lines import as_lines, read_lines
from channel_server.results.files.names import RECORDS_FILE
from channel_server.results.files.row_file import RowFile

_FIELDS = "slot", "round", "station", "name", "value"


class RecordsWriter:
    """There is a file only once there is a record."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / RECORDS_FILE
        self._file: RowFile | None = None

    def add(self, outcome: Outcome) -> None:
        if outcome.records:
            rows = [
                (outcome.slot, each.round, station, each.name, each.value)
                for station, own in outcome.records.items()
                for each in own
            ]
            self._file = self._file or RowFile(self._path)
            self._file.write(as_lines(_FIELDS, sorted(rows, key=lambda row: row[:3])))

    def close(self) -> None:
        if self._file:
            self._file.close()


def read_records(folder: Path) -> list[dict[str, Any]]:
    return list(read_lines(folder / RECORDS_FILE, _FIELDS, "record"))
