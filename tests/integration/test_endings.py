import re
import resource
import signal

import pytest

import dvsinr
from channel_server.results import drafting
from tests.integration.roles import ENDLESS, SMALL, until

RAISING = """
from multicell.strategies.dvsinr import Dvsinr

class Raising(Dvsinr):
    def schedule(self, view):
        raise KeyError("my own mistake")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "flags"),
    [(signal.SIGINT, []), (signal.SIGTERM, []), (signal.SIGINT, ["--in-process"])],
)
async def test_a_signal_leaves_a_valid_summary_and_trace(roles, number, flags):
    run = await roles.launch(ENDLESS, "--record", *flags)
    await roles.slots_with()
    run.process.send_signal(number)
    assert await run.status() == 130
    assert "Traceback" not in run.log
    result = dvsinr.load(roles.out)
    slots, warmup = result.summary["slots"], result.summary["warmup"]
    assert result.status == "interrupted"
    assert {len(result.slots["slot"]), *(len(result.trace[n]) for n in ("beams", "sinr"))} == {
        slots
    }
    assert result.sum_rate == pytest.approx(result.slots["sum_rate"][warmup:].mean())
    assert result.backhaul_messages == 8 * slots


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--in-process", "--record"]])
async def test_a_full_disk_leaves_whole_rows_and_no_claim_to_be_complete(roles, flags):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    run = await roles.launch(ENDLESS, *flags, preexec_fn=small_disk)
    assert await run.status() == 1
    assert "File too large" in run.log
    assert "choose another disk" in run.log
    assert "Errno" not in run.log
    assert "Traceback" not in run.log
    assert (roles.out / "slots.csv").read_text().endswith("\n")
    assert roles.summary()["status"] == "failed"
    assert roles.summary()["slots"] == len(roles.rows())


async def test_overwriting_by_hand_clears_an_earlier_reports_figures_and_no_other_file(roles):
    (figures := dvsinr.run(SMALL, out=roles.out).folder / "figures").mkdir()
    with drafting(roles.out, "figures/rate.png") as draft:
        draft.touch()
    (figures / "mine.png").touch()
    server = await roles.server(SMALL, "--overwrite", "--wait", 0)
    assert await server.status() == 1
    assert [path.name for path in figures.iterdir()] == ["mine.png"]


async def test_coordinator_says_why_a_run_failed_before_it_started(roles):
    (roles.folder / "broken.py").write_text("raise KeyError('my own mistake')")
    server = await roles.server(SMALL | {"strategy": "broken:Strategy"}, "--quiet")
    central = await roles.central("--plugin", "broken:Strategy")
    for role in (server, central):
        assert await role.status() == 1
        assert re.search("the run failed: .*my own mistake", role.log)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "status", "said"),
    [
        (SMALL, 0, "complete"),
        (ENDLESS, 130, "interrupted"),
        (SMALL | {"strategy": "mine:Raising"}, 1, r"failed: station \d, slot 0: .*my own mistake"),
    ],
)
async def test_every_role_says_how_the_run_ended(roles, keys, status, said):
    (roles.folder / "mine.py").write_text(RAISING)
    server, plugin = await roles.server(keys), "--plugin=mine:Raising"
    nodes = [await roles.central(plugin), await roles.station(plugin), await roles.station(plugin)]
    if keys is ENDLESS:
        await roles.slots_with()
        server.process.terminate()
    for role in (server, *nodes):
        assert await role.status() == status
        assert re.search(said, role.log, re.DOTALL)
    assert not any("Traceback" in node.log for node in nodes)


@pytest.mark.slow
async def test_a_node_names_the_signal_that_stopped_it(roles):
    station = await roles.station()
    await until(lambda: "waiting for" in station.log)
    station.process.terminate()
    assert await station.status() == 130
    assert station.log.endswith("bs_node: stopped by SIGTERM.\n")


@pytest.mark.slow
async def test_the_launcher_tells_a_failure_once(roles):
    (roles.folder / "mine.py").write_text(RAISING)
    run = await roles.launch(SMALL | {"strategy": "mine:Raising"})
    assert await run.status() == 1
    assert run.log.lower().count("run failed") == 1


@pytest.mark.slow
async def test_the_launcher_names_a_node_that_ended_before_the_run(roles):
    (roles.folder / "mine.py").write_text(
        f"{RAISING}\nimport os, sys\nif sys.argv[0].endswith('central/__main__.py'): os._exit(7)"
    )
    run = await roles.launch(SMALL | {"strategy": "mine:Raising"})
    assert await run.status() == 1
    assert "the coordinator ended before slot 0, with exit status 7" in run.log


@pytest.mark.slow
@pytest.mark.parametrize("first", ["launch", "server"])
async def test_a_second_run_in_a_folder_in_use_is_refused(roles, first):
    running = await getattr(roles, first)(ENDLESS)
    await until((roles.out / "scenario.toml").exists)
    before = (roles.out / "scenario.toml").read_text()
    second = await roles.start("dvsinr", "run", "--out", roles.out, "--overwrite", "--in-process")
    assert await second.status() == 2
    assert "is in use by another run" in second.log
    assert running.process.returncode is None
    assert (roles.out / "scenario.toml").read_text() == before
