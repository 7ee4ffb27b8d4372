"""The distributed strategies beside WMMSE with all channels: the tables of docs/priced.md.

DVSINR_TEST_DATA=FOLDER python -m benchmarks.strategies [TABLE]... [OPTION]...
"""

import argparse
import json
import os
import tempfile
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import dvsinr
from benchmarks.strategy_cases import Case, Scenario, drop, files, modelled
from multicell.arrays import FloatArray

PRICED: Scenario = {"strategy": "dvsinr-priced"}
BASELINES: dict[str, Scenario] = {
    "single-cell": {"strategy": "single-cell"},
    "with reports": {"strategy": "single-cell", "options.single-cell.report_period": 1},
    "coordinated-zf": {"strategy": "coordinated-zf"},
    "dvsinr": {"strategy": "dvsinr"},
}
YARDSTICKS: dict[str, Scenario] = {
    "wmmse": {"strategy": "wmmse"},
    "plain": {"strategy": "wmmse", "options.wmmse.plain": True},
}
TABLES = ("2", "3", "7", "19", "files", "options")


@dataclass(frozen=True)
class Row:
    """Weighted sum rates by strategy, and the share of each yardstick that ours reaches."""

    rates: dict[str, float]
    shares: dict[str, float]

    @property
    def lead(self) -> float:
        return self.rates["priced"] / max(self.rates["single-cell"], self.rates["dvsinr"])


class Yardsticks:
    """WMMSE on chosen slots of a recorded run. It is slow, so its rates may be kept in a file."""

    def __init__(self, cache: Path | None) -> None:
        self._cache = cache
        self._known: dict[str, float] = {}
        if cache and cache.exists():
            self._known = json.loads(cache.read_text(encoding="utf-8"))

    def rate(self, name: str, scenario: Scenario, run: dvsinr.Result, slots: list[int]) -> float:
        key = json.dumps([name, scenario, slots])
        if key not in self._known:
            self._known[key] = _replay(run, slots, YARDSTICKS[name])
            if self._cache:
                self._cache.write_text(json.dumps(self._known), encoding="utf-8")
        return self._known[key]


def _replay(run: dvsinr.Result, slots: list[int], settings: Scenario) -> float:
    """Another strategy on those slots' channels, with the same weights, budgets and D_j."""
    assert run.folder is not None
    serve = json.loads((run.folder / "network.json").read_text(encoding="utf-8"))["serve"]
    channels = run.trace["channels"][slots]
    scenario = {
        "slots": len(slots),
        "warmup": 0,
        "network": {key: run.scenario["network"][key] for key in ("power_dbm", "noise_dbm")},
        "clusters": {"coordinate": serve, "serve": serve},
        "objective": {"weights": run.summary["weights"]},
    }
    return dvsinr.run(
        scenario,
        channels=channels.reshape(*channels.shape[:3], len(serve), -1),
        axes=["slot", "subcarrier", "terminal", "station", "antenna"],
        settings=settings,
    ).weighted_sum_rate


def measure(case: Case, yardsticks: Yardsticks) -> Row:
    """Means over the case's drops. A share compares the two strategies on the same slots."""
    rates = dict.fromkeys([*BASELINES, "priced"], 0.0)
    shares = dict.fromkeys(YARDSTICKS, 0.0)
    for scenario in case.drops:
        for name, settings in BASELINES.items():
            rates[name] += dvsinr.run(scenario, settings=settings).weighted_sum_rate
        with tempfile.TemporaryDirectory() as folder:
            run = dvsinr.run(scenario, settings=PRICED, out=folder, record=True)
            rates["priced"] += run.weighted_sum_rate
            counted = np.arange(run.summary["warmup"], run.summary["slots"])
            slots = [int(part[len(part) // 2]) for part in np.array_split(counted, case.samples)]
            ours = run.slots["weighted_sum_rate"][slots].mean()
            for name in YARDSTICKS:
                shares[name] += ours / yardsticks.rate(name, scenario, run, slots)
    drops = len(case.drops)
    return Row(
        {name: total / drops for name, total in rates.items()},
        {name: total / drops for name, total in shares.items()},
    )


def compare(cases: Iterable[Case], yardsticks: Yardsticks) -> list[Row]:
    _heading("channels", *BASELINES, "**priced**", "of `wmmse`", "of plain")
    rows = []
    for case in cases:
        rows.append(row := measure(case, yardsticks))
        rates = (f"{rate:.1f}" for rate in row.rates.values())
        _line(case.name, *rates, *(f"{share:.1%}" for share in row.shares.values()))
    return rows


def options() -> None:
    """What slower reports, a slower backhaul and other clusters do to a seven-cell drop."""
    scenario = drop(stations=7, antennas=4, snr_db=20, seed=1000) | PRICED | {"slots": 100}
    changes: list[Scenario] = [
        {"options.dvsinr-priced.report_period": 5},
        {"options.dvsinr-priced.report_period": 20},
        {"backhaul.delay_ms": 5, "backhaul.jitter_ms": 1, "backhaul.loss": 0.01},
        {"clusters.coordinate_db": 10},
        {"clusters.coordinate_db": np.inf},
        {"clusters.serve_db": 6},
    ]
    default = dvsinr.run(scenario).weighted_sum_rate
    _heading("setting", "share of the default's rate")
    for change in changes:
        share = dvsinr.run(scenario, settings=change).weighted_sum_rate / default
        _line(", ".join(f"`{key}={value}`" for key, value in change.items()), f"{share:.1%}")


def _heading(*cells: str) -> None:
    print()
    _line(*cells)
    _line(*["---"] * len(cells))


def _line(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def _spread(shares: FloatArray) -> str:
    return f"{shares.mean():.1%} on average and {shares.min():.1%} at worst"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    parser.add_argument("--cache", type=Path, help="keeps WMMSE's rates; delete it if they change")
    parser.add_argument("--seed-offset", type=int, default=0, help="for other modelled drops")
    arguments = parser.parse_args()
    if set(arguments.tables) - set(TABLES):
        parser.error(f"the tables are {', '.join(TABLES)}")
    warnings.filterwarnings("ignore", ".* terminals have no channel")
    folder = os.environ.get("DVSINR_TEST_DATA")
    yardsticks, rows = Yardsticks(arguments.cache), {}
    for table in arguments.tables or TABLES:
        if table == "options":
            options()
        elif table == "files":
            rows[table] = compare(files(Path(folder) / "data" if folder else None), yardsticks)
        else:
            rows[table] = compare(modelled(int(table), arguments.seed_offset), yardsticks)
    print()
    if drops := [row for table in ("3", "7", "19") for row in rows.get(table, [])]:
        for name in YARDSTICKS:
            shares = np.array([row.shares[name] for row in drops])
            print(f"Of {name}, over {len(drops)} drops of 3 cells or more: {_spread(shares)}.")
    if leads := [row.lead for table_rows in rows.values() for row in table_rows]:
        print(f"Of the better of single-cell and dvsinr: {_spread(np.array(leads))}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
