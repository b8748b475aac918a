"""Tensor products of operators, in which the copies of the q-boson follow one another."""

import functools
import itertools
import operator
from collections.abc import Iterable, Sequence
from typing import Any, cast, overload

import numpy as np

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.matrix import Matrix, assemble, converted, field_in, triplets
from ..core.numbers.kinds import join
from ..core.numbers.numerals import format_number, quoted
from .algebra import BosonAlgebra, Element
from .coefficients import ONE
from .factors import with_elements
from .fock import FockBasis
from .formula import Formula, factors_of, product_of


def _embedded(x: Element | Formula, algebra: BosonAlgebra, first: int) -> Element | Formula:
    """Return the operator that acts as x on the copies from `first` on, and as 1 on the others."""
    before, after = (ONE,) * first, (ONE,) * (algebra.copies - first - x.algebra.copies)

    def padded(element: Element) -> Element:
        terms = ((before + key + after, value) for key, value in element._terms.items())
        return Element(algebra, element._numbers, terms)

    if isinstance(x, Element):
        return padded(x)
    return product_of([with_elements(factor, padded) for factor in factors_of(x)])


def _in_the_algebra(operators: Sequence[Element | Formula]) -> Element | Formula:
    *firsts, copies = itertools.accumulate((x.algebra.copies for x in operators), initial=0)
    algebra = BosonAlgebra(_common("q", [x.algebra.q for x in operators]), copies)
    embedded = (_embedded(x, algebra, first) for x, first in zip(operators, firsts, strict=True))
    return functools.reduce(operator.matmul, embedded)


def _kronecker(left: Matrix, right: Matrix) -> Matrix:
    """Return the tensor product of two Fock matrices. The last copy varies fastest."""
    bases = [cast(FockBasis, x.labels) for x in (left, right)]
    q, cutoff = _common("q", [x.q for x in bases]), _common("cutoff", [x.cutoff for x in bases])
    basis = FockBasis(q, cutoff, sum(x.copies for x in bases))
    field = join(field_in(left), field_in(right))
    field.require_size(left.nnz * right.nnz, "this tensor product has {} entries")
    first, second = (triplets(converted(x, field)) for x in (left, right))
    rows, columns = (
        np.add.outer(first[axis].astype(np.intp) * len(right.labels), second[axis]).ravel()
        for axis in (0, 1)
    )
    return assemble(basis, field, rows, columns, np.multiply.outer(first[2], second[2]).ravel())


def _common(name: str, values: list[Number]) -> Number:
    """Return the one value of a parameter that all the factors must share."""
    for value in values:
        if value != values[0]:
            both = " and ".join(map(format_number, (values[0], value)))
            raise InputError(f"the factors of a tensor product need one {name}, not {both}")
    return values[0]


@overload
def tensor(*operators: Matrix | Iterable[Matrix]) -> Matrix: ...
@overload
def tensor(*operators: Element | Iterable[Element]) -> Element: ...
@overload
def tensor(*operators: Element | Formula | Iterable[Element | Formula]) -> Element | Formula: ...
def tensor(*operators: object) -> Matrix | Element | Formula:
    """The tensor product of elements and formulas, or of Fock matrices.

    The copies of the factors follow one another, as in the order (5.17). So the paper's
    c x b x 1 is `tensor(c, b, k**0)`, and an operator of n - 1 species is the first factor of one
    of n species, as in the recursion (5.11).

    Parameters:
        operators: The factors, one by one or in one list. They share q, and matrices their cutoff.

    Returns:
        An `Element`, a `Formula` if a factor is one, or a `Matrix`.

    >>> from qboson_mps import BosonAlgebra
    >>> algebra = BosonAlgebra("q")
    >>> tensor(algebra.c(), algebra.b(), algebra.identity())
    c_{1,1}*b_{1,2}
    """
    is_list = len(operators) == 1 and inputs.is_sequence(operators[0])
    factors: list[Any] = inputs.items(operators[0], "operators") if is_list else [*operators]
    if not factors:
        raise InputError("tensor needs one or more operators")
    for x in factors:
        on_fock_space = isinstance(x, Matrix) and isinstance(x.labels, FockBasis)
        if not on_fock_space and not isinstance(x, Element | Formula):
            raise InputError(
                "each of operators must be an element, a formula or a Fock matrix, not "
                f"{quoted(x)}: for the 1 of one boson, write k**0"
            )
    matrices = [x for x in factors if isinstance(x, Matrix)]
    if 0 < len(matrices) < len(factors):
        raise InputError(
            "a matrix has no tensor product with an element or a formula: use its to_matrix(cutoff)"
        )
    with guarded("the entries"):
        return functools.reduce(_kronecker, matrices) if matrices else _in_the_algebra(factors)
