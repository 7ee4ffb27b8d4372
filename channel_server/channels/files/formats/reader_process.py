"""Runs SciPy's and HDF5's readers in a process of their own.

Both are compiled code, which a single wrong byte can crash or send into an endless loop. One
reader process serves all files. It starts at the first call, and ends when this process does.
"""

import atexit
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from channel_server.errors import RunError, ScenarioError
from signalling.transport.environment import ONE_THREAD

_STEP_SECONDS = 10
_SLOWEST_BYTES_PER_SECOND = 5e5
_BASE_MEMORY_BYTES = 2**30
# A cell of one number takes some 60 bytes in a file, and ten times that in memory.
_MEMORY_PER_BYTE = 32


class _SuspectReaderError(OSError):
    """The reader crashed, but an earlier file may have harmed it, so a new one should try."""


class _Reader:
    def __init__(self) -> None:
        self.has_met_damage = False
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,
        )

    def ask(self, function: str, arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
        assert self.process.stdin
        assert self.process.stdout
        with suppress(OSError):
            pickle.dump((function, arguments), self.process.stdin)
            self.process.stdin.flush()
        # It answers once on taking the call, so that a failure to start is not laid on the file.
        if not self.process.stdout.read(1):
            raise RunError(f"{sys.executable} could not start the process that reads the file.")
        return pickle.load(self.process.stdout)

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError), self.process:
            pass


# By process id, since a forked child must not talk to its parent's reader.
_readers: dict[int, _Reader] = {}
_turn = threading.Lock()
_serving = threading.Event()


def in_reader_process(function: str, *arguments: Any) -> Any:
    """What `function`, given as MODULE:NAME, returns there.

    Raises:
        OSError: if it fails in any way but a ScenarioError, crashes, or passes its allowance.
    """
    with _turn:
        try:
            answer, error = _ask(function, arguments)
        except _SuspectReaderError:
            answer, error = _ask(function, arguments)
    if error:
        raise error
    return answer


def _ask(function: str, arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
    if os.getpid() in _readers and _readers[os.getpid()].process.poll() is not None:
        _end_reader()
    if os.getpid() not in _readers:
        _readers[os.getpid()] = _Reader()
    reader = _readers[os.getpid()]
    try:
        answer, error = reader.ask(function, arguments)
    except (EOFError, pickle.UnpicklingError, RunError) as failure:
        _end_reader()
        if isinstance(failure, RunError) and not reader.has_met_damage:
            raise
        kind = _SuspectReaderError if reader.has_met_damage else OSError
        raise kind("its reader crashed, or did not come to an end") from None
    except BaseException:
        _end_reader()
        raise
    reader.has_met_damage |= isinstance(error, OSError)
    return answer, error


def allow(size: int = 0) -> None:
    """Give the reader the time and the memory for one step, which handles `size` bytes."""
    if not _serving.is_set():
        return
    seconds = _STEP_SECONDS + size / _SLOWEST_BYTES_PER_SECOND
    if sys.platform == "win32":
        faulthandler.dump_traceback_later(10 * seconds, exit=True)
        return
    # Processor time, so that neither a slow disk nor a busy machine counts against a file.
    signal.setitimer(signal.ITIMER_PROF, seconds)
    _limit_memory(_BASE_MEMORY_BYTES + _MEMORY_PER_BYTE * size)


def _lift_allowance() -> None:
    if sys.platform == "win32":
        faulthandler.cancel_dump_traceback_later()
    else:
        signal.setitimer(signal.ITIMER_PROF, 0)
        _limit_memory(None)


def _limit_memory(more: int | None) -> None:
    """On Linux, to `more` bytes beyond those in use, which a damaged file may have leaked."""
    if sys.platform == "linux":
        import resource

        most = resource.getrlimit(resource.RLIMIT_DATA)[1]
        with suppress(ValueError, OSError, OverflowError):
            used = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_DATA, (most if more is None else used + more, most))


def serve() -> None:
    """The reader process: answers calls until its standard input ends."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
    _serving.set()
    calls = os.fdopen(os.dup(0), "rb")
    while calls.peek(1):
        name, arguments = pickle.load(calls)
        function = resolve_name(name)
        answers.write(b".")
        answers.flush()
        allow()
        outcome = _outcome(function, arguments)
        _lift_allowance()
        pickle.dump(outcome, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        del outcome


def _outcome(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except ScenarioError as error:
        return None, error
    except MemoryError:
        return None, OSError("it needs more memory than there is, or than its size can explain")
    # Each library has errors of its own for a damaged file, and documents few of them.
    except Exception as error:
        return None, OSError(str(error) or type(error).__name__)


@atexit.register
def _end_reader() -> None:
    if reader := _readers.pop(os.getpid(), None):
        reader.end()
