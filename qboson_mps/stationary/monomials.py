"""The normal-ordered product of some operators X, as a vector over its monomials.

Layer j = 0..n-2 has a boson (i, j) for each species i <= j. A monomial b^h k^s c^t of it is fixed
by two numbers: how many b's it has received (BORN), and how many of them a c has cancelled
(MATCHED). Its c's and k's are the particles of the layer above: those of species i, and those of
later species.

The top layer, n - 1, has no bosons. Its particles so far are known to a caller who multiplies a
given configuration; for one who sums over some sites, they are further BORN numbers.

With a cutoff a third number, PEAK, is the most that a boson has stood above its starting height.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..bosons.closing import Closing, truncated_traces
from ..bosons.normal_order import multiply_left
from ..core.arrays import Array, expand
from ..core.inputs import Counts
from ..core.limits import capped_exp
from ..core.numbers.qseries import QSeries
from ..core.numbers.scaled import Scaled
from .layers.exponents import unless_tiny
from .stencil import Stencil

BORN, MATCHED, PEAK = range(3)


@dataclass(frozen=True)
class Terms:
    """The terms of an operator on monomials, as they branch."""

    source: Array
    """The position of the monomial that each comes from."""
    key: Array
    """The monomial that it has become."""
    weight: Array
    load: Array
    """Which of a site's weights it takes: usually the number of particles there."""

    def at(self, chosen: Array) -> "Terms":
        """Some of the terms, by their positions or by a mask."""
        return Terms(*(part[chosen] for part in vars(self).values()))

    @staticmethod
    def joined(parts: Iterable["Terms"]) -> "Terms":
        """The terms of a sum of operators."""
        return Terms(*map(np.concatenate, zip(*(vars(x).values() for x in parts), strict=True)))


class Monomials:
    """Every monomial that can occur, as increasing integer keys with a digit for each number.

    With `counting`, the keys count the particles of the top layer too. Without it, `seen` gives
    them.
    """

    def __init__(
        self, series: QSeries, totals: Counts, cutoff: int | None = None, *, counting: bool = False
    ) -> None:
        self.series = series.resized(sum(totals))  # its square tables need no more
        self.field, self.totals, self.cutoff = series.field, totals, cutoff
        self.top = len(totals) - 1
        self.bosons = [(i, j) for j in range(self.top - 1, -1, -1) for i in range(j + 1)]
        numbers = (BORN, MATCHED, PEAK) if cutoff else (BORN, MATCHED)
        digits = [(i, self.top, BORN) for i in range(len(totals))] if counting else []
        digits += [(i, j, which) for i, j in self.bosons for which in numbers]
        self.unit, self.keys = dict[tuple[int, int, int], int](), np.zeros(1, np.int64)
        for at, digit in enumerate(digits):
            self.unit[digit] = math.prod(totals[i] + 1 for i, _, _ in digits[at + 1 :])
            owner, value = expand(self._highest(*digit) + 1)
            self.keys = self.keys[owner] + value * self.unit[digit]

    def _highest(self, i: int, j: int, which: int) -> Array:
        """[key]: the largest value of one digit, given those before it."""
        if which == BORN:
            return np.full(len(self.keys), self.totals[i])
        born = self.digit(self.keys, i, j)
        if which == MATCHED and (i, j + 1, BORN) in self.unit:
            return np.minimum(born, self.digit(self.keys, i, j + 1))
        return born

    def digit(self, keys: Array, i: int, j: int, which: int = BORN) -> Array:
        """[key]: one number of boson (i, j)."""
        return np.asarray(keys // self.unit[i, j, which] % (self.totals[i] + 1))

    def so_far(self, keys: Array, i: int, j: int, seen: Counts | None) -> Array:
        """[key]: the particles of species i that layer j has had."""
        return np.full(len(keys), seen[i]) if seen and j == self.top else self.digit(keys, i, j)

    def one(self) -> Array:
        """The vector of the empty product."""
        vector = self.field.zeros(len(self.keys))
        vector[0] = self.field.one
        return vector

    def start(self, source: Array | None = None) -> Terms:
        """The identity, on the monomials at these positions or on all."""
        source = np.arange(len(self.keys)) if source is None else source
        return Terms(source, self.keys[source], self.field.ones(len(source)), np.zeros_like(source))

    def stencil(self, terms: Terms) -> Stencil:
        """The operator with these terms, as a map on vectors."""
        target = np.searchsorted(self.keys, terms.key)
        return Stencil(self.field, len(self.keys), terms.source, target, terms.load, terms.weight)

    def lowered(
        self, terms: Terms, i: int, j: int, p: Array, a: Array, seen: Counts | None
    ) -> Terms:
        """Multiply boson (i, j) on the left by k^p c^a, with one p and a for each term."""
        before = self.keys[terms.source]
        ks = sum(self.so_far(before, later, j + 1, seen) for later in range(i + 1, j + 2))
        waiting = self.digit(terms.key, i, j) - self.digit(terms.key, i, j, MATCHED)
        owner, cancelled, factor = multiply_left(self.series, p, a, waiting, np.asarray(ks))
        terms = terms.at(owner)
        key = terms.key + cancelled * self.unit[i, j, MATCHED]
        return replace(terms, key=key, weight=terms.weight * factor)

    def K(self, terms: Terms, alpha: Array, seen: Counts | None = None) -> Terms:
        """K_alpha of (5.9), with alpha[source, species] or one alpha for all. It counts nothing."""
        alpha = np.broadcast_to(alpha, (len(self.keys), len(self.totals)))
        for i in range(self.top):
            held = alpha[terms.source]
            p, a = held[:, i + 1 :].sum(axis=1), held[:, i]
            terms = self.lowered(terms, i, self.top - 1, p, a, seen)
        return terms

    def Y(self, j: int) -> Stencil:
        """Y of (5.16): the sum over l of a q-multinomial, b^l in layer j and K_l beneath it.

        The load is |l|, so the stencil takes the weights of a site in layer j.
        """
        terms = self.start()
        for i in range(j, -1, -1):
            owner, l = expand(self.totals[i] - self.digit(terms.key, i, j) + 1)
            terms = terms.at(owner)
            later = terms.load
            terms = replace(terms, key=terms.key + l * self.unit[i, j, BORN], load=later + l)
            if i < j:
                terms = replace(terms, weight=terms.weight * self.series.binomials[later + l, l])
                terms = self.lowered(terms, i, j - 1, later, l, None)
        return self.stencil(terms)

    @cached_property
    def Ys(self) -> list[tuple[int, Stencil]]:
        """Each lower layer j with its Y, in the order in which Y_2 .. Y_n acts."""
        return [(j, self.Y(j)) for j in range(self.top - 1, -1, -1)]

    def with_peaks(self, vector: Array, seen: Counts) -> Array:
        """The vector with each PEAK brought up to date, after a site."""
        present = np.flatnonzero(vector)
        keys = self.keys[present]
        for i, j in self.bosons:
            height = self.digit(keys, i, j) - self.so_far(keys, i, j + 1, seen)
            risen = np.maximum(height - self.digit(keys, i, j, PEAK), 0)
            keys = keys + risen * self.unit[i, j, PEAK]
        return self.field.sums_at(np.searchsorted(self.keys, keys), vector[present], len(vector))

    def is_complete(self, keys: Array) -> Array:
        """Whether every boson has all its b's."""
        full = np.ones(len(keys), bool)
        for i, j in self.bosons:
            full &= self.digit(keys, i, j) == self.totals[i]
        return full

    def traces(self, keys: Array) -> Array:
        """Of complete monomials: the product over the bosons of (1 - q^s) Tr b^r k^s c^r."""
        traces = self.field.ones(len(keys))
        for i, j in self.bosons:
            k, s = self.totals[i], sum(self.totals[i + 1 : j + 2])
            r = k - self.digit(keys, i, j, MATCHED)
            if self.cutoff:
                table = truncated_traces(self.series, k, s, self.cutoff)
                traces = traces * table[r, self.digit(keys, i, j, PEAK)]
            else:
                traces = traces * Closing.of(self.series, s, k).traces[r]
        return traces

    def trace(self, vector: Array) -> Scaled:
        """The sum of a vector against the `traces` of its monomials."""
        complete = self.is_complete(self.keys)
        total = (vector[complete] * self.traces(self.keys[complete])).sum()
        return Scaled(self.field, unless_tiny(self.field, total))


def monomial_count(
    totals: Counts, *, peaks: bool = False, counting: bool = False
) -> tuple[int, int]:
    """About how many monomials there are, and how many terms the largest Y has."""
    log_count = log_terms = math.log(totals[-1] + 1) if counting else 0.0
    for i, k in enumerate(totals[:-1]):
        bosons = len(totals) - 1 - i  # of this species, one in each layer from its own up
        below = (k + 2) * (2 * k + 3) / 6  # MATCHED is at most its BORN, and that of the next
        highest = (k + 1) * below if counting else (k + 1) * (k + 2) / 2
        heights = 1 + k / 2 if peaks else 1
        log_factor = math.log(highest) + (bosons - 1) * math.log(below) + bosons * math.log(heights)
        log_count += log_factor
        log_terms += log_factor + math.log((k + 3) / 3)  # the b's that a Y may add
    return capped_exp(log_count), capped_exp(log_terms)
