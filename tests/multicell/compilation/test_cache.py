"""Compiling once, tried in new processes on a copy of the package with one small kernel."""

import os
import shutil
import subprocess
import sys
import time

import psutil
import pytest

from multicell.compilation.cache import PACKAGE

INNER = """
from multicell.compilation import kernel

@kernel
def factor() -> int:
    return 2
"""
OUTER = """
from multicell.compilation import entry_kernel
from multicell.inner import factor

@entry_kernel
def scaled(value: int) -> int:
    return factor() * value
"""
# Root may write anywhere, so the program itself refuses to under READ_ONLY.
PROGRAM = """
import os, sys

def refuse(event, arguments):
    writes = event == "os.mkdir" or event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(arguments[0]).startswith(os.environ["READ_ONLY"]):
        raise PermissionError(arguments[0])

if "READ_ONLY" in os.environ:
    sys.addaudithook(refuse)
from multicell.outer import scaled
print(scaled(21))
"""
COMPILING = "Compiling the kernels. This happens once"


class Installation:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "site/multicell"
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PACKAGE / "compilation", self.package / "compilation", ignore=ignored)
        shutil.copy(PACKAGE / "arrays.py", self.package)
        for name, text in {"__init__": "", "inner": INNER, "outer": OUTER}.items():
            (self.package / f"{name}.py").write_text(text)

    def start(self, **variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
        own = {"XDG_CACHE_HOME": self.folder / "user", "TMPDIR": self.folder, **variables}
        return subprocess.Popen(
            [sys.executable, "-c", PROGRAM],
            cwd=self.package.parent,
            env=inherited | {name: str(value) for name, value in own.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, **variables):
        answer, messages = self.start(**variables).communicate(timeout=120)
        return answer.strip(), messages

    def with_start_up(self, code):
        """The variable by which every process, the workers too, first runs that code."""
        (self.folder / "start-up").mkdir()
        (self.folder / "start-up/sitecustomize.py").write_text(code)
        return {"PYTHONPATH": self.folder / "start-up"}

    def scratch(self):
        return [path for path in self.folder.rglob("*") if path.name.startswith((".comp", "tmp"))]

    def stored_in(self):
        return {path.relative_to(self.folder).parts[0] for path in self.folder.rglob("*.pickle")}


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


@pytest.mark.slow
def test_of_many_processes_that_start_together_one_compiles(installation):
    processes = [installation.start() for _ in range(5)]
    answers, messages = zip(*(each.communicate(timeout=120) for each in processes), strict=True)
    assert answers == ("42\n",) * 5
    assert "".join(messages).count(COMPILING) == 1
    assert installation.run(READ_ONLY="/") == ("42", "")


@pytest.mark.slow
def test_an_edit_to_a_called_kernel_is_seen_even_at_the_same_size_and_time(installation):
    assert installation.run()[0] == "42"
    source = installation.package / "inner.py"
    before = source.stat()
    source.write_text(INNER.replace("2", "3"))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    answer, messages = installation.run()
    assert (answer, messages.count(COMPILING)) == ("63", 1)


@pytest.mark.slow
def test_a_read_only_installation_compiles_into_the_users_cache(installation):
    assert installation.run(READ_ONLY=installation.package)[0] == "42"
    assert installation.stored_in() == {"user"}
    assert installation.run(READ_ONLY=installation.package) == ("42", "")


def test_with_nowhere_to_write_it_runs_and_says_what_to_set(installation):
    answer, messages = installation.run(READ_ONLY="/")
    assert (answer, installation.stored_in()) == ("42", set())
    assert "Set NUMBA_CACHE_DIR" in messages


@pytest.mark.slow
def test_the_chosen_folder_is_used_and_other_settings_compile_anew(installation):
    chosen = installation.folder / "chosen"
    assert installation.run(NUMBA_CACHE_DIR=chosen)[0] == "42"
    assert COMPILING in installation.run(NUMBA_CACHE_DIR=chosen, NUMBA_CPU_NAME="generic")[1]
    assert installation.stored_in() == {"chosen"}


def test_a_failed_compilation_gives_the_reason_and_stores_nothing(installation):
    (installation.package / "inner.py").write_text(INNER.replace("2", "open('x')"))
    _, messages = installation.run()
    assert "cannot compile the kernels" in messages
    assert "'open'" in messages
    assert not installation.stored_in()


def test_disabling_the_compiler_runs_the_python(installation):
    assert installation.run(NUMBA_DISABLE_JIT=1) == ("42", "")
    assert not installation.stored_in()


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._reduce",
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.cpu.CPUTargetOptions.__mro__[1]._nrt",
        "sys.modules['multicell.compilation.machine_code'] = None",
    ],
)
def test_a_numba_with_other_internals_compiles_in_the_process(installation, change):
    newer = installation.with_start_up(f"import sys, numba.core.compiler, numba.core.cpu\n{change}")
    for first in (True, False):
        answer, messages = installation.run(**newer)
        assert answer == "42"
        assert "cannot be stored with this version of Numba" in messages
        assert (COMPILING in messages) == first


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no flock")
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_a_file_system_without_locks_stores_the_kernels_all_the_same(installation, code):
    refusal = f"def refuse(*_): raise OSError(errno.{code}, 'no locks')\nfcntl.flock = refuse"
    no_locks = installation.with_start_up(f"import errno, fcntl\n{refusal}")
    processes = [installation.start(**no_locks) for _ in range(2)]
    assert [each.communicate(timeout=120)[0] for each in processes] == ["42\n"] * 2
    assert "site" in installation.stored_in()
    assert installation.run(**no_locks) == ("42", "")


@pytest.mark.slow
@pytest.mark.parametrize("workers_too", [False, True])
def test_a_killed_compilation_leaves_no_worker_and_no_folder(installation, workers_too):
    started = installation.folder / "started"
    endless = f"import time\nopen({str(started)!r}, 'w').close()\nwhile True: time.sleep(0.01)"
    in_workers = f"\nimport sys\nif sys.argv[0] != '-c': exec({endless!r})"
    (installation.package / "inner.py").write_text(INNER + in_workers)
    with installation.start() as parent:
        while not started.exists():
            assert parent.poll() is None
            time.sleep(0.01)
        workers = psutil.Process(parent.pid).children()
        for process in [parent, *workers] if workers_too else [parent]:
            process.kill()
    _, alive = psutil.wait_procs(workers, timeout=60)
    for worker in alive:
        worker.kill()
    assert workers
    assert not alive
    if workers_too:
        (installation.package / "inner.py").write_text(INNER)
        assert installation.run()[0] == "42"
    assert not installation.scratch()
