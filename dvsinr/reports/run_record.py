"""All that a single run's folder holds, however the run ended."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.errors import ScenarioError
from dvsinr.result import Result, load
from multicell.arrays import FloatArray


@dataclass(frozen=True)
class RunRecord:
    """A run that ended before slot 0 has no network and no activity.

    Attributes:
        network: network.json.
        activity: activity.csv: [span, (first slot, last slot, each terminal's share)].
    """

    result: Result
    network: dict[str, Any]
    activity: FloatArray

    @classmethod
    def read(cls, folder: Path) -> "RunRecord":
        result, network, activity = load(folder), {}, np.zeros((0, 2))
        try:
            if (path := folder / "network.json").exists():
                network = json.loads(path.read_text(encoding="utf-8"))
            if (path := folder / "activity.csv").exists():
                lines = path.read_text(encoding="utf-8").splitlines()[1:]
                activity = np.loadtxt(lines, delimiter=",", ndmin=2) if lines else activity
        except ValueError as error:
            raise ScenarioError(f"cannot read {path}: {error}.") from None
        return cls(result, network, activity)

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary
