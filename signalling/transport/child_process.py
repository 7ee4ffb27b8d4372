"""Both ends of the pipe by which a parent holds a child process, on every platform.

The pipe is the child's standard input. The child ends when the pipe does, so also when the parent
is killed. No signal is sent, because on Windows that kills at once, and the results would be lost.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from signalling.machine import ExitStatus

Child = subprocess.Popen[bytes]


def start_child(command: Sequence[str], environment: Mapping[str, str], **streams: Any) -> Child:
    """In a process group of its own, so that Ctrl-C reaches the parent alone."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, **apart, **streams)


def interrupt_child(child: Child) -> None:
    """To a child that follows its parent, this is SIGTERM."""
    assert child.stdin is not None
    with suppress(OSError):
        os.write(child.stdin.fileno(), b"\n")


def exit_cause(status: int) -> str:
    """A child's `returncode`, in words."""
    return f"exit status {status}" if status >= 0 else f'"{signal.strsignal(-status)}"'


def take_parents_pipe() -> int:
    """In the child: a new descriptor for the pipe. Standard input is empty from then on.

    On Windows, loading OpenBLAS examines standard input, and hangs while a thread is reading it.
    """
    pipe = os.dup(0)
    with open(os.devnull, "rb") as empty:  # noqa: PTH123 - a device
        os.dup2(empty.fileno(), 0)
    return pipe


def follow_parent(grace_seconds: float) -> None:
    """In the child: raise SIGTERM at each interrupt, and when the pipe ends. Then exit by force."""
    pipe = take_parents_pipe()

    def follow() -> None:
        while os.read(pipe, 1):
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        time.sleep(grace_seconds)
        os._exit(ExitStatus.FAILED)

    threading.Thread(target=follow, daemon=True).start()
