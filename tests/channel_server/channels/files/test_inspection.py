import re
import tomllib

import numpy as np
import pytest
import scipy.io

import dvsinr
from channel_server.channels import inspect_file, open_channels
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.network import Network


def table(report):
    return tomllib.loads(report[report.index("\n[channel]") :])["channel"]


def offers(report, question):
    """The answers that the table has as comments, each as its keys."""
    text = report.partition(f"## {question}")[2].partition("\n")[2].partition("##")[0]
    answers = text.strip().split("\n\n" if text.startswith("\n") else "\n")
    return [tomllib.loads(re.sub("(?m)^# ", "", answer)) for answer in answers]


def readings(report):
    return offers(report, "The file does not name")


def variables(report):
    return offers(report, "Several variables")


def phases(*shape):
    return 1e-5 * np.exp(2j * np.pi * np.random.default_rng(0).random(shape))


def test_the_table_reads_the_file_with_the_gains_that_were_reported(tmp_path):
    amplitude = np.array([[100, 10], [0, 1], [0, 0]])[:, None, :, None, None, None]
    path = tmp_path / 'städte "1".npz'
    np.savez(path, cfr=amplitude * phases(2, 3, 2, 2, 4, 5, 6), frequencies=np.arange(6.0))
    report = inspect_file(path)
    for expected in ["(2, 3, 2, 2, 4, 5, 6)", "Sionna", "-100.0 to -60.0 dB", "3 of 6"]:
        assert expected in report
    assert report.count("your choice, from 0 to 1") == 2
    assert "ambiguous" not in report
    source = open_channels(FileChannel(**table(report)), Network(), 1)
    assert (source.antennas, source.terminals, source.subcarriers) == ((4, 4), 3, 6)


@pytest.mark.parametrize(
    "shape", [(8, 4), (8, 4, 20), (6, 1, 2, 4), (2, 6, 1, 8, 4), (6, 1, 2, 4, 5, 3), (1,) * 9]
)
@pytest.mark.parametrize("file_format", ["npy", "mat5"])
def test_a_table_without_evidence_runs_only_once_a_reading_is_chosen(
    file_format, shape, save, source
):
    report = inspect_file(save(file_format, H=phases(*shape)))
    with pytest.raises(ScenarioError, match="nothing says what the axes"):
        source(**table(report))
    for keys in readings(report):
        axes = keys.get("axes", [])
        keys |= {"starts": [0]} if "position" in axes else {}
        keys |= {"gain_db": 27.09} if keys.get("layout") == "deepmimo" else {}
        if "?" not in axes:
            assert source(**table(report), **keys).terminals


def test_the_likeliest_reading_is_offered_first(save):
    uplink = ["batch", "station", "antenna", "terminal", "terminal-antenna", "slot", "subcarrier"]
    stacked = ["station", "terminal", "terminal-antenna", "antenna", "subcarrier"]
    for file_format, values, axes in [
        ("npy", phases(1, 3, 2, 4).repeat(9, 0), ["slot", "terminal", "station", "antenna"]),
        ("npy", phases(3, 2, 4, 1).repeat(9, 3), ["terminal", "station", "antenna", "subcarrier"]),
        ("mat5", phases(8, 4, 20), ["antenna", "terminal", "slot"]),
        ("npy", phases(2, 6, 1, 8, 4), stacked),
        ("npz", phases(1, 2, 16, 6, 1, 2, 4), uplink),
    ]:
        report = inspect_file(save(file_format, cfr=values))
        assert "ambiguous" in report
        assert readings(report)[0] == {"axes": axes}


def test_gains_and_cells_are_offered_with_their_keys(save):
    report = inspect_file(save("mat5", beta=1e-8 * np.ones((4, 3))))
    assert readings(report)[0] == {"values": "gain", "axes": ["terminal", "station"]}
    report = inspect_file(save("mat5", H=[[phases(1, 8)] * 4]))
    assert {"cell_axes": ["terminal"], "axes": ["antenna"]} in readings(report)


@pytest.mark.parametrize("values", ["gain", "gain-db", "loss-db"])
@pytest.mark.parametrize("file_format", ["npy", "mat5"])
def test_a_stack_of_drops_is_first_offered_as_its_tool_stacks_them(
    values, file_format, save, source
):
    losses = np.random.default_rng(1).uniform(70, 130, (20, 12, 5))
    losses[0, 3, 2] = np.nan
    gains = 10 ** (-losses / 10)
    stored = {"gain": gains, "gain-db": -losses, "loss-db": losses}[values]
    stored = stored if file_format == "npy" else np.moveaxis(stored, 0, -1)
    report = inspect_file(save(file_format, beta=stored))
    opened = source(**table(report), **readings(report)[0])
    found = opened.long_term(0, 1, np.ones((12, 5))).gain
    np.testing.assert_allclose(found, np.nan_to_num(gains[0]))


def test_a_doubt_of_the_first_reading_is_told(save):
    report = inspect_file(save("npy", h=1e5 * phases(6, 2, 4)))
    assert re.search("A run would refuse the first reading.*without normalising", report)


def test_paths_are_offered_with_their_delays(save):
    path = save("npz", a=phases(4, 1, 2, 4, 6, 2), tau=np.full((4, 2, 6), 1e-7))
    keys = {"path": path, "variable": "a", "delays": "tau", "layout": "sionna"}
    assert table(inspect_file(path)) == keys
    assert "layout" not in table(inspect_file(save("npz", a=phases(4, 1, 2, 4, 6, 2))))


def test_one_of_several_variables_is_not_chosen_for_the_user(save, struct_array):
    ue = struct_array([[{"H": phases(1, 8)}]] * 4)
    report = inspect_file(save("mat5", W=phases(8, 4), ue=ue))
    assert "variable" not in table(report)
    assert {keys["variable"] for keys in variables(report)} == {"W", "ue.H"}


def test_a_field_in_cells_of_structs_is_found_beside_parameters(save, source):
    station = {"user": [[{"channel": phases(1, 4, 2)}] * 3]}
    path = save("mat5", dataset=[[station] * 2], parameters={"antennas": np.ones((1, 3))})
    report = inspect_file(path)
    with pytest.raises(ScenarioError, match="DeepMIMO divides"):
        source(**table(report))
    opened = source(**table(report), **offers(report, "DeepMIMO divides")[0])
    assert (opened.antennas, opened.terminals, opened.subcarriers) == ((4, 4), 3, 2)


def test_too_many_terminals_are_cured_by_a_selection(save, source):
    path = save("npz", cfr=phases(70_000, 1, 1, 2, 1, 1))
    with pytest.raises(ScenarioError, match="select_terminals"):
        source(path=path, layout="sionna")
    assert source(**table(inspect_file(path))).terminals == 64
    report = inspect_file(save("npy", h=phases(70_000, 2)))
    assert source(**table(report), **readings(report)[0]).terminals == 64


def test_separate_parts_and_numbered_stations_are_put_together(tmp_path):
    values = phases(5, 1, 4, 3)
    np.savez(tmp_path / "parts.npz", h_imag=values.imag, h_real=values.real)
    keys = table(inspect_file(tmp_path / "parts.npz"))
    assert (keys["variable"], keys["imaginary"]) == ("h_real", "h_imag")
    np.savez(tmp_path / "stations.npz", bs10=values, bs2=values)
    report = inspect_file(tmp_path / "stations.npz")
    assert variables(report)[0] == {"variable": ["bs2", "bs10"]}
    assert {"cell_axes": ["station"], "layout": "deepmimo"} in readings(report)


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [("I", "Q"), ("h_i", "h_q"), ("Hr", "Hi"), ("sim_real", "sim_imag"), ("ReH", "ImH")],
)
def test_parts_are_paired_by_their_names_beside_a_complex_vector(tmp_path, real, imaginary):
    values = phases(6, 2, 4)
    for extras in ({}, {"pilots": phases(64)}):
        np.savez(tmp_path / "h.npz", **{imaginary: values.imag, real: values.real}, **extras)
        report = inspect_file(tmp_path / "h.npz")
        keys = variables(report)[0] if extras else table(report)
        assert (keys["variable"], keys.get("imaginary")) == (real, imaginary)


def test_unrelated_real_variables_are_not_paired(tmp_path):
    np.savez(tmp_path / "h.npz", truth=phases(6, 2, 4).real, estimate=phases(6, 2, 4).imag)
    assert "imaginary =" not in inspect_file(tmp_path / "h.npz")


def test_a_larger_variable_does_not_displace_the_channels(tmp_path):
    cfr = phases(6, 1, 2, 4, 5, 3)
    for others in ({"a": phases(6, 1, 2, 4, 30, 5)}, {"power": np.ones((6, 2, 2, 4, 30, 5))}):
        np.savez(tmp_path / "h.npz", **others, cfr=cfr)
        assert table(inspect_file(tmp_path / "h.npz"))["variable"] == "cfr"


@pytest.mark.parametrize("shape", [(4, 1, 8, 16), (1, 1, 8, 16), (9, 2, 8, 16)])
def test_an_array_for_each_station_is_deepmimo_with_few_terminals_too(tmp_path, shape):
    np.savez(tmp_path / "h.npz", bs0=phases(*shape), bs1=phases(*shape))
    report = inspect_file(tmp_path / "h.npz")
    (reading,) = (keys for keys in readings(report) if "layout" in keys)
    keys = table(report) | variables(report)[0] | reading | {"gain_db": 27.09}
    source = open_channels(FileChannel(**keys), Network(), 1)
    assert (source.antennas, source.terminals, source.subcarriers) == ((8, 8), shape[0], 16)


@pytest.mark.parametrize("shape", [(5, 3, 6, 2, 4), (6, 1, 2, 4, 5, 3)])
def test_a_last_axis_of_parts_is_not_read_as_subcarriers(tmp_path, shape):
    np.save(tmp_path / "h.npy", phases(*shape, 1).view(float))
    report = inspect_file(tmp_path / "h.npy")
    source = open_channels(FileChannel(**table(report), **readings(report)[0]), Network(), 1)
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
    assert {"layout": "sionna"} in readings(inspect_file(tmp_path / "dropped.mat"))


def test_the_table_for_a_recorded_trace_reads_its_channels(tmp_path):
    trace = dvsinr.run({"slots": 3}, record=True, out=tmp_path).trace
    report = inspect_file(tmp_path / "trace.h5")
    keys = tomllib.loads(report[report.index("\n[channel]") :])
    source = open_channels(FileChannel(**keys["channel"]), Network(**keys["network"]), 1)
    assert source.antennas == (4, 4)
    np.testing.assert_array_equal(list(source.stream()), trace["channels"])


def test_values_too_small_to_square_are_reported_as_zero(tmp_path):
    np.save(tmp_path / "h.npy", 1e-315 * phases(3, 2, 4))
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
def test_real_files_are_offered_as_their_makers_describe_them(name, reading, shared):
    report = inspect_file(shared / "data" / name)
    if isinstance(reading, str):
        assert table(report)["layout"] == reading
    else:
        assert {"axes": reading} in readings(report)
