"""What the channel server needs from any source of channels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from multicell.arrays import ComplexArray, FloatArray


@dataclass(frozen=True)
class LongTerm:
    """Statistics of the channels over a span of slots.

    Attributes:
        gain: the mean of |h|² over antennas, subcarriers and samples, [station, terminal].
        rate: the mean of log2(1 + max_j scale_jk ‖h_jkc‖²) at one of a terminal's antennas,
            [terminal]. The proportional-fair weights follow from it.
    """

    gain: FloatArray
    rate: FloatArray


@dataclass(frozen=True)
class Positions:
    """Places in metres: stations [station, 2] and terminals [terminal, 2].

    Attributes:
        bearings_deg: where sectors face, anticlockwise from the x axis, [station].
        copies: the shifts by which wrap-around repeats the stations, [copy, 2].
    """

    stations: FloatArray
    terminals: FloatArray
    bearings_deg: FloatArray | None = None
    copies: FloatArray | None = None


class ChannelSource(ABC):
    """True channels, slot by slot.

    Attributes:
        antennas: N_j.
        terminals: K_r.
        terminal_antennas: at each terminal.
        subcarriers: K_c.
        slots: how many slots it can supply, or None if it never ends.
        natural_slots: the run's length if the scenario gives none, or None for the default.
        gains_last_slots: how many slots pass before the long-term gains change noticeably.
        site: each station's, if the model has sites of several.
        description: one line that says how the channels were made or read.
        warnings: what is right but may surprise the user, such as terminals out of coverage.
    """

    antennas: tuple[int, ...]
    terminals: int
    terminal_antennas: int = 1
    subcarriers: int
    slots: int | None = None
    natural_slots: int | None = None
    gains_last_slots: float = math.inf
    site: tuple[int, ...] | None = None
    description: str
    warnings: tuple[str, ...] = ()

    @property
    def axes(self) -> dict[str, int]:
        """Of one slot as users get it, where several terminal antennas have their own axis."""
        several = {"terminal-antenna": self.terminal_antennas} if self.terminal_antennas > 1 else {}
        rows = {"subcarrier": self.subcarriers, "terminal": self.terminals} | several
        return rows | {"antenna": sum(self.antennas)}

    @abstractmethod
    def stream(self) -> Iterator[ComplexArray]:
        """Amplitude gains in row form from slot 0 on, the same at every call.

        Each is C-contiguous complex128 [subcarrier, terminal, antenna], with all stations'
        antennas side by side. A terminal with several antennas has a row for each, side by side
        on the terminal axis. Neither side writes to an array once it has been yielded, so a
        static source may yield the same one again. It may be advanced from another thread while
        the other methods are called.
        """

    @abstractmethod
    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        """Statistics of `count` slots from `first`; a model gives their expectation.

        Args:
            scale: the SNR per unit of ‖h‖² in `LongTerm.rate`, [station, terminal].
        """

    def recorded(self) -> Iterator[ComplexArray] | Iterator[FloatArray]:
        """What a file must hold to give this source again: `stream`, unless that is drawn over
        a file's power gains, which then come as [1, terminal, station]."""
        return self.stream()

    def positions(self, slot: int) -> Positions | None:
        """Where everyone is, if that is known."""
        return None
