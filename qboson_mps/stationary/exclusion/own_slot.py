"""The trace of one word of slots, where the sites have unequal y.

A particle whose own slot is filled in the layer above, and has no label yet, takes it for certain.
In the operators of one slot, b c therefore counts as 1, and b k as 0.
"""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.inputs import Counts
from ...core.numbers.scaled import Scaled
from ...core.runtime.progress import track
from ..monomials import BORN, MATCHED, Monomials, Terms
from ..single.product import Product
from ..stencil import Stencil

_HOLE = -1


def _species_at(space: Monomials, terms: Terms, j: int) -> Array:
    """The species that each term has just put into layer j, or _HOLE."""
    found, before = np.full(len(terms.key), _HOLE), space.keys[terms.source]
    for i in range(j + 1):
        found[space.digit(terms.key, i, j) > space.digit(before, i, j)] = i
    return found


def _beneath(space: Monomials, terms: Terms, j: int, letter: int, seen: Counts) -> Iterator[Terms]:
    """The terms for each thing that layer j may hold at the slot. Bit j of the load is whether it
    is filled. `letter` is what the top layer holds."""

    def above(terms: Terms) -> Array:
        return (
            np.full(len(terms.key), letter)
            if j + 1 == space.top
            else _species_at(space, terms, j + 1)
        )

    for own in range(_HOLE, j + 1):
        chosen = terms
        if own != _HOLE:
            room = space.digit(terms.key, own, j) < space.totals[own]
            chosen = terms.at(room & (above(terms) <= own))  # b k = 0
        for i in range(j + 1):
            upper = above(chosen)
            ks, cs = np.where(upper > i, 1, 0), np.where(upper == i, 1, 0)
            if i == own:  # b c = 1: the new b is cancelled at once
                gained = space.unit[i, j, BORN] + cs * space.unit[i, j, MATCHED]
                chosen = replace(chosen, key=chosen.key + gained, load=chosen.load + 2**j)
            else:
                chosen = space.lowered(chosen, i, j, ks, cs, seen)
        yield chosen


def _slot(space: Monomials, source: Array | None, letter: int, seen: Counts) -> Stencil:
    """All layers of one slot."""
    terms = space.start(source)
    for j in range(space.top - 1, -1, -1):
        terms = Terms.joined(_beneath(space, terms, j, letter, seen))
    return space.stencil(terms)


def weight(product: Product) -> Scaled:
    """As `normal_ordered.weight`, for sites of capacity 1."""
    count, space = product.sites.count, Monomials(product.sites.series, product.totals)
    vector, seen = space.one(), (0,) * len(product.totals)
    hole = _slot(space, None, _HOLE, seen)  # it has no c or k of the top layer, so `seen` is idle
    for x in track(range(count - 1, -1, -1), count, "slots"):
        alpha = product.ring[x]
        step = (
            _slot(space, np.flatnonzero(vector), int(alpha.argmax()), seen) if alpha.any() else hole
        )
        laws = [product.lower.law(j, x)[:2] for j in range(space.top - 1, -1, -1)]
        vector = step(vector, functools.reduce(np.multiply.outer, laws).ravel())
        seen = tuple((alpha + seen).tolist())
    return product.g() * product.lower.norm * space.trace(vector)
