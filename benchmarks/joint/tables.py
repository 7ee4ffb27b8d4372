"""The tables of docs/joint.md and docs/csi.md.

python -m benchmarks.joint.tables [TABLE]... [--first-seed N] [--seeds N]

A baseline gets, on each drop, the best of its settings. That favours it over tuning beforehand.
"""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import dvsinr
from benchmarks.findings import Settings, heading, line, share
from channel_server.planning import prepare
from channel_server.scenario import scenario_keys
from multicell import PowerConstraints, Problem, wmmse_beams

JOINT, PRICED = "dvsinr-joint", "dvsinr-priced"
BASE = {"slots": 130, "warmup": 65, "backhaul.delay_ms": 5, "clusters.coordinate_db": np.inf}
SAMPLED_SLOTS = [70, 95, 120]
TRACKED = {"csi.tracker": True}
ERROR = {"impairments.csi_error_db": -20}
CANDIDATES: dict[str, list[Settings]] = {
    JOINT: [{}],
    PRICED: [{}, {"clusters.coordinate_db": 30}],
    "single-cell": [{}, {"options.single-cell.report_period": 0}],
}
# With this noise, the power in dBm is one antenna's SNR in dB at the cell edge, 250 m out.
SEVEN_CELLS = {
    "network": {
        "stations": 7,
        "terminals": 42,
        "subcarriers": 1,
        "power_dbm": 30,
        "noise_dbm": -105.5,
    },
}
SECTORS = {
    "network": {"terminals": 210, "subcarriers": 1},
    "channel": {"model": "tr38901", "port_elements": 10, "tilt_deg": 12},
}
FOUR_PORTS = {
    "network": {"terminals": 42, "subcarriers": 1},
    "channel": {"model": "tr38901", "panel": [1, 2]},
}
# At 1.8 GHz, that speed gives a Doppler spread of 10 Hz.
CLARKE = SEVEN_CELLS | {"channel": {"model": "urban-macro", "speed_mps": 1.6655}}
FAST = {"channel.speed_mps": 8.333}


def run(scenario: Settings, settings: Settings, seed: int) -> dvsinr.Result:
    with warnings.catch_warnings(action="ignore"):
        return dvsinr.run(scenario, settings=BASE | settings | {"seed": seed})


def best_rate(scenario: Settings, strategy: str, settings: Settings, seed: int) -> float:
    choices = [each | settings | {"strategy": strategy} for each in CANDIDATES[strategy]]
    distinct = [each for n, each in enumerate(choices) if each not in choices[:n]]
    return max(run(scenario, each, seed).weighted_sum_rate for each in distinct)


def undelayed_wmmse(scenario: Settings, seed: int) -> float:
    """Its mean over the sampled slots, with joint transmission and exact CSI."""
    plan = prepare(scenario_keys(scenario, BASE | {"strategy": JOINT, "seed": seed}))
    network, rates = plan.first_deployment, []
    limits = PowerConstraints.per_station(network.antennas, network.power)
    for slot, channel in zip(range(max(SAMPLED_SLOTS) + 1), plan.source.stream(), strict=False):
        if slot in SAMPLED_SLOTS:
            whitened = channel / np.sqrt(plan.radio.noise)[:, None]
            problem = Problem(whitened, network.antennas, network.clusters, limits, network.weights)
            with threadpool_limits(1):
                rates.append(problem.weighted_sum(wmmse_beams(problem)))
    return float(np.mean(rates))


def gains_of_drop(scenario: Settings, seed: int) -> list[tuple[float, float]]:
    """Each column's numerator and denominator."""
    exact = run(scenario, {"strategy": JOINT}, seed).slots["weighted_sum_rate"]
    impaired = best_rate(scenario, JOINT, ERROR | TRACKED, seed)
    return [
        (exact[SAMPLED_SLOTS].mean(), undelayed_wmmse(scenario, seed)),
        (impaired, best_rate(scenario, PRICED, ERROR | TRACKED, seed)),
        (impaired, best_rate(scenario, PRICED, ERROR, seed)),
    ]


def savings_of_drop(scenario: Settings, seed: int) -> list[tuple[float, float]]:
    """The rates and the bytes, with fewer messages and with the defaults."""
    # More antennas leave less of a message to its headers, so a tenth buys more.
    period = 7 if scenario == SECTORS else 8
    options = {"period_slots": period, "bits": 4}
    few, full = (
        run(scenario, {"strategy": JOINT, f"options.{JOINT}": each}, seed) for each in (options, {})
    )
    return [
        (few.weighted_sum_rate, full.weighted_sum_rate),
        (few.backhaul_bytes, full.backhaul_bytes),
    ]


class Tables:
    def __init__(self, pool: ProcessPoolExecutor, seeds: Sequence[int]) -> None:
        self._pool, self._seeds = pool, seeds

    def gains(self) -> None:
        heading("network", "of wmmse", "of tracked priced", "of untracked priced")
        self._by_network(gains_of_drop)

    def crowded(self) -> None:
        """What limits the gain with 210 terminals: the CSI error, or the delay."""
        heading("CSI error", "delay", f"of tracked {PRICED}")
        for db, ms in [(-30, 5), (-20, 0)]:
            settings = TRACKED | {"impairments.csi_error_db": db, "backhaul.delay_ms": ms}
            ours, theirs = (self._rates(SECTORS, each, settings) for each in (JOINT, PRICED))
            line(f"{db} dB", f"{ms} ms", share(ours, theirs))

    def signalling(self) -> None:
        heading("network", "rate kept", "share of the bytes")
        self._by_network(savings_of_drop)

    def limits(self) -> None:
        heading("condition", JOINT, f"of {PRICED}")
        for name, scenario, settings in _hard_conditions():
            ours, theirs = (self._rates(scenario, each, settings) for each in (JOINT, PRICED))
            line(name, f"{np.mean(ours):.0f}", share(ours, theirs))

    def tracker(self) -> None:
        heading("CSI", "single-cell", "tracked", PRICED, "tracked", "tracked, at 5 ms")
        rows = [(f"error of {db} dB", {"impairments.csi_error_db": db}) for db in (-20, -10, -5)]
        rows += [("10 pilots", {"csi.pilots": 10}), ("42 pilots", {"csi.pilots": 42})]
        for name, impaired in rows:
            quick = impaired | {"backhaul.delay_ms": 0}
            alone = self._rates(SEVEN_CELLS, "single-cell", quick)
            others = [("single-cell", quick | TRACKED), (PRICED, quick), (PRICED, quick | TRACKED)]
            others.append((PRICED, impaired | TRACKED))
            cells = (share(self._rates(SEVEN_CELLS, *each), alone) for each in others)
            line(name, f"{np.mean(alone):.1f}", *cells)

    def time(self) -> None:
        """One drop, with the two strategies in turn and nothing else running."""
        heading("network", f"a slot of {JOINT}, over {PRICED}'s")
        default = {"channel": {"model": "tr38901"}}, {"clusters.coordinate_db": 30}
        rows: list[tuple[str, Settings, Settings]] = [
            (name, scenario, {}) for name, scenario, _ in self._networks()
        ]
        for name, scenario, settings in [*rows, ("TR 38.901's defaults", *default)]:
            ours, theirs = (
                run(scenario, settings | {"strategy": each}, self._seeds[0]).summary["timing"]
                for each in (JOINT, PRICED)
            )
            line(name, f"{ours['seconds'] / theirs['seconds']:.1f}")

    def _by_network(self, measure: Callable[[Settings, int], list[tuple[float, float]]]) -> None:
        for name, scenario, drops in self._networks():
            found = self._pool.map(partial(measure, scenario), self._seeds[:drops])
            line(name, *(share(*each.tolist()) for each in np.transpose(list(found), (1, 2, 0))))

    def _rates(self, scenario: Settings, strategy: str, settings: Settings) -> list[float]:
        return list(self._pool.map(partial(best_rate, scenario, strategy, settings), self._seeds))

    def _networks(self) -> Iterator[tuple[str, Settings, int]]:
        if folder := os.environ.get("DVSINR_TEST_DATA"):
            path, axes = Path(folder, "data", "uma-sionna.npy"), "slot terminal station antenna"
            network = {"power_dbm": 49, "noise_dbm": -92}
            yield "Sionna", {"channel": {"path": path, "axes": axes.split()}, "network": network}, 1
        yield "4 ports", FOUR_PORTS, len(self._seeds)
        yield "8 ports", SECTORS, len(self._seeds)
        yield "seven cells", CLARKE, len(self._seeds)


def _hard_conditions() -> Iterator[tuple[str, Settings, Settings]]:
    def delayed(ms: float) -> Settings:
        return (
            TRACKED | {"backhaul.delay_ms": ms} | ({"slots": 180, "warmup": 130} if ms > 5 else {})
        )

    for ms in (1, 2, 5, 20):
        yield f"rayleigh, {ms} ms", SEVEN_CELLS, delayed(ms)
    yield "seven cells, 30 km/h, error", CLARKE, delayed(5) | FAST | ERROR
    yield "30 km/h, error", FOUR_PORTS, delayed(5) | FAST | ERROR
    yield "30 km/h, 20 ms", FOUR_PORTS, delayed(20) | FAST
    others: list[tuple[str, Settings]] = [
        ("1 ms of jitter, 1% loss", {"backhaul.jitter_ms": 1, "backhaul.loss": 0.01}),
        ("clusters of 30 dB", {"clusters.coordinate_db": 30}),
        ("a refresh every 30 slots", {"clusters.refresh_slots": 30}),
        ("10 pilots", {"csi.pilots": 10}),
        ("phase error of 40°", {"impairments.phase_error_deg": 40}),
    ]
    for name, settings in others:
        yield f"seven cells, error, {name}", CLARKE, delayed(5) | ERROR | settings


def main() -> None:
    names = ("gains", "crowded", "signalling", "limits", "tracker", "time")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(names)}")
    parser.add_argument("--first-seed", type=int, default=8001)
    parser.add_argument("--seeds", type=int, default=10)
    flags = parser.parse_args()
    if set(flags.tables) - set(names):
        parser.error(f"the tables are {', '.join(names)}")
    with ProcessPoolExecutor() as pool:
        tables = Tables(pool, range(flags.first_seed, flags.first_seed + flags.seeds))
        for name in flags.tables or names:
            getattr(tables, name)()


if __name__ == "__main__":
    main()
