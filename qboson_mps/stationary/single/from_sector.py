"""The trace of one configuration, from the whole sector of one species fewer.

This is the recursion of `vector/recursion.py` for a single sigma. It suits many species on
few sites.
"""

from ...bosons.normal_order import word_traces
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.machine import GATHER
from ...core.sectors import Sector
from ..layers.exponents import unless_tiny
from ..layers.normalization import fugacities
from ..vector import recursion
from .product import ONE_TRACE, Product

_A_TERM = 7 * GATHER  # operations of `multiply_left`, which holds four arrays over its terms


def cost(product: Product) -> Cost:
    """The sector below, and then the words of each of its rows, site by site."""
    lower = Sector(product.totals[:-1], product.sites.count)
    if product.cutoff:
        below = recursion.truncated_cost(lower, product.sites.series, product.cutoff)
    else:
        below = recursion.cost(lower, product.sites.field)
    terms = max(size * (k + 1) ** 2 for size, k in zip(lower.shape, lower.totals, strict=True))
    work = below.operations + lower.sites * terms * _A_TERM
    return Cost(ONE_TRACE, work, max(below.numbers, 4 * terms), below.degree)


def weight(product: Product) -> Scaled:
    """g times the sum over l of Tr_(n-1)(l) prod_i t(l^i, sigma^i, sigma^(i+1) + .. + sigma^n)."""
    sites, ring = product.sites, product.ring
    lower = recursion.sector_weights(sites, product.totals[:-1], product.cutoff, depth=1)
    summed = lower.in_ring_order()
    for i, rows in reversed([*enumerate(lower.sector.rows)]):
        a, p = ring[:, i], ring[:, i + 1 :].sum(axis=1)
        t = word_traces(sites.series, rows.array, a, p, product.cutoff)
        summed = summed.reshape(-1, rows.count) @ t
    (trace,) = unless_tiny(sites.field, summed)
    return product.g() * fugacities(product.layers[:-1]) / lower.scale * Scaled(sites.field, trace)
