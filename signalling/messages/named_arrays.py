"""Arrays that say their own type and shape, for halves and peers."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated, Any, Literal, get_args

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from multicell.arrays import FloatArray, frozen
from multicell.quantised import MAX_BITS, RANGE_BITS, Quantised, unpack
from signalling.messages.arrays import from_bitmap, to_bitmap
from signalling.messages.codec import MAX_MESSAGE_BYTES, Count, ProtocolError, Record

MAX_ARRAYS = 256
MAX_AXES = 8
_MAX_BYTES = MAX_MESSAGE_BYTES // 2

# NumPy's names: a kind, and bytes per value. Booleans travel as a bitmap.
ArrayType = Literal[
    "b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "c8", "c16"
]


class Steps(Record, frozen=True):
    """So many real numbers of a `Quantised`, in place of an array's bytes."""

    count: Count
    bits: Annotated[int, Meta(ge=1, le=MAX_BITS)]
    log: bool
    packed: bytes

    @classmethod
    def of(cls, values: Quantised) -> "Steps":
        count = math.prod(values.shape) * (1 + values.is_complex)
        return cls(count, values.bits, values.log, values.packed)

    def read(self) -> FloatArray:
        try:
            return frozen(unpack(self.packed, self.count, self.bits, self.log))
        except ValueError as error:
            raise ProtocolError(error) from None


class NamedArray(Record, frozen=True):
    name: str
    type: ArrayType
    shape: Annotated[tuple[Count, ...], Meta(max_length=MAX_AXES)]
    values: bytes | Steps

    @property
    def bits(self) -> int:
        bits = bits_of(self.values)
        return min(bits, math.prod(self.shape)) if self.type == "b1" else bits


def bits_of(values: bytes | Steps) -> int:
    return 8 * len(values) if isinstance(values, bytes) else RANGE_BITS + values.count * values.bits


def pack_arrays(arrays: Any) -> tuple[NamedArray, ...]:
    """Raise ValueError for what is no mapping from names to arrays of finite numbers."""
    if not isinstance(arrays, Mapping) or not all(isinstance(name, str) for name in arrays):
        found = "a Quantised" if isinstance(arrays, Quantised) else f"{arrays!r:.60}"
        raise ValueError(f'a message must map names to arrays, as {{"x": x}}, but it is {found}')
    packed = tuple(_pack(name, values) for name, values in arrays.items())
    if len(packed) > MAX_ARRAYS or sum(len(a.name) + a.bits // 8 for a in packed) > _MAX_BYTES:
        raise ValueError(f"a message holds at most {MAX_ARRAYS} arrays and {_MAX_BYTES >> 20} MiB")
    return packed


def unpack_arrays(packed: tuple[NamedArray, ...]) -> Mapping[str, NDArray[Any]]:
    """Read-only arrays, or ProtocolError."""
    return MappingProxyType({array.name: _unpack(array) for array in packed})


def _pack(name: str, given: Any) -> NamedArray:
    if isinstance(given, Quantised) and len(given.shape) <= MAX_AXES:
        return NamedArray(name, "c16" if given.is_complex else "f8", given.shape, Steps.of(given))
    values = np.asarray(given)
    kind: Any = values.dtype.str[1:]
    if kind not in get_args(ArrayType) or values.ndim > MAX_AXES:
        raise ValueError(
            f'the array "{name}" must hold numbers or booleans on at most {MAX_AXES} axes, '
            f"not {values.dtype} {values.shape}"
        )
    if not np.isfinite(values).all():
        raise ValueError(f'the array "{name}" holds NaN or infinity')
    data = to_bitmap(values) if kind == "b1" else values.astype(f"<{kind}").tobytes()
    return NamedArray(name, kind, values.shape, data)


def _unpack(array: NamedArray) -> NDArray[Any]:
    size = math.prod(array.shape)
    values: NDArray[Any]
    try:
        if isinstance(array.values, Steps):
            values = array.values.read().view(complex if array.type == "c16" else float)
            values = values.reshape(array.shape)
        elif array.type == "b1":
            values = from_bitmap(array.values, (1, size)).reshape(array.shape)
        else:
            values = np.frombuffer(array.values, f"<{array.type}").reshape(array.shape).copy()
    except ValueError:
        raise ProtocolError(f"{bits_of(array.values)} bits cannot hold {array.shape}") from None
    if not np.isfinite(values).all():
        raise ProtocolError("an array holds NaN or infinity")
    return frozen(values)
