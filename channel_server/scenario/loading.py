"""From a file or a dictionary, and the user's settings on top, to a checked `Scenario`."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from channel_server.errors import ScenarioError
from channel_server.scenario.dotted_keys import assign, key_parts
from channel_server.scenario.error_messages import explain
from channel_server.scenario.idle_keys import idle_keys
from channel_server.scenario.overrides import (
    drop_overrides_of,
    nest_dotted_keys,
    override_tables,
    with_overrides,
)
from channel_server.scenario.schema import Scenario, strategy_name
from channel_server.scenario.toml_text import parse_value, read_toml

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | None


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE pairs from the command line."""
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise ScenarioError(f'--set takes KEY=VALUE, such as slots=50, not "{assignment}".')
        with errors_in(f"--set {key.strip()[:80]}"):
            settings[key.strip()] = parse_value(value)
    return settings


def scenario_keys(
    source: ScenarioSource, settings: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The unchecked keys, with `settings` applied and the channel file's path made absolute.

    A setting wins over the scenario's overrides. A path in a file is relative to that file, and
    any other to the working directory.
    """
    if source is None or isinstance(source, Mapping):
        keys, folder = _plain(source or {}), Path()
    else:
        keys, folder = read_toml(Path(source)), Path(source).parent
    nest_dotted_keys(keys)
    _anchor_paths(keys, folder)
    settings = settings or {}
    for key in settings:
        drop_overrides_of(keys, key_parts(key))
    for key, value in settings.items():
        _set(keys, key_parts(key), _plain(value), settings)
    nest_dotted_keys(keys)
    _anchor_paths(keys, Path())
    return keys


def check_scenario(keys: Mapping[str, Any]) -> Scenario:
    """With the overrides of its own strategy applied, and the defaults of its channel model."""
    try:
        scenario = Scenario.model_validate(with_overrides(keys))
    except ValidationError as error:
        fault = explain(error, Scenario)
        shared = not override_tables(keys) or fault == _fault(keys)
        name = strategy_name(keys.get("strategy", Scenario.model_fields["strategy"].default))
        raise ScenarioError(fault if shared else f"with [overrides.{name}]: {fault}") from None
    for name in scenario.overrides:
        if name != scenario.strategy:
            _check_other_overrides(keys, name)
    return scenario.model_copy(update={"network": scenario.channel.with_defaults(scenario.network)})


def refuse_idle_keys(keys: Mapping[str, Any]) -> None:
    """A key is not idle if some strategy's overrides give it an effect."""
    idle = idle_keys(check_scenario(keys))
    for name in override_tables(keys) if idle else ():
        with suppress(ScenarioError):
            theirs = idle_keys(check_scenario({**keys, "strategy": name}))
            idle = {key: refusal for key, refusal in idle.items() if key in theirs}
    for refusal in idle.values():
        raise ScenarioError(refusal)


@contextmanager
def errors_in(source: ScenarioSource) -> Iterator[None]:
    """Put the scenario file's name before the message of a ScenarioError."""
    try:
        yield
    except ScenarioError as error:
        if source is None or isinstance(source, Mapping):
            raise
        raise ScenarioError(f"{os.fspath(source)}: {error}") from None


def _set(keys: dict[str, Any], parts: list[str], value: Any, settings: Mapping[str, Any]) -> None:
    if parts[0] != "overrides" or len(parts) < 3:
        assign(keys, parts, value, settings)
        return
    spellings = [n for n in override_tables(keys) if strategy_name(n) == strategy_name(parts[1])]
    if not spellings:
        assign(keys, parts[:2], {}, ())
    beside = [".".join(key_parts(key)[2:]) for key in settings if key.startswith("overrides")]
    for name in spellings or parts[1:2]:
        assign(keys["overrides"][name], parts[2:], value, beside)


def _check_other_overrides(keys: Mapping[str, Any], name: str) -> None:
    """Keys and types alone. A conflict with the shared keys matters once that strategy runs."""
    try:
        Scenario.model_validate(with_overrides(keys, name))
    except ValidationError as error:
        if error.errors()[0]["type"] != "value_error":
            raise ScenarioError(f"with [overrides.{name}]: {explain(error, Scenario)}") from None


def _fault(keys: Mapping[str, Any]) -> str | None:
    try:
        Scenario.model_validate(keys)
    except ValidationError as error:
        return explain(error, Scenario)
    return None


def _anchor_paths(keys: dict[str, Any], folder: Path) -> None:
    for table in (keys, *override_tables(keys).values()):
        _anchor_path(table, folder)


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
