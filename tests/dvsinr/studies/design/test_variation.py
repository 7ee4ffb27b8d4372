import math
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

from channel_server.scenario.loading import parse_settings
from dvsinr import ScenarioError
from dvsinr.studies.design.grid import command_line
from dvsinr.studies.design.variation import parse_values, parse_variations


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,5", [0, 5]),
        (" -10, .5 ,inf", [-10, 0.5, math.inf]),
        ("dvsinr,my.module:Class", ["dvsinr", "my.module:Class"]),
        ("[4,4],[2, 8]", [[4, 4], [2, 8]]),
        ("[[0,1],[2]],[[0],[1,2]]", [[[0, 1], [2]], [[0], [1, 2]]]),
        ("[slot,antenna]", [["slot", "antenna"]]),
        ("[],[{station=0,first_slot=1}]", [[], [{"station": 0, "first_slot": 1}]]),
        ("\"a,b\",'c]',o'hara.npy,d'arc.npy", ["a,b", "c]", "o'hara.npy", "d'arc.npy"]),
    ],
)
def test_commas_part_values_only_outside_brackets_and_quotes(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["slots"], "takes KEY=V1,V2"),
        (["slots="], "a value is missing"),
        (["slots=1,,2"], "a value is missing"),
        (["slots=[1,2"], "do not match"),
        (["slots=1", "slots=2"], "names slots twice"),
    ],
)
def test_a_malformed_variation_is_refused(given, message):
    with pytest.raises(ScenarioError, match=message):
        parse_variations(given)


scalars = st.one_of(
    st.booleans(),
    st.integers(-(2**62), 2**62),
    st.floats(allow_nan=False),
    st.text("ab1.,'\"[]{}= \\\n$é", max_size=5),
)
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3), max_leaves=5)


@given(st.lists(values, min_size=1, max_size=3), values)
def test_the_command_that_a_report_shows_reads_back_as_the_same_values(varied, fixed):
    words = shlex.split(command_line("sweep", None, {"b": fixed}, {"a": varied}, 1))
    assert repr(parse_variations([words[3]])) == repr({"a": varied})
    assert repr(parse_settings([words[5]])) == repr({"b": fixed})
