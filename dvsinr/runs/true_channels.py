"""`dvsinr.channels`."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from channel_server.planning import Plan, prepare_channels
from channel_server.scenario import ScenarioSource, errors_in, scenario_keys
from dvsinr.runs.class_names import ClassNames
from multicell.arrays import ComplexArray


def channels(
    scenario: ScenarioSource = None, *, settings: Mapping[str, Any] | None = None
) -> ComplexArray:
    """The true channels that a run of the scenario has, with no strategy and no impairment.

    Args:
        scenario: a TOML file, or its keys as a dictionary; by default, every key's default.
        settings: dotted keys that override the scenario's, as `--set` does.

    Returns:
        Complex amplitude gains H of y = Hx, [slot, subcarrier, terminal, station, antenna].
        Several terminal antennas add an axis after the terminal's.
        A station with fewer antennas than the largest has zeros for those that it lacks.

    Raises:
        ScenarioError: for bad input, or an array that would not fit into memory.

    Example:
        >>> dvsinr.channels({"slots": 5, "channel": {"model": "tr38901", "scenario": "umi"}}).shape
        (5, 12, 84, 21, 8)
    """
    # As in a run: more BLAS threads would round otherwise.
    with errors_in(scenario), threadpool_limits(1):
        named = ClassNames().named
        plan = prepare_channels(scenario_keys(named(scenario), named(settings)))
        for warning in plan.source.warnings:
            warnings.warn(warning, stacklevel=2)
        return _all_slots(plan)


def _all_slots(plan: Plan) -> ComplexArray:
    source = plan.source
    present = np.arange(max(source.antennas)) < np.array(source.antennas)[:, None]
    rows = source.terminals * source.terminal_antennas
    array = np.zeros((plan.slots, source.subcarriers, rows, present.size), complex)
    columns = slice(None) if present.all() else present.ravel()
    for slot, values in zip(array, source.stream(), strict=False):
        slot[..., columns] = values
    return array.reshape(plan.slots, *list(source.axes.values())[:-1], *present.shape)
