"""The trace of one configuration, by carrying the normal-ordered product from site to site.

Layer j = 0..n-2 has a boson for each species i <= j. A monomial of the product so far is fixed by
two numbers for each boson: how many b's it has received (`born`), and how many of them a c has
cancelled (`matched`). Its c's and k's are counted by the b's of the layer above. With a cutoff a
third number, `peak`, is the most that the boson has stood above its starting height.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...bosons.normal_order import multiply_left, reduced_trace, truncated_traces
from ...core.arrays import Array, expand
from ...core.inputs import Counts
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ..stencil import Stencil
from .product import Product, unless_tiny

_BORN, _MATCHED, _PEAK = range(3)


def cost(product: Product) -> Cost:
    totals, terms = product.totals, 1.0
    for i, k in enumerate(totals[:-1]):
        top, below = (k + 1) * (k + 2) * (k + 3) / 6, (k + 2) * (2 * k + 3) / 6
        peaks = 1 + k / 2 * (product.cutoff is not None)
        terms = min(terms * top * peaks, 1e99)
        for _ in range(min(len(totals) - 2 - i, 400)):
            terms = min(terms * below * peaks, 1e99)
    building, each_site = (20 * len(totals) ** 2, 10_000) if product.sites.field.native else (0, 0)
    work = (
        int(terms * (2 * (len(totals) - 1) ** 2 * product.sites.count + building))
        + each_site * product.sites.count
    )
    return Cost("one trace in this sector", work, int(4 * terms), sum(totals))


@dataclass(frozen=True)
class _Terms:
    """The terms of a step, as they branch."""

    source: Array
    """The position of the monomial that each comes from."""
    key: Array
    """The monomial that it has become."""
    weight: Array
    load: Array
    """The particles of later species that the site has received."""
    passed: Array
    """Those that earlier sites have received: the power of k on the boson beneath."""

    def at(self, owner: Array) -> "_Terms":
        return _Terms(*(part[owner] for part in vars(self).values()))


class _Monomials:
    """Every monomial that can occur, as increasing integer keys with three digits a boson."""

    def __init__(self, product: Product) -> None:
        self.series, self.field = product.sites.series, product.sites.field
        self.totals, self.cutoff, self.top = product.totals, product.cutoff, len(product.totals) - 2
        self.bosons = [(i, j) for j in range(self.top, -1, -1) for i in range(j + 1)]
        digits = [(i, j, which) for i, j in self.bosons for which in range(3)]
        self.radix = {
            d: 1 if d[2] == _PEAK and not self.cutoff else self.totals[d[0]] + 1 for d in digits
        }
        self.unit = {
            d: math.prod(self.radix[e] for e in digits[at + 1 :]) for at, d in enumerate(digits)
        }
        self.keys = np.zeros(1, np.int64)
        for i, j in self.bosons:
            self._extend(i, j, _BORN, np.full(len(self.keys), self.totals[i]))
            lowered = self.digit(self.keys, i, min(j + 1, self.top), _BORN)
            self._extend(i, j, _MATCHED, np.minimum(self.digit(self.keys, i, j, _BORN), lowered))
            if self.cutoff:
                self._extend(i, j, _PEAK, self.digit(self.keys, i, j, _BORN))

    def _extend(self, i: int, j: int, which: int, most: Array) -> None:
        owner, digit = expand(most + 1)
        self.keys = self.keys[owner] + digit * self.unit[i, j, which]

    def digit(self, keys: Array, i: int, j: int, which: int) -> Array:
        return np.asarray(keys // self.unit[i, j, which] % self.radix[i, j, which])

    def _start(self, source: Array) -> _Terms:
        zeros = np.zeros(len(source), np.intp)
        return _Terms(source, self.keys[source], self.field.ones(len(source)), zeros, zeros)

    def _lower(self, terms: _Terms, i: int, j: int, a: Array) -> tuple[_Terms, Array]:
        """Multiply boson (i, j) on the left by k^load c^a. Also gives each new term's origin."""
        pending = self.digit(terms.key, i, j, _BORN) - self.digit(terms.key, i, j, _MATCHED)
        owner, u, factor = multiply_left(self.series, terms.load, a, pending, terms.passed)
        terms = terms.at(owner)
        return replace(
            terms, key=terms.key + u * self.unit[i, j, _MATCHED], weight=terms.weight * factor
        ), owner

    def _stencil(self, terms: _Terms) -> Stencil:
        target = np.searchsorted(self.keys, terms.key)
        return Stencil(self.field, len(self.keys), terms.source, target, terms.load, terms.weight)

    def K(self, source: Array, site: Counts, seen: Counts) -> Stencil:
        """K_site of (5.9), after sites that hold `seen` in all."""
        terms = self._start(source)
        for i in range(self.top, -1, -1):
            later, before, a = (
                np.full(len(terms.key), sum(x))
                for x in (site[i + 1 :], seen[i + 1 :], site[i : i + 1])
            )
            terms, _ = self._lower(replace(terms, load=later, passed=before), i, self.top, a)
        return self._stencil(terms)

    def Y(self, j: int) -> Stencil:
        """Y of (5.16): the sum over l of a q-multinomial, b^l in layer j and K_l beneath it.

        The weight of |l| particles at the site is the stencil's load.
        """
        terms = self._start(np.arange(len(self.keys)))
        for i in range(j, -1, -1):
            born = self.digit(terms.key, i, j, _BORN)
            owner, l = expand(self.totals[i] - born + 1)
            terms, born = terms.at(owner), born[owner]
            terms = replace(terms, key=terms.key + l * self.unit[i, j, _BORN])
            if i < j:
                ways = self.series.binomials[terms.load + l, l]
                terms, owner = self._lower(replace(terms, weight=terms.weight * ways), i, j - 1, l)
                l, born = l[owner], born[owner]
            terms = replace(terms, load=terms.load + l, passed=terms.passed + born)
        return self._stencil(terms)

    def slot(self, source: Array, species: int | None, seen: Counts) -> Stencil:
        """All layers of one slot of an exclusion process, where b c counts as 1 and b k as 0.

        `species` is at the slot in the top layer. Bit j of the load says whether layer j fills it.
        """
        terms, filled = self._start(source), np.zeros(len(source), np.intp)
        above, before = filled + (-1 if species is None else species), terms.key
        for j in range(self.top, -1, -1):
            owner, below = expand(np.full(len(above), j + 2))
            below -= 1  # the species at the slot in this layer, or -1
            possible = (below < 0) | (above[owner] <= below)
            for i in range(j + 1):
                possible &= (below != i) | (
                    self.digit(terms.key[owner], i, j, _BORN) < self.totals[i]
                )
            owner, below = owner[possible], below[possible]
            terms = terms.at(owner)
            above = above[owner]
            before = before[owner]
            filled = filled[owner]
            passed = (
                np.full(len(above), seen[j + 1])
                if j == self.top
                else self.digit(before, j + 1, j + 1, _BORN)
            )
            for i in range(j, -1, -1):
                terms = replace(terms, load=(above > i) * 1, passed=passed)
                terms, owner = self._lower(terms, i, j, (above == i) * (below != i) * 1)
                above, below, before, filled, passed = (
                    x[owner] for x in (above, below, before, filled, passed)
                )
                gained = self.unit[i, j, _BORN] + (above == i) * self.unit[i, j, _MATCHED]
                terms = replace(terms, key=terms.key + (below == i) * gained)
                passed = passed + (
                    seen[i] if j == self.top else self.digit(before, i, j + 1, _BORN)
                )
            above, filled = below, filled + ((below >= 0) << j)
        return self._stencil(replace(terms, load=filled))

    def peaks(self, seen: Counts) -> Array:
        """For each monomial, its position once each peak is brought up to date after a site."""
        keys = self.keys
        for i, j in self.bosons:
            lowered = seen[i] if j == self.top else self.digit(keys, i, j + 1, _BORN)
            rise = self.digit(keys, i, j, _BORN) - lowered - self.digit(keys, i, j, _PEAK)
            keys = keys + np.maximum(rise, 0) * self.unit[i, j, _PEAK]
        return np.searchsorted(self.keys, keys)

    def trace(self, vector: Array) -> Array:
        """The terms of the weight. Only monomials with all their b's contribute."""
        full = [self.digit(self.keys, i, j, _BORN) == self.totals[i] for i, j in self.bosons]
        complete = np.logical_and.reduce(full)
        keys, terms = self.keys[complete], vector[complete]
        for i, j in self.bosons:
            k, s = self.totals[i], sum(self.totals[i + 1 : j + 2])
            r = k - self.digit(keys, i, j, _MATCHED)
            if self.cutoff:
                terms = (
                    terms
                    * truncated_traces(self.series, k, s, self.cutoff)[
                        r, self.digit(keys, i, j, _PEAK)
                    ]
                )
            else:
                terms = terms * reduced_trace(self.series, r, s)
        return np.asarray(terms)


def _on_slots(product: Product, space: _Monomials) -> Array:
    field, count, seen = product.sites.field, product.sites.count, (0,) * len(product.totals)
    vector, hole = field.zeros(len(space.keys)), space.slot(np.arange(len(space.keys)), None, seen)
    vector[0] = field.one
    for x in track(range(count - 1, -1, -1), count, "slots"):
        site, laws = product.ring[x], [product.law(j, x)[:2] for j in range(space.top, -1, -1)]
        step = space.slot(np.flatnonzero(vector), int(site.argmax()), seen) if site.any() else hole
        vector = step(vector, functools.reduce(np.multiply.outer, laws).ravel())
        seen = tuple(map(int.__add__, seen, site.tolist()))
    return np.asarray(space.trace(vector).sum())[()]


def weight(product: Product) -> Scaled:
    """Multiply by X = g Y_2 .. Y_n K from the last site to the first."""
    field, count, space = product.sites.field, product.sites.count, _Monomials(product)
    if product.sites.own_slot:
        return product.g() * product.norms() * unless_tiny(product.sites, _on_slots(product, space))
    steps = [(j, space.Y(j)) for j in range(space.top, -1, -1)]
    peaks, seen = functools.lru_cache(maxsize=1)(space.peaks), (0,) * len(product.totals)
    vector, unit = field.zeros(len(space.keys)), field.ones(sum(product.totals) + 1)
    vector[0] = field.one
    for x in track(range(count - 1, -1, -1), count, "sites"):
        if any(site := tuple(product.ring[x].tolist())):
            vector = space.K(np.flatnonzero(vector), site, seen)(vector, unit)
            seen = tuple(map(int.__add__, seen, site))
        for j, step in steps:
            vector = step(vector, product.law(j, x))
        if product.cutoff:
            before, vector, present = vector, field.zeros(len(vector)), np.flatnonzero(vector)
            np.add.at(vector, peaks(seen)[present], before[present])
    return product.g() * product.norms() * unless_tiny(product.sites, space.trace(vector).sum())
