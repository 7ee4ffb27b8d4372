import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from multicell.compilation import compile_kernels
from tests.integration.roles import Roles

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure():
    """Before the workers start, so that no test's time limit covers the compiler."""
    compile_kernels()


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `data/` and `reference/`, which may not be shipped."""
    folder = os.environ.get("DVSINR_TEST_DATA")
    if not folder:
        pytest.skip("DVSINR_TEST_DATA is unset")
    return Path(folder).resolve()


@pytest.fixture
async def roles(tmp_path):
    roles = Roles(tmp_path)
    yield roles
    await roles.close()
