"""Instances of P1 from the data folder, which holds `data/` and `reference/`."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from multicell import Clusters, PowerConstraints, Problem
from multicell.arrays import ComplexArray, squared, squared_norm
from multicell.model.clusters import within_window
from multicell.model.deployment import proportional_fair


@dataclass(frozen=True)
class ReferenceCase:
    """A problem, with the bounds and the cone programs of a plain branch-reduce-and-bound."""

    name: str
    problem: Problem
    lower: float
    upper: float
    cone_programs: int


def reference_cases(folder: Path) -> list[ReferenceCase]:
    cases = []
    for case in json.loads((folder / "reference/optimum-bounds.json").read_text())["cases"]:
        terminals = len(case["weights"])
        problem = Problem(
            np.array(case["channels"]).view(complex).reshape(1, terminals, 8),
            (4, 4),
            Clusters.listed([range(terminals)] * 2, case["serves"], terminals),
            PowerConstraints.per_station((4, 4), 1),
            np.array(case["weights"]),
            reception="incoherent" if case["mode"] == "incoherent" else "coherent",
        )
        cases.append(
            ReferenceCase(case["id"], problem, case["lower"], case["upper"], case["cone_programs"])
        )
    return cases


def techtile(folder: Path, terminals: int, snr_db: float, drops: int) -> list[Problem]:
    """Measured channels at random positions, half of them strongest at each station.

    The SNR is a station's power over the noise, times the file's mean gain per antenna.
    """
    positions = np.load(folder / "data/techtile-positions.npy").astype(complex)
    positions *= np.sqrt(10 ** (snr_db / 10) / squared(positions).mean())
    sides = [np.flatnonzero(squared_norm(positions).argmax(axis=1) == j) for j in (0, 1)]
    random = np.random.default_rng(1)
    chosen = [
        np.concatenate([random.choice(side, terminals // 2, replace=False) for side in sides])
        for _ in range(drops)
    ]
    return [_slots(positions[None, places], np.inf)[0] for places in chosen]


def seven_cells(folder: Path, antennas: int) -> list[Problem]:
    """Slots 8 to 23, with each terminal served by its strongest station alone."""
    channels = np.load(folder / f"data/seven-cells-{antennas}.npy").astype(complex)
    return _slots(channels, serve_db=0)[8:]


def _slots(channels: ComplexArray, serve_db: float) -> list[Problem]:
    """From [slot, terminal, station, antenna], with unit budgets and proportional-fair weights."""
    _, terminals, stations, antennas = channels.shape
    serve = within_window(squared(channels).mean(axis=(0, 3)).T, serve_db)
    snr = stations / terminals * squared_norm(channels).max(axis=2)
    weights, sizes = proportional_fair(np.log2(1 + snr).mean(axis=0)), (antennas,) * stations
    clusters, limits = Clusters(np.ones_like(serve), serve), PowerConstraints.per_station(sizes, 1)
    return [
        Problem(h.reshape(1, terminals, -1), sizes, clusters, limits, weights) for h in channels
    ]
