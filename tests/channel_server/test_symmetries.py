"""No built-in strategy depends on the weights' scale, the unit of power, or terminals' numbers."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dvsinr
from multicell.strategies.catalogue import BUILT_IN

# Channels and beams cross the backhaul in single precision.
ROUNDING = 1e-4
# These solve each slot afresh, so a delay changes nothing in how they do it.
MEMORYLESS = ["wmmse", "optimal", "optimal-incoherent"]
DELAYED = [(name, 1) for name in BUILT_IN if name not in MEMORYLESS]


def drawn_channels(random, strategy):
    """Fading channels [slot, subcarrier, terminal, station, antenna], over the noise."""
    small, slots = strategy.startswith("optimal"), 1 if strategy in MEMORYLESS else 12
    subcarriers = 1 if small else random.integers(1, 4)
    stations, terminals = (2, 3) if small else (random.integers(2, 4), random.integers(4, 8))
    shape = subcarriers, terminals, stations, random.integers(2, 5)
    first, drift = random.normal(size=(2, *shape, 2)) @ [1, 1j]
    turn = 0.03 * np.arange(slots).reshape(-1, 1, 1, 1, 1)
    snr_db = random.uniform(-10, 30) + random.uniform(-20, 0, (terminals, stations, 1))
    return (np.cos(turn) * first + np.sin(turn) * drift) * 10 ** (snr_db / 20)


@pytest.mark.filterwarnings("ignore:warmup = 0 is shorter")
@pytest.mark.parametrize(("strategy", "delay_ms"), [(name, 0) for name in BUILT_IN] + DELAYED)
@settings(max_examples=4, phases=[Phase.generate])
@given(seed=st.integers(0, 10**6))
def test_scales_and_numbers_change_no_terminals_rate(strategy, delay_ms, seed):
    random = np.random.default_rng(seed)
    channels = drawn_channels(random, strategy)
    _, _, terminals, stations, _ = channels.shape
    weights, power_dbm = random.uniform(0.2, 2, terminals), random.uniform(-3, 3, stations)
    quality = str(random.choice(["rate", "rate", "mse", "ser"]))

    def rates(factor=1.0, unit_db=0.0, order=slice(None)):
        scenario = {
            "strategy": strategy,
            "warmup": 0,
            "network": {"power_dbm": (power_dbm + unit_db).tolist(), "noise_dbm": unit_db},
            "objective": {"weights": (factor * weights[order]).tolist(), "quality": quality},
            "backhaul": {"delay_ms": delay_ms},
        }
        axes = ["slot", "subcarrier", "terminal", "station", "antenna"]
        result = dvsinr.run(scenario, channels=channels[:, :, order], axes=axes)
        return np.array([terminal["rate"] for terminal in result.terminals])

    plain, order = rates(), random.permutation(terminals)
    assert plain.any()
    same = pytest.approx(plain, abs=ROUNDING * plain.max())
    assert rates(factor=10 ** random.uniform(-25, -3)) == same
    assert rates(factor=10 ** random.uniform(3, 11)) == same
    assert rates(unit_db=random.uniform(-120, 120)) == same
    assert rates(order=order)[order.argsort()] == same


@pytest.mark.filterwarnings("ignore:the load is past capacity")
@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced", "dvsinr-joint", "cvsinr"])
def test_the_scale_of_weights_that_cross_the_backhaul_changes_no_rate(strategy):
    def rates(factor):
        scenario = {
            "strategy": strategy,
            "slots": 40,
            "warmup": 10,
            "network": {"subcarriers": 2, "antennas": 2},
            "objective": {"weights": (factor * np.linspace(1, 2, 8)).tolist()},
            "traffic": {"model": "ftp", "file_kb": 5, "files_per_second": 50},
            "backhaul": {"delay_ms": 1},
        }
        return dvsinr.run(scenario).slots["sum_rate"]

    plain = rates(1)
    assert np.ptp(plain) > 0
    assert rates(3e-20) == pytest.approx(plain, abs=ROUNDING * plain.max())
    assert rates(3e9) == pytest.approx(plain, abs=ROUNDING * plain.max())
