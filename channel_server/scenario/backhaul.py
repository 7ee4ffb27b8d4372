"""The scenario's [backhaul] table, its links, and the scripted outages."""

import json
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel_server.scenario.table import (
    Ceiling,
    Fraction,
    Index,
    Name,
    NonNegative,
    Positive,
    Table,
    fold_case,
)
from multicell.model.topology import UserData


def _two_ends(ends: Any) -> Any:
    folded = [*map(fold_case, ends)] if isinstance(ends, list) else []
    named = all(end == "coordinator" or (type(end) is int and end >= 0) for end in folded)
    if not (named and len(folded) == 2 and folded[0] != folded[1]):
        raise ValueError(
            'must be two different ends, such as ["coordinator", 3] or [0, 1], '
            f"not {json.dumps(ends, default=str)[:60]}"
        )
    return folded


EndNames = Annotated[list[Literal["coordinator"] | Index], BeforeValidator(_two_ends)]


class ListedLink(Table):
    """A link with values of its own. It changes that link of the topology, or adds one."""

    ends: EndNames
    """Two of `"coordinator"` and the sites' numbers; or under `"star"`, the stations'."""
    delay_ms: NonNegative | None = None
    """By default that of `[backhaul]`."""
    jitter_ms: NonNegative | None = None
    """By default that of `[backhaul]`."""
    loss: Fraction | None = None
    """By default that of `[backhaul]`."""
    capacity_mbps: Ceiling | None = None
    """By default that of `[backhaul]`."""


class Backhaul(Table):
    """The links between the sites and the coordinator, which are ideal by default.

    A list has a value for each site, or under `"star"` for each station. A link between two takes
    the worse of their values, but in a chain the later one's. See docs/models/backhaul.md.
    """

    slot_ms: Positive = 1
    """The length of a slot."""
    topology: Name[Literal["star", "sites", "mesh", "chain", "listed"]] = "star"
    """`"star"` has a link from each station to the coordinator, and `"sites"` one from each site.
    `"mesh"` adds one between every two sites. `"chain"` runs from the coordinator to site 0, site 1
    and so on. `"listed"` has only `[[backhaul.links]]`."""
    delay_ms: NonNegative | list[NonNegative] = 0
    """The time to cross a link, one way."""
    jitter_ms: NonNegative | list[NonNegative] = 0
    """Each message's delay varies uniformly within ± this, but is never negative. Messages may
    overtake each other."""
    loss: Fraction | list[Fraction] = 0
    """The probability that a link loses a message, independently of the others. Lost user data is
    sent again."""
    capacity_mbps: Ceiling | list[Ceiling] = math.inf
    """Of each direction of a link. Signalling goes first, and user data gets the rest."""
    user_data: Name[UserData] = "from-home"
    """How a terminal's data reaches the stations that send it. `"from-home"`: copies go from its
    home station. `"from-coordinator"`: all data starts there. `"samples"`: the coordinator
    precodes, and sends quantised samples. `"preloaded"`: the stations have it beforehand, and the
    copies are only counted."""
    timeout_ms: Positive | None = None
    """How long a station waits for an answer. By default it is the longest round trip, for the
    longest messages that its path has carried."""
    links: list[ListedLink] = Field(default_factory=list)


class Outage(Table):
    """A scripted outage, which needs its target and its slots. See docs/models/backhaul.md."""

    target: Name[Literal["station", "link", "coordinator"]]
    """What is down. With the coordinator, all of its links are."""
    station: Index | None = None
    """Which station, or whose link to the coordinator."""
    ends: EndNames | None = None
    """Which link, in place of `station`; as in `[[backhaul.links]]`."""
    first_slot: Index
    """The first slot in which it is down."""
    last_slot: Index
    """The last slot in which it is down."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        one = f'outages: one with target = "{self.target}"'
        if self.ends is not None and (self.target != "link" or self.station is not None):
            raise ValueError(f"{one} takes no ends{' beside a station' * (self.target == 'link')}.")
        if self.ends is None and (self.station is None) != (self.target == "coordinator"):
            verb = "needs a" if self.station is None else "takes no"
            raise ValueError(f"{one} {verb} station{', or ends' * (self.target == 'link')}.")
        if self.last_slot < self.first_slot:
            raise ValueError(
                f"outages: last_slot = {self.last_slot} is before first_slot = {self.first_slot}."
            )
        return self
