"""Child processes that measure jobs, one for each thread that asks.

The standard pools do not serve here. They import the user's script again, lose every job in hand
when one process dies, and leave their workers running when the parent is killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

from dvsinr.studies.workers.job import Figures, Job, failure, measure
from signalling.transport.child_process import Child, exit_cause, start_child, take_parents_pipe
from signalling.transport.environment import ONE_THREAD


class WorkerPool:
    """Children start on demand, and one that dies costs only the job that it had.

    Args:
        paths: where the children look for modules.
    """

    def __init__(self, paths: Sequence[str]) -> None:
        self._environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(paths)}
        self._children: dict[int, Child] = {}
        self._lock = threading.Lock()
        self._closed = False

    def measure(self, job: Job) -> Figures:
        child = self._own_child()
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            pickle.dump(job, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with self._lock:
                self._children.pop(threading.get_ident(), None)
            return failure(f"its process ended with {_exit_cause(child)}.")

    def close(self) -> None:
        """End every child now, also in the middle of a job."""
        with self._lock:
            self._closed, children, self._children = True, self._children, {}
        for child in children.values():
            child.kill()
        for child in children.values():
            _exit_cause(child)

    def _own_child(self) -> Child:
        with self._lock:
            if self._closed:
                raise RuntimeError("the study is over")
            if (thread := threading.get_ident()) not in self._children:
                command = [sys.executable, "-P", "-m", __spec__.name]
                self._children[thread] = start_child(
                    command, self._environment, stdout=subprocess.PIPE
                )
            return self._children[thread]


def _exit_cause(child: Child) -> str:
    for pipe in filter(None, (child.stdin, child.stdout)):
        with suppress(OSError):
            pipe.close()
    return exit_cause(child.wait())


def _serve() -> None:
    """A child's life. It ends at once when its input does, as when the parent is killed."""
    requests, answers = os.fdopen(take_parents_pipe(), "rb"), os.fdopen(os.dup(1), "wb")
    # What a user's strategy prints must not get among the answers.
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(measure(jobs.get()), answers)
        sys.stdout.flush()
        answers.flush()


if __name__ == "__main__":
    _serve()
