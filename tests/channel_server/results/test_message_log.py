import json
import re
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import dvsinr
from channel_server.planning import prepare
from channel_server.results import ResultWriter, read_messages
from dvsinr.cli import app
from dvsinr.runs.in_process import InProcessDriver
from signalling.machine import SERVER
from tests.integration.roles import ENDLESS, SMALL

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = {"model": "ftp", "file_kb": 0.2, "files_per_second": 100}
UNSENT = ("superseded", "unsent")


@st.composite
def scenarios(draw):
    """Every exchange, and the relay of weights around each."""
    antennas, slow = draw(st.sampled_from([1, 2])), {"delay_ms": 0.6, "jitter_ms": 0.5, "loss": 0.2}
    outage = {"target": draw(st.sampled_from(["link", "station"])), "station": 1}
    return {
        "seed": draw(st.integers(0, 1000)),
        "slots": 24,
        "warmup": 0,
        "strategy": draw(
            st.sampled_from(["dvsinr", "dvsinr-priced", "cvsinr", "dvsinr-joint", "local-mr"])
        ),
        "network": {"stations": 3, "antennas": 2, "terminals": 5, "subcarriers": 2}
        | {"terminal_antennas": antennas, "layers": antennas},
        "clusters": {"refresh_slots": 21},
        "backhaul": draw(st.sampled_from([{}, slow, slow | {"capacity_mbps": [0.9, 5, 1.5]}])),
        "traffic": draw(st.sampled_from([{}, FILES])),
        "outages": [outage | {"first_slot": 5, "last_slot": 7}] * draw(st.booleans()),
    }


def totals(messages):
    return {"messages": len(messages), "bytes": sum(m["bytes"] for m in messages)}


def run_and_overhear(scenario, folder):
    """The sizes of all that the nodes' sockets would carry: by sender, receiver and size."""
    plan, carried = prepare(scenario), Counter()
    driver = InProcessDriver(plan, ResultWriter(plan, folder, messages=True))
    while driver.server.exit_status is None:
        *ends, payload = driver.queue[0]
        if SERVER not in ends:
            nodes = ("coordinator" if end == "central" else int(end[8:]) for end in ends)
            carried[*nodes, len(payload) + (2 if len(payload) < 256 else 9)] += 1
        driver.deliver()
    return carried


@settings(max_examples=80)
@given(scenarios())
def test_log_ledger_and_sockets_agree_and_logging_changes_nothing(tmp_path_factory, scenario):
    carried = run_and_overhear(scenario, folder := tmp_path_factory.mktemp("log"))
    result, unlogged = dvsinr.load(folder), dvsinr.run(scenario)
    assert result.summary | {"timing": 0} == unlogged.summary | {"timing": 0}
    assert unlogged.messages == []
    log, ledger = result.messages, result.summary["backhaul"]
    assert Counter((m["sender"], m["receiver"], m["bytes"]) for m in log) == carried
    apart = {"setup": ["hello"], "refresh": ["gain_report", "handover"]}
    for account, types in apart.items():
        assert totals([m for m in log if m["type"] in types]) == ledger[account]
    own = [m for m in log if m["type"] not in apart["setup"] + apart["refresh"]]
    for station, counts in [(None, ledger), *enumerate(ledger["by_station"])]:
        linked = [m for m in own if station in (None, m["sender"], m["receiver"])]
        sent = [m for m in linked if m["fate"] not in UNSENT]
        assert totals(sent).items() <= counts.items()
        for name in {m["type"] for m in sent}:
            assert totals([m for m in sent if m["type"] == name]) == counts["by_type"][name]
        for fate in ("lost", "late", "superseded"):
            assert sum(m["fate"] == fate for m in linked) == counts[fate]
    for each in log:
        assert (each["arrived_ms"] is None) == (each["fate"] not in ("delivered", "late"))
        assert each["slot"] <= each["sent_ms"] <= (each["arrived_ms"] or np.inf)
        assert "malformed" not in each["content"]


def members(content, name, shape):
    found = np.zeros(shape, bool)
    for terminals, places in re.findall(rf"{name} = {{(.*?)}} on subcarriers? ([^;]*)", content):
        for span in places.split(", "):
            first, *_, last = map(int, [*span.split("-")] * 2)
            found[first : last + 1, json.loads(f"[{terminals}]")] = True
    return found


def test_an_updates_sets_are_those_that_the_trace_shows_on_the_air():
    result = dvsinr.run({"slots": 5, "network": {"stations": 3}}, messages=True, record=True)
    updates = [m for m in result.messages if m["type"] == "update"]
    assert len(updates) == 15
    for update in updates:
        for name, sets in [("S", "scheduled"), ("A", "protected")]:
            on_air = result.trace[sets][update["slot"], update["receiver"]]
            assert (members(update["content"], name, on_air.shape) == on_air).all()


def test_large_arrays_are_given_by_name_shape_and_bits_and_times_in_milliseconds():
    keys = SMALL | {"strategy": "cvsinr", "warmup": 0, "csi": {"tracker": False}}
    backhaul = {"slot_ms": 0.5, "delay_ms": 2, "capacity_mbps": 100}
    log = dvsinr.run(keys | {"backhaul": backhaul}, messages=True).messages
    upload = next(m for m in log if (m["type"], m["slot"]) == ("upload", 3))
    assert upload["content"] == f"channel: complex64 [3, 6, 4], {3 * 6 * 4 * 64:,} bits"
    assert upload["sent_ms"] == 1.5
    assert upload["arrived_ms"] == pytest.approx(1.5 + 2 + upload["bytes"] * 8 / 100_000)


def test_pandas_reads_it_with_one_call(tmp_path):
    keys = SMALL | {"backhaul": {"delay_ms": 0.3, "loss": 0.1}}
    result = dvsinr.run(keys, messages=True, out=tmp_path)
    table = pd.read_json(tmp_path / "messages.jsonl", lines=True)
    assert list(table) == list(result.messages[0])
    assert table.query("type != 'hello'")["bytes"].sum() == result.backhaul_bytes
    assert set(table["sender"]) == {0, 1, "coordinator"}


def test_memory_stays_flat(tmp_path):
    plan, used = prepare(SMALL | {"slots": 700, "backhaul": {"delay_ms": 2, "loss": 0.1}}), {}

    def note(slots):
        if slots in (200, 700):
            used[slots] = tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        InProcessDriver(plan, ResultWriter(plan, tmp_path, messages=True, progress=note)).run()
    finally:
        tracemalloc.stop()
    assert used[700] - used[200] < (tmp_path / "messages.jsonl").stat().st_size / 5


def printed(*arguments):
    outcome = CliRunner().invoke(app, ["messages", *map(str, arguments)], catch_exceptions=False)
    return [line for line in outcome.output.splitlines() if not line.startswith(" ")]


def test_the_command_prints_a_slot_and_narrows_it_to_a_station(tmp_path):
    dvsinr.run(SMALL, messages=True, out=tmp_path)
    assert len(printed(tmp_path, "--slot", 3)) == 8
    assert [line.partition(",")[0] for line in printed(tmp_path, "--slot=3", "--station=1")] == [
        "3.000 ms  station 1 to coordinator: proposal",
        "3.250 ms  coordinator to station 1: grant",
        "3.500 ms  station 1 to coordinator: allocation",
        "3.750 ms  coordinator to station 1: update",
    ]
    for flag, fault in [("--slot=20", "no slot 20"), ("--station=2", "no station 2")]:
        with pytest.raises(dvsinr.ScenarioError, match=fault):
            printed(tmp_path, flag)
    dvsinr.run(SMALL, out=tmp_path, overwrite=True)
    with pytest.raises(dvsinr.ScenarioError, match="a run with --messages"):
        printed(tmp_path)


def test_half_a_last_line_is_dropped_and_other_damage_is_named(tmp_path):
    count = len(dvsinr.run(SMALL, messages=True, out=tmp_path).messages)
    text = (path := tmp_path / "messages.jsonl").read_text()
    path.write_text(text[:-20])
    assert len(dvsinr.load(tmp_path).messages) == count - 1
    path.write_text(text.replace("\n", "\n{\n", 1))
    with pytest.raises(dvsinr.ScenarioError, match="line 2 is no message"):
        list(read_messages(tmp_path))


@pytest.mark.slow
async def test_a_killed_runs_log_opens(roles):
    run = await roles.launch(ENDLESS, "--messages", "--in-process")
    await roles.slots_with()
    run.process.kill()
    await run.status()
    assert not (roles.out / "summary.json").exists()
    assert len(list(read_messages(roles.out))) >= 8 * (len(roles.rows()) - 1)
    assert len(printed(roles.out, "--slot", 1)) == 8


@pytest.mark.slow
async def test_an_interrupted_runs_log_holds_what_its_summary_counts(roles):
    run = await roles.launch(ENDLESS | {"backhaul": {"delay_ms": 3}}, "--messages")
    await roles.slots_with()
    run.process.terminate()
    assert await run.status() == 130
    result = dvsinr.load(roles.out)
    sent = [m for m in result.messages if m["type"] != "hello" and m["fate"] not in UNSENT]
    assert totals(sent).items() <= result.summary["backhaul"].items()
