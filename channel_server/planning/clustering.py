"""From long-term gains to C_j and D_j, by the scenario's rules."""

import numpy as np

from channel_server.errors import ScenarioError
from channel_server.scenario.schema import ClusterRules
from multicell.arrays import BoolArray, FloatArray
from multicell.model.clusters import Clusters, above_threshold, listed, within_window
from multicell.model.deployment import Deployment


def form_clusters(rules: ClusterRules, gain: FloatArray) -> Clusters:
    """A station serves only terminals that it knows, and knows all that it is listed to serve.

    Args:
        gain: the mean of |h|², [station, terminal].
    """
    coordinate = _members(rules, "coordinate", gain)
    serve = _members(rules, "serve", gain * coordinate)
    if rules.serve is None:
        serve &= coordinate
    elif rules.coordinate is None:
        coordinate |= serve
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


def _members(rules: ClusterRules, name: str, gain: FloatArray) -> BoolArray:
    if (window_db := getattr(rules, f"{name}_db")) is not None:
        return within_window(gain, window_db)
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
