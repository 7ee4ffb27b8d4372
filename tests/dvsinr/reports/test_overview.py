"""What a Result and a Study give a notebook: a table, figures, and tables for pandas."""

import base64
import io
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.style
import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.image import imread

import dvsinr
from dvsinr import RunError, ScenarioError
from dvsinr.cli.stored_results import report
from dvsinr.reports.chart import Chart
from dvsinr.reports.labels import strategy_label
from multicell.strategies.single_cell import SingleCell

STORED = Path(__file__).parents[1] / "stored"
SMALL = {"slots": 6, "network": {"terminals": 4, "subcarriers": 2}}
HOSTILE = "<marquee>$\\bad{$ & é"
HERE = {"in_process": True, "quiet": True}


@pytest.fixture(scope="module")
def result():
    return dvsinr.run(SMALL)


@pytest.fixture(scope="module")
def sweep():
    vary = {"strategy": ["single-cell", "dvsinr"], "network.power_dbm": [10, 30]}
    return dvsinr.sweep(SMALL, vary=vary, seeds=2, **HERE)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def saved(figure, suffix):
    figure.savefig(file := io.BytesIO(), format=suffix)
    return file.getvalue()


def test_a_run_with_no_folder_has_all_its_figures(result):
    assert result.figure_names == ["rate-over-time", "map", "schedule", "backhaul"]
    curve = result.figure().axes[0].lines[0]
    assert curve.get_ydata() == pytest.approx(result.slots["weighted_sum_rate"])
    terminals = result.figure("map").axes[0].lines[1]
    assert terminals.get_xydata().tolist() == [[t["x_m"], t["y_m"]] for t in result.terminals]
    assert f">{result.weighted_sum_rate:.2f}<" in result._repr_html_()


def test_a_sweeps_main_figure_shows_the_means_of_its_rows(sweep):
    rows = pandas.DataFrame(sweep.rows).query("strategy == 'dvsinr'")
    means = rows.groupby("network.power_dbm")["weighted_sum_rate"].mean()
    (curve,) = [line for line in sweep.figure().axes[0].lines if line.get_marker() == "^"]
    assert curve.get_xydata() == pytest.approx(means.reset_index().to_numpy())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "load"), [("run-1", dvsinr.load), ("study-1", dvsinr.Study.load)])
def test_what_release_1_stored_has_each_chart_of_its_report(name, load, undrawn, tmp_path):
    report(folder := shutil.copytree(STORED / name, tmp_path / name))
    blocks = [block for section in undrawn[0].sections for block in section.blocks]
    stored = load(folder)
    assert {*stored.figure_names} == {block.name for block in blocks if isinstance(block, Chart)}
    assert all(stored.figure(each).axes for each in stored.figure_names)
    assert "<table>" in stored._repr_html_()
    assert pandas.DataFrame(stored.terminals).query("strategy != 'single-cell'").rate[:3].sum() == (
        pytest.approx(25.4324, abs=1e-4)
    )


def test_a_result_keeps_its_own_network_when_its_folder_is_overwritten(tmp_path):
    first = dvsinr.run(SMALL, out=tmp_path)
    dvsinr.run(SMALL, settings={"seed": 2}, out=tmp_path, overwrite=True)
    assert first.terminals == dvsinr.run(SMALL).terminals


def test_an_unknown_figure_is_refused_with_the_names(result, sweep):
    with pytest.raises(ScenarioError, match=r"'rates'.*rate-over-time, map, schedule, backhaul"):
        result.figure("rates")
    with pytest.raises(ScenarioError, match="weighted-sum-rate, relative-rate"):
        sweep.figure("map")


@pytest.mark.slow
def test_a_figure_keeps_its_style_and_leaves_the_users_alone(sweep):
    plain = saved(sweep.figure(), "png")
    with matplotlib.style.context(["dark_background", {"font.size": 30, "pdf.fonttype": 3}]):
        before = dict(matplotlib.rcParams.copy())
        assert saved(figure := sweep.figure(), "png") == plain
        assert b"/Type3" not in saved(figure, "pdf")
        assert b"/FontType 42" in saved(figure, "eps")
        assert dict(matplotlib.rcParams.copy()) == before


def test_a_page_of_pdfpages_is_encoded_as_its_fonts_will_be(result):
    with matplotlib.rc_context({"pdf.compression": 0, "pdf.fonttype": 3}):
        with PdfPages(file := io.BytesIO()) as pages:
            pages.savefig(result.figure())
        pdf = file.getvalue()
    # A Type 3 font has one byte for each letter, and a Type 42 font two.
    assert (b"/Type3" in pdf, b"[ (m" in pdf, b"[ (\0m" in pdf) == (True, True, False)


def test_a_user_can_add_mathtext_and_a_logarithmic_axis(result):
    axes = (figure := result.figure()).axes[0]
    axes.set(yscale="log", ylim=(1, 1e9), ylabel=r"$\gamma_k$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        drawn = re.sub("<!--.*?-->", "", saved(figure, "svg").decode())
    assert "γ" in drawn
    assert "$" not in drawn


def test_a_users_text_is_shown_as_text_and_the_image_is_opaque():
    study = dvsinr.sweep(SMALL, vary={"options.own:Unused.label": [HOSTILE, "b"]}, **HERE)
    html = study._repr_html_()
    assert "<marquee>" not in html
    assert "&lt;marquee&gt;$" in html
    image = imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', html)[1])))
    assert image[0, 0].tolist() == [1, 1, 1, 1]


def test_an_unfinished_study_says_so_also_with_its_figure(tmp_path):
    folder = shutil.copytree(STORED / "study-1", tmp_path / "study")
    lines = (folder / "results.csv").read_text().splitlines(keepends=True)
    (folder / "results.csv").write_text("".join(lines[:-1]))
    study = dvsinr.Study.load(folder)
    assert "3 of its 4 runs are in" in study._repr_html_()
    with pytest.warns(UserWarning, match="unfinished"):
        study.figure()


def test_results_with_nothing_to_draw_say_why(tmp_path, monkeypatch):
    monkeypatch.setattr(SingleCell, "schedule", lambda *_: 1 / 0)
    with pytest.raises(RunError):
        dvsinr.run({"strategy": "single-cell"}, out=tmp_path)
    with pytest.warns(UserWarning, match="failed"):
        study = dvsinr.compare(SMALL, strategies=["single-cell"], **HERE)
    for failed in (dvsinr.load(tmp_path), study):
        assert failed.figure_names == failed.terminals == []
        assert "ZeroDivisionError" in failed._repr_html_()
        assert "<img" not in failed._repr_html_()
        with pytest.raises(ScenarioError, match=r"nothing to draw.*failed"):
            failed.figure()


def test_no_weighted_sum_is_shown_where_the_weights_change():
    fair = dvsinr.run(SMALL, settings={"objective.weights": "throughput-fair", "warmup": 0})
    assert "Geometric mean rate" in fair._repr_html_()
    assert fair.figure().axes[0].get_ylabel().startswith("Sum rate")
    traffic = {"model": "ftp", "file_kb": 0.1, "files_per_second": 300}
    files = dvsinr.run(SMALL | {"slots": 40, "warmup": 0, "traffic": traffic})
    assert files.figure().axes[0].get_xlabel() == "User throughput (Mbit/s)"
    assert pandas.DataFrame(files.terminals)["throughput_mbps"].mean() == pytest.approx(
        files.summary["traffic"]["throughput_mbps"]["mean"]
    )
    assert "Weighted sum" not in fair._repr_html_() + files._repr_html_()


def test_a_class_from_a_notebook_goes_by_its_own_name():
    mine = type("Mine", (SingleCell,), {"__module__": "__main__"})
    study = dvsinr.compare(SMALL, strategies=[mine, "dvsinr"], **HERE)
    assert legend(study.figure("terminal-rates")) == ["Mine", "dvsinr"]
    assert study.figure().axes[0].get_yticklabels()[0].get_text() == "Mine"
    assert "__main__" not in study._repr_html_()
    assert legend(dvsinr.run(SMALL | {"strategy": mine}).figure())[0] == "Mine"


@pytest.mark.parametrize(
    ("name", "among"),
    [("__main__:Mine", ["old:Mine"]), ("__main__:WMMSE", ["wmmse"]), ("__main__:dvsinr", [])],
)
def test_but_not_where_that_could_be_taken_for_another(name, among):
    assert strategy_label(name, [name, *among]) == name


def test_pandas_takes_the_terminals_as_numbers(result, sweep):
    own = pandas.DataFrame(result.terminals)
    assert (own.rate * own.weight).sum() == pytest.approx(result.weighted_sum_rate)
    every = pandas.DataFrame(sweep.terminals)
    sums = every.groupby(["seed", "network.power_dbm", "strategy"], sort=False).rate.sum()
    assert sums.tolist() == pytest.approx([row["sum_rate"] for row in sweep.rows])
    for table in (own, every):
        assert all(np.issubdtype(kind, np.number) for kind in table.dtypes.drop("strategy"))


@pytest.mark.slow
def test_running_imports_neither_matplotlib_nor_ipython():
    program = (
        "import sys, dvsinr; dvsinr.run({'slots': 2}).terminals;"
        "dvsinr.compare({'slots': 2}, strategies=['dvsinr'], in_process=True, quiet=True);"
        "print({'matplotlib', 'IPython', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("set()\n", "")
