"""The generated pages, and the examples of the public names."""

import doctest
import inspect
import re

import pytest

from channel_server.scenario.channel import KINDS
from channel_server.scenario.schema import Scenario
from channel_server.scenario.table import Fraction, Table
from docs import generator
from docs.generator import scenario_keys, strategies
from docs.generator.markdown import UndescribedError
from docs.generator.python_names import IMPORTS, PUBLIC
from multicell.strategies.dvsinr import Dvsinr
from tests.pages import PAGES

KEYS = PAGES["docs/reference/scenario.md"]


@pytest.mark.parametrize("name", generator.PAGES)
def test_no_generated_page_is_stale(name):
    assert PAGES[f"docs/reference/{name}"] == generator.page(name), "Run python -m docs.generator"


def dotted_keys(schema, tables):
    """By pydantic's JSON schema, which is not how the page finds the tables."""
    for name, field in schema["properties"].items():
        target = re.search(r"#/\$defs/(\w+)", str(field))
        if target and name != "channel":
            yield from (f"{name}.{key}" for key in dotted_keys(tables[target[1]], tables))
        elif name != "channel":
            yield name


def test_the_page_has_every_key_that_the_schema_takes_and_no_other():
    schema = Scenario.model_json_schema()
    channel = {f"channel.{key}" for kind in KINDS.values() for key in kind.model_fields}
    expected = {*dotted_keys(schema, schema["$defs"]), *channel} - {"channel.model"}
    assert set(re.findall(r"^### `(.*)`", KEYS, re.MULTILINE)) == expected


def test_a_key_without_a_description_is_refused():
    class Wider(Table):
        told: Fraction | list[Fraction] = 0.5
        """A share."""
        untold: int = 1

    described = list(scenario_keys.keys(Wider, "wider.", ["told"]))
    assert described[1:] == [
        "A share.",
        "Takes a number from 0 to 1, or a list of those. Default: `0.5`.",
    ]
    with pytest.raises(UndescribedError, match=r"wider\.untold"):
        list(scenario_keys.keys(Wider, "wider.", ["untold"]))


def test_an_option_without_a_description_is_refused(monkeypatch):
    monkeypatch.setattr(Dvsinr, "__doc__", Dvsinr.__doc__.replace("overload:", "overlord:"))
    with pytest.raises(UndescribedError, match=r"options\.dvsinr\.overload"):
        list(strategies.blocks())


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, said = {"__name__": "__main__"}, []
    exec(IMPORTS, names)
    text = inspect.cleandoc(PUBLIC[name].__doc__)
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    assert any(line.want for line in example.examples)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(example, out=said.append).failed, "".join(said)
