"""Planning one run and carrying it out, for Python and for the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from channel_server import RunError
from channel_server.planning import Plan, prepare
from channel_server.results import (
    ResultWriter,
    progress,
    quiet_progress,
    show_reading,
    show_summary,
)
from channel_server.scenario import ScenarioSource, errors_in, scenario_keys
from dvsinr.runs.class_names import ClassNames
from dvsinr.runs.compiling import ensure_compiled
from dvsinr.runs.plugins import Plugins
from signalling.machine import ExitStatus


def with_axes(settings: Mapping[str, Any] | None, axes: Sequence[str] | None) -> dict[str, Any]:
    return dict(settings or {}) | ({} if axes is None else {"channel.axes": axes})


def plan_run(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None = None,
    channels: Any = None,
    plugins: Plugins | None = None,
    *,
    in_process: bool = True,
) -> tuple[Plan, Plugins]:
    """Check everything that can be checked before a run, and compile if that is still to do."""
    with errors_in(scenario):
        names = ClassNames()
        keys = scenario_keys(names.named(scenario), names.named(settings))
        if channels is not None and isinstance(keys.setdefault("channel", {}), dict):
            keys["channel"].setdefault("model", "file")
        plugins = plugins or Plugins.of([keys.get("strategy")], scenario, names.classes)
        with plugins.importable() as loadable:
            plan = prepare(keys, channels, loadable, "in-process" if in_process else "children")
    ensure_compiled()
    return plan, plugins


@dataclass(frozen=True)
class Execution:
    """How a plan is carried out. `outside` has the commands of the stations that are not ours."""

    in_process: bool
    record: bool
    messages: bool
    strict: bool
    outside: Mapping[int, list[str]]
    quiet: bool

    def run(self, plan: Plan, plugins: Plugins, folder: Path) -> int:
        """Into the folder. Returns the exit status."""
        kept, quiet = {"record": self.record, "messages": self.messages}, self.quiet
        if not self.in_process:
            from dvsinr.runs.launcher import launch

            flags = kept | {"no-strict": not self.strict, "quiet": quiet}
            given = [f"--{flag}" for flag, wanted in flags.items() if wanted]
            return launch(plan, folder, plugins, given, self.outside)
        from dvsinr.runs.in_process import InProcessDriver

        if not quiet:
            show_reading(plan)
        bar = (quiet_progress if quiet else progress)(plan.scenario.strategy, plan.slots)
        with bar as advance, plugins.importable() as loadable:
            writer = ResultWriter(plan, folder, **kept, progress=advance)
            try:
                InProcessDriver(plan, writer, loadable).run()
            except KeyboardInterrupt:
                if not writer.summary:
                    raise
        if not quiet:
            show_summary(writer.summary, folder)
        elif writer.summary["status"] == "failed":
            # On a full disk, no file has the reason.
            raise RunError(writer.summary["reason"])
        return ExitStatus[writer.summary["status"].upper()]
