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
from contextlib import ExitStack, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

log = logging.getLogger(__name__)

PACKAGE = Path(__file__).parents[1]
_SETTINGS = ("BOUNDSCHECK", "CPU_FEATURES", "CPU_NAME", "ENABLE_AVX", "OPT")
_MOST_WORKERS = 4
# The exit status of a worker whose disk is full.
CANNOT_WRITE = 74
# Several, since one folder may serve machines with different processors, or several branches.
_FOLDERS_KEPT = 8


class CompilationError(RuntimeError):
    """The compiler failed, or was killed."""


def jit_disabled() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def compile_kernels() -> Path | None:
    """The folder of compiled kernels, made now if need be; None if none can be written."""
    if jit_disabled():
        return None
    if folder := compiled_folder():
        return folder
    for place in cache_places():
        with suppress(OSError):
            return _compile_into(place)
    _warn_once(
        "No folder for the compiled kernels can be written, so each process compiles its own. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    return None


def compiled_folder() -> Path | None:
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
    for source in sorted(PACKAGE.rglob("*.py")):
        digest.update(source.relative_to(PACKAGE).as_posix().encode() + source.read_bytes())
    return digest.hexdigest()[:24]


@cache
def _toolchain() -> bytes:
    import llvmlite.binding as llvm

    parts = [sys.version, np.__version__, llvm.get_process_triple(), llvm.llvm_version_info]
    if os.environ.get("NUMBA_CPU_NAME") != "generic":
        parts.append(llvm.get_host_cpu_name())
        with suppress(RuntimeError):
            parts.append(llvm.get_host_cpu_features().flatten())
    # Importing Numba, only to ask for its version, would take a third of a second.
    numba = find_spec("numba")
    assert numba is not None and numba.origin is not None  # noqa: PT018
    return repr(parts).encode() + Path(numba.origin).with_name("_version.py").read_bytes()


def _compile_into(place: Path) -> Path:
    from filelock import FileLock, Timeout

    place.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=place).close()
    lock = FileLock(place / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        log.warning("Waiting for another process, which is compiling the kernels.")
        lock.acquire()
    try:
        # The source may change meanwhile, and then the result has no right to its name.
        while not (folder := place / fingerprint()).is_dir():
            log.warning("Compiling the kernels. This happens once, and takes up to a minute.")
            with tempfile.TemporaryDirectory(dir=place) as scratch:
                (made := Path(scratch, "kernels")).mkdir()
                _run_workers(made)
                if fingerprint() == folder.name:
                    made.rename(folder)
            _remove_oldest(place)
    finally:
        lock.release()
    return folder


def _run_workers(folder: Path) -> None:
    """In child processes, so that Ctrl-C works and this one is spared the compiler's memory."""
    command = [sys.executable, "-P", "-m", __package__, str(folder)]
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with ExitStack() as stack:
        # They read a copy, since Python's own cache misses a quick edit that keeps a file's size.
        copy = stack.enter_context(tempfile.TemporaryDirectory())
        no_bytecode = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PACKAGE, Path(copy, PACKAGE.name), ignore=no_bytecode)
        paths = os.pathsep.join([copy, *(path or os.curdir for path in sys.path)])
        environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        workers = []
        for _ in range(min(cores, _MOST_WORKERS)):
            worker = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        for worker in workers:
            _, complaint = worker.communicate()
            if worker.returncode == CANNOT_WRITE:
                raise OSError(complaint.decode(errors="replace"))
            if worker.returncode:
                raise CompilationError(
                    f"cannot compile the kernels: the compiler ended with status "
                    f"{worker.returncode}.\n{complaint.decode(errors='replace')}".strip()
                )


def _remove_oldest(place: Path) -> None:
    folders = sorted(filter(Path.is_dir, place.iterdir()), key=os.path.getmtime, reverse=True)
    for folder in folders[_FOLDERS_KEPT:]:
        shutil.rmtree(folder, ignore_errors=True)


_warn_once = cache(log.warning)
