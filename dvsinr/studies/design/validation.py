"""Checks every variant of a study before any of them runs."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import chain

from channel_server import ScenarioError, UnfitStrategyError
from channel_server.planning import describe, doubts, prepare
from channel_server.results import progress
from channel_server.scenario import Channel, ScenarioSource, errors_in
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.grid import Design, Variant, owner_of
from dvsinr.studies.design.input_files import InputFiles
from dvsinr.studies.design.tuning import Trials, candidates
from dvsinr.studies.design.variation import settings_text
from multicell.strategies.catalogue import StrategyClass

_WORTH_SHOWING = 100
_SAME_CHANNELS = (
    "every seed replays the same channel file, so the intervals leave out the spread between "
    "drops. They cover only what the backhaul and the impairments draw."
)
_TUNED_ON_THEM = (
    "every seed replays the same channel file, so the values are tuned on the very channels that "
    "are reported. Tune on another part of the file, with channel.select_slots, and then set the "
    "chosen values in [overrides.NAME]."
)


@dataclass(frozen=True)
class ValidatedDesign:
    """A design that can run.

    Attributes:
        unfit: why a strategy cannot take its problem, by the candidate's name.
        reading: how the first variant's channels were read.
        candidate_doubts: what is allowed, but may not be what the user meant, by the same name.
    """

    design: Design
    plugins: Plugins
    inputs: InputFiles
    unfit: dict[tuple[str, ...], str]
    reading: str
    candidate_doubts: dict[tuple[str, ...], list[str]]

    @property
    def doubts(self) -> list[str]:
        """Those that hold whichever tuned values are chosen."""
        found: list[str] = []
        for variant in self.design.variants():
            first, *others = (self.doubts_about([c]) for c in candidates(self.design, variant))
            found += (doubt for doubt in first if all(doubt in other for other in others))
        return list(dict.fromkeys(found))

    def doubts_about(self, chosen: Iterable[Variant]) -> list[str]:
        lists = (self.candidate_doubts.get(self._name(candidate), []) for candidate in chosen)
        return list(dict.fromkeys(chain.from_iterable(lists)))

    def objection(self, candidate: Variant) -> str | None:
        return self.unfit.get(self._name(candidate))

    def _name(self, candidate: Variant) -> tuple[str, ...]:
        return Trials.of_study(self.design).variant_name(candidate)


def validate(
    design: Design,
    source: ScenarioSource,
    *,
    classes: Mapping[str, StrategyClass] | None = None,
    quiet: bool = False,
) -> ValidatedDesign:
    """Each candidate is planned for the first seed. Raises ScenarioError at the first fault."""
    plugins = Plugins.of(design.vary["strategy"], source, classes or {})
    variants = [each for variant in design.variants() for each in candidates(design, variant)]
    unfit, reading, found = {}, "", {}
    paths: list[str] = []
    many = len(variants) >= _WORTH_SHOWING and not quiet
    bar = progress("checking", len(variants), "variant") if many else nullcontext()
    with bar as advance, errors_in(source), plugins.importable() as loadable:
        _check_tuned_keys(design)
        for count, variant in enumerate(variants, 1):
            if advance:
                advance(count)
            run = variant | {"seed": design.seeds[0]}
            name = Trials.of_study(design).variant_name(variant)
            with errors_in(f"with {settings_text(variant)}" if len(variants) > 1 else None):
                try:
                    plan = prepare(design.scenario(run), None, loadable)
                except UnfitStrategyError as error:
                    unfit[name] = str(error)
                    continue
            reading = reading or describe(plan)
            found[name] = [*doubts(plan), *_replay_doubts(design, plan.scenario.channel)]
            paths += filter(None, [plan.scenario.channel.path])
        if len(unfit) == len(variants):
            raise ScenarioError(next(iter(unfit.values())))
        inputs = InputFiles.of(paths, design.vary["strategy"], plugins.classes)
    return ValidatedDesign(design, plugins, inputs, unfit, reading, found)


def _check_tuned_keys(design: Design) -> None:
    for key in design.tune:
        if (owner := owner_of(key)) not in (None, *design.vary["strategy"]):
            raise ScenarioError(
                f'{key} is tuned, but "{owner}" is not among the strategies. They are '
                f"{', '.join(map(str, design.vary['strategy']))}."
            )


def _replay_doubts(design: Design, channel: Channel) -> list[str]:
    drawn = "position" in (channel.axes or ()) and channel.starts is None
    if channel.model != "file" or drawn:
        return []
    return [_SAME_CHANNELS] * (len(design.seeds) > 1) + [_TUNED_ON_THEM] * bool(design.tune)
