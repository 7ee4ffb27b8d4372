import resource
import signal

import pytest

import dvsinr
from channel_server.results import figure_folder
from tests.integration.roles import ENDLESS, SMALL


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


@pytest.mark.parametrize("flags", [[], ["--in-process", "--record"]])
async def test_a_full_disk_leaves_whole_rows_and_no_claim_to_be_complete(roles, flags):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    run = await roles.launch(ENDLESS, *flags, preexec_fn=small_disk)
    assert await run.status() == 1
    assert "File too large" in run.log or "No space left" in run.log
    assert "Traceback" not in run.log
    assert (roles.out / "slots.csv").read_text().endswith("\n")
    assert roles.summary()["status"] == "failed"
    assert roles.summary()["slots"] == len(roles.rows())


async def test_overwriting_by_hand_clears_an_earlier_reports_figures_and_no_other_file(roles):
    figures = figure_folder(dvsinr.run(SMALL, out=roles.out).folder, ["rate"])
    for name in ("rate.png", "mine.png"):
        (figures / name).touch()
    server = await roles.server(SMALL, "--overwrite", "--wait", 0)
    assert await server.status() == 1
    assert [path.name for path in figures.iterdir()] == ["mine.png"]
