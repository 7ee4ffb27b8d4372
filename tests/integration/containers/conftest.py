import os
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from tests.integration.containers.stack import Stack, docker, output_of, succeeds

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
DEFAULT_BASE = "python:3.12-slim"
STAND_IN = "dvsinr-stand-in-base"


@pytest.fixture(scope="session")
def compose_command():
    if not succeeds("docker", "info"):
        pytest.fail("The container tests need a running Docker.", pytrace=False)
    # Compose 1 is no plug-in, so it does not answer to this.
    if not succeeds("docker", "compose", "version"):
        pytest.fail("The container tests need `docker compose`, 2 or later.", pytrace=False)
    return "docker", "compose"


@pytest.fixture(scope="session")
def base_image(compose_command):
    if chosen := os.environ.get("BASE_IMAGE"):
        return chosen
    for image in (DEFAULT_BASE, STAND_IN):
        if succeeds("docker", "image", "inspect", image):
            return image
    if succeeds("docker", "pull", DEFAULT_BASE):
        return DEFAULT_BASE
    output_of(HERE / "make-stand-in-base", STAND_IN)
    return STAND_IN


@pytest.fixture(scope="session")
def built(compose_command, base_image, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose") / "my project"
    keys = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = keys["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    for name in (*packages, "container", "examples"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(file, folder)
    if base_image != DEFAULT_BASE:
        download_wheels(folder, base_image)
    stack = Stack(compose_command, folder, base_image)
    try:
        # Without buildx, the three services would each build the same layers side by side.
        stack.compose("build", "central")
        stack.compose("build")
        yield stack
    finally:
        stack.compose("down", "--volumes", "--rmi", "local", "--timeout", "0")


@pytest.fixture
def stack(built):
    """No container is left, and results/ is not there, as in a fresh clone."""
    yield built
    built.compose("down", "--timeout", "0")
    shutil.rmtree(built.results, ignore_errors=True)


def download_wheels(folder, image):
    """Where no image can be pulled, a build is unlikely to reach a package index."""
    code = "import sys; print(*sys.version_info[:2], sep='.')"
    version = docker("run", "--rm", "--network=none", image, "python3", "-c", code).strip()
    needs = output_of(sys.executable, "container/requirements.py", "pyproject.toml", cwd=folder)
    download = sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--dest=wheels"
    output_of(*download, f"--python-version={version}", *needs.splitlines(), cwd=folder)
