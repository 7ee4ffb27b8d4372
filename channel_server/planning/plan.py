"""A scenario made ready to run: its channels opened, and all that was left open settled."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from channel_server.air.radio import Radio
from channel_server.air.weights import LEAST_THROUGHPUT
from channel_server.channels import open_channels
from channel_server.channels.source import LongTerm
from channel_server.errors import ScenarioError
from channel_server.planning.clustering import form_clusters, with_default_rules
from channel_server.planning.durations import length_and_warmup, refresh_period, slowest_transient
from channel_server.scenario.idle_keys import idle_keys
from channel_server.scenario.loading import errors_in
from channel_server.scenario.options import filled_options, loadable
from channel_server.scenario.schema import Scenario
from multicell.arrays import FloatArray
from multicell.model.clusters import Clusters
from multicell.model.deployment import Deployment, proportional_fair
from multicell.model.quality import quality_named
from multicell.model.sinr import Reception
from signalling.backhaul.links import LinkQuality
from signalling.backhaul.network import Link
from signalling.clock import COORDINATOR
from signalling.exchanges import traits_of
from signalling.messages.joining import Traits

MAX_DELAY_SLOTS = 1000
HEADER_BYTES = 32
# Of a user's strategy, until a node has said what it is. They ask the least of a run.
_UNKNOWN_TRAITS = Traits("", coordinator=False, any_constraints=True)


class Plan:
    """Everything that is fixed before slot 0.

    Args:
        array: channels in memory, in place of a file.
        plugins: the users' strategies that this process may import, to check their options.

    Attributes:
        strategy_class: None for a user's strategy that this process is not to import.
        traits: of the strategy.
        rules: for the clusters, with the strategy's defaults.
        round_trip: the slots that a station waits for an answer; 0 if it needs none.
        tracker: whether the stations have the channel tracker.
        links: of the backhaul.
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
        power = 10 ** (self._each("network.power_dbm", "stations") / 10)
        noise_dbm = np.full(source.terminals, network.receiver_noise_dbm(network.noise_figure_db))
        if network.noise_dbm is not None:
            noise_dbm = self._each("network.noise_dbm", "terminals")
        counts = source.antennas, source.terminals, source.terminal_antennas, source.subcarriers
        symbols = network.subcarrier_khz * scenario.backhaul.slot_ms
        self.radio = Radio(*counts, network.layers, power, 10 ** (noise_dbm / 10), symbols)
        self._noise_dbm = noise_dbm[0].item() if network.noise_dbm is None else network.noise_dbm
        self.quality = quality_named(
            objective.quality, objective.modulation, objective.modulation_order
        )
        self.links = self._links()
        self.file_bits = 8 * round(1000 * scenario.traffic.file_kb)
        files_per_second = self._each("traffic.files_per_second", "terminals")
        self.files_per_slot = files_per_second * scenario.backhaul.slot_ms / 1000
        kind = self.strategy_class
        self.settle(traits_of(kind, scenario.weights_change) if kind else _UNKNOWN_TRAITS)

    def settle(self, traits: Traits) -> None:
        """Fill in the defaults that depend on the kind of strategy."""
        scenario, source = self.scenario, self.source
        self.traits, self.rules = traits, with_default_rules(scenario.clusters, traits)
        self.reception: Reception = scenario.objective.reception or traits.reception or "coherent"
        self.round_trip = self._round_trip()
        forecasts = traits.tracks or (traits.central and self.round_trip > 0)
        self.tracker = forecasts if scenario.csi.tracker is None else scenario.csi.tracker
        transient = slowest_transient(
            scenario, source, self.round_trip, tracker=self.tracker or traits.tracks
        )
        files = float(self.files_per_slot.min(where=self.files_per_slot > 0, initial=math.inf))
        self.slots, self.warmup = length_and_warmup(scenario, source, transient, files)
        self.refresh_slots = refresh_period(scenario, source, self.round_trip, self.slots)
        vars(self).pop("first_deployment", None)

    @cached_property
    def first_deployment(self) -> Deployment:
        return self.deployment(0)

    def as_seen(self, deployment: Deployment) -> Deployment:
        """With the clusters that this kind of strategy really works with."""
        if not (self.traits.coordinator or self.traits.joint):
            return deployment.uncoordinated()
        return deployment.all_channels() if self.traits.all_channels else deployment

    def refreshes(self, slot: int) -> bool:
        return self.refresh_slots > 0 and slot > 0 and slot % self.refresh_slots == 0

    def deployment(self, slot: int) -> Deployment:
        """The gains, clusters and weights that hold from `slot` on."""
        source = self.source
        long_term, clusters = self._long_term(*self.averaged(slot))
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
            power=self.radio.power,
            gain=long_term.gain / self.radio.noise,
            clusters=clusters,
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
        del keys["network"]["noise_figure_db"]
        keys["network"]["noise_dbm"] = self._noise_dbm
        keys["clusters"] = self.rules.model_dump(exclude_none=True)
        keys["clusters"]["refresh_slots"] = self.refresh_slots
        keys["csi"]["tracker"] = self.tracker
        keys["objective"]["reception"] = self.reception
        if not keys["outages"]:
            del keys["outages"]
        head = {"seed": self.scenario.seed, "slots": self.slots, "warmup": self.warmup}
        keys = head | keys | {"channel": self.scenario.channel.filled(), "options": self.options}
        # Only another variant, or another strategy's overrides, had a use for these.
        for table, name in (key.split(".") for key in idle_keys(self.scenario)):
            keys[table].pop(name, None)
        return keys

    def averaged(self, slot: int) -> tuple[int, int]:
        """The first of the slots whose statistics hold from `slot` on, and their number."""
        period, left = self.refresh_slots, self.slots - slot
        if not self.rules.causal:
            return slot, min(period or left, left)
        # Slot 0 has no past, and its own channels are all that could have been measured.
        return (slot - period, period) if slot else (0, 1)

    def _long_term(self, first: int, count: int) -> tuple[LongTerm, Clusters]:
        source = self.source
        snr = (self.radio.power / source.subcarriers)[:, None] / self.radio.noise
        long_term = source.long_term(first, count, snr * self.stations / source.terminals)
        return long_term, form_clusters(self.rules, long_term.gain, snr * long_term.gain)

    def _round_trip(self) -> int:
        """The slots that pass on the slowest link before a station has its first answer."""
        traits, radio, links = self.traits, self.radio, self.links.values()
        if not traits.coordinator:
            return 0
        sizes = np.zeros(self.stations)
        if any(link.capacity < math.inf for link in links):
            known = self._long_term(0, 1)[1].coordinate | traits.all_channels
            # For each link and subcarrier: its channels, or else two bits.
            each = np.maximum(traits.csi_bytes * np.array(radio.antennas), 0.25)
            sizes = HEADER_BYTES + each * known.sum(axis=1) * radio.subcarriers * radio.layers
        pairs = zip(links, map(math.ceil, sizes), strict=True)
        return math.ceil(max(link.round_trip(size, traits.rounds) for link, size in pairs)) - 1

    def _each(self, key: str, of: str) -> FloatArray:
        """A key that takes one value for all, or a list."""
        table, name = key.split(".")
        value = getattr(getattr(self.scenario, table), name)
        count = self.stations if of == "stations" else self.source.terminals
        if isinstance(value, list) and len(value) != count:
            raise ScenarioError(f"{key} lists {len(value)} values, but there are {count} {of}.")
        return np.full(count, value, float)

    def _links(self) -> dict[Link, LinkQuality]:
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
        links = enumerate(zip(delay, jitter, loss, capacity, strict=True))
        return {
            (COORDINATOR, j): LinkQuality(d / slot_ms, spread / slot_ms, lost, mbps * 125 * slot_ms)
            for j, (d, spread, lost, mbps) in links
        }
