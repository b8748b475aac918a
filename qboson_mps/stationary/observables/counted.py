"""The queue of `queue.py`, exactly.

A state has an entry for each three counts: the particles so far of the lower layer (`born`) and of
the upper (`seen`), and those of the lower that still wait.
"""

import math

import numpy as np

from ...bosons.normal_order import contraction
from ...core.arrays import Array, expand
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import GATHER
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..stencil import Stencil
from .queue import Queue, Visit


def _by_powers(sites: Sites, first: int, total: int) -> bool:
    """Whether `CountedQueue._by_powers` applies, and takes fewer steps than there are sites."""
    return sites.homogeneous and not sites.field.native and 2 * sites.count > first + total


def cost(sites: Sites, first: int, total: int) -> Cost:
    entries, steps = (first + 2) ** 2 * (total + 1) // 3, sites.count
    terms = int(min((first + 2) ** 3 * (total + 2) ** 2 // 24, entries * (sites.capacity + 1) ** 2))
    if _by_powers(sites, first, total):
        steps = min(steps, (first + total) // 2)
    work = steps * (terms * (GATHER if sites.field.native else 1) + calls(20, sites.field))
    return Cost(f"the queue of {first} and {total - first} particles", work, 8 * terms, total)


class CountedQueue(Queue):
    def __init__(self, sites: Sites, first: int, total: int) -> None:
        super().__init__(sites, [sites.layer(first), sites.layer(total)])
        self.lower, self.upper = (layer.site_laws()[0] for layer in self.layers)
        self.first, self.total = first, total
        shape = (first + 1, total + 1, first + 1)
        born, seen, waiting = np.indices(shape, sparse=True)
        possible = (born - seen <= waiting) & (waiting <= born)
        self.born, self.seen, self.waiting = np.nonzero(possible)
        self._index = np.zeros(shape, np.intp)
        self._index[possible] = np.arange(len(self.born))
        self._serve, self._arrive = self._services(), self._arrivals()

    def _services(self) -> Stencil:
        """The sum over m of v_m (c + k)^m: m places serve some of those that wait."""
        owner, m = expand(np.minimum(self.total - self.seen + 1, self.upper.shape[1]))
        again, served = expand(np.minimum(m, self.waiting[owner]) + 1)
        at, m = owner[again], m[again]
        after = self._index[self.born[at], self.seen[at] + m, self.waiting[at] - served]
        chance = contraction(self.sites.series, m, self.waiting[at], served)
        return Stencil(self.field, len(self.born), at, after, m, chance)

    def _arrivals(self) -> Stencil:
        """The sum over l of u_l b^l."""
        at, l = expand(np.minimum(self.first - self.born + 1, self.lower.shape[1]))
        after = self._index[self.born[at] + l, self.seen[at], self.waiting[at] + l]
        return Stencil(self.field, len(self.born), at, after, l, self.field.ones(len(l)))

    def _site_by_site(self, state: Array, visits: list[Visit]) -> Array:
        for upper, lower in track(visits, len(visits), "sites"):
            state = self._arrive(self._serve(state, self.upper[upper]), self.lower[lower])
        return state

    def _by_powers(self, state: Array, count: int) -> Array:
        """T^count = sum over n of binom(count, n) (T - 1)^n, for equal sites T in exact numbers.

        An empty site has the weight 1, so T - 1 adds a particle, and the sum ends once both layers
        are full.
        """
        serving, arriving = (np.append(self.field.zero, x[0, 1:]) for x in (self.upper, self.lower))
        power, steps = state, min(count, self.first + self.total)
        for n in track(range(1, steps + 1), steps, "powers"):
            served = self._serve(power, serving)
            power = served + self._arrive(power + served, arriving)
            state = state + power * self.field.convert(math.comb(count, n))
        return state

    def shortfalls(self, visits: list[Visit]) -> Array:
        empty = np.append(self.field.one, self.field.zeros(len(self.born) - 1))
        if _by_powers(self.sites, self.first, self.total):
            state = self._by_powers(empty, len(visits))
        else:
            state = self._site_by_site(empty, visits)
        table = self.field.zeros((self.first + 1, self.lower.shape[1], self.upper.shape[1]))
        l, m = self.first - self.born, self.total - self.seen
        fits = (l < table.shape[1]) & (m < table.shape[2])
        table[self.waiting[fits], l[fits], m[fits]] = state[fits]
        return table
