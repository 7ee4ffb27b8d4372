"""What the halves of `dvsinr-joint` tell each other, and its form as arrays.

Every terminal axis runs over the station's C_j, unless it says otherwise. Channels, beams and ω
travel in units of the station's budget, so that the unit of power changes no rounding.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.halves import Arrays, MessageError
from multicell.joint.quantisation import QuantisedRows, decode_levels, encode_levels
from multicell.model.cell import Cell

# A station corrects for the rounding of its forecast, but nobody does for that of its beams.
EXTRA_BEAM_BITS = 3
LONGEST_DELAY_SLOTS = 4096


class LinkForecast(NamedTuple):
    """
    Attributes:
        first_slot: the first in which the plan for it is to be used.
        channel: Ĥ, [subcarrier, terminal, antenna].
        lasting_error: the variance of the error that fresh CSI will still have, [terminal].
        passing_error: that of the error which fresh CSI will show, [terminal].
        drift: the share of the gain by which the channel moves in a slot.
    """

    first_slot: int
    channel: ComplexArray
    lasting_error: FloatArray
    passing_error: FloatArray
    drift: float

    def encode(self, cell: Cell, bits: int) -> Arrays:
        """Only the terminals with a weight: as far as the station knows, the rest have no data."""
        wanted = cell.weights > 0
        # An error matters less to a terminal that hears the other stations well.
        importance = np.tile(cell.background[wanted] ** -0.5, cell.subcarriers)
        channel = self.channel[:, wanted] * np.sqrt(cell.power)
        rows = QuantisedRows.of(channel.reshape(-1, cell.antennas), bits, importance)
        rounding = rows.error.reshape(channel.shape[:2]).mean(axis=0)
        errors = np.array([self.lasting_error[wanted], self.passing_error[wanted]]) * cell.power
        errors[1] += rounding
        return {
            "for": np.array(self.first_slot, np.uint32),
            **({} if wanted.all() else {"of": wanted}),
            **rows._asdict(),
            "errors": encode_levels(errors),
            "drift": np.array(self.drift, np.float32),
        }

    @classmethod
    def decode(cls, arrays: Arrays, cell: Cell) -> "LinkForecast":
        """A link that was left out is forecast as zero, with all of its gain as the error."""
        count = len(cell.terminals)
        (wanted,) = arrays["of"].reshape(count).nonzero() if "of" in arrays else [np.arange(count)]
        channel = np.zeros((cell.subcarriers, count, cell.antennas), complex)
        rows = _rows(arrays, cell) / np.sqrt(cell.power)
        channel[:, wanted] = rows.reshape(len(channel), len(wanted), cell.antennas)
        lasting, passing = np.zeros(count), cell.gain.copy()
        errors = decode_levels(arrays["errors"]) / cell.power
        lasting[wanted], passing[wanted] = errors.reshape(2, len(wanted))
        return cls(int(arrays["for"]), channel, lasting, passing, abs(float(arrays["drift"])))


class Measurement(NamedTuple):
    """The weighted sum at the station's home terminals: its mean over the last `slots`."""

    value: float
    slots: int
    jointly: bool


class Upload(NamedTuple):
    """
    Attributes:
        proposal: from a station with no plan, S over its home terminals; [subcarrier, terminal].
        delay: the most slots that the coordinator's messages have lately taken.
    """

    forecast: LinkForecast | None
    proposal: BoolArray | None
    delay: int | None
    measured: Measurement | None

    def encode(self, cell: Cell, bits: int) -> Arrays:
        arrays = dict(self.forecast.encode(cell, bits) if self.forecast else {})
        if self.proposal is not None:
            arrays["set"] = self.proposal
        if self.delay is not None:
            arrays["delay"] = _encode_slots(self.delay)
        if self.measured:
            arrays["measured"] = np.array(self.measured, np.float32)
        return arrays

    @classmethod
    def decode(cls, arrays: Arrays, cell: Cell) -> "Upload":
        proposal = measured = None
        with _well_formed():
            if "set" in arrays:
                home = np.count_nonzero(cell.home == cell.station)
                proposal = arrays["set"].reshape(cell.subcarriers, home) > 0
            if "measured" in arrays:
                value, slots, jointly = map(float, arrays["measured"])
                measured = Measurement(max(value, 0), max(int(slots), 1), jointly > 0)
            forecast = LinkForecast.decode(arrays, cell) if "for" in arrays else None
            delay = _decode_slots(arrays["delay"]) if "delay" in arrays else None
        return cls(forecast, proposal, delay, measured)


class StationPlan(NamedTuple):
    """One station's part of a plan.

    Attributes:
        basis: the slot in which the station sent the forecast that it rests on.
        beams: Ŵ, [subcarrier, terminal, antenna]; zero where λ is, and outside D_j.
        priority: λ, [subcarrier, terminal].
        price: ω.
    """

    basis: int
    beams: ComplexArray
    priority: FloatArray
    price: float

    def encode(self, cell: Cell, bits: int) -> Arrays:
        priority = encode_levels(self.priority)
        served = cell.servable & (decode_levels(priority).reshape(self.priority.shape) > 0)
        rows = self.beams[served] / np.sqrt(cell.power)
        return {
            "basis": np.array(self.basis, np.uint32),
            **QuantisedRows.of(rows, bits + EXTRA_BEAM_BITS)._asdict(),
            "lambda": priority,
            "omega": np.array(self.price * cell.power),
        }

    @classmethod
    def decode(cls, arrays: Arrays, cell: Cell) -> "StationPlan":
        priority = decode_levels(arrays["lambda"]).reshape(cell.subcarriers, len(cell.terminals))
        beams = np.zeros((*priority.shape, cell.antennas), complex)
        beams[cell.servable & (priority > 0)] = _rows(arrays, cell) * np.sqrt(cell.power)
        if not 1e-100 < (price := float(arrays["omega"])) < 1e100:
            raise ValueError(f"ω is {price}")
        return cls(int(arrays["basis"]), beams, priority, price / cell.power)


class Reply(NamedTuple):
    """
    Attributes:
        lead: the slots from an upload to the use of its plan, which all stations are to allow.
        served: in answer to a proposal, who is served by anyone; [subcarrier, terminal].
        first_slot: from which all stations use the plan, or with no plan act on their own.
        no_forecasts: says that the links have no room for them.
    """

    lead: int
    served: BoolArray | None = None
    first_slot: int | None = None
    plan: StationPlan | None = None
    no_forecasts: bool = False

    def encode(self, cell: Cell, bits: int) -> Arrays:
        arrays = {"wait" if self.no_forecasts else "lead": _encode_slots(self.lead)}
        if self.served is not None:
            arrays["sets"] = self.served
        if self.first_slot is not None:
            arrays["from"] = np.array(self.first_slot, np.uint32)
        return {**arrays, **(self.plan.encode(cell, bits) if self.plan else {})}

    @classmethod
    def decode(cls, arrays: Arrays, cell: Cell) -> "Reply":
        shape = cell.subcarriers, len(cell.terminals)
        with _well_formed():
            return cls(
                _decode_slots(arrays["wait" if "wait" in arrays else "lead"]),
                arrays["sets"].reshape(shape) > 0 if "sets" in arrays else None,
                int(arrays["from"]) if "from" in arrays else None,
                StationPlan.decode(arrays, cell) if "basis" in arrays else None,
                "wait" in arrays,
            )


def _rows(arrays: Arrays, cell: Cell) -> ComplexArray:
    return QuantisedRows(*(arrays[name] for name in QuantisedRows._fields)).rows(cell.antennas)


def _encode_slots(slots: int) -> np.ndarray:
    return np.array(min(slots, LONGEST_DELAY_SLOTS), np.uint16)


def _decode_slots(array: np.ndarray) -> int:
    if not 0 <= (slots := int(array)) <= LONGEST_DELAY_SLOTS:
        raise ValueError(f"a delay is {slots} slots")
    return slots


@contextmanager
def _well_formed() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError) as error:
        raise MessageError(f"its arrays are not those of dvsinr-joint: {error!r}") from None
