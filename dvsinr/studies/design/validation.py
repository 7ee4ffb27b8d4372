"""Checks every variant of a study before any of them runs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from typing import Any

from channel_server import ScenarioError, UnfitStrategyError, scenario
from channel_server.planning import prepare
from channel_server.results import progress
from channel_server.scenario import ScenarioSource, errors_in
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.grid import Design, Variant, owner_of
from dvsinr.studies.design.input_files import InputFiles
from dvsinr.studies.design.settling import Outline, half_of_file, levelled, settling_notes
from dvsinr.studies.design.tuning import Trials, candidates
from dvsinr.studies.design.variation import settings_text, value_text
from multicell.strategies.catalogue import StrategyClass

_WORTH_SHOWING = 100


@dataclass(frozen=True)
class ValidatedDesign:
    """A design that can run.

    Attributes:
        unfit: why a strategy cannot take its problem, by the candidate's name.
        reading: how the first variant's channels were read.
        candidate_doubts: what is allowed, but may not be what the user meant, by the same name.
        notes: what the study settled, for the reader of its results.
    """

    design: Design
    plugins: Plugins
    inputs: InputFiles
    unfit: dict[tuple[str, ...], str]
    reading: str
    candidate_doubts: dict[tuple[str, ...], list[str]]
    notes: list[str]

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
    options = _side_by_side(design)
    count = sum(map(len, options))
    many = count >= _WORTH_SHOWING and not quiet
    bar = progress("checking", count, "variant") if many else nullcontext()
    reported: list[Outline] = []
    tried: list[Outline] = []
    with bar as advance, errors_in(source), plugins.importable() as loadable:
        _check_tuned_keys(design)
        planner = _Planner(design, loadable, advance, several=count > 1)
        for compared in options:
            own_reported, own_tried = planner.settled(planner.fit(compared))
            reported += own_reported
            tried += own_tried
        if not reported:
            raise ScenarioError(next(iter(planner.unfit.values())))
        _check_idle_keys(reported)
        paths = filter(None, (each.scenario.channel.given("path") for each in reported))
        inputs = InputFiles.of(paths, design.vary["strategy"], plugins.classes)
    settled, for_tuning = (
        {design.label(each.candidate): each.settled for each in outlines}
        for outlines in (reported, tried)
    )
    name = Trials.of_study(design).variant_name
    return ValidatedDesign(
        replace(design, settled=settled, tuning_settled=for_tuning),
        plugins,
        inputs,
        planner.unfit,
        reported[0].reading,
        {name(each.candidate): each.doubts for each in reported},
        [*settling_notes(reported, seeds=len(design.seeds), tuned=bool(design.tune))],
    )


class _Planner:
    """Plans a design's candidates.

    Args:
        advance: called with the number of candidates that have been planned.
        several: whether an error must say which one it is about.
    """

    def __init__(
        self,
        design: Design,
        loadable: Mapping[str, StrategyClass | None],
        advance: Callable[[int], None] | None,
        *,
        several: bool,
    ) -> None:
        self.unfit: dict[tuple[str, ...], str] = {}
        self._design, self._loadable = design, loadable
        self._advance, self._several, self._planned = advance, several, 0

    def fit(self, compared: Iterable[Variant]) -> list[Outline]:
        """Those whose strategy can take its problem, each as it would run alone."""
        found = []
        for candidate in compared:
            with errors_in(f"with {settings_text(candidate)}" if self._several else None):
                try:
                    found.append(self._outline(candidate, {}))
                except UnfitStrategyError as error:
                    self.unfit[Trials.of_study(self._design).variant_name(candidate)] = str(error)
            self._planned += 1
            if self._advance:
                self._advance(self._planned)
        return found

    def settled(self, compared: list[Outline]) -> tuple[list[Outline], list[Outline]]:
        """As they are reported, and as they are tried in tuning."""
        if self._design.tune and any(each.samples > 1 for each in compared):
            with errors_in("--tune chooses on one half of the file's slots, and reports the other"):
                return self._half(compared, first=False), self._half(compared, first=True)
        reported = levelled(compared, self._replan)
        return reported, reported if self._design.tune else []

    def _half(self, compared: list[Outline], *, first: bool) -> list[Outline]:
        halves = [half_of_file(each, self._replan, first=first) for each in compared]
        return levelled(halves, self._replan)

    def _replan(self, outline: Outline, more: dict[str, Any]) -> Outline:
        candidate, settled = outline.candidate, outline.settled | more
        with errors_in(f"with {settings_text(candidate | settled)}"):
            return self._outline(candidate, settled)

    def _outline(self, candidate: Variant, settled: dict[str, Any]) -> Outline:
        design = replace(self._design, settled={self._design.label(candidate): settled})
        keys = design.scenario(candidate | {"seed": design.seeds[0]})
        return Outline.of(candidate, settled, prepare(keys, None, self._loadable, idle_ok=True))


def _side_by_side(design: Design) -> list[list[Variant]]:
    """The candidates that are compared: they differ only in the strategy and its own keys."""
    shared = [key for key in design.varied if owner_of(key) is None]
    groups: dict[tuple[str, ...], list[Variant]] = defaultdict(list)
    for variant in design.variants():
        groups[tuple(value_text(variant[key]) for key in shared)] += candidates(design, variant)
    return list(groups.values())


def _check_tuned_keys(design: Design) -> None:
    for key in design.tune:
        if (owner := owner_of(key)) not in (None, *design.vary["strategy"]):
            raise ScenarioError(
                f'{key} is tuned, but "{owner}" is not among the strategies. They are '
                f"{', '.join(map(str, design.vary['strategy']))}."
            )


def _check_idle_keys(outlines: list[Outline]) -> None:
    """A value that has no effect in one variant is welcome if it has one in another."""
    idle = [scenario.idle_keys(each.scenario) for each in outlines]
    for key in dict.fromkeys(chain.from_iterable(idle)):
        values = [value_text(reduce(getattr, key.split("."), each.scenario)) for each in outlines]
        used = {value for value, own in zip(values, idle, strict=True) if key not in own}
        for value, own in zip(values, idle, strict=True):
            if value not in used:
                raise ScenarioError(own[key])
