import tomllib

import numpy as np
import pytest
import scipy.io

import dvsinr
from channel_server.channels import inspect_file, open_channels
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel
from channel_server.scenario.network import Network


def table(report):
    return tomllib.loads(report[report.index("\n[channel]") :])["channel"]


def phases(*shape):
    return np.exp(2j * np.pi * np.random.default_rng(0).random(shape))


def test_the_table_reads_the_file_with_the_gains_that_were_reported(tmp_path):
    amplitude = np.array([[1e-3, 1e-4], [0, 1e-5], [0, 0]])[:, None, :, None, None, None]
    path = tmp_path / 'städte "1".npz'
    np.savez(path, cfr=amplitude * phases(2, 3, 2, 2, 4, 5, 6), frequencies=np.arange(6.0))
    report = inspect_file(path)
    for expected in ["(2, 3, 2, 2, 4, 5, 6)", "Sionna", "-100.0 to -60.0 dB", "3 of 6"]:
        assert expected in report
    assert report.count("your choice, from 0 to 1") == 2
    assert "ambiguous" not in report
    source = open_channels(Channel(**table(report)), Network(), 1)
    assert (source.antennas, source.terminals, source.subcarriers) == ((4, 4), 3, 6)


def test_unnamed_axes_are_called_ambiguous_and_guessed_from_their_smoothness(tmp_path):
    for values, smooth in [
        (phases(1, 3, 2, 4).repeat(9, axis=0), {0: "slot"}),
        (phases(3, 2, 4, 1).repeat(9, axis=3), {3: "subcarrier"}),
    ]:
        np.save(tmp_path / "h.npy", values)
        report = inspect_file(tmp_path / "h.npy")
        assert "ambiguous" in report
        assert smooth.items() <= dict(enumerate(table(report)["axes"])).items()


def test_separate_parts_and_numbered_stations_are_put_together(tmp_path):
    values = phases(5, 1, 4, 3)
    np.savez(tmp_path / "parts.npz", h_imag=values.imag, h_real=values.real)
    keys = table(inspect_file(tmp_path / "parts.npz"))
    assert (keys["variable"], keys["imaginary"]) == ("h_real", "h_imag")
    np.savez(tmp_path / "stations.npz", bs10=values, bs2=values)
    keys = table(inspect_file(tmp_path / "stations.npz"))
    assert (keys["variable"], keys["layout"]) == (["bs2", "bs10"], "deepmimo")


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [("I", "Q"), ("h_i", "h_q"), ("Hr", "Hi"), ("sim_real", "sim_imag"), ("ReH", "ImH")],
)
def test_parts_are_paired_by_their_names_beside_a_complex_vector(tmp_path, real, imaginary):
    values = phases(6, 2, 4)
    for extras in ({}, {"pilots": phases(64)}):
        np.savez(tmp_path / "h.npz", **{imaginary: values.imag, real: values.real}, **extras)
        keys = table(inspect_file(tmp_path / "h.npz"))
        assert (keys["variable"], keys.get("imaginary")) == (real, imaginary)


def test_unrelated_real_variables_are_not_paired(tmp_path):
    np.savez(tmp_path / "h.npz", truth=phases(6, 2, 4).real, estimate=phases(6, 2, 4).imag)
    assert "imaginary" not in table(inspect_file(tmp_path / "h.npz"))


def test_a_larger_variable_does_not_displace_the_channels(tmp_path):
    cfr = phases(6, 1, 2, 4, 5, 3)
    for others in ({"a": phases(6, 1, 2, 4, 30, 5)}, {"power": np.ones((6, 2, 2, 4, 30, 5))}):
        np.savez(tmp_path / "h.npz", **others, cfr=cfr)
        assert table(inspect_file(tmp_path / "h.npz"))["variable"] == "cfr"


@pytest.mark.parametrize("shape", [(4, 1, 8, 16), (1, 1, 8, 16), (9, 2, 8, 16)])
def test_an_array_for_each_station_is_deepmimo_with_few_terminals_too(tmp_path, shape):
    np.savez(tmp_path / "h.npz", bs0=phases(*shape), bs1=phases(*shape))
    source = open_channels(Channel(**table(inspect_file(tmp_path / "h.npz"))), Network(), 1)
    assert (source.antennas, source.terminals, source.subcarriers) == ((8, 8), shape[0], 16)


@pytest.mark.parametrize("shape", [(5, 3, 6, 2, 4), (6, 1, 2, 4, 5, 3)])
def test_a_last_axis_of_parts_is_not_read_as_subcarriers(tmp_path, shape):
    np.save(tmp_path / "h.npy", phases(*shape, 1).view(float))
    source = open_channels(Channel(**table(inspect_file(tmp_path / "h.npy"))), Network(), 1)
    assert (source.antennas, source.terminals, source.subcarriers) == ((4, 4), 6, 3)
    assert not source.warnings


def test_a_shape_that_has_another_reading_is_called_ambiguous(tmp_path):
    np.save(tmp_path / "h.npy", phases(2, 10, 12, 6, 2, 4))
    assert "ambiguous" in inspect_file(tmp_path / "h.npy")
    cells = np.empty((1, 2), object)
    cells.fill(phases(2, 4, 8, 16))
    scipy.io.savemat(tmp_path / "cells.mat", {"h": cells})
    assert "ambiguous" in inspect_file(tmp_path / "cells.mat")
    scipy.io.savemat(tmp_path / "dropped.mat", {"h": phases(6, 1, 2, 4, 5)})
    assert "Sionna" in inspect_file(tmp_path / "dropped.mat")


def test_the_table_for_a_recorded_trace_reads_its_channels(tmp_path):
    trace = dvsinr.run({"slots": 3}, record=True, out=tmp_path).trace
    keys = table(inspect_file(tmp_path / "trace.h5"))
    source = open_channels(Channel(**keys), Network(antennas=[4, 4]), 1)
    np.testing.assert_array_equal(list(source.stream()), trace["channels"])


def test_values_too_small_to_square_are_reported_as_zero(tmp_path):
    np.save(tmp_path / "h.npy", 1e-320 * phases(3, 2, 4))
    assert "is all zero" in inspect_file(tmp_path / "h.npy")


def test_a_bad_value_is_reported_beside_the_table(tmp_path):
    values = phases(3, 2, 4)
    values[2, 0, 1] = np.nan
    np.save(tmp_path / "h.npy", values)
    report = inspect_file(tmp_path / "h.npy")
    assert "NaN at index [2, 0, 1]" in report
    assert "(3, 2, 4)" in report


def test_a_file_with_no_channels_is_refused_with_what_it_holds(tmp_path):
    np.savez(tmp_path / "notes.npz", note="text", count=3)
    with pytest.raises(ScenarioError, match=r'no channels.*"note"'):
        inspect_file(tmp_path / "notes.npz")


@pytest.mark.parametrize(
    ("name", "reading"),
    [
        ("techtile-positions.npy", ["position", "station", "antenna"]),
        ("espargos-room.npy", ["terminal", "station", "antenna", "subcarrier"]),
        ("seven-cells-8.npy", ["slot", "terminal", "station", "antenna"]),
        ("uma-quadriga.mat", "quadriga"),
        ("munich-sionna-rt.npz", "sionna"),
    ],
)
def test_real_files_are_guessed_as_their_makers_describe_them(name, reading, shared):
    keys = table(inspect_file(shared / "data" / name))
    assert keys.get("axes", keys.get("layout")) == reading
