"""Steps 5 to 10 of clause 7.5: the clusters and rays between sites and terminals.

Arrays end in the axes [ray, cluster, link], which lets NumPy work along the last two at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from channel_server.channels.models.phasors import phasor, wrapped
from channel_server.channels.models.tr38901.layout import Links
from channel_server.channels.models.tr38901.lsp import LargeScale
from channel_server.channels.models.tr38901.parameters import COMMON, Condition, Parameters
from channel_server.randomness import random_stream
from multicell.arrays import ComplexArray, FloatArray, IntArray

# Rays are drawn for so many links at a time. A change gives every seed other channels.
LINKS_AT_ONCE = 96
_WEAKEST_CLUSTER_DB = -25
# Eq. 7.5-3, 7.5-10 and 7.5-15: polynomials in the K-factor in dB, from the constant up.
_LOS_DELAY = (0.7705, -0.0433, 0.0002, 0.000017)
_LOS_AZIMUTH = (1.1035, -0.028, -0.002, 0.0001)
_LOS_ZENITH = (1.3086, 0.0339, -0.0077, 0.0002)

# Our rays are in the order of the sub-clusters, so that each of those is a slice.
_NUMBERS = [sub_cluster["rays"] for sub_cluster in COMMON["sub_clusters"]]
_SUB_CLUSTERS = [slice(*ends) for ends in pairwise(accumulate(map(len, _NUMBERS), initial=0))]
_OFFSETS = np.outer(COMMON["rays"]["offsets"], [1, -1]).ravel()[np.concatenate(_NUMBERS) - 1]
RAYS = len(_OFFSETS)


@dataclass(frozen=True)
class Rays:
    """Some links of one condition. Their two strongest clusters come first.

    A line of sight is one more cluster, the last, whose first ray has all of its power.
    A cluster that step 6 removes stays, with no power.

    Attributes:
        terminal, site: [link].
        delay_s: [tap, link], in the order of `sum_into_taps`.
        power: [ray, cluster, link]. A link's rays have a sum of 1, less what was removed,
            and what oxygen absorbs on their detours.
        aod, zod, aoa, zoa: in radians, [ray, cluster, link].
        coupling: the matrix in Eq. 7.5-22, [(θ, φ) received, (θ, φ) sent, ray, cluster, link].
    """

    terminal: IntArray
    site: IntArray
    delay_s: FloatArray
    power: FloatArray
    aod: FloatArray
    zod: FloatArray
    aoa: FloatArray
    zoa: FloatArray
    coupling: ComplexArray


def sum_into_taps(values: NDArray[Any]) -> NDArray[Any]:
    """Eq. 7.5-27: [..., ray, cluster, link] to [..., tap, link].

    Each of the two strongest clusters makes three taps, and every other cluster one.
    """
    split = [values[..., rays, :2, :].sum(axis=-3) for rays in _SUB_CLUSTERS]
    return np.concatenate([*split, values[..., 2:, :].sum(axis=-3)], axis=-2)


def draw_rays(parameters: Parameters, links: Links, large: LargeScale, seed: int) -> Iterator[Rays]:
    """Every link once, in groups."""
    direct = {
        "aod": np.degrees(links.azimuth),
        "zod": np.degrees(links.zenith),
        "aoa": np.degrees(links.azimuth) + 180,
        "zoa": np.where(links.terminals.behind_wall[:, None], 90, 180 - np.degrees(links.zenith)),
    }
    direct_phase = -2 * np.pi * links.distance_3d / parameters.wavelength_m
    for name, condition in parameters.conditions.items():
        terminals, sites = np.nonzero(large.members[name])
        for first in range(0, len(sites), LINKS_AT_ONCE):
            group = terminals[first : first + LINKS_AT_ONCE], sites[first : first + LINKS_AT_ONCE]
            lsp = {each: large.lsp[each][group] for each in condition.lsp_names}
            steps = _Steps(condition, lsp, random_stream(seed, f"{name} rays", first))
            yield steps.rays(
                group,
                {angle: values[group] for angle, values in direct.items()},
                direct_phase[group],
                large.zod_offset_deg[group],
                3 / 8 * 10 ** large.mean_lg_zsd[group],
                parameters.oxygen_db_per_m,
            )


class _Steps:
    """The steps for one group of links. Angles are in degrees until they make rays."""

    def __init__(
        self, condition: Condition, lsp: dict[str, FloatArray], random: np.random.Generator
    ) -> None:
        self._condition, self._lsp, self._random = condition, lsp, random
        self._los = "k" in lsp
        self._shape = condition.clusters, len(lsp["ds"])

    def rays(
        self,
        group: tuple[IntArray, IntArray],
        direct: dict[str, FloatArray],
        direct_phase: FloatArray,
        zod_offset: FloatArray,
        cluster_zsd: FloatArray,
        oxygen_db_per_m: float,
    ) -> Rays:
        """The arrays are [link]; `direct` has the four angles of the straight way."""
        condition = self._condition
        delay, power, detour_m = self._delays_and_powers()
        specular = 1 / (1 + 10 ** (-self._lsp["k"] / 10)) if self._los else 0
        with_specular = power * (1 - specular)
        with_specular[0] += specular
        fall = -np.log(with_specular / with_specular.max(axis=0))
        centres = {
            "aod": self._azimuths(fall, "asd") + direct["aod"],
            "zod": self._zeniths(fall, "zsd") + direct["zod"] + zod_offset,
            "aoa": self._azimuths(fall, "asa") + direct["aoa"],
            "zoa": self._zeniths(fall, "zsa") + direct["zoa"],
        }
        widths: dict[str, FloatArray | float] = {
            "aod": condition.cluster_asd_deg,
            "zod": cluster_zsd,
            "aoa": condition.cluster_asa_deg,
            "zoa": condition.cluster_zsa_deg,
        }
        power[power < power.max(axis=0) * 10 ** (_WEAKEST_CLUSTER_DB / 10)] = 0
        by_power = np.argsort(-power, axis=0, kind="stable"), np.arange(self._shape[1])

        fields: dict[str, Any] = {
            name: self._ray_angles(name, centre[by_power], widths[name])
            for name, centre in centres.items()
        }
        # Eq. 7.6-1. Its term for the straight way is in the link's gain.
        power *= 10 ** (-oxygen_db_per_m * detour_m / 10)
        each_ray = (power[by_power] * (1 - specular) / RAYS).astype(np.float32)
        fields["power"] = np.broadcast_to(each_ray, (RAYS, *self._shape))
        fields["coupling"] = self._coupling()
        delay = delay[by_power]
        if self._los:
            fields = _with_line_of_sight(fields, specular, direct, direct_phase)
            delay = np.vstack([delay, np.zeros(self._shape[1])])
        # Eq. 7.5-26.
        later = [each["delay"] * condition.cluster_ds_ns * 1e-9 for each in COMMON["sub_clusters"]]
        taps = np.vstack([*(delay[:2] + each for each in later), delay[2:]])
        return Rays(terminal=group[0], site=group[1], delay_s=taps, **fields)

    def _delays_and_powers(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Steps 5 and 6: τ_n or τ_n^LOS, P_n of Eq. 7.5-6, and c (τ_n + τ_Δ); [cluster, link]."""
        scaling, spread = self._condition.delay_scaling, self._lsp["ds"]
        delay = np.sort(scaling * spread * self._random.standard_exponential(self._shape), axis=0)
        earliest = 0 if self._los else delay[0].copy()
        delay -= delay[0]
        shadowing_db = self._random.normal(0, self._condition.cluster_shadowing_db, self._shape)
        power = np.exp(-delay * (scaling - 1) / (scaling * spread)) * 10 ** (-shadowing_db / 10)
        delay /= self._los_scaling(_LOS_DELAY)
        return delay, power / power.sum(axis=0), 3e8 * (delay + earliest)

    def _azimuths(self, fall: FloatArray, spread: str) -> FloatArray:
        """Eq. 7.5-9, for `fall` = −ln(P_n / max P_n)."""
        scaling = COMMON["azimuth_scaling"][str(len(fall))] * self._los_scaling(_LOS_AZIMUTH)
        return self._scattered(2 / 1.4 * np.sqrt(fall) / scaling) * self._lsp[spread]

    def _zeniths(self, fall: FloatArray, spread: str) -> FloatArray:
        """Eq. 7.5-14."""
        scaling = COMMON["zenith_scaling"][str(len(fall))] * self._los_scaling(_LOS_ZENITH)
        return self._scattered(fall / scaling) * self._lsp[spread]

    def _scattered(self, away: FloatArray) -> FloatArray:
        """Eq. 7.5-11 and 7.5-12, from the straight way and in units of the spread."""
        side = self._random.choice([-1, 1], self._shape)
        angle = side * away + self._random.normal(0, 1 / 7, self._shape)
        return angle - angle[0] if self._los else angle

    def _los_scaling(self, polynomial: tuple[float, ...]) -> FloatArray | float:
        return polyval(self._lsp["k"], polynomial) if self._los else 1

    def _ray_angles(self, name: str, centre: FloatArray, width: FloatArray | float) -> FloatArray:
        """Eq. 7.5-13, 7.5-18 and 7.5-20 in radians, coupled at random by step 8."""
        offsets = np.tile(_OFFSETS.astype(np.float32)[:, None, None], self._shape)
        if name != "aoa":
            for part in (offsets[:, 2:], *(offsets[rays, :2] for rays in _SUB_CLUSTERS)):
                self._random.permuted(part, axis=0, out=part)
        angle = np.radians(centre % 360, dtype="f4") + np.radians(width, dtype="f4") * offsets
        return np.abs(wrapped(angle)) if name.startswith("z") else angle

    def _coupling(self) -> ComplexArray:
        """Steps 9 and 10."""
        condition, shape = self._condition, (RAYS, *self._shape)
        normal = self._random.standard_normal(shape, np.float32)
        xpr_db = condition.xpr_mean_db + condition.xpr_std_db * normal
        coupling = phasor(2 * np.pi * self._random.random((2, 2, *shape), np.float32), np.complex64)
        leaked = np.exp(float(-np.log(10) / 20) * xpr_db)
        coupling[0, 1] *= leaked
        coupling[1, 0] *= leaked
        return coupling


def _with_line_of_sight(
    fields: dict[str, Any], power: Any, direct: dict[str, FloatArray], phase: FloatArray
) -> dict[str, Any]:
    """Eq. 7.5-29 and 7.5-30, with the power K_R / (K_R + 1)."""
    added = {name: np.radians(angle) for name, angle in direct.items()}
    added["power"] = np.outer(np.arange(RAYS) == 0, power)[:, None]
    added["coupling"] = np.diag([1, -1])[..., None, None, None] * np.exp(1j * phase)
    return {
        name: np.concatenate(
            [values, np.broadcast_to(added[name], values[..., :1, :].shape)],
            axis=-2,
            dtype=values.dtype,
        )
        for name, values in fields.items()
    }
