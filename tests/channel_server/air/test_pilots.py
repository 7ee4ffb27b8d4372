from typing import ClassVar

import numpy as np
import pytest

import dvsinr
from channel_server.air.pilots import Pilots, assign_pilots
from channel_server.planning import prepare
from multicell import CentralStrategy
from multicell.strategies.cell_free import LocalMr
from tests.network import Network

SCENARIO = {
    "slots": 40,
    "warmup": 0,
    "strategy": "local-mr",
    "network": {"stations": 4, "antennas": 2, "terminals": 7, "subcarriers": 200},
    "channel": {"slot_correlation": 0},
    "clusters": {"coordinate_db": np.inf},
    "objective": {"weights": "equal"},
    "csi": {"pilots": 3},
}


class StationSpy(LocalMr):
    seen: ClassVar = {}

    def beamform(self, view, powers):
        self.seen[view.slot, self.cell.station] = view.channel, view.error
        return super().beamform(view, powers)


class CentralSpy(CentralStrategy):
    seen: ClassVar = []

    def beamform(self, problem):
        self.seen.append((problem.channel, problem.error))
        return 0 * problem.channel


def true_channels(scenario, name):
    """Over the noise amplitude, [slot, subcarrier, terminal, station, antenna]."""
    network = Network(scenario | {"strategy": f"{__name__}:{name}"}, [f"{__name__}:{name}"])
    network.run()
    assert network.recorder.status == "complete"
    channels = np.array([outcome.scored.channel for outcome in network.recorder.outcomes])
    return channels.reshape(*channels.shape[:3], 4, 2) / np.sqrt(network.plan.radio.noise[0])


def test_a_further_terminal_takes_the_pilot_that_is_weakest_at_its_strongest_station():
    gain = np.array([[9, 1, 8, 1, 7], [1, 9, 1, 8, 1]], float)
    # At station 0, pilot 0 then has 9 + 1 and pilot 1 has 1 + 8.
    assert assign_pilots(gain, 2).tolist() == [0, 1, 1, 0, 1]
    assert assign_pilots(gain, 9).tolist() == [0, 1, 2, 3, 4]


IMPAIRED = [
    {"csi": {"pilots": 3}},
    {"csi": {"pilots": 7, "pilot_power_dbm": -5}},
    {"csi": {}, "impairments": {"csi_error_db": -10}},
    {"csi": {"pilots": 3}, "impairments": {"csi_error_db": -10}},
]


@pytest.mark.parametrize("impaired", IMPAIRED)
def test_estimates_error_is_the_one_in_the_view(impaired):
    true = true_channels(SCENARIO | impaired, "StationSpy")
    for j in range(4):
        estimates, stated = zip(*(StationSpy.seen[n, j] for n in range(40)), strict=True)
        measured = (np.abs(estimates - true[:, :, :, j]) ** 2).mean(axis=(0, 1, 3))
        assert measured == pytest.approx(stated[0], rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("tracker", [False, True])
@pytest.mark.parametrize("impaired", IMPAIRED)
def test_coordinator_is_told_the_error_of_the_uploads(impaired, tracker):
    scenario = SCENARIO | impaired | {"slots": 80, "channel": {"slot_correlation": 0.95}}
    scenario["csi"] = scenario["csi"] | {"tracker": tracker}
    true = true_channels(scenario, "CentralSpy")[40:]
    uploads, stated = zip(*CentralSpy.seen[-40:], strict=True)
    measured = (np.abs(np.reshape(uploads, true.shape) - true) ** 2).mean(axis=(0, 1, 4))
    assert pytest.approx(np.mean(stated, axis=0), rel=0.25 if tracker else 0.1) == measured.T


def test_local_mr_meets_the_closed_form_of_the_hardening_bound():
    """Ngo et al. (2017), for access points of several antennas."""
    plan = prepare(SCENARIO)
    gain, antennas, pilots = plan.first_deployment.gain, 2, 3
    assigned = assign_pilots(gain, pilots)
    sharing = assigned[:, None] == assigned
    pilot_power, power = pilots * 100 / 200, 1000 / 200
    estimated = pilot_power * gain**2 / (pilot_power * gain @ sharing + 1)
    powers = power * np.sqrt(gain) / np.sqrt(gain).sum(axis=1, keepdims=True)
    # Entry k, i: the mean amplitude at terminal k of the stream for terminal i.
    mean = sharing * (np.sqrt(estimated).T @ np.sqrt(antennas * powers))
    wanted, contamination = mean.diagonal() ** 2, (mean**2).sum(axis=1) - mean.diagonal() ** 2
    assert (contamination / (power * gain.sum(axis=0))).max() > 0.1
    sinr = wanted / (contamination + power * gain.sum(axis=0) + 1)

    found = dvsinr.run(SCENARIO).summary
    assert found["hardening_rates"] == pytest.approx((1 - 3 / 200) * np.log2(1 + sinr), rel=0.03)
    assert (np.array(found["hardening_rates"]) < found["terminal_rates"]).all()


def test_pilots_take_their_share_of_every_rate():
    long, short = (
        dvsinr.run(SCENARIO, settings={"slots": 3, "csi.block_samples": samples}).summary
        for samples in (300, 12)
    )
    for name in ("weighted_sum_rate", "sum_rate_mbps", "terminal_rates", "hardening_rates"):
        assert np.divide(short[name], long[name]) == pytest.approx(0.75 / 0.99)
    shared = [each["backhaul"]["user_data_bytes"] for each in (short, long)]
    assert shared[0] / shared[1] == pytest.approx(0.75 / 0.99, rel=1e-4)


def test_pilots_that_fill_the_block_are_refused():
    with pytest.raises(dvsinr.ScenarioError, match="pilots = 200 leaves none of"):
        dvsinr.run({"csi": {"pilots": 200}})


def test_a_terminal_shares_the_pilot_that_is_weakest_at_the_station_that_it_hears_best():
    # Terminal 2 is nearer to station 1, but station 0 is 20 dB louder.
    gain = np.array([[1, 1e-3, 0.1], [1e-3, 1, 0.5]])
    contamination = Pilots(gain, 2, 1e-6, np.array([100.0, 1])).levels[3]
    assert contamination[0].astype(bool).tolist() == [False, True, True]
