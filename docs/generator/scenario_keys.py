"""Every key of a scenario, from the schema and the docstring below each field."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import get_origin

from pydantic import BaseModel

from channel_server.scenario.channel import KINDS
from channel_server.scenario.error_messages import table_in
from channel_server.scenario.schema import Scenario
from channel_server.scenario.table import Table
from docs.generator.markdown import docstring, either, meaning, prose, toml
from docs.generator.ranges import allowed

INTRODUCTION = """\
A scenario is a TOML file, or the same keys as a dictionary. Every key has a default, so an empty
file runs. Indices start at 0. An unknown key is refused, and so is one that has no effect. See
also docs/reference/limits.md."""
CHANNEL = """\
`channel.model` is {models}, and each has its own keys."""


def blocks() -> Iterator[str]:
    yield from ("# Scenario keys", prose(INTRODUCTION), "## Top level")
    yield from _tables(Scenario, "")
    yield from ("## `[channel]`", CHANNEL.format(models=either(map(toml, KINDS))))
    yield from _channels()


def _tables(table: type[BaseModel], prefix: str) -> Iterator[str]:
    """Its own keys, and then each table within it."""
    inner = {name: table_in(field.annotation) for name, field in table.model_fields.items()}
    yield from keys(table, prefix, [name for name, own in inner.items() if not own])
    for name, own in inner.items():
        if own and name != "channel":
            repeated = get_origin(table.model_fields[name].annotation) is list
            yield f"## `[[{prefix}{name}]]`" if repeated else f"## `[{prefix}{name}]`"
            yield prose(docstring(own).description)
            yield from _tables(own, f"{prefix}{name}.")


def _channels() -> Iterator[str]:
    """Keys that several models inherit are listed once, before the first of them."""
    tables = dict.fromkeys(base for kind in KINDS.values() for base in reversed(kind.__mro__))
    for table in tables:
        models = [name for name, kind in KINDS.items() if issubclass(kind, table)]
        if len(models) < len(KINDS) and issubclass(table, Table):
            yield f"## `[channel]` of {' and '.join(models)}"
            yield prose(docstring(table).description)
            yield from keys(table, "channel.", [k for k in table.__annotations__ if k != "model"])


def keys(table: type[BaseModel], prefix: str, names: list[str]) -> Iterator[str]:
    schemas, described = table.model_json_schema()["properties"], _descriptions(table)
    for name in names:
        field, values = table.model_fields[name], allowed(schemas[name])
        shown = not field.is_required() and field.default_factory is None
        default = f" Default: {toml(field.default)}." if shown and field.default is not None else ""
        yield f"### `{prefix}{name}`"
        yield meaning(prefix + name, described.get(name))
        yield f"Takes {values}.{default}"


def _descriptions(table: type[BaseModel]) -> dict[str, str]:
    """Pydantic could read them too, but would do so at the start of every run."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(table))).body
    return {
        ast.unparse(field.target): ast.literal_eval(below.value)
        for field, below in pairwise(ast.iter_child_nodes(definition))
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }
