"""The three sweeps behind the paper's five results figures."""

import shlex
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from channel_server import ScenarioError
from channel_server.scenario import Channel, FileChannel, check_scenario, errors_in, scenario_keys
from dvsinr.paper.calibration import at_mean_snr
from dvsinr.studies.design.grid import Design, command_line

STRATEGIES = ["optimal", "optimal-incoherent", "cvsinr", "dvsinr", "coordinated-zf", "single-cell"]
TERMINALS, PHASE_ERROR = "network.terminals", "impairments.phase_error_deg"
# The noise is set so that the power in dBm is the mean SNR in dB.
SNR = "network.power_dbm"
LOW_DBM, HIGH_DBM = 0, 20
# The SNR at 0 dBm under each reading of the paper's power, by the folder of that reading's sweeps.
# Its noise of −131 dBm and its largest path loss of 85 dB give the literal one.
AS_SNR, LITERAL = "", "literal"
SNR_AT_0_DBM = {AS_SNR: 0, LITERAL: 46}
# Each sweep's name is its folder's too.
BY_TERMINALS, BY_SNR, BY_PHASE_ERROR = SWEEPS = "a-terminals", "b-snr", "b-phase-error"

_OURS = ("strategy", TERMINALS, SNR, PHASE_ERROR, "network.noise_dbm")
# These place the terminals, so they are Scenario B's alone.
_PLACES = ("terminal_positions_m", "routes_m", "starts")


@dataclass(frozen=True)
class Size:
    a_drops: int
    b_drops: int
    a_settings: dict[str, Any]
    b_settings: dict[str, Any]
    terminals: list[int]
    phase_error_deg: list[int]


POWER_DBM = [-10, 0, 10, 20, 30, 40, 50]
# The incoherent optimum can take a minute a slot at six terminals, and far longer at eight.
FULL = Size(50, 30, {}, {}, [2, 4, 6, 10, 14, 20], [0, 5, 10, 20, 30, 40])
QUICK = Size(16, 5, {"slots": 3}, {"slots": 4}, [2, 4, 10, 20], [0, 10, 20, 40])


@dataclass(frozen=True)
class ReproductionRequest:
    """What the user asks of a reproduction.

    Attributes:
        scenario: a file of which only the [channel] table is read.
        settings: for every sweep.
        seeds: Scenario A's drops, if not the size's own number.
    """

    scenario: Path | None
    settings: Mapping[str, Any]
    quick: bool = False
    seeds: int | None = None

    def designs(self) -> dict[str, Design]:
        """By each sweep's folder within the reproduction's."""
        # A whole table would replace the keys in it.
        for key in (key for key in _OURS if self.settings.keys() & {key, key.partition(".")[0]}):
            raise ScenarioError(
                f"reproduce sets {key} itself. To change it, run a figure's own sweep: the report "
                "gives its command."
            )
        size = QUICK if self.quick else FULL
        with errors_in(self.scenario):
            a = at_mean_snr(self._scenario("a", size.a_settings), max(size.terminals), drops=16)
            b, b_drops = self._scenario("b", size.b_settings), size.b_drops
            if not _seeds_draw_only_fading(b["channel"]):
                # Another seed would be other terminals, so one long run stands for them all.
                b, b_drops = b | {"slots": self.settings.get("slots", b["slots"] * b_drops)}, 1
            b = at_mean_snr(b, 4, drops=1)
        strategies = {"strategy": STRATEGIES}
        designs: dict[str, Design] = {}
        for reading, offset in SNR_AT_0_DBM.items():
            low, high = LOW_DBM + offset, HIGH_DBM + offset
            by_terminals = strategies | {SNR: [low, high], TERMINALS: size.terminals}
            by_snr = strategies | {SNR: [power + offset for power in POWER_DBM]}
            by_error = strategies | {PHASE_ERROR: size.phase_error_deg}
            sweeps = {
                BY_TERMINALS: Design.of(a, {}, by_terminals, self.seeds or size.a_drops),
                BY_SNR: Design.of(b, {}, by_snr, b_drops),
                BY_PHASE_ERROR: Design.of(b, {SNR: high}, by_error, b_drops),
            }
            designs |= {sweep_folder(reading, name): design for name, design in sweeps.items()}
        return designs

    def command(self) -> str:
        path = None if self.scenario is None else str(self.scenario)
        words = shlex.split(command_line("reproduce", path, self.settings, {}, 1))
        seeds = ["--seeds", str(self.seeds)] if self.seeds else []
        return shlex.join([*words, *["--quick"] * self.quick, *seeds])

    def _scenario(self, name: str, sized: dict[str, Any]) -> dict[str, Any]:
        text = (files("dvsinr.paper") / "scenarios" / f"{name}.toml").read_text(encoding="utf-8")
        keys = tomllib.loads(text)
        own = scenario_keys(self.scenario, self.settings).get("channel", {})
        channel = check_scenario({"channel": own}).channel
        if channel.model != "urban-macro" and (channel.model != "rayleigh" or "model" in own):
            keys["channel"] = _one_subcarrier(channel)
        if "routes_m" in own:
            keys["channel"].pop("terminal_positions_m", None)
        keys["channel"] |= own
        keys = scenario_keys(keys, sized | dict(self.settings))
        for key in _PLACES if name == "a" else ():
            keys["channel"].pop(key, None)
        return keys


def sweep_folder(reading: str, sweep: str) -> str:
    return f"{reading}/{sweep}" if reading else sweep


def _seeds_draw_only_fading(channel: dict[str, Any]) -> bool:
    return channel.get("shadowing_db") == 0 and any(key in channel for key in _PLACES)


def _one_subcarrier(channel: Channel) -> dict[str, Any]:
    """The paper has one subcarrier, and its terminals are places along measured routes."""
    if not isinstance(channel, FileChannel):
        return {}
    if "position" not in (channel.axes or ()):
        raise ScenarioError(
            'the scenarios draw their terminals from a route, so channel.axes needs a "position" '
            'axis. If the file holds many terminals, name their axis "position", and any axis of '
            'time "batch", with channel.batch = 0.'
        )
    return {"select_subcarriers": 0} if "subcarrier" in (channel.axes or ()) else {}
