"""Link adaptation: each terminal's MCS from a predicted SINR, the outer loop, and HARQ."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from channel_server.air.link.mcs import EFFICIENCY, MODULATION, error_chance, information
from channel_server.air.link.shannon import Supply
from multicell.arrays import FloatArray, IntArray

TARGET_ERROR_RATE = 0.1
# The outer loop lowers the predicted SINR by this after a lost first transmission.
STEP_DB = 1.0
MAX_OFFSET_DB = 30
MAX_TRANSMISSIONS = 4
HARQ_PROCESSES = 16

_STEP_UP_DB = STEP_DB * TARGET_ERROR_RATE / (1 - TARGET_ERROR_RATE)


class Blocks(NamedTuple):
    """Counts of transport blocks, over all terminals.

    Attributes:
        sent: for the first time.
        errors: of those, the ones not decoded.
        retransmissions: sendings after the first.
        given_up: blocks still not decoded after `MAX_TRANSMISSIONS` times their first symbols.
        mcs_sum: over the first transmissions.
    """

    sent: int = 0
    errors: int = 0
    retransmissions: int = 0
    given_up: int = 0
    mcs_sum: int = 0


@dataclass(slots=True)
class _Block:
    """
    Attributes:
        symbols: of its first transmission, and the most that a later one takes.
        draw: it is decoded once its chance of an error has fallen below this.
        spent: its symbols so far.
        gathered: the sum of their information, and its variance.
    """

    terminal: int
    bits: int
    mcs: int
    symbols: float
    draw: float
    spent: float = 0
    gathered: FloatArray = field(default_factory=lambda: np.zeros(2))


class LinkAdaptation:
    """A terminal gets one new block in a slot, over all of its subcarriers and layers.

    Blocks that were not decoded go first, with incremental redundancy: the information of all
    their transmissions adds. The new block gets the symbols that they leave.

    Args:
        symbols: on one subcarrier in one slot.
        max_rate: no MCS carries more bits per symbol.
    """

    def __init__(
        self, terminals: int, symbols: float, max_rate: float, random: np.random.Generator
    ) -> None:
        self._symbols, self._random = symbols, random
        self._top = int(np.searchsorted(EFFICIENCY, max_rate, "right")) - 1
        self._offset_db = np.zeros(terminals)
        self._undecoded: list[list[_Block]] = [[] for _ in range(terminals)]

    def transmit(
        self,
        owners: IntArray,
        predicted: FloatArray,
        sinr: FloatArray,
        queued: IntArray | None,
        supply: Supply | None = None,
    ) -> tuple[IntArray, IntArray, Blocks]:
        """One slot. Returns each terminal's bits delivered and bits given up, and the counts.

        Args:
            owners: each stream's terminal, in rising order; [stream].
            predicted: the SINRs that the stations expected, [stream].
            sinr: those that came.
            queued: the bits not yet delivered, [terminal]; None for full buffers.
            supply: limits the new blocks, whose bits cross the backhaul once.
        """
        draws = self._random.random(len(self._offset_db)).tolist()
        delivered, given_up = np.zeros((2, len(draws)), np.int64)
        if not len(owners):
            return delivered, given_up, Blocks()
        terminals, first, streams = np.unique(owners, return_index=True, return_counts=True)
        symbols = self._symbols * streams
        levels = np.stack([predicted * 10 ** (self._offset_db[owners] / 10), sinr], axis=1)
        per_symbol = np.add.reduceat(information(levels), first) / streams[:, None, None, None]
        choices = self._choose(per_symbol[:, 0], symbols).tolist()
        planned = [
            self._share_out(k, symbols[place], choices[place], queued, draws[k])
            for place, k in enumerate(terminals.tolist())
        ]
        if supply:
            _shorten([block for own in planned for block, _ in own], supply, len(draws))
        blocks: list[_Block] = []
        fresh: list[bool] = []
        for place, own in enumerate(planned):
            for block, share in own:
                if not block.bits:
                    continue
                if not block.spent:
                    self._undecoded[block.terminal].append(block)
                blocks.append(block)
                fresh.append(not block.spent)
                block.spent += share
                block.gathered += share * per_symbol[place, 1, MODULATION[block.mcs]]
        return delivered, given_up, self._decode(blocks, fresh, delivered, given_up)

    def _choose(self, expected: FloatArray, symbols: FloatArray) -> IntArray:
        """The highest MCS that should meet the target, or else the lowest; [terminal]."""
        mean, variance = (symbols[:, None, None] * expected[:, MODULATION[: self._top + 1]]).T
        bits = EFFICIENCY[: self._top + 1, None] * symbols
        meets = error_chance(bits, mean, variance) <= TARGET_ERROR_RATE
        return (meets * np.arange(len(meets))[:, None]).max(axis=0)

    def _share_out(
        self, terminal: int, symbols: float, mcs: int, queued: IntArray | None, draw: float
    ) -> list[tuple[_Block, float]]:
        """The blocks to send, each with its symbols."""
        undecoded, shares = self._undecoded[terminal], []
        for block in undecoded:
            if symbols >= 1:
                shares.append((block, min(block.symbols, symbols)))
                symbols -= block.symbols
        bits = int(EFFICIENCY[mcs] * symbols)
        if queued is not None:
            bits = min(bits, int(queued[terminal]) - sum(block.bits for block in undecoded))
        if bits > 0 and len(undecoded) < HARQ_PROCESSES:
            shares.append((_Block(terminal, bits, mcs, symbols, draw), symbols))
        return shares

    def _decode(
        self, blocks: list[_Block], fresh: list[bool], delivered: IntArray, given_up: IntArray
    ) -> Blocks:
        mean, variance = np.reshape([block.gathered for block in blocks], (-1, 2)).T
        chances = error_chance([block.bits for block in blocks], mean, variance).tolist()
        errors = abandoned = mcs_sum = 0
        for block, is_fresh, chance in zip(blocks, fresh, chances, strict=True):
            decoded = chance < block.draw
            if is_fresh:
                errors, mcs_sum = errors + (not decoded), mcs_sum + block.mcs
                self._adjust(block, decoded)
            if decoded or block.spent > (MAX_TRANSMISSIONS - 1e-6) * block.symbols:
                (delivered if decoded else given_up)[block.terminal] += block.bits
                abandoned += not decoded
                undecoded = self._undecoded[block.terminal]
                undecoded[:] = [other for other in undecoded if other is not block]
        return Blocks(sum(fresh), errors, len(fresh) - sum(fresh), abandoned, mcs_sum)

    def _adjust(self, block: _Block, decoded: bool) -> None:
        """The outer loop. It holds still where the MCS could not follow, and for a block that
        has symbols to spare, such as a file's last."""
        full = block.bits == int(EFFICIENCY[block.mcs] * block.symbols)
        if full and block.mcs != (self._top if decoded else 0):
            offset = self._offset_db[block.terminal] + (_STEP_UP_DB if decoded else -STEP_DB)
            self._offset_db[block.terminal] = min(max(offset, -MAX_OFFSET_DB), MAX_OFFSET_DB)


def _shorten(blocks: list[_Block], supply: Supply, terminals: int) -> None:
    """The new ones, to the bits that have come."""
    new, wanted = [block for block in blocks if not block.spent], np.zeros(terminals)
    wanted[[block.terminal for block in new]] = [block.bits for block in new]
    brought = supply(wanted)
    for block in new:
        block.bits = int(brought[block.terminal])
