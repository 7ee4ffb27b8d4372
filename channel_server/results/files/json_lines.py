"""Files with a line of JSON for each row."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from msgspec import DecodeError, json

from channel_server.errors import ScenarioError


def as_lines(fields: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    return b"".join(json.encode(dict(zip(fields, row, strict=True))) + b"\n" for row in rows)


def read_lines(path: Path, fields: Sequence[str], noun: str) -> Iterator[dict[str, Any]]:
    """In the file's order; none if there is no file. A killed run may have left half a line."""
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                row = json.decode(line, type=dict[str, Any])
                yield {name: row[name] for name in fields}
            except (DecodeError, KeyError):
                if line.strip() and line.endswith(b"\n"):
                    raise ScenarioError(
                        f"cannot read {path}: line {number} is no {noun}."
                    ) from None
