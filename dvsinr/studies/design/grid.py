"""What a study runs: every combination of the varied values, once for each seed."""

import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, islice, product
from numbers import Integral
from typing import Any

from channel_server import ScenarioError
from channel_server.scenario import (
    Scenario,
    ScenarioSource,
    check_scenario,
    errors_in,
    key_parts,
    scenario_keys,
    strategy_name,
)
from dvsinr.studies.design.variation import argument_text, settings_text, value_text

MAX_RUNS = 1_000_000
# Far from the seeds that people report, so that adding drops to a study leaves its tuning alone.
FIRST_TUNING_SEED = 1_000_000_001

# The strategy and a value for each varied key.
Variant = dict[str, Any]
# The same with a seed, and then a run's figures too: a row of results.csv.
Row = dict[str, Any]
# The dotted keys that a study itself gives to each variant or candidate, by `Design.label`.
Settled = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Design:
    """A scenario, and what changes from run to run.

    Attributes:
        keys: the scenario that all runs start from.
        vary: the values of each dotted key. "strategy" is always there, and comes first.
        tune: the values of each key of which a variant takes only its best.
        tuning_seeds: on which that is chosen. None of them is among `seeds`.
        settled: what makes the reported runs comparable. `validate` fills it in.
        tuning_settled: the same for the trials.
    """

    keys: dict[str, Any]
    vary: dict[str, list[Any]]
    seeds: list[int]
    tune: dict[str, list[Any]] = field(default_factory=dict)
    tuning_seeds: list[int] = field(default_factory=list)
    settled: Settled = field(default_factory=dict)
    tuning_settled: Settled = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        scenario: ScenarioSource,
        settings: Mapping[str, Any],
        vary: Mapping[str, Iterable[Any]],
        seeds: int = 1,
        tune: Mapping[str, Iterable[Any]] | None = None,
        tune_seeds: int = 1,
    ) -> "Design":
        """`seeds` counts on from the scenario's own, unless the key "seed" is varied."""
        with errors_in(scenario):
            # Twice, so that a key which a setting made None is gone.
            keys = scenario_keys(scenario_keys(scenario, settings))
        tune = {} if tune is None else tune
        _check_keys(vary, tune, settings)
        listed = {key: _listed("vary", key, values) for key, values in vary.items()}
        tuned = {key: _listed("tune", key, values) for key, values in tune.items()}
        seeds = checked_count("seeds", seeds)
        tune_seeds = checked_count("tune_seeds", tune_seeds) if tuned else 0
        if seeds > 1 and "seed" in listed:
            raise ScenarioError("the seeds are both counted and listed. Keep one.")
        trials = tune_seeds * math.prod(map(len, tuned.values()))
        if (runs := (seeds + trials) * math.prod(map(len, listed.values()))) > MAX_RUNS:
            raise ScenarioError(f"that makes {runs:,} runs; the limit is {MAX_RUNS:,}.")
        first = _checked_seed(keys.get("seed", Scenario.model_fields["seed"].default))
        drops = [*map(_checked_seed, listed.pop("seed", []))] or [*range(first, first + seeds)]
        _checked_seed(drops[-1])
        strategy = strategy_name(keys.get("strategy", Scenario.model_fields["strategy"].default))
        reported = set(drops)
        unused = (seed for seed in count(FIRST_TUNING_SEED) if seed not in reported)
        return cls(
            keys, {"strategy": [strategy]} | listed, drops, tuned, [*islice(unused, tune_seeds)]
        )

    @property
    def varied(self) -> list[str]:
        """The keys other than the strategy."""
        return list(self.vary)[1:]

    def variants(self) -> list[Variant]:
        """The strategy changes fastest, so that strategies are side by side."""
        names = [*self.varied, "strategy"]
        return [
            {"strategy": values[-1]} | dict(zip(names, values, strict=True))
            for values in product(*(self.vary[name] for name in names))
        ]

    def runs(self) -> list[Row]:
        """Seed by seed, so that a study that is cut short still compares like with like."""
        variants = self.variants()
        return [variant | {"seed": seed} for seed in self.seeds for variant in variants]

    def name(self, run: Row) -> tuple[str, ...]:
        """What tells a run from the others, with its seed last."""
        return *self.variant_name(run), value_text(run["seed"])

    def variant_name(self, variant: Variant) -> tuple[str, ...]:
        return tuple(value_text(variant[key]) for key in self.vary)

    def label(self, candidate: Variant) -> str:
        return settings_text(dict(sorted(self._values(candidate).items())))

    def effective_name(self, run: Row) -> tuple[str, ...]:
        """The same for runs that differ only in another strategy's options or overrides."""
        own = {k: v for k, v in self._values(run).items() if owner_of(k) in (None, run["strategy"])}
        settled = self.settled.get(self.label(run), {})
        return settings_text(own), settings_text(dict(sorted(settled.items()))), str(run["seed"])

    def scenario(self, run: Row) -> dict[str, Any]:
        settled = self.settled.get(self.label(run), {})
        return scenario_keys(self.keys, self._values(run) | {"seed": run["seed"]} | settled)

    def _values(self, run: Row) -> Variant:
        """A tuned key is set only if the run has a value for it."""
        return {key: run[key] for key in (*self.vary, *(key for key in self.tune if key in run))}


def command_line(
    verb: str,
    scenario: str | None,
    settings: Mapping[str, Any],
    vary: Mapping[str, list[Any]],
    seeds: int,
    tuned: Design | None = None,
) -> str:
    """The `dvsinr compare` or `dvsinr sweep` that makes a design, for a POSIX shell."""
    words = ["dvsinr", verb, *filter(None, [scenario])]
    for key, values in vary.items():
        listed = ",".join(map(argument_text, values))
        words += ["--strategies", listed] if verb == "compare" else ["--vary", f"{key}={listed}"]
    if tuned and tuned.tune:
        for key, values in tuned.tune.items():
            words += ["--tune", f"{key}={','.join(map(argument_text, values))}"]
        words += ["--tune-seeds", str(len(tuned.tuning_seeds))]
    if seeds > 1:
        words += ["--seeds", str(seeds)]
    for key, value in plain(settings).items():
        words += ["--set", f"{key}={argument_text(value)}"]
    return shlex.join(words)


def plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """In TOML's types, whatever NumPy values, tuples and paths came from Python."""
    return scenario_keys({"values": values})["values"]


def dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a nested table, by its dotted key."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def checked_count(name: str, given: Any) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 1:
        raise ScenarioError(f"{name} must be a whole number from 1, not {given!r}.")
    return int(given)


def folded_parts(key: str) -> list[str]:
    """With a built-in strategy's name in its usual letter case."""
    parts = key_parts(key)
    if parts[0] in ("options", "overrides"):
        parts[1:2] = map(strategy_name, parts[1:2])
    return parts


def owner_of(key: str) -> str | None:
    """The strategy whose option or override a key is, if any."""
    table, *names = folded_parts(key)
    return names[0] if names and table in ("options", "overrides") else None


def _check_keys(
    vary: Mapping[str, Any], tune: Mapping[str, Any], settings: Mapping[str, Any]
) -> None:
    """A key that another replaced would still label the rows, with values that they never had."""
    for name, given in [("vary", vary), ("tune", tune)]:
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise ScenarioError(
                f'{name} takes dotted keys with their values, as in {{"slots": [10, 20]}}.'
            )
    listed = [*(("varied", key) for key in vary), *(("tuned", key) for key in tune)]
    for how, key in listed:
        place = folded_parts(key)
        if place in (["seed"], ["strategy"]):
            if how == "tuned":
                raise ScenarioError(f"{place[0]} cannot be tuned. Vary it instead.")
            if key != place[0]:
                raise ScenarioError(f"write {key} as {place[0]}.")
        for other_how, other in [*(("set", key) for key in settings), *listed]:
            theirs = folded_parts(other)
            if theirs[0] == "overrides" != place[0]:
                theirs = theirs[2:]
            if (other_how, other) == (how, key) or theirs[: len(place)] != place:
                continue
            if other == key:
                raise ScenarioError(f"{key} is both {other_how} and {how}. Keep one.")
            raise ScenarioError(f"each value of {key} would replace {other}. Keep one.")


def _listed(verb: str, key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise ScenarioError(f"to {verb} {key}, give a list of values, not {given!r}.")
    values = plain({key: list(given)})[key]
    if not values or None in values:
        raise ScenarioError(f"to {verb} {key}, give at least one value, and no None.")
    if key == "strategy":
        values = [strategy_name(value) for value in values]
    seen: set[object] = set()
    for value in values:
        spellings = {value_text(value), *([value] if isinstance(value, int | float) else [])}
        if spellings & seen:
            raise ScenarioError(f"{key} has the value {value_text(value)} twice. Keep one.")
        seen |= spellings
    return values


def _checked_seed(seed: Any) -> int:
    return check_scenario({"seed": seed}).seed
