"""`--station`, with the example and with faulty copies of it."""

import ast
import sys
from pathlib import Path

import psutil
import pytest

import dvsinr
from dvsinr.reports.run.page import write_run_report
from dvsinr.runs import launcher
from dvsinr.runs.outside_stations import parse_stations
from tests.integration.roles import SMALL, until

EXAMPLE = Path(__file__).parents[2] / "examples/minimal_station.py"
HARSH = SMALL | {
    "slots": 120,
    "warmup": 20,
    "backhaul": {"delay_ms": 1.2, "jitter_ms": 0.8, "loss": 0.1, "capacity_mbps": 0.3},
    "clusters": {"refresh_slots": 50},
    "objective": {"weights": "throughput-fair", "fair_window_slots": 10},
    "outages": [{"target": "link", "station": 1, "first_slot": 70, "last_slot": 74}],
}


def changed(folder, *replacements):
    text = EXAMPLE.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / "mine.py").write_text(text)
    return {1: [sys.executable, folder / "mine.py"]}


def test_the_example_imports_nothing_of_ours():
    nodes = list(ast.walk(ast.parse(EXAMPLE.read_text())))
    names = [n.module for n in nodes if isinstance(n, ast.ImportFrom)]
    names += [each.name for n in nodes if isinstance(n, ast.Import) for each in n.names]
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {
        "msgpack",
        "zmq",
    }


@pytest.mark.parametrize("scenario", [SMALL, HARSH], ids=["ideal", "harsh"])
def test_the_example_serves_its_terminals_and_the_results_name_it(tmp_path, scenario):
    stations = {1: [sys.executable, EXAMPLE]}
    result = dvsinr.run(scenario, stations=stations, messages=True, out=tmp_path)
    assert result.status == "complete"
    assert {fault["cause"] for fault in result.summary["faults"]} <= {"scripted"}
    (named,) = result.summary["outside_stations"]
    assert (named["station"], named["program"].endswith("minimal_station.py")) == (1, True)
    assert "Station 1 was an outside program" in write_run_report(tmp_path).read_text()
    served = [t["rate"] > 0 for t in result.terminals if t["home_station"] == 1]
    own = [m for m in result.messages if m["sender"] == 1]
    assert any(served)
    assert {"proposal", "allocation"} <= {m["type"] for m in own}
    if scenario is HARSH:
        assert all(served)
        assert {"late", "lost"} <= {m["fate"] for m in own}
        assert [m["slot"] for m in own if m["type"] == "gain_report"] == [50, 100]
        assert len({m["content"].partition("weights")[2] for m in own}) > 10


@pytest.mark.slow
def test_one_terminal_gets_the_rate_of_maximum_ratio():
    channels = [[[3, 4j]]]
    keys = {"slots": 4, "network": {"power_dbm": 0, "noise_dbm": 0}}
    stations = {0: [sys.executable, EXAMPLE]}
    axes = ["terminal", "station", "antenna"]
    result = dvsinr.run(keys, channels=channels, axes=axes, stations=stations)
    assert 2**result.sum_rate - 1 == pytest.approx(25)


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [SMALL, HARSH], ids=["ideal", "harsh"])
def test_a_station_that_counts_two_bytes_short_changes_nothing(tmp_path, scenario):
    short = changed(tmp_path, ("return len(payload) +", "return len(payload) - 2 +"))
    honest, lying = (
        dvsinr.run(scenario, stations=stations, messages=True)
        for stations in ({1: [sys.executable, EXAMPLE]}, short)
    )
    assert lying.summary["backhaul"] == honest.summary["backhaul"]
    assert (lying.messages, lying.sum_rate) == (honest.messages, honest.sum_rate)


@pytest.mark.slow
def test_a_station_that_lists_none_of_its_messages_is_counted_or_named(tmp_path):
    silent = changed(tmp_path, ("stamp, self.sent,", "stamp, [],"))
    backhaul = dvsinr.run(SMALL, stations=silent).summary["backhaul"]
    assert (backhaul["messages"], backhaul["lost"]) == (8 * 20, 0)
    with pytest.raises(dvsinr.RunError, match=r"station 1 .* Proposal"):
        dvsinr.run(SMALL | {"backhaul": {"delay_ms": 1}}, stations=silent)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("self.tell(JOIN,", "self.air.send(b'hello'); (JOIN,", "not a msgpack array"),
        ('JOIN, 1, "station", self.flags.id', '1, 16, "station", 1', "version 1 was offered"),
        ("self.tell(READY, 0)", "self.tell(READY, 'no')", "Ready: Expected `int`, got `str`"),
        ("self.exchange, scheduled, *", "self.exchange, scheduled * 2, *", "Proposal.*a bitmap"),
        ("[kind, self.number, stamp,", "[kind, 0, stamp,", "gives 0 as its sender"),
        ("self.sent, self.received,", "self.sent, [],", "does not list the message"),
        ("stamp, self.sent,", "stamp, [[-1, stamp + 6, 43, 5000]],", "has no place"),
        ("packed(beams), nobody", "packed(beams[1:]), nobody", "bytes cannot hold an array"),
    ],
)
def test_nonsense_fails_the_run_and_names_the_station_and_the_fault(tmp_path, old, new, fault):
    with pytest.raises(dvsinr.RunError, match=rf"station 1 \(.*mine.py\) broke the .*{fault}"):
        dvsinr.run(SMALL, stations=changed(tmp_path, (old, new)))


@pytest.mark.slow
def test_a_step_of_the_handshake_that_is_left_out_is_named(tmp_path):
    with pytest.raises(dvsinr.RunError, match=r"station 1 .* has not answered Assign with Loaded"):
        dvsinr.run(SMALL, stations=changed(tmp_path, ("self.tell(LOADED)", "pass")))


@pytest.mark.slow
async def test_a_station_that_is_stuck_ends_with_a_killed_launcher(roles):
    run = await roles.launch(SMALL, "--station", "1=sh -c 'echo $$ > new; mv new pid; sleep 600'")
    await until((roles.folder / "pid").exists)
    run.process.kill()
    await until(lambda: has_ended(roles.folder / "pid"))


def has_ended(pid_file):
    try:
        return psutil.Process(int(pid_file.read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_station_that_ends_before_the_run_is_named_with_its_status():
    with pytest.raises(dvsinr.RunError, match=r"station 1 \(.*\) ended before .* exit status 3"):
        dvsinr.run(SMALL, stations={1: [sys.executable, "-c", "exit(3)"]})


@pytest.mark.slow
async def test_a_station_that_dies_is_named_with_its_status(roles):
    dying = (
        "        self.confirm(deliver",
        "        assert stamp < 80\n        self.confirm(deliver",
    )
    (command,) = changed(roles.folder, dying).values()
    run = await roles.launch(SMALL, "--station", f"1={command[0]} mine.py")
    assert await run.status() == 1
    assert "mine.py) has ended, with exit status 1" in run.log
    assert "slots 10 to 19: station 1 lost" in roles.summary()["reason"]


@pytest.mark.slow
def test_a_station_that_never_joins_is_named_and_ended_with_its_children(tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "JOIN_SECONDS", 0)
    script = f"sleep 600 & echo $! > {tmp_path}/pid; wait"
    with pytest.raises(dvsinr.RunError, match=r"gave up after 4 s .*station 1 \(sh -c.*--keys"):
        dvsinr.run(SMALL, stations={1: ["sh", "-c", script]})
    assert has_ended(tmp_path / "pid")


@pytest.mark.slow
async def test_started_by_hand_it_names_itself(roles):
    server = await roles.server(SMALL)
    await roles.central(), await roles.station("--id", 0)
    links = "--channel-server", roles.air, "--central", roles.backhaul
    (roles.folder / "mine.py").write_text(EXAMPLE.read_text())
    outside = await roles.start("mine", *links, "--id", 1)
    assert (await server.status(), await outside.status()) == (0, 0)
    assert roles.summary()["outside_stations"] == [{"station": 1, "program": "minimal_station.py"}]


@pytest.mark.parametrize(
    ("flags", "more", "fault"),
    [
        (["python mine.py"], {}, "takes J=COMMAND"),
        (["1=sh", "01=sh"], {}, "station 1 twice"),
        (["2=sh"], {}, "no station 2: the scenario has 0 to 1"),
        (["1="], {}, "is not found"),
        (["1=mine.py"], {}, '"mine.py" is not found.*needs its interpreter'),
        (["1=sh 'open"], {}, "No closing quotation"),
        (["1=sh"], {"in_process": True}, "cannot be in-process"),
    ],
)
def test_bad_commands_are_refused_before_anything_runs(tmp_path, flags, more, fault):
    with pytest.raises(dvsinr.ScenarioError, match=fault):
        dvsinr.run(SMALL, stations=parse_stations(flags), out=tmp_path / "out", **more)
    assert not (tmp_path / "out").exists()
