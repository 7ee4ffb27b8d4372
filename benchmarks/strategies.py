"""`dvsinr-priced` beside tuned baselines: the tables of docs/priced.md.

python -m benchmarks.strategies [TABLE]... [--first-seed N] [--seeds N] [--out DIR]

Each row is a comparison in a folder of its own. With the same --out, it goes on where it stopped.
"""

import argparse
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import dvsinr
from dvsinr.studies.results.estimates import ratio

Settings = dict[str, Any]

PRICED = "dvsinr-priced"
DISTRIBUTED = ["single-cell", "dvsinr", PRICED]
TUNE: dict[str, list[Any]] = {
    "clusters.coordinate_db": [3, 6, 10, 30],
    "options.single-cell.report_period": [0, 1],
    "options.dvsinr.overload": ["central-trim", "ignore-weakest"],
}
TUNE_SEEDS = 3
# With this noise, the power in dBm is one antenna's SNR in dB at the cell edge, 250 m out.
SEVEN_CELLS = {
    "slots": 20,
    "network": {
        "stations": 7,
        "terminals": 42,
        "subcarriers": 1,
        "power_dbm": 30,
        "noise_dbm": -105.5,
    },
}
TABLES = ("snr", "csi", "backhaul", "networks")
WITH_WMMSE = ("snr", "networks")


def conditions(table: str) -> Iterator[tuple[str, Settings]]:
    """Each row's name, and how it differs from the seven cells."""
    if table == "snr":
        yield from ((f"{db} dB", {"network.power_dbm": db}) for db in (0, 10, 20, 30, 40))
    elif table == "csi":
        for db in (-30, -20, -10, -5):
            yield f"error of {db} dB", {"impairments.csi_error_db": db}
        for slots in (1, 4, 8):
            yield f"age of {slots}", {"impairments.csi_age_slots": slots}
    elif table == "backhaul":
        long = {"slots": 120, "warmup": 60}
        yield "ideal", long
        slow = {"backhaul.delay_ms": 5, "backhaul.jitter_ms": 1, "backhaul.loss": 0.01}
        yield "slow", long | slow
    else:
        yield from _networks()


def _networks() -> Iterator[tuple[str, Settings]]:
    two = {"network.stations": 2, "network.terminals": 8}
    for db in (0, 20, 40, 70):
        yield f"2 cells, {db} dB", two | {"network.power_dbm": db}
    yield "7 cells, 2 antennas", {"network.antennas": 2}
    yield "7 cells, 8 antennas", {"network.antennas": 8}
    yield "7 cells, urban-macro", {"channel.model": "urban-macro"}
    if folder := os.environ.get("DVSINR_TEST_DATA"):
        route = {
            "channel.path": Path(folder, "data", "techtile-positions.npy"),
            "channel.axes": ["position", "station", "antenna"],
            # The file's mean gain.
            "network.noise_dbm": -35,
        }
        for db in (0, 20):
            yield f"Techtile, {db} dB", two | route | {"network.power_dbm": db}


def rates(study: dvsinr.Study, strategy: str) -> list[float]:
    return [row["weighted_sum_rate"] for row in study.rows if row["strategy"] == strategy]


def share(above: list[float], below: list[float]) -> str:
    """The ratio of the means, with the lowest and the highest drop's."""
    (value, margin), drops = ratio(above, below), 100 * np.divide(above, below)
    return f"{100 * value:.0f} ± {100 * margin:.0f}% ({drops.min():.0f}–{drops.max():.0f})"


def cells(study: dvsinr.Study) -> list[str]:
    chosen = {row["strategy"]: row for row in study.means}
    alone, ours = rates(study, "single-cell"), rates(study, PRICED)
    found = [f"{np.mean(alone):.1f}"]
    for name in DISTRIBUTED[1:]:
        window = chosen[name]["clusters.coordinate_db"]
        found.append(f"{share(rates(study, name), alone)}, at {window} dB")
    return found + ([share(ours, rates(study, "wmmse"))] if "wmmse" in chosen else [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    parser.add_argument("--first-seed", type=int, default=5001)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/strategies"))
    flags = parser.parse_args()
    if set(flags.tables) - set(TABLES):
        parser.error(f"the tables are {', '.join(TABLES)}")
    warnings.filterwarnings("ignore", "the clusters overload")
    for table in flags.tables or TABLES:
        yardstick = ["wmmse"] * (table in WITH_WMMSE)
        headings = [table, "single-cell", "dvsinr", PRICED, *(f"of {n}" for n in yardstick)]
        print(f"\n| {' | '.join(headings)} |\n|{' --- |' * len(headings)}")
        ours = {}
        for name, settings in conditions(table):
            study = dvsinr.compare(
                SEVEN_CELLS | {"seed": flags.first_seed},
                strategies=DISTRIBUTED + yardstick,
                settings=settings,
                seeds=flags.seeds,
                tune=TUNE,
                tune_seeds=TUNE_SEEDS,
                out=flags.out / table / name.replace(",", "").replace(" ", "_"),
                resume=True,
                quiet=True,
            )
            ours[name] = rates(study, PRICED)
            print(f"| {' | '.join([name, *cells(study)])} |", flush=True)
        if table == "backhaul":
            print(f"\n{PRICED} keeps {share(ours['slow'], ours['ideal'])} of its rate.")


if __name__ == "__main__":
    main()
