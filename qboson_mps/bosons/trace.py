"""The trace of a sum of products with infinite factors.

Where the charges of `charges.py` leave only finitely many terms, those are multiplied out exactly.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

from ..core.errors import InputError
from ..core.hints import Scalars, Value
from ..core.inputs import Counts
from ..core.numbers.fields import FLOAT, RATIONAL, Field
from ..core.numbers.kinds import field_of, join
from ..core.runtime.progress import track
from .algebra import Element
from .charges import Supplies, by_charge, in_the_trace
from .factors import Product
from .letters import twists_of
from .ratio import Ratio

Partial: TypeAlias = dict[Counts, Element]
"""A product so far, by how often the series have supplied each charge."""

_AROUND = 30_000  # operations for the Python around the product of an element with a monomial
_WITHIN = 30  # operations on its coefficients
_ROUNDED = 15  # floats are kept unrounded, and cost as small fractions do at this times the degree


def _powers(product: Partial, pieces: dict[int, Element], most: list[int]) -> Iterator[Partial]:
    """product * S^m for m = 0, 1, .., where S has the piece of each of these charges."""
    while product:
        yield product
        longer: Partial = {}
        for supplied, element in product.items():
            for at, piece in pieces.items():
                if supplied[at] < most[at]:
                    more = (*supplied[:at], supplied[at] + 1, *supplied[at + 1 :])
                    _add(longer, more, element * piece)
        product = longer


def _add(product: Partial, supplied: Counts, element: Element) -> None:
    product[supplied] = product[supplied] + element if supplied in product else element


def _require_work(field: Field, most: list[int], series: int) -> None:
    products = math.prod(count + 1 for count in most) * series * (1 + sum(most))
    degree = max(most, default=0)
    if field.bits is not None:
        field, degree = RATIONAL, degree * _ROUNDED
    each = _AROUND + field.work(_WITHIN, degree)
    FLOAT.require_work(products * each, "this trace", "use ZeroRangeProcess.trace")


def diagonal_part(factors: Product, supplies: Supplies, one: Element) -> Element:
    """A finite element with the same terms of charge 0 as the product. `one` is the unit, over a
    field that holds every factor."""
    numbers, charges, most = one._numbers, [*supplies], [*map(int, supplies.values())]
    _require_work(numbers.field, most, sum(isinstance(x, Ratio) for x in factors))
    product: Partial = {(0,) * len(supplies): one}
    for factor in track(factors, len(factors), "factors"):
        if isinstance(factor, Element):
            right = one * factor
            product = {supplied: element * right for supplied, element in product.items()}
            continue
        pieces = {charges.index(x): y for x, y in by_charge(one * factor.total).items()}
        powers, product = [*_powers(product, pieces, most)], {}
        coefficients = factor.coefficients(numbers.inner, numbers.q, len(powers) - 1)
        for power, coefficient in zip(powers, coefficients, strict=True):
            for supplied, element in power.items():
                _add(product, supplied, element._scaled(coefficient))
    return sum(product.values(), one * 0)


def trace_of(products: list[Product], one: Element, twist: Scalars | None) -> Value:
    """Return the trace of a sum of products, with a user's twist."""
    twists, q = twists_of(twist, one.algebra.copies), one.algebra.q
    counted = [(x, supplies) for x in products if (supplies := in_the_trace(x)) is not None]
    if not any(math.inf in supplies.values() for _, supplies in counted):
        return sum((diagonal_part(*pair, one) for pair in counted), one * 0).trace(twists)
    field = join(one._numbers.field, field_of(*twists))
    if field.bits is None:
        raise InputError(
            "infinitely many terms contribute to this trace: the infinite products hold b's and "
            "c's that balance each other, or a term with neither. Give floats or mpf values, in "
            "which it is summed, or use expand(degree).trace()"
        )
    from .infinite_trace import infinite_trace
    from .partial_sums import Summand

    return infinite_trace([Summand(*pair) for pair in counted], q, twists, field)
