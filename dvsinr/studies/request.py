"""A study as the user asks for it, and the steps from there to its folder and its report."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from channel_server import RunError, ScenarioError
from channel_server.results import (
    CHANNELS_FILE,
    SCENARIO_FILE,
    STUDY_FILES,
    drafting,
    hold_folder,
    tell,
)
from channel_server.scenario import ScenarioSource
from dvsinr.studies.design.grid import Design, command_line, dotted
from dvsinr.studies.design.validation import ValidatedDesign, validate
from dvsinr.studies.execution import run_missing
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.folder import prepare_folder
from dvsinr.studies.results.manifest import Manifest
from dvsinr.studies.resuming import check_flags, earlier_runs, resuming_advice
from dvsinr.studies.workers.executors import open_executor
from multicell.strategies.catalogue import StrategyClass


@dataclass(frozen=True)
class Request:
    """The arguments of `dvsinr.sweep`.

    Attributes:
        verb: "compare" or "sweep".
        out: None is a new folder under results/.
        advice: what to say of the folder if the study stops early; None says nothing.
        classes: the strategies that were passed as classes, by the names that stand for them.
    """

    verb: str
    scenario: ScenarioSource
    settings: Mapping[str, Any]
    vary: Mapping[str, Iterable[Any]]
    seeds: int = 1
    channels: Any = None
    out: Path | None = None
    resume: bool = False
    overwrite: bool = False
    workers: int | None = None
    scheduler: str | None = None
    in_process: bool = False
    quiet: bool = False
    tune: Mapping[str, Iterable[Any]] | None = None
    tune_seeds: int = 1
    advice: Callable[[Path], str] | None = resuming_advice
    classes: Mapping[str, StrategyClass] = field(default_factory=dict)

    @contextmanager
    def carry_out(self) -> Iterator[tuple[Findings, Path]]:
        """Nothing is written until every check has passed. The folder is held until the exit."""
        check_flags(self.out, resume=self.resume, overwrite=self.overwrite)
        with ExitStack() as stack:
            settings, array = dict(self.settings), None
            if self.channels is not None:
                array = Path(stack.enter_context(tempfile.TemporaryDirectory())) / CHANNELS_FILE
                settings["channel.path"] = self._save_channels(array)
            design = Design.of(
                self.scenario, settings, self.vary, self.seeds, self.tune, self.tune_seeds
            )
            validated = validate(design, self.scenario, classes=self.classes, quiet=self.quiet)
            kept = earlier_runs(self.out, Manifest.of(validated, "")) if self.resume else None
            workers = stack.enter_context(ExitStack())
            executor = workers.enter_context(
                open_executor(validated.plugins, self.workers, self.scheduler, self.in_process)
            )
            folder = stack.enter_context(self._hold(validated, resume=kept is not None))
            if array is not None:
                with drafting(folder, CHANNELS_FILE) as draft:
                    shutil.copyfile(array, draft)
                validated = _reading_from(validated, folder / CHANNELS_FILE)
            self._announce(validated, len(kept.rows) if kept else 0)
            command = self._command(validated.design, folder)
            if classes := ", ".join(validated.plugins.classes):
                command += f"  # started from Python, which passed the class of {classes}"
            prepare_folder(Manifest.of(validated, command), folder, kept)
            label = None if self.quiet else self.verb
            try:
                findings = run_missing(validated, folder, executor, label)
            except (KeyboardInterrupt, RunError):
                if self.advice and not self.quiet:
                    tell(self.advice(folder))
                raise
            workers.close()
            told = validated.doubts
            self._warn([doubt for doubt in findings.manifest.doubts if doubt not in told], 6)
            yield findings, folder

    def _save_channels(self, path: Path) -> Path:
        keys = dict(dotted(Design.of(self.scenario, self.settings, {}).keys))
        if "channel.path" in (*keys, *self.vary, *(self.tune or ())):
            raise ScenarioError(
                "channels were given both as an array and in channel.path. Remove one."
            )
        if not hasattr(self.channels, "__array__") or np.asarray(self.channels).dtype == object:
            raise ScenarioError(
                "a study takes its channels as one NumPy array. Stack them, or save them to a "
                "file and set channel.path."
            )
        np.save(path, np.asarray(self.channels), allow_pickle=False)
        return path

    def _hold(self, validated: ValidatedDesign, *, resume: bool) -> AbstractContextManager[Path]:
        files = STUDY_FILES if self.channels is None else (*STUDY_FILES, CHANNELS_FILE)
        mapped = getattr(self.channels, "filename", None)
        inputs = self.scenario, mapped, *validated.inputs.channels
        return hold_folder(self.out, files, overwrite=self.overwrite, resume=resume, inputs=inputs)

    def _announce(self, validated: ValidatedDesign, kept: int) -> None:
        if not self.quiet:
            tell(validated.reading)
        self._warn(validated.doubts, 7)
        if kept and not self.quiet:
            tell(f"Resuming, with {kept:,} of {len(validated.design.runs()):,} runs done.")

    def _warn(self, doubts: list[str], stacklevel: int) -> None:
        for doubt in doubts:
            if self.quiet:
                warnings.warn(doubt, stacklevel=stacklevel)
            else:
                tell(f"Warning: {doubt}")

    def _command(self, design: Design, folder: Path) -> str:
        """As the user gave it, unless the scenario or its channels came from memory."""
        lists = design.vary | {"seed": design.seeds}
        vary = {key: lists[key] for key in self.vary}
        unset = any(value is None for value in self.settings.values())
        if isinstance(self.scenario, Mapping) or self.channels is not None or unset:
            return command_line(
                self.verb, str(folder / SCENARIO_FILE), {}, vary, self.seeds, design
            )
        path = None if self.scenario is None else os.fspath(self.scenario)
        return command_line(self.verb, path, self.settings, vary, self.seeds, design)


def _reading_from(validated: ValidatedDesign, copy: Path) -> ValidatedDesign:
    """The same study, with its one channel file in another place."""
    path, keys = os.path.realpath(copy), validated.design.keys
    (digest,) = validated.inputs.channels.values()
    return replace(
        validated,
        design=replace(validated.design, keys=keys | {"channel": keys["channel"] | {"path": path}}),
        inputs=replace(validated.inputs, channels={path: digest}),
    )
