"""Which of its candidates a variant's trials choose."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from dvsinr.studies.design.grid import Design, Row, Variant
from dvsinr.studies.design.tuning import Trials, candidates
from dvsinr.studies.design.variation import value_text
from dvsinr.studies.results.objective import headline, tuning_score


@dataclass(frozen=True)
class Choice:
    """The candidate with the highest `tuning_score`. In a tie, the first that is listed.

    Attributes:
        variant: with the chosen value of each tuned key.
        scores: each candidate that completed all its trials, with its mean over them.
    """

    variant: Variant
    scores: list[tuple[Variant, float]]

    def tied(self, key: str, values: list[Any]) -> bool:
        """Whether every other value of this key alone scored just the same."""
        others = [name for name in self.variant if name != key]
        alike = [
            score
            for candidate, score in self.scores
            if all(candidate[name] == self.variant[name] for name in others)
        ]
        return len(alike) == len(values) > 1 and len(set(alike)) == 1

    def at_an_end(self, key: str, values: list[Any]) -> bool:
        """Whether a better value may lie beyond those that were tried."""
        numbers = len(values) > 2 and all(type(value) in (int, float) for value in values)
        chosen = self.variant[key]
        return numbers and chosen in (min(values), max(values)) and 0 < abs(chosen) < math.inf


def choose(design: Design, trial_rows: list[Row]) -> list[Choice]:
    """For each of the design's variants, in their order."""
    trials, complete = Trials.of_study(design), defaultdict(list)
    for row in trial_rows:
        if row["status"] == "complete":
            complete[trials.variant_name(row)].append(row)
    choices = []
    for variant in design.variants():
        options = candidates(design, variant)
        figure = headline(row for each in options for row in complete[trials.variant_name(each)])
        scores = [
            (candidate, fmean(tuning_score(row, figure) for row in drops))
            for candidate in options
            if (drops := complete[trials.variant_name(candidate)])
            and len(drops) == len(trials.seeds)
        ]
        best = max(scores, key=lambda scored: scored[1])[0] if scores else options[0]
        choices.append(Choice(best, scores))
    return choices


def has_values(row: Row, choice: Choice) -> bool:
    return all(value_text(row[key]) == value_text(value) for key, value in choice.variant.items())
