"""The scenario's keys, and reading them from TOML and the command line."""

from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.dotted_keys import key_parts
from channel_server.scenario.idle_keys import idle_keys
from channel_server.scenario.loading import (
    ScenarioSource,
    check_scenario,
    errors_in,
    parse_settings,
    scenario_keys,
)
from channel_server.scenario.overrides import with_overrides
from channel_server.scenario.schema import Scenario, strategy_name
from channel_server.scenario.toml_text import parse_value, read_toml
