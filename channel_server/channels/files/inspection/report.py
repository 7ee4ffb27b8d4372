"""`dvsinr inspect`: what a channel file holds, and a [channel] table that reads it."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.channels.files.formats.detection import Contents, read_contents
from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.channels.files.inspection.guess_axes import Evidence, evidence, guess_axes
from channel_server.channels.files.inspection.guess_variable import ends_in_parts, guess_variable
from channel_server.channels.files.layouts import LAYOUTS, TOOLS, likely_layout, name_axes
from channel_server.channels.files.opening import layout_doubts
from channel_server.channels.files.recording import Recording
from channel_server.channels.files.value_checks import check_values
from channel_server.channels.files.variables import (
    any_refused,
    candidates,
    choose_variable,
    summary,
)
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel
from channel_server.scenario.network import check_size
from multicell.arrays import FloatArray

_LISTED_VARIABLES = 40
_TRACE = {"channels", "beams", "sinr", "weights", "scheduled"}
_GUESS = "a guess: check each axis"


def file_report(path: str | PathLike[str]) -> str:
    contents = read_contents(Path(path))
    keys: dict[str, Any] = {"path": Path(path).as_posix(), **guess_variable(contents)}
    variable = choose_variable(contents, Channel(**keys))
    remarks: dict[str, str] = {}
    lines = [*_listing(contents), ""]
    if isinstance(keys.get("variable"), list):
        remarks["variable"] = "a guess: one for each station"
    elif "imaginary" in keys:
        remarks["imaginary"] = "from the names alone"
    elif len(candidates(contents)) > 1 or any_refused(contents):
        remarks["variable"] = "one of several that could be meant"

    is_trace = contents.variables.keys() >= _TRACE
    if layout := None if is_trace else _layout(variable, keys):
        keys["layout"] = layout
        remarks["layout"] = "from the shape alone"
        lines.append(f"The shape suggests {TOOLS[layout]}'s layout: {', '.join(LAYOUTS[layout])}.")
        lines += _other_readings(variable, layout)
    try:
        if is_trace:
            keys["axes"] = ["slot", "subcarrier", "terminal", "antenna"]
            remarks["axes"] = "list each station's antennas in network.antennas"
            lines.append("This is a recorded trace, with all stations' antennas side by side.")
        elif isinstance(variable, StoredArray) and not _surely_sionna(variable, layout):
            found = evidence(variable)
            lines += _ambiguity(found)
            if layout is None:
                keys["axes"], remarks["axes"] = guess_axes(found, variable.is_complex), _GUESS
        _add_choices(variable, keys, remarks)
        lines += ["", *_reading(variable, Channel(**keys))]
    except ScenarioError as error:
        lines += ["", f"It cannot be read with the keys below: {error}"]

    lines += ["", "[channel]"]
    for key, value in keys.items():
        remark = f"  # {remarks[key]}" if key in remarks else ""
        # JSON's strings, numbers and lists are TOML's too, and stay on one line.
        lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}{remark}")
    return "\n".join(lines)


def _listing(contents: Contents) -> list[str]:
    names = list(contents.variables)[:_LISTED_VARIABLES]
    width = max(map(len, names))
    lines = [f"  {name:{width}}  {summary(contents.variables[name])}" for name in names]
    if hidden := len(contents.variables) - len(names):
        lines.append(f"  and {hidden} more")
    return [f"{contents.name}: {contents.format}", *lines]


def _layout(variable: StoredArray | Cells, keys: dict[str, Any]) -> str | None:
    if isinstance(keys.get("variable"), list):
        return "deepmimo"
    return None if ends_in_parts(variable) else likely_layout(variable)


def _other_readings(variable: StoredArray | Cells, layout: str | None) -> list[str]:
    if isinstance(variable, Cells):
        if min(len(variable.rows), len(variable.rows[0])) == 1:
            return [
                "The layout is ambiguous: one row or column of arrays may be DeepMIMO's stations",
                "or QuaDRiGa's links.",
            ]
    elif layout == "deepmimo" and variable.from_matlab:
        return ["It may also be Sionna's layout, less trailing axes that MATLAB dropped."]
    return []


def _surely_sionna(array: StoredArray, layout: str | None) -> bool:
    """Terminals seldom have over four antennas."""
    return layout == "sionna" and array.shape[-5] <= 4


def _ambiguity(found: list[Evidence]) -> list[str]:
    return [
        "The axes are ambiguous: the file does not name them. Neighbours along slots and",
        "subcarriers tend to be correlated, and gains spread widest along terminals and stations.",
        "  axis  length  correlation  gain spread",
        *(
            f"  {index:4}  {axis.length:6}  {axis.correlation:11.2f}  {axis.spread_db:8.1f} dB"
            for index, axis in enumerate(found)
        ),
    ]


def _add_choices(
    variable: StoredArray | Cells, keys: dict[str, Any], remarks: dict[str, str]
) -> None:
    array = name_axes(variable, Channel(**keys))[0][0]
    for key, length in [
        ("batch", array.length("batch")),
        ("terminal_antenna", array.length("terminal-antenna")),
    ]:
        if length > 1:
            keys[key], remarks[key] = 0, f"your choice, from 0 to {length - 1}"


def _reading(variable: StoredArray | Cells, channel: Channel) -> list[str]:
    recording = Recording(variable, channel)
    antennas = list(recording.antennas)
    check_size(len(antennas), antennas, recording.terminals, recording.subcarriers)
    found = check_values(recording)
    counts = {
        "stations": len(antennas),
        "antennas": antennas[0] if len(set(antennas)) == 1 else antennas,
        "terminals": "any number" if recording.by_position else recording.terminals,
        "subcarriers": recording.subcarriers,
        "positions" if recording.by_position else "slots": recording.samples,
        "link gains": _range_db(found.gain),
        "best links": _range_db(found.gain.max(axis=0)),
        "dead links": f"{np.count_nonzero(found.gain == 0)} of {found.gain.size}",
    }
    return [
        "Read with the keys below:",
        *(f"  {name:12} {value}" for name, value in counts.items()),
        *(
            f"Note: {doubt}"
            for doubt in (*layout_doubts(recording.first, channel), *found.warnings)
        ),
    ]


def _range_db(gain: FloatArray) -> str:
    alive = 10 * np.log10(gain[gain > 0])
    return f"{alive.min():.1f} to {alive.max():.1f} dB" if alive.size else "none"
