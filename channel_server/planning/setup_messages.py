"""What each node is told about the network. Local CSI is enforced by what is left out here."""

import json

import numpy as np

from channel_server.planning.csi_errors import CsiErrors
from channel_server.planning.plan import HEADER_BYTES, Plan
from multicell.arrays import IntArray
from multicell.csi.quality import CsiQuality
from multicell.model.deployment import Deployment
from signalling.messages.arrays import DOUBLE, INDEX, to_bitmap, to_bytes
from signalling.messages.control import Assign, CsiSetup, Layout, LocalCell, Mode, QualityName


def assignment(plan: Plan) -> Assign:
    name, weights_change = plan.scenario.strategy, plan.scenario.weights_change
    return Assign(name, json.dumps(plan.options[name]), weights_change or None)


def layout(
    plan: Plan, deployment: Deployment, errors: CsiErrors, mode: Mode, *, with_gain: bool
) -> Layout:
    error = errors.levels[0] if errors.levels is not None and mode == "centralised" else None
    return Layout(
        antennas=deployment.antennas,
        subcarriers=deployment.subcarriers,
        power=to_bytes(deployment.power, DOUBLE),
        power_limit=plan.scenario.network.power_limit,
        quality=_quality(plan),
        reception=plan.reception,
        weights=to_bytes(deployment.weights, DOUBLE),
        coordinate=to_bitmap(deployment.clusters.coordinate),
        serve=to_bitmap(deployment.clusters.serve),
        gain=to_bytes(deployment.gain, DOUBLE) if with_gain else None,
        error=None if error is None else to_bytes(error * deployment.clusters.coordinate, DOUBLE),
        layers=plan.layers if plan.layers > 1 else None,
    )


def local_cell(
    plan: Plan, deployment: Deployment, errors: CsiErrors, mode: Mode, station: int
) -> LocalCell:
    cell, backhaul = deployment.cell(station), plan.scenario.backhaul
    links = cell.subcarriers * len(cell.terminals)
    if mode == "centralised":
        size = 8 * links * cell.antennas
    else:
        size = (links + cell.subcarriers * int(np.count_nonzero(cell.servable))) // 8
    if plan.scenario.weights_change:
        size += 5 * len(cell.terminals) // plan.layers
    longest_wait = plan.links[station].round_trip(size + HEADER_BYTES)
    return LocalCell(
        antennas=cell.antennas,
        subcarriers=cell.subcarriers,
        power=cell.power,
        quality=_quality(plan),
        timeout=backhaul.timeout_ms / backhaul.slot_ms if backhaul.timeout_ms else longest_wait,
        terminals=to_bytes(cell.terminals, INDEX),
        servable=to_bitmap(cell.servable),
        home=to_bytes(cell.home, INDEX),
        weights=to_bytes(cell.weights, DOUBLE),
        gain=to_bytes(cell.gain, DOUBLE),
        noise=to_bytes(cell.noise, DOUBLE),
        background=to_bytes(cell.background, DOUBLE),
        csi=_csi_setup(plan, errors, station, cell.terminals),
        layers=plan.layers if plan.layers > 1 else None,
        link_adaptation=plan.scenario.link.model == "nr" or None,
    )


def _csi_setup(plan: Plan, errors: CsiErrors, station: int, terminals: IntArray) -> CsiSetup | None:
    age, tracker = plan.scenario.impairments.csi_age_slots, plan.tracker
    if errors.levels is not None:
        return CsiSetup(to_bytes(errors.levels[:, station, terminals], DOUBLE), age, tracker)
    exact = to_bytes(CsiQuality.exact(len(terminals))[:4], DOUBLE)
    return CsiSetup(exact, age, tracker) if age or tracker else None


def _quality(plan: Plan) -> QualityName:
    objective = plan.scenario.objective
    return QualityName(objective.quality, objective.modulation, objective.modulation_order)
