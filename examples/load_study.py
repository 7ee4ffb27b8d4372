"""Does coordination pay under load, and on which backhaul? See docs/findings.md.

python examples/load_study.py [--quick] [--scheduler ADDRESS] [--seeds N] [--out DIR]

With the same --out, it goes on where it stopped.
"""

import argparse
import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import dvsinr

Settings = dict[str, Any]

SCENARIO = Path(__file__).with_name("file-traffic.toml")
LOAD, DELAY, WINDOW = "traffic.files_per_second", "backhaul.delay_ms", "clusters.coordinate_db"
# Files per second and terminal, at which single-cell is about 20, 50 and 70% busy.
LOADS = [1.4, 3.0, 3.8]
DELAYS_MS = [0, 5, 20]
# From no neighbour's terminals to all of them.
WINDOWS = [0, 3, 6, 10, 20, 30, math.inf]
CANDIDATES: dict[str, dict[str, list[Any]]] = {
    "single-cell": {"options.single-cell.report_period": [0, 1]},
    "dvsinr": {
        WINDOW: [0, 3, 6, 10, 15, 20],
        "options.dvsinr.overload": ["central-trim", "ignore-weakest"],
    },
    "dvsinr-priced": {WINDOW: WINDOWS},
    "dvsinr-joint": {WINDOW: WINDOWS},
}
# What the full study chose among those, at each delay. The quick form takes them as given.
CHOSEN: dict[str, list[list[Any]]] = {
    "single-cell": [[1], [1], [1]],
    "dvsinr": [[10, "central-trim"], [3, "central-trim"], [0, "central-trim"]],
    "dvsinr-priced": [[math.inf], [20], [3]],
    "dvsinr-joint": [[math.inf], [math.inf], [0]],
}
FULL = {"slots": 1600, "warmup": 300}
QUICK = {"slots": 1100, "warmup": 300}
TUNING = {"slots": 800, "warmup": 200, LOAD: LOADS[1]}
# The drops are too short for a cell edge, which needs many files at each terminal.
MEAN = "traffic_throughput_mbps_mean"
STATIONS = 21
STYLES = [("o:", "#E69F00"), ("^--", "#D55E00"), ("D-.", "#CC79A7"), ("s-", "#661100")]


def tuned(strategy: str, flags: argparse.Namespace) -> list[list[Any]]:
    """The strategy's best candidate at each delay: at the middle load, on drops of their own."""
    delays = DELAYS_MS[:1] if strategy == "single-cell" else DELAYS_MS
    study = dvsinr.sweep(
        SCENARIO,
        vary={DELAY: delays},
        tune=CANDIDATES[strategy],
        tune_seeds=2,
        settings=TUNING | {"strategy": strategy},
        out=flags.out / f"tuning-{strategy}",
        resume=True,
        scheduler=flags.scheduler,
    )
    best = [[row[key] for key in CANDIDATES[strategy]] for row in study.means]
    return best * (len(DELAYS_MS) // len(delays))


def compared(delay: int, values: dict[str, list[Any]], flags: argparse.Namespace) -> list[Settings]:
    """The means at one delay, by load and then by strategy."""
    own = {
        f"overrides.{strategy}.{key}": value
        for strategy, keys in CANDIDATES.items()
        for key, value in zip(keys, values[strategy], strict=True)
    }
    return dvsinr.sweep(
        SCENARIO,
        vary={"strategy": list(CANDIDATES), LOAD: LOADS},
        seeds=flags.seeds or (1 if flags.quick else 5),
        settings=(QUICK if flags.quick else FULL) | own | {DELAY: delay, "seed": flags.first_seed},
        out=flags.out / f"delay-{delay}",
        resume=True,
        scheduler=flags.scheduler,
    ).means


def print_table(means: dict[int, list[Settings]], slots: int) -> None:
    """In Markdown. Throughputs are in Mbit/s, and so is the backhaul of one station."""

    def figure(row: Settings, name: str, scale: float = 1, unit: str = "") -> str:
        margin = row[f"{name}_ci95"] * scale
        return f"{row[name] * scale:.0f}{'' if math.isnan(margin) else f' ± {margin:.0f}'}{unit}"

    to_mbps = 8 / (1000 * slots * STATIONS)
    print("| files/s | delay | strategy | busy | mean | share | signalling | data |")
    print("| --- " * 8 + "|")
    for load in LOADS:
        for delay, rows in means.items():
            for row in rows:
                if row[LOAD] != load or (delay and row["strategy"] == "single-cell"):
                    continue
                cells = [load, f"{delay} ms", row["strategy"], f"{row['traffic_utilisation']:.0%}"]
                cells += [figure(row, MEAN), figure(row, "relative_mean", 100, "%")]
                cells += [f"{row['backhaul_bytes'] * to_mbps:.2f}"]
                cells += [f"{row['backhaul_user_data_bytes'] * to_mbps:.0f}"]
                print("|", " | ".join(map(str, cells)), "|")


def draw(means: dict[int, list[Settings]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.2), dpi=150, layout="constrained")
    panels = figure.subplots(1, len(means), sharex=True, sharey=True)
    for axes, (delay, rows) in zip(panels, means.items(), strict=True):
        axes.set(title=f"{delay} ms each way", xlabel="Offered load per sector (Mbit/s)")
        for strategy, (line, colour) in zip(CANDIDATES, STYLES, strict=True):
            own = [row for row in rows if row["strategy"] == strategy]
            load = [row["traffic_offered_mbps"] / STATIONS for row in own]
            values, margins = ([row[key] for row in own] for key in (MEAN, f"{MEAN}_ci95"))
            axes.errorbar(load, values, margins, fmt=line, c=colour, capsize=2, label=strategy)
        axes.grid(color="#e4e4e4")
    panels[0].set(ylabel="Mean user throughput (Mbit/s)", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one short drop, and no tuning")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--seeds", type=int, metavar="N", help="how many drops")
    parser.add_argument("--first-seed", type=int, default=12001, metavar="N")
    parser.add_argument("--out", type=Path, metavar="DIR")
    flags = parser.parse_args()
    flags.out = flags.out or Path("results", "load-study" + "-quick" * flags.quick)
    try:
        best = CHOSEN if flags.quick else {name: tuned(name, flags) for name in CANDIDATES}
        means = {
            delay: compared(delay, {name: best[name][place] for name in best}, flags)
            for place, delay in enumerate(DELAYS_MS)
        }
    except (dvsinr.ScenarioError, dvsinr.RunError) as error:
        raise SystemExit(str(error)) from None
    except KeyboardInterrupt:
        raise SystemExit("Stopped. Run the same command again to go on.") from None
    for strategy, values in best.items():
        print(f"{strategy}, {' and '.join(CANDIDATES[strategy])} at {DELAYS_MS} ms: {values}")
    print_table(means, (QUICK if flags.quick else FULL)["slots"])
    draw(means, flags.out / "load-study.png")
    print(f"The figure is {flags.out / 'load-study.png'}. Each delay's folder has a report.")


if __name__ == "__main__":
    main()
