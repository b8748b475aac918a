"""Traces with free sites, exactly, for any number of species.

A site summed over its contents is the generating function A(mu|w) of (5.18). The K_(e_i) q-commute,
so with the one-species weights v it is

    Y_2 .. Y_n  sum_m v_m (w_1 K_(e_1) + .. + w_n K_(e_n))^m.

The normal-ordered product is carried round the ring together with the powers of the w_i.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.configurations import format_counts
from ...core.inputs import Counts
from ...core.numbers.qseries import multinomials
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import SORT
from ...core.runtime.progress import track
from ..layers.exponents import unless_tiny
from ..layers.normalization import partition_function
from ..layers.sites import Sites
from ..monomials import BORN, Monomials, Terms, monomial_count
from ..single.product import LowerLayers, multinomial_product
from ..stencil import Stencil, each_term
from ..system import Marks


class FreeSites:
    """A vector is over the monomials of `space`, whose keys hold the powers of the w_i too."""

    def __init__(self, sites: Sites, totals: Counts) -> None:
        self.sites, self.field, self.totals = sites, sites.field, totals
        self.layers = sites.layers(totals)
        self.lower = LowerLayers(sites, self.layers[:-1])
        self.upper, self.upper_norm = self.layers[-1].site_laws()
        self.space = space = Monomials(sites.series, totals, counting=True)
        self._ring = sites.ordered(np.arange(sites.count))
        """[place]: the site whose operator stands there."""
        self._classes = sites.classes[self._ring]
        self._seen = np.array([space.digit(space.keys, i, space.top) for i in range(len(totals))]).T
        """[monomial, species]: the power of w_i."""

    def _K(self, alpha: Array) -> Terms:
        """K_alpha w^alpha, on the monomials where that does not pass the totals."""
        space, fitting = self.space, (self._seen + alpha <= self.totals).all(axis=1)
        terms = space.K(space.start(np.flatnonzero(fitting)), alpha)
        gained = sum(int(count) * space.unit[i, space.top, BORN] for i, count in enumerate(alpha))
        return replace(terms, key=terms.key + gained)

    @cached_property
    def _one_particle(self) -> Stencil:
        """w_1 K_(e_1) + .. + w_n K_(e_n)."""
        return self.space.stencil(Terms.joined(map(self._K, np.eye(len(self.totals), dtype=int))))

    def _free(self, vector: Array, x: int) -> Array:
        """The sum over the contents of the site at place x of the ring, by Horner's rule."""
        *law, last = self.upper[self._classes[x]]
        total: Array = vector * last
        for weight in law[::-1]:
            total = self._one_particle(total) + vector * weight
        return total

    def _arrivals(self, vector: Array, x: int) -> Array:
        """Y_2 .. Y_n of the site at place x, applied to a vector."""
        for j, Y in self.space.Ys:
            vector = Y(vector, self.lower.law(j, x))
        return vector

    def probability(self, marks: Marks) -> Scaled:
        """Of a pattern: the coefficient of w^k in the trace, over the partition functions."""
        vector, count = self.space.one(), self.sites.count
        for x in track(range(count - 1, -1, -1), count, "sites"):
            if (alpha := marks.get(int(self._ring[x]))) is None:
                vector = self._free(vector, x)
            else:
                weight = unless_tiny(self.field, self.upper[self._classes[x], sum(alpha)])
                vector = self.space.stencil(self._K(np.array(alpha)))(vector) * weight
            vector = self._arrivals(vector, x)
        vector[(self._seen != self.totals).any(axis=1)] = self.field.zero
        ways = multinomial_product(self.sites.series, np.array([*marks.values()]))
        trace = self.space.trace(vector) * ways * self.lower.norm * self.upper_norm
        return trace / partition_function(self.layers)

    def site_law(self, site: int) -> Array:
        """[alpha]: the law of a site. The trace starts with its Y, and ends with its K, which holds
        whatever the other sites have left."""
        space, count = self.space, self.sites.count
        here = int(np.flatnonzero(self._ring == site)[0])
        vector = self._arrivals(space.one(), here)
        others = [(here - distance) % count for distance in range(1, count)]
        for x in track(others, count - 1, "sites"):
            vector = self._arrivals(self._free(vector, x), x)
        left, law = np.subtract(self.totals, self._seen), self.upper[self._classes[here]]
        possible = space.is_complete(space.keys) & (left.sum(axis=1) < len(law))
        terms = space.K(space.start(np.flatnonzero(possible)), left)
        alpha = left[terms.source]
        weights = vector[terms.source] * terms.weight * space.traces(terms.key)
        weights = weights * law[alpha.sum(axis=1)] * multinomials(self.sites.series, alpha)
        shape = tuple(np.minimum(self.totals, len(law) - 1) + 1)
        table = self.field.sums_at(tuple(alpha.T), weights, shape)
        return np.asarray(table / unless_tiny(self.field, table.sum()))


_CALLS_A_LOAD = 10
_ARRAYS = 8  # over the terms, that building a stencil needs


def cost(sites: Sites, totals: Counts) -> Cost:
    """Each site takes a step of Horner's rule for each load, and a Y for each lower layer."""
    field, (count, terms) = sites.field, monomial_count(totals, counting=True)
    n, most = len(totals), int(min(sum(totals), sites.capacity))
    horner = most * (count * (n + 1) * each_term(field) + calls(_CALLS_A_LOAD, field))
    lower = (n - 1) * min(terms, count * (most + 1) ** (n - 1)) * each_term(field)
    building = (terms + count * n) * n * SORT // field.work(1)
    what = f"a trace with free sites in sector {format_counts(totals)}"
    return Cost(what, sites.count * (horner + lower) + building, _ARRAYS * terms, sum(totals))
