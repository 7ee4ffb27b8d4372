"""Starts the three roles as child processes, over TCP on loopback, with keys of their own."""

import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from channel_server import RunError
from channel_server.planning import Plan
from channel_server.results import SCENARIO_FILE, SLOTS_FILE, SUMMARY_FILE, tell, write_scenario
from dvsinr.runs.plugins import Plugins
from signalling.clock import COORDINATOR, node_name
from signalling.machine import ExitStatus
from signalling.transport.child_process import Child, exit_cause, interrupt_child, start_child
from signalling.transport.curve_keys import make_keys
from signalling.transport.environment import END_WITH_LAUNCHER, ONE_THREAD

GRACE_SECONDS = 2
POLL_SECONDS = 0.1
JOIN_SECONDS = 60


def launch(
    plan: Plan,
    folder: Path,
    plugins: Plugins,
    flags: Sequence[str],
    outside: Mapping[int, list[str]],
) -> int:
    """Run to the end, and return the channel server's exit status.

    Args:
        plugins: in their portable form.
        flags: further ones for the channel server.
        outside: the commands that take the place of `python -m bs_node`, by station.
    """
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_scenario(scratch, plan.filled())
        scenario = scratch / SCENARIO_FILE
        server, backhaul = stack.enter_context(_free_addresses(2))
        environment = os.environ | ONE_THREAD | {END_WITH_LAUNCHER: "1"}
        paths = [*map(str, plugins.folders), *filter(None, [os.environ.get("PYTHONPATH")])]
        if plugins.pickles:
            # A class may use any module that this process can import.
            paths = [*(path or os.curdir for path in sys.path), *paths]
        if paths:
            environment["PYTHONPATH"] = os.pathsep.join(paths)
        # The scratch folder is the user's alone, so no other user's program can join or listen in.
        keys = make_keys(scratch / "keys", plan.stations)
        children: list[Child] = []
        stack.callback(_end_all, children)

        def start(key: Path, module: str, *arguments: str) -> Child:
            command = [sys.executable, "-P", "-m", module, *arguments, f"--keys={key}"]
            children.append(start_child(command, environment))
            return children[-1]

        # A crowd of stations on a few cores takes a while to come up. The nodes need no limit:
        # they end with us, and the server may first have a long file to read.
        wait = f"--wait={JOIN_SECONDS + 2 * plan.stations}"
        node = ["--wait=inf", "--channel-server", server, *(f"--plugin={n}" for n in plugins.names)]
        for number, (name, data) in enumerate(plugins.pickles.items()):
            (file := scratch / f"{number}.pickle").write_bytes(data)
            node += ["--pickled-plugin", name, str(file)]
        out = [f"--out={folder}", "--held"]
        names = {j: node_name(j) for j in range(COORDINATOR, plan.stations)}
        for station, words in outside.items():
            out += ["--outside", str(station), shlex.join(words)]
            names[station] += f" ({shlex.join(words)})"
        channels = start(
            keys[0], "channel_server", str(scenario), "--listen", server, *out, wait, *flags
        )
        nodes = {}
        # With none of our stations, only the coordinator can say what a user's strategy is.
        if plan.traits.coordinator or len(outside) == plan.stations:
            nodes[names[COORDINATOR]] = start(keys[1], "central", "--listen", backhaul, *node)
        for j in range(plan.stations):
            place = "--central", backhaul, "--id", str(j)
            program = ["dvsinr.runs.outside_process", *outside[j]] if j in outside else ["bs_node"]
            nodes[names[j]] = start(keys[2 + j], *program, *place, *node)
        return _supervise(channels, nodes, folder)


def _supervise(server: Child, nodes: dict[str, Child], folder: Path) -> int:
    """Once the run is under way the server deals with lost nodes. Before, it would only wait."""
    interrupted = False
    while server.poll() is None:
        try:
            with suppress(subprocess.TimeoutExpired):
                server.wait(POLL_SECONDS)
            for name in [name for name, node in nodes.items() if node.poll() is not None]:
                cause = exit_cause(nodes.pop(name).returncode)
                if interrupted or (folder / SUMMARY_FILE).exists():
                    continue
                if (folder / SLOTS_FILE).exists():
                    tell(f"Warning: {name} has ended, with {cause}.")
                    continue
                with suppress(subprocess.TimeoutExpired):
                    return server.wait(GRACE_SECONDS)
                server.kill()
                raise RunError(f"{name} ended before slot 0, with {cause}.")
        except KeyboardInterrupt:
            interrupted = True
            interrupt_child(server)
    if server.returncode == ExitStatus.INTERRUPTED and not (folder / SUMMARY_FILE).exists():
        tell("The run was interrupted before it began.")
    if server.returncode in list(ExitStatus):
        return server.returncode
    tell(f"The run failed: the channel server ended with {exit_cause(server.returncode)}.")
    return ExitStatus.FAILED


def _end_all(children: list[Child]) -> None:
    """Closing its standard input tells a child to end."""
    for child in children:
        assert child.stdin is not None
        child.stdin.close()
    deadline = time.monotonic() + GRACE_SECONDS + len(children) / 10
    for child in children:
        try:
            child.wait(max(deadline - time.monotonic(), 0))
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            child.kill()
            child.wait()


@contextmanager
def _free_addresses(count: int) -> Iterator[list[str]]:
    """Linux lets a child listen on a port that we hold, so no other run can take it in between."""
    with ExitStack() as stack:
        holders = [stack.enter_context(socket.socket()) for _ in range(count)]
        for holder in holders:
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind(("127.0.0.1", 0))
        addresses = [f"tcp://127.0.0.1:{holder.getsockname()[1]}" for holder in holders]
        if sys.platform != "linux":
            stack.close()
        yield addresses
