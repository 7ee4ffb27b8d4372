"""Find the variable that a name, a list of names or a pattern such as "snap_*/h" stands for."""

import math
import re
from dataclasses import replace
from difflib import get_close_matches

from channel_server.channels.files.formats.nested import gathered
from channel_server.channels.files.formats.stored import (
    Cells,
    Contents,
    StoredArray,
    Unusable,
    Variable,
)
from channel_server.errors import ScenarioError

_LISTED = 12


def look_up(contents: Contents, names: str | list[str], key: str) -> StoredArray | Cells:
    """The variable that `names`, the value of `channel.<key>`, stands for."""
    found: Variable
    if isinstance(names, list):
        if len(set(names)) < len(names) and key != "delays":
            raise ScenarioError(f"channel.{key} lists a variable twice.")
        members = [look_up(contents, name, key) for name in names]
        variable = gathered(f"{len(names)} variables in {contents.name}", (1, len(names)), members)
        found = replace(variable, kind="list") if isinstance(variable, Cells) else variable
    else:
        found = _one(contents, names, key)
    if isinstance(found, Unusable):
        raise ScenarioError(f"{found.label} {found.reason}.")
    return found


def summary(variable: Variable) -> str:
    match variable:
        case Unusable():
            return variable.reason
        case Cells():
            return f"{variable.sizes}, the first {summary(variable.arrays[0])}"
        case StoredArray():
            return f"{'complex' if variable.is_complex else 'real'} {variable.shape}"


def listing(contents: Contents, names: list[str] | None = None) -> str:
    names = names or list(contents.variables)
    entries = [f'"{name}": {summary(contents.variables[name])}' for name in names[:_LISTED]]
    if len(names) > _LISTED:
        entries.append(f"and {len(names) - _LISTED} more")
    return f"It has {'; '.join(entries) or 'no variables'}."


def _one(contents: Contents, name: str, key: str) -> Variable:
    variables = contents.variables
    variable = variables.get(name) or variables.get(name.lstrip("/"))
    if variable is None or isinstance(variable, Unusable):
        variable = contents.follow(name) or variable or _numbered(contents, name.lstrip("/"))
    if variable is not None:
        return variable
    if "" in variables:
        raise ScenarioError(f"{contents.name} is one array with no name. Remove channel.{key}.")
    if inside := [other for other in variables if other.startswith((f"{name}.", f"{name}/"))]:
        raise ScenarioError(
            f'channel.{key} is "{name}", which holds further variables. Name one of them. '
            + listing(contents, inside)
        )
    nearest = get_close_matches(name, variables, n=1)
    raise ScenarioError(
        f'channel.{key} is "{name}", but {contents.name} has no such variable. '
        + (f'Did you mean "{nearest[0]}"?' if nearest else listing(contents))
    )


def _numbered(contents: Contents, pattern: str) -> Variable | None:
    """Each * stands for a number, and gives an axis of cells in the order of those numbers."""
    expression = re.compile(r"([0-9]{1,18})".join(map(re.escape, pattern.split("*"))))
    matches = sorted(
        (tuple(map(int, found.groups())), name)
        for name in contents.variables
        if (found := expression.fullmatch(name))
    )
    if not matches:
        return None
    label, numbers = f'"{pattern}" in {contents.name}', [each for each, _ in matches]
    shape = tuple(len(set(axis)) for axis in zip(*numbers, strict=True))
    if not len(numbers) == len(set(numbers)) == math.prod(shape):
        return Unusable(label, "does not match one variable for each combination of its numbers")
    variable = gathered(label, shape, [contents.variables[name] for _, name in matches])
    return replace(variable, kind="structs") if isinstance(variable, Cells) else variable
