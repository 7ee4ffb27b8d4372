"""The last release, installed from the repository's history into an environment of its own.

It is the baseline of the benchmarks, and what `tests/release` holds today's code against.
`python -m benchmarks.release` installs it, and prints the path of its Python.
"""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

COMMIT = "f2bca54cdf0380b7fbf7013f2c33b57fcfef7a37"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".venv-release"


class MissingHistoryError(Exception):
    """This copy of the project does not hold the release's commit."""


@dataclass(frozen=True)
class Release:
    """An installed release.

    Attributes:
        python: its interpreter.
        source: its files, with its docs and examples.
    """

    python: Path
    source: Path

    def run(self, *arguments: str | Path, cwd: Path) -> str:
        """What its Python prints. It imports nothing from `cwd`, which may hold today's code."""
        return _output_of(self.python, "-P", *arguments, cwd=cwd)


def install_release() -> Release:
    """It gets this environment's versions of the libraries, so that only our own code differs."""
    release = Release(FOLDER / "bin/python", FOLDER / "source")
    libraries = {
        f"{each.name}=={each.version}" for each in distributions() if each.name != "dvsinr"
    }
    pins = "\n".join([f"# {COMMIT} on {sys.version}", *sorted(libraries), ""])
    # Written last, so that a half-made environment is made again.
    installed = FOLDER / "installed.txt"
    if installed.exists() and installed.read_text(encoding="utf-8") == pins:
        return release

    _check_history()
    shutil.rmtree(FOLDER, ignore_errors=True)
    _output_of(sys.executable, "-m", "venv", FOLDER)
    _output_of("git", "archive", f"--output={FOLDER / 'source.zip'}", COMMIT)
    shutil.unpack_archive(FOLDER / "source.zip", release.source)
    constraints = FOLDER / "constraints.txt"
    constraints.write_text(pins, encoding="utf-8")
    release.run("-m", "pip", "install", "--constraint", constraints, release.source, cwd=FOLDER)
    constraints.replace(installed)
    return release


def environment() -> dict[str, str]:
    """This process's, without the path by which the release could find today's code."""
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def _check_history() -> None:
    try:
        _output_of("git", "cat-file", "-e", f"{COMMIT}^{{commit}}")
    except (RuntimeError, FileNotFoundError):
        raise MissingHistoryError(
            f"git does not find the release, commit {COMMIT[:7]}, in this copy's history. "
            "Use a full clone, or run `git fetch --unshallow`."
        ) from None


def _output_of(*command: str | Path, cwd: Path = ROOT) -> str:
    done = subprocess.run(command, cwd=cwd, env=environment(), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


if __name__ == "__main__":
    try:
        print(install_release().python)
    except (MissingHistoryError, RuntimeError) as error:
        sys.exit(str(error))
