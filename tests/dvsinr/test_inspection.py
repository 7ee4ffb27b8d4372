import tomllib

import numpy as np
import pytest

from channel_server.channels import open_channels
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel
from channel_server.scenario.network import Network
from dvsinr.inspection import inspect_file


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
