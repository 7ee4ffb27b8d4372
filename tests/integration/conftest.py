import pytest

from tests.integration.roles import Roles


@pytest.fixture
async def roles(tmp_path):
    roles = Roles(tmp_path)
    yield roles
    await roles.close()
