"""The unit of each figure that a run or a study gives."""

import re
from collections.abc import Mapping
from typing import Any

NUMBER = "number, from 0"
_QUALITY = "that of objective.quality: bit/s/Hz for the rate, and none for the negated MSE or SER"
# The first pattern that a figure's path matches gives its unit. Counts and ratios have none.
_UNITS = {
    r"^relative_|block_error_rate$": "",
    r"mbps(_(mean|p\d+))?$": "Mbit/s",
    r"rates?$": "bit/s/Hz",
    r"quality(_weighted_sum|_terminals)?$": _QUALITY,
    r"^optimum_": "that of the optimum's own utility",
    r"bytes_per_station_slot$": "bytes per station and slot",
    r"bits_per_station_slot$": "bits per station and slot",
    r"_bits$": "bits",
    r"(^|_)bytes(_|$)": "bytes",
    r"slots_per_second$": "slots per second",
    r"(age|throttled)_slots$|^warmup$": "slots",
    r"seconds$": "s",
    r"_ms$": "ms",
    r"_m$": "m",
    r"_deg$": "degrees",
    r"_mw$": "mW",
    r"^(slot|terminal|home_station)$": NUMBER,
}


def figure_unit(path: str) -> str:
    """`path` is a column's name, or a summary's keys joined by underscores."""
    path = re.sub(r"_(ci95|low|high)$", "", path)
    return next((unit for pattern, unit in _UNITS.items() if re.search(pattern, path)), "")


def figure_units(figures: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The same keys, each with its unit."""
    return {
        key: figure_units(value, f"{prefix}{key}_")
        if isinstance(value, Mapping)
        else figure_unit(prefix + key)
        for key, value in figures.items()
    }
