"""The channel server under Compose, set up by the variables of docker-compose.yml."""

import os
import shlex
import sys
from argparse import Namespace
from contextlib import closing, suppress
from pathlib import Path

from channel_server import ScenarioError
from channel_server import program as server
from channel_server.results import RESULTS, read_scenario, tell, write_scenario
from container.checks import check_image, check_inputs
from container.inputs_folder import InputsFolder
from container.keys import provide_keys
from container.ownership import become, find_owner
from container.plugin_code import publish
from signalling.machine import SERVER
from signalling.os_errors import describe_os_error
from signalling.transport.links import Listener
from signalling.transport.process import load_keys, open_context, run_role

PROJECT = Path("/project")
PLUGINS = Path("/plugins")
KEYS = Path("/keys/ready")


def main() -> None:
    run_role(SERVER, _serve)


async def _serve() -> int:
    inputs, plugin = InputsFolder(os.environ["INPUTS"]), os.environ["PLUGIN"]
    scenario = os.environ["SCENARIO"] and str(inputs.in_container(os.environ["SCENARIO"]))
    given = [*sys.argv[1:], "--stations", os.environ["STATIONS"], *filter(None, [scenario])]
    user, group = find_owner(PROJECT, RESULTS)
    provide_keys(KEYS, user)
    try:
        try:
            check_image(PROJECT)
            # The nodes import the plugin when the server names it, which is after this.
            publish(plugin, [Path(scenario).parent, PROJECT], PLUGINS)
        finally:
            become(user, group, PROJECT, RESULTS)
        flags = _with_user_arguments(given)
        check_inputs(flags, plugin, inputs)
    except (ScenarioError, OSError) as error:
        reason = describe_os_error(error) if isinstance(error, OSError) else str(error)
        return await _refuse(reason, server.command_line().parse_args(given))
    try:
        return await server.serve(flags)
    finally:
        with suppress(OSError, ScenarioError):
            if flags.folder:
                _relate_channel_path(flags.folder, inputs)


def _with_user_arguments(given: list[str]) -> Namespace:
    try:
        return server.command_line().parse_args([*given, *shlex.split(os.environ["ARGS"])])
    except (ValueError, SystemExit):
        raise ScenarioError(
            'ARGS takes flags of the channel server, such as ARGS="--set slots=50 --record", '
            f"not: {os.environ['ARGS']}"
        ) from None


async def _refuse(reason: str, flags: Namespace) -> int:
    tell(reason)
    with (
        open_context() as context,
        closing(Listener(context, flags.listen, load_keys(flags.keys))) as listener,
    ):
        return await server.refuse(reason, flags.stations, listener)


def _relate_channel_path(folder: Path, inputs: InputsFolder) -> None:
    """The host has no /project or /inputs. A path from the result's folder holds on both sides."""
    keys = read_scenario(folder)
    path = Path(keys["channel"].get("path", ""))
    in_project = path.is_relative_to(PROJECT)
    if on_host := os.path.relpath(path, folder) if in_project else inputs.on_host(path):
        keys["channel"]["path"] = str(on_host)
        write_scenario(folder, keys)
