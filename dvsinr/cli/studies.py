"""The commands around many runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dvsinr.cli.parameters import OutFolder, Overwrite, ScenarioFile, Settings

if TYPE_CHECKING:
    from dvsinr.studies.request import Request

Seeds = Annotated[
    int, typer.Option(min=1, metavar="N", help="How many drops, from the scenario's seed on.")
]
Tune = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=V1,V2,...", help="Give each strategy its best of these values."),
]
TuneSeeds = Annotated[
    int, typer.Option(min=1, metavar="N", help="How many unreported drops --tune chooses on.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Local processes. Default: one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
]
InProcess = Annotated[
    bool, typer.Option("--in-process", help="Run everything in this process, for a debugger.")
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with the study in --out.")]


def compare(
    strategies: Annotated[str, typer.Option(metavar="A,B,C", help="The strategies to compare.")],
    scenario: ScenarioFile = None,
    seeds: Seeds = 1,
    tune: Tune = None,
    tune_seeds: TuneSeeds = 5,
    settings: Settings = None,
    out: OutFolder = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    in_process: InProcess = False,
) -> None:
    """Run several strategies on the very same channels."""
    from channel_server.scenario import errors_in, parse_settings
    from dvsinr.studies.design.variation import parse_values, parse_variations
    from dvsinr.studies.request import Request

    with errors_in("--strategies"):
        vary = {"strategy": parse_values(strategies)}
    request = Request(
        "compare", scenario, parse_settings(settings or []), vary, seeds, None, out,
        resume, overwrite, workers, scheduler, in_process,
        tune=parse_variations(tune or [], "--tune"), tune_seeds=tune_seeds,
    )  # fmt: skip
    _conclude(request)


def sweep(
    scenario: ScenarioFile = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2,...",
            help="A dotted key, and its TOML values. A comma in brackets, braces or quotes belongs "
            "to its value. A table replaces the whole table. You can also vary strategy and seed.",
        ),
    ] = None,
    seeds: Seeds = 1,
    tune: Tune = None,
    tune_seeds: TuneSeeds = 5,
    settings: Settings = None,
    out: OutFolder = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    in_process: InProcess = False,
) -> None:
    """Run every combination of some keys' values, over many drops."""
    from channel_server.scenario import parse_settings
    from dvsinr.studies.design.variation import parse_variations
    from dvsinr.studies.request import Request

    varied = parse_variations(vary or [])
    request = Request(
        "sweep", scenario, parse_settings(settings or []), varied, seeds, None, out,
        resume, overwrite, workers, scheduler, in_process,
        tune=parse_variations(tune or [], "--tune"), tune_seeds=tune_seeds,
    )  # fmt: skip
    _conclude(request)


def reproduce(
    scenario: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SCENARIO]", help="A TOML file whose [channel] replaces the urban model."
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer drops, slots and points.")] = False,
    seeds: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many drops in Scenario A.")
    ] = None,
    settings: Settings = None,
    out: OutFolder = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Make the paper's figures, and test its claims.

    Each figure is an ordinary sweep in a folder of its own, and --set applies to all.
    """
    from channel_server.scenario import parse_settings
    from dvsinr.paper.page import verdict_lines, write_paper_report
    from dvsinr.paper.reproducing import reproduce
    from dvsinr.paper.sweeps import ReproductionRequest

    request = ReproductionRequest(scenario, parse_settings(settings or []), quick, seeds)
    results, folder = reproduce(request, out, resume, overwrite, workers, scheduler)
    print(f"{verdict_lines(results)}\n", flush=True)
    print(f"Report  {write_paper_report(results, folder)}")
    raise typer.Exit(int(any(sweep.failed for runs in results for sweep in runs.sweeps.values())))


def _conclude(request: "Request") -> None:
    """The table goes out before the figures are drawn, which takes some seconds."""
    with request.carry_out() as (findings, folder):
        from dvsinr.reports.study.tables import alerts, means_table, notes

        table = str(means_table(findings, brief=True))
        print("\n".join([table, "", *alerts(findings), *notes(findings)]), flush=True)
        from dvsinr.reports.study.page import write_study_report

        print(f"Report  {write_study_report(findings, folder)}")
    raise typer.Exit(int(findings.status == "failed"))
