"""The sweeps of `queue.py`, exactly.

A state has an entry for each three counts: the particles so far of the lower layer (`born`) and of
the upper (`seen`), and those of the lower that still wait.
"""

import math
from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from ...bosons.normal_order import contraction
from ...core.arrays import Array, expand
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import GATHER
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..stencil import Stencil, products
from .queue import Queue, Sweeps, Visit


def terms(first: int, total: int, capacity: float = math.inf) -> int:
    """About how many the step over one site has."""
    states = (first + 2) ** 2 * (total + 1) // 3
    return int(
        min((first + 2) ** 3 * (total + 2) ** 2 // 24, states * min(capacity + 1, 10**9) ** 2)
    )


def _by_powers(sites: Sites, first: int, total: int) -> bool:
    """With equal mu, T^j = sum_n binom(j, n) (T - 1)^n, which ends once both layers are full."""
    return sites.homogeneous and not sites.field.native and 2 * sites.count > first + total


def cost(sites: Sites, first: int, total: int, passes: int) -> Cost:
    each, steps = terms(first, total, sites.capacity), sites.count
    if _by_powers(sites, first, total):
        steps = min(steps, (first + total) // 2)
    kept = (first + 2) ** 2 * (total + 1) // 3 * min(steps, 100)
    work = passes * steps * (each * (GATHER if sites.field.native else 1) + calls(20, sites.field))
    return Cost(
        f"the queue of {first} and {total - first} particles", work, max(8 * each, kept), total
    )


class CountedQueue(Queue, Sweeps):
    def __init__(self, sites: Sites, first: int, total: int) -> None:
        super().__init__(sites, [sites.layer(first), sites.layer(total)])
        self.lower, self.upper = (layer.site_laws()[0] for layer in self.layers)
        self.first, self.total, self.heights = first, total, first + 1
        shape = (first + 1, total + 1, first + 1)
        born, seen, waiting = np.indices(shape, sparse=True)
        self.born, self.seen, self.waiting = np.nonzero(
            (born - seen <= waiting) & (waiting <= born)
        )
        self._index = np.zeros(shape, np.intp)
        self._index[self.born, self.seen, self.waiting] = np.arange(len(self.born))
        self._stencils: dict[Hashable, Stencil] = {}

    @cached_property
    def _services(self) -> tuple[Array, Array, Array, Array]:
        """Source, target, load and chance of each term: m places serve some of those waiting."""
        owner, m = expand(np.minimum(self.total - self.seen + 1, self.upper.shape[1]))
        again, served = expand(np.minimum(m, self.waiting[owner]) + 1)
        at, m = owner[again], m[again]
        after = self._index[self.born[at], self.seen[at] + m, self.waiting[at] - served]
        return at, after, m, contraction(self.sites.series, m, self.waiting[at], served)

    @cached_property
    def _arrivals(self) -> tuple[Array, Array, Array, Array]:
        at, l = expand(np.minimum(self.first - self.born + 1, self.lower.shape[1]))
        after = self._index[self.born[at] + l, self.seen[at], self.waiting[at] + l]
        return at, after, l, self.field.ones(len(l))

    def _stencil(
        self, use: str, moves: tuple[Array, Array, Array, Array], backward: bool
    ) -> Stencil:
        """Each use has its own, since a stencil keeps its entries for the last weights."""
        if (use, backward) not in self._stencils:
            source, target, load, chance = moves
            ends = (target, source) if backward else (source, target)
            self._stencils[use, backward] = Stencil(self.field, len(self.born), *ends, load, chance)
        return self._stencils[use, backward]

    def start(self) -> Array:
        return np.append(self.field.one, self.field.zeros(len(self.born) - 1))

    def serve(
        self, state: Array, kind: int, *, times_m: bool = False, backward: bool = False
    ) -> Array:
        law = self.upper[kind] * np.arange(self.upper.shape[1]) if times_m else self.upper[kind]
        return self._stencil("count" if times_m else "serve", self._services, backward)(state, law)

    def arrive(self, state: Array, kind: int, *, backward: bool = False) -> Array:
        return self._stencil("arrive", self._arrivals, backward)(state, self.lower[kind])

    def _places(self, shape: tuple[int, ...]) -> tuple[Array, tuple[Array, ...]]:
        """The entries of a state that lie in a table [h, l, m] of this shape, and where."""
        l, m = self.first - self.born, self.total - self.seen
        inside = np.flatnonzero((l < shape[1]) & (m < shape[2]))
        return inside, (self.waiting[inside], l[inside], m[inside])

    def closing(self, table: Array) -> Array:
        (inside, places), closing = self._places(table.shape), self.field.zeros(len(self.born))
        closing[inside] = table[places]
        return closing

    def pair(self, closing: Array, state: Array) -> Array:
        return closing @ state

    def sums(self, terms: Callable[[Sweeps], list[Array]]) -> Array:
        return np.asarray(self.field.pack(terms(self)) / self.chance)

    def shortfalls(self, state: Callable[[Sweeps], Array]) -> Array:
        table = self.field.zeros((self.heights, self.lower.shape[1], self.upper.shape[1]))
        inside, places = self._places(table.shape)
        table[places] = state(self)[inside]
        return table


class QueueByPowers(CountedQueue):
    """For exact numbers and one class of sites, where the weight of an empty site is 1."""

    def _powers(self, vector: Array, count: int, *, backward: bool = False) -> Array:
        """[n]: (T - 1)^n of a vector, for as many n as T^count needs."""
        halves = [
            (
                self._stencil("serve", self._services, backward),
                np.append(self.field.zero, self.upper[0, 1:]),
            ),
            (
                self._stencil("arrive", self._arrivals, backward),
                np.append(self.field.zero, self.lower[0, 1:]),
            ),
        ]
        (one, its_law), (then, other_law) = halves[::-1] if backward else halves
        vectors = [vector]
        for _ in track(range(steps := min(count, self.first + self.total)), steps, "powers"):
            half = one(vectors[-1], its_law)
            vectors.append(half + then(vectors[-1] + half, other_law))
        return np.array(vectors)

    def _binomials(self, j: int, count: int) -> Array:
        return self.field.array([math.comb(j, n) for n in range(count)])

    def through(self, sites: list[Visit]) -> Array:
        powers = self._powers(self.start(), len(sites))
        return np.asarray(self._binomials(len(sites), len(powers)) @ powers)

    def with_m_at_each(self, sites: list[Visit], closing: Array) -> tuple[list[Array], Array]:
        count = len(sites)
        forward, backward = (
            self._powers(self.start(), count),
            self._powers(closing, count, backward=True),
        )
        marked = [
            self.serve(self.arrive(x, 0, backward=True), 0, times_m=True, backward=True)
            for x in backward
        ]
        pairs = products(self.field, forward, np.array(marked).T)
        weights = np.array([self._binomials(j, len(pairs)) for j in range(count + 1)])
        terms = (products(self.field, weights[:-1], pairs) * weights[:-1][::-1]).sum(axis=1)
        return [*terms], weights[-1] @ forward


def counted_queue(sites: Sites, first: int, total: int) -> CountedQueue:
    return (QueueByPowers if _by_powers(sites, first, total) else CountedQueue)(sites, first, total)
