"""The commands and their flags, from the parsers that read them."""

from argparse import SUPPRESS, ArgumentParser
from collections.abc import Iterator
from typing import Any

import typer

from bs_node import program as bs_node
from central import program as central
from channel_server import program as channel_server
from docs.generator.markdown import listing, meaning, prose
from dvsinr.cli import app

ROLES = "These are the three roles of a run. See docs/how-to/several-hosts.md."


def blocks() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    yield from ("# Commands", prose(group.help))
    for name, command in group.commands.items():
        yield from (f"## `dvsinr {name}`", prose(command.help))
        yield listing(_entry(name, parameter) for parameter in command.params)
    yield from ("## Roles started by hand", prose(ROLES))
    for program in (channel_server, central, bs_node):
        parser = program.command_line()
        yield from (f"### `{parser.prog}`", prose(parser.description), listing(_flags(parser)))


def _entry(command: str, parameter: Any) -> tuple[str, str]:
    names = parameter.opts + parameter.secondary_opts
    flags = " / ".join(name for name in names if name.startswith("-"))
    text = meaning(f"dvsinr {command} {names[0]}", parameter.help)
    if parameter.required:
        text += " Required."
    elif parameter.secondary_opts:
        text += f" Default: `{names[not parameter.default]}`."
    elif parameter.default is not None and parameter.default is not False:
        text += f" Default: `{parameter.default}`."
    return _term(flags, parameter.metavar), text


def _flags(parser: ArgumentParser) -> Iterator[tuple[str, str]]:
    for action in parser._actions:
        if action.help != SUPPRESS and action.dest != "help":
            text = meaning(f"{parser.prog} {action.dest}", (action.help or "") % vars(action))
            flags = " / ".join(action.option_strings) or f"[{action.dest.upper()}]"
            yield _term(flags, action.metavar), text


def _term(flags: str, value: object) -> str:
    return "**`" + f"{flags} {value or ''}".strip() + "`**"
