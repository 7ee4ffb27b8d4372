"""Seeded properties of whole runs, read from the trace."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dvsinr
from channel_server.planning.checks import prepare
from multicell.arrays import antenna_slices


@st.composite
def scenarios(draw):
    antennas = draw(st.lists(st.integers(1, 5), min_size=1, max_size=4))
    serve_db = draw(st.sampled_from([0, 8, np.inf]))
    return {
        "seed": draw(st.integers(0, 1000)),
        "slots": 4,
        "strategy": draw(st.sampled_from(["dvsinr", "dvsinr-priced", "coordinated-zf"])),
        "network": {
            "stations": len(antennas),
            "antennas": antennas,
            "terminals": draw(st.integers(1, 9)),
            "subcarriers": draw(st.integers(1, 3)),
            "power_dbm": [draw(st.integers(-10, 50)) for _ in antennas],
        },
        "clusters": {"serve_db": serve_db, "coordinate_db": serve_db + draw(st.integers(0, 30))},
        "objective": {"quality": draw(st.sampled_from(["rate", "mse", "ser"]))},
        "options": {
            "dvsinr": {"overload": draw(st.sampled_from(["central-trim", "ignore-weakest"]))}
        },
    }


@pytest.mark.filterwarnings("ignore:the median SNR", "ignore:the clusters overload")
@settings(max_examples=50)
@given(scenarios())
def test_sets_budgets_and_sinrs_keep_their_definitions(scenario):
    plan, trace = prepare(scenario), dvsinr.run(scenario, record=True).trace
    clusters, scheduled = plan.first_deployment.clusters, trace["scheduled"]
    assert scheduled.any()
    assert not (scheduled & ~clusters.serve[:, None]).any()
    assert scheduled.sum(axis=1).max() == 1
    for station, own in enumerate(antenna_slices(plan.source.antennas)):
        others = np.delete(scheduled, station, axis=1).any(axis=1)
        assert (trace["protected"][:, station] == others & clusters.coordinate[station]).all()
        assert (trace["beams"][..., own].any(axis=3) == scheduled[:, station]).all()
        spent = (np.abs(trace["beams"][..., own]) ** 2).sum(axis=(1, 2, 3))
        assert (spent <= plan.radio.power[station] * (1 + 1e-9)).all()
    received = np.abs(trace["channels"] @ trace["beams"].mT) ** 2
    interference = (received * (1 - np.eye(received.shape[2]))).sum(axis=3)
    expected = np.diagonal(received, 0, 2, 3) / (trace["noise_mw"] + interference)
    assert trace["sinr"] == pytest.approx(expected, rel=1e-8)
