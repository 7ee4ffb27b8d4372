"""The words for keys and figures, with their units, and numbers as a reader wants them."""

import math
from collections.abc import Iterable

from dvsinr.studies.results.estimates import Estimate
from multicell.strategies.catalogue import BUILT_IN

FIGURE_LABELS = {
    "weighted_sum_rate": "Weighted sum rate (bit/s/Hz)",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "cell_edge_rate": "Cell-edge rate (bit/s/Hz)",
    "unserved_share": "Share of terminals with nothing",
    "fairness": "Jain's fairness index",
    "backhaul_bytes_per_station_slot": "Backhaul (bytes per station and slot)",
    "backhaul_payload_bits_per_station_slot": "Payload (bits per station and slot)",
    "backhaul_user_data_bytes": "Shared user data (bytes per run)",
    "geometric_mean_rate": "Geometric mean rate (bit/s/Hz)",
    "traffic_offered_mbps": "Offered load (Mbit/s)",
    "traffic_utilisation": "Utilisation",
    "traffic_throughput_mbps_mean": "Mean user throughput (Mbit/s)",
    "traffic_throughput_mbps_p5": "5% user throughput (Mbit/s)",
}
USER_THROUGHPUT = "User throughput (Mbit/s)"
THROUGHPUT_METHOD = (
    "A user's throughput is the mean over its files of size over time. A file that is unfinished "
    "counts with its bytes so far, and a dropped one as zero."
)
TERMINAL_RATE = "Terminal rate (bit/s/Hz)"
SHARE_OF_TERMINALS = "Cumulative share of terminals"
MISSING = "–"
BOUNDS = (
    "The optimum is that of its own utility, quality and reception, for the CSI that the "
    "coordinator had, so it need not bound the weighted sum rate."
)

_KEY_LABELS = {
    "network.power_dbm": "Power per station (dBm)",
    "network.noise_dbm": "Noise per subcarrier (dBm)",
    "network.antennas": "Antennas per station",
    "backhaul.delay_ms": "Backhaul delay, one way (ms)",
    "backhaul.jitter_ms": "Backhaul jitter (ms)",
    "backhaul.loss": "Share of backhaul messages lost",
    "backhaul.capacity_mbps": "Backhaul capacity (Mbit/s)",
    "traffic.file_kb": "File size (kB)",
    "traffic.files_per_second": "Files per second and terminal",
    "clusters.coordinate_db": "Coordination window (dB)",
    "clusters.serve_db": "Serving window (dB)",
    "impairments.phase_error_deg": "Phase error, standard deviation (degrees)",
    "impairments.csi_error_db": "CSI error (dB)",
    "impairments.csi_age_slots": "CSI age (slots)",
}
_UNITS = {
    "db": "dB", "dbm": "dBm", "deg": "degrees", "ghz": "GHz", "khz": "kHz", "kb": "kB",
    "m": "m", "mbps": "Mbit/s", "mps": "m/s", "ms": "ms", "ns": "ns", "s": "s", "slots": "slots",
    "wavelengths": "wavelengths",
}  # fmt: skip


def key_label(key: str, among: Iterable[str] = ()) -> str:
    """An axis label, with the unit that the key's name ends in.

    Args:
        among: the keys beside it. If one would read the same, the label is the key itself.
    """
    if any(other != key and key_label(other) == key_label(key) for other in among):
        return key
    *words, last = key.rpartition(".")[2].split("_")
    words.append(f"({_UNITS[last]})" if words and last in _UNITS else last)
    label = " ".join(words)
    return _KEY_LABELS.get(key, label[:1].upper() + label[1:])


def key_unit(key: str) -> str:
    """The unit that a scenario key's name ends in, if any."""
    _, underscore, last = key.rpartition(".")[2].rpartition("_")
    return _UNITS.get(last, "") if underscore else ""


def strategy_label(name: str, among: Iterable[str] = ()) -> str:
    """A class from a script or a notebook goes by its own name, unless that could mislead.

    Args:
        among: the strategies beside it.
    """
    short = name.removeprefix("__main__:")
    others = {other.rpartition(":")[2].casefold() for other in among if other != name}
    return name if short in BUILT_IN or short.casefold() in others else short


def estimate_text(estimate: Estimate, decimals: int = 2, scale: float = 1, unit: str = "") -> str:
    """A small value gets the decimals that two significant digits need, up to six."""
    value, margin = estimate.value * scale, estimate.margin * scale
    if math.isnan(value):
        return MISSING
    if decimals and 1e-5 <= abs(value) < 1:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    if estimate.cut:
        low, high = (end * scale for end in estimate.interval)
        return f"{value:,.{decimals}f}{unit} ({low:,.{decimals}f} to {high:,.{decimals}f})"
    spread = "" if math.isnan(margin) else f" ± {margin:,.{decimals}f}"
    return f"{value:,.{decimals}f}{spread}{unit}"


def quality_text(estimate: Estimate) -> str:
    """An error rate, which is negative, can be far too small for a fixed number of decimals."""
    value, margin = estimate
    if not -0.01 < value < 0:
        return estimate_text(estimate)
    if estimate.cut:
        return "{:.2e} ({:.1e} to {:.1e})".format(value, *estimate.interval)
    return f"{value:.2e}" + ("" if math.isnan(margin) else f" ± {margin:.1e}")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def intervals(drops: int) -> str:
    if drops == 1:
        return "From one drop, so there are no confidence intervals."
    return f"Bars are 95% confidence intervals over {drops} drops."


def shortened(text: str, limit: int = 48) -> str:
    """The middle goes, since paths and dotted names differ at their ends."""
    return text if len(text) <= limit else f"{text[: limit // 3]}…{text[-(2 * limit // 3 - 1) :]}"
