"""The figure of docs/findings.md: rate and backhaul against delay, on examples/joint.toml.

python -m benchmarks.joint.figure [--first-seed N] [--seeds N] [--out DIR]

With the same --out, it goes on where it stopped.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import dvsinr
from dvsinr.reports.curves import Curve, Panel, Plot
from dvsinr.reports.plot_styles import STRATEGIES
from dvsinr.studies.results.estimates import Estimate

SCENARIO = Path(__file__).parents[2] / "examples" / "joint.toml"
STATIONS = 21
DELAYS_MS = [0, 2, 5, 10, 20]
# At 20 ms, the sets need three round trips to settle.
SETTINGS = {
    "slots": 160,
    "warmup": 120,
    "options.wmmse": {"starts": 1, "rounds": 1, "iterations": 5},
}
TUNE: dict[str, dict[str, list[Any]]] = {
    "dvsinr-joint": {},
    "wmmse": {},
    "cvsinr": {},
    "central-mmse": {"options.central-mmse.power_exponent": [-0.5, 0, 0.5]},
    "dvsinr-priced": {"clusters.coordinate_db": [30, math.inf]},
    "local-mmse": {"options.local-mmse.power_exponent": [0.5, 1], "clusters.serve_db": [3, 10, 30]},
    "single-cell": {"options.single-cell.report_period": [0, 1]},
}
# These send no message, so the delay does not touch them.
UNCOORDINATED = ("local-mmse", "single-cell")
TO_MBPS = 8 / (1000 * 160 * STATIONS)
PANELS = [
    ("Weighted sum rate (bit/s/Hz)", "weighted_sum_rate", 1.0),
    ("Signalling per station (Mbit/s)", "backhaul_bytes", TO_MBPS),
    ("Shared user data per station (Mbit/s)", "backhaul_user_data_bytes", TO_MBPS),
]


def means(strategy: str, flags: argparse.Namespace) -> list[dict[str, Any]]:
    """A row for each delay."""
    delays = DELAYS_MS[:1] if strategy in UNCOORDINATED else DELAYS_MS
    rows = dvsinr.sweep(
        SCENARIO,
        vary={"backhaul.delay_ms": delays},
        settings=SETTINGS | {"strategy": strategy, "seed": flags.first_seed},
        seeds=flags.seeds,
        tune=TUNE[strategy] or None,
        tune_seeds=2,
        out=flags.out / strategy,
        resume=True,
        quiet=True,
    ).means
    return rows * (len(DELAYS_MS) // len(delays))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=8001)
    parser.add_argument("--seeds", type=int, default=10, choices=range(2, 101), metavar="N")
    parser.add_argument("--out", type=Path, default=Path("results/joint-figure"))
    flags = parser.parse_args()
    panels = [Panel(title, []) for title, _, _ in PANELS]
    for strategy in TUNE:
        rows = means(strategy, flags)
        for panel, (_, figure, scale) in zip(panels, PANELS, strict=True):
            values = [Estimate(scale * row[figure], scale * row[f"{figure}_ci95"]) for row in rows]
            panel.curves.append(Curve(strategy, STRATEGIES[strategy], DELAYS_MS, values))
            print(f"{strategy}, {panel.title}:", *(f"{v:.3g} ± {m:.2g};" for v, m in values))
    plot = Plot(panels, "Backhaul delay, one way (ms)", "value", same_scale=False)
    # The titles carry the units.
    replace(plot.chart("joint", "", ""), draw=replace(plot, y_label="").draw).save(flags.out)
    print(f"The figure is {flags.out / 'joint.png'}.")


if __name__ == "__main__":
    main()
