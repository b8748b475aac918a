"""The trace of one configuration, by carrying the normal-ordered product from site to site."""

import numpy as np

from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.progress import track
from ..monomials import Monomials, monomial_count
from .product import Product


def cost(product: Product) -> Cost:
    field, n, sites = product.sites.field, len(product.totals), product.sites.count
    _, terms = monomial_count(product.totals, peaks=product.cutoff is not None)
    applying = sites * 2 * (n - 1) ** 2 * terms  # each Y, and the K that it lowers
    building = terms * n**2 * 20 // field.work(1)  # integer work on the keys
    work = applying + building + calls(10 * sites, field)
    return Cost("one trace in this sector", work, 4 * terms, sum(product.totals))


def weight(product: Product) -> Scaled:
    """Multiply by X = g Y_2 .. Y_n K from the last site to the first."""
    count, space = (
        product.sites.count,
        Monomials(product.sites.series, product.totals, product.cutoff),
    )
    steps = [(j, space.Y(j)) for j in range(space.top - 1, -1, -1)]
    vector, seen = space.one(), (0,) * len(product.totals)
    for x in track(range(count - 1, -1, -1), count, "sites"):
        if (alpha := product.ring[x]).any():
            vector = space.stencil(space.K(space.start(np.flatnonzero(vector)), alpha, seen))(
                vector
            )
            seen = tuple((alpha + seen).tolist())
        for j, step in steps:
            vector = step(vector, product.lower.law(j, x))
        if product.cutoff:
            vector = space.with_peaks(vector, seen)
    return product.g() * product.lower.norm * space.trace(vector)
