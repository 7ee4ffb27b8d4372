"""Results, figures and progress in a real Jupyter kernel."""

import re
from types import SimpleNamespace

import nbformat
import pytest
from nbclient import NotebookClient

EMPTY = {"text/plain": "", "text/html": ""}
CELLS = {
    "start": """
import sys, dvsinr
from channel_server.results import console, progress, quiet_progress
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
    with progress("<b>", 3) as advance:
        advance(1)
        raise KeyboardInterrupt
except KeyboardInterrupt:
    pass
""",
    "many slots": """
from channel_server.results import notebook
console.LONG_RUN_SECONDS, notebook.REFRESH_SECONDS = 0, float("inf")
with quiet_progress("long", 5000) as advance:
    for slot in range(5000):
        advance(slot + 1)
""",
    "long run": "_ = dvsinr.run(small)",
}


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    """Each cell's outputs as they stay, and every display that was sent on the way."""
    sent = [[] for _ in CELLS]

    class Client(NotebookClient):
        def process_message(self, message, cell, index):
            if message["msg_type"].endswith("display_data"):
                sent[index].append(dict(message["content"]["data"]))
            return super().process_message(message, cell, index)

    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
            patch.setenv(name, str(tmp_path_factory.mktemp("jupyter")))
        patch.delenv("MPLBACKEND", raising=False)
        Client(book, kernel_name="python3", startup_timeout=600).execute()
    return {
        name: SimpleNamespace(outputs=cell.outputs, sent=displays)
        for name, cell, displays in zip(CELLS, book.cells, sent, strict=True)
    }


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


@pytest.mark.slow
def test_a_study_on_workers_has_one_display_for_its_three_stages_and_leaves_it_empty(cells):
    study = cells["study"]
    texts = [each["text/plain"] for each in study.sent]
    ends = ["checking: variant 3 of 3", "tuning: run 2 of 2", "compare: run 2 of 2"]
    assert [text for text in texts if text in ends] == ends
    assert [each.data for each in study.outputs if each.output_type == "display_data"] == [EMPTY]
    streams = [each for each in study.outputs if each.output_type == "stream"]
    assert {each.name for each in streams} == {"stdout"}
    assert not any("run" in each.text for each in streams)
    assert "Tuned" in study.outputs[-1].data["text/html"]


@pytest.mark.slow
def test_an_interrupt_leaves_no_bar_and_a_label_is_escaped(cells):
    assert "&lt;b&gt;: slot 1 of 3" in cells["interrupted"].sent[1]["text/html"]
    assert [each.data for each in cells["interrupted"].outputs] == [EMPTY]


@pytest.mark.slow
def test_a_long_run_has_a_bar(cells):
    assert [each["text/plain"] for each in cells["long run"].sent][-2:] == [
        "dvsinr: slot 4 of 4",
        "",
    ]


@pytest.mark.slow
def test_many_quick_slots_send_one_update_for_each_percent(cells):
    assert len(cells["many slots"].sent) == 102
