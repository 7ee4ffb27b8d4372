import pickle
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from channel_server.channels.files import samples, variables
from channel_server.channels.files.formats import hdf5, matlab, numpy_files, stored
from channel_server.errors import ScenarioError

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]


def side_by_side(truth):
    return truth.reshape(*truth.shape[:3], -1)


@pytest.fixture
def streaming(monkeypatch):
    """Treat even a tiny file as a large one."""
    monkeypatch.setattr(samples, "_LOADED_COEFFICIENTS", 0)
    monkeypatch.setattr(samples, "_BLOCK_COEFFICIENTS", 200)
    monkeypatch.setattr(stored, "_PIECE_VALUES", 30)
    monkeypatch.setattr(numpy_files, "_WINDOW_BYTES", 1024)


def test_every_format_and_layout_gives_the_same_channels(saved_every_way, truth, source, slots):
    opened = source(**saved_every_way(truth))
    assert (opened.antennas, opened.terminals, opened.subcarriers) == ((4, 4), 3, 5)
    np.testing.assert_array_equal(slots(opened), side_by_side(truth))
    first = next(opened.stream())
    assert first.flags.c_contiguous
    assert first.dtype == np.complex128


def test_a_streamed_selection_is_what_indexing_gives(
    saved_every_way, truth, source, slots, streaming
):
    opened = source(
        **saved_every_way(truth),
        select_slots=[5, 0, 2],
        select_subcarriers="::2",
        select_terminals=[2, 0],
        select_stations=[1, 0],
        select_antennas="1:",
    )
    expected = truth[np.ix_([5, 0, 2], [0, 2, 4], [2, 0], [1, 0], [1, 2, 3])]
    np.testing.assert_array_equal(slots(opened), side_by_side(expected))


@pytest.mark.parametrize("file_format", ["mat5", "mat73"])
def test_axes_that_matlab_dropped_are_restored(file_format, save, truth, source, slots):
    flat = truth[0, 0]
    links = [[flat[k, j][None, :, None, None] for j in range(2)] for k in range(3)]
    for variable, keys in [
        (links, {"layout": "quadriga"}),
        (flat[:, None, :, :, None, None], {"layout": "sionna"}),
        (flat[None, :, None, :, :, None, None], {"layout": "sionna", "batch": 0}),
        (flat[..., None], {"axes": ["terminal", "station", "antenna", "slot"]}),
    ]:
        opened = source(path=save(file_format, h=variable), **keys)
        np.testing.assert_array_equal(slots(opened, 1)[0, 0], flat.reshape(3, 8))
        assert not opened.warnings


def test_stations_in_cells_may_differ_in_antennas(save, truth, source, slots):
    links = [[truth[:, :, k, 0, :1].T[None], truth[:, :, k, 1].T[None]] for k in range(3)]
    opened = source(path=save("mat5", fr=links), layout="quadriga")
    assert opened.antennas == (1, 4)
    np.testing.assert_array_equal(slots(opened), side_by_side(truth)[..., [0, 4, 5, 6, 7]])
    gain = opened.long_term(0, 6, np.ones((2, 3))).gain
    np.testing.assert_allclose(gain[0], np.mean(abs(truth[..., 0, 0]) ** 2, axis=(0, 1)))


def test_cells_that_differ_in_length_are_refused(save, truth, source):
    links = [[truth[:, :, 0, 0].T[None], truth[:4, :, 0, 1].T[None]]]
    with pytest.raises(ScenarioError, match=r"cell \[0, 1\].*slot 4.*slot 6"):
        source(path=save("mat5", fr=links), layout="quadriga", cell_axes=["station"])


def test_python_arrays_are_read_as_files_are(truth, source, slots):
    per_station = [np.einsum("scka->kacs", truth[:, :, :, j])[:, None] for j in range(2)]
    for given, keys in [
        (truth, {"axes": AXES}),
        (truth.tolist(), {"axes": AXES}),
        (list(truth), {"axes": AXES}),
        ({"x": truth.real, "y": truth.imag}, {"axes": AXES, "variable": "x", "imaginary": "y"}),
        ([truth[:, :, :, 0], truth[:, :, :, 1]], {"axes": [*AXES[:3], "antenna"]}),
        (per_station, {"layout": "deepmimo", "accept": ["deepmimo-scale"]}),
        ([[array[k] for array in per_station] for k in range(3)], {"layout": "quadriga"}),
    ]:
        np.testing.assert_array_equal(slots(source(given, **keys)), side_by_side(truth))


def test_integer_samples_keep_their_values(save, source, slots):
    parts = np.array([[(30000, -30000), (1, 2)]], [("re", "i2"), ("im", "i2")])
    opened = source(
        path=save("hdf5", h=parts), axes=["terminal", "antenna"], network={"noise_dbm": 60}
    )
    assert slots(opened, 1).ravel().tolist() == [30000 - 30000j, 1 + 2j]


def test_fields_and_groups_are_variables(tmp_path, save, truth, source, slots):
    scipy.io.savemat(tmp_path / "s.mat", {"run": {"air": {"h": truth}, "note": "text"}})
    for path, name in [
        (tmp_path / "s.mat", "run.air.h"),
        (save("mat73", **{"run/air/h": truth}), "run.air.h"),
        (save("hdf5", **{"run/air/h": truth}), "/run/air/h"),
    ]:
        opened = source(path=path, variable=name, axes=AXES)
        np.testing.assert_array_equal(slots(opened), side_by_side(truth))


@pytest.mark.parametrize("file_format", ["npz", "hdf5", "mat5", "mat73"])
def test_the_variable_is_picked_only_when_one_fits(file_format, save, truth, source, slots):
    extras = {"calibration": truth[0, 0, 0, 0], "delays": truth.real}
    opened = source(path=save(file_format, h=truth, **extras), axes=AXES)
    np.testing.assert_array_equal(slots(opened), side_by_side(truth))
    with pytest.raises(ScenarioError, match=r'"down": complex.*"up": complex'):
        source(path=save(file_format, down=truth, up=truth), axes=AXES)
    with pytest.raises(ScenarioError, match="more than one variable"):
        source(path=save(file_format, h=truth, **extras), axes=AXES[1:])
    with pytest.raises(ScenarioError, match='Did you mean "down"'):
        source(path=save(file_format, down=truth), variable="dwn", axes=AXES)


@pytest.mark.parametrize("file_format", ["mat5", "mat73"])
def test_a_complex_vector_is_not_taken_for_channels_stored_in_parts(
    file_format, save, truth, source, slots
):
    links, pilots = truth[0, 0], truth.ravel()[:64]
    path = save(file_format, h_re=links.real, h_im=links.imag, pilots=pilots)
    for axes in (AXES[2:], [*AXES[2:], "slot"]):
        with pytest.raises(ScenarioError, match=r'more than one variable.*"h_re".*imaginary'):
            source(path=path, axes=axes)
    opened = source(path=path, axes=AXES[2:], imaginary="h_im")
    np.testing.assert_array_equal(slots(opened, 1)[0, 0], links.reshape(3, 8))
    path = save(file_format, h=np.stack([links.real, links.imag], -1), pilots=pilots)
    opened = source(path=path, axes=[*AXES[2:], "real-imaginary"])
    np.testing.assert_array_equal(slots(opened, 1)[0, 0], links.reshape(3, 8))


def test_a_real_variable_is_not_picked_in_silence_over_a_complex_one(save, truth, source):
    with pytest.raises(ScenarioError, match=r'"power": real.*"h": complex'):
        source(path=save("npz", h=truth[0], power=abs(truth)), axes=AXES)


def test_cells_that_cannot_be_read_are_not_passed_over_for_another_variable(save, truth, source):
    link, noise = truth[:, :, 0, 0].T[None], np.ones((1, 8))
    two_carriers = np.empty((3, 2, 2), object)
    two_carriers.fill(link)
    for cells, message in [([[np.zeros((0, 0)), link]], "is empty"), (two_carriers, "cell_axes")]:
        with pytest.raises(ScenarioError, match=message):
            source(path=save("mat5", fr=cells, noise=noise), layout="quadriga")


def test_terminals_share_a_streamed_position_whose_axis_was_dropped(
    save, truth, source, slots, streaming
):
    path = save("mat73", h=truth[0, 0, 0])
    opened = source(path=path, axes=["station", "antenna", "position"], starts=[0, 0])
    np.testing.assert_array_equal(slots(opened, 1)[0, 0], [truth[0, 0, 0].ravel()] * 2)


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path, save, source):
    marker = tmp_path / "unpickled"
    objects = np.array([Touches(marker)])
    (tmp_path / "p.npy").write_bytes(pickle.dumps(objects))
    for path in [save("npy", h=objects), save("npz", h=objects), tmp_path / "p.npy"]:
        with pytest.raises(ScenarioError, match="pickle"):
            source(path=path, axes=["antenna"])
    assert not marker.exists()


@pytest.mark.parametrize("file_format", ["npy", "npz", "hdf5", "mat5", "mat5-compressed", "mat73"])
def test_a_file_cut_short_is_refused(file_format, save, truth, source):
    path = Path(save(file_format, h=truth))
    path.write_bytes(path.read_bytes()[:-700])
    with pytest.raises(ScenarioError, match="damaged"):
        source(path=path, axes=AXES)


@pytest.mark.parametrize("file_format", ["npz", "npz-compressed"])
def test_a_flipped_bit_in_an_archive_is_refused(file_format, save, truth, source):
    path = Path(save(file_format, h=truth))
    content = bytearray(path.read_bytes())
    content[-1000] ^= 1
    path.write_bytes(content)
    with pytest.raises(ScenarioError, match=r"cannot be read|damaged"):
        source(path=path, axes=AXES)


def test_a_file_replaced_during_the_run_is_refused(save, truth, source, streaming):
    path = save("npy", h=truth)
    opened = source(path=path, axes=AXES)
    Path(path).write_bytes(b"")
    with pytest.raises(ScenarioError, match="has changed"):
        next(opened.stream())


@pytest.mark.parametrize("file_format", ["npz-compressed", "mat5-compressed", "hdf5-compressed"])
def test_a_file_that_would_unpack_past_the_limit_is_refused(file_format, save, source, monkeypatch):
    path = save(file_format, h=np.zeros((8, 2**15), complex))
    for module in (variables, matlab, hdf5):
        monkeypatch.setattr(module, "UNPACK_LIMIT_BYTES", 2**20)
    with pytest.raises(ScenarioError, match="would unpack"):
        source(path=path, axes=["antenna", "slot"])


def test_an_unwritten_dataset_is_not_passed_over_for_another(save, truth, source):
    path = save("hdf5", estimate=truth)
    with h5py.File(path, "a") as file:
        file.create_dataset("h", truth.shape, complex)
    with pytest.raises(ScenarioError, match="never written"):
        source(path=path, axes=AXES)


@pytest.mark.slow
@pytest.mark.parametrize("file_format", ["npy", "npy-fortran", "npz", "hdf5", "mat73"])
def test_a_large_file_is_never_held_whole(file_format, save, source, monkeypatch):
    large = np.full((512, 16, 16, 4), 1e-5j)
    path = save(file_format, h=large)
    monkeypatch.setattr(samples, "_LOADED_COEFFICIENTS", 2**16)
    monkeypatch.setattr(samples, "_BLOCK_COEFFICIENTS", 2**14)
    monkeypatch.setattr(numpy_files, "_WINDOW_BYTES", 2**20)
    tracemalloc.start()
    try:
        opened = source(path=path, axes=["slot", "subcarrier", "terminal", "antenna"])
        assert sum(1 for _ in opened.stream()) == 512
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < large.nbytes / 3
