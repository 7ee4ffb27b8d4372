"""What each node is told about the network. Local CSI is enforced by what is left out here."""

import json

import numpy as np

from channel_server.air.csi_errors import CsiErrors
from channel_server.planning.plan import Plan
from multicell.csi.quality import CsiQuality
from multicell.model.deployment import Deployment
from signalling.messages.arrays import DOUBLE, INDEX, to_bitmap, to_bytes
from signalling.messages.joining import Assign, Traits
from signalling.messages.setup import (
    CsiSetup,
    Layout,
    LocalCell,
    Neighbourhood,
    QualityName,
    Transport,
)


def assignment(
    plan: Plan,
    node: int,
    token: bytes,
    logs: bool,
    attempt: int,
    traits: Traits | None,
    secret: bytes,
) -> Assign:
    scenario, name = plan.scenario, plan.scenario.strategy
    limit, options = scenario.network.power_limit, json.dumps(plan.options[name])
    change = scenario.weights_change
    return Assign(node, token, name, options, limit, change, logs, attempt, traits, secret)


def layout(plan: Plan, deployment: Deployment, errors: CsiErrors, *, with_gain: bool) -> Layout:
    error = errors.levels[0] if errors.levels is not None and plan.traits.central else None
    topology, links = plan.topology, plan.topology.links
    listed = to_bytes(list(links), INDEX), to_bytes(list(links.values()), DOUBLE)
    return Layout(
        antennas=deployment.antennas,
        subcarriers=deployment.subcarriers,
        power=to_bytes(deployment.power, DOUBLE),
        quality=_quality(plan),
        reception=plan.reception,
        weights=to_bytes(deployment.weights, DOUBLE),
        coordinate=to_bitmap(deployment.clusters.coordinate),
        serve=to_bitmap(deployment.clusters.serve),
        gain=to_bytes(deployment.gain, DOUBLE) if with_gain else None,
        error=None if error is None else to_bytes(error * deployment.clusters.coordinate, DOUBLE),
        layers=deployment.layers,
        bandwidth_mhz=deployment.bandwidth_mhz,
        slot_ms=deployment.slot_ms,
        transport=Transport(topology.site, topology.end, *listed, topology.user_data),
    )


def local_cell(plan: Plan, deployment: Deployment, errors: CsiErrors, station: int) -> LocalCell:
    cell, backhaul, traits = deployment.cell(station), plan.scenario.backhaul, plan.traits
    known, age = len(cell.terminals), plan.scenario.impairments.csi_age_slots
    exact = CsiQuality.exact(known)[:4]
    levels = exact if errors.levels is None else errors.levels[:, station, cell.terminals]
    return LocalCell(
        antennas=cell.antennas,
        subcarriers=cell.subcarriers,
        power=cell.power,
        quality=_quality(plan),
        timeout=(backhaul.timeout_ms or 0) / backhaul.slot_ms or plan.waits[station],
        terminals=to_bytes(cell.terminals, INDEX),
        servable=to_bitmap(cell.servable),
        home=to_bytes(cell.home, INDEX),
        weights=to_bytes(cell.weights, DOUBLE),
        gain=to_bytes(cell.gain, DOUBLE),
        noise=to_bytes(cell.noise, DOUBLE),
        background=to_bytes(cell.background, DOUBLE),
        csi=CsiSetup(to_bytes(levels, DOUBLE), age, plan.tracker),
        layers=cell.layers,
        link_adaptation=plan.scenario.link.model == "nr",
        traits=traits,
        broadcast=plan.scenario.csi.reports == "broadcast",
        bandwidth_mhz=cell.bandwidth_mhz,
        neighbourhood=Neighbourhood(
            plan.stations,
            cell.site,
            tuple(cell.neighbours),
            to_bitmap(np.array([*cell.neighbours.values()], bool)),
            to_bytes([*cell.capacity_mbps.values()], DOUBLE),
        ),
    )


def _quality(plan: Plan) -> QualityName:
    objective = plan.scenario.objective
    return QualityName(objective.quality, objective.modulation, objective.modulation_order)
