import json

import numpy as np
import pytest
from scipy.optimize import brentq

import dvsinr
from channel_server.air.link import mcs
from channel_server.air.link.adaptation import MAX_TRANSMISSIONS, LinkAdaptation
from channel_server.air.link.mcs import EFFICIENCY, MODULATION, error_chance, information
from multicell import Strategy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NR = {"link": {"model": "nr"}}


def tenth_of_errors_db(index, bits):
    def excess(db):
        per_symbol = information(np.array(10 ** (db / 10)))[MODULATION[index]]
        return error_chance(bits, *(bits / EFFICIENCY[index] * per_symbol)) - 0.1

    return brentq(excess, -20, 39)


def test_each_mcs_passes_a_tenth_of_errors_within_1_db_of_the_reference(shared):
    rows = json.loads((shared / "reference/nr-block-errors.json").read_text())["rows"]
    assert len(rows) == 25
    for row in rows:
        assert EFFICIENCY[row["mcs"]] == row["bits"] * row["rate_1024"] / 1024
        low, high = row["between_db"]
        assert low - 1 <= tenth_of_errors_db(row["mcs"], row["block_bits"]) <= high + 1


def test_no_mcs_beats_shannon_and_each_needs_more_than_the_last():
    levels_db = np.array([tenth_of_errors_db(index, 2000) for index in range(28)])
    assert EFFICIENCY[[0, 1, 27]] == pytest.approx([0.2344, 0.3770, 7.4063], abs=1e-4)
    assert (np.diff(levels_db) > 0).all()
    assert (levels_db > 10 * np.log10(2**EFFICIENCY - 1) + 1).all()


def test_the_information_of_16_qam_is_that_of_drawn_symbols():
    random, snr = np.random.default_rng(0), 10**0.8
    levels, labels = np.array([-3, -1, 1, 3]) / np.sqrt(10), [(0, 0), (0, 1), (1, 1), (1, 0)]
    points = (levels[:, None] + 1j * levels).ravel()
    bits = np.array([a + b for a in labels for b in labels])
    sent = random.integers(16, size=100_000)
    noise = random.standard_normal((len(sent), 2)).view(complex) / np.sqrt(2 * snr)
    likelihood = np.exp(-snr * np.abs(points[sent, None] + noise - points) ** 2)
    alike = (likelihood[..., None] * (bits == bits[sent, None])).sum(axis=1)
    density = np.log2(2 * alike / likelihood.sum(axis=1, keepdims=True)).sum(axis=1)
    found = information(np.array(snr * 10 ** (mcs.CODING_GAP_DB / 10)))[1]
    assert found == pytest.approx([density.mean(), density.var()], rel=0.02)


def link(symbols=1000.0, max_rate=np.inf):
    return LinkAdaptation(1, symbols, max_rate, np.random.default_rng(0))


def send(adaptation, predicted_db, true_db, queued=None):
    predicted, true = (10 ** (np.atleast_1d(db) / 10) for db in (predicted_db, true_db))
    return adaptation.transmit(np.zeros(len(true), int), predicted, true, queued)


def test_a_block_over_unequal_subcarriers_lies_between_them_and_below_their_mean_power():
    def chosen(levels_db):
        return send(link(), levels_db, levels_db)[2].mcs_sum

    assert chosen([0, 0]) < chosen([0, 20]) < chosen([17, 17]) < chosen([20, 20])


def test_a_retransmission_adds_to_what_was_received():
    adaptation = link()
    # About 5 bits in each symbol are sent, and about 3 get through each time.
    delivered, _, first = send(adaptation, 18, 10.5)
    assert (delivered[0], first.errors) == (0, 1)
    delivered, _, second = send(adaptation, 18, 10.5)
    assert (second.sent, second.retransmissions) == (0, 1)
    assert delivered[0] == int(1000 * EFFICIENCY[first.mcs_sum])


def test_a_block_is_given_up_after_its_last_transmission_and_its_bits_go_again():
    adaptation, queued = link(), np.array([500])
    slots = [send(adaptation, 20, -40, queued) for _ in range(MAX_TRANSMISSIONS)]
    assert [given_up[0] for _, given_up, _ in slots] == [0, 0, 0, 500]
    assert send(adaptation, 20, 20, queued)[0][0] == 500


def test_a_wider_allocation_carries_a_new_block_beside_the_old_one():
    adaptation = link()
    send(adaptation, 10, -40)
    blocks = send(adaptation, [10] * 3, [30] * 3)[2]
    assert (blocks.sent, blocks.retransmissions, blocks.errors) == (1, 1, 0)


@pytest.mark.parametrize("bias_db", [-8, 0, 8])
def test_the_outer_loop_removes_a_bias(bias_db):
    adaptation, random = link(), np.random.default_rng(1)
    counts = [send(adaptation, 10 + bias_db, 10 + random.normal())[2] for _ in range(2000)]
    sent, errors = np.sum(counts[300:], axis=0)[:2]
    assert 0.09 < errors / sent < 0.11


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_first_transmissions_on_a_slowly_fading_link_fail_8_to_12_times_in_100(seed):
    network = {"stations": 1, "terminals": 1, "subcarriers": 4, "power_dbm": 10}
    channel = {"model": "urban-macro", "terminal_positions_m": [[250, 0]], "shadowing_db": 0}
    scenario = {"seed": seed, "slots": 1500, "network": network, "channel": channel}
    result = dvsinr.run(scenario | NR | {"strategy": "single-cell"})
    assert 0.08 <= result.summary["link"]["block_error_rate"] <= 0.12
    shannon = dvsinr.run(scenario | {"strategy": "single-cell"}).sum_rate
    assert 0.6 * shannon < result.sum_rate < 0.9 * shannon


@pytest.mark.parametrize(("max_rate", "rate"), [(np.inf, 7.40625), (4, 6 * 666 / 1024)])
def test_a_strong_link_gets_the_highest_mcs_that_is_allowed(max_rate, rate):
    network = {"power_dbm": 50, "noise_dbm": 0, "subcarrier_khz": 1024}
    scenario = {"slots": 20, "network": network, "objective": {"max_rate": max_rate}} | NR
    axes = ["terminal", "station", "antenna"]
    assert dvsinr.run(scenario, channels=np.full((1, 1, 1), 1j), axes=axes).sum_rate == rate


class Flicker(Strategy):
    """Station 1 is on for half of the slots: in long stretches, or at random."""

    coordinated = False

    def __init__(self, cell, stretch: int = 1):
        super().__init__(cell)
        self.on = np.random.default_rng(0).permutation(np.arange(2000 // stretch) % 2)
        self.on = self.on.repeat(stretch) | (cell.station == 0)

    def schedule(self, view):
        return np.full((1, 1), bool(self.on[view.slot]))

    def allocate(self, view):
        return view.scheduled * self.cell.power

    def beamform(self, view, powers):
        return np.sqrt(powers)[..., None]


@pytest.mark.slow
def test_interference_that_cannot_be_predicted_costs_rate_which_shannon_hides():
    name = f"{__name__}:Flicker"

    def rate(model, stretch):
        network = {"power_dbm": 20, "noise_dbm": 0, "subcarrier_khz": 1000}
        scenario = {"strategy": name, "slots": 2000, "warmup": 0, "network": network}
        scenario |= {"link": {"model": model}, "options": {name: {"stretch": stretch}}}
        channels = 1j * np.array([[1, 0.5], [0.01, 1]])[..., None]
        axes = ["terminal", "station", "antenna"]
        return dvsinr.run(scenario, channels=channels, axes=axes).terminal_rates[0]

    assert rate("shannon", 1) == pytest.approx(rate("shannon", 200))
    assert rate("nr", 1) < 0.7 * rate("nr", 200)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"objective.max_rate": 0.2}, "allows no MCS"),
        ({"network.subcarrier_khz": 1}, "has 1 symbols in a slot"),
        ({"link.model": "lte"}, '"shannon" or "nr"'),
    ],
)
def test_a_link_that_cannot_work_is_refused_with_the_reason(settings, reason):
    with pytest.raises(dvsinr.ScenarioError, match=reason):
        dvsinr.run(NR, settings=settings)


class Leaky(Strategy):
    """Terminal 0 gets the first subcarrier, and each other stream `leak` times its power."""

    coordinated = False

    def __init__(self, cell, leak: float = 0):
        super().__init__(cell)
        self.powers = np.array([[1, leak], [leak, leak]]) * cell.power / 2

    def schedule(self, view):
        return self.powers > 0

    def allocate(self, view):
        return self.powers

    def beamform(self, view, powers):
        return np.sqrt(powers)[..., None] * np.eye(2)


def leaky(leak, second_gain=1):
    name, network = f"{__name__}:Leaky", {"power_dbm": 20, "noise_dbm": 0}
    scenario = {"strategy": name, "slots": 60, "warmup": 0, "network": network} | NR
    channels = np.tile(1j * np.diag([1, second_gain]), (2, 1, 1))
    axes = ["subcarrier", "terminal", "antenna"]
    return dvsinr.run(scenario | {"options": {name: {"leak": leak}}}, channels=channels, axes=axes)


@pytest.mark.parametrize("leak", [1e-30, 1e-9, 1e-4])
def test_faint_beams_take_no_block_and_lower_no_mcs(leak):
    clean, faint = leaky(0), leaky(leak)
    assert faint.summary["link"] == clean.summary["link"]
    assert faint.sum_rate == clean.sum_rate > 0


def test_a_beam_of_little_power_carries_blocks_to_a_strong_terminal():
    assert leaky(1e-4, second_gain=1e4).terminal_rates[1] == pytest.approx(EFFICIENCY[-1], rel=1e-3)
