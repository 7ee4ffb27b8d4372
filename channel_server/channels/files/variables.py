"""Choose the variable that holds the channels."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.formats.detection import Contents
from channel_server.channels.files.formats.stored import (
    UNPACK_LIMIT_BYTES,
    Box,
    Cells,
    StoredArray,
    Unusable,
    Variable,
    join_parts,
    past_unpack_limit,
)
from channel_server.channels.files.layouts import fits
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel

_LISTED = 12


def choose_variable(contents: Contents, channel: Channel) -> StoredArray | Cells:
    """The variable that the scenario names, or else the only one that fits its axes."""
    chosen = _named(contents, channel.variable or _only_fit(contents, channel), "variable")
    if channel.imaginary is not None:
        chosen = _with_imaginary(chosen, _named(contents, channel.imaginary, "imaginary"))
    arrays = chosen.arrays if isinstance(chosen, Cells) else [chosen]
    if (size := sum(array.unpacked_bytes for array in arrays)) > UNPACK_LIMIT_BYTES:
        raise ScenarioError(f"{chosen.label} {past_unpack_limit(size)}.")
    return chosen


def candidates(contents: Contents) -> dict[str, StoredArray | Cells]:
    """The complex variables, and the real ones that have more axes than any of those.

    Channels may be stored as real parts, beside a complex vector of pilots.
    """
    usable = {
        name: variable
        for name, variable in contents.variables.items()
        if not isinstance(variable, Unusable)
    }
    most = max((long_axes(each) for each in usable.values() if each.is_complex), default=-1)
    return {
        name: each for name, each in usable.items() if each.is_complex or long_axes(each) > most
    }


def any_refused(contents: Contents) -> bool:
    """Whether a variable that cannot be read may be the one that was meant."""
    return any(
        isinstance(variable, Unusable) and variable.may_be_channels
        for variable in contents.variables.values()
    )


def summary(variable: Variable) -> str:
    match variable:
        case Unusable():
            return variable.reason
        case Cells():
            first = summary(variable.rows[0][0])
            return f"{len(variable.rows)} × {len(variable.rows[0])} cells, the first {first}"
        case StoredArray():
            return f"{'complex' if variable.is_complex else 'real'} {variable.shape}"


def long_axes(variable: StoredArray | Cells) -> int:
    """How many axes are longer than 1."""
    if isinstance(variable, Cells):
        shape = (len(variable.rows), len(variable.rows[0]), *variable.rows[0][0].shape)
    else:
        shape = variable.shape
    return sum(length > 1 for length in shape)


def _only_fit(contents: Contents, channel: Channel) -> str:
    if len(contents.variables) == 1:
        return next(iter(contents.variables))
    usable = candidates(contents)
    if channel.imaginary is not None:
        real = {name: usable[name] for name in usable if not usable[name].is_complex} or usable
        usable = {name: real[name] for name in real if name != channel.imaginary}
    if not usable:
        raise ScenarioError(f"{contents.name} holds no channels. {_listing(contents)}")
    fitting = [name for name in usable if fits(usable[name], channel)] or list(usable)
    in_parts = channel.imaginary is not None or "real-imaginary" in (channel.axes or ())
    if not in_parts and not any(usable[name].is_complex for name in fitting):
        # The axes may be at fault, so a real variable never wins over a complex one unasked.
        fitting += [name for name in usable if usable[name].is_complex]
    refused = any_refused(contents)
    if len(fitting) == 1 and not refused:
        return fitting[0]
    advice = "Name one in channel.variable, or give it a list with one for each station."
    if not all(usable[name].is_complex for name in fitting):
        advice += " For separate parts, name the imaginary one in channel.imaginary."
    raise ScenarioError(
        f"more than one variable in {contents.name} could be the channels. "
        f"{_listing(contents, None if refused else fitting)} {advice}"
    )


def _named(contents: Contents, names: str | list[str], key: str) -> StoredArray | Cells:
    if isinstance(names, list):
        row = [_named(contents, name, key) for name in names]
        arrays = [array for array in row if isinstance(array, StoredArray)]
        if len(arrays) < len(row) or len(set(names)) < len(names):
            raise ScenarioError(f"channel.{key} must list a different array for each station.")
        return Cells(f"{len(names)} variables in {contents.name}", [arrays])
    variable = contents.variables.get(names) or contents.variables.get(names.lstrip("/"))
    if variable is None and "" in contents.variables:
        raise ScenarioError(f"{contents.name} is one array with no name. Remove channel.{key}.")
    if variable is None:
        nearest = get_close_matches(names, contents.variables, n=1)
        raise ScenarioError(
            f'channel.{key} is "{names}", but {contents.name} has no such variable. '
            + (f'Did you mean "{nearest[0]}"?' if nearest else _listing(contents))
        )
    if isinstance(variable, Unusable):
        raise ScenarioError(f"{variable.label} {variable.reason}.")
    return variable


def _listing(contents: Contents, names: list[str] | None = None) -> str:
    names = names or list(contents.variables)
    entries = [f'"{name}": {summary(contents.variables[name])}' for name in names[:_LISTED]]
    if len(names) > _LISTED:
        entries.append(f"and {len(names) - _LISTED} more")
    return f"It has {'; '.join(entries) or 'no variables'}."


def _with_imaginary(real: StoredArray | Cells, other: StoredArray | Cells) -> StoredArray | Cells:
    if isinstance(real, StoredArray) and isinstance(other, StoredArray):
        return _join(real, other)
    if (
        isinstance(real, Cells)
        and isinstance(other, Cells)
        and list(map(len, real.rows)) == list(map(len, other.rows))
    ):
        rows = zip(real.rows, other.rows, strict=True)
        return Cells(real.label, [list(map(_join, *pair)) for pair in rows])
    raise _not_parts(real, other)


def _join(real: StoredArray, other: StoredArray) -> StoredArray:
    if real is other or real.is_complex or other.is_complex or real.shape != other.shape:
        raise _not_parts(real, other)

    def read(box: Box) -> NDArray[Any]:
        return join_parts(real.read(box), other.read(box))

    unpacked = real.unpacked_bytes + other.unpacked_bytes
    return replace(real, dtype=np.dtype(complex), read=read, unpacked_bytes=unpacked)


def _not_parts(real: Variable, other: Variable) -> ScenarioError:
    return ScenarioError(
        "channel.variable and channel.imaginary must be two real arrays of one shape, but "
        f"{real.label} is {summary(real)} and {other.label} is {summary(other)}."
    )
