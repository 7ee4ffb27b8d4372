"""The release's examples, and the Python in its docs, run unchanged on today's code."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import dvsinr

pytestmark = pytest.mark.slow

# What docs/channels.md takes its reader to have at hand.
GIVEN = {
    "channels.md": """
import numpy as np
import dvsinr
h = 1e-6 * np.random.default_rng(1).normal(size=(5, 6, 2, 4, 2)) @ [1, 1j]
cfr = 1e-6 * np.random.default_rng(1).normal(size=(6, 1, 2, 4, 5, 3, 2)) @ [1, 1j]
"""
}


@pytest.fixture
def run(release, tmp_path):
    """Runs a command on today's code, in a folder that holds only the release's examples."""
    shutil.copytree(release.source / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{command}\n{done.stderr}"
        return done.stdout

    return run


def blocks(release, language):
    """Each page's fenced blocks of that language."""
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return {page.name: fence.findall(page.read_text()) for page in release.source.rglob("*.md")}


def test_every_example_runs_to_its_end(run, tmp_path):
    examples = sorted(tmp_path.glob("examples/*.toml"))
    assert len(examples) == 7
    for example in examples:
        run("dvsinr", "run", example, "--in-process", "--out", example.stem)
        result = dvsinr.load(tmp_path / example.stem)
        assert result.summary["slots"] == result.scenario["slots"], example.name
        assert result.summary["strategy"] == tomllib.loads(example.read_text()).get(
            "strategy", "dvsinr"
        )
        assert result.sum_rate > 0, example.name


def test_each_pages_python_runs_from_top_to_bottom(release, run):
    # The other blocks export channels from Sionna or DeepMIMO, and call nothing of ours.
    ours = re.compile(r"\b(dvsinr|multicell|mc)\.")
    pages = {
        name: code
        for name, page in blocks(release, "python").items()
        if (code := "".join(filter(ours.search, page)))
    }
    assert sorted(pages) == ["channels.md", "optimum.md", "results.md", "studies.md"]
    for name, code in pages.items():
        run("python", "-c", GIVEN.get(name, "") + code)


def test_the_command_that_times_a_channel_model_runs(release, run):
    (command,) = blocks(release, "sh")["channel-models.md"]
    assert "from channel_server" in command
    assert "per loop" in run("sh", "-c", command)
