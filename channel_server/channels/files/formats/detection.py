"""Recognise a file by its content, and list its variables."""

from dataclasses import dataclass
from pathlib import Path

from channel_server.channels.files.formats.numpy_files import npy_variables, npz_variables
from channel_server.channels.files.formats.stored import Variable
from channel_server.errors import ScenarioError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MISTAKEN_FOR_CHANNELS = {
    b"version https://git-lfs": "It is a Git LFS pointer: fetch the data with `git lfs pull`.",
    b"# Created by Octave": "It is in Octave's text format: save it with -v7.",
    b"\x80": "It looks like a pickle, which is never loaded: save the array with numpy.save.",
}


@dataclass(frozen=True)
class Contents:
    """A file's variables by name. The one array of a .npy file has the empty name."""

    name: str
    format: str
    variables: dict[str, Variable]


def read_contents(path: Path) -> Contents:
    try:
        if not path.is_file():
            problem = "is not a regular file" if path.exists() else "does not exist"
            raise ScenarioError(f"the channel file {path} {problem}.")
    except OSError as error:
        raise ScenarioError(f"the channel file {path} cannot be read: {error.strerror}.") from error
    try:
        return Contents(path.name, *_recognise(path))
    except ScenarioError:
        raise
    except PermissionError as error:
        raise ScenarioError(f"the channel file {path} cannot be read: {error.strerror}.") from error
    # Each library has errors of its own for a damaged file, and documents few of them.
    except Exception as error:
        raise ScenarioError(
            f"{path.name} is damaged, cut short or still being written: {error}. "
            "Copy or export it again."
        ) from error


def _recognise(path: Path) -> tuple[str, dict[str, Variable]]:
    with path.open("rb") as file:
        head = file.read(2**16)
    if head.startswith(b"\x93NUMPY"):
        return "NumPy .npy", npy_variables(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "NumPy .npz", npz_variables(path)
    # HDF5 may follow a block of the writer's own, such as MATLAB's header.
    if any(head.startswith(_HDF5_SIGNATURE, at) for at in (0, *(2**n for n in range(9, 16)))):
        from channel_server.channels.files.formats.hdf5 import hdf5_variables

        from_matlab = head.startswith(b"MATLAB")
        return "MATLAB v7.3" if from_matlab else "HDF5", hdf5_variables(path, from_matlab)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        from channel_server.channels.files.formats.matlab import matlab_variables

        return "MATLAB v5", matlab_variables(path)
    hints = [hint for start, hint in _MISTAKEN_FOR_CHANNELS.items() if head.startswith(start)]
    advice = hints[0] if hints else "Save it as one of those." if head else "It is empty."
    raise ScenarioError(f"{path.name} is not a .npy, .npz, MATLAB or HDF5 file. {advice}")
