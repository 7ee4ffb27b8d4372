"""slots.csv: a row of figures for each slot."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.errors import ScenarioError
from channel_server.results.files.names import SLOTS_FILE
from channel_server.results.files.row_file import RowFile
from signalling.backhaul.passage import DELIVERY_FAULTS

COLUMNS = (
    "slot",
    "weighted_sum_rate",
    "sum_rate",
    "backhaul_messages",
    "backhaul_bytes",
    "weighted_sum_quality",
    "streams",
    "backhaul_bytes_up",
    "backhaul_bytes_down",
    *(f"backhaul_{fault}" for fault in DELIVERY_FAULTS),
    "age_slots",
    "reports",
    "faults",
    "optimum_lower",
    "optimum_upper",
    "user_data_bytes",
)


class SlotsWriter:
    def __init__(self, folder: Path) -> None:
        self._file = RowFile(folder / SLOTS_FILE, COLUMNS)

    def add(self, row: dict[str, Any]) -> None:
        self._file.append(map(row.__getitem__, COLUMNS))

    def close(self) -> None:
        self._file.close()


def read_slots(folder: Path) -> dict[str, NDArray[Any]]:
    """The columns, with NaN for an empty cell. A run that ended before slot 0 has none."""
    path = folder / SLOTS_FILE
    if not path.exists():
        return {}
    with path.open(encoding="utf-8-sig") as file:
        names = file.readline().strip().split(",")
        cells = (float(cell.strip() or "nan") for line in file for cell in line.split(","))
        try:
            table = np.fromiter(cells, float).reshape(-1, len(names))
        except ValueError as error:
            raise ScenarioError(f"cannot read {path}: {error}.") from None
    counts = ("slot", "streams", "reports", "faults")
    return {
        name: column.astype(int) if name in counts or name.startswith("backhaul_") else column
        for name, column in zip(names, table.T, strict=True)
    }
