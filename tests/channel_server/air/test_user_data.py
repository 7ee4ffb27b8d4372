"""User data takes capacity and time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dvsinr
from channel_server.results import show_summary
from multicell import CentralStrategy, PeerStrategy
from multicell.model.data_routes import max_min_fair

AXES = ["terminal", "station", "antenna"]
# 1 MHz, and a power that is the noise's.
UNIT = {"subcarrier_khz": 1000, "power_dbm": 0, "noise_dbm": 0}


def run(channel, strategy, backhaul, axes=AXES, **more):
    keys = {"strategy": strategy, "slots": 60, "warmup": 10, "network": UNIT, "backhaul": backhaul}
    keys["objective"] = {"weights": "equal"}
    return dvsinr.run(
        keys, settings=more, channels=np.array(channel, complex), axes=axes, record=True
    )


def link(result, one, other):
    (found,) = (
        e for e in result.summary["backhaul"]["links"] if (e["from"], e["to"]) == (one, other)
    )
    return found


@pytest.mark.parametrize("model", ["shannon", "nr"])
@pytest.mark.parametrize("files", [False, True])
@pytest.mark.parametrize("mbps", [1, 2.5, 5])
@pytest.mark.parametrize(
    ("strategy", "user_data"),
    [
        ("single-cell", "from-coordinator"),
        ("local-mr", "from-home"),
        ("local-mr", "from-coordinator"),
    ],
)
@pytest.mark.filterwarnings("ignore:the load is past capacity")
def test_one_terminal_fed_through_a_link_gets_its_capacity(strategy, user_data, mbps, files, model):
    traffic = {"model": "ftp", "file_kb": 5, "files_per_second": 2000} if files else {}
    backhaul = {"capacity_mbps": mbps, "user_data": user_data}
    result = run([[[100j], [90]]], strategy, backhaul, traffic=traffic, link={"model": model})
    assert 0.9 * mbps <= result.summary["sum_rate_mbps"] <= mbps * (1 + 1e-12)
    assert not result.summary["hardening_rates"]


def test_signalling_goes_first_and_lost_data_is_sent_again():
    backhaul = {"capacity_mbps": 2, "user_data": "from-coordinator"}
    result = run([[[100j]]], "dvsinr", backhaul)
    signalling = result.slots["backhaul_bytes_down"][-1] * 8 / 1000
    assert result.slots["sum_rate"][-1] == pytest.approx(2 - signalling)
    lossy = run([[[100j]]], "single-cell", backhaul | {"loss": 0.25})
    assert lossy.summary["sum_rate_mbps"] == pytest.approx(1.5)
    assert link(lossy, "coordinator", 0)["mean_mbps"] == 2


def test_a_copy_for_several_stations_crosses_a_link_once():
    backhaul = {"topology": "chain", "capacity_mbps": [1, 3, 3]}
    result = run(
        [[[100j], [90], [80], [70]]], "local-mr", backhaul, **{"network.sites": [[0], [1], [2, 3]]}
    )
    delivered = 3e6 / 8 * 0.060
    assert result.summary["sum_rate_mbps"] == pytest.approx(3)
    assert [link(result, *hop)["user_data_bytes"] for hop in [(0, 1), (1, 2), (1, 0)]] == [
        delivered,
        delivered,
        0,
    ]
    backhaul = result.summary["backhaul"]
    assert (backhaul["user_data_bytes"], backhaul["in_site_bytes"]) == (2 * delivered, delivered)


def test_streams_on_a_full_link_are_lowered_max_min_fairly_and_the_beams_stay():
    channel = np.diag([1j, 30, 1000])[..., None]
    backhaul = {"topology": "chain", "user_data": "from-coordinator"}
    free, tight = (
        run(channel, "single-cell", backhaul | {"capacity_mbps": c}) for c in (math.inf, 7)
    )
    assert tight.terminal_rates == pytest.approx([1, 3, 3])
    assert (tight.trace["beams"] == free.trace["beams"]).all()


@given(st.integers(0, 10**6))
def test_each_lowered_flow_is_the_largest_on_some_full_link(seed):
    random = np.random.default_rng(seed)
    crosses = random.random((12, 5)) < 0.35
    wanted, room = random.exponential(size=12), random.choice([0, 0.5, 2, 4, math.inf], 5)
    rates = max_min_fair(wanted, *crosses.nonzero(), room)
    load, largest = rates @ crosses, (rates[:, None] * crosses).max(axis=0)
    assert (rates <= wanted).all()
    assert (load <= room + 1e-12).all()
    bottleneck = crosses & (load >= room - 1e-12) & (rates[:, None] >= largest - 1e-12)
    assert (bottleneck.any(axis=1) | (rates == wanted)).all()


def test_a_station_that_serves_anothers_terminal_alone_needs_its_data_too():
    class Second(PeerStrategy):
        send = receive = lambda *_: None

        def beamform(self, view):
            return np.full(view.channel.shape, float(self.cell.station))

    result = run([[[100j], [90]]], Second, {"capacity_mbps": 2}, clusters={"serve_db": 10})
    assert result.summary["sum_rate_mbps"] == pytest.approx(2)


OUTAGE = {"target": "link", "station": 1, "first_slot": 20, "last_slot": 29}


@pytest.mark.parametrize(
    ("backhaul", "outages", "silent"),
    [
        ({"loss": 1}, [], range(60)),
        ({}, [OUTAGE], range(20, 30)),
        ({"delay_ms": 2}, [OUTAGE], range(20, 34)),
        ({}, [OUTAGE | {"target": "station", "station": 0}], range(20, 30)),
        ({"loss": 1, "user_data": "preloaded"}, [OUTAGE], []),
    ],
)
def test_no_station_sends_data_that_cannot_have_reached_it(backhaul, outages, silent):
    result = run([[[100j], [90]]], "local-mmse", backhaul, outages=outages)
    assert np.flatnonzero(result.trace["beams"][:, 0, 0, 1] == 0).tolist() == list(silent)


@pytest.mark.parametrize(
    ("user_data", "waits"),
    [("from-home", [0, 7]), ("from-coordinator", [3, 4]), ("preloaded", [0, 0])],
)
def test_a_station_sends_no_beam_for_a_file_until_the_paths_delay_has_passed(user_data, waits):
    class Always(PeerStrategy):
        joint = True
        send = receive = lambda *_: None

        def beamform(self, view):
            return view.channel.conj() / abs(view.channel)

    files = {"model": "ftp", "file_kb": 30, "files_per_second": 10}
    backhaul = {"delay_ms": [3, 4], "user_data": user_data}
    came = (
        run([[[100j], [90]]], Always, {}, traffic=files, slots=400)
        .trace["beams"]
        .any(axis=(1, 2, 3))
    )
    result = run([[[100j], [90]]], Always, backhaul, traffic=files, slots=400, warmup=20)
    assert came.any()
    assert (result.trace["beams"][:, 0, 0] != 0).argmax(axis=0).tolist() == [
        came.argmax() + w for w in waits
    ]


def test_no_bit_of_a_file_is_sent_before_it_has_come():
    files = {"model": "ftp", "file_kb": 0.1, "files_per_second": 1500}
    backhaul = {"user_data": "from-coordinator"}
    now, late = (
        run([[[1000j]]], "single-cell", backhaul | {"delay_ms": ms}, traffic=files).slots[
            "sum_rate"
        ]
        for ms in (0, 5)
    )
    assert now.any()
    assert late[5:] == pytest.approx(now[:-5])


class Even(CentralStrategy):
    """Each antenna sends an equal part of its station's power to terminal 0, in phase."""

    def beamform(self, problem):
        rows = problem.channel[:, :1].conj()
        beams = np.zeros_like(problem.channel)
        beams[:, :1] = (
            rows / abs(rows) / np.sqrt(np.repeat(problem.antennas, problem.antennas) * len(rows))
        )
        return beams


@pytest.mark.parametrize("bits", [1, 2.5, 6, 12])
@pytest.mark.parametrize("topology", ["star", "chain"])
def test_samples_of_b_bits_give_the_closed_forms_sinr(topology, bits):
    """Two stations of three antennas, on two subcarriers of 1 MHz."""
    row = np.array([30j, 20, 10, 5, 15j, 25])
    per_link = [3 * 2 * bits * n for n in ([2, 1] if topology == "chain" else [1, 1])]
    backhaul = {"topology": topology, "user_data": "samples", "capacity_mbps": per_link}
    channel = np.broadcast_to(row.reshape(2, 3), (2, 1, 2, 3))
    result = run(channel, Even, backhaul, ["subcarrier", *AXES])
    noise, power = 2.0**-bits, 1 / 6
    sinr = (1 - noise) * power * abs(row).sum() ** 2 / (1 + noise * power * (abs(row) ** 2).sum())
    assert result.trace["sinr"][-1] == pytest.approx(sinr, rel=1e-5)
    assert link(result, "coordinator", 0)["peak_mbps"] == per_link[0]


def test_a_terminal_with_two_antennas_rejects_the_samples_noise_as_interference():
    random = np.random.default_rng(1)
    channel = 30 * random.normal(size=(1, 2, 1, 3, 2)) @ [1, 1j]
    axes = ["terminal", "terminal-antenna", "station", "antenna"]
    backhaul = {"user_data": "samples", "capacity_mbps": 3 * 4}
    result = run(channel, Even, backhaul, axes, **{"network.terminal_antennas": 2})
    rows, beam = channel[0, :, 0], result.trace["beams"][-1, 0, 0]
    assert np.linalg.norm(beam) ** 2 == pytest.approx(1 - 2**-4)
    covariance = np.eye(2) + 2**-4 / 3 * rows @ rows.conj().T
    sinr = np.vdot(rows @ beam, np.linalg.solve(covariance, rows @ beam)).real
    assert result.trace["sinr"][-1] == pytest.approx(sinr, rel=1e-5)


@pytest.mark.parametrize(
    "served",
    [
        {},
        {
            "traffic.model": "ftp",
            "traffic.file_kb": 2,
            "traffic.files_per_second": 50,
            "link.model": "nr",
        },
    ],
)
@pytest.mark.parametrize("strategy", ["central-mmse", "dvsinr-joint", "single-cell"])
def test_on_ideal_links_each_kind_of_user_data_gives_the_same_rates(strategy, served):
    keys = {"strategy": strategy, "slots": 30, "warmup": 10, "network": {"subcarriers": 2}}
    kinds = [
        "from-home",
        "from-coordinator",
        "preloaded",
        *["samples"] * (strategy == "central-mmse"),
    ]
    first, *others = (
        dvsinr.run(keys, settings=served | {"backhaul.user_data": kind}) for kind in kinds
    )
    assert first.sum_rate > 0
    for other in others:
        assert (other.terminal_rates == first.terminal_rates).all()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_dvsinr_joint_shares_less_where_links_are_thin(seed):
    keys = {"seed": seed, "slots": 80, "warmup": 50, "channel": {"model": "urban-macro"}}
    keys |= {
        "network": {"stations": 7, "terminals": 14, "subcarriers": 1},
        "backhaul": {"delay_ms": 1},
    }

    def rate(strategy, mbps):
        settings = {
            "strategy": strategy,
            "backhaul.capacity_mbps": mbps,
            "network.subcarrier_khz": 20_000,
        }
        result = dvsinr.run(
            keys, settings=settings | {"csi.tracker": True, "network.power_dbm": 46}
        )
        return result.weighted_sum_rate, result.summary["backhaul"]["user_data_bytes"]

    (thin, little), (wide, much) = rate("dvsinr-joint", 100), rate("dvsinr-joint", math.inf)
    assert 0.97 * rate("dvsinr-priced", 100)[0] < thin < wide
    assert little < much / 10


def test_a_station_that_is_fed_samples_cannot_act_alone():
    result = run([[[100j]]], Even, {"user_data": "samples", "loss": 0.999})
    assert result.summary["faults"][0]["cause"] == "silent"
    assert result.sum_rate == 0


def test_a_links_mean_covers_the_slots_that_the_rates_do_and_the_fullest_link_is_named(capsys):
    backhaul = {"user_data": "from-coordinator", "delay_ms": 4}
    result = run([[[100j]]], Even, backhaul)
    signalling = result.slots["backhaul_bytes_down"][10:].mean() * 8 / 1000
    assert link(result, "coordinator", 0)["mean_mbps"] == pytest.approx(
        result.sum_rate + signalling
    )
    backhaul = {"topology": "chain", "user_data": "from-coordinator", "capacity_mbps": [99, 2]}
    result = run(np.diag([100j, 100])[..., None], "single-cell", backhaul)
    show_summary(result.summary, "")
    shown = capsys.readouterr().out
    assert "0 to 1: 2 Mbit/s on average, 2 at most, of 2" in shown
    assert "in 60 of 60 slots" in shown


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_priced_leaves_a_terminal_to_its_home_where_the_data_would_not_get_through(seed):
    keys = {"seed": seed, "strategy": "dvsinr-priced", "slots": 40, "clusters": {"serve_db": 30}}
    thin, wide = (dvsinr.run(keys | {"backhaul": {"capacity_mbps": mbps}}) for mbps in (4, 4000))
    assert (
        thin.summary["backhaul"]["user_data_bytes"]
        == 0
        < wide.summary["backhaul"]["user_data_bytes"]
    )
    assert thin.weighted_sum_rate > 0.9 * wide.weighted_sum_rate


def test_dvsinr_joint_sends_no_forecasts_that_would_fill_a_link():
    keys = {
        "slots": 300,
        "warmup": 100,
        "network": {"stations": 4, "terminals": 12, "subcarriers": 3},
    }
    keys["backhaul"] = {"topology": "chain", "capacity_mbps": 12}
    keys["traffic"] = {"model": "ftp", "file_kb": 5, "files_per_second": 30}
    ours, priced = (
        dvsinr.run(keys | {"strategy": s}).summary for s in ("dvsinr-joint", "dvsinr-priced")
    )
    assert ours["backhaul"]["superseded"] == 0
    assert (
        ours["traffic"]["throughput_mbps"]["mean"]
        > 0.95 * priced["traffic"]["throughput_mbps"]["mean"]
    )
