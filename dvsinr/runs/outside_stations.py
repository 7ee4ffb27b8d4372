"""Programs of the user's that run as stations, in place of ours."""

import os
import shlex
import shutil
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral

from channel_server import ScenarioError

# Its words, or a line that a shell would split into them.
Command = str | Sequence[str | os.PathLike[str]]


def parse_stations(flags: Iterable[str]) -> dict[int, Command]:
    """J=COMMAND pairs from the command line."""
    stations: dict[int, Command] = {}
    for flag in flags:
        number, equals, command = flag.partition("=")
        if not (equals and number.strip().isdecimal()):
            raise ScenarioError(
                f'--station takes J=COMMAND, such as 1="python mine.py", not "{flag}".'
            )
        if int(number) in stations:
            raise ScenarioError(f"--station names station {int(number)} twice.")
        stations[int(number)] = command
    return stations


def checked_commands(
    stations: Mapping[int, Command], count: int, *, in_process: bool
) -> dict[int, list[str]]:
    if stations and in_process:
        raise ScenarioError("an outside station is a process, so the run cannot be in-process.")
    for station in stations:
        if not (isinstance(station, Integral) and 0 <= station < count):
            raise ScenarioError(
                f"there is no station {station!r}: the scenario has 0 to {count - 1}."
            )
    return {int(station): _words(station, command) for station, command in stations.items()}


def _words(station: int, command: Command) -> list[str]:
    try:
        given = shlex.split(command, posix=os.name != "nt") if isinstance(command, str) else command
        words = [os.fspath(word) for word in given]
    except (ValueError, TypeError) as error:
        raise ScenarioError(f"station {station}'s command is no list of words: {error}.") from None
    if not (words and shutil.which(words[0])):
        raise ScenarioError(
            f'station {station}\'s program "{"".join(words[:1])}" is not found, or is not '
            'executable. A script needs its interpreter, as in "python mine.py".'
        )
    return words
