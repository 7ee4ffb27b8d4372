"""A class, wherever a strategy is named."""

import importlib
import json
import subprocess
import sys
import threading
from types import ModuleType

import numpy as np
import pytest

import dvsinr
from bs_node.machine import Station
from dvsinr import ScenarioError
from examples.two_halves import Picked
from multicell import Strategy
from multicell.strategies.catalogue import UnknownStrategyError, find_strategy
from multicell.strategies.central_mmse import CentralMmse
from multicell.strategies.joint import DvsinrJoint
from multicell.strategies.single_cell import SingleCell

QUIET = {"quiet": True}
# With reports, a station that backs off would schedule otherwise.
NO_REPORTS = {"options.single-cell.report_period": 0}
pytestmark = pytest.mark.usefixtures("no_report")


def backing_off(decibels, name="Quieter"):
    """With its value in a closure, as a trained policy has its weights."""
    scale = np.array([10 ** (-decibels / 20)])

    class Quieter(SingleCell):
        def __init__(self, cell, more_db: float = 0.0):
            super().__init__(cell, report_period=0)
            self.more = 10 ** (-more_db / 20)

        def beamform(self, view, powers):
            return scale[0] * self.more * super().beamform(view, powers)

    Quieter.__name__ = name
    return Quieter


def rate_after_back_off(keys, decibels):
    """From the trace of the built-in strategy, with no class and no scorer."""
    result = dvsinr.run(keys, settings={"strategy": "single-cell"} | NO_REPORTS, record=True)
    channel, beams = result.trace["channels"], result.trace["beams"]
    power = np.abs(np.einsum("ncka,ncia->ncki", channel, beams)) ** 2 * 10 ** (-decibels / 10)
    signal = np.einsum("nckk->nck", power)
    noise = 10 ** (result.scenario["network"]["noise_dbm"] / 10)
    rates = np.log2(1 + signal / (noise + power.sum(axis=3) - signal))
    return pytest.approx(rates[result.summary["warmup"] :].mean(axis=(0, 1)).sum(), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("in_process", [True, False])
def test_a_run_takes_a_class_with_its_options(tiny, in_process):
    kind = backing_off(20)
    keys = tiny | {"strategy": kind, "options": {kind: {"more_db": 5}}}
    result = dvsinr.run(keys, in_process=in_process)
    assert result.summary["strategy"] == "__main__:Quieter"
    assert result.sum_rate == rate_after_back_off(tiny, 25)


@pytest.mark.parametrize("where", ["in_process", "workers", "scheduler"])
def test_a_study_takes_classes_beside_names(tiny, where, request):
    value = request.getfixturevalue(where) if where == "scheduler" else 1
    strategies = iter([backing_off(20), "single-cell", backing_off(30, "Quietest")])
    study = dvsinr.compare(
        tiny, settings=NO_REPORTS, strategies=strategies, **{where: value}, **QUIET
    )
    expected = [rate_after_back_off(tiny, decibels) for decibels in (20, 0, 30)]
    assert [row["sum_rate"] for row in study.rows] == expected


@pytest.mark.slow
def test_a_classs_options_can_be_tuned_and_its_overrides_hold(tiny):
    kind = backing_off(30)
    study = dvsinr.sweep(
        tiny | {"overrides": {kind: {"slots": 4}}},
        settings={"strategy": kind},
        vary={"seed": [1]},
        tune={"options.__main__:Quieter.more_db": [20, 3, 10]},
        tune_seeds=1,
        workers=1,
        **QUIET,
    )
    assert study.rows[0]["sum_rate"] == rate_after_back_off(tiny | {"slots": 4}, 33)


def test_a_built_in_class_is_that_strategy_with_its_default_clusters(tiny):
    by_class, by_name = (dvsinr.run(tiny | {"strategy": s}) for s in (DvsinrJoint, "dvsinr-joint"))
    assert by_class.scenario == by_name.scenario
    assert np.array_equal(dvsinr.channels(tiny | {"strategy": DvsinrJoint}), dvsinr.channels(tiny))


@pytest.mark.slow
def test_both_halves_of_a_class_reach_their_nodes(tiny):
    class Mine(Picked):
        class coordinator(Picked.coordinator):
            pass

    tiny = tiny | {"clusters": {"serve_db": 30}}
    apart = dvsinr.run(tiny | {"strategy": Mine}, in_process=False)
    named = dvsinr.run(tiny | {"strategy": "examples.two_halves:Picked"})
    assert (apart.sum_rate, apart.backhaul_bytes) == (named.sum_rate, named.backhaul_bytes)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["workers", "scheduler"])
def test_an_attribute_set_after_the_import_reaches_the_workers(
    probe, tiny, tmp_path, monkeypatch, where, request
):
    monkeypatch.syspath_prepend(tmp_path)
    kind = importlib.import_module(probe.strategy.partition(":")[0]).Probe
    here = dvsinr.run(tiny | {"strategy": kind})
    assert here.summary["strategy"] == probe.strategy
    inherited = kind.beamform
    kind.beamform = lambda self, view, powers: inherited(self, view, powers) / 50
    value = request.getfixturevalue(where) if where == "scheduler" else 1
    study = dvsinr.compare(tiny, strategies=[kind], **{where: value}, **QUIET)
    assert study.rows[0]["sum_rate"] == rate_after_back_off(tiny, 40)


SCRIPT = """
import json, sys
import numpy as np
import dvsinr, dvsinr.reports.page
from multicell.strategies.single_cell import SingleCell

dvsinr.reports.page.Page.write = lambda page, folder: folder

class Network:
    def __init__(self):
        self.layers, self.names = [np.array([0.5])], {"one", "two", "three"}

NETWORK, SETTINGS = Network(), {"gain": 0.4}

class Mine(SingleCell):
    def __init__(self, cell):
        super().__init__(cell, report_period=0)

    def beamform(self, view, powers):
        import beside
        scale = NETWORK.layers[0] * SETTINGS["gain"] * beside.SCALE
        return scale * super().beamform(view, powers)

keys = {"slots": 3, "network": {"terminals": 4, "subcarriers": 2}}
where = {"scheduler": sys.argv[2]} if sys.argv[2:] else {"workers": 1}
study = dvsinr.compare(
    keys, strategies=[Mine], seeds=int(sys.argv[1]), out="out", resume=True, **where
)
print(json.dumps([row["sum_rate"] for row in study.rows]))
"""


@pytest.fixture
def script(tmp_path):
    def run(*arguments, text=SCRIPT, scale=0.5):
        (folder := tmp_path / "code").mkdir(exist_ok=True)
        (folder / "study.py").write_text(text)
        (folder / "beside.py").write_text(f"SCALE = {scale}")
        command = [sys.executable, "-B", "code/study.py", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_a_scripts_class_resumes_on_a_cluster_until_what_it_uses_changes(script, tiny, scheduler):
    assert script(1).returncode == 0
    more = script(2, scheduler, text="# Further drops.\n" + SCRIPT)
    assert "Resuming, with 1 of 2" in more.stderr
    assert json.loads(more.stdout) == [rate_after_back_off(tiny | {"seed": s}, 20) for s in (1, 2)]
    for edit in [("[0.5]", "[0.25]"), ("0.4", "0.3")]:
        assert "__main__:Mine has changed" in script(3, text=SCRIPT.replace(*edit)).stderr
    assert "beside.py has changed" in script(3, scale=0.25).stderr


@pytest.mark.slow
def test_a_resumed_study_notices_a_value_in_a_closure(tiny, tmp_path):
    study = {"out": tmp_path, "resume": True, "workers": 1, **QUIET}
    for seeds in (1, 2):
        dvsinr.compare(tiny, strategies=[backing_off(20)], seeds=seeds, **study)
    with pytest.raises(ScenarioError, match="__main__:Quieter has changed"):
        dvsinr.compare(tiny, strategies=[backing_off(21)], seeds=3, **study)


USES = {
    "a decorated method": """
def no_grad(method):
    return functools.wraps(method)(lambda self: method(self))
class Net:
    def __init__(self, gain): self.gain = gain
    @no_grad
    def __call__(self): return self.gain
value = Net(VALUE).__call__""",
    "a function's attribute": "def value(): return value.gain\nvalue.gain = VALUE",
    "a tuple's method": """
class Pair(typing.NamedTuple):
    one: float
    def __call__(self): return self.one * VALUE
value = Pair(1)""",
    "a default": "table = collections.defaultdict(lambda: VALUE)\ndef value(): return table[1]",
    "a cached function": "@functools.cache\ndef value(n=1): return value(0) if n else VALUE",
    "a cached property": """
class Net:
    @functools.cached_property
    def gain(self): return VALUE
def value(): return Net().gain""",
    "another module's setting": """
import own_settings
own_settings.GAIN = VALUE
def value(): return own_settings.GAIN""",
    "a distribution": """
from scipy.stats import norm
def value(): return norm.median(VALUE)""",
}
NOTEBOOK = """
import collections, functools, typing
import numpy as np
from multicell.strategies.single_cell import SingleCell
{}
class Mine(SingleCell):
    def __init__(self, cell):
        super().__init__(cell, report_period=0)

    def beamform(self, view, powers):
        return value() * super().beamform(view, powers)
"""


@pytest.mark.slow
@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_what_a_class_uses_reaches_the_workers_and_is_compared(use, tiny, tmp_path, monkeypatch):
    (tmp_path / "own_settings.py").write_text("GAIN = 1")
    monkeypatch.syspath_prepend(tmp_path)

    def resume(value):
        monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
        exec(NOTEBOOK.format(use.replace("VALUE", value)), vars(notebook))
        np.random.random()  # noqa: NPY002 - as in a new process, the global generator differs
        place = {"out": tmp_path / "out", "resume": True, "workers": 1}
        return dvsinr.compare(tiny, strategies=[notebook.Mine], **place, **QUIET)

    try:
        for _ in range(2):
            assert resume("0.1").rows[0]["sum_rate"] == rate_after_back_off(tiny, 20)
        with pytest.raises(ScenarioError, match="__main__:Mine has changed"):
            resume("0.2")
    finally:
        sys.modules.pop("own_settings", None)


@pytest.mark.parametrize("parent", [DvsinrJoint, CentralMmse])
def test_a_subclass_of_a_joint_strategy_has_its_parents_defaults(parent, tiny):
    kinds = type("Mine", (parent,), {}), parent
    mine, theirs = (dvsinr.run(tiny | {"strategy": kind}) for kind in kinds)
    assert mine.scenario["clusters"] == theirs.scenario["clusters"]
    assert mine.sum_rate == theirs.sum_rate


@pytest.mark.parametrize("kept", [True, False])
def test_an_interrupted_study_says_how_python_resumes_it_if_it_can(tiny, tmp_path, capsys, kept):
    class Stopped(SingleCell):
        def schedule(self, view):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dvsinr.compare(tiny, strategies=[Stopped], in_process=True, out=tmp_path if kept else None)
    said = capsys.readouterr().err
    assert ("resume=True" in said, "--resume" in said) == (kept, False)


def test_a_node_loads_no_class_that_it_was_not_handed():
    kind = backing_off(0)
    assert find_strategy("__main__:Quieter", {"__main__:Quieter": kind}) is kind
    with pytest.raises(UnknownStrategyError, match="does not know"):
        find_strategy("examples.greedy:Greedy", {"__main__:Quieter": kind})


def test_a_stored_scenario_says_where_its_class_is(tiny, tmp_path):
    first = dvsinr.run(tiny | {"strategy": backing_off(20)}, out=tmp_path)
    with pytest.raises(ScenarioError, match="Pass the class itself"):
        dvsinr.run(tmp_path / "scenario.toml")
    again = dvsinr.run(tmp_path / "scenario.toml", settings={"strategy": backing_off(20)})
    assert again.sum_rate == first.sum_rate


class Unfinished(Strategy):
    def schedule(self, view):
        return view.scheduled


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([Station], '"Station" is not a subclass of multicell.Strategy'),
        ([Unfinished], "lacks allocate, beamform"),
        ([object.__new__(SingleCell)], "the class SingleCell itself, and not an instance"),
        ([backing_off(1), backing_off(2)], 'two different classes are both called "Quieter"'),
        ([backing_off], "strategy"),
        (SingleCell, "give a list"),
    ],
)
def test_what_is_no_strategy_is_refused_before_anything_is_written(tiny, tmp_path, given, message):
    with pytest.raises(ScenarioError, match=message):
        dvsinr.compare(tiny, strategies=given, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_class_that_cannot_be_pickled_runs_only_here(tiny, tmp_path):
    kind = backing_off(20)
    kind.lock = threading.Lock()
    with pytest.raises(ScenarioError, match=r"cannot be sent.*lock.*in_process=True"):
        dvsinr.compare(tiny, strategies=[kind], out=tmp_path / "out")
    with pytest.raises(ScenarioError, match="cannot be sent"):
        dvsinr.run(tiny | {"strategy": kind}, in_process=False, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert dvsinr.compare(tiny, strategies=[kind], in_process=True, **QUIET).status == "complete"
