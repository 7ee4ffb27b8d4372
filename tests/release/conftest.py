"""The guard: today's code, held against the last release as its own commit installs it."""

import os
import pickle
from pathlib import Path

import pytest

from benchmarks.release import MissingHistoryError, install_release


@pytest.fixture(scope="session")
def release():
    try:
        return install_release()
    except MissingHistoryError as error:
        stop = pytest.fail if os.environ.get("DVSINR_REQUIRE_RELEASE") else pytest.skip
        reason = str(error)
    return stop(reason)


@pytest.fixture(scope="session")
def stored(release, tmp_path_factory):
    """A folder of results that the release wrote. Tests copy what they would change."""
    folder = tmp_path_factory.mktemp("stored")
    release.run(Path(__file__).with_name("write_results.py"), release.source, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def as_loaded(stored):
    """For each run and study there, the attributes that the release itself loads from it."""
    return pickle.loads((stored / "loaded.pickle").read_bytes())
