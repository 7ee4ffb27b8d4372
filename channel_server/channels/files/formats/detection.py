"""Recognise a file by its content, and list its variables."""

from pathlib import Path

from channel_server.channels.files.formats.csv_text import csv_contents
from channel_server.channels.files.formats.hdf5 import hdf5_contents
from channel_server.channels.files.formats.matlab import matlab_variables
from channel_server.channels.files.formats.numpy_files import npy_variables, npz_variables
from channel_server.channels.files.formats.stored import Contents
from channel_server.errors import RunError, ScenarioError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MISTAKEN_FOR_CHANNELS: dict[bytes | tuple[bytes, ...], str] = {
    b"version https://git-lfs": "It is a Git LFS pointer: fetch the data with `git lfs pull`.",
    b"# Created by Octave": "It is in Octave's text format: save it with -v7.",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): (
        "It is in netCDF's classic format. Convert it to netCDF-4, which is HDF5: "
        "`nccopy -k nc4 old.nc new.nc`."
    ),
    b"\x80": "It looks like a pickle, which is never loaded: save the array with numpy.save.",
}


def read_contents(path: Path) -> Contents:
    try:
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "does not exist"
            raise ScenarioError(f"the channel file {path} {problem}.")
    except OSError as error:
        raise ScenarioError(f"the channel file {path} cannot be read: {error.strerror}.") from error
    try:
        return _recognise(path)
    except (ScenarioError, RunError):
        raise
    except PermissionError as error:
        raise ScenarioError(f"the channel file {path} cannot be read: {error.strerror}.") from error
    # Each library has errors of its own for a damaged file, and documents few of them.
    except Exception as error:
        raise ScenarioError(
            f"{path.name} is damaged, cut short or still being written: {error}. "
            "Copy or export it again."
        ) from error


def _recognise(path: Path) -> Contents:
    with path.open("rb") as file:
        head = file.read(2**16)
    if head.startswith(b"\x93NUMPY"):
        return Contents(path.name, "NumPy .npy", npy_variables(path))
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if b"xl/" in head and b".npy" not in head:
            raise ScenarioError(f"{path.name} is a spreadsheet. Save the sheet as CSV.")
        return Contents(path.name, "NumPy .npz", npz_variables(path))
    # HDF5 may follow a block of the writer's own, such as MATLAB's header.
    if any(head.startswith(_HDF5_SIGNATURE, at) for at in (0, *(2**n for n in range(9, 16)))):
        return hdf5_contents(path, from_matlab=head.startswith(b"MATLAB"))
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Contents(path.name, "MATLAB v5", matlab_variables(path))
    hints = [hint for start, hint in _MISTAKEN_FOR_CHANNELS.items() if head.startswith(start)]
    if not hints and (contents := csv_contents(path)):
        return contents
    advice = hints[0] if hints else "Save it as one of those." if head else "It is empty."
    raise ScenarioError(
        f"{path.name} is not a .npy, .npz, MATLAB or HDF5 file, or a matrix in CSV. {advice}"
    )
