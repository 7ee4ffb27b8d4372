"""The report's tables, read from `tables/` and taken at one carrier."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from multicell.arrays import FloatArray

# Clause 7.5, step 4: the order in which they are correlated.
LSP_ORDER = ("sf", "k", "ds", "asd", "asa", "zsd", "zsa")
# The report's floor on c_DS in urban macro, which it reaches at 71 GHz.
_LEAST_CLUSTER_DS_NS = 0.25


def _table(name: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "tables" / f"{name}.toml").read_text("utf-8"))


COMMON = _table("common")


@dataclass(frozen=True)
class PathLossLaw:
    """A row of Table 7.4.1-1, in dB, with d_3D in metres and f_c in GHz:

        intercept_db + distance log10 d_3D + carrier log10 f_c − height (h_UT − 1.5)

    Past the breakpoint, 40 log10 d_3D − breakpoint log10(d′_BP² + (h_BS − h_UT)²) takes the place
    of the term in the distance.
    """

    intercept_db: float
    distance: float
    carrier: float
    height: float = 0
    breakpoint: float | None = None


@dataclass(frozen=True)
class Condition:
    """A column of Table 7.5-6: line of sight, none, or outdoor to indoor (O2I).

    Attributes:
        clusters: N.
        delay_scaling: r_τ.
        cluster_shadowing_db: ζ.
        mean: of the large-scale parameters; `sf` and `k` in dB, and the spreads as log10 of
            seconds or degrees. `zsd` is missing, since it depends on the link.
        correlation: each pair of them once. A pair that is left out is uncorrelated.
    """

    clusters: int
    delay_scaling: float
    cluster_shadowing_db: float
    cluster_ds_ns: float
    cluster_asd_deg: float
    cluster_asa_deg: float
    cluster_zsa_deg: float
    xpr_mean_db: float
    xpr_std_db: float
    mean: dict[str, float]
    std: dict[str, float]
    correlation_distance_m: dict[str, float]
    correlation: dict[str, dict[str, float]]

    @property
    def lsp_names(self) -> list[str]:
        """Only a line of sight has a K-factor."""
        return [name for name in LSP_ORDER if name in self.correlation_distance_m]

    @property
    def correlation_matrix(self) -> FloatArray:
        names = self.lsp_names
        upper = np.array([[self.correlation.get(a, {}).get(b, 0) for b in names] for a in names])
        return upper + upper.T + np.eye(len(names))


@dataclass(frozen=True)
class Parameters:
    """One scenario at one carrier.

    Attributes:
        log_carrier: log10 f_c or log10(1 + f_c), as the scenario's large-scale parameters take it.
            Below 6 GHz, or 2 GHz in urban micro, the report holds it constant.
        path_loss: "los" and "nlos".
        conditions: "los", "nlos" and, in the cities, "o2i".
    """

    scenario: str
    carrier_ghz: float
    log_carrier: float
    path_loss: dict[str, PathLossLaw]
    conditions: dict[str, Condition]

    @classmethod
    def of(cls, scenario: str, carrier_ghz: float) -> "Parameters":
        table = _table(scenario)
        held = max(carrier_ghz, table["lowest_carrier_ghz"])
        log_carrier = float(np.log10(table["carrier_offset_ghz"] + held))

        def at_carrier(entry: Any) -> Any:
            if isinstance(entry, dict):
                return {name: at_carrier(value) for name, value in entry.items()}
            return entry[0] + entry[1] * log_carrier if isinstance(entry, list) else entry

        columns = at_carrier(table["conditions"])
        for column in columns.values():
            column["cluster_ds_ns"] = max(column["cluster_ds_ns"], _LEAST_CLUSTER_DS_NS)
        return cls(
            scenario,
            carrier_ghz,
            log_carrier,
            {name: PathLossLaw(**row) for name, row in table["path_loss"].items()},
            {name: Condition(**column) for name, column in columns.items()},
        )

    @property
    def wavelength_m(self) -> float:
        """With the report's c = 3.0 × 10⁸ m/s."""
        return 0.3 / self.carrier_ghz

    @property
    def oxygen_db_per_m(self) -> float:
        table = COMMON["oxygen"]
        return float(np.interp(self.carrier_ghz, table["carrier_ghz"], table["db_per_km"])) / 1000
