"""The one vector instruction that `wick_loop.py` needs. Importing this module imports Numba.

Numba does not vectorise a loop over eight lanes inside a larger one, which then takes twice as
long. So the operation is written for LLVM, which finds the widest instructions that the processor
has.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

from ...core.arrays import Array
from ...core.runtime.machine import LANES


def add_product(out: Array, o: int, factor: float, x: Array, i: int, y: Array, j: int) -> None:
    """out[o] += factor x[i] y[j], for contiguous arrays [row, lane] of floats."""
    out[o] += factor * x[i] * y[j]


def _on_full_rows(_: Any, out: Any, o: Any, factor: Any, x: Any, i: Any, y: Any, j: Any) -> Any:
    """The signature and the LLVM code of `add_product`, for rows of LANES floats."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)

        def row(at: int) -> Any:
            """A pointer to the row of the array that is argument `at`. The next gives the row."""
            data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
            return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[at + 1]])

        first = builder.insert_element(vector(ir.Undefined), arguments[2], index(0))
        product = builder.shuffle_vector(first, first, ir.VectorType(index, LANES)([0] * LANES))
        for at in (3, 5):
            product = builder.fmul(product, builder.load(row(at), align=8))
        builder.store(builder.fadd(builder.load(row(0), align=8), product), row(0), align=8)
        return context.get_dummy_value()

    return numba.void(out, numba.intp, numba.float64, x, numba.intp, y, numba.intp), build


_vector_instruction = intrinsic(_on_full_rows)


def _compiled(out: Array, o: int, factor: float, x: Array, i: int, y: Array, j: int) -> None:
    """What Numba compiles in place of `add_product`."""
    if out.shape[1] == LANES:
        _vector_instruction(out, o, factor, x, i, y, j)
    else:
        for lane in range(out.shape[1]):
            out[o, lane] += factor * x[i, lane] * y[j, lane]


overload(add_product, strict=False, inline="always")(lambda out, o, factor, x, i, y, j: _compiled)
