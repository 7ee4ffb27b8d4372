import pytest

from channel_server.channels.models.tr38901.drop import Drop
from channel_server.scenario.channel.tr38901 import Tr38901Channel


@pytest.fixture(scope="session")
def drop():
    def drawn(terminals=None, seed=1, **keys):
        terminals = terminals or len(keys["terminal_positions_m"])
        return Drop(Tr38901Channel(**keys), terminals, seed)

    return drawn
