"""Against values from the first author's own functions, and exact ones computed beside them."""

import json

import numpy as np
import pytest

from multicell import slnr_directions, waterfill, zero_forcing
from multicell.local.beamforming import heuristic_priority


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "reference/author-beamformers.json").read_text())["cases"]


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def our_direction(name, case, terminal):
    own = np.array(case["D_diagonal"][terminal], bool)
    channel = as_complex(case["H"])[None][:, :, own]
    everyone = np.ones(channel.shape[:2], bool)
    alone = np.arange(channel.shape[1])[None] == terminal
    if name == "zfbf":
        directions, _ = zero_forcing(channel, alone, everyone & ~alone)
    else:
        weighted = heuristic_priority(np.array(case["weights"]), everyone)
        priority = {"mrt": 1.0 * alone, "slnr_max": 1.0 * everyone, "weighted_slnr": weighted}[name]
        directions = slnr_directions(channel, priority, 1 / case["eta"][terminal])
    direction = np.zeros(len(own), complex)
    direction[own] = directions[0, terminal]
    return direction


@pytest.mark.parametrize("name", ["mrt", "zfbf", "slnr_max", "weighted_slnr"])
def test_directions_match_the_authors(cases, name):
    having = [case for case in cases if name in case.get("author_directions", {})]
    assert having
    for case in having:
        for terminal, expected in enumerate(as_complex(case["author_directions"][name]).T):
            assert np.abs(our_direction(name, case, terminal) - expected).max() < 1e-10


def test_powers_match_the_exact_waterfilling(cases):
    allocations = [(case, each) for case in cases for each in case.get("power", {}).values()]
    assert allocations
    for case, each in allocations:
        for gains, budget, exact in zip(each["rho"], case["q"], each["exact_power"], strict=True):
            powers = waterfill(np.array(gains), np.array(case["weights"]), budget)
            assert np.abs(powers - exact).max() < 1e-12
