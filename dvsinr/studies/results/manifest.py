"""study.toml: what a folder's study is, so that it can be reported on and resumed."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from channel_server import VERSION, ScenarioError
from channel_server.results import write_whole
from channel_server.scenario import errors_in, read_toml
from dvsinr.studies.design.fingerprints import fingerprints
from dvsinr.studies.design.grid import Design
from dvsinr.studies.design.validation import Vetted
from dvsinr.studies.design.variation import value_text

FORMAT = 1
MANIFEST_FILE = "study.toml"


@dataclass(frozen=True)
class Manifest:
    """A design, and all else that its figures depend on.

    Attributes:
        command: what repeats the study.
        reading: how the first variant's channels were read.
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

    @classmethod
    def of(cls, vetted: Vetted, command: str) -> "Manifest":
        versions = {"dvsinr": VERSION, "python": platform.python_version(), "numpy": np.__version__}
        files = vetted.luggage.channels, fingerprints(vetted.design.vary["strategy"])
        return cls(vetted.design, command, vetted.reading, vetted.doubts, versions, *files)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        keys = read_versioned(folder / MANIFEST_FILE, FORMAT)
        try:
            design = Design(keys["scenario"], keys["vary"], keys["seeds"])
            names = "command", "reading", "doubts", "versions", "channels", "modules"
            return cls(design, *(keys[name] for name in names))
        except KeyError as error:
            raise ScenarioError(f"{folder / MANIFEST_FILE} is damaged: it lacks {error}.") from None

    def write(self, folder: Path) -> None:
        design = self.design
        keys = {"format": FORMAT, **vars(self), "seeds": design.seeds, "vary": design.vary}
        del keys["design"]
        write_whole(folder / MANIFEST_FILE, tomli_w.dumps(keys | {"scenario": design.keys}))

    def changes_since(self, earlier: "Manifest") -> Iterator[str]:
        """Why the earlier study's rows are not this one's. More seeds or values are no reason."""
        if (was := earlier.versions["dvsinr"]) != self.versions["dvsinr"]:
            yield f"it was started by dvsinr {was}, and this is {self.versions['dvsinr']}"
        before, now = earlier._settings(), self._settings()
        for key in sorted(before.keys() | now.keys()):
            if before.get(key) != now.get(key):
                old, new = (value_text(each.get(key, "not set")) for each in (before, now))
                yield f"{key} was {old}, and is now {new}"
        before, now = (each.design.vary | {"seed": each.design.seeds} for each in (earlier, self))
        for key in sorted(before.keys() ^ now.keys()):
            yield f"{key} was {'varied, and is not' if key in before else 'not varied, and is'} now"
        for key in sorted(before.keys() & now.keys()):
            kept = set(map(value_text, now[key]))
            if lost := [text for text in map(value_text, before[key]) if text not in kept]:
                yield f"it had {key} = {lost[0]}, which is now left out"
        for path, digest in earlier.channels.items():
            if digest != self.channels.get(path, digest) or digest not in self.channels.values():
                yield f"the channels in {Path(path).name} have changed"
        for name, digest in earlier.modules.items():
            if self.modules.get(name) != digest:
                yield f"{name} has changed"

    def _settings(self) -> dict[str, Any]:
        """By dotted key. A channel file may move, since its content is compared."""
        return {key: value for key, value in dotted(self.design.keys) if key != "channel.path"}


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


def dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
