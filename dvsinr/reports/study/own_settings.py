"""What the strategies of a study did not share: their overrides, and their tuned values."""

from channel_server.scenario import strategy_name, with_overrides
from dvsinr.reports.labels import MISSING, counted, quality_text, strategy_label
from dvsinr.reports.table import Table
from dvsinr.studies.design.grid import dotted, owner_of
from dvsinr.studies.design.variation import settings_text, value_text
from dvsinr.studies.results.choice import Choice
from dvsinr.studies.results.estimates import Estimate
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.objective import WEIGHTED_SUM

_SAME = "any"
_ANOTHERS = "n/a"


def chosen_cells(findings: Findings, key: str) -> list[str]:
    """A tuned key's column in the table of means."""
    cells = []
    for group, choice in zip(findings.groups, findings.choices, strict=True):
        cell = _SAME if _indifferent(findings, choice, key) else value_text(choice.variant[key])
        if owner_of(key) not in (None, choice.variant["strategy"]):
            cell = _ANOTHERS
        cells.append(cell if group.complete else MISSING)
    return cells


def trials_table(findings: Findings) -> Table:
    design = findings.manifest.design
    keys = [*design.varied, "strategy", *design.tune]
    rows = [
        [
            *(value_text(candidate[key]) for key in design.varied),
            _label(findings, candidate["strategy"]),
            *(value_text(candidate[key]) for key in design.tune),
            "chosen" * (candidate == choice.variant),
            quality_text(Estimate(mean)),
        ]
        for choice in findings.choices
        for candidate, mean in choice.scores
    ]
    score = "Weighted sum" if findings.headline == WEIGHTED_SUM else "Geometric mean"
    headings = [*("Strategy" if key == "strategy" else key for key in keys), "", score]
    caption = "Each candidate's mean on the seeds for tuning. tuning.csv has every run."
    return Table(headings, rows, range(len(keys) + 1), caption)


def own_settings_notes(findings: Findings) -> list[str]:
    return [*_override_notes(findings), *_tuning_notes(findings)]


def _label(findings: Findings, strategy: str) -> str:
    return strategy_label(strategy, findings.manifest.design.vary["strategy"])


def _indifferent(findings: Findings, choice: Choice, key: str) -> bool:
    """A key that cannot matter was tried at one value, or not at all."""
    design = findings.manifest.design
    name, values = design.variant_name(choice.variant), design.tune[key]
    tried = {value_text(row[key]) for row in findings.trials if design.variant_name(row) == name}
    return len(tried) < 2 <= len(values) or choice.tied(key, values)


def _override_notes(findings: Findings) -> list[str]:
    design, found = findings.manifest.design, []
    for name in design.vary["strategy"]:
        first = {key: values[0] for key, values in (design.vary | design.tune).items()}
        keys = design.scenario(first | {"strategy": name, "seed": 0})
        varied = {key for key in first if key.startswith("overrides.")}
        tables = {
            spelling: table
            for spelling, table in keys.get("overrides", {}).items()
            if strategy_name(spelling) == name
        }
        own = with_overrides({"overrides": tables}, name)
        settings = {
            key: value
            for key, value in dotted(own)
            if not key.startswith("overrides.") and f"overrides.{name}.{key}" not in varied
        }
        if settings:
            found.append(
                f"{_label(findings, name)} has its own settings: {settings_text(settings)}."
            )
    return found


def _tuning_notes(findings: Findings) -> list[str]:
    design = findings.manifest.design
    if not design.tune:
        return []
    tried = "; ".join(
        f"{key} = {', '.join(map(value_text, values))}" for key, values in design.tune.items()
    )
    found = [
        f"Tuned on {counted(len(design.tuning_seeds), 'other seed')}, over {tried}. "
        f'"{_SAME}" means that the value makes no difference.'
        + f' "{_ANOTHERS}" marks the option of another strategy.'
        * any(map(owner_of, design.tune))
    ]
    for key, values in design.tune.items():
        ends = (
            _label(findings, choice.variant["strategy"])
            for choice in findings.choices
            if choice.scores
            and choice.at_an_end(key, values)
            and not _indifferent(findings, choice, key)
        )
        if names := list(dict.fromkeys(ends)):
            found.append(
                f"The best {key} is at an end of its list for {', '.join(names)}. "
                "A better one may lie beyond it."
            )
    return found
