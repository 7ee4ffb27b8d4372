"""results.csv: a row per run, written as each one ends, and all that a resumed study needs.

tuning.csv has the same form, for the trials of `--tune`.
"""

import csv
import io
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from channel_server import ScenarioError
from channel_server.results import RESULTS_FILE, TUNING_FILE, write_whole
from dvsinr.studies.design.grid import Design, Row
from dvsinr.studies.design.tuning import Trials
from dvsinr.studies.results.csv_files import cell, csv_text, line

# Each column after the varied keys, and how to read it.
FIGURES: dict[str, Callable[[str], Any]] = {
    "status": str,
    "weighted_sum_rate": float,
    "sum_rate": float,
    "cell_edge_rate": float,
    "fairness": float,
    "weighted_sum_quality": float,
    "backhaul_messages": int,
    "backhaul_bytes": int,
    "backhaul_bytes_per_station_slot": float,
    "mean_age_slots": float,
    "optimum_lower": float,
    "optimum_upper": float,
    "faults": int,
    "note": lambda text: text.removeprefix("'"),
    "terminal_rates": json.loads,
    "weights": json.loads,
    "report_values": int,
    "backhaul_user_data_bytes": int,
    "hardening_rates": json.loads,
    "geometric_mean_rate": float,
    "traffic_offered_mbps": float,
    "traffic_served_mbps": float,
    "traffic_utilisation": float,
    **{f"traffic_throughput_mbps_{name}": float for name in ("mean", "p5", "p50", "p95")},
    "traffic_file_time_ms": float,
    "traffic_files_unfinished": int,
    "traffic_files_dropped": int,
    "traffic_terminal_throughput_mbps": json.loads,
    "link_block_error_rate": float,
    "unserved_share": float,
    "run_slots": int,
    "warmup_slots": int,
    "backhaul_payload_bits": int,
    "backhaul_payload_bits_per_station_slot": float,
    "backhaul_peak_mbps": float,
}
_MAX_CELL_CHARACTERS = 2**24


class ResultsFile:
    """The file's rows so far, of which each run has at most one."""

    def __init__(self, folder: Path, design: Design, rows: Iterable[Row]) -> None:
        self._path, self.design = _path(folder, design), design
        self._columns = ["strategy", "seed", *design.varied, *design.tune, *FIGURES]
        self._rows = {design.name(row): row for row in rows}

    def __contains__(self, run: Row) -> bool:
        return self.design.name(run) in self._rows

    def add(self, row: Row) -> None:
        if row.get("note"):
            row = row | {"note": " ".join(row["note"].split())}
        with self._path.open("a", encoding="utf-8", newline="") as file:
            file.write(line(map(row.get, self._columns)))
        self._rows[self.design.name(row)] = row

    def sort(self) -> None:
        """Write it afresh in the design's order, whoever finished first."""
        rows = [self._rows[self.design.name(run)] for run in self.design.runs() if run in self]
        write_whole(self._path, csv_text(rows, self._columns))


def read_rows(folder: Path, design: Design) -> list[Row]:
    """In the design's order. A last line with no end was cut short, and is left out."""
    path, naming = _path(folder, design), ["strategy", "seed", *design.varied]
    runs = {tuple(cell(run[key]) for key in naming): run for run in design.runs()}
    tuned = {key: {cell(value): value for value in values} for key, values in design.tune.items()}
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL_CHARACTERS))
    whole = path.read_bytes().rpartition(b"\n")[0] if path.exists() else b""
    reader = csv.DictReader(io.StringIO(whole.decode("utf-8-sig", "replace")))
    found = {}
    try:
        for cells in reader:
            if None in cells or None in cells.values():
                raise ValueError("the row has too many cells, or too few")
            name = tuple(cells[key] for key in naming)
            if name not in runs or cells["status"] not in ("complete", "failed", "skipped"):
                raise ValueError("this is no run of the study")
            if any(cells[key] not in values for key, values in tuned.items()):
                raise ValueError("this has a value that the study does not tune over")
            found[name] = (
                {key: runs[name][key] for key in naming}
                | {key: values[cells[key]] for key, values in tuned.items()}
                | {
                    key: read(cells[key]) if cells.get(key) else None
                    for key, read in FIGURES.items()
                }
            )
    except (ValueError, KeyError, csv.Error) as error:
        fault = f"the column {error} is missing" if isinstance(error, KeyError) else error
        raise ScenarioError(
            f"{path}, line {reader.line_num}: {fault}. Restore the file, or delete that line "
            "and resume the study."
        ) from None
    return [found[name] for name in runs if name in found]


def _path(folder: Path, design: Design) -> Path:
    return folder / (TUNING_FILE if isinstance(design, Trials) else RESULTS_FILE)
