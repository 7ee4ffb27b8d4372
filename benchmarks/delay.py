"""Rate against backhaul delay on seven cells, for `dvsinr-priced` and the centralised strategies.

python -m benchmarks.delay [--seeds 3] [--out DIR]
"""

import argparse
import math
from pathlib import Path
from typing import Any

import dvsinr
from channel_server.results import claim_folder
from dvsinr.reports.curves import Curve, Panel, Plot
from dvsinr.reports.plot_styles import STRATEGIES
from dvsinr.studies.results.estimates import Estimate

NETWORK = {"network": {"stations": 7, "antennas": 4, "terminals": 42, "subcarriers": 1}}
DELAYS_MS = [0, 0.5, 1, 2, 5]
CHANNELS = {"rayleigh": "rayleigh, correlated 0.99 a slot", "urban-macro": "urban-macro at 1 m/s"}
# A centralised strategy has settled once its first beams arrive. Sets take several exchanges.
RUNS: dict[str, dict[str, Any]] = {
    "dvsinr-priced": {"slots": 200, "warmup": 100},
    "wmmse": {"slots": 18, "warmup": 10},
    "cvsinr": {
        "slots": 40,
        "warmup": 10,
        "clusters": {"coordinate_db": math.inf, "serve_db": math.inf},
    },
}


def curve(strategy: str, model: str, seeds: int) -> Curve:
    scenario = NETWORK | RUNS[strategy] | {"strategy": strategy, "channel": {"model": model}}
    means = dvsinr.sweep(scenario, vary={"backhaul.delay_ms": DELAYS_MS}, seeds=seeds).means
    rates = [Estimate(row["weighted_sum_rate"], row["weighted_sum_rate_ci95"]) for row in means]
    return Curve(strategy, STRATEGIES[strategy], DELAYS_MS, rates)


def crossing(ours: Curve, central: Curve) -> str:
    ahead = [a.value > b.value for a, b in zip(ours.y, central.y, strict=True)]
    if not any(ahead):
        return f"stays ahead up to {DELAYS_MS[-1]} ms"
    first = ahead.index(True)
    if first == 0:
        return "is behind even with no delay"
    return f"falls behind between {DELAYS_MS[first - 1]} and {DELAYS_MS[first]} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, choices=range(2, 101), metavar="N")
    parser.add_argument("--out", type=Path, help="for the figure (default: results/NUMBER)")
    flags = parser.parse_args()
    folder, panels = claim_folder(flags.out, files=["delay.csv"]), []
    for model, title in CHANNELS.items():
        ours, *others = curves = [curve(strategy, model, flags.seeds) for strategy in RUNS]
        panels.append(Panel(title, curves))
        for each in curves:
            print(f"{model}, {each.label}:", *(f"{rate.value:.1f}" for rate in each.y))
        for other in others:
            print(f"{model}: {other.label} {crossing(ours, other)}")
    plot = Plot(panels, "One-way backhaul delay (ms)", "Weighted sum rate (bit/s/Hz)")
    plot.chart("delay", "", "").save(folder)
    print(f"The figure is in {folder}.")


if __name__ == "__main__":
    main()
