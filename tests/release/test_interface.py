"""Every name, argument, command, flag, scenario key and message of the release is still there."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.release.write_results import OUR_STRATEGIES, PAPERS_STRATEGIES, RUNS

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).with_name("list_interface.py")
IMPORT = re.compile(r"^from ((?:dvsinr|multicell|channel_server)[\w.]*) import (.+)$", re.MULTILINE)


@pytest.fixture(scope="module")
def imports(release):
    """Those that the release's docs and examples show, as MODULE:NAME."""
    pages = [*release.source.rglob("*.md"), *release.source.glob("examples/*.py")]
    lines = [line for page in pages for line in IMPORT.findall(page.read_text())]
    return [f"{module}:{name.strip()}" for module, names in lines for name in names.split(",")]


@pytest.fixture(scope="module")
def released(release, imports):
    return json.loads(release.run(SCRIPT, *imports, cwd=release.source))


@pytest.fixture(scope="module")
def today(imports):
    return json.loads(subprocess.check_output([sys.executable, "-P", SCRIPT, *imports]))


@pytest.mark.parametrize(
    ("topic", "example"),
    [
        ("python", "dvsinr.run takes the keyword settings"),
        ("commands", "python -m bs_node --id, by default None"),
        ("scenario", "scenario.objective.quality takes mse"),
        ("messages", "field 1 of message 27.tick is horizon"),
    ],
)
def test_all_that_the_release_offered_is_still_offered(topic, example, released, today):
    assert example in released["offers"][topic]
    assert sorted({*released["offers"][topic]} - {*today["offers"][topic]}) == []


def test_nothing_needs_an_argument_or_a_method_that_it_did_not_need(released, today):
    assert released["needs"]["dvsinr compare"] == ["strategies"]
    for name, needed in released["needs"].items():
        assert {*today["needs"].get(name, ())} <= {*needed}, name


def test_the_three_documented_imports_from_the_channel_server_are_guarded(imports, released):
    documented = {name for name in imports if name.startswith("channel_server")}
    assert len(documented) == 3
    assert documented <= {*released["offers"]["python"]}


def test_the_stored_runs_cover_every_strategy_model_and_impairment(released, as_loaded):
    def listed(pattern):
        found = (re.fullmatch(pattern, offer) for offer in released["offers"]["scenario"])
        return {match[1] for match in found if match}

    assert listed(r"scenario\.strategy takes (\S+)") == {*PAPERS_STRATEGIES, *OUR_STRATEGIES}
    models = {as_loaded[name]["scenario"]["channel"]["model"] for name in RUNS}
    assert listed(r"scenario\.channel\.model takes (\S+)") == models
    keys = {key for _, settings in RUNS.values() for key in settings}
    assert listed(r"scenario\.(impairments\.\w+) takes .*") == {
        key for key in keys if key.startswith("impairments.")
    }
