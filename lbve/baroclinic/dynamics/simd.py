"""Vectors of 64 bytes for compiled code, and a product of small matrices that is built on them.

LLVM maps a vector to the registers that the processor has. The spectral transforms are thousands
of products so small that BLAS spends most of its time copying them, and its locks and Python's
prevent threads from sharing them.

Nothing here checks bounds. Vectors lie along the last axis of a matrix, which must be contiguous.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import models, register_model
from numpy.typing import DTypeLike

from wavebase.compiled import jit_cached, jit_fastmath, jit_inline_early

VECTOR_BYTES = 64
# A product is computed this many rows at a time, which fills the registers of AVX2.
_ROWS = 6
# Compiled code calls an intrinsic without its first argument, which a type checker cannot know.
intrinsic: Any = extending.intrinsic


def padded(values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Copy an array, and pad its rows with zeros to a whole number of aligned vectors."""
    length = VECTOR_BYTES // np.dtype(dtype).itemsize
    shape = (*values.shape[:-1], -(-values.shape[-1] // length) * length)
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + VECTOR_BYTES, np.uint8)
    result = memory[-memory.ctypes.data % VECTOR_BYTES :][:size].view(dtype).reshape(shape)
    result[..., : values.shape[-1]] = values
    return result


def with_spare_vector(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return zeros that are followed in memory by one more vector, as `sparse_matmul` needs."""
    size = math.prod(shape)
    return padded(np.zeros(size + VECTOR_BYTES), dtype)[:size].reshape(shape)


class _Vector(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _pointer(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> Any:
    """Return the address given by the first three arguments: a matrix, a row and a column."""
    matrix = context.make_array(signature.args[0])(context, builder, args[0])
    address = cgutils.get_item_pointer(context, builder, signature.args[0], matrix, args[1:3])
    return builder.bitcast(address, context.get_value_type(vector).as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Return the vector that starts at matrix[row, column]."""
    vector = _Vector(matrix.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, args, vector), align=4)

    return vector(matrix, types.intp, types.intp), generate


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """Write a vector from matrix[row, column] on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _pointer(context, builder, signature, args, vector), align=4)

    return types.void(matrix, types.intp, types.intp, vector), generate


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Return the vector whose elements all equal a number."""
    vector = _Vector(value)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        empty, index = ir.Constant(context.get_value_type(vector), None), ir.IntType(32)
        first = builder.insert_element(empty, args[0], index(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(index, vector.lanes)(None))

    return vector(value), generate


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a b + c for three vectors."""

    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        product = builder.fmul(args[0], args[1], flags=["contract"])
        return builder.fadd(product, args[2], flags=["contract"])

    return a(a, b, c), generate


@intrinsic
def butterfly(_: Any, a: Any, b: Any) -> Any:
    """Return a + b and a − b for two vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = builder.fadd(*args), builder.fsub(*args)
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(a, 2)(a, b), generate


@intrinsic
def multiply(_: Any, a: Any, b: Any) -> Any:
    """Return the product of two vectors."""
    return a(a, b), lambda _, builder, __, args: builder.fmul(*args)


@intrinsic
def _element(_: Any, vector: Any, index: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return vector.dtype(vector, types.intp), generate


@intrinsic
def _strided(_: Any, array: Any) -> Any:
    """Return an array with a type that allows any strides, so that one compiled version serves."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return impl_ret_borrowed(context, builder, signature.return_type, args[0])

    return array.copy(layout="A")(array), generate


@jit_cached
def sparse_matmul(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, b: np.ndarray, out: np.ndarray
) -> None:
    """Set `out` to a b, where the first three arguments give a as compressed sparse rows.

    The last vector of a row extends into the next row, which is written afterwards. Both b and
    `out` must therefore be contiguous, and come from `with_spare_vector`.
    """
    for i in range(len(out)):
        for j in range(0, out.shape[1], VECTOR_BYTES // b.itemsize):
            total = filled(b.dtype.type(0))
            for entry in range(starts[i], starts[i + 1]):
                total = multiply_add(filled(values[entry]), load(b, columns[entry], j), total)
            store(out, i, j, total)


@jit_inline_early
def matmul(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """Set `out` to the first columns of a b. A row of b must hold at least one vector."""
    _matmul(_strided(a), _strided(b), _strided(out))


@jit_fastmath
def _matmul(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """The last vector of a row may overlap the one before it, and the last row may be repeated."""
    lanes, last, zero = VECTOR_BYTES // b.itemsize, len(out) - 1, filled(b.dtype.type(0))
    for i in range(0, len(out), _ROWS):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        i4, i5 = min(i + 4, last), min(i + 5, last)
        for start in range(0, out.shape[1], lanes):
            j = min(start, b.shape[1] - lanes)
            s0 = s1 = s2 = s3 = s4 = s5 = zero
            for k in range(a.shape[1]):
                row = load(b, k, j)
                s0 = multiply_add(filled(a[i, k]), row, s0)
                s1 = multiply_add(filled(a[i1, k]), row, s1)
                s2 = multiply_add(filled(a[i2, k]), row, s2)
                s3 = multiply_add(filled(a[i3, k]), row, s3)
                s4 = multiply_add(filled(a[i4, k]), row, s4)
                s5 = multiply_add(filled(a[i5, k]), row, s5)
            if out.strides[1] == out.itemsize and j + lanes <= out.shape[1]:
                for target, total in ((i, s0), (i1, s1), (i2, s2), (i3, s3), (i4, s4), (i5, s5)):
                    store(out, target, j, total)
            else:
                for lane in range(min(lanes, out.shape[1] - j)):
                    column = j + lane
                    out[i, column], out[i1, column] = _element(s0, lane), _element(s1, lane)
                    out[i2, column], out[i3, column] = _element(s2, lane), _element(s3, lane)
                    out[i4, column], out[i5, column] = _element(s4, lane), _element(s5, lane)
