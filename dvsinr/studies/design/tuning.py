"""`--tune`: the runs on unreported seeds from which each variant takes its best values."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from channel_server.scenario import with_overrides
from dvsinr.studies.design.grid import Design, Variant, folded_parts, owner_of
from multicell.strategies.catalogue import BUILT_IN, find_strategy
from signalling.exchanges import traits_of

_RULES_FOR_C = (["clusters", "coordinate_db"], ["clusters", "null_cost"])


@dataclass(frozen=True)
class Trials(Design):
    """A study's tuning, as a design of its own: its variants with each candidate's values.

    Attributes:
        study: the design that is reported.
    """

    study: Design | None = None

    @classmethod
    def of_study(cls, study: Design) -> "Trials":
        vary, seeds = study.vary | study.tune, study.tuning_seeds
        return cls(study.keys, vary, seeds, settled=study.tuning_settled, study=study)

    def variants(self) -> list[Variant]:
        """A variant with only one candidate needs no trial."""
        assert self.study is not None
        choices = (candidates(self.study, variant) for variant in self.study.variants())
        return [candidate for each in choices if len(each) > 1 for candidate in each]


def candidates(design: Design, variant: Variant) -> list[Variant]:
    """The variant with each combination of the tuned values. It is its own, if none is tuned.

    A key that cannot matter to its strategy stays at the first value.
    """
    lists = [
        values if matters(design, variant, key) else values[:1]
        for key, values in design.tune.items()
    ]
    return [variant | dict(zip(design.tune, values, strict=True)) for values in product(*lists)]


def matters(design: Design, variant: Variant, key: str) -> bool:
    """False only where the key is sure to leave the strategy's runs as they are."""
    if (owner := owner_of(key)) is not None:
        return bool(owner == variant["strategy"])
    if folded_parts(key) in _RULES_FOR_C and _acts_alone(variant["strategy"]):
        # Its C_j is the home terminals, whatever the scenario says.
        return _serving_depends_on_clusters(design, variant)
    return True


def _acts_alone(strategy: str) -> bool:
    """A stored study must open without its user's classes, so those are tuned in any case."""
    return strategy in BUILT_IN and traits_of(find_strategy(strategy), False, {}).alone


def _serving_depends_on_clusters(design: Design, variant: Variant) -> bool:
    """A threshold or a list for D_j reaches as far as C_j lets it. A window lies within C_j."""
    first = {key: values[0] for key, values in design.tune.items()}
    clusters: Any = with_overrides(design.scenario(variant | first | {"seed": 0})).get("clusters")
    given = [*design.tune, *(f"clusters.{key}" for key in clusters)]
    return any(key.endswith(("clusters.serve_above_db", "clusters.serve")) for key in given)
