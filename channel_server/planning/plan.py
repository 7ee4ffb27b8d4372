"""A scenario made ready to run: its channels opened, and all that was left open settled."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from channel_server.channels import open_channels
from channel_server.errors import ScenarioError
from channel_server.planning.clustering import form_clusters
from channel_server.scenario.loading import errors_in
from channel_server.scenario.options import filled_options, loadable
from channel_server.scenario.schema import DEFAULT_SLOTS, DEFAULT_WARMUP, Scenario
from channel_server.terminals.fair_weights import LEAST_THROUGHPUT
from multicell.arrays import FloatArray
from multicell.model.deployment import Deployment, proportional_fair
from multicell.model.quality import quality_named
from multicell.model.sinr import Reception
from signalling.timing.link_model import LinkQuality

MAX_DELAY_SLOTS = 1000


class Plan:
    """Everything that is fixed before slot 0.

    Args:
        array: channels in memory, in place of a file.
        plugins: the users' strategies that this process may import, to check their options.

    Attributes:
        strategy_class: None for a user's strategy that this process is not to import.
        power: q_j in mW, [station].
        noise: σ² per subcarrier in mW, [terminal].
        links: each station's backhaul.
        layers: of each terminal. The nodes' terminal axes have an entry for each.
        symbols: on one subcarrier in one slot, with the pilots.
    """

    def __init__(
        self, scenario: Scenario, array: Any = None, plugins: Collection[str] = ()
    ) -> None:
        self.scenario = scenario
        self.options = filled_options(scenario, plugins)
        self.strategy_class = loadable(scenario.strategy, plugins)
        for name in scenario.overrides:
            with errors_in(f"[overrides.{name}]"):
                loadable(name, plugins)
        network, objective = scenario.network, scenario.objective
        self.source = source = open_channels(
            scenario.channel, network, scenario.seed, array, slot_ms=scenario.backhaul.slot_ms
        )
        self.stations = len(source.antennas)
        self.slots = scenario.slots or source.natural_slots or DEFAULT_SLOTS
        default_warmup = min(DEFAULT_WARMUP, self.slots // 2)
        self.warmup = default_warmup if scenario.warmup is None else scenario.warmup
        self.power = 10 ** (self._each("network.power_dbm", "stations") / 10)
        self.noise = 10 ** (self._each("network.noise_dbm", "terminals") / 10)
        self.quality = quality_named(
            objective.quality, objective.modulation, objective.modulation_order
        )
        incoherent = scenario.strategy == "optimal-incoherent"
        self.reception: Reception = objective.reception or (
            "incoherent" if incoherent else "coherent"
        )
        self.links = self._links()
        self.layers = network.layers
        self.symbols = network.subcarrier_khz * scenario.backhaul.slot_ms
        self.file_bits = 8 * round(1000 * scenario.traffic.file_kb)
        files_per_second = self._each("traffic.files_per_second", "terminals")
        self.files_per_slot = files_per_second * scenario.backhaul.slot_ms / 1000

    @cached_property
    def first_deployment(self) -> Deployment:
        return self.deployment(0)

    @property
    def ideal_backhaul(self) -> bool:
        return all(link == LinkQuality() for link in self.links)

    def refreshes(self, slot: int) -> bool:
        period = self.scenario.clusters.refresh_slots
        return period > 0 and slot > 0 and slot % period == 0

    def deployment(self, slot: int) -> Deployment:
        """The gains, clusters and weights that hold from `slot` on."""
        source = self.source
        snr = (self.power / source.subcarriers)[:, None] / self.noise
        long_term = source.long_term(*self._averaged(slot), snr * self.stations / source.terminals)
        match self.scenario.objective.weights:
            case "proportional-fair":
                weights = proportional_fair(long_term.rate)
            case "throughput-fair":
                # At first, one over the rate that a terminal would have in an equal share of time.
                rate = long_term.rate * min(self.stations / source.terminals, 1)
                weights = (rate > 0) / np.maximum(rate, LEAST_THROUGHPUT)
            case "equal":
                weights = long_term.gain.any(axis=0).astype(float)
            case _:
                weights = self._each("objective.weights", "terminals")
        return Deployment(
            antennas=source.antennas,
            subcarriers=source.subcarriers,
            power=self.power,
            gain=long_term.gain / self.noise,
            clusters=form_clusters(self.scenario.clusters, long_term.gain),
            weights=weights,
            quality=self.quality,
        )

    def filled(self) -> dict[str, Any]:
        """The scenario with its overrides and every default filled in, to repeat this run."""
        source = self.source
        apart = {"channel", "options", "overrides"}
        keys = self.scenario.model_dump(exclude_none=True, exclude=apart)
        alike = len(set(source.antennas)) == 1
        keys["network"] = {
            "stations": self.stations,
            "antennas": source.antennas[0] if alike else list(source.antennas),
            "terminals": source.terminals,
            "subcarriers": source.subcarriers,
        } | keys["network"]
        keys["objective"]["reception"] = self.reception
        if not keys["outages"]:
            del keys["outages"]
        head = {"seed": self.scenario.seed, "slots": self.slots, "warmup": self.warmup}
        return head | keys | {"channel": self.scenario.channel.filled(), "options": self.options}

    def _averaged(self, slot: int) -> tuple[int, int]:
        """The first of the slots whose statistics hold from `slot` on, and their number."""
        rules, left = self.scenario.clusters, self.slots - slot
        if not rules.causal:
            return slot, min(rules.refresh_slots or left, left)
        # Slot 0 has no past, and its own channels are all that could have been measured.
        return (slot - rules.refresh_slots, rules.refresh_slots) if slot else (0, 1)

    def _each(self, key: str, of: str) -> FloatArray:
        """A key that takes one value for all, or a list."""
        table, name = key.split(".")
        value = getattr(getattr(self.scenario, table), name)
        count = self.stations if of == "stations" else self.source.terminals
        if isinstance(value, list) and len(value) != count:
            raise ScenarioError(f"{key} lists {len(value)} values, but there are {count} {of}.")
        return np.full(count, value, float)

    def _links(self) -> list[LinkQuality]:
        slot_ms = self.scenario.backhaul.slot_ms
        delay, jitter, loss, capacity = (
            self._each(f"backhaul.{key}", "stations").tolist()
            for key in ("delay_ms", "jitter_ms", "loss", "capacity_mbps")
        )
        longest = max(map(math.fsum, zip(delay, jitter, strict=True))) / slot_ms
        if longest > MAX_DELAY_SLOTS:
            raise ScenarioError(
                f"backhaul.delay_ms and jitter_ms come to {longest:,.0f} slots; "
                f"the limit is {MAX_DELAY_SLOTS:,}."
            )
        if min(capacity) * slot_ms < 1e-9:
            raise ScenarioError("backhaul.capacity_mbps is next to nothing. Use loss = 1 instead.")
        # 1 Mbit/s is 125 bytes per millisecond.
        return [
            LinkQuality(d / slot_ms, j / slot_ms, chance, mbps * 125 * slot_ms)
            for d, j, chance, mbps in zip(delay, jitter, loss, capacity, strict=True)
        ]
