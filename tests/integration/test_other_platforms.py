"""What Windows needs of us, as far as Linux can show it."""

import asyncio
import signal
import subprocess
import sys
from contextlib import closing

import pytest

import dvsinr
from signalling.machine import SERVER, key_name
from signalling.transport.curve_keys import Keys, make_keys
from signalling.transport.links import Dialler, Listener
from signalling.transport.process import open_context
from tests.integration.roles import ENDLESS, PATIENCE, SMALL, until

EMPTY_INPUT = """
import os
from multicell.strategies.dvsinr import Dvsinr

class Checking(Dvsinr):
    def schedule(self, view):
        assert os.path.samestat(os.fstat(0), os.stat(os.devnull)), "a thread reads standard input"
        return super().schedule(view)
"""
HARD_KILLS = """
import os, signal
kill = os.kill
os.kill = lambda pid, number: kill(pid, signal.SIGKILL)
"""


@pytest.mark.slow
def test_no_child_keeps_its_parents_pipe_as_standard_input(tmp_path, monkeypatch):
    (tmp_path / "checking.py").write_text(EMPTY_INPUT)
    monkeypatch.chdir(tmp_path)
    keys = SMALL | {"slots": 2, "strategy": "checking:Checking"}
    assert dvsinr.run(keys, in_process=False).status == "complete"
    assert dvsinr.sweep(keys, vary={}, workers=1).status == "complete"


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
async def test_summary_is_written_where_every_signal_sent_is_a_hard_kill(
    roles, monkeypatch, number
):
    (roles.folder / "sitecustomize.py").write_text(HARD_KILLS)
    monkeypatch.setenv("PYTHONPATH", str(roles.folder), prepend=":")
    run = await roles.launch(ENDLESS)
    await roles.slots_with()
    run.process.send_signal(number)
    await until((roles.out / "summary.json").exists)
    assert roles.summary()["status"] == "interrupted"


def test_on_windows_a_child_gets_its_own_process_group(monkeypatch):
    from signalling.transport.child_process import start_child

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **how: how)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        how = start_child(["python"], {})
    assert how["creationflags"] == 0x200


def test_keys_are_checked_without_the_default_event_loop(tmp_path, monkeypatch):
    def proactor_loop():
        raise RuntimeError("Proactor event loop does not implement add_reader")

    monkeypatch.setattr(asyncio, "new_event_loop", proactor_loop)
    server_keys, _, station_keys = map(Keys.load, make_keys(tmp_path, 1))
    with (
        open_context() as context,
        closing(Listener(context, "tcp://127.0.0.1:*", server_keys)) as server,
        closing(Dialler(context, SERVER, server.address, station_keys)) as station,
    ):
        station.dial()
        station.send(SERVER, b"join")
        assert server.socket.poll(1000 * PATIENCE)
        assert key_name(server.receive()[0]) == "station-0"
