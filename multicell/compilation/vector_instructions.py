"""The machine code of `linear_algebra`'s products, with several columns in each instruction.

The compiler does this by itself only for long loops, or if it may reorder sums. Here each column
keeps its own sums in the order of the rows, so every processor gives the same bits.
"""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_COLUMNS_AT_ONCE = (8, 4, 2, 1)
_DOUBLE, _LANE, _BYTE = ir.DoubleType(), ir.IntType(32), ir.IntType(8)
_COMPLEX = ir.LiteralStructType([_DOUBLE, _DOUBLE])


def _product_intrinsic(subtracts: bool) -> Any:
    def typed(context: Any, target: Any, vector: Any, matrix: Any) -> Any:
        kinds = [(each.dtype, each.ndim) for each in (target, vector, matrix)]
        if kinds != [(types.complex128, axes) for axes in (1, 1, 2)]:
            return None
        return types.void(target, vector, matrix), partial(_generate, subtracts)

    return intrinsic(typed)


def _generate(subtracts: bool, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    target, vector, matrix = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, arguments, strict=True)
    )
    columns = builder.extract_value(target.shape, 0)
    first = columns.type(0)
    for width in _COLUMNS_AT_ONCE:
        end = builder.and_(columns, columns.type(-width))
        with cgutils.for_range_slice(builder, first, end, columns.type(width)) as (column, _):
            lanes = ir.VectorType(_DOUBLE, 2 * width)
            product = _product(builder, lanes, vector, matrix, column)
            place = builder.gep(_data(builder, target), [column], source_etype=_COMPLEX)
            if subtracts:
                product = builder.fsub(builder.load(place, align=8, typ=lanes), product)
            builder.store(product, place, align=8)
        first = end
    return context.get_dummy_value()


def _product(builder: Any, lanes: Any, vector: Any, matrix: Any, column: Any) -> Any:
    """Σ_n x_n M_nj for the next few columns j, as Σ Re(x_n) M_nj + i Σ Im(x_n) M_nj."""
    sums = [cgutils.alloca_once_value(builder, lanes([0.0] * lanes.count)) for _ in range(2)]
    with cgutils.for_range(builder, builder.extract_value(vector.shape, 0)) as loop:
        step, row_step = (
            builder.mul(loop.index, builder.extract_value(each.strides, 0))
            for each in (vector, matrix)
        )
        weight = builder.load(
            builder.gep(_data(builder, vector), [step], source_etype=_BYTE), typ=_COMPLEX
        )
        top = builder.gep(_data(builder, matrix), [column], source_etype=_COMPLEX)
        entries = builder.gep(top, [row_step], source_etype=_BYTE)
        for part, total in enumerate(sums):
            scale = _repeated(builder, lanes, builder.extract_value(weight, part))
            term = builder.fmul(scale, builder.load(entries, align=8, typ=lanes))
            builder.store(builder.fadd(builder.load(total, typ=lanes), term), total)
    by_real, by_imaginary = (builder.load(total, typ=lanes) for total in sums)
    swapped = _shuffled(builder, by_imaginary, [lane ^ 1 for lane in range(lanes.count)])
    return builder.fadd(by_real, builder.fmul(swapped, lanes([-1.0, 1.0] * (lanes.count // 2))))


def _data(builder: Any, array: Any) -> Any:
    """As an opaque pointer. It passes through memory, since llvmlite would skip a cast."""
    return builder.load(cgutils.alloca_once_value(builder, array.data), typ=ir.PointerType())


def _repeated(builder: Any, lanes: Any, value: Any) -> Any:
    first = builder.insert_element(lanes(ir.Undefined), value, _LANE(0))
    return _shuffled(builder, first, [0] * lanes.count)


def _shuffled(builder: Any, values: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(_LANE, len(order))(order))


INTRINSICS = {
    "multicell.linear_algebra.set_product": _product_intrinsic(subtracts=False),
    "multicell.linear_algebra.subtract_product": _product_intrinsic(subtracts=True),
}
