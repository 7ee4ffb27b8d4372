"""`dvsinr.run`."""

import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from channel_server import RunError
from channel_server.planning import doubts
from channel_server.results import (
    CHANNELS_FILE,
    RUN_FILES,
    SUMMARY_FILE,
    hold_folder,
    overload_warning,
)
from channel_server.scenario import ScenarioSource
from dvsinr.api.result import Result
from dvsinr.runs.outside_stations import Command, checked_commands
from dvsinr.runs.running import Execution, plan_run, with_axes
from dvsinr.runs.stored_channels import store_channels
from signalling.machine import ExitStatus


def run(
    scenario: ScenarioSource = None,
    *,
    channels: Any = None,
    axes: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    in_process: bool | None = None,
    record: bool = False,
    messages: bool = False,
    stations: Mapping[int, Command] | None = None,
    strict: bool = True,
) -> Result:
    """Run a scenario, and return its `Result`.

    A result that is right but surprising comes with a warning.

    Args:
        scenario: a TOML file, or its keys as a dictionary; by default, every key's default.
            Here and in `settings`, a strategy may be given as its class.
        channels: complex amplitude gains H of y = Hx, in place of a channel file. Nested lists
            stand for cell arrays, and a dictionary for several variables.
        axes: the names of their axes, as in `channel.axes`.
        settings: dotted keys that override the scenario's, as `--set` does.
        out: a folder for the result files, and for your `channels`. By default none are kept.
        overwrite: whether to replace results that are already there.
        in_process: by default all nodes run in this process. False starts a process for each, as
            `stations` and the command do. The figures are the same.
        record: whether to keep the trace.
        messages: whether to keep every backhaul message.
        stations: outside programs to run as those stations, each as the words of its command.
        strict: whether the real loss of a node or a link raises RunError. `out` is kept even so.
            False returns the result, with the status "degraded".

    Raises:
        ScenarioError: for bad input, before anything runs.
        RunError: if the run fails.

    Example:
        >>> result = dvsinr.run({"slots": 20}, settings={"network.stations": 3})
        >>> result.backhaul_messages  # four for each station and slot
        240
    """
    settings = with_axes(settings, axes)
    in_process = not stations if in_process is None else in_process
    plan, plugins = plan_run(scenario, settings, channels, in_process=in_process)
    outside = checked_commands(stations or {}, plan.stations, in_process=in_process)
    execution = Execution(in_process, record, messages, strict, outside, quiet=True)
    handed = plugins if in_process else plugins.portable()
    for doubt in doubts(plan):
        warnings.warn(doubt, stacklevel=2)
    with ExitStack() as stack:
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        files = RUN_FILES if channels is None else (*RUN_FILES, CHANNELS_FILE)
        inputs = scenario, plan.scenario.channel.given("path"), getattr(channels, "filename", None)
        folder = stack.enter_context(
            hold_folder(Path(place), files, overwrite=overwrite, inputs=inputs)
        )
        if channels is not None and (out is not None or not in_process):
            stored = store_channels(plan, channels, folder)
            plan, _ = plan_run(stored, plugins=plugins, in_process=in_process)
        status = execution.run(plan, handed, folder)
        if status == ExitStatus.INTERRUPTED:
            raise KeyboardInterrupt
        if not (folder / SUMMARY_FILE).exists():
            raise RunError("the run ended before it could write its summary. See the lines above.")
        result = Result(folder, kept=out is not None)
        if status != ExitStatus.COMPLETE:
            raise RunError(result.summary.get("reason", "the run failed."))
        if warning := overload_warning(result.summary):
            warnings.warn(warning, stacklevel=2)
        return result
