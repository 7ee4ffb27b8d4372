"""Whole runs of every strategy on the measured Techtile channels, with four terminals."""

import numpy as np
import pytest

import dvsinr

RANKING = ["single-cell", "coordinated-zf", "dvsinr", "cvsinr", "optimal"]
OTHERS = ["dvsinr-priced", "wmmse", "optimal-incoherent"]


@pytest.mark.parametrize("drops", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_strategies_rank_as_in_the_paper_and_none_passes_the_upper_bound(shared, drops):
    path = shared / "data/techtile-positions.npy"
    mean_gain_db = 10 * np.log10(np.mean(np.abs(np.load(path)) ** 2))
    scenario = {
        "slots": 5,
        "warmup": 3,
        "network": {"terminals": 4, "power_dbm": 20 - mean_gain_db, "noise_dbm": 0},
        "clusters": {"coordinate_db": np.inf, "serve_db": np.inf},
        "channel": {"path": path, "axes": ["position", "station", "antenna"], "hold": 5},
    }
    rates = {name: [] for name in RANKING + OTHERS}
    for seed in range(drops):
        runs = {name: dvsinr.run(scenario | {"strategy": name, "seed": seed}) for name in rates}
        bounds = runs["optimal"].summary["optimum"]
        assert runs["optimal"].weighted_sum_rate == pytest.approx(bounds["lower"], rel=1e-5)
        for name, run in runs.items():
            assert (run.slots["weighted_sum_rate"] <= runs["optimal"].slots["optimum_upper"]).all()
            rates[name].append(run.weighted_sum_rate)
    means = {name: np.mean(rates[name]) for name in RANKING}
    assert sorted(means, key=means.get) == RANKING
    assert means["cvsinr"] >= 0.95 * means["optimal"]
