"""A reproduction's folder: its sweeps, and the figures that verdicts are drawn from."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from channel_server import ScenarioError
from channel_server.results import REPRODUCTION_FILE, write_whole
from dvsinr.paper.sweeps import (
    AS_SNR,
    BY_PHASE_ERROR,
    BY_SNR,
    BY_TERMINALS,
    HIGH_DBM,
    LOW_DBM,
    PHASE_ERROR,
    SNR,
    SNR_AT_0_DBM,
    SWEEPS,
    TERMINALS,
    sweep_folder,
)
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import read_versioned
from multicell.arrays import FloatArray

FORMAT = 1


def write_reproduction(folder: Path, command: str, margins_db: list[float]) -> None:
    keys = {"format": FORMAT, "command": command, "margins_db": margins_db}
    keys["readings"] = list(SNR_AT_0_DBM)
    write_whole(folder / REPRODUCTION_FILE, tomli_w.dumps(keys))


@dataclass(frozen=True)
class SweepResults:
    """Under one reading of the paper's power. Rates have a value per drop; NaN if it is missing.

    Attributes:
        margins_db: by how much the strongest station leads at each terminal of Scenario B.
        reading: a key of `SNR_AT_0_DBM`.
    """

    sweeps: dict[str, Findings]
    command: str
    margins_db: list[float]
    reading: str = AS_SNR

    @classmethod
    def read(cls, folder: Path) -> list["SweepResults"]:
        """Each reading that the folder holds. One from release 1.0.0 has only the first."""
        keys = read_versioned(folder / REPRODUCTION_FILE, FORMAT)
        if not keys.keys() >= {"command", "margins_db"}:
            raise ScenarioError(f"{folder / REPRODUCTION_FILE} is damaged: it lacks a key.")
        return [
            cls(
                {name: Findings.read(folder / sweep_folder(reading, name)) for name in SWEEPS},
                keys["command"],
                keys["margins_db"],
                reading,
            )
            for reading in SNR_AT_0_DBM
            if reading in keys.get("readings", [AS_SNR])
        ]

    @property
    def low(self) -> int:
        """The mean SNR in dB that stands for the paper's 0 dBm."""
        return LOW_DBM + SNR_AT_0_DBM[self.reading]

    @property
    def high(self) -> int:
        """The same for its 20 dBm."""
        return HIGH_DBM + SNR_AT_0_DBM[self.reading]

    def values(self, sweep: str, key: str) -> list[int]:
        return sorted(self.sweeps[sweep].manifest.design.vary[key])

    def with_optimum(self) -> list[int]:
        """The numbers of terminals at which the optimum is within reach."""
        groups = self.sweeps[BY_TERMINALS].where({"strategy": "optimal"})
        return sorted({group.variant[TERMINALS] for group in groups if group.status != "skipped"})

    def a(self, strategy: str, snr_db: int, terminals: int) -> FloatArray:
        return self._rates(BY_TERMINALS, {"strategy": strategy, SNR: snr_db, TERMINALS: terminals})

    def b(self, strategy: str, snr_db: int) -> FloatArray:
        return self._rates(BY_SNR, {"strategy": strategy, SNR: snr_db})

    def out_of_phase(self, strategy: str, degrees: int) -> FloatArray:
        return self._rates(BY_PHASE_ERROR, {"strategy": strategy, PHASE_ERROR: degrees})

    def terminal(self, strategy: str, snr_db: int, terminal: int) -> FloatArray:
        """One terminal's own rate in Scenario B."""
        return self._rates(BY_SNR, {"strategy": strategy, SNR: snr_db}, terminal)

    def _rates(
        self, sweep: str, variant: dict[str, Any], terminal: int | None = None
    ) -> FloatArray:
        findings = self.sweeps[sweep]
        (group,) = findings.where(variant)
        rates = {
            row["seed"]: row["weighted_sum_rate"]
            if terminal is None
            else row["terminal_rates"][terminal]
            for row in group.complete
        }
        return np.array([rates.get(seed, math.nan) for seed in findings.manifest.design.seeds])
