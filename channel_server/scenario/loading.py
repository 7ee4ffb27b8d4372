"""From a file or a dictionary, and the user's settings on top, to a checked `Scenario`."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from channel_server.errors import ScenarioError
from channel_server.scenario.error_messages import explain
from channel_server.scenario.schema import Scenario
from channel_server.scenario.toml_text import parse_value, read_toml

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | None

_KEY_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."']+?))\s*(?:\.|$)""")
# A setting replaces the file's other ways of saying the same thing.
ALTERNATIVE_KEYS = [
    ("coordinate_db", "coordinate_above_db", "coordinate"),
    ("serve_db", "serve_above_db", "serve"),
    ("axes", "layout"),
]


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs from the command line."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise ScenarioError(f'--set takes KEY=VALUE, such as slots=50, not "{assignment}".')
        with errors_in(f"--set {key.strip()}"):
            settings[key.strip()] = parse_value(value)
    return settings


def scenario_keys(
    source: ScenarioSource, settings: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The unchecked keys, with `settings` applied and the channel file's path made absolute.

    A path in a file is relative to that file. Any other is relative to the working directory.
    """
    if source is None or isinstance(source, Mapping):
        keys = _plain(source or {})
    else:
        keys = read_toml(Path(source))
        _anchor_path(keys, Path(source).parent)
    settings = settings or {}
    for key, value in settings.items():
        _assign(keys, key, _plain(value), settings)
    _anchor_path(keys, Path())
    return keys


def check_scenario(keys: Mapping[str, Any]) -> Scenario:
    try:
        return Scenario.model_validate(keys)
    except ValidationError as error:
        raise ScenarioError(explain(error, Scenario)) from None


@contextmanager
def errors_in(source: ScenarioSource) -> Iterator[None]:
    """Put the scenario file's name before the message of a ScenarioError."""
    try:
        yield
    except ScenarioError as error:
        if source is None or isinstance(source, Mapping):
            raise
        raise ScenarioError(f"{os.fspath(source)}: {error}") from None


def key_parts(dotted: str) -> list[str]:
    """The tables of a dotted key, and its name. A part in quotes may hold dots."""
    parts = ["".join(match) for match in _KEY_PART.findall(dotted)]
    if not parts:
        raise ScenarioError(f'"{dotted}" is not a key.')
    return parts


def _assign(keys: dict[str, Any], dotted: str, value: Any, settings: Mapping[str, Any]) -> None:
    parts, table = key_parts(dotted), keys
    for part in parts[:-1]:
        table = table.setdefault(part, {})
        if not isinstance(table, dict):
            raise ScenarioError(f"cannot set {dotted}: {part} is not a table.")
    if parts[0] in ("clusters", "channel"):
        for alternative in next((group for group in ALTERNATIVE_KEYS if parts[-1] in group), ()):
            if f"{parts[0]}.{alternative}" not in settings:
                table.pop(alternative, None)
    table[parts[-1]] = value


def _anchor_path(keys: dict[str, Any], folder: Path) -> None:
    channel = keys.get("channel")
    if isinstance(channel, dict) and isinstance(path := channel.get("path"), str):
        if "\0" in path:
            raise ScenarioError("channel.path holds a null character.")
        place = folder / os.path.expanduser(path)  # noqa: PTH111 - leaves an unknown ~user alone
        if "\\" in path and not os.path.lexists(place):
            place = folder / path.replace("\\", "/")
        channel["path"] = os.path.realpath(place)


def _plain(value: Any) -> Any:
    """A deep copy in TOML's types, so that tuples, paths and NumPy's values are welcome too."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
