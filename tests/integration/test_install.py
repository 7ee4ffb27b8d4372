"""Installed far from the checkout, the package runs with only what it declares."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

import dvsinr
from multicell.compilation import compile_kernels

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
LITTER = shutil.ignore_patterns(".git", ".venv*", ".*_cache", "__pycache__")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
WITHOUT_EXTRAS = """
import dvsinr, multicell

class Loud(multicell.Agent):
    def act(self, observation):
        return observation[..., :2]

study = dvsinr.compare({"slots": 3}, strategies=[Loud], workers=1)
assert study.status == "complete" and "<img" in study._repr_html_()
try:
    dvsinr.environment()
except ImportError as error:
    print(error)
"""


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_by_build(source):
    call(sys.executable, "-m", "build", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    return wheel


def wheel_from_git(source):
    """What `pip install git+URL` installs."""
    call("git", "init", cwd=source)
    call("git", "add", ".", cwd=source)
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    call("git", *identity, "commit", "--no-gpg-sign", "--no-verify", "-m", "Test", cwd=source)
    pip = sys.executable, "-m", "pip"
    call(*pip, "wheel", "--no-deps", "--wheel-dir=wheels", f"git+{source.as_uri()}", cwd=source)
    (wheel,) = source.glob("wheels/*.whl")
    return wheel


def contents(wheel):
    with ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture
def source(tmp_path):
    """The checkout as it is now, without results, wheels or build products."""

    def litter(folder, names):
        made = {"results", "wheels", "build", "dist"} if Path(folder) == ROOT else set()
        return made | LITTER(folder, names)

    return shutil.copytree(ROOT, tmp_path / "source", ignore=litter)


def test_a_git_url_gives_the_wheel_that_is_built_from_a_clone(source):
    assert contents(wheel_from_git(source)) == contents(wheel_by_build(source))


def test_installed_package_runs_as_the_checkout_does(source, tmp_path):
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    call("env/bin/pip", "install", "--no-compile", wheel_by_build(source), cwd=tmp_path)
    shutil.rmtree(source)

    call("env/bin/dvsinr", "run", cwd=tmp_path)
    call("env/bin/dvsinr", "report", "results/0001", cwd=tmp_path)
    call("env/bin/dvsinr", "export", "results/0001", "--to", "run.mat", cwd=tmp_path)
    assert "learn extra" in call("env/bin/python", "-c", WITHOUT_EXTRAS, cwd=tmp_path)

    summary = json.loads((tmp_path / "results/0001/summary.json").read_text())
    assert summary["status"] == "complete"
    assert summary["backhaul"]["messages"] == 4 * 2 * summary["slots"]
    assert summary["sum_rate"] == pytest.approx(dvsinr.run({}).sum_rate, rel=1e-9)
    assert (tmp_path / "results/0001/report.html").stat().st_size


def test_make_run_needs_only_python_and_installs_no_development_tool(source):
    # The test above covers an installation's first compilation.
    kernels = compile_kernels()
    shutil.copytree(kernels, source / "multicell/__pycache__/kernels" / kernels.name)
    assert "results/0001" in call("make", "run", f"PYTHON={sys.executable}", "ARGS=", cwd=source)
    assert not (source / ".venv/bin/pytest").exists()
    assert "pip" not in call("make", "--dry-run", "run", cwd=source)


@pytest.mark.parametrize(
    ("defect", "message"),
    [
        ("sys.version_info = (3, 10, 13)", "needs Python 3.11 or later"),
        ("sys.modules['ensurepip'] = None", "apt install python3-venv"),
    ],
)
def test_make_explains_an_unfit_python(source, tmp_path, defect, message):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\n{defect}\n")
    command = "make", "run", f"PYTHON={sys.executable}"
    environment = ENVIRONMENT | {"PYTHONPATH": str(tmp_path)}

    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)

    assert done.returncode != 0
    assert message in done.stderr
    assert not (source / ".venv").exists()
