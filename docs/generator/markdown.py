"""Docstrings and values as Markdown."""

import inspect
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import tomli_w
from docstring_parser import Docstring, google

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "docs" / "reference"
PAGE_PATH = re.compile(r"docs/[\w/-]+\.md")


class UndescribedError(Exception):
    """Something that a user can set or call has no description in the code."""


def docstring(thing: object) -> Docstring:
    """Its own, and never that of a base class."""
    return google.parse(inspect.cleandoc(thing.__doc__ or ""))


def prose(text: str | None) -> str:
    """The path of a page, such as docs/findings.md, becomes a link with that page's title."""

    def link(path: re.Match[str]) -> str:
        page = ROOT / path[0]
        title = re.findall(r"^# (.*)", page.read_text("utf-8"), re.MULTILINE)[0]
        return f"[{title}]({Path(os.path.relpath(page, REFERENCE)).as_posix()})"

    return PAGE_PATH.sub(link, (text or "").strip())


def meaning(name: str, text: str | None) -> str:
    """On one line, and as a sentence unless it starts with a symbol or a name."""
    if not text:
        raise UndescribedError(f"{name} has no description. Give it one in the code.")
    line = " ".join(text.split())
    line = re.sub(r"^(a|[a-z-]{2,})(?=[ ,;])", lambda word: word[0].capitalize(), line)
    return prose(line if line.endswith(".") else f"{line}.")


def toml(value: Any) -> str:
    text = " ".join(tomli_w.dumps({"value": value}).removeprefix("value =").split())
    return f"`{text.replace('[ ', '[').replace(', ]', ']')}`"


def either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def listing(entries: Iterable[tuple[str, str]]) -> str:
    """A list, which a phone shows better than a table."""
    return "\n".join(f"- {term}: {text}" for term, text in entries)


def entries(described: Docstring, section: str) -> Iterator[tuple[str, str | None]]:
    """The names and the texts under "Args" (as "param") or "Attributes" (as "attribute")."""
    return ((p.arg_name, p.description) for p in described.params if p.args[0] == section)
