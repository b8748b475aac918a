"""Which terms of a product have a trace.

The *charge* of a monomial is, for each copy, its number of b's less its number of c's. Only terms
of charge 0 have a trace. That bounds how often a series can supply each of its monomials, unless
some of them balance each other. In (4.4), A_{i,j} is supplied as often as species i has particles.
"""

import math
from collections import defaultdict
from typing import TypeAlias

import numpy as np

from .algebra import Element
from .factors import Product, series_in

Charge: TypeAlias = tuple[int, ...]
Supplies: TypeAlias = dict[Charge, float]
"""For each charge that the series of a product have: the most times that it counts, or infinity."""

_UNBOUNDED = 3  # the status of SciPy's linprog


def by_charge(element: Element) -> dict[Charge, Element]:
    """Return the part of an element that has each charge."""
    terms = defaultdict(list)
    for key, value in element._terms.items():
        terms[tuple(r - t for r, _, t in key)].append((key, value))
    return {charge: element._like(its_terms) for charge, its_terms in terms.items()}


def unbounded(product: Product) -> Supplies:
    """Return the supplies of a product of which every term counts."""
    return {charge: math.inf for x in series_in(product) for charge in by_charge(x.total)}


def in_the_trace(product: Product) -> Supplies | None:
    """Return the supplies of the terms of charge 0, or None if there is no such term.

    It is a linear programme. The unknowns are those numbers, and for each finite factor the share
    of each of its charges; the shares of one factor add up to 1.
    """
    from scipy.optimize import linprog

    supplies, elements = unbounded(product), [x for x in product if isinstance(x, Element)]
    finite = [(at, charge) for at, x in enumerate(elements) for charge in by_charge(x)]
    owners = np.array([-1] * len(supplies) + [at for at, _ in finite])
    charges = np.array([*supplies, *(charge for _, charge in finite)]).T
    equations = np.vstack([charges, owners == np.arange(len(elements))[:, None]])
    totals = [0] * len(charges) + [1] * len(elements)
    for charge, objective in zip([*supplies], -np.eye(len(supplies), len(owners)), strict=True):
        result = linprog(objective, A_eq=equations, b_eq=totals, options={"presolve": False})
        if result.success:
            supplies[charge] = math.floor(1e-6 - result.fun)
        elif result.status != _UNBOUNDED:
            return None
    return supplies
