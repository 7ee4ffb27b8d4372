"""What a study runs: every combination of the varied values, once for each seed."""

import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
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
from dvsinr.studies.design.variation import argument_text, value_text

MAX_RUNS = 1_000_000

# The strategy and a value for each varied key.
Variant = dict[str, Any]
# The same with a seed, and then a run's figures too: a row of results.csv.
Row = dict[str, Any]


@dataclass(frozen=True)
class Design:
    """A scenario, and what changes from run to run.

    Attributes:
        keys: the scenario that all runs start from.
        vary: the values of each dotted key. "strategy" is always there, and comes first.
    """

    keys: dict[str, Any]
    vary: dict[str, list[Any]]
    seeds: list[int]

    @classmethod
    def of(
        cls,
        scenario: ScenarioSource,
        settings: Mapping[str, Any],
        vary: Mapping[str, Iterable[Any]],
        seeds: int = 1,
    ) -> "Design":
        """`seeds` counts on from the scenario's own, unless the key "seed" is varied."""
        with errors_in(scenario):
            # Twice, so that a key which a setting made None is gone.
            keys = scenario_keys(scenario_keys(scenario, settings))
        _check_keys(vary, settings)
        listed = {key: _listed(key, values) for key, values in vary.items()}
        seeds = checked_count("seeds", seeds)
        if seeds > 1 and "seed" in listed:
            raise ScenarioError("the seeds are both counted and listed. Keep one.")
        if (runs := seeds * math.prod(map(len, listed.values()))) > MAX_RUNS:
            raise ScenarioError(f"that makes {runs:,} runs; the limit is {MAX_RUNS:,}.")
        first = _checked_seed(keys.get("seed", Scenario.model_fields["seed"].default))
        drops = [*map(_checked_seed, listed.pop("seed", []))] or [*range(first, first + seeds)]
        _checked_seed(drops[-1])
        strategy = strategy_name(keys.get("strategy", Scenario.model_fields["strategy"].default))
        return cls(keys, {"strategy": [strategy]} | listed, drops)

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
        return tuple(value_text(run[key]) for key in (*self.vary, "seed"))

    def scenario(self, run: Row) -> dict[str, Any]:
        return scenario_keys(self.keys, {key: run[key] for key in (*self.vary, "seed")})


def command_line(
    verb: str,
    scenario: str | None,
    settings: Mapping[str, Any],
    vary: Mapping[str, list[Any]],
    seeds: int,
) -> str:
    """The `dvsinr compare` or `dvsinr sweep` that makes a design, for a POSIX shell."""
    words = ["dvsinr", verb, *filter(None, [scenario])]
    for key, values in vary.items():
        listed = ",".join(map(argument_text, values))
        words += ["--strategies", listed] if verb == "compare" else ["--vary", f"{key}={listed}"]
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


def _check_keys(vary: Mapping[str, Any], settings: Mapping[str, Any]) -> None:
    """A key that another replaced would still label the rows, with values that they never had."""
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise ScenarioError('vary takes dotted keys with their values, as in {"slots": [10, 20]}.')
    for key in vary:
        place = _parts(key)
        if place in (["seed"], ["strategy"]) and key != place[0]:
            raise ScenarioError(f"write {key} as {place[0]}.")
        for other in [*settings, *(other for other in vary if other != key)]:
            if _parts(other)[: len(place)] != place:
                continue
            if other == key:
                raise ScenarioError(f"{key} is both set and varied. Keep one.")
            raise ScenarioError(f"each value of {key} would replace {other}. Keep one.")


def _parts(key: str) -> list[str]:
    parts = key_parts(key)
    if parts[0] == "options":
        parts[1:2] = map(strategy_name, parts[1:2])
    return parts


def _listed(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise ScenarioError(f"to vary {key}, give a list of values, not {given!r}.")
    values = plain({key: list(given)})[key]
    if not values or None in values:
        raise ScenarioError(f"to vary {key}, give at least one value, and no None.")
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
