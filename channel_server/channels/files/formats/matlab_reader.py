"""Loads a MAT file of format v5 with SciPy. This runs in the reader process."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from channel_server.channels.files.formats.nested import object_array
from channel_server.channels.files.formats.reader_process import allow
from channel_server.channels.files.formats.stored import SPARSE, Unusable

_REPEATED = re.compile(r'Duplicate variable name "(.*?)"')


def load(path: Path, unpacked_bytes: int) -> tuple[dict[str, Any], set[str]]:
    """The content as `nested` takes it, and the names that the file holds more than once."""
    allow(unpacked_bytes)
    with warnings.catch_warnings(record=True) as caught, path.open("rb") as file:
        warnings.simplefilter("always")
        loaded = scipy.io.loadmat(file)
    repeated = {name for each in caught for name in _REPEATED.findall(str(each.message))}
    content = {name: _plain(value) for name, value in loaded.items() if not name.startswith("__")}
    return content, repeated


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
