"""Guess from names and sizes which variables hold the channels, for `dvsinr inspect`."""

import math
import re
from typing import Any

from channel_server.channels.files.formats.detection import Contents
from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.channels.files.layouts import likely_layout
from channel_server.channels.files.variables import candidates, long_axes, summary

_USUAL_NAMES = ("cfr", "fr", "channels")
# The in-phase part, I, is the real one.
_PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q")]

Usable = dict[str, StoredArray | Cells]


def guess_variable(contents: Contents) -> dict[str, Any]:
    """The likeliest candidate, with its other part or its numbered siblings if it has them."""
    usable = candidates(contents)
    if not usable or "" in usable:
        return {}

    def likelihood(name: str) -> tuple[bool, bool, bool, int]:
        variable = usable[name]
        has_phases = variable.is_complex or ends_in_parts(variable) or _imaginary(name, usable)
        is_usual = name.lower() in _USUAL_NAMES
        return bool(has_phases), long_axes(variable) > 1, is_usual, _size(variable)

    best = max(usable, key=likelihood)
    if imaginary := _imaginary(best, usable):
        return {"variable": best, "imaginary": imaginary}
    stem = re.sub(r"\d+", "", best)
    siblings = [name for name in usable if re.sub(r"\d+", "", name) == stem]
    if len(siblings) > 1 and all(_is_a_station(name, usable[name]) for name in siblings):
        return {"variable": sorted(siblings, key=lambda name: (len(name), name))}
    return {"variable": best}


def ends_in_parts(variable: StoredArray | Cells) -> bool:
    """Whether the last axis looks like a real and an imaginary part."""
    if isinstance(variable, Cells) or variable.is_complex:
        return False
    return len(variable.shape) > 2 and variable.shape[-1] == 2


def _imaginary(real: str, usable: Usable) -> str | None:
    """The variable of the same shape whose name differs only in saying which part it is."""
    if usable[real].is_complex:
        return None
    folded = real.lower()
    wanted = {
        folded[: found.start()] + other + folded[found.end() :]
        for word, other in _PARTS
        for found in re.finditer(word, folded)
    }
    named = (name for name in usable if name.lower() in wanted)
    return next((name for name in named if summary(usable[name]) == summary(usable[real])), None)


def _is_a_station(name: str, variable: StoredArray | Cells) -> bool:
    if isinstance(variable, Cells) or ends_in_parts(variable):
        return False
    named_so = len(variable.shape) in (4, 5) and re.search("bs|tx|station", name.lower())
    return bool(named_so) or likely_layout(variable) == "deepmimo"


def _size(variable: StoredArray | Cells) -> int:
    arrays = variable.arrays if isinstance(variable, Cells) else [variable]
    return sum(math.prod(array.shape) for array in arrays)
