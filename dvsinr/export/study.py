"""The variables of an exported study."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dvsinr.export.mat_file import write_mat
from dvsinr.export.units import figure_unit
from dvsinr.export.variables import NamedArray, about, columns
from dvsinr.reports.labels import key_unit
from dvsinr.reports.study.tables import alerts, doubts, notes
from dvsinr.studies.design.grid import Row
from dvsinr.studies.design.variation import value_text
from dvsinr.studies.results.findings import TERMINAL_COLUMNS, Findings
from dvsinr.studies.results.results_csv import FIGURES

_SPREAD = ("ci95", "low", "high")
_LISTS = tuple(TERMINAL_COLUMNS.values())
_NUMBERS = [name for name in FIGURES if name not in ("status", "note", *_LISTS)]


def export_study(folder: Path, path: Path) -> list[str]:
    """Returns what the user must know before trusting the figures."""
    findings = Findings.read(folder)
    manifest, design = findings.manifest, findings.manifest.design
    warnings = alerts(findings) + doubts(findings)
    tables = {
        "rows": columns([*map(_typed, findings.rows)]),
        "means": columns(findings.means),
        "trials": columns([*map(_typed, findings.trials)]),
    }
    keys = design.vary | design.tune
    variables = {
        "about": about("study", findings.status, warnings)
        | {"notes": notes(findings), "command": manifest.command, "versions": manifest.versions},
        **tables,
        "units": {
            name: {key: key_unit(key) if key in keys else figure_unit(key) for key in table}
            for name, table in tables.items()
        },
        "per_seed": _per_seed(findings),
        "over_seeds": _over_seeds(findings),
        "scenario": design.keys,
    }
    write_mat(path, variables, "Read results.csv with MATLAB's readtable instead.")
    return warnings


def _typed(row: Row) -> Row:
    """So that a column has one type in MATLAB, whichever of its cells are empty."""
    return row | {"note": row["note"] or ""} | {name: row[name] or [] for name in _LISTS}


def _per_seed(findings: Findings) -> dict[str, NamedArray]:
    """[strategy, each varied key, seed], and then [terminal] for a list. A gap is NaN."""
    design = findings.manifest.design
    axes = design.vary | {"seed": design.seeds}
    shape, places = [*map(len, axes.values())], _places(findings.rows, axes)
    found = {}
    for name in _NUMBERS:
        values = _filled(shape, places, (row[name] for row in findings.rows))
        found[name] = NamedArray(values, axes, figure_unit(name))
    for name in _LISTS:
        lists = [row[name] or [] for row in findings.rows]
        terminals = max(map(len, lists), default=0)
        padded = (each + [None] * (terminals - len(each)) for each in lists)
        values = _filled([*shape, terminals], places, padded)
        found[name] = NamedArray(values, axes | {"terminal": range(terminals)}, figure_unit(name))
    return found


def _over_seeds(findings: Findings) -> dict[str, NamedArray]:
    """[strategy, each varied key]: the estimates of means.csv."""
    axes, means = findings.manifest.design.vary, findings.means
    shape, places = [*map(len, axes.values())], _places(means, axes)

    def column(name: str) -> Any:
        return _filled(shape, places, (row[name] for row in means))

    return {"drops": NamedArray(column("drops"), axes, "")} | {
        name: NamedArray(
            column(name), axes, figure_unit(name), *(column(f"{name}_{part}") for part in _SPREAD)
        )
        for name in means[0]
        if f"{name}_ci95" in means[0]
    }


def _places(rows: list[Row], axes: Mapping[str, Sequence[Any]]) -> list[tuple[int, ...]]:
    indices = {key: {value_text(v): i for i, v in enumerate(each)} for key, each in axes.items()}
    return [tuple(indices[key][value_text(row[key])] for key in axes) for row in rows]


def _filled(shape: list[int], places: list[tuple[int, ...]], values: Iterable[Any]) -> Any:
    array = np.full(shape, np.nan)
    for place, value in zip(places, values, strict=True):
        array[place] = np.array(value, float)
    return array
