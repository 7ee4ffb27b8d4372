"""The paper's five results figures."""

from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import (
    BY_PHASE_ERROR,
    BY_SNR,
    BY_TERMINALS,
    PHASE_ERROR,
    SNR,
    TERMINALS,
)
from dvsinr.reports.chart import Chart
from dvsinr.reports.curves import Curve, Panel, Plot
from dvsinr.reports.labels import (
    FIGURE_LABELS,
    SHARE_OF_TERMINALS,
    TERMINAL_RATE,
    intervals,
    key_label,
)
from dvsinr.reports.plot_styles import STRATEGIES
from dvsinr.reports.study.facets import Facets, rate_distribution, trend
from dvsinr.studies.results.estimates import mean

_RATE = "weighted_sum_rate"
_SNR_LABEL = "Mean SNR (dB)"
_SNR_TITLES = {SNR: "Mean SNR {} dB"}


def scenario_a(runs: SweepResults) -> list[Chart]:
    findings = runs.sweeps[BY_TERMINALS]
    rising = Facets(findings, along=TERMINALS, titles=_SNR_TITLES).panels(trend(TERMINALS, _RATE))
    four = Facets(findings, fixed={TERMINALS: 4}, titles=_SNR_TITLES).panels(rate_distribution)
    return [
        Plot(rising, "Terminals", FIGURE_LABELS[_RATE], same_scale=False).chart(
            "a-terminals",
            "Weighted sum rate against the number of terminals",
            intervals(len(findings.manifest.design.seeds))
            + " The strategies share their drops, so their ratios are known far better than that.",
        ),
        Plot(four, TERMINAL_RATE, SHARE_OF_TERMINALS, "distribution", same_scale=False).chart(
            "a-terminal-rates",
            "Distribution of the terminals' rates, with four terminals",
            "Each terminal of each drop counts once, with its mean rate.",
        ),
    ]


def scenario_b(runs: SweepResults) -> list[Chart]:
    bars = intervals(len(runs.sweeps[BY_SNR].manifest.design.seeds))
    by_snr = Facets(runs.sweeps[BY_SNR], along=SNR).panels(trend(SNR, _RATE))
    by_error = Facets(runs.sweeps[BY_PHASE_ERROR], along=PHASE_ERROR).panels(
        trend(PHASE_ERROR, _RATE)
    )
    return [
        Plot(by_snr, _SNR_LABEL, FIGURE_LABELS[_RATE]).chart(
            "b-snr", "Weighted sum rate against SNR", bars
        ),
        Plot(_each_terminal(runs), _SNR_LABEL, TERMINAL_RATE).chart(
            "b-terminal-rates",
            "Each terminal's rate, with and without coordination",
            "A title says how far apart the terminal's two strongest links are. " + bars,
        ),
        Plot(by_error, key_label(PHASE_ERROR), FIGURE_LABELS[_RATE]).chart(
            "b-phase-error",
            f"Weighted sum rate against phase error, at a mean SNR of {runs.high} dB",
            "Each link's phase is off by a normal error, drawn anew in each slot. " + bars,
        ),
    ]


def _each_terminal(runs: SweepResults) -> list[Panel]:
    levels = runs.values(BY_SNR, SNR)

    def curve(name: str, k: int) -> Curve:
        rates = [mean(runs.terminal(name, snr, k)) for snr in levels]
        return Curve(name, STRATEGIES[name], levels, rates)

    return [
        Panel(
            f"Terminal {k}: links {margin:.0f} dB apart",
            [curve("dvsinr", k), curve("single-cell", k)],
        )
        for k, margin in enumerate(runs.margins_db)
    ]
