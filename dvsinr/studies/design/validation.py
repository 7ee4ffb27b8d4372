"""Checks every variant of a study before any of them runs."""

from contextlib import nullcontext
from dataclasses import dataclass

from channel_server import ScenarioError, UnfitStrategyError
from channel_server.planning import describe, doubts, prepare
from channel_server.results import progress
from channel_server.scenario import ScenarioSource, errors_in
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.grid import Design
from dvsinr.studies.design.input_files import InputFiles
from dvsinr.studies.design.variation import settings_text

_WORTH_SHOWING = 100
_SAME_CHANNELS = (
    "every seed replays the same channel file, so the intervals leave out the spread between "
    "drops. They cover only what the backhaul and the impairments draw."
)


@dataclass(frozen=True)
class ValidatedDesign:
    """A design that can run.

    Attributes:
        unfit: why a strategy cannot take its problem, by the variant's name.
        reading: how the first variant's channels were read.
        doubts: what is allowed, but may not be what the user meant.
    """

    design: Design
    plugins: Plugins
    inputs: InputFiles
    unfit: dict[tuple[str, ...], str]
    reading: str
    doubts: list[str]


def validate(design: Design, source: ScenarioSource, *, quiet: bool = False) -> ValidatedDesign:
    """Each variant is planned for the first seed. Raises ScenarioError at the first fault."""
    own = [Plugins.of({"strategy": name}, source) for name in design.vary["strategy"]]
    plugins = Plugins(
        tuple(name for each in own for name in each.names),
        max((each.folders for each in own), key=len),
    )
    variants = design.variants()
    unfit, reading, found = {}, "", []
    paths: list[str] = []
    many = len(variants) >= _WORTH_SHOWING and not quiet
    bar = progress("checking", len(variants), "variant") if many else nullcontext()
    with bar as advance, errors_in(source), plugins.importable():
        for count, variant in enumerate(variants, 1):
            if advance:
                advance(count)
            run = variant | {"seed": design.seeds[0]}
            with errors_in(f"with {settings_text(variant)}" if len(variants) > 1 else None):
                try:
                    plan = prepare(design.scenario(run), None, plugins.names)
                except UnfitStrategyError as error:
                    unfit[design.name(run)[:-1]] = str(error)
                    continue
            channel = plan.scenario.channel
            reading = reading or describe(plan)
            found += doubts(plan)
            paths += filter(None, [channel.path])
            drawn = "position" in (channel.axes or ()) and channel.starts is None
            if channel.model == "file" and not drawn and len(design.seeds) > 1:
                found.append(_SAME_CHANNELS)
        if len(unfit) == len(variants):
            raise ScenarioError(next(iter(unfit.values())))
        inputs = InputFiles.of(paths, plugins.names)
    return ValidatedDesign(design, plugins, inputs, unfit, reading, list(dict.fromkeys(found)))
