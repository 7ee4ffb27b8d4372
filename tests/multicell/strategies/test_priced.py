"""`dvsinr-priced` in whole runs, beside the other strategies on the same channels."""

import math

import numpy as np
import pytest

import dvsinr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
UNIT_POWERS = {"power_dbm": 0, "noise_dbm": 0}
SLOW_BACKHAUL = {"delay_ms": 5, "jitter_ms": 1, "loss": 0.01}
NO_REPORTS = {"options": {"single-cell": {"report_period": 0}}}


def run(scenario, strategy="dvsinr-priced", channels=None, **keywords):
    axes = None if channels is None else AXES
    return dvsinr.run(scenario | {"strategy": strategy}, channels=channels, axes=axes, **keywords)


def cells(stations, slots=20, subcarriers=4, **tables):
    network = {"stations": stations, "subcarriers": subcarriers}
    return {"slots": slots, "network": network, **tables}


def two_close_cells(snr_db, antennas=4, subcarriers=4, seed=1):
    """A static channel on which each station reaches the other's terminals 5 dB down."""
    shape = 1, subcarriers, 8, 2, antennas, 2
    fading = np.random.default_rng(seed).normal(size=shape).view(complex)[..., 0]
    gain = np.where(np.arange(8)[:, None] % 2 == np.arange(2), 1, 0.3) * 10 ** (snr_db / 10)
    return fading * np.sqrt(2 * gain)[..., None]


STATIC = {
    "slots": 16,
    "network": UNIT_POWERS,
    "channel": {"repeat": True, "accept": ["normalised"]},
}


def tuned(scenario, drops):
    """Each drop's weighted sum rate: single-cell's, dvsinr's and ours, each at its best."""
    tune = {"clusters.coordinate_db": [3, 6, 10, 30], "options.single-cell.report_period": [0, 1]}
    names = ["single-cell", "dvsinr", "dvsinr-priced"]
    study = dvsinr.compare(
        scenario, strategies=names, seeds=drops, tune=tune, tune_seeds=2, quiet=True
    )
    return np.reshape([row["weighted_sum_rate"] for row in study.rows], (drops, 3)).T


@pytest.mark.slow
def test_it_beats_both_the_paper_and_acting_alone_on_four_cells_when_all_are_tuned():
    alone, paper, ours = tuned(cells(4), drops=10)
    assert ours.mean() > 1.05 * max(alone.mean(), paper.mean())
    assert (ours > np.maximum(alone, paper)).all()


# Two stations that move at once can keep answering each other's swaps on a subcarrier. The fewer
# the subcarriers, the more one of them weighs. docs/models/priced.md states these bounds.
@pytest.mark.parametrize("draws", [1, pytest.param(10, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("subcarriers", "worst"), [(1, 0.91), (4, 0.97), (32, 0.99)])
@pytest.mark.parametrize(("snr_db", "antennas"), [(40, 4), (60, 2), (114, 4)])
def test_it_stays_near_the_paper_on_two_cells_at_high_snr(
    snr_db, antennas, subcarriers, worst, draws
):
    ours, paper = (
        np.array(
            [
                run(
                    STATIC, name, two_close_cells(snr_db, antennas, subcarriers, seed)
                ).weighted_sum_rate
                for seed in range(1, draws + 1)
            ]
        )
        for name in ("dvsinr-priced", "dvsinr")
    )
    assert (ours / paper).min() > worst
    assert draws == 1 or ours.mean() > 0.995 * paper.mean()


@pytest.mark.slow
@pytest.mark.parametrize("draws", [1, (10)])
@pytest.mark.parametrize("quality", ["mse", "ser"])
@pytest.mark.parametrize("snr_db", [10, 60, 114])
def test_on_qualities_that_saturate_it_beats_both_but_for_the_error_rate_at_114_db(
    quality, snr_db, draws
):
    scenario = STATIC | NO_REPORTS | {"objective": {"quality": quality, "weights": "equal"}}
    leads = []
    for seed in range(1, draws + 1):
        channels = two_close_cells(snr_db, seed=seed)
        ours, paper, alone = (
            run(scenario, name, channels).summary["quality"]["weighted_sum"]
            for name in ("dvsinr-priced", "dvsinr", "single-cell")
        )
        assert ours > paper - 1e-3
        # At a high SNR a drop may stay in zero-forcing, where single-cell serves more terminals.
        # The sums are negative, so this allows a quarter more errors.
        assert ours > (1.25 * alone if quality == "ser" and snr_db >= 60 else alone)
        leads.append(ours - alone)
    assert np.mean(leads) > 0 or (quality, snr_db) == ("ser", 114)


@pytest.mark.parametrize("strategy", ["dvsinr-priced", "single-cell"])
@pytest.mark.parametrize("clusters", [{}, {"refresh_slots": 1}])
@pytest.mark.parametrize("subcarriers", [1, 8])
@pytest.mark.parametrize("snr_db", [-50, -18, -4, 10])
def test_one_fading_link_gets_its_waterfilling_rate_in_every_slot(
    strategy, clusters, subcarriers, snr_db
):
    fading = np.random.default_rng(1).normal(size=(8, subcarriers, 1, 1, 1, 2)) @ [1, 1j]
    channels = fading * 10 ** (snr_db / 20)
    scenario = {"warmup": 0, "network": UNIT_POWERS, "clusters": clusters}
    scenario["channel"] = {"accept": ["too-weak"]}
    floors = np.sort(np.abs(channels.reshape(8, -1)) ** -2)
    level = ((1 + floors.cumsum(axis=1)) / np.arange(1, subcarriers + 1)).min(axis=1)
    capacity = np.log2(level[:, None] / floors).clip(0).mean(axis=1)
    assert run(scenario, strategy, channels).slots["sum_rate"] == pytest.approx(capacity, rel=0.02)


def test_overlapping_clusters_give_each_terminal_one_station_and_cost_little():
    result = run(cells(3, clusters={"serve_db": 10}), record=True)
    servers = result.trace["scheduled"].astype(bool)
    assert servers.sum(axis=1).max() == 1
    assert (servers.any(axis=(0, 2)).sum(axis=0) > 1).any()
    assert result.weighted_sum_rate > 0.95 * run(cells(3)).weighted_sum_rate


def test_it_spends_nothing_on_zero_channels_and_recovers_from_a_blackout():
    channels = two_close_cells(20).repeat(24, axis=0)
    channels[:, :, 0] = channels[:, 1] = channels[8:10] = 0
    channels[:, :, 3] = channels[:, :, 1]
    blackout = {"accept": ["zero-samples", "zero-subcarriers"]}
    result = run({"network": UNIT_POWERS, "channel": blackout}, channels=channels, record=True)
    beams, rates = result.trace["beams"], result.slots["weighted_sum_rate"]
    assert not beams[~channels.any(axis=(3, 4))].any()
    assert rates[-4:].mean() > 0.9 * rates[4:8].mean() > 0


def test_backhaul_is_four_messages_of_sets_within_the_byte_bound_where_reports_are_free():
    scenario = cells(3, slots=5, subcarriers=48, clusters={"coordinate_db": math.inf})
    result = run(scenario, settings={"csi.reports": "broadcast"})
    bound = 4 * math.ceil(48 * 4 / 8) + 2 * math.ceil(48 * 12 / 8) + 96
    assert result.backhaul_messages == 4 * 3 * 5
    assert result.backhaul_bytes <= bound * 3 * 5


def test_rarer_reports_are_counted_and_cost_little():
    noise = {"network.noise_dbm": -112}
    often = run(cells(3), settings=noise)
    rarely = run(cells(3, options={"dvsinr-priced": {"report_period": 4}}), settings=noise)
    assert 0 < rarely.summary["reports"]["messages"] < often.summary["reports"]["messages"] / 3
    assert rarely.weighted_sum_rate > 0.95 * often.weighted_sum_rate


def test_single_cell_has_reports_by_default_gains_from_them_and_still_sends_nothing():
    channels = two_close_cells(20)
    informed = run(STATIC, "single-cell", channels)
    paper = run(STATIC | NO_REPORTS, "single-cell", channels)
    assert informed.summary["reports"]["messages"] > 0 == paper.summary["reports"]["messages"]
    assert informed.weighted_sum_rate > paper.weighted_sum_rate
    assert informed.backhaul_messages == 0


@pytest.mark.parametrize(
    ("strategy", "options"),
    [
        ("dvsinr-priced", {"report_period": 0}),
        ("dvsinr-priced", {"power_threshold": -0.1}),
        ("single-cell", {"report_period": -1}),
        ("single-cell", {"projection_order": 2}),
    ],
)
def test_an_option_out_of_range_is_named(strategy, options):
    with pytest.raises(dvsinr.ScenarioError, match=next(iter(options))):
        run(cells(2, options={strategy: options}), strategy)


@pytest.mark.parametrize(("antennas", "wmmse"), [(4, 98.4), (8, 150.1)])
def test_it_nears_an_independent_wmmse_on_seven_cells(shared, antennas, wmmse):
    channels = np.load(shared / "data" / f"seven-cells-{antennas}.npy")[:, None]
    result = run({"warmup": 8, "network": UNIT_POWERS}, channels=channels)
    assert result.weighted_sum_rate >= 0.95 * wmmse


@pytest.mark.slow
def test_a_slow_backhaul_costs_it_under_15_percent_on_average_and_20_on_any_drop():
    scenario = cells(7, slots=120, warmup=60, strategy="dvsinr-priced")
    study = dvsinr.sweep(scenario, vary={"backhaul": [{}, SLOW_BACKHAUL]}, seeds=10, quiet=True)
    ideal, slow = np.reshape([row["weighted_sum_rate"] for row in study.rows], (10, 2)).T
    assert 0.85 * ideal.mean() < slow.mean() < ideal.mean()
    assert (slow / ideal).min() > 0.8


@pytest.mark.slow
def test_it_neither_oscillates_nor_locks_a_station_out_in_2000_slots():
    result = run(cells(4, slots=2000), record=True)
    rates = result.slots["weighted_sum_rate"]
    assert np.abs(np.diff(rates)).mean() < 0.03 * rates.mean()
    assert rates.reshape(10, -1).mean(axis=1).min() > 0.93 * rates.mean()
    assert result.trace["scheduled"].any(axis=(2, 3))[10:].mean(axis=0).min() > 0.99
