"""Keys such as network.power_dbm, and their places in a scenario's nested tables."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from channel_server.errors import ScenarioError
from channel_server.scenario.schema import CLUSTER_RULES
from channel_server.scenario.toml_text import MAX_KEY_PARTS, TOO_MANY_PARTS

_KEY_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."']+?))\s*(?:\.|$)""")
_INDEXED = re.compile(r"(\w+)\[(\d+)\]")
# Ways of saying the same thing, of which a scenario takes one.
_ALTERNATIVES = [
    *(("clusters", rules) for rules in CLUSTER_RULES.values()),
    ("network", ("noise_dbm", "noise_figure_db")),
    ("channel", ("axes", "layout")),
]


def key_parts(dotted: str) -> list[str]:
    """The tables of a dotted key, and its name. A part in quotes may hold dots."""
    parts = ["".join(match) for match in _KEY_PART.findall(dotted)]
    if not parts:
        raise ScenarioError(f'"{dotted}" is not a key.')
    if len(parts) > MAX_KEY_PARTS:
        raise ScenarioError(f"{dotted[:40]}…: {TOO_MANY_PARTS}")
    return parts


def replaced_names(parts: Sequence[str]) -> tuple[str, ...]:
    """The names in a key's table that it replaces: its own, and other ways to say the same."""
    groups = (names for table, names in _ALTERNATIVES if list(parts[:-1]) == [table])
    return next((names for names in groups if parts[-1] in names), (parts[-1],))


def assign(keys: dict[str, Any], parts: Sequence[str], value: Any, beside: Collection[str]) -> None:
    """Set a key, in place of its alternatives.

    Args:
        beside: the dotted keys that are set with it. These stay, so that a conflict is refused.
    """
    table = keys
    for part in parts[:-1]:
        table = _entry(table, part) if _INDEXED.fullmatch(part) else table.setdefault(part, {})
        if isinstance(table, list):
            raise ScenarioError(
                f"cannot set {'.'.join(parts)}: name one of the list, as {part}[0]."
            )
        if not isinstance(table, dict):
            raise ScenarioError(f"cannot set {'.'.join(parts)}: {part} is not a table.")
    for name in replaced_names(parts) if value is not False else ():
        if name != parts[-1] and ".".join([*parts[:-1], name]) not in beside:
            table.pop(name, None)
    table[parts[-1]] = value


def _entry(table: dict[str, Any], part: str) -> Any:
    """Of a list of tables, such as links[2]."""
    name, _, index = part[:-1].partition("[")
    entries = table.get(name)
    if not (isinstance(entries, list) and int(index) < len(entries)):
        raise ScenarioError(f"the scenario has no {part}. The entries of a list count from 0.")
    return entries[int(index)]
