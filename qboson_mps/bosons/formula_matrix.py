"""The matrix of a formula: its entries between the states of a truncated Fock space.

Each entry is a finite sum, whose terms may have both signs. Exact numbers simply add them up.
Rounded ones add them with extra bits, and add up their sizes too, which shows whether those bits
were enough.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Array, Number
from ..core.errors import InputError
from ..core.limits import require_memory
from ..core.matrix import Matrix, assemble
from ..core.numbers.fields import Field, MultiprecisionField
from ..core.runtime.costs import Cost
from ..core.runtime.progress import track
from .algebra import Element, degree_in_b
from .factors import Product
from .fock import FockBasis
from .on_bras import Bras
from .ratio import Ratio

_GUARD = 128  # bits for the roundings of floats, and for factors like 1 - mu q^m
_CANCELLED = 64  # bits that the terms of an entry may cancel at the first attempt
BELOW_FLOATS = 1075  # 2 to minus this power rounds to 0 as a float
_OPERATIONS = 10  # for each entry of one series
_BYTES_A_TERM = 30  # of the powers of a series, for each operation on them


def _most_bs(factor: Ratio | Element) -> float:
    """In any term of a factor. A series in b has no bound."""
    if isinstance(factor, Ratio):
        return math.inf if _most_bs(factor.total) else 0
    return max(map(degree_in_b, factor._terms), default=0)


def _bs_from(product: Product, at: int) -> float:
    """Return the most b's that the factors from a series on can set against its c's. It is infinite
    for a series that has a term with neither b nor c."""
    factor = product[at]
    if isinstance(factor, Element) or factor.has_finite_rows:
        return 0
    return sum(map(_most_bs, product[at:])) if factor.has_finite_columns else math.inf


def has_finite_entries(product: Product) -> bool:
    """Return whether each entry of a product is a finite sum."""
    return all(_bs_from(product, at) < math.inf for at in range(len(product)))


def finite_entries(products: list[Product], start: Bras, cutoff: int) -> Bras:
    """Return some rows of the identity times a sum of products, in the columns below a cutoff.
    A series in c raises a bra for ever, but the factors to its right bring back only so many."""
    if not all(map(has_finite_entries, products)):
        raise InputError(
            "an entry of this operator is an infinite sum: some series has a term with neither "
            "b nor c, or a series in c stands before one in b. Use expand(degree).to_matrix"
        )

    def each_product() -> Iterator[Bras]:
        for product in track(products, len(products), "products"):
            rows = start
            for at, factor in enumerate(product):
                if isinstance(factor, Element):
                    rows = rows.times_element(factor)
                elif factor.has_finite_rows:
                    rows = rows.times_series(factor)
                else:
                    degree = factor.total.algebra.copies * (cutoff - 1) + _bs_from(product, at)
                    rows = rows.times_series(factor, int(degree))
            yield rows.at(rows.places[:, 1:].max(axis=1, initial=0) < cutoff)

    return start.sum(each_product())


def _entries(
    products: list[Product], basis: FockBasis, field: Field, *, absolute: bool = False
) -> Bras:
    """Return the entries of the sum of the products, as elements of `field`."""
    heights = np.array([*basis]).reshape(len(basis), -1)
    start = Bras.identity(field, field.convert(basis.q), heights, absolute)
    return finite_entries(products, start, basis.cutoff)


def _rounded_entries(
    products: list[Product], basis: FockBasis, field: Field
) -> tuple[Array, Array]:
    """Return the places and the values of the entries, each right to its last bit.

    If the terms of some entry cancel too far, the sums are repeated with so many bits that whatever
    still cancels is below the range of floats, and below 2^-1075 of its terms. It is then 0.
    """
    from ..core.numbers.mpfr import MpfrField

    precision = field.bits or 0
    guard = field.guard if isinstance(field, MultiprecisionField) else _GUARD

    def attempt(extra: int) -> tuple[Array, Array, Array]:
        """Return the places, the values, and which of them have kept all their bits."""
        with (wide := MpfrField(precision, guard + extra)).active():
            rows = _entries(products, basis, wide)
            kept = abs(rows.values) * wide.convert(2) ** extra >= sizes
            return rows.places, field.adopt(np.where(kept, rows.values, wide.zero), wide), kept

    with (first := MpfrField(precision, guard)).active():
        sizes = _entries(products, basis, first, absolute=True).values
        largest: Number = sizes.max(initial=first.one)
    places, values, kept = attempt(_CANCELLED)
    if not kept.all():
        places, values, _ = attempt(BELOW_FLOATS + int(largest).bit_length())
    return places, values


def _require(products: list[Product], basis: FockBasis, field: Field) -> None:
    """Refuse a matrix that is too large. Exact entries grow with the cutoff. For rounded ones it
    counts that each series after the first takes all entries through each of its terms."""
    entries = len(basis) * -(-len(basis) // 2**basis.copies)  # about those of one X
    operations = _OPERATIONS * entries * len(products)
    if field.bits is not None:
        series = [sum(isinstance(x, Ratio) for x in product) for product in products]
        later = sum(max(0, count - 1) for count in series)
        operations += later * entries * basis.cutoff
        require_memory(min(later, 1) * entries * basis.cutoff * _BYTES_A_TERM, "this matrix")
        field = MultiprecisionField(field.bits)
    Cost("this matrix", operations, entries, basis.cutoff).require(field, "lower cutoff")


def matrix_of(products: list[Product], field: Field, basis: FockBasis) -> Matrix:
    """Return the entries of a sum of products between the states of a basis."""
    _require(products, basis, field)
    if field.bits is None:
        rows = _entries(products, basis, field)
        places, values = rows.places, rows.values
    else:
        places, values = _rounded_entries(products, basis, field)
    strides = np.array([*map(basis.stride, range(basis.copies))], np.intp)
    return assemble(basis, field, places[:, 0], places[:, 1:] @ strides, values)
