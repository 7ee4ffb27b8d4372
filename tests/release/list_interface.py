"""Run by the release's Python and by today's: prints as JSON all that a user's program can rely on.

The arguments are further imports to list, as MODULE:NAME. In the output, "offers" are statements
that must stay true, and "needs" are what each function, class or command cannot do without.
"""

import argparse
import dataclasses
import inspect
import json
import runpy
import sys
from collections import defaultdict
from contextlib import suppress
from pkgutil import resolve_name
from typing import get_args
from unittest import mock

import typer.main

import dvsinr
import multicell

ROLES = ("bs_node", "central", "channel_server")
PACKAGES = ("dvsinr", "multicell", "signalling", *ROLES)

offers = defaultdict(set)
needs = {}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def internal(name):
    """A private table, in whichever of our modules holds it. Modules may move."""
    modules = [each for key, each in sys.modules.items() if key.partition(".")[0] in PACKAGES]
    return next(vars(module)[name] for module in modules if name in vars(module))


def list_arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    needs[name] = [
        each.name
        for each in parameters
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    for place, each in enumerate(parameters):
        if each.name.startswith("_"):
            continue
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            offers["python"].add(f"{name} takes {each.name} as argument {place}")
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            offers["python"].add(f"{name} takes the keyword {each.name}")
        if each.default is not each.empty:
            offers["python"].add(f"{name} has the default {each.name}={each.default!r}")


def list_python(name, thing):
    offers["python"].add(name)
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        list_arguments(name, thing)
    elif inspect.isclass(thing):
        for base in thing.__mro__:
            if not is_ours(base) or base.__name__ in (*dvsinr.__all__, *multicell.__all__):
                offers["python"].add(f"{name} is a {base.__name__}")
        if not issubclass(thing, Exception):
            list_arguments(name, thing)
        needs[f"a subclass of {name}"] = sorted(getattr(thing, "__abstractmethods__", ()))
        for base in filter(is_ours, thing.__mro__):
            for member in (*vars(base), *inspect.get_annotations(base)):
                if not member.startswith("_") or member == "__call__":
                    list_python(f"{name}.{member}", getattr(thing, member, None))


def list_exports():
    for package in (dvsinr, multicell):
        for name in package.__all__:
            list_python(f"{package.__name__}.{name}", thing := getattr(package, name))
            # What a public function returns is public too, though its class need not be exported.
            answer = inspect.isfunction(thing) and inspect.get_annotations(thing).get("return")
            if dataclasses.is_dataclass(answer) and answer.__name__ not in package.__all__:
                for member in {*dir(answer), *inspect.get_annotations(answer)}:
                    if not member.startswith("_"):
                        offers["python"].add(f"{package.__name__}.{name}().{member}")


def list_imports(targets):
    for target in targets:
        with suppress(ImportError, AttributeError):
            if inspect.isfunction(thing := resolve_name(target)):
                list_arguments(target, thing)
            offers["python"].add(target)


def list_commands():
    group = typer.main.get_command(resolve_name("dvsinr.cli:app"))
    commands = {"dvsinr": group} | {f"dvsinr {k}": each for k, each in group.commands.items()}
    for name, command in commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        needs[name] = [each.name for each in command.params if each.required]
        offers["commands"].add(name)
        for each in command.params:
            spellings = [f"argument {arguments.index(each)}"] if each in arguments else each.opts
            offers["commands"] |= {
                f"{name} {flag}, by default {each.default}" for flag in spellings
            }


def list_roles():
    for role in ROLES:
        stop = mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        )
        with stop as parse, suppress(SystemExit):
            runpy.run_module(role, run_name="__main__")
        name, actions = f"python -m {role}", parse.call_args.args[0]._actions
        needs[name] = [action.dest for action in actions if action.required]
        for action in actions:
            for flag in action.option_strings or [action.dest]:
                offers["commands"].add(f"{name} {flag}, by default {action.default}")


def list_keys(key, schema, tables):
    """Each key of a JSON schema, with the types and the names that it takes."""
    if "$ref" in schema:
        list_keys(key, tables[schema["$ref"].rpartition("/")[2]], tables)
    for branch in schema.get("anyOf", ()):
        list_keys(key, branch, tables)
    if "type" in schema:
        for value in schema.get("enum", [f"any {schema['type']}"]):
            offers["scenario"].add(f"{key} takes {value}")
    if "items" in schema:
        list_keys(f"{key}[]", schema["items"], tables)
    if "properties" in schema:
        needs[key] = schema.get("required", [])
        for name, entry in schema["properties"].items():
            list_keys(f"{key}.{name}", entry, tables)


def list_scenario():
    schema = internal("Scenario").model_json_schema()
    list_keys("scenario", schema, schema["$defs"])
    for model, keys in resolve_name("channel_server.scenario.channel:KEYS").items():
        offers["scenario"] |= {f"the model {model} takes channel.{key}" for key in keys}
    offers["scenario"].add(f"strategies are installed under {internal('ENTRY_POINT_GROUP')}")
    for name, target in internal("BUILT_IN").items():
        offers["scenario"].add(f"scenario.strategy takes {name}")
        kind = resolve_name(target)
        options = list(inspect.signature(kind).parameters.values())
        options = options[issubclass(kind, multicell.Strategy) :]
        needs[f"options.{name}"] = [each.name for each in options if each.default is each.empty]
        for each in options:
            for value in get_args(each.annotation) or ["a value"]:
                offers["scenario"].add(f"options.{name}.{each.name} takes {value}")


def list_fields(name, record):
    """A message is a dataclass in release 1.0.0, and a msgspec struct in later ones."""
    fields = "dataclasses:fields" if dataclasses.is_dataclass(record) else "msgspec.structs:fields"
    for place, field in enumerate(resolve_name(fields)(record)):
        offers["messages"].add(f"field {place} of {name} is {field.name}")
        for inner in records_in(field.type):
            list_fields(f"{name}.{field.name}", inner)


def records_in(annotation):
    if dataclasses.is_dataclass(annotation) or hasattr(annotation, "__struct_fields__"):
        return [annotation]
    return [record for each in get_args(annotation) for record in records_in(each)]


def list_messages():
    for code, kind in internal("MESSAGE_TYPES").items():
        offers["messages"].add(f"message {code} is {kind.__name__}")
        list_fields(f"message {code}", kind)


if __name__ == "__main__":
    list_exports()
    list_imports(sys.argv[1:])
    list_commands()
    list_roles()
    list_scenario()
    list_messages()
    print(json.dumps({"offers": offers, "needs": needs}, default=sorted))
