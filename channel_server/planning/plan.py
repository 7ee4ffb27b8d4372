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
from channel_server.errors import ScenarioError, UnfitStrategyError
from channel_server.planning.clustering import form_clusters, with_default_rules
from channel_server.planning.durations import length_and_warmup, refresh_period, slowest_transient
from channel_server.planning.round_trips import longest_waits, message_sizes
from channel_server.planning.topologies import links_down, site_of_each, topology_of
from channel_server.scenario.idle_keys import idle_keys
from channel_server.scenario.loading import errors_in
from channel_server.scenario.options import filled_options, loadable
from channel_server.scenario.schema import Scenario
from multicell.arrays import FloatArray
from multicell.model.clusters import Clusters
from multicell.model.deployment import Deployment, proportional_fair
from multicell.model.quality import quality_named
from multicell.model.sinr import Reception
from multicell.strategy import StrategyError
from signalling.exchanges import traits_of
from signalling.messages.joining import Traits

MAX_PEERS = 256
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
        outages: each scripted one, with the links that it cuts.
        waits: each station's longest for an answer, in slots.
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
        site = source.site or tuple(range(self.stations))
        if network.sites is not None:
            site = site_of_each(network.sites, self.stations)
        self.topology = topology_of(scenario.backhaul, site)
        self.outages = [(each, links_down(each, self.topology)) for each in scenario.outages]
        self.bandwidth_mhz = source.subcarriers * network.subcarrier_khz / 1000
        self.file_bits = 8 * round(1000 * scenario.traffic.file_kb)
        files_per_second = self._each("traffic.files_per_second", "terminals")
        self.files_per_slot = files_per_second * scenario.backhaul.slot_ms / 1000
        self.settle(self._own_traits())

    def settle(self, traits: Traits) -> None:
        """Fill in the defaults that depend on the kind of strategy."""
        scenario, source = self.scenario, self.source
        self.traits, self.rules = traits, with_default_rules(scenario.clusters, traits)
        self.reception: Reception = scenario.objective.reception or traits.reception or "coherent"
        self.waits = self._waits()
        self.round_trip = max(math.ceil(max(self.waits)) - 1, 0)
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
        if self.traits.alone:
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
            topology=self.topology,
            bandwidth_mhz=self.bandwidth_mhz,
            slot_ms=self.scenario.backhaul.slot_ms,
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
        for table, name in [(keys, "outages"), (keys["backhaul"], "links")]:
            if not table[name]:
                del table[name]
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
        received = snr * long_term.gain
        return long_term, form_clusters(self.rules, long_term.gain, received, self.topology.site)

    def _own_traits(self) -> Traits:
        if self.strategy_class is None:
            return _UNKNOWN_TRAITS
        name = self.scenario.strategy
        try:
            return traits_of(self.strategy_class, self.scenario.weights_change, self.options[name])
        except StrategyError as error:
            raise ScenarioError(f'strategy "{name}": {error}.') from None

    def _waits(self) -> list[float]:
        traits, scenario, sizes = self.traits, self.scenario, [0] * self.stations
        if traits.peers and self.stations > MAX_PEERS:
            raise UnfitStrategyError(
                f'the stations of "{scenario.strategy}" all connect to each other, so there may be '
                f"at most {MAX_PEERS}, not {self.stations:,}."
            )
        if self.topology.limited and (traits.coordinator or traits.peers):
            known = self._long_term(0, 1)[1].coordinate | traits.all_channels
            sizes = message_sizes(traits, self.radio, known, scenario.weights_change)
        return longest_waits(self.topology, traits, sizes, scenario.backhaul.slot_ms)

    def _each(self, key: str, of: str) -> FloatArray:
        """A key that takes one value for all, or a list."""
        table, name = key.split(".")
        value = getattr(getattr(self.scenario, table), name)
        count = self.stations if of == "stations" else self.source.terminals
        if isinstance(value, list) and len(value) != count:
            raise ScenarioError(f"{key} lists {len(value)} values, but there are {count} {of}.")
        return np.full(count, value, float)
