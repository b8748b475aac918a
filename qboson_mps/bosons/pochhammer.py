"""(a; q)_n, where a may be a number, an element, a formula or a Fock matrix."""

from typing import Any, overload

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Scalar, Value
from ..core.matrix import Matrix, converted, field_in, is_nilpotent, triplets
from ..core.numbers import qseries
from ..core.numbers.kinds import field_of, join
from ..core.numbers.numerals import format_number
from ..core.runtime.progress import track
from .algebra import Element
from .as_matrices import euler_series
from .coefficients import is_large
from .formula import Formula
from .ratio import Ratio

_FACTOR = 10_000  # operations, at the least, in the product with one factor


def _finite(a: Any, q: Number, length: int) -> Any:
    """For an operator of any of the three kinds."""
    field_of(q).require_work(_FACTOR * abs(length), "this product", degree=abs(length))
    product, step = a**0, q if length >= 0 else 1 / q
    term = a if length >= 0 else a * step
    for _ in track(range(abs(length)), abs(length), "factors"):
        product, term = product @ (1 - term) ** (1 if length > 0 else -1), term * step
    return product


def _as_formula(a: Element | Formula, q: Number) -> Formula:
    if isinstance(a, Formula):
        raise InputError(
            "there is no infinite product of a formula: give an element, or its expand"
        )
    if a.algebra.identity() * q != a.algebra.identity() * a.algebra.q:
        raise InputError(
            f"an infinite product needs the q of its bosons, {format_number(a.algebra.q)}, not "
            f"{format_number(q)}"
        )
    series = Ratio((a,), 1, None)
    if is_large(q) and not series.is_triangular:
        raise InputError("this series does not exist for |q| >= 1: some term has neither b nor c")
    return Formula(a**0, [series.checked()])


def _of_matrix(a: Matrix, q: Number) -> Matrix:
    field = join(field_in(a), field_of(q))
    if is_nilpotent(a):
        return euler_series(converted(a, field), field.convert(q))
    if field.bits is None or is_large(q):
        raise InputError(
            "this series does not end, since no power of the matrix is 0: the product then needs "
            "|q| < 1, and floats or mpf values"
        )
    norm = abs(triplets(a)[2]).sum()
    product: Matrix = _finite(a, q, qseries.factors_that_count(field, norm, field.convert(q)))
    return product


@overload
def q_pochhammer(a: Matrix, q: Scalar, length: float) -> Matrix: ...
@overload
def q_pochhammer(a: Element | Formula, q: Scalar, length: float) -> Element | Formula: ...
@overload
def q_pochhammer(a: Scalar, q: Scalar, length: float) -> Value: ...
def q_pochhammer(a: Any, q: Scalar, length: float) -> Any:
    """(a; q)_length = (1 - a)(1 - a q) ... (1 - a q^(length-1)), for a number or an operator.

    A negative length means 1 / (a q^length; q)_(-length). With `math.inf`, an element gives a
    `Formula`, and a Fock matrix of which some power is 0 gives Euler's series, which then ends.
    A number, or any other Fock matrix, needs |q| < 1 and floats or mpf values, since the result is
    not rational.

    Parameters:
        a: A number, an `Element`, a `Formula` or a matrix of a `FockSpace`.
        q: The base.
        length: The number of factors.

    Returns:
        A value in the number kind of the parameters, or an operator.

    >>> q_pochhammer(2, 3, 5)
    Fraction(-725305, 1)
    >>> import math
    >>> from qboson_mps import BosonAlgebra
    >>> q_pochhammer(BosonAlgebra("q").k(), "q", 2)
    1 - (1 + q)*k + q*k**2
    >>> q_pochhammer(BosonAlgebra("q").b(), "q", math.inf)
    (b)_∞
    """
    if not isinstance(a, Element | Formula | Matrix):
        return qseries.q_pochhammer(a, q, length)
    if isinstance(a, Matrix) and not a.labels.takes_scalars:
        raise InputError(f"a must be a matrix on a Fock space, not on {a.labels.name}")
    base = inputs.number(q, "q")
    with guarded("a or q"):
        if not qseries.is_infinite(length):
            return _finite(a, base, inputs.integer(length, "length", None))
        return _of_matrix(a, base) if isinstance(a, Matrix) else _as_formula(a, base)
