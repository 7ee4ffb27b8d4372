"""Guess from names and sizes which variables hold the channels, for `dvsinr inspect`."""

import math
import re
from contextlib import suppress
from typing import Any

from channel_server.channels.files.axes.layouts import DEEPMIMO_FIELDS
from channel_server.channels.files.axes.naming import NamedArray
from channel_server.channels.files.axes.path_signs import delays_beside
from channel_server.channels.files.formats.stored import Cells, Contents, StoredArray
from channel_server.channels.files.lookup import look_up, summary
from channel_server.channels.files.variables import any_refused, candidates, long_axes
from channel_server.errors import ScenarioError

_USUAL_NAMES = ("cfr", "fr", "channels")
_OFFERED = 6
# The in-phase part, I, is the real one.
_PARTS = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"), ("i", "q")]

Usable = dict[str, StoredArray | Cells]


def guess_variables(contents: Contents) -> tuple[list[dict[str, Any]], bool]:
    """Keys for each variable that may hold the channels, and whether the first surely does."""
    usable = candidates(contents)
    if not usable or "" in usable:
        return [{}], True

    def likelihood(name: str) -> tuple[bool, bool, bool, int]:
        variable = usable[name]
        has_phases = variable.is_complex or ends_in_parts(variable) or _imaginary(name, usable)
        return bool(has_phases), long_axes(variable) > 1, _is_usual(name), _size(variable)

    guesses: list[dict[str, Any]] = []
    left = dict.fromkeys(sorted(usable, key=likelihood, reverse=True))
    while left and len(guesses) < _OFFERED:
        name = next(iter(left))
        keys = _keys(contents, name, usable)
        taken = {_pattern(other) for other in keys.values()} if "*" in str(keys) else set()
        for other in list(left):
            if other in keys.values() or _pattern(other) in taken:
                del left[other]
        if (siblings := _numbered_siblings(name, usable)) and {"variable": siblings} not in guesses:
            guesses.append({"variable": siblings})
        if not guesses or long_axes(usable[name]):
            guesses.append(keys)
    is_usual = _is_usual(str(guesses[0]["variable"])) and sum(map(_is_usual, usable)) == 1
    is_sure = (is_usual or len(guesses) == 1) and not any_refused(contents)
    return guesses, is_sure


def _keys(contents: Contents, name: str, usable: Usable) -> dict[str, Any]:
    """With its other part and its delays, across numbered groups such as snap_0/ and snap_1/."""
    first = usable[name].arrays[0]
    unnamed = NamedArray(first, (None,) * len(first.shape))
    keys = {"variable": name, "imaginary": _imaginary(name, usable)}
    if keys["imaginary"] or first.is_complex or ends_in_parts(first):
        keys["delays"] = delays_beside(contents, name, unnamed)
    found = {key: other for key, other in keys.items() if other}
    patterns = {key: _pattern(other) for key, other in found.items()}
    with suppress(ScenarioError):
        arrays = [look_up(contents, pattern, key).arrays for key, pattern in patterns.items()]
        if len(arrays[0]) > len(usable[name].arrays):
            return patterns
    return found


def _pattern(name: str) -> str:
    groups, slash, last = name.rpartition("/")
    return re.sub(r"[0-9]+", "*", groups) + slash + last


def _is_usual(name: str) -> bool:
    return name.lower() in _USUAL_NAMES or name.endswith(DEEPMIMO_FIELDS)


def _numbered_siblings(name: str, usable: Usable) -> list[str] | None:
    """Such as bs0, bs1 and so on, which may be the parts of one channel."""
    stem = re.sub(r"\d+", "", name)
    siblings = [other for other in usable if re.sub(r"\d+", "", other) == stem]
    if len(siblings) == 1 or _pattern(name) != name:
        return None
    if not all(isinstance(usable[n], StoredArray) and usable[n].is_complex for n in siblings):
        return None
    return sorted(siblings, key=lambda name: (len(name), name))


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


def _size(variable: StoredArray | Cells) -> int:
    return sum(math.prod(array.shape) for array in variable.arrays)
