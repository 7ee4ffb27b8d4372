"""The last release's examples, and the Python in its docs, run on today's code.

What the working tree still has unchanged is left to the tests of today's examples and docs.
"""

import io
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.pages import ROOT, python_of_notebook, python_of_page

pytestmark = pytest.mark.slow

RELEASE = "d27c75e"
LOAD_STUDY = """
from examples import load_study

small = {"slots": 12, "warmup": 2, "channel.sites": 1, "network.terminals": 6}
load_study.QUICK, load_study.LOADS = small | {"traffic.file_kb": 10}, [50, 100]
load_study.main()
"""
# Their full forms make the same calls, for minutes or hours.
SHORT_FORMS = {
    "examples/learning.py": ["examples/learning.py", "--generations", "1", "--seeds", "2"],
    "examples/load_study.py": ["-c", LOAD_STUDY, "--quick"],
}

archive = ["git", "archive", "--format=zip", RELEASE, "README.md", "docs", "examples"]
try:
    FILES = zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive, cwd=ROOT)))
except (OSError, subprocess.CalledProcessError):
    if os.environ.get("DVSINR_REQUIRE_RELEASE"):
        raise
    pytest.skip(f"git finds no commit {RELEASE}. Use a full clone.", allow_module_level=True)


def program(name, text):
    """What runs of a file, without its prose."""
    match Path(name).suffix:
        case ".md":
            return python_of_page(text)
        case ".ipynb":
            return python_of_notebook(text)
        case ".toml":
            return tomllib.loads(text)
    return text


RELEASED = {
    name: code
    for name in FILES.namelist()
    if name.endswith((".md", ".ipynb", ".toml", ".py"))
    and (code := program(name, FILES.read(name).decode()))
}
CHANGED = [
    name
    for name, code in RELEASED.items()
    if not (ROOT / name).exists() or program(name, (ROOT / name).read_text("utf-8")) != code
]


def arguments(name):
    if name in SHORT_FORMS:
        return SHORT_FORMS[name]
    if name.endswith(".py"):
        # It holds a strategy, which an example's scenario names.
        (name,) = (
            example
            for example, keys in RELEASED.items()
            if example.endswith(".toml")
            and keys.get("strategy", "").startswith(f"{Path(name).stem}:")
        )
    if name.endswith(".toml"):
        return ["-m", "dvsinr", "run", name, "--in-process"]
    return ["-c", RELEASED[name]]


@pytest.mark.parametrize("name", CHANGED)
def test_what_the_release_showed_runs_to_its_end(name, tmp_path):
    FILES.extractall(tmp_path, [each for each in FILES.namelist() if each.startswith("examples/")])
    command = [sys.executable, *arguments(name)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
