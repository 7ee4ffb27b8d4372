"""Varied values as text: read from the command line, and written back for commands and tables."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from channel_server import ScenarioError
from channel_server.scenario import errors_in, parse_value

_TOKEN = re.compile(r"""(?<![^\s,=\[{])(?:"(?:[^"\\]|\\.)*"|'[^']*')|.""", re.DOTALL)
_BARE_WORD = re.compile(r"[\w./:-]+")


def parse_variations(assignments: Iterable[str], flag: str = "--vary") -> dict[str, list[Any]]:
    """KEY=V1,V2,... pairs from the command line."""
    vary: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, equals, values = (part.strip() for part in assignment.partition("="))
        if not (equals and key):
            raise ScenarioError(
                f"{flag} takes KEY=V1,V2,..., such as clusters.coordinate_db=6,30, "
                f'not "{assignment}".'
            )
        if key in vary:
            raise ScenarioError(f"{flag} names {key} twice. List all its values in one.")
        with errors_in(f"{flag} {key[:80]}"):
            vary[key] = parse_values(values)
    return vary


def parse_values(text: str) -> list[Any]:
    """TOML values between commas. A comma within brackets, braces or quotes is a value's own."""
    pieces, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    if depth:
        raise ScenarioError(f"the brackets in {text} do not match.")
    if not all(piece.strip() for piece in pieces):
        raise ScenarioError(f'a value is missing in "{text}". Separate them by single commas.')
    return [parse_value(piece) for piece in pieces]


def argument_text(value: Any) -> str:
    """What `--set` and `--vary` read back as the same value."""
    bare = isinstance(value, str) and _BARE_WORD.fullmatch(value) and parse_value(value) == value
    return value if bare else _toml(value)


def value_text(value: Any) -> str:
    """A value on one line, for a cell or a label."""
    return value if isinstance(value, str) and value.isprintable() else _toml(value)


def settings_text(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value_text(value)}" for key, value in settings.items())


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(item)}"
            for key, item in value.items()
        )
        return f"{{{', '.join(pairs)}}}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
