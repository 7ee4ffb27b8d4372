"""Runs jobs on a Dask cluster, whose workers need not share a disk with the user."""

import logging
import queue
import sys
import sysconfig
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import distributed

from channel_server import VERSION, RunError, ScenarioError
from channel_server.results import tell
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.input_files import InputFiles, digest
from dvsinr.studies.workers.job import Figures, Finished, Job, failure
from dvsinr.studies.workers.worker_pool import WorkerPool

CONNECT_SECONDS = 10
POLL_SECONDS = 0.5
# What is sent stays in this process's memory, for workers that join later.
MAX_SENT_BYTES = 2**30
_GONE = "the scheduler is gone, or cancelled the study."

# Dask's own annotations are too sparse for strict checking.
dask: Any = distributed


class Cluster:
    def __init__(self, client: Any, plugins: Plugins) -> None:
        self._client, self._plugins = client, replace(plugins, folders=())

    def run(self, jobs: Sequence[Job], inputs: InputFiles) -> Finished:
        client, enrolled = (
            self._client,
            _Enrolment(self._client, StudyPlugin(inputs, self._plugins)),
        )
        waiting = dict(enumerate(jobs))
        futures: dict[Any, int] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while waiting:
                had_workers = bool(enrolled.workers)
                enrolled.update()
                if not futures or (enrolled.workers and not had_workers):
                    # Dask looks at a task that no worker could take only as a worker joins,
                    # which is before that one is enrolled.
                    client.cancel(list(futures))
                    keys, needs = [job.keys for job in waiting.values()], {enrolled.name: 1}
                    sent = client.map(
                        _measure, keys, plugin=enrolled.name, resources=needs, pure=False
                    )
                    futures = dict(zip(sent, waiting, strict=True))
                    for future in sent:
                        future.add_done_callback(ended.put)
                for future in _during(POLL_SECONDS, ended):
                    if future in futures:
                        del waiting[futures[future]]
                        yield futures[future], _figures(future)
                    if not waiting:
                        break
        except OSError:
            raise RunError(_GONE) from None
        finally:
            if client.status == "running":
                with suppress(OSError, ValueError, KeyError):
                    client.cancel(list(futures))
                    enrolled.end()


class _Enrolment:
    """The workers that may take a study's runs: those with the resource of its name.

    Dask would send a registered plugin to every worker, also to one that cannot read it.
    """

    def __init__(self, client: Any, plugin: "StudyPlugin") -> None:
        self.name = f"dvsinr-{uuid.uuid4()}"
        self.workers: set[str] = set()
        self._client, self._plugin = client, plugin
        self._refused: set[str] = set()
        self._first = True

    def update(self) -> None:
        """Raises RunError if the study starts on a cluster of which no worker will do."""
        if self._client.status != "running":
            raise RunError(_GONE)
        present, had_workers = set(self._client.nthreads()), bool(self.workers)
        self.workers &= present
        self._refused &= present
        objections = []
        for worker in sorted(present - self.workers - self._refused):
            # A worker that has just left is no fault.
            with suppress(OSError):
                if objection := self._enrol(worker):
                    objections.append(f"the worker at {worker} {objection}")
                (self._refused if objection else self.workers).add(worker)
        if self._first and objections and not self.workers:
            raise RunError(f"no worker can take the study: {objections[0]}.")
        for objection in objections:
            tell(f"No runs go to one worker: {objection}.")
        if not self.workers and (self._first or had_workers or objections):
            tell("The study has no workers. It waits for one to join; Ctrl-C stops it.")
        self._first = False

    def end(self) -> None:
        if workers := sorted(self.workers & set(self._client.nthreads())):
            self._client.run(_leave, self.name, workers=workers, on_error="ignore")

    def _enrol(self, worker: str) -> str | None:
        """Returns why it cannot be."""

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            return self._client.run(function, *arguments, workers=[worker])[worker]

        if other := _other_version(call):
            return other
        own = sysconfig.get_python_version()
        if self._plugin.has_classes and (python := call(sysconfig.get_python_version)) != own:
            return f"has Python {python}, and cannot run a class from Python {own}"
        objection: str | None = call(_join, self.name, self._plugin)
        return objection


def _other_version(call: Callable[..., Any]) -> str | None:
    """Asks by the standard library alone, since the other side may lack any module of ours."""
    try:
        version = call(resolve_name, "channel_server:VERSION")
    except (ImportError, AttributeError):
        return f"has no dvsinr. Install {VERSION} there"
    return None if version == VERSION else f"has dvsinr {version}. Install {VERSION} there"


def _during(seconds: float, ended: queue.SimpleQueue[Any]) -> Iterator[Any]:
    deadline = time.monotonic() + seconds
    with suppress(queue.Empty):
        while (left := deadline - time.monotonic()) > 0:
            yield ended.get(timeout=left)


def _figures(future: Any) -> Figures:
    if future.status == "error":
        return failure(f"on the cluster: {future.exception()}")
    if future.cancelled():
        raise RunError(_GONE)
    figures: Figures = future.result()
    return figures


@contextmanager
def connect(address: str, plugins: Plugins) -> Iterator[Cluster]:
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise ScenarioError(f'--scheduler takes tcp://HOST:PORT, not "{address}".') from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s. "
            "Start one with `dask scheduler`, or check the address."
        ) from None
    try:
        if other := _other_version(client.run_on_scheduler):
            raise RunError(f"the scheduler at {address} {other}.")
        yield Cluster(client, plugins)
    finally:
        # Closing a client that has lost its scheduler logs pages of tracebacks.
        log = logging.getLogger("distributed.client")
        was, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = was


class StudyPlugin(distributed.WorkerPlugin):
    """What a study keeps on each Dask worker: its files, and a pool that runs its jobs.

    The pool's processes are the study's own. So a strategy that was edited since the last study is
    imported afresh, and a cancelled study stops at once.
    """

    def __init__(self, inputs: InputFiles, plugins: Plugins) -> None:
        self._inputs, self._plugins = inputs, plugins
        self.has_classes = bool(plugins.pickles)
        sent = sum(Path(path).stat().st_size for path in inputs.channels) <= MAX_SENT_BYTES
        self._contents = {path: Path(path).read_bytes() for path in inputs.channels if sent}

    def setup(self, worker: Any) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="dvsinr-", dir=worker.local_directory)
        self._modules = Path(self._folder.name) / "modules"
        self._places = {
            path: Path(self._folder.name) / self._inputs.channels[path] / Path(path).name
            for path in self._contents
        }
        files = {self._places[path]: content for path, content in self._contents.items()}
        files |= {self._modules / name: text for name, text in self._inputs.modules.items()}
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        self._contents = {}
        self._pool = WorkerPool([str(self._modules), *filter(None, sys.path)])

    def teardown(self, worker: Any) -> None:
        self._pool.close()
        self._folder.cleanup()

    def measure(self, keys: dict[str, Any]) -> Figures:
        if path := keys.get("channel", {}).get("path"):
            keys = keys | {"channel": keys["channel"] | {"path": str(self._place(path))}}
        return self._pool.measure(Job(keys, self._plugins))

    def _place(self, path: str) -> Path:
        if path not in self._places:
            if not Path(path).is_file() or digest(Path(path)) != self._inputs.channels[path]:
                raise RunError(
                    f"channel files of more than {MAX_SENT_BYTES // 2**20:,} MiB in all are not "
                    f"sent. Put a copy at {path} on every worker."
                )
            self._places[path] = Path(path)
        return self._places[path]


async def _join(name: str, plugin: StudyPlugin, dask_worker: Any) -> str | None:
    """Returns why the worker could not."""
    try:
        await dask_worker.plugin_add(plugin=plugin, name=name, catch_errors=False)
    except OSError as error:
        del dask_worker.plugins[name]
        return f"cannot store the study's files: {error.strerror}"
    await dask_worker.set_resources(**{name: dask_worker.state.nthreads})
    return None


async def _leave(name: str, dask_worker: Any) -> None:
    await dask_worker.plugin_remove(name=name)


def _measure(keys: dict[str, Any], plugin: str) -> Figures:
    return dask.get_worker().plugins[plugin].measure(keys)
