import math
import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

import dvsinr
from dvsinr import RunError, ScenarioError
from dvsinr.cli.stored_results import report
from dvsinr.reports.chart import Chart
from dvsinr.reports.curves import Curve, Panel, Plot
from dvsinr.reports.labels import estimate_text, key_label
from dvsinr.reports.plot_styles import STRATEGIES, strategy_styles
from dvsinr.reports.table import Table
from dvsinr.studies.results.estimates import Estimate
from multicell.strategies.catalogue import BUILT_IN

SMALL = {"slots": 2, "network": {"terminals": 4, "subcarriers": 2}}


def blocks(page, kind):
    return [each for section in page.sections for each in section.blocks if isinstance(each, kind)]


def charts(page):
    return {chart.name: chart for chart in blocks(page, Chart)}


def drawn(chart):
    chart.draw(figure := Figure(figsize=chart.size, layout="constrained"))
    return figure


def test_any_two_strategies_differ_in_colour_and_in_marker():
    assert STRATEGIES.keys() == BUILT_IN.keys()
    for one, other in combinations(strategy_styles(["a:B", "c:D"]).values(), 2):
        assert one.colour != other.colour
        assert one.marker != other.marker


@pytest.mark.parametrize(
    ("estimate", "text"),
    [((1234.567, 0.1), "1,234.57 ± 0.10"), ((0.00123, math.nan), "0.0012"), ((math.nan, 1), "–")],
)
def test_a_small_rate_is_not_shown_as_zero(estimate, text):
    assert estimate_text(Estimate(*estimate)) == text


def test_an_axis_takes_its_unit_from_the_key():
    assert key_label("channel.site_distance_m") == "Site distance (m)"


@pytest.mark.parametrize(
    ("x", "scale", "ticks"),
    [
        ([0, 10, 20], "linear", ["0", "10", "20"]),
        ([0.01, 0.1, 5], "log", ["0.01", "0.1", "1", "10"]),
        ([10, 30, math.inf], "linear", ["10", "30", "inf"]),
        ([[2, 4], 4, "x"], "linear", ["[2, 4]", "4", "x"]),
    ],
)
def test_the_x_axis_suits_its_values(x, scale, ticks):
    curve = Curve("dvsinr", STRATEGIES["dvsinr"], x, [Estimate(1)] * 3)
    (axes,) = drawn(Plot([Panel("", [curve])], "x", "y").chart("", "", "")).axes
    assert axes.get_xscale() == scale
    assert [label.get_text() for label in axes.get_xticklabels()] == ticks


def test_a_sweep_marks_where_a_strategy_is_out_of_reach(undrawn, tmp_path):
    vary = {"strategy": ["optimal", "single-cell"], "network.terminals": [20, 2]}
    dvsinr.sweep(SMALL, vary=vary, out=tmp_path, in_process=True)
    figure = drawn(charts(undrawn[0])["weighted-sum-rate"])
    assert figure.get_supxlabel() == "Out of reach at 20: optimal"
    optimum = figure.axes[0].lines[0]
    assert list(optimum.get_xdata()) == [2, 20]
    assert np.isnan(optimum.get_ydata()).tolist() == [False, True]


def test_with_one_strategy_a_second_key_gets_the_curves(undrawn, tmp_path):
    vary = {"options.dvsinr.overload": ["central-trim", "ignore-weakest"], "backhaul.loss": [0, 1]}
    dvsinr.sweep(SMALL, vary=vary, out=tmp_path, in_process=True)
    figure = drawn(charts(undrawn[0])["weighted-sum-rate"])
    assert [text.get_text() for text in figure.legends[0].texts] == vary["options.dvsinr.overload"]


def test_keys_that_end_alike_keep_their_own_columns_and_labels(undrawn, tmp_path):
    vary = {"options.dvsinr.projection_order": [0, 1, 2], "options.cvsinr.projection_order": [3, 4]}
    dvsinr.sweep(SMALL, vary=vary, out=tmp_path, in_process=True)
    rows = charts(undrawn[0])["weighted-sum-rate"].rows
    assert {tuple(row[key] for key in vary) for row in rows} == {
        (x, curve) for x in (0, 1, 2) for curve in "34"
    }


def test_the_chosen_quality_and_its_bound_are_shown_however_small(undrawn, tmp_path):
    scenario = {"slots": 1, "strategy": "optimal", "objective": {"quality": "ser"}}
    scenario["network"] = {"terminals": 3, "subcarriers": 1, "power_dbm": 0}
    (row,) = dvsinr.sweep(scenario, vary={}, out=tmp_path / "study", in_process=True).rows
    dvsinr.run(scenario, out=tmp_path / "run")
    report(tmp_path / "run")
    assert -1e-4 < row["weighted_sum_quality"] < 0
    for page in undrawn:
        table = blocks(page, Table)[0]
        for figure in ("weighted_sum_quality", "optimum_upper"):
            assert f"{row[figure]:.2e}" in str(table)
        assert "need not bound the weighted sum rate" in table.caption


@pytest.mark.parametrize("vary", [{}, {"objective.reception": ["coherent"]}])
def test_the_incoherent_optimum_is_said_to_be_scored_so_only_where_it_is(undrawn, tmp_path, vary):
    scenario = {"slots": 1, "strategy": "optimal-incoherent"}
    scenario["network"] = {"terminals": 2, "subcarriers": 1}
    dvsinr.sweep(scenario, vary=vary, out=tmp_path, in_process=True)
    assert ("scored under incoherent" in str(undrawn[0].sections[1].blocks)) == (not vary)


def test_an_unfinished_comparison_says_so(undrawn, tmp_path):
    dvsinr.compare(SMALL, strategies=["dvsinr", "cvsinr"], seeds=2, out=tmp_path, in_process=True)
    path = tmp_path / "results.csv"
    path.write_bytes(path.read_bytes()[:-5])
    report(tmp_path)
    whole, cut = undrawn
    assert whole.alerts == []
    assert "3 of its 4 runs" in cut.alerts[0]
    assert "not all over the same drops" in cut.alerts[1]
    bars = drawn(charts(cut)["comparison"]).axes[0].patches
    means = dvsinr.Study.load(tmp_path).means
    assert [bar.get_width() for bar in bars] == [row["weighted_sum_rate"] for row in means]


STOPPING = """
from multicell.strategies.single_cell import SingleCell

class Stopping(SingleCell):
    def allocate(self, view):
        if view.slot == {slot}:
            raise {error}
        return super().allocate(view)
"""


@pytest.mark.parametrize(
    ("slot", "error", "raised", "alert"),
    [
        (3, "KeyboardInterrupt", KeyboardInterrupt, "was interrupted after 3 of 9 slots"),
        (3, "ValueError('oh no')", RunError, "failed after 3 of 9 slots: .*oh no"),
        (0, "ValueError('oh no')", RunError, "failed after 0 of 9 slots"),
    ],
)
def test_a_run_that_did_not_finish_says_so(
    undrawn, tmp_path, monkeypatch, slot, error, raised, alert
):
    module = f"stopping_{slot}_{raised.__name__}"
    (tmp_path / f"{module}.py").write_text(STOPPING.format(slot=slot, error=error))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(raised):
        dvsinr.run(SMALL | {"slots": 9, "strategy": f"{module}:Stopping"}, out="out")
    report(tmp_path / "out")
    assert re.search(alert, undrawn[0].alerts[0], re.DOTALL)
    assert "complete" not in undrawn[0].title
    for chart in charts(undrawn[0]).values():
        drawn(chart)


def test_channels_without_positions_get_no_map(undrawn, tmp_path):
    channels = np.random.default_rng(1).normal(size=(4, 2, 8)).view(complex) * 1e-5
    dvsinr.run(
        {"slots": 1}, channels=channels, axes=["terminal", "station", "antenna"], out=tmp_path
    )
    report(tmp_path)
    assert list(charts(undrawn[0])) == ["rate-over-time", "schedule", "backhaul"]


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="holds no results"):
        report(tmp_path)
    (tmp_path / "slots.csv").touch()
    with pytest.raises(ScenarioError, match="still going, or was killed"):
        report(tmp_path)


FILES = SMALL | {
    "slots": 100,
    "warmup": 10,
    "traffic": {"model": "ftp", "file_kb": 0.2, "files_per_second": 200},
}


def tables(page):
    return "".join(map(str, blocks(page, Table)))


@pytest.mark.slow
def test_a_sweep_of_the_load_draws_throughput_against_it(undrawn, tmp_path):
    vary = {"strategy": ["single-cell", "dvsinr"], "backhaul.delay_ms": [0, 1, 2]}
    vary["traffic.files_per_second"] = [300, 150]
    study = dvsinr.sweep(FILES, vary=vary, seeds=2, out=tmp_path, in_process=True)
    found = charts(undrawn[0])
    assert "weighted-sum-rate" not in found
    assert "Weighted sum" not in tables(undrawn[0])
    load, mean, edge = (
        [row[f"traffic_{name}"] for row in study.means[2::-2]]
        for name in ("offered_mbps", "throughput_mbps_mean", "throughput_mbps_p5")
    )
    for name, y in [("mean-throughput", mean), ("edge-throughput", edge)]:
        line = drawn(found[name]).axes[0].lines[0]
        assert (list(line.get_xdata()), list(line.get_ydata())) == (load, y)
    point = drawn(found["edge-against-mean"]).axes[0].lines[0]
    assert point.get_xydata().tolist() == [[mean[1], edge[1]]]
    steps = drawn(found["user-throughput"]).axes[0].lines[0]
    assert np.percentile(steps.get_xdata()[1:], 5) == pytest.approx(edge[1])


def test_a_comparison_under_fair_weights_ranks_by_the_geometric_mean(undrawn, tmp_path):
    scenario = SMALL | {"slots": 40, "warmup": 10, "objective": {"weights": "throughput-fair"}}
    names = ["single-cell", "dvsinr"]
    first, second = dvsinr.compare(scenario, strategies=names, out=tmp_path, in_process=True).rows
    share = np.prod(np.divide(second["terminal_rates"], first["terminal_rates"])) ** (1 / 4)
    assert f"{share:.1%}" in tables(undrawn[0])
    assert "Weighted sum" not in tables(undrawn[0])
    assert drawn(charts(undrawn[0])["edge-against-mean"]).axes


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("files_per_second", "alerts"), [(0, 0), (200, 0), (4500, 1)])
def test_a_run_with_files_shows_its_users_and_any_overload(
    undrawn, tmp_path, files_per_second, alerts
):
    dvsinr.run(FILES, settings={"traffic.files_per_second": files_per_second}, out=tmp_path)
    report(tmp_path)
    users = [len(c.rows) for name, c in charts(undrawn[0]).items() if name == "user-throughput"]
    assert users == [5] * (files_per_second > 0)
    assert all(drawn(chart).axes for chart in charts(undrawn[0]).values())
    assert "Files unfinished" in tables(undrawn[0])
    assert len(undrawn[0].alerts) == alerts
