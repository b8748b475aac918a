"""The trace of a product with infinite factors, as a finite sum.

The *charge* of a monomial is, for each copy, its number of b's less its number of c's. Only terms
of charge 0 have a trace. That bounds how often a series can supply each of its monomials, unless
some of them balance each other. In (4.4), A_{i,j} is supplied as often as species i has particles.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ..core.errors import InputError
from ..core.inputs import Counts
from ..core.numbers.fields import FLOAT, RATIONAL, Field
from ..core.runtime.progress import track
from .algebra import Element
from .ratio import Ratio

Charge: TypeAlias = tuple[int, ...]
Partial: TypeAlias = dict[Counts, Element]
"""A product so far, by how often the series have supplied each charge."""

_UNBOUNDED = 3  # the status of SciPy's linprog
_AROUND = 30_000  # operations for the Python around the product of an element with a monomial
_WITHIN = 30  # operations on its coefficients
_ROUNDED = 15  # floats are kept unrounded, and cost as small fractions do at this times the degree


def _by_charge(element: Element) -> dict[Charge, Element]:
    terms = defaultdict(list)
    for key, value in element._terms.items():
        terms[tuple(r - t for r, _, t in key)].append((key, value))
    return {charge: element._like(its_terms) for charge, its_terms in terms.items()}


def _most_supplied(supplies: list[Charge], elements: list[Element]) -> list[int] | None:
    """For each charge of the series: the most times that it occurs in a term of charge 0. None if
    there is no such term.

    It is a linear programme. The unknowns are those numbers, and for each finite factor the share
    of each of its charges; the shares of one factor add up to 1.
    """
    from scipy.optimize import linprog

    finite = [(at, charge) for at, x in enumerate(elements) for charge in _by_charge(x)]
    owners = np.array([-1] * len(supplies) + [at for at, _ in finite])
    charges = np.array([*supplies, *(charge for _, charge in finite)]).T
    equations = np.vstack([charges, owners == np.arange(len(elements))[:, None]])
    totals = [0] * len(charges) + [1] * len(elements)
    most = []
    for objective in -np.eye(len(supplies), len(owners)):
        result = linprog(objective, A_eq=equations, b_eq=totals, options={"presolve": False})
        if result.status == _UNBOUNDED:
            raise InputError(
                "infinitely many terms contribute to this trace: the infinite products hold b's "
                "and c's that balance each other, or a term with neither. Use "
                "expand(degree).trace()"
            )
        if not result.success:
            return None
        most.append(math.floor(1e-6 - result.fun))
    return most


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


def diagonal_part(factors: list[Ratio | Element], one: Element) -> Element:
    """A finite element with the same terms of charge 0 as the product. `one` is the unit, over a
    field that holds every factor."""
    numbers, series = one._numbers, [x for x in factors if isinstance(x, Ratio)]
    supplies = [*dict.fromkeys(charge for x in series for charge in _by_charge(x.total))]
    most = _most_supplied(supplies, [x for x in factors if isinstance(x, Element)])
    if most is None:
        return one * 0
    _require_work(numbers.field, most, len(series))
    product: Partial = {(0,) * len(supplies): one}
    for factor in track(factors, len(factors), "factors"):
        if isinstance(factor, Element):
            right = one * factor
            product = {supplied: element * right for supplied, element in product.items()}
            continue
        pieces = {supplies.index(x): y for x, y in _by_charge(one * factor.total).items()}
        powers, product = [*_powers(product, pieces, most)], {}
        coefficients = factor.coefficients(numbers.inner, numbers.q, len(powers) - 1)
        for power, coefficient in zip(powers, coefficients, strict=True):
            for supplied, element in power.items():
                _add(product, supplied, element._scaled(coefficient))
    return sum(product.values(), one * 0)
