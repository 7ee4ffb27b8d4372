"""`dvsinr-joint` in whole runs: three cells, with Clarke's fading and 2 ms each way."""

import ast
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dvsinr
import multicell
from signalling.messages.frames import Hello
from tests.network import Network, backhaul_of, size_of

SCENARIO = {
    "strategy": "dvsinr-joint",
    "slots": 80,
    "warmup": 40,
    "network": {"stations": 3, "terminals": 9, "subcarriers": 2, "power_dbm": 40},
    "channel": {"model": "urban-macro"},
    "clusters": {"coordinate_db": np.inf},
    "csi": {"tracker": True},
    "backhaul": {"delay_ms": 2},
}


def run(changes):
    return dvsinr.run(SCENARIO, settings=changes)


def over_priced(changes):
    return (
        run(changes).weighted_sum_rate
        / run(changes | {"strategy": "dvsinr-priced"}).weighted_sum_rate
    )


@cache
def clean():
    return run({}).slots["weighted_sum_rate"]


@pytest.mark.slow
def test_it_comes_near_undelayed_wmmse():
    undelayed = {"strategy": "wmmse", "clusters.serve_db": np.inf, "backhaul.delay_ms": 0}
    yardstick = run(undelayed | {"slots": 44}).weighted_sum_rate
    assert 0.95 * yardstick < clean()[40:44].mean() < 1.01 * yardstick


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"impairments.csi_error_db": -30},
        {"impairments.csi_age_slots": 3},
        {"backhaul.jitter_ms": 1.5, "backhaul.loss": 0.03},
        {"backhaul.delay_ms": [0, 1, 4]},
        {"clusters.refresh_slots": 25},
        {"options.dvsinr-joint": {"period_slots": 4, "bits": 6}},
    ],
    ids=str,
)
def test_it_keeps_a_clear_lead_over_priced(changes):
    assert over_priced(changes) > 1.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"channel": {"model": "rayleigh", "slot_correlation": 0.5}},
        {"channel.speed_mps": 30, "impairments.csi_error_db": -15},
        {"impairments.phase_error_deg": 90},
    ],
    ids=str,
)
def test_where_plans_are_useless_it_gives_them_up(changes):
    changes = changes | {"slots": 160}
    assert over_priced(changes) > 0.95
    assert not run(changes).slots["user_data_bytes"][80:].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "station", "least"),
    [("coordinator", None, 0.3), ("link", 1, 0.3), ("station", 1, 0.4)],
)
def test_it_goes_on_through_an_outage_and_recovers(target, station, least):
    outage = {"target": target, "station": station, "first_slot": 25, "last_slot": 44}
    slots = run({"outages": [outage]}).slots
    kept = slots["weighted_sum_rate"] / clean()
    assert kept[32:45].mean() > least
    assert slots["user_data_bytes"][32:45].any() == (target != "coordinator")
    assert kept[65:].mean() > 0.97


@pytest.mark.slow
@pytest.mark.parametrize(("target", "station"), [("coordinator", None), ("link", 1)])
def test_a_long_outage_is_not_held_against_later_plans(target, station):
    outage = {"target": target, "station": station, "first_slot": 50, "last_slot": 149}
    slots = run({"outages": [outage], "slots": 190, "impairments.csi_error_db": -30}).slots
    assert slots["user_data_bytes"][40:50].all()
    assert slots["user_data_bytes"][175:].all()


def test_with_a_silent_coordinator_it_does_as_well_as_single_cell():
    silent = run({"backhaul.loss": 1})
    alone = run({"strategy": "single-cell"})
    assert silent.weighted_sum_rate == pytest.approx(alone.weighted_sum_rate, rel=0.03)
    assert silent.summary["backhaul"]["user_data_bytes"] == 0


def test_the_ledger_holds_every_byte_that_was_sent():
    network = Network(SCENARIO | {"backhaul": {"delay_ms": 2, "jitter_ms": 1, "loss": 0.1}})
    said = [m for _, _, m in backhaul_of(network.overhear()) if not isinstance(m, Hello)]
    ledger = network.recorder.ledger.summary()
    assert (ledger["messages"], ledger["bytes"]) == (len(said), sum(map(size_of, said)))
    assert ledger["lost"] > 0


def heard_by_station_0(channels, tmp_path, senders):
    """Every message to it, apart from its random token."""
    np.save(tmp_path / "h.npy", channels)
    axes = ["slot", "subcarrier", "terminal", "station", "antenna"]
    scenario = SCENARIO | {
        "slots": 30,
        "warmup": 15,
        "channel": {"path": str(tmp_path / "h.npy"), "axes": axes},
        "clusters": {
            "coordinate": [[0, 1, 2, 3, 6], [*range(9)], [*range(9)]],
            "causal": True,
            "refresh_slots": 25,
        },
        "impairments": {"csi_error_db": -40},
    }
    said = Network(scenario).overhear()
    return [m for sender, to, m in said if to == "station-0" and sender in senders]


def test_no_message_to_a_station_depends_on_a_later_channel(tmp_path):
    channels = dvsinr.channels(SCENARIO)
    changed = channels.copy()
    changed[20:] = channels[50:][:1] * 2
    one, other = (
        heard_by_station_0(each, tmp_path, ("channel_server", "central"))
        for each in (channels, changed)
    )
    # An Assign holds a random token.
    first = next(a for a, b in zip(one[1:], other[1:], strict=False) if a != b)
    assert first.tick.stamp // 8 == 20
    assert any(a.name == "basis" for m in one[: one.index(first)] for a in getattr(m, "arrays", ()))


def test_no_csi_for_a_station_depends_on_a_channel_outside_its_cluster(tmp_path):
    channels = dvsinr.channels(SCENARIO)
    changed = channels * 1j
    changed[:, :, [0, 1, 2, 3, 6], 0] = channels[:, :, [0, 1, 2, 3, 6], 0]
    one, other = (
        [
            m.channel
            for m in heard_by_station_0(each, tmp_path, ["channel_server"])
            if hasattr(m, "channel")
        ]
        for each in (channels, changed)
    )
    assert len(one) == 30
    assert one == other


@st.composite
def scenarios(draw):
    antennas = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    delay_ms, jitter_ms = draw(st.sampled_from([0, 1.3])), draw(st.sampled_from([0, 1]))
    # A refresh within two round trips is refused.
    periods = [0, 12] if delay_ms or jitter_ms else [0, 1, 9]
    outage = {"target": draw(st.sampled_from(["station", "link"])), "station": 0}
    return {
        "seed": draw(st.integers(0, 1000)),
        "slots": 24,
        "warmup": 10,
        "strategy": draw(st.sampled_from(["dvsinr-joint"] * 3 + ["central-mmse", "local-mmse"])),
        "network": {
            "antennas": antennas,
            "terminals": draw(st.integers(1, 6)),
            "subcarriers": draw(st.integers(1, 2)),
            "power_dbm": draw(st.sampled_from([-20, 30, 110, 200])),
        },
        "channel": {"slot_correlation": draw(st.sampled_from([0.9, 0.9999, 1]))},
        "clusters": {
            "coordinate_db": draw(st.sampled_from([0, 10, np.inf])),
            "refresh_slots": draw(st.sampled_from(periods)),
        },
        "objective": {"quality": draw(st.sampled_from(["rate", "mse", "ser"]))},
        "csi": {"pilots": draw(st.sampled_from([0, 1, 6])), "tracker": draw(st.booleans())},
        "backhaul": {
            "delay_ms": delay_ms,
            "jitter_ms": jitter_ms,
            "loss": draw(st.sampled_from([0, 0.2])),
        },
        "outages": draw(st.sampled_from([[], [outage | {"first_slot": 12, "last_slot": 14}]])),
    }


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=60)
@given(scenarios())
def test_rates_and_user_data_keep_their_definitions(scenario):
    result = dvsinr.run(scenario, record=True)
    trace, share = result.trace, 1 - scenario["csi"]["pilots"] / 200
    received = np.abs(trace["channels"] @ trace["beams"].mT) ** 2
    interference = (received * (1 - np.eye(received.shape[2]))).sum(axis=3)
    sinr = np.diagonal(received, 0, 2, 3) / (trace["noise_mw"] + interference)
    assert trace["sinr"] == pytest.approx(sinr, rel=1e-6)
    copies = (trace["scheduled"].sum(axis=1) - 1).clip(0)
    shared = (share * np.log2(1 + sinr) * 180 / 8 * copies).sum()
    assert result.summary["backhaul"]["user_data_bytes"] == pytest.approx(shared, abs=1)


def test_it_uses_nothing_that_a_users_strategy_could_not():
    package = Path(multicell.__file__).parent
    for path in [package / "strategies" / "joint.py", *(package / "joint").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr != "__init__":
                owner = ast.unparse(node.value)
                assert owner in ("self", "old") or node.attr in ("_replace", "_asdict", "_fields")


@pytest.mark.parametrize(("option", "value"), [("bits", 0), ("bits", 25), ("period_slots", 0)])
def test_an_impossible_option_is_refused(option, value):
    with pytest.raises(dvsinr.ScenarioError, match=f"{option} must be from 1 to"):
        run({f"options.dvsinr-joint.{option}": value})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_refresh_that_the_coordinator_missed_is_repeated(caplog):
    # Terminal 0 changes its home at the refresh.
    gains = np.array([[[3, 1], [3, 1], [1, 3]], [[1, 3], [3, 1], [1, 3]]])[..., None] * 1e-5
    fading = np.random.default_rng(0).standard_normal((3, 2, 8)).view(complex)
    scenario = {
        "strategy": "dvsinr-joint",
        "channel": {"hold": 20},
        "clusters": {"refresh_slots": 20},
        "outages": [{"target": "coordinator", "first_slot": 19, "last_slot": 21}],
    }
    axes = ["slot", "terminal", "station", "antenna"]
    result = dvsinr.run(scenario, channels=gains * fading, axes=axes)
    assert "dropped a message" not in caplog.text
    assert result.summary["backhaul"]["refresh"]["messages"] == 4


@pytest.mark.filterwarnings("ignore:the median SNR")
@pytest.mark.parametrize("power_dbm", [130, 170, 200])
def test_it_runs_where_its_errors_drown_the_noise(power_dbm):
    scenario = {"slots": 20, "warmup": 10, "network": {"power_dbm": power_dbm, "subcarriers": 2}}
    joint, priced = (
        dvsinr.run(scenario | {"strategy": name}).weighted_sum_rate
        for name in ("dvsinr-joint", "dvsinr-priced")
    )
    assert joint > 0.95 * priced
