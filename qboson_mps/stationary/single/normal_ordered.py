"""The trace of one configuration, by carrying the normal-ordered product from site to site."""

import numpy as np

from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.progress import track
from ..monomials import Monomials, monomial_count
from .product import ONE_TRACE, Product


def weight(product: Product) -> Scaled:
    """Multiply by X = g Y_2 .. Y_n K from the last site to the first, and take the trace."""
    space = Monomials(product.sites.series, product.totals, product.cutoff)
    vector, seen = space.one(), (0,) * len(product.totals)
    for x in track(range(product.sites.count - 1, -1, -1), product.sites.count, "sites"):
        if (alpha := product.ring[x]).any():
            K = space.stencil(space.K(space.start(np.flatnonzero(vector)), alpha, seen))
            vector, seen = K(vector), tuple((alpha + seen).tolist())
        for j, Y in space.Ys:
            vector = Y(vector, product.lower.law(j, x))
        if product.cutoff:
            vector = space.with_peaks(vector, seen)
    return product.g() * product.lower.norm * space.trace(vector)


_ON_A_KEY = 20  # operations on the integer key of a term, for each pair of species
_CALLS_A_SITE = 10


def cost(product: Product) -> Cost:
    """Its numbers are the four arrays of the `Terms` of the largest Y."""
    field, n, sites = product.sites.field, len(product.totals), product.sites.count
    _, terms = monomial_count(product.totals, peaks=product.cutoff is not None)
    applying = sites * 2 * (n - 1) ** 2 * terms  # each Y, and the K that it lowers
    building = terms * n**2 * _ON_A_KEY // field.work(1)
    work = applying + building + calls(_CALLS_A_SITE * sites, field)
    return Cost(ONE_TRACE, work, 4 * terms, sum(product.totals))
