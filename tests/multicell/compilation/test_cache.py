"""Compiling once, tried in new processes on a copy of the package with one small kernel."""

import os
import shutil
import subprocess
import sys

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

    def stored_in(self):
        return {path.relative_to(self.folder).parts[0] for path in self.folder.rglob("*.pickle")}


@pytest.fixture
def installation(tmp_path):
    return Installation(tmp_path)


def test_of_many_processes_that_start_together_one_compiles(installation):
    processes = [installation.start() for _ in range(5)]
    answers, messages = zip(*(each.communicate(timeout=120) for each in processes), strict=True)
    assert answers == ("42\n",) * 5
    assert "".join(messages).count(COMPILING) == 1
    assert installation.run(READ_ONLY="/") == ("42", "")


def test_an_edit_to_a_called_kernel_is_seen_even_at_the_same_size_and_time(installation):
    assert installation.run()[0] == "42"
    source = installation.package / "inner.py"
    before = source.stat()
    source.write_text(INNER.replace("2", "3"))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    answer, messages = installation.run()
    assert (answer, messages.count(COMPILING)) == ("63", 1)


def test_a_read_only_installation_compiles_into_the_users_cache(installation):
    assert installation.run(READ_ONLY=installation.package)[0] == "42"
    assert installation.stored_in() == {"user"}
    assert installation.run(READ_ONLY=installation.package) == ("42", "")


def test_with_nowhere_to_write_it_runs_and_says_what_to_set(installation):
    answer, messages = installation.run(READ_ONLY="/")
    assert (answer, installation.stored_in()) == ("42", set())
    assert "Set NUMBA_CACHE_DIR" in messages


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
