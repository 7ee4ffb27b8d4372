"""The examples, the tutorial and the Python and the commands in the docs, each as it is written."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import dvsinr
from tests.pages import PAGES, ROOT, commands_of_page, python_of_page

pytestmark = pytest.mark.slow

PYTHON = {name: code for name, text in PAGES.items() if (code := python_of_page(text))}
COMMANDS = {name: script for name, text in PAGES.items() if (script := commands_of_page(text))}


@pytest.fixture
def shell(tmp_path):
    """Runs in a folder that holds only the examples, as with this environment activated."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    active = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def shell(*command):
        done = subprocess.run(command, cwd=tmp_path, env=active, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return shell


@pytest.fixture
def python(shell):
    return partial(shell, sys.executable)


@pytest.mark.parametrize("example", sorted(path.name for path in ROOT.glob("examples/*.toml")))
def test_each_example_runs_to_its_end(example, python, tmp_path):
    python("-m", "dvsinr", "run", f"examples/{example}", "--in-process", "--out", "out")
    result = dvsinr.load(tmp_path / "out")
    assert result.summary["slots"] == result.scenario["slots"]
    assert result.sum_rate > 0


@pytest.mark.parametrize("page", PYTHON)
def test_each_pages_python_runs_from_top_to_bottom_and_passes_its_tests(page, python, tmp_path):
    python("-W", "error::UserWarning:__main__", "-c", PYTHON[page])
    if tests := PYTHON[page].count("\ndef test_"):
        (tmp_path / "test_mine.py").write_text(PYTHON[page], encoding="utf-8")
        assert f"{tests} passed" in python("-m", "pytest", "test_mine.py")


@pytest.mark.parametrize("page", COMMANDS)
def test_each_pages_quick_commands_run_from_top_to_bottom(page, shell):
    shell("bash", "-e", "-c", COMMANDS[page])


def test_the_tutorial_compares_its_own_class_in_workers_and_draws_it(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    book = nbformat.read(ROOT / "examples/tutorial.ipynb", 4)
    book.cells.append(nbformat.v4.new_code_cell("assert study.status == 'complete'"))
    place = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(book, startup_timeout=600, resources=place).execute()
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    pages = [output.data.get("text/html", "") for output in outputs if "data" in output]
    (comparison,) = (page for page in pages if "Relative to" in page)
    assert re.search(r"single-cell.*Slnr.*dvsinr-priced.*<img", comparison, re.DOTALL)
    assert (tmp_path / "terminal-rates.pdf").read_bytes().startswith(b"%PDF")


def test_the_learned_policy_beats_the_random_one_on_unseen_drops(python, tmp_path):
    python("examples/learning.py", "--generations", "10", "--out", "out")
    means = {row["strategy"]: row for row in dvsinr.Study.load(tmp_path / "out").means}
    learned, random = means["__main__:Learned"], means["__main__:Random"]
    assert learned["drops"] == random["drops"] == 30
    lead = learned["weighted_sum_rate"] - random["weighted_sum_rate"]
    assert lead > learned["weighted_sum_rate_ci95"] + random["weighted_sum_rate_ci95"]
