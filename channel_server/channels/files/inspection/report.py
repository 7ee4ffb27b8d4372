"""`dvsinr inspect`: what a channel file holds, and a [channel] table that reads it."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np

from channel_server.channels.files.axes.layouts import LAYOUTS, TOOLS
from channel_server.channels.files.axes.naming import name_axes
from channel_server.channels.files.doubts import Doubt, Keys
from channel_server.channels.files.formats.detection import read_contents
from channel_server.channels.files.formats.hdf5 import file_attribute
from channel_server.channels.files.formats.stored import Cells, Contents, StoredArray, Unusable
from channel_server.channels.files.inspection.evidence import Evidence, evidence
from channel_server.channels.files.inspection.guess_variable import guess_variables
from channel_server.channels.files.inspection.readings import evident_reading, likely_readings
from channel_server.channels.files.inspection.table import Table
from channel_server.channels.files.lookup import summary
from channel_server.channels.files.opening import check_limits, read_as
from channel_server.channels.files.recording import Recording
from channel_server.channels.files.value_checks import Survey
from channel_server.channels.files.variables import choose_variable
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, DoubtName, FileChannel
from channel_server.scenario.network import MAX_TERMINALS, Network
from multicell.arrays import FloatArray

_LISTED_VARIABLES = 40
_TRACE = {"channels", "beams", "sinr", "weights", "scheduled"}
_CHOSEN_FROM: dict[str, Axis] = {"batch": "batch", "terminal_antenna": "terminal-antenna"}
_OF_THE_AXES = ("uplink", "stacked-stations")
_FEWER_TERMINALS = {"select_terminals": "0:64"}
_WHICH_VARIABLE = "Several variables could be the channels. Remove the # before the right one."
_WHICH_AXES = (
    "The file does not name its axes. Remove the # before the true reading, or write your own."
)


def file_report(path: str | PathLike[str]) -> str:
    contents = read_contents(Path(path))
    table = Table({"path": Path(path).as_posix()})
    if contents.format == "HDF5" and contents.variables.keys() >= _TRACE:
        findings = _trace(contents, table)
    else:
        findings = _any_file(contents, table)
    return "\n".join([*_listing(contents), "", *findings, "", *table.lines()])


def _trace(contents: Contents, table: Table) -> list[str]:
    table.keys |= {"variable": "channels", "axes": ["slot", "subcarrier", "terminal", "antenna"]}
    channels = contents.variables["channels"]
    if isinstance(channels, StoredArray) and len(channels.shape) == 5:
        table.keys["axes"].insert(3, "terminal-antenna")
        table.network["terminal_antennas"] = channels.shape[3]
    with suppress(OSError):
        if antennas := file_attribute(Path(table.keys["path"]), "antennas"):
            table.network["antennas"] = antennas
    if "antennas" not in table.network:
        question = "List each station's antennas in network.antennas, and then remove the #."
        table.choices[question] = [({"axes": table.keys.pop("axes")}, "")]
    return ["This is a recorded trace, with all stations' antennas side by side."]


def _any_file(contents: Contents, table: Table) -> list[str]:
    guesses, is_sure = guess_variables(contents)
    keys = table.keys | guesses[0]
    variable = choose_variable(contents, FileChannel(**keys))
    name = keys.get("variable", Path(contents.name).stem)
    lines = []
    if is_sure:
        table.keys = dict(keys)
        table.remarks = {"imaginary": "from the names", "delays": "from its name and shape"}
    else:
        table.choices[_WHICH_VARIABLE] = [(guess, "") for guess in guesses]
        lines.append(f"What follows is about {variable.label}.")
    if "delays" in keys:
        lines.append(
            "It holds paths, which become network.subcarriers subcarriers, "
            "network.subcarrier_khz apart."
        )
    try:
        if is_sure and (evident := evident_reading(variable, str(name), paths="delays" in keys)):
            lines.append(f"Its name and shape are those of {TOOLS[evident['layout']]}'s layout.")
            table.keys |= evident
            table.remarks["layout"] = "from the name and the shape"
            _add_choices(variable, table)
            return [*lines, "", *_statistics(contents, table)]
        # What cannot be read is reported by the checks, once the readings are on offer.
        found = [Evidence(length, 0, 0) for length in variable.arrays[0].shape]
        with suppress(ScenarioError):
            found = evidence(variable.arrays[0])
            lines += _ambiguity(found, in_cells=isinstance(variable, Cells))
        return lines + _offer_readings(contents, variable, keys, found, table)
    except ScenarioError as error:
        return [*lines, f"Note: {error}"]


def _offer_readings(
    contents: Contents,
    variable: StoredArray | Cells,
    keys: Keys,
    found: list[Evidence],
    table: Table,
) -> list[str]:
    """Put the readings that suit the variable into the table, as comments."""
    answers = table.choices[_WHICH_AXES] = []
    for reading in likely_readings(variable, found, paths="delays" in keys):
        with suppress(ScenarioError):
            to_choose = _lengths_to_choose(variable, FileChannel(**keys | reading))
            reading = dict.fromkeys(to_choose, 0) | reading
            recording, doubts = _read(contents, keys | reading)
            # Whoever picks a reading by its counts has answered these.
            if shown := [doubt.name for doubt in doubts if doubt.name in _OF_THE_AXES]:
                reading = {"accept": shown} | reading
            counts = [_counted(recording, FileChannel(**keys | reading))]
            counts += [f"{key} may be 0 to {length - 1}" for key, length in to_choose.items()]
            if tuple(reading.get("axes", ()))[:3] == ("station", *LAYOUTS["deepmimo"][:2]):
                counts.append("from DeepMIMO, also set gain_db to 10 log10 of all its subcarriers")
            if recording.terminals > MAX_TERMINALS:
                reading |= _FEWER_TERMINALS
                recording = _read(contents, keys | reading)[0]
            check_limits(recording)
            answers.append((reading, "; ".join(counts)))
    if not answers:
        answers.append(({"axes": ["?"] * len(found)}, "no usual order suits it"))
        return []
    # The keys that settle a doubt depend on the axes, so they are left to the run's refusal.
    doubts = _surveyed(contents, keys | answers[0][0])[2]
    doubts = [doubt for doubt in doubts if doubt.name not in _OF_THE_AXES]
    return [f"A run would refuse the first reading, since {doubt.finding}" for doubt in doubts[:1]]


def _read(contents: Contents, keys: Keys) -> tuple[Recording, list[Doubt]]:
    """With every doubt accepted, so that it can be shown."""
    keys = keys | {"accept": list(get_args(DoubtName))}
    return read_as(contents, FileChannel(**keys), Network())


def _surveyed(contents: Contents, keys: Keys) -> tuple[Recording, Survey, list[Doubt]]:
    recording, doubts = _read(contents, keys)
    check_limits(recording)
    survey = Survey(recording, recording)
    return recording, survey, [*doubts, *survey.doubts(contents, FileChannel(**keys), Network())]


def _listing(contents: Contents) -> list[str]:
    """In a long list, what may be channels comes before what cannot."""
    names = list(contents.variables)
    if len(names) > _LISTED_VARIABLES:
        variables = contents.variables.items()
        likely = {name for name, v in variables if not isinstance(v, Unusable) and v.is_complex}
        names = sorted(names, key=lambda name: name not in likely)[:_LISTED_VARIABLES]
    width = max(map(len, names))
    lines = [f"  {name:{width}}  {summary(contents.variables[name])}" for name in names]
    if hidden := len(contents.variables) - len(names):
        lines.append(f"  and {hidden} more")
    return [f"{contents.name}: {contents.format}{contents.note}", *lines]


def _ambiguity(found: list[Evidence], *, in_cells: bool) -> list[str]:
    return [
        "The axes are ambiguous: the file does not name them. Neighbours along slots and",
        "subcarriers tend to be correlated, and gains spread widest along terminals and stations.",
        "  axis  length  correlation  gain spread" + in_cells * "  (in the first cell)",
        *(
            f"  {index:4}  {axis.length:6}  {axis.correlation:11.2f}  {axis.spread_db:8.1f} dB"
            for index, axis in enumerate(found)
        ),
    ]


def _lengths(variable: StoredArray | Cells, channel: FileChannel) -> dict[Axis, int]:
    cells = name_axes(variable, channel)
    return cells.first.lengths | cells.lengths


def _lengths_to_choose(variable: StoredArray | Cells, channel: FileChannel) -> dict[str, int]:
    lengths = _lengths(variable, channel)
    return {key: lengths[axis] for key, axis in _CHOSEN_FROM.items() if lengths.get(axis, 1) > 1}


def _add_choices(variable: StoredArray | Cells, table: Table) -> None:
    channel = FileChannel(**table.keys)
    for key, length in _lengths_to_choose(variable, channel).items():
        table.keys[key], table.remarks[key] = 0, f"your choice, from 0 to {length - 1}"
        if key == "terminal_antenna":
            table.remarks[key] += f"; or all, with network.terminal_antennas = {length}"
    if (terminals := _lengths(variable, channel).get("terminal", 1)) > MAX_TERMINALS:
        table.keys |= _FEWER_TERMINALS
        table.remarks["select_terminals"] = f"your choice: {MAX_TERMINALS} of {terminals} at most"


def _counted(recording: Recording, channel: FileChannel) -> str:
    """The axes that the keys do not spell out, or else the counts that they give."""
    if channel.layout:
        return str(recording)
    antennas = sorted(set(recording.antennas))
    counts = {
        "station": len(recording.antennas),
        "antenna": channel.values == "amplitude" and "/".join(map(str, antennas)),
        "terminal": not recording.by_position and recording.terminals,
        "subcarrier": "subcarrier" in recording.axes and recording.subcarriers,
        "position" if recording.by_position else "slot": recording.samples > 1
        and recording.samples,
    }
    return ", ".join(f"{n} {noun}{'s' * (str(n) != '1')}" for noun, n in counts.items() if n)


def _statistics(contents: Contents, table: Table) -> list[str]:
    recording, found, doubts = _surveyed(contents, table.keys)
    antennas = list(recording.antennas)
    for doubt in doubts:
        table.choices[f"{doubt.finding} Remove the # only before what is true."] = [
            (keys, f"if {condition}") for condition, keys in doubt.answers([]).items()
        ]
    counts = {
        "stations": len(antennas),
        "antennas": antennas[0] if len(set(antennas)) == 1 else antennas,
        "terminals": recording.terminals,
        "subcarriers": recording.subcarriers,
        "slots": recording.samples,
        "link gains": _range_db(found.gain),
        "best links": _range_db(found.gain.max(axis=0)),
        "dead links": f"{np.count_nonzero(found.gain == 0)} of {found.gain.size}",
    }
    return [
        "Read with the keys below:",
        *(f"  {name:12} {value}" for name, value in counts.items()),
        *(f"Note: {warning}" for warning in found.warnings()),
    ]


def _range_db(gain: FloatArray) -> str:
    alive = 10 * np.log10(gain[gain > 0])
    return f"{alive.min():.1f} to {alive.max():.1f} dB"
