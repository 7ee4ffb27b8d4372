"""The [overrides.NAME] tables: keys that hold only when that strategy runs."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from channel_server.errors import ScenarioError
from channel_server.scenario.dotted_keys import assign, key_parts, replaced_names
from channel_server.scenario.schema import Scenario, strategy_name


def override_tables(keys: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By the name as it was written. What is no table is left for the schema to refuse."""
    tables = keys.get("overrides")
    named = tables.items() if isinstance(tables, dict) else ()
    return {name: table for name, table in named if isinstance(table, dict)}


def nest_dotted_keys(keys: Mapping[str, Any]) -> None:
    """From Python an override may be written as a setting is: {"clusters.coordinate_db": 6}."""
    for table in override_tables(keys).values():
        dotted = [key for key in table if isinstance(key, str) and "." in key]
        for key in dotted:
            assign(table, key_parts(key), table.pop(key), dotted)


def drop_overrides_of(keys: Mapping[str, Any], parts: Sequence[str]) -> None:
    """Take one key out of every strategy's table, so that a setting of it holds for all."""
    for table in override_tables(keys).values():
        _drop(table, parts, replaced_names(parts))


def with_overrides(keys: Mapping[str, Any], strategy: Any = None) -> dict[str, Any]:
    """The keys as one strategy gets them; by default, the strategy that they name."""
    strategy = strategy or keys.get("strategy", Scenario.model_fields["strategy"].default)
    merged = deepcopy(dict(keys))
    for name, table in override_tables(keys).items():
        for key in table.keys() & {"strategy", "overrides"}:
            raise ScenarioError(f"overrides.{name} cannot set {key}. Remove that key.")
        if strategy_name(name) == strategy_name(strategy):
            leaves = dict(_leaves(table))
            beside = [".".join(parts) for parts in leaves]
            for parts, value in leaves.items():
                assign(merged, parts, value, beside)
    return merged


def _leaves(
    table: dict[str, Any], place: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*place, str(key)))
        else:
            yield (*place, str(key)), value


def _drop(table: dict[str, Any], parts: Sequence[str], names: Sequence[str]) -> None:
    for key in list(table):
        if len(parts) == 1:
            if strategy_name(key) in map(strategy_name, names):
                del table[key]
        elif strategy_name(key) == strategy_name(parts[0]) and isinstance(table[key], dict):
            _drop(table[key], parts[1:], names)
            if not table[key]:
                del table[key]
