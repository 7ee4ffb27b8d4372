"""The public Python names, from their signatures and docstrings."""

import inspect
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any

import dvsinr
import multicell
from docs.generator.markdown import docstring, entries, listing, meaning, prose
from dvsinr.learning.parallel_env import Environment
from multicell.centralised.optimum.targets import TargetSolution
from multicell.centralised.optimum.utility import Optimum
from multicell.strategy import StationStrategy

INTRODUCTION = """\
`dvsinr` runs the emulator. `multicell` has the strategies' interfaces, and mathematics on NumPy
arrays that works without the emulator. Import only from these two, and not from their modules:
later releases keep what this page shows. The symbols are in docs/models/network.md.

The examples run as tests, after these lines:"""
IMPORTS = "import numpy as np\n\nimport dvsinr\nimport multicell as mc\n"
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (dvsinr, multicell)
    for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name))
    if name != "__version__"
}
RETURNED = Environment, Optimum, TargetSolution
# The emulator calls these. Users do not, so they are not promised.
INTERNAL = {
    "Agent.begin",
    "Cell.set_bits",
    "Clusters.home",
    "Deployment.all_channels",
    "Deployment.uncoordinated",
    "Deployment.with_layers",
}


def blocks() -> Iterator[str]:
    yield from ("# Python", prose(INTRODUCTION), f"```python\n{IMPORTS}```")
    for package in ("dvsinr", "multicell"):
        yield f"## {package}"
        for name, thing in PUBLIC.items():
            if name.startswith(package):
                yield from _section(name, thing)
    yield from ("## Returned objects", "You do not import or construct these.")
    for kind in RETURNED:
        yield from _section(kind.__name__, kind)


def _section(name: str, thing: Any) -> Iterator[str]:
    described = docstring(thing)
    yield f"### `{name}`"
    if name in PUBLIC and (inspect.isfunction(thing) or is_dataclass(thing)):
        call = textwrap.fill(name + _parameters(thing), 72, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from (prose(described.description), listing(_details(name, thing)))
    if inspect.isclass(thing):
        yield listing(_members(thing))
    for example in described.examples:
        yield f"```pycon\n{example.description}\n```"


def _details(name: str, function: Any) -> Iterator[tuple[str, str]]:
    described = docstring(function)
    for argument, text in entries(described, "param"):
        yield f"`{argument}`", meaning(f"{name}({argument})", text)
    if described.returns:
        yield "Returns", meaning(name, described.returns.description)
    for error in described.raises:
        yield f"Raises `{error.type_name}`", meaning(name, error.description)


def _members(kind: type) -> Iterator[tuple[str, str]]:
    """The attributes that its docstring lists, and the methods that have a docstring."""
    for name, text in entries(docstring(kind), "attribute"):
        yield f"**`{kind.__name__}.{name}`**", meaning(name, text)
    bases = [base for base in kind.__mro__[1:] if base.__module__.startswith("dvsinr.")]
    bases += [base for base in kind.__bases__ if base is StationStrategy]
    for owner in (kind, *bases):
        for name, member in vars(owner).items():
            title = f"{kind.__name__}.{name}"
            shown = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if shown and member.__doc__ and not name.startswith("_") and title not in INTERNAL:
                yield _member(title, getattr(kind, name))


def _member(title: str, member: Any) -> tuple[str, str]:
    text = meaning(title, docstring(member).description)
    if getattr(member, "__isabstractmethod__", False):
        text = f"A subclass must define it. {text}"
    details = textwrap.indent(listing(_details(title, member)), "  ")
    call = _parameters(member) if callable(member) else ""
    return f"**`{title}{call}`**", f"{text}\n{details}".strip()


def _parameters(function: Any) -> str:
    """Without annotations, which name types that are not public."""
    shown = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(shown)).replace("<factory>", "...").replace("'", '"')
