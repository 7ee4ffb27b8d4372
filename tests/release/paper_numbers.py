"""The numbers that the paper's strategies give for a seed. This command stores them anew:

python -m tests.release.paper_numbers

Run it only when a change is meant to move them, and say why in CHANGELOG.md.
"""

import json
import math
import warnings
from pathlib import Path

import dvsinr

FILE = Path(__file__).with_suffix(".json")
MUNICH = Path(__file__).parents[2] / "examples/data/munich-sionna-rt.npz"

# Every setting is stated that a better default might move.
STATED = {
    "slots": 12,
    "warmup": 4,
    "network.noise_dbm": -112,
    "network.power_dbm": 30,
    "clusters.coordinate_db": 30,
    "clusters.serve_db": 0,
    "clusters.refresh_slots": 0,
    "csi.tracker": False,
    "options.single-cell.report_period": 0,
}
COUNTS = {"network.stations": 3, "network.terminals": 12, "network.subcarriers": 4}
OUTAGES = [
    {"target": "link", "station": 0, "first_slot": 2, "last_slot": 3},
    {"target": "station", "station": 1, "first_slot": 5, "last_slot": 6},
    {"target": "coordinator", "first_slot": 8, "last_slot": 9},
]
CONDITIONS = {
    "rayleigh": {},
    "urban-macro": {"channel.model": "urban-macro"},
    "file": {
        "channel.path": str(MUNICH),
        "channel.layout": "sionna",
        "channel.hold": 2,
        "channel.select_terminals": "0:60:5",
        "channel.select_subcarriers": "0:4",
    },
    "unequal-arrays": {"network.antennas": [2, 4, 8]},
    "csi-error": {"impairments.csi_error_db": -15},
    "csi-age": {"impairments.csi_age_slots": 3},
    "phase-error": {"impairments.phase_error_deg": 20, "clusters.serve_db": 30},
    "refresh": {
        "channel.model": "urban-macro",
        "channel.speed_mps": 20,
        "backhaul.slot_ms": 500,
        "clusters.refresh_slots": 3,
    },
    "slow-backhaul": {
        "slots": 30,
        "backhaul.delay_ms": 0.8,
        "backhaul.jitter_ms": 0.5,
        "backhaul.loss": 0.1,
        "backhaul.capacity_mbps": 1,
    },
    "outages": {"outages": OUTAGES},
    "joint": {"clusters.coordinate_db": math.inf, "clusters.serve_db": math.inf},
    "mse": {"objective.quality": "mse", "objective.weights": "equal", "network.power_dbm": 5},
    "ser": {"objective.quality": "ser", "objective.max_rate": 3, "network.power_dbm": 5},
}
CASES = {
    f"{strategy}/{condition}": {"strategy": strategy} | settings
    for strategy in ("dvsinr", "coordinated-zf", "single-cell", "cvsinr")
    for condition, settings in CONDITIONS.items()
} | {
    "dvsinr/ignore-weakest": {"strategy": "dvsinr", "options.dvsinr.overload": "ignore-weakest"},
    "dvsinr/approximate": {"strategy": "dvsinr", "options.dvsinr.projection_order": 2},
    "cvsinr/per-antenna": {"strategy": "cvsinr", "network.power_limit": "per-antenna"},
}


def numbers(case):
    counts = {} if "channel.path" in CASES[case] else COUNTS
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = dvsinr.run({}, settings=STATED | counts | CASES[case])
    return {
        "backhaul_messages": result.backhaul_messages,
        "backhaul_bytes": result.backhaul_bytes,
        "weighted_sum_rate": result.weighted_sum_rate,
        "terminal_rates": result.terminal_rates.tolist(),
    }


if __name__ == "__main__":
    lines = ",\n".join(f'"{case}": {json.dumps(numbers(case))}' for case in CASES)
    FILE.write_text(f"{{\n{lines}\n}}\n")
