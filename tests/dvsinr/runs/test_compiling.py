"""Which commands load Numba, and what a failed compilation does to a run."""

import subprocess
import sys
from pathlib import Path

import pytest

import dvsinr
from multicell.compilation import CompilationError

ROOT = Path(__file__).parents[3]


def imports_of(*arguments, cwd):
    command = [sys.executable, "-X", "importtime", "-m", "dvsinr", *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=True)
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.slow
def test_only_a_command_that_computes_loads_numba(tmp_path):
    assert "numba" in imports_of("run", "--in-process", "--set", "slots=2", cwd=tmp_path)
    for arguments in (
        ["--help"],
        ["inspect", ROOT / "examples/data/munich-sionna-rt.npz"],
        ["report", "results/0001"],
    ):
        assert not {"numba", "llvmlite"} & imports_of(*arguments, cwd=tmp_path), arguments


@pytest.mark.parametrize("in_process", [True, False])
def test_a_failed_compilation_ends_a_run_before_it_makes_a_folder(
    monkeypatch, tmp_path, in_process
):
    def fail():
        raise CompilationError("cannot compile the kernels: killed")

    monkeypatch.setattr("dvsinr.runs.compiling.compile_kernels", fail)
    with pytest.raises(dvsinr.RunError, match="cannot compile the kernels: killed"):
        dvsinr.run({}, in_process=in_process, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
