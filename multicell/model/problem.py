"""One instance of the paper's resource allocation problem, P1."""

from dataclasses import dataclass, field, replace

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, freeze_arrays, squared
from multicell.model.clusters import Clusters
from multicell.model.constraints import PowerConstraints
from multicell.model.quality import Quality, Rate
from multicell.model.sinr import Reception, sinr


@dataclass(frozen=True)
class Problem:
    """Everything that a centralised method knows about one slot. The arrays are read-only.

    Terminal k receives `sum(channel[c, k] * beams[c, i])` from stream i, with no conjugate. Beams
    have the channel's axes, and are in √mW.

    Attributes:
        channel: rows h_kc^H over the noise amplitude σ_kc, [subcarrier, terminal, antenna],
            all stations' antennas side by side.
        antennas: each station's number N_j.
        clusters: C_j and D_j. Links outside C_j count as zero, as in the paper's model.
        constraints: the power limits (Q_l, q_l).
        weights: μ_k ≥ 0, [terminal].
        quality: g̃. A terminal's quality g_k is its mean over the subcarriers.
        reception: whether interference from different stations adds as amplitude or as power.
        error: the variance of each coefficient's error in `channel`, [station, terminal]; None for
            exact CSI. WMMSE and `expected_sum` count it as noise, and the rest ignore it.
        gain: long-term gains per antenna over the thermal noise, [station, terminal], if known.
        layers: if above 1, each entry of a terminal axis is one of that many of a terminal.

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> problem.sinr(np.sqrt(3) * problem.channel.conj())
        array([[3., 3.]])
    """

    channel: ComplexArray
    antennas: tuple[int, ...]
    clusters: Clusters
    constraints: PowerConstraints
    weights: FloatArray
    quality: Quality = field(default_factory=Rate)
    reception: Reception = "coherent"
    error: FloatArray | None = None
    gain: FloatArray | None = None
    layers: int = 1

    def __post_init__(self) -> None:
        if self.channel.ndim != 3:
            raise ValueError(
                f"the channel must be [subcarrier, terminal, antenna], not {self.channel.shape}"
            )
        _, terminals, antennas = self.channel.shape
        for name, found, needed in [
            ("antennas", sum(self.antennas), antennas),
            ("clusters", self.clusters.serve.shape, (len(self.antennas), terminals)),
            ("constraints", self.constraints.shapes.shape[1], antennas),
            ("weights", np.shape(self.weights), (terminals,)),
            *(
                (name, np.shape(values), (len(self.antennas), terminals))
                for name, values in [("error", self.error), ("gain", self.gain)]
                if values is not None
            ),
        ]:
            if found != needed:
                raise ValueError(f"{name}: size {found}, but the channel needs {needed}")
        if not np.isfinite(self.channel).all():
            raise ValueError("the channel holds NaN or infinity")
        if not (np.isfinite(self.weights) & (np.asarray(self.weights) >= 0)).all():
            raise ValueError("the weights must be finite and not negative")
        if self.error is not None and not (np.isfinite(self.error) & (self.error >= 0)).all():
            raise ValueError("the error's variances must be finite and not negative")
        for record in (self, self.clusters, self.constraints):
            freeze_arrays(record)

    @property
    def serving(self) -> BoolArray:
        """Which antennas may serve each terminal: the diagonals of D_k, [terminal, antenna]."""
        return np.repeat(self.clusters.serve.T, self.antennas, axis=1)

    @property
    def known_channel(self) -> ComplexArray:
        """The rows h_kc^H C_k, [subcarrier, terminal, antenna]."""
        return self.channel * np.repeat(self.clusters.coordinate.T, self.antennas, axis=1)

    def sinr(self, beams: ComplexArray) -> FloatArray:
        """The SINRs [subcarrier, terminal], for beams [subcarrier, terminal, antenna]."""
        return sinr(self.known_channel, beams * self.serving, self.antennas, self.reception)

    def expected_sum(self, beams: ComplexArray) -> float:
        """`weighted_sum`, with ε_jk times station j's power as more noise at terminal k."""
        if self.error is None:
            return self.weighted_sum(beams)
        power = squared(beams * self.serving).sum(axis=1)
        noise = 1 + power @ np.repeat(self.error, self.antennas, axis=0)
        whitened = replace(self, channel=self.channel / np.sqrt(noise)[..., None])
        return whitened.weighted_sum(beams)

    def weighted_sum(self, beams: ComplexArray) -> float:
        """The weighted sum Σ_k μ_k g_k of the terminals' qualities."""
        return float(self.quality(self.sinr(beams)).mean(axis=0) @ self.weights)
