"""Figures by terminal, as a tidy table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# What tells a run from others, and the lists with one value for each of its terminals.
RunColumns = tuple[Mapping[str, Any], Mapping[str, Sequence[Any] | None]]


def terminal_table(runs: Iterable[RunColumns]) -> list[dict[str, Any]]:
    """A row for each terminal of each run. A column that no run has is left out."""
    runs = list(runs)
    names = dict.fromkeys(name for _, lists in runs for name, values in lists.items() if values)
    return [
        {**naming, "terminal": k}
        | {name: values[k] if (values := lists[name]) else None for name in names}
        for naming, lists in runs
        for k in range(len(lists["rate"] or ()))
    ]
