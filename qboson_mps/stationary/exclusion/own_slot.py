"""The traces of words of slots, where the sites have unequal y.

A particle whose own slot is filled in the layer above, and has no label yet, takes it for certain.
In the operators of one slot, b c therefore counts as 1, and b k as 0.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, group, keys_of
from ...core.inputs import Counts
from ...core.limits import capped_exp
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import GATHER, SORT
from ...core.runtime.progress import track
from ..layers.normalization import partition_function
from ..layers.species import degree
from ..monomials import BORN, MATCHED, Monomials, Terms, monomial_count
from ..single.product import LowerLayers
from ..stencil import Stencil
from .slots import Slots

_HOLE = -1
_CACHED_STENCILS = 128  # stencils that wait for another slot


def _species_at(space: Monomials, terms: Terms, j: int) -> Array:
    """[term]: the species that it has just put into layer j, or _HOLE."""
    found, before = np.full(len(terms.key), _HOLE), space.keys[terms.source]
    for i in range(j + 1):
        found[space.digit(terms.key, i, j) > space.digit(before, i, j)] = i
    return found


def _beneath(space: Monomials, terms: Terms, j: int, letter: int, seen: Counts) -> Iterator[Terms]:
    """The terms for each thing that layer j may hold at the slot. Bit j of the load is whether it
    is filled. `letter` is what the top layer holds."""

    def above(terms: Terms) -> Array:
        if j + 1 == space.top:
            return np.full(len(terms.key), letter)
        return _species_at(space, terms, j + 1)

    for own in range(_HOLE, j + 1):
        chosen = terms
        if own != _HOLE:
            unspent = space.digit(terms.key, own, j) < space.totals[own]
            chosen = terms.at(unspent & (above(terms) <= own))  # b k = 0
        for i in range(j + 1):
            upper = above(chosen)
            ks, cs = np.where(upper > i, 1, 0), np.where(upper == i, 1, 0)
            if i == own:  # b c = 1: the new b is cancelled at once
                gained = space.unit[i, j, BORN] + cs * space.unit[i, j, MATCHED]
                chosen = replace(chosen, key=chosen.key + gained, load=chosen.load + 2**j)
            else:
                chosen = space.lowered(chosen, i, j, ks, cs, seen)
        yield chosen


def _slot(space: Monomials, source: Array, letter: int, seen: Counts) -> Stencil:
    """The operator of one slot with that letter on top, on the monomials at `source`."""
    terms = space.start(source)
    for j in range(space.top - 1, -1, -1):
        terms = Terms.joined(_beneath(space, terms, j, letter, seen))
    return space.stencil(terms)


def weights(slots: Slots, totals: Counts, words: Array) -> tuple[Array, Scaled]:
    """The probabilities of words [word, slot] of one sector, less the weight of their top layer,
    as an array and a common factor. `totals` ends with the holes.

    The words are multiplied from their last slots on. `vectors` has one column for each distinct
    ending so far, and `seen` has its particles.
    """
    ring, species = slots.one_by_one(), totals[:-1]
    layers, hole, space = ring.layers(species), len(species), Monomials(ring.series, species)
    lower, letters = LowerLayers(ring, layers[:-1]), np.eye(hole + 1, hole, dtype=int)

    @functools.lru_cache(_CACHED_STENCILS if len(words) > 1 else 0)
    def step(letter: int, seen: Counts, occurring: bytes) -> Stencil:
        return _slot(space, np.flatnonzero(np.frombuffer(occurring, bool)), letter, seen)

    # A hole has no c or k of the top layer, so one stencil serves whatever came before.
    hole_step = _slot(space, np.arange(len(space.keys)), _HOLE, (0,) * hole)
    vectors, seen = space.one()[:, None], np.zeros((1, hole), int)
    ending = np.zeros(len(words), np.intp)
    for x in track(range(ring.count - 1, -1, -1), ring.count, "slots"):
        longer, ending = np.unique(ending * (hole + 1) + words[:, x], return_inverse=True)
        shorter, letter = np.divmod(longer, hole + 1)
        vectors, seen = vectors[:, shorter], seen[shorter]
        laws = [lower.law(j, x)[:2] for j in range(space.top - 1, -1, -1)]
        law = functools.reduce(np.multiply.outer, laws, ring.field.ones(1)).ravel()
        order, starts, _ = group(keys_of(np.column_stack([letter, seen])))
        for alike in np.split(order, starts[1:]):
            block, new, before = vectors[:, alike], int(letter[alike[0]]), seen[alike[0]].tolist()
            occurring = block.astype(bool).any(axis=1).tobytes()
            stencil = hole_step if new == hole else step(new, tuple(before), occurring)
            vectors[:, alike] = stencil(block, law)
        seen += letters[letter]
    complete = space.is_complete(space.keys)
    traces = (space.traces(space.keys[complete]) @ vectors[complete])[ending]
    return traces, lower.norm / partition_function(layers)


_CALLS_TO_BUILD, _CALLS_TO_APPLY = 300, 30  # of NumPy, for one stencil


def cost(slots: Slots, totals: Counts, words: int) -> Cost:
    """Of `weights` for that many words. Those that end alike share the work on their last slots."""
    field, species, count = slots.field, totals[:-1], sum(totals)
    monomials, terms_of_Y = monomial_count(species)
    choices = capped_exp(math.lgamma(len(species) + 1))  # of what each layer holds at a slot
    terms = min(terms_of_Y, 2 * monomials * choices)
    stencils = min(words * sum(species), len(species) * math.prod(k + 1 for k in species))
    building = stencils * (terms * SORT // field.work(1) + calls(_CALLS_TO_BUILD, field))
    endings = min(count, 1 + 4 * len(species)) * words + count  # in a tree of all the words
    applying = endings * terms * GATHER + calls(_CALLS_TO_APPLY * (count + stencils), field)
    return Cost(
        "the traces of this sector", building + applying, 2 * terms * words, degree(species)
    )
