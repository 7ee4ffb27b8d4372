"""A run's tables, and what its reader must be told."""

import math
from typing import Any

from channel_server.results import (
    cell_edge,
    counted_rates,
    degradation,
    jain_fairness,
    overload_warning,
    unserved_share,
)
from dvsinr.reports.labels import BOUNDS, MISSING, counted, quality_text
from dvsinr.reports.table import Table
from dvsinr.runs.record import RunRecord
from dvsinr.studies.results.estimates import Estimate
from signalling.backhaul.loads import fullest_first
from signalling.backhaul.passage import DELIVERY_FAULTS

MOST_LINKS_SHOWN = 50


def alerts(run: RunRecord) -> list[str]:
    """What makes the figures less than the run that was asked for, and what it warned of."""
    summary, found = run.summary, []
    extent = f"after {summary['slots']:,} of {run.scenario['slots']:,} slots"
    if summary["status"] == "interrupted":
        found.append(f"This run was interrupted {extent}. The figures cover only those.")
    elif summary["status"] == "failed":
        found.append(f"This run failed {extent}: {summary.get('reason', 'no reason is known.')}")
    if loss := degradation(summary["faults"]):
        found.append(f"This run is degraded: {loss}")
    elif summary["faults"]:
        faults = counted(len(summary["faults"]), "fault")
        found.append(f"This run had {faults}, and its means include those slots.")
    for each in summary.get("outside_stations", ()):
        found.append("Station {station} was an outside program: {program}".format(**each))
    # Release 1 stored no warnings, but this one follows from its figures.
    warnings = summary.get("warnings", filter(None, [overload_warning(summary)]))
    return found + [f"Warning: {warning}" for warning in warnings]


def result_table(run: RunRecord) -> Table:
    summary, backhaul = run.summary, run.summary["backhaul"]
    quality, link = summary["quality"], summary.get("link")
    negated = f"Weighted sum of the {quality['name'].upper()}, negated"
    figures = [
        *(_traffic_figures(summary["traffic"]) if "traffic" in summary else _rate_figures(summary)),
        *([("Block error rate", link["block_error_rate"], "")] if link else []),
        *([] if quality["name"] == "rate" else [(negated, quality["weighted_sum"], "")]),
        *((f"Optimum, {end} bound", at, "") for end, at in summary.get("optimum", {}).items()),
        ("Backhaul", backhaul["mbps"], "Mbit/s"),
    ]
    rows = [
        [name, MISSING if value is None else quality_text(Estimate(value)), unit]
        for name, value, unit in figures
    ]
    rows += [["Backhaul", f"{backhaul[unit]:,}", unit] for unit in ("messages", "bytes")]
    files = summary.get("traffic", {}).get("files", {})
    rows += [[f"Files {fate}", f"{count:,}", ""] for fate, count in files.items()]
    for name, key, unit in [
        ("Payload of those bytes", "payload_bits", "bits"),
        ("Shared user data", "user_data_bytes", "bytes"),
        ("Within sites", "in_site_bytes", "bytes"),
    ]:
        rows += [[name, f"{backhaul[key]:,}", unit]] if backhaul.get(key) else []
    caption = f"Rates are means after {counted(summary['warmup'], 'slot')} of warm-up."
    return Table(
        ["Figure", "Value", "Unit"], rows, (0, 2), caption + f" {BOUNDS}" * ("optimum" in summary)
    )


def _rate_figures(summary: dict[str, Any]) -> list[tuple[str, float | None, str]]:
    rates, fair = counted_rates(summary), summary.get("geometric_mean_rate")
    edge, unserved = cell_edge(rates), unserved_share(rates)
    return [
        ("Weighted sum rate", summary["weighted_sum_rate"], "bit/s/Hz")
        if fair is None
        else ("Geometric mean rate", fair, "bit/s/Hz"),
        ("Sum rate", summary["sum_rate"], "bit/s/Hz"),
        ("Sum rate", summary["sum_rate_mbps"], "Mbit/s"),
        *([] if edge is None else [("Cell-edge rate, 5th percentile", edge, "bit/s/Hz")]),
        *([("Terminals that get nothing", 100 * unserved, "%")] if unserved else []),
        ("Jain's fairness index", jain_fairness(rates), ""),
    ]


def _traffic_figures(traffic: dict[str, Any]) -> list[tuple[str, float | None, str]]:
    return [
        *(
            (f"User throughput, {name.replace('p', 'percentile ')}", value, "Mbit/s")
            for name, value in traffic["throughput_mbps"].items()
            if name == "mean" or value is not None
        ),
        ("Offered load", traffic["offered_mbps"], "Mbit/s"),
        ("Served load", traffic["served_mbps"], "Mbit/s"),
        ("Utilisation", traffic["utilisation"], ""),
        ("Mean time of a finished file", traffic["file_time_ms"], "ms"),
    ]


def backhaul_table(run: RunRecord) -> Table:
    backhaul = run.summary["backhaul"]
    header = [
        "Station",
        "Messages",
        "Bytes up",
        "Bytes down",
        *map(str.capitalize, DELIVERY_FAULTS),
    ]
    rows = [
        [
            str(name),
            *(f"{n:,}" for n in (own["messages"], own["up"]["bytes"], own["down"]["bytes"])),
        ]
        + [f"{own[fault]:,}" for fault in DELIVERY_FAULTS]
        for name, own in [*enumerate(backhaul["by_station"]), ("all", backhaul)]
    ]
    caption = (
        f"Counted apart: {backhaul['setup']['bytes']:,} bytes of set-up, and "
        f"{backhaul['refresh']['bytes']:,} to refresh the clusters."
    )
    return Table(header, rows, caption=caption)


def link_tables(run: RunRecord) -> list[Table]:
    """None if no link carried anything."""
    backhaul = run.summary["backhaul"]
    if not (loaded := fullest_first(backhaul.get("links", ()))):
        return []
    end = "station" if run.scenario["backhaul"]["topology"] == "star" else "site"
    header = [f"From {end}", f"To {end}", "Signalling\nbytes", "User data\nbytes"]
    header += [f"{name}\nMbit/s" for name in ("Mean", "Peak", "Capacity")]
    cells = "{from};{to};{bytes:,};{user_data_bytes:,};{mean_mbps:,.3f};{peak_mbps:,.3f}"
    rows = [
        [*cells.format(**link).split(";"), f"{link['capacity_mbps'] or math.inf:,g}"]
        for link in loaded[:MOST_LINKS_SHOWN]
    ]
    caption = "Each direction of a link, the fullest first. The peak is that of one slot."
    if throttled := backhaul["throttled_slots"]:
        caption += f" Full links lowered rates in {counted(throttled, 'slot')}."
    caption += f" summary.json has all {len(loaded):,}." * (len(loaded) > len(rows))
    return [Table(header, rows, (0, 1), caption)]
