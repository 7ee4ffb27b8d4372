"""Weights, the scorer's settings, reports, impairments and clusters that move."""

import numpy as np
import pytest

import dvsinr
from channel_server.planning.checks import prepare
from channel_server.planning.parts import air_of

JOINT = {
    "slots": 8,
    "network": {"terminals": 6, "subcarriers": 4},
    "clusters": {"coordinate_db": np.inf, "serve_db": np.inf},
}


def test_proportional_fair_weights_follow_the_papers_formula():
    channels = np.random.default_rng(1).normal(size=(5, 3, 4, 2, 2, 2)) @ [1, 1j]
    network = {"power_dbm": [10, 20], "noise_dbm": [0, 3, 6, 9]}
    axes = ["slot", "subcarrier", "terminal", "station", "antenna"]
    result = dvsinr.run({"network": network}, channels=channels, axes=axes)
    best = (np.linalg.norm(channels, axis=4) ** 2 * [10 / 3, 100 / 3]).max(axis=3)
    weights = 1 / np.log2(1 + 2 / 4 * best / 10 ** (np.arange(4) * 0.3)).mean(axis=(0, 1))
    assert result.summary["weights"] == pytest.approx(weights / weights.mean())
    assert result.weighted_sum_rate == pytest.approx(
        result.terminal_rates @ weights / weights.mean()
    )


def test_max_rate_caps_each_stream_in_the_scorer_alone():
    capped = dvsinr.run(JOINT, settings={"objective.max_rate": 4}, record=True)
    rates = np.log2(1 + capped.trace["sinr"][4:])
    assert rates.max() > 4
    assert capped.terminal_rates == pytest.approx(np.minimum(rates, 4).mean(axis=(0, 1)))


def test_incoherent_reception_adds_the_stations_interference_as_powers():
    settings = {"strategy": "cvsinr", "objective.reception": "incoherent"}
    trace = dvsinr.run(JOINT, settings=settings, record=True).trace
    parts = [
        trace["channels"][..., own] @ trace["beams"][..., own].mT for own in (slice(4), slice(4, 8))
    ]
    interference = (sum(np.abs(part) ** 2 for part in parts) * (1 - np.eye(6))).sum(axis=3)
    signal = np.abs(np.diagonal(sum(parts), 0, 2, 3)) ** 2
    assert trace["sinr"] == pytest.approx(signal / (trace["noise_mw"] + interference))


def test_phase_errors_hurt_joint_transmission_and_leave_dvsinr_unchanged():
    def kept(strategy):
        clean, shaken = (
            dvsinr.run(JOINT, settings={"strategy": strategy, "impairments.phase_error_deg": deg})
            for deg in (0, 20)
        )
        return shaken.weighted_sum_rate / clean.weighted_sum_rate

    assert kept("dvsinr") == pytest.approx(1, abs=1e-9)
    assert kept("cvsinr") < 0.8


def snapshots(**impairments):
    plan = prepare({"network": {"subcarriers": 200}, "impairments": impairments})
    source, gain = air_of(plan).csi, plan.first_deployment.gain
    source.adopt(plan.first_deployment, [np.arange(8)] * 2)
    return [source.advance() for _ in range(4)], (gain.T * plan.radio.noise[:, None]).repeat(4, 1)


def test_estimation_error_has_its_stated_power_and_leaves_the_true_channel_alone():
    (noisy, *_), gain = snapshots(csi_error_db=-10)
    assert (np.abs(noisy.seen - noisy.true) ** 2 / gain).mean() == pytest.approx(0.1, rel=0.03)
    assert (noisy.true == snapshots()[0][0].true).all()


def test_old_csi_is_the_true_channel_of_an_earlier_slot():
    slots, _ = snapshots(csi_age_slots=2)
    assert all((slots[n].seen == slots[max(n - 2, 0)].true).all() for n in range(4))
    assert (slots[3].seen != slots[3].true).all()


def test_reports_are_counted_apart_at_their_period():
    settings = {"strategy": "dvsinr-priced", "options.dvsinr-priced.report_period": 3}
    result = dvsinr.run(JOINT, settings=settings)
    assert result.slots["reports"].tolist() == [0, 0, 0, 6, 0, 0, 6, 0]
    assert result.summary["reports"] == {"messages": 12, "values": 12 * 2 * 4}
    assert result.backhaul_messages == 8 * 8


@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced", "single-cell", "cvsinr"])
def test_terminal_that_crosses_into_another_cell_is_handed_over_and_still_served(strategy):
    channel = {
        "model": "urban-macro",
        "station_positions_m": [[0, 0], [500, 0]],
        "routes_m": [[[50, 40], [450, 40]], [[0, 80]], [[500, 80]]],
        "speed_mps": 10,
        "shadowing_db": 0,
    }
    scenario = {
        "strategy": strategy,
        "slots": 40,
        "network": {"subcarriers": 2},
        "clusters": {"refresh_slots": 5, "serve_db": 0},
        "channel": channel,
        "backhaul": {"slot_ms": 1000},
    }
    result = dvsinr.run(scenario, record=True)
    serving = result.trace["scheduled"][:, :, :, 0].any(axis=2)
    assert serving.tolist() == [[True, False]] * 20 + [[False, True]] * 20
    per_slot = {"single-cell": 0, "cvsinr": 4}.get(strategy, 8)
    assert result.slots["backhaul_messages"].tolist() == [per_slot] * 40
    assert result.summary["backhaul"]["refresh"]["messages"] == (7 * 4 if per_slot else 0)
    assert result.trace["weights"][0, 0] != result.trace["weights"][15, 0]


@pytest.mark.parametrize("limit", ["total", "per-antenna"])
def test_other_power_limits_are_kept_and_active(limit):
    settings = {"strategy": "cvsinr", "network.power_limit": limit}
    beams = dvsinr.run(JOINT, settings=settings, record=True).trace["beams"]
    spent = (np.abs(beams) ** 2).sum(axis=(1, 2))
    used = spent.sum(axis=1) / 2000 if limit == "total" else spent.max(axis=1) / 250
    assert used == pytest.approx(1, abs=1e-6)


def test_cvsinr_moves_a_hundred_times_the_bytes_of_dvsinr():
    network = {"stations": 7, "antennas": 8, "terminals": 42, "subcarriers": 48}
    central, local = (
        dvsinr.run({"slots": 1, "strategy": name, "network": network}).backhaul_bytes
        for name in ("cvsinr", "dvsinr")
    )
    assert central >= 100 * local
