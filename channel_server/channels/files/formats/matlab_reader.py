"""Loads a MAT file of format v5 with SciPy. This runs in the reader process."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from channel_server.channels.files.formats.nested import object_array
from channel_server.channels.files.formats.reader_process import allow
from channel_server.channels.files.formats.stored import SPARSE, Unusable


def load(path: Path, unpacked_bytes: int) -> dict[str, Any]:
    """The content as `nested` takes it."""
    allow(unpacked_bytes)
    # SciPy warns of a name that is stored twice, but reads the last, as MATLAB does.
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        loaded = scipy.io.loadmat(file)
    return {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        # SciPy puts its error in the place of a variable that it cannot read.
        raise OSError(value)
    if scipy.sparse.issparse(value):
        return Unusable("", SPARSE)
    if type(value) is not np.ndarray:
        return Unusable("")
    if fields := value.dtype.names:
        structs = [{field: _plain(each[field]) for field in fields} for each in value.flat]
        return structs[0] if value.size == 1 else object_array(structs, value.shape)
    if value.dtype == object:
        return object_array([_plain(cell) for cell in value.flat], value.shape)
    return value if value.dtype.kind in "iufc" else Unusable("")
