"""Five tables of docs/findings.md: tuned strategies with full buffers.

python -m benchmarks.findings [TABLE]... [--first-seed N] [--seeds N] [--out DIR]

Each row is a comparison in a folder of its own. With the same --out, it goes on where it stopped.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

import dvsinr
from dvsinr.studies.results.estimates import ratio

Settings = dict[str, Any]

EXAMPLES = Path(__file__).parents[1] / "examples"
ALONE, PRICED, JOINT = "single-cell", "dvsinr-priced", "dvsinr-joint"
TUNE_SEEDS = 3
CLUSTERS = [
    *({"null_cost": cost} for cost in (0.35, 0.7, 1, 1.4, 2)),
    *({"coordinate_db": window} for window in (0, 6, 10, 30, math.inf)),
]
# Joint, or with one station for each terminal. Each further window would take it minutes.
CVSINR_CLUSTERS = [
    {"coordinate_db": math.inf},
    {"coordinate_db": 30},
    *({"null_cost": cost, "serve_db": 0} for cost in (0.7, 1.4)),
]
# Neither priced nor joint nulls all that it knows, so narrow clusters only take help away.
JOINT_CLUSTERS = [{"null_cost": 0.35}, *({"coordinate_db": each} for each in (10, 30, math.inf))]
CAPACITY, JOINT_CAPACITIES = "backhaul.capacity_mbps", (100, 1000, 10_000)
FRONTHAUL_CAPACITIES = (50, 100, 300, 1000, 3000)
# Each slot is a coherence block of its own, so nothing has to settle, and nothing can be forecast.
FRONTHAUL = {"slots": 6, "warmup": 2, "csi.tracker": False}
FRONTHAUL_CLUSTERS = [
    {"coordinate_db": known, "serve_db": served}
    for known, served in [(3, 3), (10, 0), (10, 10), (20, 6), (20, 20), (30, 15), (30, 30)]
]
REPORTS = {"options.single-cell.report_period": [1, 0]}
OVERLOAD = {"options.dvsinr.overload": ["central-trim", "ignore-weakest"]}
# The 21-sector example, on one subcarrier that stands for the whole band.
SECTORS = {"slots": 20, "network.subcarriers": 1}
# A pilot for each of the 42 terminals. The long block leaves out their overhead.
PILOTS = {"impairments.csi_error_db": -math.inf, "csi.pilots": 42, "csi.block_samples": 10**9}


def beamforming(flags: argparse.Namespace) -> None:
    heading("power", ALONE, "dvsinr", PRICED)
    for dbm in (49, 9):
        settings = SECTORS | {"network.power_dbm": dbm}
        alone, *others = (
            _tuned(flags, f"beamforming/{dbm}", "3gpp-21-sectors", settings, name, CLUSTERS)
            for name in (ALONE, "dvsinr", PRICED)
        )
        line(f"{dbm} dBm", f"{np.mean(rates(alone)):.1f}", *(_cell(each, alone) for each in others))


def joint(flags: argparse.Namespace) -> None:
    heading("CSI", ALONE, PRICED, JOINT, f"{JOINT} over {PRICED}", "user data, Gbit/s a station")
    rows: dict[str, Settings] = {
        "error": {},
        "pilots": PILOTS,
        "pilots-and-phase": PILOTS | {"impairments.phase_error_deg": 10},
        "error-at-20-ms": {"backhaul.delay_ms": 20, "slots": 265, "warmup": 200},
    }
    for row, settings in rows.items():
        alone, priced, ours = (
            _tuned(flags, f"joint/{row}", "joint", {"warmup": 70} | settings, name, JOINT_CLUSTERS)
            for name in (ALONE, PRICED, JOINT)
        )
        bits_per_ms = 8 * ours.means[0]["backhaul_user_data_bytes"] / settings.get("slots", 135)
        cells = _cell(priced, alone), _cell(ours, alone), share(rates(ours), rates(priced))
        line(row, f"{np.mean(rates(alone)):.1f}", *cells, f"{bits_per_ms / 21e6:.1f}")


def capacity(flags: argparse.Namespace) -> None:
    """The baseline has unlimited links, of which its signalling would take about 1 Mbit/s."""
    heading("CSI", *(f"{mbps / 1000:g} Gbit/s" for mbps in JOINT_CAPACITIES))
    for row, csi in {"error": {}, "pilots": PILOTS}.items():
        settings, cells = {"warmup": 70} | csi, []
        priced = _tuned(flags, f"joint/{row}", "joint", settings, PRICED, JOINT_CLUSTERS)
        for mbps in JOINT_CAPACITIES:
            limited = settings | {CAPACITY: mbps}
            ours = _study(flags, f"capacity/{row}/{mbps}", "joint", limited, JOINT, {})
            cells.append(share(rates(ours), rates(priced)))
        line(row, *cells)


def fronthaul(flags: argparse.Namespace) -> None:
    """The cell-free example's sum rate, where all data starts at the coordinator."""
    heading("user data", *(f"{mbps / 1000:g} Gbit/s" for mbps in FRONTHAUL_CAPACITIES))
    for name, user_data in [
        ("local-mmse", "from-coordinator"),
        ("central-mmse", "from-coordinator"),
        ("central-mmse", "samples"),
    ]:
        cells = []
        for mbps in FRONTHAUL_CAPACITIES:
            settings = FRONTHAUL | {CAPACITY: mbps, "backhaul.user_data": user_data}
            tune = {"clusters": FRONTHAUL_CLUSTERS}
            study = _study(
                flags, f"fronthaul/{user_data}/{mbps}", "cell-free", settings, name, tune
            )
            cells.append(
                "{sum_rate:.0f} ± {sum_rate_ci95:.0f}, {clusters}".format(**study.means[0])
            )
        line(f"{name}, {user_data}", *cells)


def defaults(flags: argparse.Namespace) -> None:
    """What the paper's strategies reach with no tuning, as a share of what they reach with it."""
    names = ALONE, "dvsinr", "coordinated-zf", "cvsinr"
    heading("network", *names)
    networks: dict[str | None, Settings] = {
        None: {"slots": 30},
        "seven-cells": {"slots": 20},
        "3gpp-21-sectors": SECTORS,
        "munich": {},
    }
    for example, settings in networks.items():
        cells, row = [], example or "default"
        for name in names:
            clusters = CVSINR_CLUSTERS if name == "cvsinr" else CLUSTERS
            tuned = _tuned(flags, f"defaults/{row}", example, settings, name, clusters)
            # A value to tune, though only one, has a file's same slots reported.
            same = {"objective.quality": ["rate"]}
            plain = _study(flags, f"defaults/{row}/plain", example, settings, name, same)
            cells.append(share(rates(plain), rates(tuned)))
        line(row, *cells)


def rates(study: dvsinr.Study) -> list[float]:
    return [row["weighted_sum_rate"] for row in study.rows]


def share(above: list[float], below: list[float]) -> str:
    """The ratio of the means, with the lowest and the highest drop's."""
    (value, margin), drops = ratio(above, below), 100 * np.divide(above, below)
    if math.isnan(margin):
        return f"{100 * value:.0f}%"
    return f"{100 * value:.0f} ± {100 * margin:.0f}% ({drops.min():.0f}–{drops.max():.0f})"


def _cell(study: dvsinr.Study, baseline: dvsinr.Study) -> str:
    ((rule, value),) = study.means[0]["clusters"].items()
    return f"{share(rates(study), rates(baseline))}, `{rule} = {value:g}`"


def _tuned(
    flags: argparse.Namespace,
    row: str,
    example: str | None,
    settings: Settings,
    strategy: str,
    clusters: list[Any],
) -> dvsinr.Study:
    tune = REPORTS if strategy == ALONE else {"clusters": clusters}
    tune = tune | (OVERLOAD if strategy == "dvsinr" else {})
    return _study(flags, row, example, settings, strategy, tune)


def _study(
    flags: argparse.Namespace,
    row: str,
    example: str | None,
    settings: Settings,
    strategy: str,
    tune: dict[str, list[Any]],
) -> dvsinr.Study:
    # A channel file is one drop, whatever the seed.
    one_drop = example == "munich"
    return dvsinr.compare(
        example and EXAMPLES / f"{example}.toml",
        strategies=[strategy],
        settings=settings | {"seed": flags.first_seed},
        seeds=1 if one_drop else flags.seeds,
        tune=tune or None,
        tune_seeds=1 if one_drop else TUNE_SEEDS,
        out=flags.out / row / strategy,
        resume=True,
        quiet=True,
    )


def heading(*cells: str) -> None:
    print()
    line(*cells)
    line(*["---"] * len(cells))


def line(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    tables = {
        table.__name__: table for table in (beamforming, joint, capacity, fronthaul, defaults)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--first-seed", type=int, default=21001)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--out", type=Path, default=Path("results/findings"))
    flags = parser.parse_args()
    if set(flags.tables) - set(tables):
        parser.error(f"the tables are {', '.join(tables)}")
    for name in flags.tables or tables:
        tables[name](flags)


if __name__ == "__main__":
    main()
