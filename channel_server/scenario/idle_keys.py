"""Keys that a scenario sets, but that its other keys leave with no effect."""

from collections.abc import Iterator

from channel_server.scenario.channel import read_channel
from channel_server.scenario.schema import Scenario


def idle_keys(scenario: Scenario) -> dict[str, str]:
    """The refusal of each such key that differs from its default. The strategy plays no part."""
    kind = scenario.channel.model_dump(include={"model", "scenario"})
    found = {}
    for table, names, cure in _unused(scenario):
        given = getattr(scenario, table)
        default = read_channel(kind) if table == "channel" else type(given)()
        for name in given.model_fields_set.intersection(names):
            if getattr(given, name) != getattr(default, name):
                found[f"{table}.{name}"] = f"{table}.{name} has no effect {cure}, or remove it."
    return dict(sorted(found.items()))


def _unused(scenario: Scenario) -> Iterator[tuple[str, list[str], str]]:
    """A table, those of its keys that nothing reads, and what would give them an effect."""
    channel, objective = scenario.channel, scenario.objective
    if scenario.traffic.model != "ftp":
        cure = 'with full buffers. Set traffic.model = "ftp"'
        yield "traffic", ["file_kb", "files_per_second"], cure
    if objective.weights != "throughput-fair":
        cure = 'under fixed weights. Set objective.weights = "throughput-fair"'
        yield "objective", ["fair_window_slots"], cure
    if objective.quality != "ser":
        cure = 'on this quality. Set objective.quality = "ser"'
        yield "objective", ["modulation", "modulation_order"], cure
    if scenario.network.terminal_antennas == 1:
        yield "objective", ["receiver"], "with one antenna. Raise network.terminal_antennas"
    if scenario.network.noise_dbm is not None:
        yield "network", ["noise_figure_db"], "on a given noise. Remove network.noise_dbm"
    if not scenario.csi.pilots:
        keys = ["pilot_power_dbm", "block_samples", "noise_figure_db"]
        yield "csi", keys, "without pilots. Set csi.pilots"
    if channel.given("port_elements") == 1:
        yield "channel", ["tilt_deg"], "with one element in a port. Raise channel.port_elements"
    if channel.given("indoor") == 0:
        yield "channel", ["high_loss"], "with nobody indoors. Raise channel.indoor"
    if channel.given("shadowing_db") == 0:
        keys = ["shadowing_distance_m", "shadowing_correlation"]
        yield "channel", keys, "without shadowing. Raise channel.shadowing_db"
    for places in ("terminal_positions_m", "routes_m"):
        if channel.given(places) is not None:
            yield "channel", ["drop", "overlap_db"], f"on given places. Remove channel.{places}"
