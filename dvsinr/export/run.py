"""The variables of an exported run."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.results import TRACE_FILE, StoredTrace, open_trace, read_records
from dvsinr.export.mat_file import write_mat
from dvsinr.export.units import figure_unit, figure_units
from dvsinr.export.variables import NamedArray, about, columns
from dvsinr.reports.run.tables import alerts
from dvsinr.runs.record import RunRecord

_TRACE_UNITS = {
    "channels": "amplitude gain, for y = Hx",
    "beams": "sqrt(mW)",
    "sinr": "linear",
    "noise_mw": "mW",
}


def export_run(folder: Path, path: Path, *, with_trace: bool) -> list[str]:
    """Returns what the user must know before trusting the figures."""
    run = RunRecord.read(folder)
    warnings = alerts(run)
    figures = {
        "summary": run.summary,
        "slots": run.slots,
        "terminals": columns(run.terminals),
    }
    variables = {
        "about": about("run", run.summary["status"], warnings),
        **figures,
        **({"records": columns(records)} if (records := read_records(folder)) else {}),
        "units": {name: figure_units(each) for name, each in figures.items()},
        "scenario": run.scenario,
        "network": _network(run),
        "activity": _activity(run),
    }
    advice = (
        f"Give --no-trace, and read {folder / TRACE_FILE} with MATLAB's h5read; "
        "or record fewer slots."
    )
    with open_trace(folder) if with_trace else nullcontext() as trace:
        if trace:
            write_mat(path, variables | _trace(trace), advice)
        else:
            write_mat(path, variables, "Read slots.csv with MATLAB's readtable instead.")
    return warnings


def _network(run: RunRecord) -> dict[str, Any]:
    """Clusters are masks, since lists of numbers from 0 would pass for MATLAB's indices."""
    if not (network := run.network):
        return {}
    found = {"antennas": NamedArray.numbered(np.array(network["antennas"]), ["station"], "")}
    terminals = np.arange(len(network["home"]))
    for kind in ("coordinate", "serve"):
        mask = np.array([np.isin(terminals, members) for members in network[kind]])
        found[kind] = NamedArray.numbered(mask, ["station", "terminal"], "")
    for name, axes in [
        ("site", ["station"]),
        ("station_positions_m", ["station", "xy"]),
        ("terminal_positions_m", ["terminal", "xy"]),
        ("sector_bearings_deg", ["station"]),
        ("wrap_around_shifts_m", ["copy", "xy"]),
    ]:
        if network.get(name):
            found[name] = NamedArray.numbered(np.array(network[name]), axes, figure_unit(name))
    return found


def _activity(run: RunRecord) -> NamedArray:
    shares = run.activity[:, 2:]
    axes = {"first_slot": run.activity[:, 0].tolist(), "terminal": range(shares.shape[1])}
    return NamedArray(shares, axes, "share of the subcarriers")


def _trace(trace: StoredTrace) -> dict[str, NamedArray]:
    """Each array is a variable of its own, since the format's limit holds for each."""
    found = {"trace_power_mw": NamedArray.numbered(trace.power_mw, ["station"], "mW")}
    for name, dataset in trace.datasets.items():
        unit = _TRACE_UNITS.get(name, "")
        found[f"trace_{name}"] = NamedArray.numbered(dataset, trace.axes(name), unit)
    return found
