"""Who runs a study's jobs: this process, this machine's cores, or a Dask cluster."""

import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Protocol

from channel_server import ScenarioError
from dvsinr.runs.compiling import ensure_compiled
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.grid import checked_count
from dvsinr.studies.design.input_files import InputFiles
from dvsinr.studies.workers.job import Finished, Job, measure
from dvsinr.studies.workers.worker_pool import WorkerPool


class Executor(Protocol):
    def run(self, jobs: Sequence[Job], inputs: InputFiles) -> Finished: ...


class ThisProcess:
    def run(self, jobs: Sequence[Job], inputs: InputFiles) -> Finished:
        yield from enumerate(map(measure, jobs))


class LocalCores:
    def __init__(self, workers: int, plugins: Plugins) -> None:
        self._workers, self._plugins = workers, plugins

    def run(self, jobs: Sequence[Job], inputs: InputFiles) -> Finished:
        pool = WorkerPool([path or os.curdir for path in sys.path])
        threads = ThreadPoolExecutor(self._workers)
        try:
            portable = (Job(job.keys, self._plugins) for job in jobs)
            futures = {threads.submit(pool.measure, job): i for i, job in enumerate(portable)}
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            pool.close()


@contextmanager
def open_executor(
    plugins: Plugins, workers: int | None, scheduler: str | None, in_process: bool
) -> Iterator[Executor]:
    """By default, a worker for each core that this process may use."""
    if (workers is not None) + (scheduler is not None) + in_process > 1:
        raise ScenarioError("give only one of --workers, --scheduler and --in-process.")
    if workers is not None:
        workers = checked_count("workers", workers)
    by_name = (name for name in plugins.names if name not in plugins.classes)
    if unsaved := [name for name in by_name if name.startswith("__main__:")]:
        if workers is not None or scheduler is not None:
            raise ScenarioError(
                f'other processes cannot import "{unsaved[0]}". Pass the class itself in place of '
                "its name."
            )
        in_process = True
    if scheduler is None:
        ensure_compiled()
        yield ThisProcess() if in_process else LocalCores(workers or _cores(), plugins.portable())
        return
    if find_spec("distributed") is None:
        raise ScenarioError(
            "--scheduler needs Dask, which is not installed. Install this package with its "
            "cluster extra, as in pip install '.[cluster]', or run pip install distributed."
        )
    from dvsinr.studies.workers.dask_cluster import connect

    with connect(scheduler, plugins.portable()) as cluster:
        yield cluster


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
