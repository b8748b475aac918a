"""The lap of `lap.py`, exactly.

A state has an entry for each three counts: the particles so far of the lower layer (`born`) and of
the upper (`seen`), and those of the lower that still wait.
"""

import math

import numpy as np

from ....bosons.normal_order import contraction
from ....core.arrays import Array, expand
from ....core.runtime.costs import Cost, calls
from ....core.runtime.progress import track
from ...layers.sites import Sites
from ...stencil import Stencil, each_term
from . import lap


def _suits_powers(sites: Sites, K1: int, K2: int) -> bool:
    """Whether `CountedQueue._by_powers` applies, and takes fewer steps than there are sites."""
    return sites.homogeneous and not sites.field.native and 2 * sites.count > K1 + K2


class CountedQueue:
    """From a layer of K1 particles into one of K2."""

    def __init__(self, sites: Sites, K1: int, K2: int) -> None:
        self.sites, self.field, self.K1, self.K2 = sites, sites.field, K1, K2
        self.layers = [sites.layer(K1), sites.layer(K2)]
        self.lower, self.upper = (layer.site_laws()[0] for layer in self.layers)
        born, seen, waiting = np.indices((K1 + 1, K2 + 1, K1 + 1), sparse=True)
        possible = (born - seen <= waiting) & (waiting <= born)
        self.born, self.seen, self.waiting = np.nonzero(possible)
        self._index = np.zeros(possible.shape, np.intp)
        self._index[possible] = np.arange(len(self.born))
        self._serve, self._arrive = self._services(), self._arrivals()

    def _services(self) -> Stencil:
        """The sum over m of v_m (c + k)^m: m places serve some of those that wait."""
        owner, m = expand(np.minimum(self.K2 - self.seen + 1, self.upper.shape[1]))
        again, served = expand(np.minimum(m, self.waiting[owner]) + 1)
        at, m = owner[again], m[again]
        after = self._index[self.born[at], self.seen[at] + m, self.waiting[at] - served]
        chance = contraction(self.sites.series.resized(self.K2), m, self.waiting[at], served)
        return Stencil(self.field, len(self.born), at, after, m, chance)

    def _arrivals(self) -> Stencil:
        """The sum over l of u_l b^l."""
        at, l = expand(np.minimum(self.K1 - self.born + 1, self.lower.shape[1]))
        after = self._index[self.born[at] + l, self.seen[at], self.waiting[at] + l]
        return Stencil(self.field, len(self.born), at, after, l, self.field.ones(len(l)))

    def _by_powers(self, state: Array, count: int) -> Array:
        """T^count = sum over n of binom(count, n) (T - 1)^n, for equal sites T in exact numbers.

        An empty site has the weight 1, so T - 1 adds a particle, and the sum ends once both layers
        are full.
        """
        serving, arriving = (np.append(self.field.zero, x[0, 1:]) for x in (self.upper, self.lower))
        power, steps = state, min(count, self.K1 + self.K2)
        for n in track(range(1, steps + 1), steps, "powers"):
            served = self._serve(power, serving)
            power = served + self._arrive(power + served, arriving)
            state = state + power * self.field.convert(math.comb(count, n))
        return state

    def site_law(self, site: int) -> Array:
        """[a, p], as `lap.site_law` gives it."""
        visits = lap.visits_before(self.sites, site)
        state = np.append(self.field.one, self.field.zeros(len(self.born) - 1))
        if _suits_powers(self.sites, self.K1, self.K2):
            state = self._by_powers(state, len(visits))
        else:
            for upper, lower in track(visits, len(visits), "sites"):
                state = self._arrive(self._serve(state, self.upper[upper]), self.lower[lower])
        shortfalls = self.field.zeros((self.K1 + 1, self.lower.shape[1], self.upper.shape[1]))
        l, m = self.K1 - self.born, self.K2 - self.seen
        fits = (l < shortfalls.shape[1]) & (m < shortfalls.shape[2])
        shortfalls[self.waiting[fits], l[fits], m[fits]] = state[fits]
        return lap.site_law(self.layers, [self.lower, self.upper], site, shortfalls)


_CALLS_A_SITE = 20
_ARRAYS = 8  # over the terms, that building a stencil needs


def cost(sites: Sites, K1: int, K2: int) -> Cost:
    """Each site applies every term of the services. A term has five counts, which nest."""
    entries, all_terms = (K1 + 2) ** 2 * (K2 + 1) // 3, (K1 + 2) ** 3 * (K2 + 2) ** 2 // 24
    terms = int(min(all_terms, entries * (sites.capacity + 1) ** 2))
    steps = (K1 + K2) // 2 if _suits_powers(sites, K1, K2) else sites.count
    work = steps * (terms * each_term(sites.field) + calls(_CALLS_A_SITE, sites.field))
    return Cost(f"the queue of {K1} and {K2 - K1} particles", work, _ARRAYS * terms, K2)
