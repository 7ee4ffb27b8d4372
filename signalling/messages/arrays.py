"""Arrays travel as bare bytes, little-endian and in row-major order.

The receiver knows the type and the shape from its own cluster, and checks the length against them.
"""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from multicell.arrays import frozen
from multicell.model.cell import Cell
from signalling.messages.codec import ProtocolError

INDEX = "<i4"
SINGLE = "<f4"
DOUBLE = "<f8"
COMPLEX_SINGLE = "<c8"
COMPLEX_DOUBLE = "<c16"
_ITEM_BYTES = {INDEX: 4, SINGLE: 4, DOUBLE: 8, COMPLEX_SINGLE: 8, COMPLEX_DOUBLE: 16}
_PARTS = {COMPLEX_SINGLE: SINGLE, COMPLEX_DOUBLE: DOUBLE}


def to_bytes(values: ArrayLike, dtype: str) -> bytes:
    return np.asarray(values, dtype).tobytes()


def to_buffer(values: ArrayLike, dtype: str) -> bytes:
    """What the codec takes for `to_bytes`, without the copy. The array must not change later."""
    return cast(bytes, np.ascontiguousarray(values, dtype).ravel().view(np.uint8).data)


def from_bytes(
    data: bytes, dtype: str, shape: tuple[int, ...] | None = None, *, finite: bool = True
) -> NDArray[Any]:
    """A read-only view of `data`; without a shape, a vector of any length."""
    size = _ITEM_BYTES[dtype]
    shape = (len(data) // size,) if shape is None else shape
    if len(data) != size * math.prod(shape):
        raise ProtocolError(f"{len(data)} bytes cannot hold an array {shape} of {dtype}")
    if finite:
        parts = np.frombuffer(data, _PARTS.get(dtype, dtype))
        if np.count_nonzero(np.isfinite(parts)) < len(parts):
            raise ProtocolError("an array holds NaN or infinity")
    return np.ndarray(shape, dtype, data)


def to_bitmap(members: NDArray[np.bool_]) -> bytes:
    """One bit per entry, the first in the highest bit of the first byte."""
    return np.packbits(members).tobytes()


def from_bitmap(data: bytes, shape: tuple[int, int]) -> NDArray[np.bool_]:
    check_bitmap(data, shape)
    return np.ndarray(shape, bool, np.unpackbits(np.frombuffer(data, np.uint8)))


def read_scheduled(cell: Cell, bitmap: bytes) -> NDArray[np.bool_]:
    """A bitmap over D_j, as a mask over C_j."""
    scheduled = np.zeros((cell.subcarriers, len(cell.terminals)), bool)
    (servable,) = cell.servable.nonzero()
    scheduled[:, servable] = from_bitmap(bitmap, (cell.subcarriers, len(servable)))
    return frozen(scheduled)


def check_bitmap(data: bytes, shape: tuple[int, int]) -> None:
    if len(data) != (shape[0] * shape[1] + 7) // 8:
        raise ProtocolError(f"{len(data)} bytes cannot hold a bitmap {shape}")
