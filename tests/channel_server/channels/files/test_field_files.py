"""Files as other researchers saved them, against readings made here with SciPy and h5py."""

import h5py
import numpy as np
import pytest
import scipy.io

pytestmark = pytest.mark.filterwarnings("ignore:Duplicate variable name")


@pytest.fixture
def read(shared, source, slots):
    def channels(name, count=None, **keys):
        path = shared / "data" / "field" / name
        return slots(source(path=path, network={"noise_dbm": 0}, **keys), count)

    return channels


@pytest.fixture
def load(shared):
    return lambda name: scipy.io.loadmat(shared / "data" / "field" / name, simplify_cells=True)


def test_multicell_miso(read, load):
    axes = ["terminal-antenna", "antenna", "terminal", "station"]
    channel = load("multicell_miso.mat")["channel"]
    expected = np.hstack([channel[:, :, 0].T, channel[:, :, 1].T])
    np.testing.assert_array_equal(read("multicell_miso.mat", 1, axes=axes)[0, 0], expected)


def test_a_cell_for_each_array_size(read, load):
    keys = {"cell_axes": ["batch"], "axes": ["antenna", "terminal"]}
    for batch, cell in enumerate(load("isac_cells.mat")["H_total"]):
        np.testing.assert_array_equal(read("isac_cells.mat", 1, batch=batch, **keys)[0, 0], cell.T)


def test_a_cell_or_a_struct_for_each_packet(read, load):
    file = load("intel5300.mat")
    keys = {"cell_axes": ["slot"], "axes": ["antenna", "terminal", "subcarrier"]}
    for name, packets in [
        ("csi_scaled", file["csi_scaled"]),
        ("csi.csi", [packet["csi"] for packet in file["csi"]]),
    ]:
        found = read("intel5300.mat", variable=name, **keys)
        np.testing.assert_array_equal(found, [packet.T for packet in packets])


def test_cells_of_structs_with_subbands_and_taps(read, load):
    name = "swipt_cell_of_structs.mat"
    for batch, channel in enumerate(load(name)["Channel"]):
        keys = {"cell_axes": ["batch"], "batch": batch}
        axes = ["subcarrier", "antenna", "terminal"]
        found = read(name, 1, variable="Channel.subbandGain", axes=axes, **keys)
        np.testing.assert_array_equal(found[0], channel["subbandGain"].swapaxes(1, 2))
        keys |= {"delays": "Channel.tapDelay", "axes": ["path", *axes[1:]]}
        found = read(name, 1, variable="Channel.tapGain", **keys)
        turns = np.exp(-2j * np.pi * np.outer(180e3 * np.arange(12), channel["tapDelay"]))
        np.testing.assert_allclose(found[0], np.einsum("cp,pak->cka", turns, channel["tapGain"]))


def test_paths_for_each_link_and_snapshot(read, shared):
    found = read(
        "quadriga_lib.hdf5",
        variable="channel_*/Snap_*/coeff_re",
        imaginary="channel_*/Snap_*/coeff_im",
        delays="channel_*/Snap_*/delay",
        cell_axes=["terminal", "slot"],
        axes=["path", "antenna", "terminal-antenna"],
        terminal_antenna=2,
    )
    assert found.shape == (2, 12, 2, 3)
    with h5py.File(shared / "data" / "field" / "quadriga_lib.hdf5") as file:
        for (slot, subcarrier, terminal, antenna), value in np.ndenumerate(found):
            group = file[f"channel_{terminal + 1}/Snap_{slot}"]
            re, im, delay = (
                group[name][:, antenna, 2].astype(float)
                for name in ("coeff_re", "coeff_im", "delay")
            )
            phases = np.exp(-2j * np.pi * subcarrier * 180e3 * delay)
            assert value == pytest.approx(np.sum((re + 1j * im) * phases), rel=1e-12)
