"""The trace of one configuration, from the whole sector of one species fewer.

This is the recursion of `vector/recursion.py` for a single sigma. It suits many species on
few sites.
"""

import numpy as np

from ...bosons.normal_order import word_traces
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.machine import GATHER
from ...core.sectors import Sector
from ..layers.exponents import unless_tiny
from ..layers.normalization import fugacities
from ..vector import recursion
from .product import Product


def cost(product: Product) -> Cost:
    lower = Sector(product.totals[:-1], product.sites.count)
    if product.cutoff:
        below = recursion.truncated_cost(lower, product.sites.series, product.cutoff)
    else:
        below = recursion.cost(lower, product.sites.field)
    terms = max(size * (k + 1) ** 2 for size, k in zip(lower.shape, lower.totals, strict=True))
    words = lower.sites * terms * 7 * GATHER  # `multiply_left` at each site
    return Cost(
        "one trace in this sector",
        below.operations + words,
        max(below.numbers, 4 * terms),
        below.degree,
    )


def weight(product: Product) -> Scaled:
    sites, ring = product.sites, product.ring
    lower = recursion.sector_weights(sites, product.totals[:-1], product.cutoff, depth=1)
    value = lower.in_ring_order()
    for i, rows in reversed([*enumerate(lower.sector.rows)]):
        traces = word_traces(
            sites.series, rows.array, ring[:, i], ring[:, i + 1 :].sum(axis=1), product.cutoff
        )
        value = value.reshape(-1, rows.count) @ traces
    weight = unless_tiny(sites.field, sites.field.pack([np.sum(value)]))
    scale = fugacities(product.layers[:-1]) / lower.scale
    return product.g() * scale * Scaled(sites.field, weight[0])
