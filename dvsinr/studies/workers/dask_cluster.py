"""Runs jobs on a Dask cluster, whose workers need not share a disk with the user."""

import logging
import sys
import sysconfig
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import distributed

from channel_server import VERSION, RunError, ScenarioError
from channel_server.results import tell
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.input_files import InputFiles, digest
from dvsinr.studies.workers.job import Figures, Finished, Job, failure
from dvsinr.studies.workers.worker_pool import WorkerPool

CONNECT_SECONDS = 10
# What is sent stays in the scheduler's memory, for workers that join later.
MAX_SENT_BYTES = 2**30

# Dask's own annotations are too sparse for strict checking.
dask: Any = distributed


class Cluster:
    def __init__(self, client: Any, plugins: Plugins) -> None:
        self._client, self._plugins = client, replace(plugins, folders=())

    def run(self, jobs: Sequence[Job], inputs: InputFiles) -> Finished:
        client, name, futures = self._client, f"dvsinr-{uuid.uuid4()}", []
        try:
            try:
                client.register_plugin(StudyPlugin(inputs, self._plugins), name=name)
            except Exception as error:
                raise RunError(
                    f"the cluster cannot take the study: {error}. Its scheduler and workers need "
                    f"dvsinr {VERSION}."
                ) from None
            if not client.nthreads():
                tell("The scheduler has no workers yet. Waiting for some.")
            futures = client.map(_measure, [job.keys for job in jobs], plugin=name, pure=False)
            indices = {future.key: index for index, future in enumerate(futures)}
            for future in dask.as_completed(futures, loop=client.loop):
                if future.status == "error":
                    yield indices[future.key], failure(f"on the cluster: {future.exception()}")
                elif future.cancelled():
                    raise RunError("the scheduler is gone, or cancelled the study.")
                else:
                    yield indices[future.key], future.result()
        finally:
            if client.status == "running":
                with suppress(OSError, ValueError, KeyError):
                    client.cancel(futures)
                    client.unregister_worker_plugin(name)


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
        self._version, self._python = VERSION, sysconfig.get_python_version()
        sent = sum(Path(path).stat().st_size for path in inputs.channels) <= MAX_SENT_BYTES
        self._contents = {path: Path(path).read_bytes() for path in inputs.channels if sent}

    def setup(self, worker: Any) -> None:
        if self._version != VERSION:
            raise RunError(f"a worker has dvsinr {VERSION}")
        if self._plugins.pickles and self._python != (python := sysconfig.get_python_version()):
            raise RunError(
                f"a class from Python {self._python} cannot run on a worker with Python {python}"
            )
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


def _measure(keys: dict[str, Any], plugin: str) -> Figures:
    return dask.get_worker().plugins[plugin].measure(keys)
