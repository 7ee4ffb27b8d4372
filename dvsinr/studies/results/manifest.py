"""study.toml: what a folder's study is, so that it can be reported on and resumed."""

import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from channel_server import VERSION, ScenarioError
from channel_server.results import MANIFEST_FILE, write_whole
from channel_server.scenario import errors_in, read_toml
from dvsinr.studies.design.grid import Design
from dvsinr.studies.design.validation import ValidatedDesign

FORMAT = 1


@dataclass(frozen=True)
class Manifest:
    """A design, and all else that its figures depend on.

    Attributes:
        command: what repeats the study.
        reading: how the first variant's channels were read.
        notes: what the study settled, for the reader of its results.
        channels: each channel file's SHA-256, by its path.
        modules: the same for the user's strategies.
    """

    design: Design
    command: str
    reading: str
    doubts: list[str]
    versions: dict[str, str]
    channels: dict[str, str]
    modules: dict[str, str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, validated: ValidatedDesign, command: str) -> "Manifest":
        versions = {"dvsinr": VERSION, "python": platform.python_version(), "numpy": np.__version__}
        files = validated.inputs.channels, validated.inputs.fingerprints
        design, reading = validated.design, validated.reading
        return cls(design, command, reading, validated.doubts, versions, *files, validated.notes)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        keys = read_versioned(folder / MANIFEST_FILE, FORMAT)
        try:
            tuning = (keys["tune"], keys["tuning_seeds"]) if "tune" in keys else ({}, [])
            settled = {name: keys.get(name, {}) for name in ("settled", "tuning_settled")}
            design = Design(keys["scenario"], keys["vary"], keys["seeds"], *tuning, **settled)
            names = "command", "reading", "doubts", "versions", "channels", "modules"
            given = {name: keys[name] for name in names}
            return cls(design, **given, notes=keys.get("notes", []))
        except KeyError as error:
            raise ScenarioError(f"{folder / MANIFEST_FILE} is damaged: it lacks {error}.") from None

    def write(self, folder: Path) -> None:
        design = self.design
        keys = {"format": FORMAT, **vars(self), "seeds": design.seeds, "vary": design.vary}
        del keys["design"]
        keys |= {"scenario": design.keys, "settled": design.settled}
        if design.tune:
            keys |= {"tuning_seeds": design.tuning_seeds, "tune": design.tune}
            keys |= {"tuning_settled": design.tuning_settled}
        write_whole(folder / MANIFEST_FILE, tomli_w.dumps(keys))


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """A TOML file of ours, unless a later release wrote it in a later format."""
    with errors_in(path):
        keys = read_toml(path)
        if keys.get("format") not in range(1, newest + 1):
            raise ScenarioError(
                f"this is format {keys.get('format')}, but this release reads up to format "
                f"{newest}. Upgrade dvsinr."
            )
    return keys
