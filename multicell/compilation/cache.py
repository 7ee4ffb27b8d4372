"""Where the compiled kernels are kept, and compiling them there once.

A folder holds all kernels, and is named after everything that they were made from. It appears
whole or not at all. So stale code is never found, and reading it needs no right to write.
"""

import hashlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from glob import glob
from pathlib import Path

import numpy as np

log = logging.getLogger(__name__)

PACKAGE = Path(__file__).parents[1]
_SETTINGS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "ENABLE_AVX", "OPT")
_MOST_WORKERS = 4
# The exit status of a worker whose disk is full.
CANNOT_WRITE = 74
# A folder with this file holds only the reason why its Numba's code cannot be stored.
UNSUPPORTED = "unsupported.txt"
# Hidden, so that the copy of the source in it is not taken for a part of the package.
_SCRATCH = ".compiling-"
# Several, since one folder may serve machines with different processors, or several branches.
_FOLDERS_KEPT = 8


class CompilationError(RuntimeError):
    """The compiler failed, or was killed."""


def jit_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def compile_kernels() -> Path | None:
    """The folder of compiled kernels, made now if need be; None if they cannot be stored."""
    if jit_disabled():
        return None
    if _stored_folder():
        return compiled_folder()
    for place in cache_places():
        with suppress(OSError):
            _compile_into(place)
            return compiled_folder()
    _warn_once(
        "No folder for the compiled kernels can be written, so each process compiles its own. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    return None


def compiled_folder() -> Path | None:
    if (folder := _stored_folder()) and (folder / UNSUPPORTED).exists():
        warn_of_numba((folder / UNSUPPORTED).read_text("utf-8"))
        return None
    return folder


def warn_of_numba(reason: str) -> None:
    _warn_once(
        f"The compiled kernels cannot be stored with this version of Numba ({reason}). The results "
        "are right, but each process compiles its own, slower code. To avoid that, install the "
        "newest Numba that dvsinr is tested with: pip install 'numba<0.69'."
    )


def error_line(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]


def _stored_folder() -> Path | None:
    name = fingerprint()
    # `os.path` takes a folder that may not be read for one that is not there.
    return next((p / name for p in cache_places() if os.path.isdir(p / name)), None)  # noqa: PTH112


def cache_places() -> Iterator[Path]:
    """The user's choice, the installation, the user's cache folder, and a temporary one."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "dvsinr-kernels").absolute()
    yield PACKAGE / "__pycache__/kernels"
    with suppress(RuntimeError):
        caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(caches or Path.home() / ".cache", "dvsinr/kernels")
    if sys.platform != "win32":
        with suppress(OSError):
            private = Path(tempfile.gettempdir(), f"dvsinr-kernels-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            # Whoever can write there could make us run their code.
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


def fingerprint() -> str:
    """Of this package's source, the compiler, its settings, and the processor."""
    digest = hashlib.sha256(_toolchain())
    digest.update(repr([os.environ.get(f"NUMBA_{name}") for name in _SETTINGS]).encode())
    for name in _sources():
        digest.update(name.encode() + (PACKAGE / name).read_bytes())
    return digest.hexdigest()[:24]


def _sources() -> list[str]:
    # Unlike `Path.rglob`, it skips hidden folders.
    return sorted(glob("**/*.py", root_dir=PACKAGE, recursive=True))  # noqa: PTH207


@cache
def _toolchain() -> bytes:
    from importlib.metadata import version

    import llvmlite.binding as llvm

    parts = [sys.version, np.__version__, llvm.get_process_triple(), llvm.llvm_version_info]
    if os.environ.get("NUMBA_CPU_NAME") != "generic":
        parts.append(llvm.get_host_cpu_name())
        with suppress(RuntimeError):
            parts.append(llvm.get_host_cpu_features().flatten())
    # Importing Numba, only to ask for its version, would take a third of a second.
    return repr([*parts, version("numba")]).encode()


def _compile_into(place: Path) -> None:
    place.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=place).close()
    with _turn_to_compile(place):
        # The source may change meanwhile, and then the result has no right to its name.
        while not (folder := place / fingerprint()).is_dir():
            log.warning("Compiling the kernels. This happens once, and takes up to a minute.")
            with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=place) as scratch:
                (made := Path(scratch, "kernels")).mkdir()
                _run_workers(made)
                if fingerprint() == folder.name and not folder.is_dir():
                    made.rename(folder)
            _remove_oldest(place)


@contextmanager
def _turn_to_compile(place: Path) -> Iterator[None]:
    """The lock only saves work. Where the file system has none, each process compiles."""
    from filelock import FileLock, Timeout

    # A soft lock would outlive a process that is killed on another host.
    lock = FileLock(place / "lock", fallback_to_soft=False)
    with suppress(OSError):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            log.warning("Waiting for another process, which is compiling the kernels.")
            lock.acquire()
        # Left by a process that was killed together with its workers.
        for scratch in place.glob(f"{_SCRATCH}*"):
            shutil.rmtree(scratch, ignore_errors=True)
    try:
        yield
    finally:
        lock.release()


def _run_workers(folder: Path) -> None:
    """In child processes, so that Ctrl-C works and this one is spared the compiler's memory."""
    command = [sys.executable, "-P", "-m", __package__, str(folder)]
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # They read a copy, since Python's own cache misses a quick edit that keeps a file's size.
    for name in _sources():
        (copy := folder.parent / PACKAGE.name / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(PACKAGE / name, copy)
    paths = os.pathsep.join([str(folder.parent), *(path or os.curdir for path in sys.path)])
    environment = os.environ | {
        "PYTHONPATH": paths,
        "PYTHONDONTWRITEBYTECODE": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with ExitStack() as stack:
        workers = []
        for _ in range(min(cores, _MOST_WORKERS)):
            worker = subprocess.Popen(
                command, env=environment, stdin=subprocess.PIPE, stderr=subprocess.PIPE
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        for worker in workers:
            # Not `communicate`, which closes the standard input and so ends the worker.
            assert worker.stderr is not None
            complaint = worker.stderr.read().decode(errors="replace")
            if worker.wait() == CANNOT_WRITE:
                raise OSError(complaint)
            if worker.returncode:
                raise CompilationError(
                    f"cannot compile the kernels: the compiler ended with status "
                    f"{worker.returncode}.\n{complaint}".strip()
                )


def _remove_oldest(place: Path) -> None:
    folders = sorted(filter(Path.is_dir, place.glob("[!.]*")), key=os.path.getmtime, reverse=True)
    for folder in folders[_FOLDERS_KEPT:]:
        shutil.rmtree(folder, ignore_errors=True)


_warn_once = cache(log.warning)
