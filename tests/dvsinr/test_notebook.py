"""Results, figures and progress in a real Jupyter kernel."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

CELLS = {
    "start": """
import sys, dvsinr
from channel_server.results import console, progress
small = {"slots": 4, "network": {"terminals": 4, "subcarriers": 2}}
console.LONG_RUN_SECONDS = float("inf")
""",
    "result": "result = dvsinr.run(small); result",
    "figure": "result.figure('map')",
    "assigned": "figure = result.figure(); assert 'matplotlib.pyplot' not in sys.modules",
    "pyplot": "import matplotlib.pyplot as plt; plt.close(plt.figure())",
    "figure after pyplot": "result.figure('map')",
    "study": """
import dvsinr.studies.design.validation
dvsinr.studies.design.validation._WORTH_SHOWING = 1
tune = {"clusters.coordinate_db": [3, 30]}
dvsinr.compare(small, strategies=["single-cell", "dvsinr"], tune=tune, tune_seeds=1, workers=2)
""",
    "quiet": "_ = dvsinr.compare(small, strategies=['dvsinr'], in_process=True, quiet=True)",
    "interrupted": """
try:
    with progress("{mine}", 3) as advance:
        advance(1)
        raise KeyboardInterrupt
except KeyboardInterrupt:
    pass
""",
    "long run": "console.LONG_RUN_SECONDS = 0; _ = dvsinr.run(small)",
}


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp("jupyter")))
        patch.delenv("MPLBACKEND", raising=False)
        NotebookClient(book, kernel_name="python3", startup_timeout=600).execute()
    return dict(zip(CELLS, book.cells, strict=True))


@pytest.mark.slow
def test_a_short_run_shows_its_table_and_figure_and_nothing_else(cells):
    (output,) = cells["result"].outputs
    assert re.search("<table>.*Weighted sum rate.*<img", output.data["text/html"], re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["figure", "figure after pyplot"])
def test_a_figure_is_shown_once(cells, name):
    (output,) = cells[name].outputs
    assert "image/png" in output.data


@pytest.mark.slow
@pytest.mark.parametrize("name", ["assigned", "quiet"])
def test_nothing_is_shown_unasked(cells, name):
    assert cells[name].outputs == []


def printed(cell):
    """All that the cell printed, and what is left on its last line."""
    streams = [each for each in cell.outputs if each.output_type == "stream"]
    assert {each.name for each in streams} == {"stdout"}
    text, line = "".join(each.text for each in streams), ""
    for part in text.rpartition("\n")[2].split("\r"):
        line = part + line[len(part) :]
    return text, line.strip()


@pytest.mark.slow
def test_a_study_on_workers_has_a_bar_for_each_stage_and_leaves_none(cells):
    text, left = printed(cells["study"])
    assert re.search("checking: variant 0 of 3.*tuning: run 0 of 2.*compare: run 0 of", text, re.S)
    assert not left
    assert "Tuned" in cells["study"].outputs[-1].data["text/html"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"), [("interrupted", "{mine}: slot 0 of 3"), ("long run", "dvsinr: slot 0 of 4")]
)
def test_a_bar_is_shown_and_is_gone_however_the_work_ends(cells, name, words):
    text, left = printed(cells[name])
    assert words in text
    assert not left
