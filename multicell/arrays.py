"""Array types, and the packing that lets sets of unequal size be handled in one batch."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.integer[Any]]
FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]


class ArrayLayout(NamedTuple):
    """How an entry kernel takes an array: C-contiguous, and read-only unless `mutable`."""

    dtype: type
    axes: int
    mutable: bool = False


Bool1D = Annotated[BoolArray, np.bool_, 1]
Bool2D = Annotated[BoolArray, np.bool_, 2]
Int1D = Annotated[IntArray, np.int64, 1]
Int2D = Annotated[IntArray, np.int64, 2]
Float1D = Annotated[FloatArray, np.float64, 1]
Float2D = Annotated[FloatArray, np.float64, 2]
Float3D = Annotated[FloatArray, np.float64, 3]
Float4D = Annotated[FloatArray, np.float64, 4]
Single2D = Annotated[FloatArray, np.float32, 2]
Single3D = Annotated[FloatArray, np.float32, 3]
Words1D = Annotated[IntArray, np.uint64, 1]
Bits3D = Annotated[IntArray, np.uint32, 3]
Complex1D = Annotated[ComplexArray, np.complex128, 1]
Complex2D = Annotated[ComplexArray, np.complex128, 2]
Complex3D = Annotated[ComplexArray, np.complex128, 3]
_Array = TypeVar("_Array")
Mutable = Annotated[_Array, True]


def array_layout(annotation: Any) -> ArrayLayout | None:
    """Of a type such as `Float2D` or `Mutable[Float2D]`; None for any other."""
    return ArrayLayout(*get_args(annotation)[1:]) if get_origin(annotation) is Annotated else None


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    """A view, through which its owner's changes still show."""
    return frozen(values.view())


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """The array itself, made read-only."""
    values.setflags(write=False)
    return values


def freeze_arrays(record: object) -> None:
    """Make a dataclass's arrays read-only, so that no strategy can change what others rely on."""
    for name, values in vars(record).items():
        if isinstance(values, np.ndarray) and values.flags.writeable:
            object.__setattr__(record, name, read_only(values))


def squared(values: ComplexArray) -> FloatArray:
    """|x|², element by element."""
    return values.real**2 + values.imag**2


def squared_norm(vectors: ComplexArray) -> FloatArray:
    """‖x‖² along the last axis."""
    if vectors.dtype == np.complex128 and vectors.strides[-1] == vectors.itemsize:
        # The same sum over real and imaginary parts takes half the time.
        vectors = vectors.view(np.float64)
    return np.vecdot(vectors, vectors).real


def normalised(vectors: ComplexArray) -> ComplexArray:
    """x / ‖x‖ along the last axis. A zero vector stays zero."""
    norm = np.sqrt(squared_norm(vectors))
    return vectors * (1 / np.where(norm > 0, norm, np.inf))[..., None]


def antenna_slices(antennas: Sequence[int]) -> list[slice]:
    """Each station's part of an axis that holds all stations' antennas side by side."""
    return [slice(start, stop) for start, stop in pairwise(accumulate(antennas, initial=0))]


def station_sums(values: FloatArray, antennas: Sequence[int]) -> FloatArray:
    """Over each station's antennas: from [..., antenna] to [..., station]."""
    return np.add.reduceat(values, list(accumulate(antennas[:-1], initial=0)), axis=-1)


def pack(members: BoolArray, width: int | None = None) -> tuple[IntArray, BoolArray]:
    """List each subcarrier's members first, in order, padded with non-members.

    Args:
        members: [subcarrier, terminal].
        width: places per subcarrier; by default the size of the largest set.

    Returns:
        Terminal indices, distinct within a row, and which of them are members: both
        [subcarrier, place].
    """
    sizes = members.sum(axis=1)
    if width is None:
        width = int(sizes.max(initial=0))
    index = np.argsort(~members, axis=1, kind="stable")[:, :width]
    return index, np.arange(index.shape[1]) < sizes[:, None]


def gather(values: NDArray[Any], index: IntArray) -> NDArray[Any]:
    """values[c, index[c]] for every subcarrier c."""
    return values[np.arange(len(index))[:, None], index]


def scatter(packed: NDArray[Any], index: IntArray, terminals: int) -> NDArray[Any]:
    """Undo `gather`, with zeros for the terminals that `index` leaves out."""
    values = np.zeros((len(index), terminals, *packed.shape[2:]), packed.dtype)
    values[np.arange(len(index))[:, None], index] = packed
    return values
