import os
import struct
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import dvsinr
from channel_server.channels import inspect_file
from channel_server.channels.files.formats.reader_process import in_reader_process
from channel_server.errors import ScenarioError

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
LINKS = {"variable": "ue.h", "cell_axes": ["terminal"], "axes": ["station", "antenna"]}
NESTING = ["mat5", "mat5-compressed", "mat73", "octave"]
FLAT = ["npy", "npz", "npz-compressed", "hdf5", "hdf5-compressed", "csv"]


def command(*arguments):
    line = [sys.executable, "-m", "dvsinr", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True)


@pytest.mark.filterwarnings("error::UserWarning", "ignore:invalid escape sequence")
@pytest.mark.parametrize("changes", [40, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("file_format", FLAT + NESTING)
def test_a_changed_byte_is_read_or_refused(file_format, changes, save, truth, source, tmp_path):
    links, keys = truth[0, 0, :2], {"axes": AXES[2:]}
    if file_format == "csv":
        path, keys = tmp_path / "h.csv", {"axes": ["terminal", "antenna"]}
        np.savetxt(path, links[0], "%.3e", delimiter=",")
    elif file_format in NESTING:
        path, keys = Path(save(file_format, ue=[[{"h": link} for link in links]])), LINKS
    else:
        path = Path(save(file_format, h=links))
    assert source(path=path, **keys).terminals == 2
    whole, random, refused = path.read_bytes(), np.random.default_rng(changes), 0
    # Much of a small HDF5 file is unused space, so a byte near one in use is drawn.
    in_use = np.flatnonzero(np.convolve(np.frombuffer(whole, np.uint8) > 0, np.ones(9), "same"))
    for at in random.choice(in_use, changes):
        damaged = bytearray(whole)
        damaged[at] ^= random.integers(1, 256)
        path.write_bytes(damaged)
        with suppress(ScenarioError):
            inspect_file(path)
        try:
            assert np.isfinite(next(source(path=path, **keys).stream())).all()
        except ScenarioError:
            refused += 1
    assert refused


@pytest.fixture
def bad_tag(tmp_path, truth):
    """The real part has a number type that does not exist, on which SciPy's reader crashes."""
    scipy.io.savemat(path := tmp_path / "h.mat", {"h": truth[0, 0]})
    tag = struct.pack("<II", 9, 8 * truth[0, 0].size)
    path.write_bytes(path.read_bytes().replace(tag, b"\x09\x5a" + tag[2:], 1))
    return path


@pytest.mark.slow
def test_a_file_that_crashes_its_reader_is_refused_in_python(bad_tag, save, truth, source):
    scenario = {"channel": {"path": bad_tag, "axes": AXES[2:]}}
    with pytest.raises(ScenarioError, match="is damaged"):
        dvsinr.run(scenario)
    with pytest.raises(ScenarioError, match="is damaged"):
        dvsinr.compare(scenario, strategies=["dvsinr", "single-cell"])
    assert source(path=save("mat5", h=truth), axes=AXES).terminals == 3


def test_a_file_that_crashes_its_reader_is_bad_input_to_a_command(bad_tag):
    done = command("inspect", bad_tag)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("h.mat is damaged")


@pytest.mark.slow
def test_a_reader_in_an_endless_loop_is_ended():
    with pytest.raises(OSError, match="did not come to an end"):
        in_reader_process("builtins:exec", "while True: pass")


def test_a_forked_process_has_a_reader_of_its_own(monkeypatch):
    ours = in_reader_process("os:getpid")
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: -1)
        theirs = in_reader_process("os:getpid")
        with pytest.raises(OSError, match="crashed"):
            in_reader_process("os:abort")
    assert theirs != ours == in_reader_process("os:getpid")


def test_unwritten_chunks_are_refused_unless_they_are_left_out(tmp_path, truth, source, slots):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        dataset = file.create_dataset("h", truth.shape, complex, chunks=(2, 5, 3, 2, 4))
        dataset[:2], dataset[4:] = truth[:2], truth[4:]
    with pytest.raises(ScenarioError, match=r"index \[2, 0, 0, 0, 0\] was never written"):
        source(path=path, axes=AXES)
    assert "never written" in inspect_file(path)
    found = slots(source(path=path, axes=AXES, select_slots=[0, 1, 5]))
    np.testing.assert_array_equal(found, truth[[0, 1, 5]].reshape(found.shape))


def test_links_within_a_file_are_followed_and_are_no_second_choice(save, truth, source, slots):
    path, other = save("hdf5", **{"run/h": truth}), save("hdf5", h=truth)
    with h5py.File(path, "a") as file:
        file["latest"], file["zz"] = h5py.SoftLink("/run/h"), file["run/h"]
        file["alias"], file["run/near"] = h5py.SoftLink("run"), h5py.SoftLink("h")
        file["run/top"], file["loop"] = file["/"], h5py.SoftLink("/loop")
        file["far"], file["via"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/far/h")
    for name in [None, "latest", "zz", "alias/h", "/alias/near", "run/top/zz"]:
        found = slots(source(path=path, variable=name, axes=AXES))
        np.testing.assert_array_equal(found, truth.reshape(found.shape))
    for name, message in [("far/h", "another file"), ("via", "another file"), ("loop", "link")]:
        with pytest.raises(ScenarioError, match=message):
            source(path=path, variable=name, axes=AXES)


def test_a_missing_filter_is_named(tmp_path, truth, source):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        options = {"chunks": truth.shape, "compression": 32001, "allow_unknown_filter": True}
        dataset = file.create_dataset("h", truth.shape, complex, **options)
        dataset.id.write_direct_chunk((0,) * 5, truth.tobytes())
    with pytest.raises(ScenarioError, match=r"filter blosc .*hdf5plugin"):
        source(path=path, axes=AXES)


def test_a_name_in_latin_1_is_listed_and_can_be_chosen(tmp_path, truth, source):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["größe/h".encode("latin-1")] = truth
    assert "größe/h" in inspect_file(path)
    assert source(path=path, variable="größe/h", axes=AXES).terminals == 3


@contextmanager
def open_in_another_program(path):
    code = "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as program:
        assert program.stdout.readline()
        yield


def test_a_file_that_another_program_is_writing_is_called_locked(save, truth, source):
    path = save("hdf5", h=truth)
    with open_in_another_program(path), pytest.raises(ScenarioError, match="is locked") as caught:
        source(path=path, axes=AXES)
    assert "damaged" not in str(caught.value)


def test_a_file_that_this_program_is_writing_is_read(tmp_path, truth, source):
    with h5py.File(path := tmp_path / "h.h5", "w") as file:
        file["h"] = truth
        assert source(path=path, axes=AXES).terminals == 3
        file["more"] = truth


@pytest.mark.parametrize("keys", [{"axes": AXES[1:]}, {"axes": AXES}])
def test_a_refused_file_is_closed(keys, save, truth, source):
    truth[-1] = np.nan
    path = save("hdf5", h=truth)
    with pytest.raises(ScenarioError) as kept:
        source(path=path, **keys)
    h5py.File(path, "w").close()
    assert kept.traceback


@pytest.mark.filterwarnings("error")
def test_of_a_repeated_name_the_last_is_read_as_in_matlab(save, truth, source, slots, capfd):
    first, second = (Path(save("mat5", h=value)) for value in (2 * truth, truth))
    first.write_bytes(first.read_bytes() + second.read_bytes()[128:])
    np.testing.assert_array_equal(slots(source(path=first, axes=AXES)), truth.reshape(6, 5, 3, 8))
    assert capfd.readouterr() == ("", "")


def test_classic_netcdf_is_named_with_its_conversion(tmp_path):
    with scipy.io.netcdf_file(tmp_path / "h.nc", "w") as file:
        file.createDimension("terminal", 3)
        file.createVariable("h", "d", ["terminal"])[:] = 1
    with pytest.raises(ScenarioError, match=r"netCDF's classic format.*nccopy"):
        inspect_file(tmp_path / "h.nc")
