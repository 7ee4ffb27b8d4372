"""The scenarios on which `benchmarks.strategies` compares the strategies.

No constant of `dvsinr-priced` was tuned on these seeds, but the two seven-cell files and other
stretches of Techtile were among its tuning cases.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path
from typing import Any

Scenario = dict[str, Any]

# The SNR of one antenna and subcarrier at the cell edge, with the default noise, is this much
# above the power in dBm.
EDGE_GAIN_DB = 6.5
MUNICH = Path(__file__).parents[1] / "examples" / "data" / "munich-sionna-rt.npz"


@dataclass(frozen=True)
class Case:
    """One row of a table.

    Attributes:
        drops: the scenarios whose mean it shows.
        samples: on how many slots of each drop the yardsticks run.
    """

    name: str
    drops: list[Scenario]
    samples: int = 3


def drop(stations: int, antennas: int, snr_db: float, seed: int) -> Scenario:
    """Hexagonal cells with default clusters. Even seeds are Rayleigh, odd ones urban-macro."""
    subcarriers = max(2, min(8, 28 // stations))
    network = {
        "stations": stations,
        "antennas": antennas,
        "terminals": stations * (6 if antennas > 4 else 4),
        "subcarriers": subcarriers,
        "power_dbm": snr_db - EDGE_GAIN_DB + 10 * math.log10(subcarriers),
    }
    model = "urban-macro" if seed % 2 else "rayleigh"
    return {"seed": seed, "slots": 30, "network": network, "channel": {"model": model}}


def modelled(stations: int, seed_offset: int = 0) -> Iterator[Case]:
    """2, 4 and 8 antennas from low to high SNR. Two cells vary more, and get two drops a row."""
    seeds = count(100 * stations + seed_offset)
    levels, drops = ([0, 20, 40, 70], 2) if stations == 2 else ([0, 20, 40], 1)
    for antennas, snr_db in product([2, 4, 8], levels):
        scenarios = [drop(stations, antennas, snr_db, next(seeds)) for _ in range(drops)]
        name = f"{stations} cells, {antennas} antennas, {snr_db} dB"
        yield Case(name, scenarios, samples={3: 3, 7: 2}.get(stations, 1))


def files(data: Path | None) -> Iterator[Case]:
    """The ray-traced example, and the files in `data` if there is such a folder."""
    munich = {"path": str(MUNICH), "variable": "cfr", "layout": "sionna", "hold": 4}
    munich |= {"select_terminals": "0:64:4", "select_subcarriers": "0:16:4"}
    network = {"power_dbm": 24, "noise_dbm": -107}
    yield Case("Munich, ray-traced", [{"channel": munich, "network": network}])
    if data is None:
        return

    def read(name: str, network: Scenario, **channel: Any) -> Scenario:
        return {"channel": {"path": str(data / name), **channel}, "network": network}

    for antennas in (4, 8):
        axes = ["slot", "terminal", "station", "antenna"]
        cells = read(f"seven-cells-{antennas}.npy", {"power_dbm": 0, "noise_dbm": 0}, axes=axes)
        yield Case(f"seven-cells-{antennas}.npy", [cells | {"warmup": 8}], samples=8)
    for snr_db in (0, 20, 40):
        network = {"terminals": 8, "power_dbm": 0, "noise_dbm": -35 - snr_db}
        rover = read("techtile-positions.npy", network, axes=["position", "station", "antenna"])
        drops = [rover | {"seed": seed, "slots": 100} for seed in (101, 102, 103)]
        yield Case(f"Techtile, measured, {snr_db} dB", drops, samples=4)
    axes = ["terminal", "station", "antenna", "subcarrier"]
    network = {"power_dbm": 0, "noise_dbm": -60}
    room = read("espargos-room.npy", network, axes=axes, select_subcarriers="0:53:7")
    yield Case("ESPARGOS, measured", [room | {"slots": 30}], samples=1)
    urban = read("uma-quadriga.mat", {}, layout="quadriga", select_subcarriers="0:16:2")
    yield Case("QuaDRiGa, urban macro", [urban])
