"""`multicell.Quantised`: an array that crosses the backhaul in few bits."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from multicell.arrays import FloatArray, IntArray

MAX_BITS = 16
# Each end of the range travels as the upper half of a float32.
RANGE_BITS = 32
_LARGEST, _SMALLEST = 1e38, 1e-37


class Quantised:
    """In place of an array in any message, or from `share`. It arrives as an array of floats.

    The range of the values is cut into 2^bits equal steps, and each value arrives as the middle of
    its step. The range takes 32 bits more, which count as payload. `numpy.asarray` gives what will
    arrive.

    Args:
        values: real or complex, and within ±10³⁸.
        bits: for each real number, from 1 to 16.
        log: equal steps in dB, for real values of a wide range that are not negative. Zeros arrive
            as zeros, and take one of the steps.

    Example:
        >>> np.asarray(mc.Quantised([0, 0.3, 0.6, 1], bits=2))
        array([0.125, 0.375, 0.625, 0.875])
    """

    shape: tuple[int, ...]
    is_complex: bool
    bits: int
    log: bool
    packed: bytes

    def __init__(self, values: ArrayLike, bits: int, log: bool = False) -> None:
        values = np.asarray(values)
        if isinstance(bits, bool) or not isinstance(bits, Integral) or not 1 <= bits <= MAX_BITS:
            raise ValueError(f"Quantised takes 1 to {MAX_BITS} bits, not {bits!r}")
        if values.dtype.kind not in "biufc" or not (np.abs(values) <= _LARGEST).all():
            raise ValueError(f"Quantised takes finite numbers within ±{_LARGEST:g}")
        self.shape, self.is_complex = values.shape, values.dtype.kind == "c"
        if log and (self.is_complex or (values < 0).any()):
            raise ValueError("with log=True, Quantised takes real numbers that are not negative")
        self.bits, self.log = int(bits), bool(log)
        parts = values.astype(complex if self.is_complex else float).ravel().view(float)
        self.packed = _pack(parts, self.bits, self.log)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        count = int(np.prod(self.shape)) * (1 + self.is_complex)
        parts = unpack(self.packed, count, self.bits, self.log)
        return np.asarray(parts.view(complex if self.is_complex else float), dtype).reshape(
            self.shape
        )


def unpack(packed: bytes, count: int, bits: int, log: bool) -> FloatArray:
    """So many real numbers; or ValueError."""
    if len(packed) != (RANGE_BITS + count * bits + 7) // 8:
        raise ValueError(f"{len(packed)} bytes cannot hold {count} numbers of {bits} bits")
    low, high = _widened(np.frombuffer(packed, "<u2", 2))
    if not (np.isfinite([low, high]).all() and (0 < abs(low) <= high if log else low <= high)):
        raise ValueError(f"no quantiser has the range from {low} to {high}")
    digits = np.unpackbits(np.frombuffer(packed, np.uint8)[RANGE_BITS // 8 :], count=count * bits)
    codes = digits.reshape(count, bits) @ (1 << np.arange(bits)[::-1])
    if not log:
        return np.asarray(low + (codes + 0.5) * (high - low) / 2**bits)
    zeros = int(low < 0)
    place = (codes - zeros + 0.5) / (2**bits - zeros)
    return np.where(codes < zeros, 0, abs(low) * (high / abs(low)) ** place)


def _pack(parts: FloatArray, bits: int, log: bool) -> bytes:
    """With `log`, a negative lower end says that the code 0 is for zeros."""
    spread = parts[parts > 0].clip(_SMALLEST) if log else parts
    ends = _narrowed(*((spread.min(), spread.max()) if len(spread) else (1.0, 1.0)))
    (low, high), zeros = _widened(ends), int(log and len(spread) < len(parts))
    offset, width = parts - low, high - low
    if log:
        offset, width = np.log(parts.clip(low) / low), np.log(high / low)
    steps = 2**bits - zeros
    codes = (offset / (width or 1) * steps).astype(int).clip(0, steps - 1)
    if zeros:
        codes, ends[0] = (codes + 1) * (parts > 0), ends[0] | 0x8000
    digits = codes[:, None] >> np.arange(bits)[::-1] & 1
    return ends.tobytes() + np.packbits(digits.astype(np.uint8)).tobytes()


def _narrowed(low: float, high: float) -> IntArray:
    """Each rounded outwards."""
    ends = (np.array([low, high], np.float32).view(np.uint32) >> 16).astype("<u2")
    near_low, near_high = _widened(ends)
    ends += np.array([low < near_low and low < 0, high > near_high and high > 0], "<u2")
    return ends


def _widened(ends: IntArray) -> list[float]:
    return list((ends.astype(np.uint32) << 16).view(np.float32).tolist())
