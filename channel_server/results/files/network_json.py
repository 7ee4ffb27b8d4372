"""network.json: the network as the strategy saw it in slot 0."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.errors import ScenarioError
from channel_server.planning.plan import Plan
from channel_server.results.files.names import FORMAT, NETWORK_FILE
from channel_server.results.files.own_files import write_whole
from multicell.model.deployment import Deployment


def write_network(folder: Path, plan: Plan, deployment: Deployment) -> None:
    positions, clusters = plan.source.positions(0), deployment.clusters
    network = {
        "format": FORMAT,
        "channels": plan.source.description,
        "antennas": deployment.antennas,
        "site": deployment.topology.site,
        "coordinate": [np.flatnonzero(members).tolist() for members in clusters.coordinate],
        "serve": [np.flatnonzero(members).tolist() for members in clusters.serve],
        "home": deployment.home.tolist(),
        "weights": deployment.weights.tolist(),
        "station_positions_m": positions and positions.stations.tolist(),
        "terminal_positions_m": positions and positions.terminals.tolist(),
    }
    if positions and positions.bearings_deg is not None and positions.copies is not None:
        network["sector_bearings_deg"] = positions.bearings_deg.tolist()
        network["wrap_around_shifts_m"] = positions.copies.tolist()
    write_whole(folder / NETWORK_FILE, json.dumps(network))


def read_network(folder: Path) -> dict[str, Any]:
    """Empty for a run that ended before slot 0."""
    path = folder / NETWORK_FILE
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    except ValueError as error:
        raise ScenarioError(f"cannot read {path}: {error}.") from None
