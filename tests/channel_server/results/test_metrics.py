"""Figures are given only where the run's samples can bear them."""

import numpy as np
import pytest

import dvsinr
from channel_server.planning import prepare
from channel_server.results import MemoryRecorder
from channel_server.results.metrics.hardening_bound import HardeningBound
from channel_server.results.metrics.rate_figures import cell_edge, unserved_share
from dvsinr.runs.in_process import InProcessDriver
from multicell.model.sinr import Received

FILES = {
    "strategy": "single-cell",
    "warmup": 10,
    "network": {"terminals": 2, "subcarriers": 1},
    "traffic": {"model": "ftp", "file_kb": 0.1, "files_per_second": 100},
}


def rician(slots, subcarriers, in_time, in_frequency):
    """g = 2 + CN(0, 1) at 8 terminals, with unit noise. The bound's SINR is 4 / (1 + 1)."""
    fading = np.random.default_rng(1).normal(size=(slots, subcarriers, 8, 2)) @ [1, 1j] / 2**0.5
    for along, correlation in [(fading, in_time), (fading.swapaxes(0, 1), in_frequency)]:
        for n in range(1, len(along)):
            along[n] = correlation * along[n - 1] + np.sqrt(1 - correlation**2) * along[n]
    bound = HardeningBound(slots, subcarriers, 8)
    for amplitude in 2 + fading:
        bound.add(Received(np.abs(amplitude) ** 2, np.ones(amplitude.shape), amplitude))
    return bound


@pytest.mark.parametrize(
    ("slots", "subcarriers", "in_time", "in_frequency", "samples"),
    [
        (400, 1, 0, 0, 400),
        (1, 400, 0, 0, 400),
        (50, 400, 1, 0, 400),
        (400, 50, 0, 1, 400),
        # A mean over n samples of correlation c is as good as one over n (1 − c) / (1 + c).
        (1900, 12, 0.9, 0, 1200),
        (1900, 300, 0.9, 0.5, 10_000),
    ],
)
def test_the_bound_counts_its_independent_samples_and_meets_the_closed_form(
    slots, subcarriers, in_time, in_frequency, samples
):
    bound = rician(slots, subcarriers, in_time, in_frequency)
    assert bound.independent_samples() == pytest.approx(samples, rel=0.35)
    assert bound.sinr().mean() == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    "sizes",
    [(1, 1, 0, 0), (3, 12, 0, 0), (190, 12, 0.99, 0), (200, 200, 0.99, 0.99), (500, 50, 1, 1)],
)
def test_few_samples_or_like_ones_give_no_bound(sizes):
    assert rician(*sizes).sinr() is None


def test_a_run_has_a_bound_only_if_its_fading_changes_enough():
    def bound(correlation):
        channel = {"model": "cell-free", "side_m": 300, "slot_correlation": correlation}
        keys = {"slots": 60, "network": {"stations": 4, "terminals": 3}, "channel": channel}
        return dvsinr.run(keys | {"strategy": "local-mr"}).summary["hardening_rates"]

    assert (len(bound(0.99)), len(bound(0))) == (0, 3)


@pytest.mark.parametrize(
    ("slots", "rates", "given"),
    [(110, 100, True), (109, 100, False), (110, [100, 0], True), (110, [900, 10], False)],
)
def test_percentiles_need_ten_files_at_each_terminal_that_has_traffic(slots, rates, given):
    result = dvsinr.run(FILES, settings={"slots": slots, "traffic.files_per_second": rates})
    mean, *percentiles = result.summary["traffic"]["throughput_mbps"].values()
    assert mean > 0
    assert [each is not None for each in percentiles] == [given] * 3


def test_a_slot_that_could_not_be_recorded_leaves_the_account_of_the_slots_before():
    keys = FILES | {"traffic": {"model": "ftp", "file_kb": 1, "files_per_second": 2000}}

    class Losing(MemoryRecorder):
        def record(self, outcome):
            if outcome.slot < 30:
                super().record(outcome)

    def traffic(slots):
        recorder = Losing(plan := prepare(keys | {"slots": slots}))
        InProcessDriver(plan, recorder, {}).run()
        return recorder.figures()["traffic"]

    assert traffic(31) == traffic(30)


@pytest.mark.parametrize(
    ("starved", "share", "edge"), [([], 0, 1), ([0], 0.025, 1), ([0, 1e-9], 0.05, None)]
)
def test_the_cell_edge_is_not_given_among_terminals_that_get_nothing(starved, share, edge):
    rates = np.array(starved + [1.0] * (40 - len(starved)))
    assert (unserved_share(rates), cell_edge(rates)) == (share, edge)
