"""The built-in strategies and their options, from each class and its constructor."""

import inspect
from collections.abc import Iterator

from pydantic import TypeAdapter

from docs.generator.markdown import docstring, entries, listing, meaning, prose, toml
from docs.generator.ranges import allowed
from multicell.strategies.catalogue import BUILT_IN, StrategyClass, find_strategy

INTRODUCTION = """\
The scenario key `strategy` takes one of these names, and `[options.NAME]` takes its options. For
your own, see docs/how-to/write-a-strategy.md. The symbols are in docs/models/network.md.

None of them depends on the weights' scale, on the unit of power, or on the terminals' numbers,
except in ties."""


def blocks() -> Iterator[str]:
    yield from ("# Strategies", prose(INTRODUCTION))
    for name in BUILT_IN:
        kind = find_strategy(name)
        yield from (f"## `{name}`", prose(docstring(kind).description))
        owner = next(base for base in kind.__mro__ if "__init__" in vars(base))
        if owner is kind:
            yield listing(_options(name, kind))
        else:
            (parent,) = (each for each in BUILT_IN if find_strategy(each) is owner)
            yield f"It has the options of [`{parent}`](#{parent})."


def _options(strategy: str, kind: StrategyClass) -> Iterator[tuple[str, str]]:
    described = dict(entries(docstring(kind), "param"))
    for name, option in inspect.signature(kind).parameters.items():
        if name != "cell":
            values = allowed(TypeAdapter(option.annotation).json_schema())
            text = meaning(f"options.{strategy}.{name}", described.get(name))
            yield f"**`{name}`** ({values}; default {toml(option.default)})", text
