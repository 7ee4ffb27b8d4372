"""From long-term gains to C_j and D_j, by the scenario's rules or by the strategy's defaults."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from channel_server.errors import ScenarioError
from channel_server.scenario.schema import ClusterRules
from multicell.arrays import BoolArray, FloatArray
from multicell.model.clusters import Clusters, above_threshold, listed, within_window, worth_a_null
from multicell.model.deployment import Deployment
from signalling.messages.joining import Traits

DEFAULT_WINDOW_DB = 30.0


def with_default_rules(rules: ClusterRules, traits: Traits) -> ClusterRules:
    """With a rule for C_j. No rule for D_j then means D_j = C_j, as joint transmission wants."""
    joint = traits.joint
    defaults: dict[str, Any] = {} if joint or rules.given("serve") else {"serve_db": 0.0}
    if not rules.given("coordinate"):
        listed_once = rules.serve is not None and _disjoint(rules.serve)
        one_server = not joint or rules.serve_db == 0 or listed_once
        if traits.null_cost is not None and one_server:
            defaults["null_cost"] = float(traits.null_cost)
        elif joint and not rules.given("serve"):
            # A link outside the clusters cannot be cancelled, and at 30 dB that costs a third.
            defaults["coordinate_db"] = math.inf
        else:
            defaults["coordinate_db"] = max(DEFAULT_WINDOW_DB, rules.serve_db or 0)
    return rules.model_copy(update=defaults)


def form_clusters(
    rules: ClusterRules, gain: FloatArray, received: FloatArray, site: Sequence[int]
) -> Clusters:
    """A station serves only terminals that it knows, and knows all that it is listed to serve.

    Args:
        rules: with one for C_j.
        gain: the mean of |h|², [station, terminal].
        received: the mean power over the noise, likewise.
        site: of each station.
    """
    if rules.serve_site:
        own = np.equal.outer(site, np.take(site, received.argmax(axis=0)))
        lists = [np.flatnonzero(row).tolist() for row in own]
        rules = rules.model_copy(update={"serve": lists, "serve_site": False})
    if rules.null_cost is None:
        coordinate = _members(rules, "coordinate", gain, received)
        known = gain * coordinate, received * coordinate
        serve = _members(rules, "serve", *known) if rules.given("serve") else coordinate
        if rules.serve is None:
            serve &= coordinate
        elif rules.coordinate is None:
            coordinate |= serve
    else:
        # Whom to protect follows from who serves, so here D_j comes first.
        serve = _members(rules, "serve", gain, received) if rules.given("serve") else gain > 0
        home = Clusters(serve, serve).home(received)
        coordinate = worth_a_null(received, home, rules.null_cost)
        serve = serve if rules.given("serve") else coordinate
        coordinate = coordinate | serve
    reached = gain.any(axis=0)
    try:
        return Clusters(coordinate & reached, serve & reached)
    except ValueError as error:
        raise ScenarioError(f"clusters: {error}.") from None


def nulls_per_stream(deployment: Deployment) -> FloatArray:
    """The mean |A(j)| when every station serves one of its home terminals at random, [station]."""
    home, stations = deployment.home, len(deployment.antennas)
    at_home = np.bincount(home[home >= 0], minlength=stations)
    chance = np.where(home >= 0, 1 / np.maximum(at_home, 1)[home], 0)
    known = deployment.clusters.coordinate
    return np.array([chance[known[j] & (home != j)].sum() for j in range(stations)])


def _disjoint(lists: list[list[int]]) -> bool:
    return sum(len(set(each)) for each in lists) == len(set().union(*lists))


def _members(rules: ClusterRules, name: str, gain: FloatArray, received: FloatArray) -> BoolArray:
    if (window_db := getattr(rules, f"{name}_db")) is not None:
        return within_window(received, window_db)
    if (threshold_db := getattr(rules, f"{name}_above_db")) is not None:
        return above_threshold(gain, threshold_db)
    lists = getattr(rules, name)
    if len(lists) != len(gain):
        raise ScenarioError(
            f"clusters.{name} has {len(lists)} lists, but there are {len(gain)} stations."
        )
    try:
        return np.asarray(listed(lists, gain.shape[1]))
    except ValueError as error:
        raise ScenarioError(f"clusters.{name}: {error}.") from None
