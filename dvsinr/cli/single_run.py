"""The commands around one run."""

from pathlib import Path
from typing import Annotated

import typer

from channel_server import ScenarioError
from dvsinr.cli.parameters import OutFolder, Overwrite, ScenarioFile, Settings


def run(
    scenario: ScenarioFile = None,
    settings: Settings = None,
    out: OutFolder = None,
    overwrite: Overwrite = False,
    in_process: Annotated[
        bool,
        typer.Option("--in-process", help="Run all nodes in this process, with the same results."),
    ] = False,
    record: Annotated[
        bool, typer.Option("--record", help="Also write every slot's arrays to trace.h5.")
    ] = False,
    messages: Annotated[
        bool, typer.Option("--messages", help="Also log every backhaul message to messages.jsonl.")
    ] = False,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="J=COMMAND", help="Run that program as station J."),
    ] = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict/--no-strict", help="Exit with 1 if a node or a link was really lost."
        ),
    ] = True,
) -> None:
    """Run a scenario, with a process for each node."""
    from channel_server.results import hold_folder
    from channel_server.scenario import parse_settings
    from dvsinr.runs.outside_stations import checked_commands, parse_stations
    from dvsinr.runs.running import Execution, plan_run

    plan, plugins = plan_run(scenario, parse_settings(settings or []), in_process=in_process)
    outside = checked_commands(parse_stations(station or []), plan.stations, in_process=in_process)
    execution = Execution(in_process, record, messages, strict, outside, quiet=False)
    inputs = scenario, plan.scenario.channel.given("path")
    with hold_folder(out, overwrite=overwrite, inputs=inputs) as folder:
        status = execution.run(plan, plugins, folder)
    raise typer.Exit(int(status))


def inspect(
    channel_file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .npy, .npz, .mat, HDF5 or CSV file.")
    ],
) -> None:
    """Show what a channel file holds, and how to read it."""
    from channel_server.channels import inspect_file

    print(inspect_file(channel_file))


def keys(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new folder.")] = Path("keys"),
    stations: Annotated[
        int, typer.Option(min=1, max=4096, metavar="N", help="How many stations.")
    ] = 2,
) -> None:
    """Make the CURVE keys for a run across machines."""
    from signalling.machine import LinkError
    from signalling.transport.curve_keys import make_keys

    try:
        made = make_keys(folder, stations)
    except LinkError as error:
        raise ScenarioError(error) from None
    print("Copy each folder to its node alone, and start that node with --keys FOLDER:")
    print("\n".join(f"  {path}" for path in made))
