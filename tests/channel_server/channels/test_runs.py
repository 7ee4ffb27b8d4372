"""Whole runs, through the front door."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import dvsinr

pytestmark = pytest.mark.filterwarnings("ignore:8 of 64 terminals")

EXAMPLES = Path(__file__).parents[3] / "examples"
AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
CELLS = {"axes": ["slot", "terminal", "station", "antenna"]}
UNIT_POWERS = {"power_dbm": 0, "noise_dbm": 0}


def trace(scenario, out, **arguments):
    dvsinr.run(scenario, in_process=True, out=out, record=True, **arguments)
    with h5py.File(out / "trace.h5") as file:
        return {name: file[name][()] for name in ("channels", "beams", "sinr", "weights")}


def assert_same_trace(one, other):
    assert one["sinr"].any()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name)


@pytest.mark.slow
def test_every_format_and_layout_gives_the_same_trace(saved_every_way, truth, tmp_path):
    assert_same_trace(
        trace({"channel": saved_every_way(truth)}, tmp_path / "file"),
        trace({}, tmp_path / "array", channels=truth, axes=AXES),
    )


def test_a_trace_replayed_as_a_channel_file_repeats_its_run(truth, tmp_path):
    first = trace({}, tmp_path / "first", channels=truth, axes=AXES)
    path = str(tmp_path / "first" / "trace.h5")
    channel = {"path": path, "variable": "channels", "axes": [*AXES[:3], "antenna"]}
    again = trace({"channel": channel, "network": {"antennas": [4, 4]}}, tmp_path / "again")
    assert_same_trace(first, again)


@pytest.mark.parametrize(
    ("name", "channel", "network"),
    [
        (
            "techtile-positions.npy",
            {"axes": ["position", "station", "antenna"], "gain_db": -70},
            {},
        ),
        ("espargos-room.npy", {"axes": [*AXES[2:], "subcarrier"], "gain_db": -70}, {}),
        ("uma-quadriga.mat", {"layout": "quadriga"}, {}),
        ("munich-sionna-rt.npz", {"layout": "sionna"}, {}),
        ("seven-cells-4.npy", CELLS, UNIT_POWERS),
        ("seven-cells-8.npy", CELLS, UNIT_POWERS),
    ],
)
def test_real_files_run_with_scenario_keys_alone(name, channel, network, shared, tmp_path):
    channel = {"path": str(shared / "data" / name), **channel}
    sinr = trace({"slots": 5, "channel": channel, "network": network}, tmp_path / "out")["sinr"]
    assert np.isfinite(sinr).all()
    assert (sinr.max(axis=2) > 1).all()


def test_munich_terminals_out_of_coverage_get_no_rate_and_no_weight(tmp_path):
    found = trace(EXAMPLES / "munich.toml", tmp_path / "out", settings={"slots": 12})
    with np.load(EXAMPLES / "data" / "munich-sionna-rt.npz") as data:
        covered = data["cfr"].reshape(64, -1).any(axis=1)
    assert not covered.all()
    assert np.isfinite(found["sinr"]).all()
    assert not found["sinr"][..., ~covered].any()
    np.testing.assert_array_equal(found["weights"][-1] > 0, covered)


def test_the_scenarios_slot_length_sets_how_far_terminals_move(tmp_path):
    def channels(slot_ms):
        scenario = {
            "slots": 3,
            "channel": {"model": "urban-macro"},
            "backhaul": {"slot_ms": slot_ms},
        }
        return trace(scenario, tmp_path / str(slot_ms))["channels"]

    np.testing.assert_array_equal(channels(1)[2], channels(2)[1])


@pytest.mark.slow
def test_the_urban_examples_driver_is_served_by_one_station_and_then_the_other(tmp_path):
    beams = trace(EXAMPLES / "urban-macro.toml", tmp_path / "out")["beams"]
    serving = beams[:, :, 2].reshape(len(beams), -1, 2, 4).any(axis=(1, 3))
    assert serving[:25].any(axis=0).tolist() == [True, False]
    assert serving[-25:].any(axis=0).tolist() == [False, True]
