"""What a run shows as it goes. In a terminal, only the closing table goes to standard output."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from channel_server.planning.description import describe, doubts
from channel_server.planning.plan import Plan
from channel_server.results.faults import describe_fault
from channel_server.results.metrics.rate_figures import cell_edge, counted_rates, unserved_share
from channel_server.results.metrics.traffic_statistics import overload_warning
from channel_server.results.notebook import notebook_bar, notebook_shell

LINE_SECONDS = 5
LONG_RUN_SECONDS = 1
FAULTS_SHOWN = 12


def tell(text: str) -> None:
    """A closed pipe must not cost the user a run. A notebook would show standard error in red."""
    with suppress(OSError):
        print(text, file=sys.stdout if notebook_shell() else sys.stderr, flush=True)


def show_reading(plan: Plan) -> None:
    tell(describe(plan))
    for doubt in doubts(plan):
        tell(f"Warning: {doubt}")


@contextmanager
def progress(label: str, total: int, unit: str = "slot") -> Iterator[Callable[[int], None]]:
    """A function to call with the count done: a bar where one can be drawn, and else lines."""
    if notebook_shell():
        with notebook_bar(label, total, _describer(total, unit)) as advance:
            yield advance
        return
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label.replace("[", "\\["), total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    words, shown = _describer(total, unit), time.monotonic()

    def line(done: int) -> None:
        nonlocal shown
        text = words(done)
        if done == total or (done > 1 and time.monotonic() - shown >= LINE_SECONDS):
            shown = time.monotonic()
            tell(f"{label}: {text}")

    yield line


def quiet_progress(label: str, slots: int) -> AbstractContextManager[Callable[[int], None] | None]:
    """For a run from Python: a bar only in a notebook, and only once the run has proved long."""
    if not notebook_shell():
        return nullcontext()
    return notebook_bar(label, slots, _describer(slots, "slot"), LONG_RUN_SECONDS)


def _describer(total: int, unit: str) -> Callable[[int], str]:
    """The pace is measured from the first count on, since that one includes the start-up."""
    first: tuple[float, int] | None = None

    def words(done: int) -> str:
        nonlocal first
        text, now = f"{unit} {done} of {total}", time.monotonic()
        first = first or ((now, done) if done else None)
        if first is None or not first[1] < done < total:
            return text
        return f"{text}, about {(now - first[0]) / (done - first[1]) * (total - done):.0f} s left"

    return words


def show_summary(summary: dict[str, Any], folder: Path) -> None:
    if "reason" in summary:
        tell(f"The run {describe_ending(summary)}")
    if warning := overload_warning(summary):
        tell(f"Warning: {warning}")
    ending = summary["status"] + (", WITH FAULTS" if summary["faults"] else "")
    rows = [("Strategy", summary["strategy"]), ("Status", ending)]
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
    if backhaul["user_data_bytes"]:
        rows.append(("Shared user data", f"{backhaul['user_data_bytes']:,} bytes more"))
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
