"""What a run shows as it goes. In a terminal, only the closing table goes to standard output."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TextIO

from channel_server.planning.description import describe, doubts
from channel_server.planning.plan import Plan
from channel_server.results.faults import describe_fault
from channel_server.results.metrics.rate_figures import cell_edge, counted_rates, unserved_share
from channel_server.results.metrics.traffic_statistics import overload_warning
from signalling.backhaul.loads import fullest_first

LINE_SECONDS = 5
LONG_RUN_SECONDS = 1
FAULTS_SHOWN = 12


def tell(text: str) -> None:
    """A closed pipe must not cost the user a run."""
    with suppress(OSError):
        print(text, file=_stream(), flush=True)


def show_reading(plan: Plan) -> None:
    tell(describe(plan))
    for doubt in doubts(plan):
        tell(f"Warning: {doubt}")


@contextmanager
def progress(
    label: str, total: int, unit: str = "slot", delay: float = 0
) -> Iterator[Callable[[int], None]]:
    """A function to call with the count done: a bar after `delay` seconds, or lines in a log."""
    from tqdm import tqdm

    # Its own lock would be one between processes, and its monitor a thread.
    tqdm.set_lock(threading.RLock())
    tqdm.monitor_interval, words = 0, "{desc}: {unit} {n} of {total}"
    how = {"file": _stream(), "delay": delay, "bar_format": words + " |{bar}| {remaining} left"}
    if logged := not (_in_notebook() or sys.stderr.isatty()):
        lines = SimpleNamespace(write=lambda text: tell(text.strip()) if text.strip() else None)
        how = {"file": lines, "delay": LINE_SECONDS, "bar_format": words + ", {remaining} left"}
    pause = LINE_SECONDS if logged else 0.2
    with tqdm(None, label, total, False, unit=unit, mininterval=pause, miniters=1, **how) as bar:
        yield lambda done: bar.update(done - bar.n)
    if logged and bar.n == total:
        tell(words.format(desc=label, unit=unit, n=total, total=total))


def quiet_progress(label: str, slots: int) -> AbstractContextManager[Callable[[int], None] | None]:
    """For a run from Python: a bar only in a notebook, and only once the run has proved long."""
    return progress(label, slots, delay=LONG_RUN_SECONDS) if _in_notebook() else nullcontext()


def _in_notebook() -> bool:
    return hasattr(getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)(), "kernel")


def _stream() -> TextIO:
    """A notebook would show standard error in red."""
    return sys.stdout if _in_notebook() else sys.stderr


def show_summary(summary: dict[str, Any], folder: Path) -> None:
    if "reason" in summary:
        tell(f"The run {describe_ending(summary)}")
    if warning := overload_warning(summary):
        tell(f"Warning: {warning}")
    ending = summary["status"] + (", WITH FAULTS" if summary["faults"] else "")
    rows = [("Strategy", summary["strategy"]), ("Status", ending)]
    rows += [
        (f"Station {each['station']}", each["program"])
        for each in summary.get("outside_stations", ())
    ]
    if summary["slots"]:
        rows += _rate_rows(summary) + _link_rows(summary) + _backhaul_rows(summary)
    rows += [("Fault", describe_fault(fault)) for fault in summary["faults"][:FAULTS_SHOWN]]
    if len(summary["faults"]) > FAULTS_SHOWN:
        rows.append(("", f"and {len(summary['faults']) - FAULTS_SHOWN} more in summary.json"))
    rows.append(("Results", str(folder)))
    with suppress(OSError):
        print("\n".join(f"{name:<19}{text}" for name, text in rows), flush=True)


def describe_ending(summary: dict[str, Any]) -> str:
    """What follows "the run", for one that has a reason."""
    return f"{'is degraded' if summary['status'] == 'degraded' else 'failed'}: {summary['reason']}"


def _rate_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    rates, quality = summary["terminal_rates"], summary["quality"]
    speed = f"{summary['timing']['slots_per_second']:.4g} a second"
    rows = [
        (
            "Slots",
            f"{summary['slots']:,}, with {summary['warmup']} of warm-up ({speed})",
        )
    ]
    if "traffic" in summary:
        return rows + _traffic_rows(summary["traffic"])
    if (fair := summary.get("geometric_mean_rate")) is not None:
        # Under fair weights, the weighted sum is about the number of terminals for any strategy.
        rows.append(("Geometric mean", f"{fair:.3g} bit/s/Hz"))
        if (edge := cell_edge(counted_rates(summary))) is not None:
            rows.append(("Cell edge", f"{edge:.3g} bit/s/Hz, the 5th percentile"))
    else:
        rows.append(("Weighted sum rate", f"{summary['weighted_sum_rate']:.2f} bit/s/Hz"))
    rows += [
        ("Sum rate", f"{summary['sum_rate']:.2f} bit/s/Hz ({summary['sum_rate_mbps']:.2f} Mbit/s)"),
        ("Terminal rates", f"{min(rates):.2f} to {max(rates):.2f} bit/s/Hz"),
    ]
    if unserved := unserved_share(counted_rates(summary)):
        rows.append(("Get nothing", f"{100 * unserved:.3g}% of the terminals"))
    if quality["name"] != "rate":
        rows.append((f"Weighted sum {quality['name'].upper()}", f"{-quality['weighted_sum']:.4g}"))
    if "optimum" in summary:
        rows.append(("Optimum", "between {lower:.4g} and {upper:.4g}".format(**summary["optimum"])))
    return rows


def _traffic_rows(traffic: dict[str, Any]) -> list[tuple[str, str]]:
    throughput = "none: no file came after the warm-up"
    if (figures := traffic["throughput_mbps"])["mean"] is not None:
        throughput = "{mean:.4g} Mbit/s on average; " + (
            "too few files for percentiles (raise slots)"
            if figures["p5"] is None
            else "5% {p5:.4g}, 50% {p50:.4g}, 95% {p95:.4g}"
        )
    files = "{finished:,} finished, {unfinished:,} unfinished, {dropped:,} dropped"
    return [
        ("Load", "{offered_mbps:.4g} Mbit/s offered, {served_mbps:.4g} served".format(**traffic)),
        ("Utilisation", f"{traffic['utilisation']:.1%}"),
        ("User throughput", throughput.format(**figures)),
        ("Files", files.format(**traffic["files"])),
    ]


def _link_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not (link := summary.get("link", {})).get("blocks"):
        return []
    text = "{block_error_rate:.1%} of first transmissions, at a mean MCS of {mean_mcs:.1f}"
    return [("Block errors", text.format(**link))]


def _backhaul_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    backhaul = summary["backhaul"]
    shares = summary["slots"] * len(backhaul["by_station"])
    total = "{messages:,} messages, {bytes:,} bytes ({mbps:.4g} Mbit/s)".format(**backhaul)
    each = f"{backhaul['messages'] / shares:.3g} messages, {backhaul['bytes'] / shares:,.0f} bytes"
    rows = [("Backhaul", total), ("Per station, slot", each)]
    if backhaul["payload_bits"]:
        rows.append(("Payload", f"{backhaul['payload_bits']:,} bits of those bytes"))
    if backhaul["user_data_bytes"]:
        rows.append(("User data", f"{backhaul['user_data_bytes']:,} bytes more"))
    if backhaul["in_site_bytes"]:
        rows.append(("Within sites", f"{backhaul['in_site_bytes']:,} bytes more"))
    for link in fullest_first(backhaul["links"])[:1]:
        text = "{from} to {to}: {mean_mbps:,.5g} Mbit/s on average, {peak_mbps:,.5g} at most"
        text += ", of {capacity_mbps:,.5g}" * bool(link["capacity_mbps"])
        rows.append(("Fullest link", text.format(**link)))
    if throttled := backhaul["throttled_slots"]:
        rows.append(
            ("", f"Full links lowered rates in {throttled:,} of {summary['slots']:,} slots")
        )
    if backhaul["lost"] or backhaul["late"] or backhaul["superseded"]:
        text = "{lost:,} lost, {late:,} late, {superseded:,} superseded".format(**backhaul)
        age = backhaul["mean_age_slots"]
        rows.append(("On the way", text + ("" if age is None else f"; mean age {age:.1f} slots")))
    if backhaul["refresh"]["messages"]:
        text = "{messages:,} messages, {bytes:,} bytes more".format(**backhaul["refresh"])
        rows.append(("Refreshes", text))
    if summary["reports"]["messages"]:
        rows.append(("Terminal reports", f"{summary['reports']['messages']:,}, over the air"))
    return rows
