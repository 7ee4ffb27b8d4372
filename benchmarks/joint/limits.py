"""Where `dvsinr-joint` gains nothing: a table of docs/findings.md.

python -m benchmarks.joint.limits [--first-seed N] [--seeds N]

The baseline gets, on each drop, the better of two clusters. That favours it over tuning beforehand.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import dvsinr
from benchmarks.findings import JOINT, PRICED, Settings, heading, line, share

# With this noise, the power in dBm is one antenna's SNR in dB at the cell edge, 250 m out.
SEVEN_CELLS = {
    "slots": 130,
    "warmup": 65,
    "network": {
        "stations": 7,
        "terminals": 42,
        "subcarriers": 1,
        "power_dbm": 30,
        "noise_dbm": -105.5,
    },
    "backhaul": {"delay_ms": 5},
    "csi": {"tracker": True},
}
WINDOWS_DB = {JOINT: [np.inf], PRICED: [np.inf, 30]}
# At 1.8 GHz, that speed gives a Doppler spread of 10 Hz.
WALKING = {
    "channel.model": "urban-macro",
    "channel.speed_mps": 1.6655,
    "impairments.csi_error_db": -20,
}
CONDITIONS: dict[str, Settings] = {
    "At 6 km/h": WALKING,
    "With 1 ms of jitter and 1% loss": WALKING | {"backhaul.jitter_ms": 1, "backhaul.loss": 0.01},
    "At 30 km/h": WALKING | {"channel.speed_mps": 8.333},
    "With 10 pilots": WALKING | {"csi.pilots": 10},
    "With 40° of phase error": WALKING | {"impairments.phase_error_deg": 40},
    "`rayleigh` with exact CSI": {},
}


def best_rate(strategy: str, condition: Settings, seed: int) -> float:
    settings = condition | {"strategy": strategy, "seed": seed}
    with warnings.catch_warnings(action="ignore"):
        return max(
            dvsinr.run(
                SEVEN_CELLS, settings=settings | {"clusters.coordinate_db": window}
            ).weighted_sum_rate
            for window in WINDOWS_DB[strategy]
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=8001)
    parser.add_argument("--seeds", type=int, default=10)
    flags = parser.parse_args()
    seeds = range(flags.first_seed, flags.first_seed + flags.seeds)
    heading("condition", f"`{JOINT}` relative to `{PRICED}`")
    with ProcessPoolExecutor() as pool:
        for name, condition in CONDITIONS.items():
            ours, theirs = (
                list(pool.map(partial(best_rate, strategy, condition), seeds))
                for strategy in (JOINT, PRICED)
            )
            line(name, share(ours, theirs))


if __name__ == "__main__":
    main()
