"""The trace of one configuration, from the whole sector of one species fewer.

This is the recursion of `vector/recursion.py` for a single sigma. It suits many species on
few sites.
"""

from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.machine import GATHER
from ...core.sectors import Sector
from ..layers.exponents import unless_tiny
from ..layers.normalization import fugacities
from ..vector import recursion
from ..vector.dense import WordTraces
from .product import ONE_TRACE, Product


def weight(product: Product) -> Scaled:
    """g times the sum over l of Tr_(n-1)(l) prod_i t(l^i, sigma^i, sigma^(i+1) + .. + sigma^n)."""
    sites, ring = product.sites, product.ring
    lower = recursion.sector_weights(sites, product.totals[:-1], product.cutoff, depth=1)
    summed = lower.in_ring_order()
    for i, rows in reversed([*enumerate(lower.sector.rows)]):
        a, p = ring[:, i], ring[:, i + 1 :].sum(axis=1)
        t = WordTraces(sites.series, rows.array, a[None], int(p.sum()), product.cutoff)
        summed = summed.reshape(-1, rows.count) @ t.matrices(p[None])[0, 0]
    (trace,) = unless_tiny(sites.field, summed)
    return product.g() * fugacities(product.layers[:-1]) / lower.scale * Scaled(sites.field, trace)


_A_TERM = 4 * GATHER  # operations for one height of a word, in one term of its trace


def cost(product: Product) -> Cost:
    """The sector below, and then the trace of the word of each of its rows."""
    lower = Sector(product.totals[:-1], product.sites.count)
    if product.cutoff:
        below = recursion.truncated_cost(lower, product.sites.series, product.cutoff)
    else:
        below = recursion.cost(lower, product.sites.field)
    k = max(lower.totals)
    heights = max(lower.shape) * (lower.sites + k)
    work = below.operations + len(lower.totals) * heights * (k + 1) * _A_TERM
    return Cost(ONE_TRACE, work, max(below.numbers, heights), below.degree)
