"""Signs that a variable holds paths, which have as many axes as a frequency response."""

import re
from itertools import combinations

import numpy as np

from channel_server.channels.files.axes.naming import NamedArray
from channel_server.channels.files.formats.stored import Contents, StoredArray, Unusable
from channel_server.errors import ScenarioError

_DELAYS = re.compile(r"(?!.*(spread|rms)).*(tau|delay|toa)")
_PATHS = re.compile(r"(a|alpha|coeffs?|cir|taps?|tapgains?)(_.*|\d*)|.*_(cir|coeffs?|taps)")
_RESPONSE = re.compile(r"(.*_)?(cfr|fr|ctf|hf|ofdm|freq[a-z]*)(_.*|\d*)")
_SAMPLED = 8


def is_named_as_paths(name: str) -> bool:
    return bool(_PATHS.fullmatch(_last_field(name)))


def is_named_as_response(name: str) -> bool:
    return bool(_RESPONSE.fullmatch(_last_field(name)))


def delays_beside(contents: Contents, name: str, array: NamedArray) -> str | None:
    """A variable whose name, shape and values are those of delays for the variable `name`."""
    usable = {n: v for n, v in contents.variables.items() if not isinstance(v, Unusable)}
    others_are_paths = any(is_named_as_paths(n) and v.is_complex for n, v in usable.items())
    if is_named_as_response(name) or (others_are_paths and not is_named_as_paths(name)):
        return None
    # Those in the same struct or group come first.
    folder = name.lower().removesuffix(_last_field(name))
    for other in sorted(usable, key=lambda other: not other.lower().startswith(folder)):
        if other == name or usable[other].is_complex or not _DELAYS.match(_last_field(other)):
            continue
        if _spans_paths(delays := usable[other].arrays[0], array) and _could_be_delays(delays):
            return other
    return None


def _spans_paths(delays: StoredArray, array: NamedArray) -> bool:
    """Whether it has some of the array's axes, and among them one of time or frequency."""
    shape = array.stored.shape
    if len(shape) in (6, 7) and delays.shape in (shape[:-1], (*shape[:-5], shape[-4], shape[-2])):
        return True  # Sionna's, even of a single path
    wanted = [length for length in delays.shape if length > 1]
    long = [(axis, n) for axis, n in zip(array.axes, shape, strict=False) if n > 1]
    matches = [
        {axis for axis, _ in some}
        for some in combinations(long, len(wanted))
        if [length for _, length in some] == wanted
    ]
    per_link = any(axes <= {"batch", "terminal", "station"} for axes in matches)
    return not per_link and any(axes & {"slot", "position", "subcarrier", None} for axes in matches)


def _could_be_delays(array: StoredArray) -> bool:
    """Sionna marks a missing path with −1, and DeepMIMO with NaN."""
    try:
        values = array.take([np.arange(min(length, _SAMPLED)) for length in array.shape])
    except ScenarioError:
        return True
    return bool(((values >= 0) | (values == -1)).all())


def _last_field(name: str) -> str:
    return re.split(r"[./]", name.lower())[-1]
