"""From a scenario to a run: all that is settled and checked before slot 0."""

from channel_server.planning.checks import prepare, prepare_channels
from channel_server.planning.description import describe, doubts
from channel_server.planning.plan import Plan
