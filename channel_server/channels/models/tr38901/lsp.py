"""Steps 2 to 4 of clause 7.5: each link's condition, gain and large-scale parameters (LSPs)."""

from dataclasses import dataclass

import numpy as np

from channel_server.channels.models.gaussian_field import GaussianField
from channel_server.channels.models.tr38901 import path_loss
from channel_server.channels.models.tr38901.layout import Links
from channel_server.channels.models.tr38901.parameters import LSP_ORDER, Condition, Parameters
from channel_server.randomness import random_stream
from multicell.arrays import BoolArray, FloatArray

_MAX_SPREAD_DEG = {"asd": 104, "asa": 104, "zsd": 52, "zsa": 52}
_PLACES_AT_ONCE = 512


@dataclass(frozen=True)
class LargeScale:
    """Each array is [terminal, site], since the sectors of a site share all of it.

    Attributes:
        members: the links in each of the scenario's conditions.
        gain_db: the shadow fading less all losses, between isotropic antennas.
        lsp: `sf` and `k` in dB, `ds` in seconds, and the angle spreads in degrees.
        mean_lg_zsd: μ_lgZSD.
        zod_offset_deg: μ_offset,ZOD.
    """

    members: dict[str, BoolArray]
    gain_db: FloatArray
    lsp: dict[str, FloatArray]
    mean_lg_zsd: FloatArray
    zod_offset_deg: FloatArray


def draw_large_scale(parameters: Parameters, links: Links, seed: int) -> LargeScale:
    scenario, terminals = parameters.scenario, links.terminals
    los = path_loss.draw_line_of_sight(scenario, links, random_stream(seed, "line of sight"))
    walled = np.broadcast_to(terminals.behind_wall[:, None], los.shape)
    every = {"los": los & ~walled, "nlos": ~los & ~walled, "o2i": walled}
    members = {name: every[name] for name in parameters.conditions}

    mean_zsd, std_zsd, zod_offset = zenith_of_departure(parameters, links, los)
    lsp: dict[str, FloatArray] = {name: np.zeros(los.shape) for name in LSP_ORDER}
    for name, condition in parameters.conditions.items():
        normal = correlated_normals(condition, links, members[name], seed, name)
        mean, std = {**condition.mean, "zsd": mean_zsd}, {**condition.std, "zsd": std_zsd}
        for each, values in zip(condition.lsp_names, normal, strict=True):
            np.copyto(lsp[each], mean[each] + std[each] * values, where=members[name])
    lsp["ds"] = 10 ** lsp["ds"]
    for name, most in _MAX_SPREAD_DEG.items():
        lsp[name] = np.minimum(10 ** lsp[name], most)

    height = path_loss.draw_environment_height(scenario, links, random_stream(seed, "environment"))
    walls_db = path_loss.draw_penetration_db(
        terminals, parameters.carrier_ghz, random_stream(seed, "walls")
    )
    loss_db = path_loss.basic_path_loss_db(parameters, links, los, height) + walls_db[:, None]
    loss_db += parameters.oxygen_db_per_m * links.distance_3d
    return LargeScale(members, lsp["sf"] - loss_db, lsp, mean_zsd, zod_offset)


def correlated_normals(
    condition: Condition, links: Links, members: BoolArray, seed: int, name: str
) -> FloatArray:
    """Step 4: N(0, 1) values for each terminal with a link among `members`, [LSP, terminal, site].

    Each LSP starts as a field with its own correlation distance, independent between sites and
    between floors. The Cholesky factor of the cross-correlations then mixes them.
    """
    names, floors, sites = condition.lsp_names, links.terminals.floor, links.offset.shape[1]
    wanted, normal = members.any(axis=1), np.zeros((len(names), *links.offset.shape))
    for floor in np.unique(floors[wanted]).tolist():
        there = np.flatnonzero(wanted & (floors == floor))
        for index, each in enumerate(names):
            random = random_stream(seed, f"{name} {each}", floor)
            field = GaussianField(sites, 1, condition.correlation_distance_m[each], 0, random)
            for some in np.split(there, range(_PLACES_AT_ONCE, len(there), _PLACES_AT_ONCE)):
                normal[index, some] = field(links.terminals.place[some])
    return np.einsum("ab,bks->aks", np.linalg.cholesky(condition.correlation_matrix), normal)


def zenith_of_departure(
    parameters: Parameters, links: Links, los: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """μ_lgZSD, σ_lgZSD and μ_offset,ZOD in degrees: Tables 7.5-7, 7.5-8 and 7.5-10.

    An O2I link takes those of its way outdoors.
    """
    distance, lg_f = links.distance_2d, parameters.log_carrier
    km, raised = distance / 1000, links.height_m - 1.5
    if parameters.scenario == "uma":
        mean = np.maximum(-0.5, -2.1 * km - 0.01 * raised + np.where(los, 0.75, 0.9))
        slope, constant = 0.208 * lg_f - 0.782, -0.13 * lg_f + 2.03
        exponent = slope * np.log10(np.maximum(25, distance)) + constant - 0.07 * raised
        return mean, np.where(los, 0.4, 0.49), np.where(los, 0, 7.66 * lg_f - 5.96 - 10**exponent)
    if parameters.scenario == "umi":
        above = links.height_m - links.station_height_m
        clear = np.maximum(-0.21, -14.8 * km + 0.01 * np.abs(above) + 0.83)
        blocked = np.maximum(-0.5, -3.1 * km + 0.01 * np.maximum(above, 0) + 0.2)
        offset = -(10 ** (-1.5 * np.log10(np.maximum(10, distance)) + 3.3))
        return np.where(los, clear, blocked), np.full(los.shape, 0.35), np.where(los, 0, offset)
    mean, std = np.where(los, -1.43 * lg_f + 2.228, 1.08), np.where(los, 0.13 * lg_f + 0.3, 0.36)
    return mean, std, np.zeros(los.shape)
