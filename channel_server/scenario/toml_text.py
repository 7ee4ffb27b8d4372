"""From a scenario file, as people save it, to its keys and values."""

import re
import tomllib
from pathlib import Path
from typing import Any

from channel_server.errors import ScenarioError
from channel_server.scenario.decoding import decoded

MAX_FILE_BYTES = 2**24
# The parser's time grows with the square of a key's length.
MAX_KEY_PARTS = 32
TOO_MANY_PARTS = f"a dotted key may have at most {MAX_KEY_PARTS} parts."

_PART = r"""(?:[\w-]++|"(?:[^"\\]|\\.)*+"|'[^']*+')"""
_LONG_KEY = re.compile(rf"#.*|((?:{_PART}[ \t]*+\.[ \t]*+){{{MAX_KEY_PARTS}}})|{_PART}")

DECIMAL_COMMA = re.compile(r"=\s*([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)\s*([#,}].*)?$")
BACKSLASHED = re.compile(r'=\s*"([^"]*(?<!\\)\\(?!\\|u[0-9a-fA-F]{4})[^"]*)"')
# Outside a comment, a path with an escape other than \\, \" and \u.
ESCAPED_PATH = re.compile(
    r"""(?:[^#]*[\s.{,])?["']?path["']?\s*(=\s*"(?:[^"\\]|\\[\\"]|\\u[0-9a-fA-F]{4})*+\\.*)"""
)


def read_toml(path: Path) -> dict[str, Any]:
    """Errors do not name the file: the caller does."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"cannot read the scenario: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise ScenarioError(f"a scenario may have at most {MAX_FILE_BYTES // 2**20} MiB.")
    if (text := decoded(data)) is None:
        raise ScenarioError(
            "this is not a text file. A scenario is TOML in UTF-8, and names its channel file in "
            "channel.path."
        )
    text = re.sub(r"\r\n?", "\n", text)
    lines = text.split("\n")
    # "data\new.npy" is valid TOML, with a line break in it, so paths are checked before parsing.
    for number, line in enumerate(lines, 1):
        if _has_long_key(line):
            raise ScenarioError(f"line {number}: {line.strip()[:40]}…: {TOO_MANY_PARTS}")
        if (escaped := ESCAPED_PATH.match(line)) and (cure := _cure(escaped[1])):
            raise ScenarioError(f"line {number}: {line.strip()}\n{cure}")
    try:
        # With a final line end, a fault in the last line is reported with its number.
        return tomllib.loads(text + "\n")
    except RecursionError:
        raise ScenarioError("the file is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"\s*\(at line (\d+), column \d+\)", str(error))
        if not place:
            raise ScenarioError(f"this is not valid TOML: {error}.") from None
        line = lines[int(place[1]) - 1]
        cure = _cure(line) or f"This is not valid TOML: {str(error)[: place.start()]}."
        raise ScenarioError(f"line {place[1]}: {line.strip()[:200]}\n{cure}") from None


def parse_value(text: str) -> Any:
    """A TOML value from the command line. A bare word is a string, also within a list."""
    text = text.strip()
    # To TOML, the range 10:50:10 is a time of day.
    if re.fullmatch(r"\d+(:\d+)+", text):
        return text
    if any(map(_has_long_key, text.splitlines())):
        raise ScenarioError(TOO_MANY_PARTS)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"[-+]?\d+,\d+", text):
            raise ScenarioError(
                f"{text} has a decimal comma: write {text.replace(',', '.')}, "
                f"or [{text}] for a list."
            ) from None
        if re.fullmatch(r"\[[^\[\]]*\]", text):
            return [parse_value(item) for item in text[1:-1].split(",")]
        return float(text) if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text) else text


def _has_long_key(line: str) -> bool:
    return line.count(".") >= MAX_KEY_PARTS and any(_LONG_KEY.findall(line))


def _cure(line: str) -> str | None:
    if comma := DECIMAL_COMMA.search(line):
        return f"TOML has no decimal comma: write {comma[1]}.{comma[2]}"
    if path := BACKSLASHED.search(line):
        forward = re.sub(r"\\+", "/", path[1])
        return (
            "In double quotes a backslash starts an escape. "
            f"Use forward slashes, \"{forward}\", or single quotes, '{path[1]}'."
        )
    if "\N{NO-BREAK SPACE}" in line:
        return "This line holds a no-break space, as copied text may. Type an ordinary one."
    if re.search("[“”‘’„]", line):
        return 'TOML needs straight quotes: replace the curly ones by ".'
    if word := re.search(r"=\s*(true|false|inf)\s*(#.*)?$", line, re.IGNORECASE):
        return None if word[1].islower() else f"Write {word[1].lower()}, in small letters."
    if word := re.search(r"=\s*([A-Za-z][\w./:-]*)\s*(#.*)?$", line):
        return f'Text needs quotes: write "{word[1]}".'
    return None
