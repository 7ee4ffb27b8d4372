"""scenario.toml: the keys that repeat a run or a study."""

from pathlib import Path
from typing import Any

import tomli_w

from channel_server.results.files.names import SCENARIO_FILE
from channel_server.results.files.own_files import write_whole
from channel_server.scenario.toml_text import read_toml


def write_scenario(folder: Path, keys: dict[str, Any]) -> None:
    write_whole(folder / SCENARIO_FILE, tomli_w.dumps(keys))


def read_scenario(folder: Path) -> dict[str, Any]:
    return read_toml(folder / SCENARIO_FILE)
