"""Terminals with several antennas: their channels, their rows, and their receivers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0

import dvsinr
from channel_server.air.csi_errors import CsiErrors
from channel_server.channels import inspect_file
from channel_server.planning import prepare
from multicell.arrays import antenna_slices
from multicell.model.receivers import combined_powers
from multicell.model.sinr import Streams, incoherent_powers
from signalling.messages.control import LocalChannels
from tests.network import Network

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AXES = ["slot", "subcarrier", "terminal", "terminal-antenna", "station", "antenna"]
TWO = {"terminal_antennas": 2, "layers": 2}


def drawn(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.integers(0, 999),
    st.sampled_from(["irc", "mrc"]),
    st.sampled_from(["dvsinr-priced", "local-mr", "cvsinr"]),
    st.sampled_from(["coherent", "incoherent"]),
    st.sampled_from([(2, 1), (2, 2), (4, 3)]),
)
def test_both_receivers_match_their_closed_forms(seed, receiver, strategy, reception, sizes):
    size, layers = sizes
    network = {"antennas": [3, 2], "terminals": 3, "subcarriers": 2, "power_dbm": 10}
    scenario = {
        "seed": seed,
        "slots": 2,
        "strategy": strategy,
        "network": network | {"terminal_antennas": size, "layers": layers},
        "objective": {"receiver": receiver, "reception": reception},
        "impairments": {"csi_error_db": -15},
    }
    trace = dvsinr.run(scenario, record=True).trace
    assert trace["sinr"].shape == (2, 2, 3 * layers)
    assert trace["sinr"].any()
    parts = antenna_slices([3, 2]) if reception == "incoherent" else [slice(None)]
    for slot, c, layer in np.ndindex(trace["sinr"].shape):
        matrix = trace["channels"][slot, c, layer // layers] / np.sqrt(trace["noise_mw"][0])
        beams = trace["beams"][slot, c]
        own, others = matrix @ beams[layer], np.delete(beams, layer, axis=0)
        arriving = np.hstack([matrix[:, part] @ others[:, part].T for part in parts])
        covariance = np.eye(size) + arriving @ arriving.conj().T
        expected = np.vdot(own, np.linalg.solve(covariance, own)).real
        if receiver == "mrc" and own.any():
            expected = np.vdot(own, own).real ** 2 / np.vdot(own, covariance @ own).real
        assert trace["sinr"][slot, c, layer] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("receiver", ["irc", "mrc"])
@pytest.mark.parametrize("joint", [None, "incoherent"])
def test_one_antenna_gives_the_scalar_sinr_also_where_two_stations_pick_one_terminal(
    receiver, joint
):
    channel, noise = drawn(0, 2, 3, 4), np.array([1.0, 2, 3])
    streams = [Streams.of(drawn(j, 2, 3, 2) * [[1], [j], [0]], 2 * j) for j in range(2)]
    found = combined_powers(channel, streams, noise, np.ones((2, 3, 1), complex), receiver, joint)
    scalar = incoherent_powers(channel, streams, noise, joint=bool(joint))
    assert np.array(found[:2]) == pytest.approx(np.array(scalar[:2]))


@pytest.mark.parametrize("receiver", ["irc", "mrc"])
def test_one_terminal_with_all_its_layers_reaches_the_mimo_capacity(receiver):
    channels = drawn(1, 6, 1, 1, 3, 1, 4)
    network = {"terminal_antennas": 3, "layers": 3, "power_dbm": 20, "noise_dbm": 0}
    scenario = {"strategy": "single-cell", "network": network, "objective": {"receiver": receiver}}
    rates = dvsinr.run(scenario, channels=channels, axes=AXES).slots["sum_rate"]
    gains = np.linalg.svd(channels[:, 0, 0, :, 0], compute_uv=False) ** 2
    level = (100 + (1 / gains).sum(axis=1, keepdims=True)) / 3
    # The first slot can schedule only two layers.
    assert rates[1:] == pytest.approx(np.log2(level * gains).sum(axis=1)[1:])


def rows_sent(scenario):
    network = Network(scenario)
    sent = [m for _, to, m in network.overhear() if to == "station-0" and type(m) is LocalChannels]
    return np.array([np.frombuffer(m.channel, complex).reshape(-1, 4) for m in sent])


LINK = {"slots": 8, "network": {"stations": 1, "terminals": 1, "subcarriers": 1} | TWO}


def test_rows_come_from_the_impaired_csi_and_not_from_the_true_channel():
    exact = rows_sent(LINK)
    assert rows_sent(LINK | {"impairments": {"csi_age_slots": 3}})[3:] == pytest.approx(exact[:-3])
    # Only the eigenvectors of the noisy matrix itself make its rows orthogonal.
    noisy = rows_sent(LINK | {"impairments": {"csi_error_db": -5}})
    strengths = np.linalg.norm(noisy, axis=2)
    assert np.abs(np.vecdot(noisy[:, 0], noisy[:, 1]) / strengths.prod(axis=1)).max() < 1e-9
    assert (strengths[:, 0] > strengths[:, 1]).all()
    assert np.linalg.norm(noisy - exact) > 0.3 * np.linalg.norm(exact)


def test_the_rows_phases_turn_no_faster_than_the_doppler_shift():
    rows = rows_sent(LINK | {"slots": 300, "channel": {"model": "urban-macro"}})
    # 1 m/s at 1.8 GHz is 6 Hz. In a deep fade the phase turns a few times faster than that.
    assert np.abs(np.angle(np.vecdot(rows[:-1], rows[1:]))).max() < 3 * 2 * np.pi * 6e-3


@pytest.mark.parametrize("pilots", [4, 12])
def test_each_antenna_has_a_pilot_and_the_error_is_as_stated(pilots):
    network = {"terminals": 6, "subcarriers": 4000, "antennas": 1} | TWO
    plan = prepare({"network": network, "csi": {"pilots": pilots, "pilot_power_dbm": 25}})
    errors = CsiErrors(plan.radio, plan.scenario, plan.first_deployment.gain)
    true = next(plan.source.stream()).reshape(4000, 6, 2, 2)
    seen = errors.pilots.estimate(true, (1, 1), np.random.default_rng(0))
    found = (np.abs(seen - true) ** 2).mean(axis=0).reshape(12, 2).T / plan.radio.noise[0]
    assert found == pytest.approx(errors.levels[0], rel=0.08)


@pytest.mark.parametrize(
    ("model", "correlation"), [("rayleigh", 0), ("cell-free", 0), ("urban-macro", j0(np.pi))]
)
def test_a_models_antennas_have_the_links_gain_and_their_own_fading(model, correlation):
    network = {"stations": 2, "terminals": 300, "subcarriers": 30}
    scenario = {"slots": 1, "network": network, "channel": {"model": model}}
    two = dvsinr.channels(scenario, settings={"network.terminal_antennas": 2})[0]
    gain = Network(scenario).plan.first_deployment.gain * Network(scenario).plan.radio.noise
    first, second = np.moveaxis(two / np.sqrt(gain.T)[:, None, :, None], 2, 0)
    assert [np.mean(np.abs(each) ** 2) for each in (first, second)] == pytest.approx([1, 1], 0.06)
    assert np.mean(first * second.conj()) == pytest.approx(correlation, abs=0.04)


@pytest.mark.parametrize("speed_mps", [0, 0.8333, 4, 30])
def test_tr38901s_first_antenna_is_the_single_one_also_between_the_knots(speed_mps):
    channel = {"model": "tr38901", "sites": 1, "speed_mps": speed_mps}
    scenario = {"slots": 200, "network": {"terminals": 4, "subcarriers": 2}, "channel": channel}
    one = dvsinr.channels(scenario)
    two = dvsinr.channels(scenario, settings={"network.terminal_antennas": 2})
    assert two.shape == (200, 2, 4, 2, 3, 8)
    level = np.sqrt((np.abs(one) ** 2).mean(axis=(0, 1, 4), keepdims=True))
    assert (np.abs(two[:, :, :, 0] - one) / level).max() < 1e-5
    assert (np.abs(two[:, :, :, 1] - one) / level).mean() > 0.5


def test_an_array_in_any_order_its_stored_copy_and_its_trace_give_the_same_rates(tmp_path):
    scenario = {"slots": 4, "network": {"terminals": 3} | TWO, "objective": {"weights": "equal"}}
    channels = dvsinr.channels(scenario)
    first = dvsinr.run(scenario, channels=channels, axes=AXES, out=tmp_path / "a", record=True)
    assert first.trace["channels"] == pytest.approx(channels.reshape(4, 12, 3, 2, 8), abs=0)
    # A list has the stations outermost.
    order = [AXES[i] for i in (3, 5, 2, 1, 0)]
    stations = [channels[..., j, :].transpose(3, 4, 2, 1, 0) for j in range(2)]
    listed = dvsinr.run(scenario, channels=stations, axes=order, out=tmp_path / "b")
    table = inspect_file(tmp_path / "a/trace.h5").partition("[channel]")
    head = 'slots = 4\nobjective.weights = "equal"\n'
    (tmp_path / "again.toml").write_text(head + "".join(table[1:]) + "\nlayers = 2\n")
    for again in (listed, dvsinr.run(tmp_path / "again.toml")):
        assert again.terminal_rates == pytest.approx(first.terminal_rates, rel=1e-9)


def test_fading_is_drawn_for_each_antenna_over_a_file_of_gains():
    scenario = {"slots": 1, "network": {"subcarriers": 500} | TWO, "channel": {"values": "gain"}}
    gains = 1e-10 * np.array([[1.0, 0.1], [0.01, 4]])
    trace = dvsinr.run(scenario, channels=gains, axes=["terminal", "station"], record=True).trace
    found = (np.abs(trace["channels"][0]) ** 2).reshape(500, 2, 2, 2, 4).mean(axis=(0, 4))
    assert found == pytest.approx(np.stack([gains] * 2, axis=1), rel=0.1, abs=0)


def test_a_moving_receiver_keeps_its_antennas_together():
    route = 1e-5 * drawn(2, 9, 2, 2, 3)
    scenario = {"slots": 2, "network": TWO, "channel": {"starts": [1, 5]}}
    axes = ["position", "terminal-antenna", "station", "antenna"]
    trace = dvsinr.run(scenario, channels=route, axes=axes, record=True).trace
    assert (trace["channels"][1, 0] == route[[2, 6]].reshape(2, 2, 6)).all()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"network.layers": 2}, "needs as many antennas"),
        ({}, "network.terminal_antennas = 2, choose one"),
        ({"network.terminal_antennas": 3}, "is 3, but each terminal in .* has 2"),
        ({"network.terminal_antennas": 2, "channel.terminal_antenna": 0}, "leaves a terminal one"),
        ({"network.terminal_antennas": 2, "csi.pilots": 5}, "a multiple of 2"),
    ],
)
def test_antennas_that_do_not_fit_are_refused_with_the_reason(settings, reason):
    with pytest.raises(dvsinr.ScenarioError, match=reason):
        dvsinr.run(channels=1e-5 * drawn(0, 2, 1, 3, 2, 2, 4), axes=AXES, settings=settings)


def test_a_terminal_sends_one_report_with_values_for_each_layer():
    network = {"terminals": 3, "subcarriers": 5} | TWO
    result = dvsinr.run({"slots": 3, "strategy": "dvsinr-priced", "network": network})
    assert result.summary["reports"] == {"messages": 2 * 3, "values": 2 * 3 * 2 * 5 * 2}
