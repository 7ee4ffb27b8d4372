"""A study's table of means, and what its reader must be told."""

from collections import defaultdict
from collections.abc import Iterable

from channel_server.results import TOO_FEW_FILES
from dvsinr.reports.labels import (
    BOUNDS,
    MISSING,
    THROUGHPUT_METHOD,
    counted,
    estimate_text,
    quality_text,
    shortened,
    strategy_label,
)
from dvsinr.reports.study.own_settings import chosen_cells, own_settings_notes
from dvsinr.reports.table import Table
from dvsinr.studies.design.grid import Row, owner_of
from dvsinr.studies.design.variation import settings_text, value_text
from dvsinr.studies.results.estimates import Estimate
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.group import Group
from dvsinr.studies.results.objective import (
    CELL_EDGE,
    EDGE,
    EDGE_THROUGHPUT,
    GEOMETRIC_MEAN,
    THROUGHPUT,
    UNSERVED,
    WEIGHTED_SUM,
)
from dvsinr.studies.workers.job import OVERLOAD_NOTE, TIME_LIMIT_NOTE

_RATES = {
    "sum_rate": "Sum rate\nbit/s/Hz",
    UNSERVED: "Terminals\nwith nothing",
    CELL_EDGE: "Cell edge\nbit/s/Hz",
    "fairness": "Fairness\nJain",
}
# The columns of figures, by the study's headline figure.
_FIGURES = {
    WEIGHTED_SUM: {WEIGHTED_SUM: "Weighted sum rate\nbit/s/Hz"} | _RATES,
    GEOMETRIC_MEAN: {GEOMETRIC_MEAN: "Geometric mean\nbit/s/Hz"} | _RATES,
    THROUGHPUT: {
        THROUGHPUT: "User throughput\nmean, Mbit/s",
        EDGE_THROUGHPUT: "User throughput\n5%, Mbit/s",
        "traffic_offered_mbps": "Offered\nMbit/s",
        "traffic_served_mbps": "Served\nMbit/s",
        "traffic_utilisation": "Utilisation",
        "traffic_files_unfinished": "Files\nunfinished",
    },
}
_NOT_BRIEF = ("sum_rate", "traffic_offered_mbps", "traffic_served_mbps", "link_block_error_rate")
_COUNTS = {
    "backhaul_messages": "Backhaul\nmessages",
    "backhaul_bytes": "Backhaul\nbytes",
    "backhaul_payload_bits": "Payload\nbits",
    "backhaul_user_data_bytes": "User data\nbytes",
    "report_values": "Reported\nvalues",
}
_NOTES_SHOWN = 12


def means_table(findings: Findings, *, brief: bool = False) -> Table:
    """A row for each variant that differs. `brief` leaves out what would not fit a terminal."""
    design, groups = findings.manifest.design, findings.groups
    strategies = design.vary["strategy"]
    columns = {
        key if brief else key.replace(".", ".\n", 1): [
            MISSING if owner_of(key) in {*strategies} - {g.strategy} else value_text(g.variant[key])
            for g in groups
        ]
        for key in design.varied
    }
    columns["Strategy"] = [strategy_label(group.strategy, strategies) for group in groups]
    for key in design.tune:
        columns[f"Tuned\n{_short(key, design.tune)}"] = chosen_cells(findings, key)
    words = range(len(columns))
    figures = _FIGURES[findings.headline]
    full_buffers = (row["traffic_offered_mbps"] is None for g in groups for row in g.complete)
    if any(full_buffers):
        figures = figures | _RATES
    if any(row["link_block_error_rate"] is not None for row in findings.rows):
        figures = figures | {"link_block_error_rate": "Block error rate"}
    for figure, heading in figures.items():
        if figure in (*EDGE.values(), UNSERVED) and not findings.has(figure):
            continue
        if figure == UNSERVED:
            shares = [group.estimate(figure) for group in groups]
            if findings.headline == WEIGHTED_SUM or any(share.value > 0 for share in shares):
                columns[heading] = [estimate_text(share, 0, 100, "%") for share in shares]
        elif not (brief and figure in _NOT_BRIEF):
            columns[heading] = [estimate_text(group.estimate(figure)) for group in groups]
        paired = {findings.headline: "Relative to", EDGE.get(findings.headline): "Edge relative to"}
        if figure in paired and len(strategies) > 1:
            columns[f"{paired[figure]}\n{strategy_label(strategies[0], strategies)}"] = [
                estimate_text(findings.relative(place, figure), 1, 100, "%")
                for place in range(len(groups))
            ]
    if any(_has_other_quality(row) for row in findings.rows):
        columns["Weighted sum quality\nhigher is better"] = [
            quality_text(group.estimate("weighted_sum_quality")) for group in groups
        ]
    reporting, sharing = (
        any(row[figure] for row in findings.rows)
        for figure in ("report_values", "backhaul_user_data_bytes")
    )
    unused = {"report_values": not reporting, "backhaul_user_data_bytes": not sharing}
    swept = any(map(owner_of, design.varied)) and findings.has("backhaul_payload_bits")
    unused |= {"backhaul_payload_bits": not swept, "backhaul_messages": brief and swept}
    for figure, heading in _COUNTS.items():
        if unused.get(figure):
            continue
        means = (Estimate(group.estimate(figure).value) for group in groups)
        columns[heading] = [estimate_text(mean, 0) for mean in means]
    if len({row["run_slots"] for group in groups for row in group.complete}) > 1:
        columns["Slots"] = [
            estimate_text(Estimate(g.estimate("run_slots").value), 0) for g in groups
        ]
    bounds = [quality_text(Estimate(g.estimate("optimum_upper").value)) for g in groups]
    if bounded := not brief and set(bounds) != {MISSING}:
        columns["Optimum\nat most"] = bounds
    if any(group.status != "complete" for group in groups):
        columns["Drops"] = [_drops(group) for group in groups]
    caption = _method(findings)
    caption += " Backhaul is per run, warm-up included."
    caption += " So are the values that the terminals report over the air." * reporting
    caption += " User data is what crosses the backhaul, beside those bytes." * sharing
    # Another strategy's option repeats a row.
    rows = [list(row) for row in dict.fromkeys(zip(*columns.values(), strict=True))]
    return Table(list(columns), rows, words, caption + f" {BOUNDS}" * bounded)


def _method(findings: Findings) -> str:
    drops = len(findings.manifest.design.seeds)
    spread = f"Means over {drops} drops, ± half the 95% confidence interval, or with its ends. "
    if findings.headline == THROUGHPUT:
        edge = " The 5th percentile is over all drops' terminals together."
        method = THROUGHPUT_METHOD + edge * findings.has(EDGE_THROUGHPUT)
    else:
        method = (
            "Terminals of weight 0 are left out. The cell edge is the 5th percentile of the "
            "terminals' mean rates, over all drops together."
        ) + " There is none where 5% get nothing." * findings.has(UNSERVED)
    return spread * findings.has_intervals + method


def alerts(findings: Findings) -> list[str]:
    """What makes the figures less than the study that was asked for."""
    found, done, planned = [], len(findings.rows), findings.planned
    if done < planned:
        found.append(
            f"This study is unfinished: {done:,} of its {planned:,} runs are in. "
            "Repeat its command with --resume and --out to finish it."
        )
    if findings.failed:
        found.append(f"{len(findings.failed):,} of {planned:,} runs failed, and are left out.")
    if trials := findings.failed_trials:
        found.append(
            f"{counted(len(trials), 'run')} failed in tuning, so their values could not be "
            f"chosen. The first: {shortened(trials[0]['note'] or '', 360)}"
        )
    drops = {tuple(row["seed"] for row in g.complete) for g in findings.groups if g.complete}
    if len(drops) > 1:
        found.append("The means are not all over the same drops, so compare them with care.")
    if open_ended := sum(row["note"] == TIME_LIMIT_NOTE for row in findings.rows):
        found.append(f"In {counted(open_ended, 'run')} of the optimum, {TIME_LIMIT_NOTE}")
    if overloaded := sum(row["note"] == OVERLOAD_NOTE for row in findings.rows):
        found.append(f"In {counted(overloaded, 'run')}, {OVERLOAD_NOTE} results.csv says in which.")
    return found


def doubts(findings: Findings) -> list[str]:
    """What is allowed, but may not be what the user meant."""
    return [f"Warning: {doubt}" for doubt in findings.manifest.doubts]


def notes(findings: Findings) -> list[str]:
    """Why runs were skipped or failed, and which had faults. Like notes are told once."""
    alike = defaultdict(list)
    for row in findings.rows:
        if row["status"] != "complete":
            alike[row["status"].capitalize(), row["note"]].append(row)
    if faulty := [row for row in findings.rows if row["faults"]]:
        alike["With faults", "a station, a link or the coordinator was down at times."] = faulty
    found = []
    for (what, why), rows in alike.items():
        keys = [*findings.manifest.design.vary, *(["seed"] if what == "Failed" else [])]
        shared = {key: rows[0][key] for key in keys if all(r[key] == rows[0][key] for r in rows)}
        where = f" ({settings_text(shared)})" if shared else ""
        found.append(f"{what}, {counted(len(rows), 'run')}{where}: {shortened(why or '', 360)}")
    if len(found) > _NOTES_SHOWN:
        found[_NOTES_SHOWN:] = [f"And {len(found) - _NOTES_SHOWN} more in results.csv."]
    complete = (row for group in findings.groups for row in group.complete)
    if any(
        row["traffic_offered_mbps"] is not None and row[EDGE_THROUGHPUT] is None for row in complete
    ):
        found.append(TOO_FEW_FILES)
    return found + findings.manifest.notes + own_settings_notes(findings)


def _short(key: str, among: Iterable[str]) -> str:
    """Its last part, unless another key has the same."""
    name = key.rpartition(".")[2]
    return name if sum(other.rpartition(".")[2] == name for other in among) == 1 else key


def _has_other_quality(row: Row) -> bool:
    return row["weighted_sum_quality"] not in (None, row["weighted_sum_rate"])


def _drops(group: Group) -> str:
    if group.status == "skipped":
        return "skipped"
    return f"{len(group.complete)} of {group.seeds}"
