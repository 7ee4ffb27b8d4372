"""Turns pydantic's findings into one sentence about one key."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> str:
    """The first fault. Of a union's branches, the one that came closest speaks."""
    found = [(_key(fault["loc"], model), fault) for fault in error.errors()]
    key = found[0][0]
    branches = [(k, fault) for k, fault in found if k.partition("[")[0] == key.partition("[")[0]]
    key, fault = max(
        branches, key=lambda branch: (len(branch[0]), "_type" not in branch[1]["type"])
    )
    if fault["type"] == "extra_forbidden":
        plain, known = re.sub(r"\[\d+\]", "", key), list(_known_keys(model))
        return f"unknown key {prefix}{key}.{_key_suggestion(plain, known, prefix)}"
    if fault["type"] == "missing":
        return f"{prefix}{key} is missing."
    if fault["type"] == "value_error":
        reason = fault["msg"].removeprefix("Value error, ")
        return reason if reason.endswith(".") else f"{prefix}{key} {reason}."
    rule = re.sub(r"^\w+ should", "must", fault["msg"]).replace("'", '"').replace("a valid ", "a ")
    rule = re.sub(r" after validation, not \d+", "", rule)
    rule = re.sub("a dictionary.*", "a table", rule).replace("a integer", "a whole number")
    value, hint = fault["input"], ""
    if fault["type"] == "literal_error" and isinstance(value, str):
        hint = suggestion(value, re.findall(r'"([^"]+)"', rule))
    return f"{prefix}{key} {rule}, not {_shown(value)}.{hint}"


def suggestion(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word.lower(), list(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""


def _shown(value: Any) -> str:
    if isinstance(value, int) and abs(value) >= 10**30:
        return f"{Decimal(value):.0e}"
    return json.dumps(value, default=str, ensure_ascii=False)[:80]


def _key_suggestion(key: str, known: list[str], prefix: str) -> str:
    """The same name in another table comes first, and then a like name in this one."""
    table, _, name = key.lower().rpartition(".")
    here = {each.rpartition(".")[2]: each for each in known if each.rpartition(".")[0] == table}
    anywhere = {each.rpartition(".")[2]: each for each in known} | here
    if plural := here.get(f"{name}s"):
        return f" Did you mean {prefix}{plural}?"
    if name in anywhere:
        return f" Did you mean {prefix}{anywhere[name]}?"
    for names in (here, anywhere):
        if close := get_close_matches(name, list(names), n=1):
            return f" Did you mean {prefix}{names[close[0]]}?"
    return f" The keys here are: {', '.join(here)}." if here else " This table takes no keys."


def _key(location: tuple[int | str, ...], model: type[BaseModel]) -> str:
    """The dotted key, without the labels that pydantic adds for a union's branches."""
    key, free = "", False
    table: type[BaseModel] | None = model
    for part in location:
        if isinstance(part, int):
            key += f"[{part}]"
        elif table is not None or free:
            key += f".{part}"
            field = table.model_fields.get(part) if table else None
            table, free = field and table_in(field.annotation), part in ("options", "overrides")
    return key.removeprefix(".")


def table_in(annotation: Any) -> type[BaseModel] | None:
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None


def _known_keys(model: type[BaseModel]) -> Iterator[str]:
    """A table of several kinds has the keys of them all."""
    for kind in model.__subclasses__():
        yield from _known_keys(kind)
    for name, field in model.model_fields.items():
        yield name
        if table := table_in(field.annotation):
            yield from (f"{name}.{key}" for key in _known_keys(table))
