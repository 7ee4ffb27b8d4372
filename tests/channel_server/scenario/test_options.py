import sys
import types

import pytest

from channel_server import ScenarioError
from channel_server.planning import prepare

STRATEGY = """
from typing import TYPE_CHECKING, Literal
from multicell.strategies.dvsinr import Dvsinr

if TYPE_CHECKING:
    from multicell import Cell, View

Mood = Literal["calm", "bold"]

class Base(Dvsinr):
    def __init__(self, cell: "Cell", caution: float = 1, mood: Mood = "calm", view: "View" = None):
        super().__init__(cell)

class Mine(Base):
    pass
"""


@pytest.fixture(params=["", "from __future__ import annotations"], ids=["plain", "postponed"])
def options_of(request, monkeypatch):
    module = types.ModuleType("mine")
    exec(request.param + STRATEGY, vars(module))
    monkeypatch.setitem(sys.modules, "mine", module)

    def options_of(**table):
        keys = {"strategy": "mine:Mine", "options": {"mine:Mine": table}}
        return prepare(keys, plugins=["mine:Mine"]).options["mine:Mine"]

    return options_of


@pytest.mark.parametrize(
    ("table", "complaint"),
    [({"caution": "high"}, "caution.*number"), ({"mood": "rash"}, "mood.*calm.*bold")],
)
def test_an_option_of_the_wrong_type_is_refused(options_of, table, complaint):
    with pytest.raises(ScenarioError, match=f"options.mine:Mine.{complaint}"):
        options_of(**table)


def test_good_options_are_filled_in_and_an_unknown_type_takes_anything(options_of):
    assert options_of(mood="Bold", view=[1]) == {"caution": 1, "mood": "bold", "view": [1]}
