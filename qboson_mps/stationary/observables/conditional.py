"""The mean and the law of species 2 at a site, given the whole row a of species 1.

A site is then the sum over p of X_(a_j, p) w^p. The normal-ordered product so far is an array
[born, matched, y], for the monomial b^(born - matched) k^y c^(x - matched), where x and y count the
particles of the two species so far. Nothing is subtracted.
"""

import functools
import math

import numpy as np

from ...bosons.closing import Closing
from ...bosons.normal_order import contraction
from ...core.arrays import Array, Number, toeplitz
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import running_products
from ...core.runtime.checkpoints import backwards
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import BLAS_SPEEDUP
from ...core.runtime.progress import track
from ...core.truncation import Run, confirmed
from ..layers.exponents import unless_tiny
from ..layers.sites import Sites
from ..single.product import LowerLayers
from ..system import System
from .advice import INSTEAD
from .laws import occupation_law
from .means import density

_FIRST_DIGITS = 40  # piles this many decades below the heaviest of their site are dropped first
_TOLERANCE = 1e-14


class _GivenRow:
    """The operators of the sites, which count by their place x in the ring. With `backward`, each
    acts on a linear form, as its transpose."""

    def __init__(self, sites: Sites, row: Array, s: int) -> None:
        self.sites, self.field, self.k, self.s = sites, sites.field, int(row.sum()), s
        self.row, self.classes = sites.ordered(row), sites.ordered(sites.classes)
        layers = sites.layers((self.k, s))
        self.lower, self.upper = LowerLayers(sites, layers[:1]), layers[1].site_laws()[0]
        self.tables = sites.series.resized(self.k)
        self.cs = np.cumsum(self.row[::-1])[::-1]
        """[x]: the c's from place x of the ring to its end."""
        self._powers = functools.cache(lambda h: sites.series.power(h * np.arange(s + 1)))

    def _weights(self, x: int, load_digits: int | None) -> Array:
        """Return v_(a+p) binom(a + p, a) for p = 0, 1, ... Floats end `load_digits` decades below
        the largest, or without that where they underflow."""
        a, numbers = int(self.row[x]), self.sites.series.numbers
        ways = running_products(self.field, numbers[a + 1 :][: self.s] / numbers[1 : self.s + 1])
        weights = self.upper[self.classes[x], a : a + self.s + 1] * ways
        if self.field == FLOAT and self.sites.markov:
            largest = unless_tiny(FLOAT, weights.max())
            negligible = unless_tiny(FLOAT, largest * 10.0**-load_digits) if load_digits else 0
            return np.asarray(weights[: np.flatnonzero(weights > negligible)[-1] + 2])
        return np.asarray(weights)

    def _c(self, state: Array, x: int, *, backward: bool = False) -> Array:
        """c^a cancels u of the b's, and the rest of it passes the k^y."""
        a, result = int(self.row[x]), self.field.zeros(state.shape)
        if not a:
            return state
        born, matched = np.tril_indices(self.k + 1)
        for u in range(a + 1):
            b, m = born[born - matched >= u], matched[born - matched >= u]
            factors = contraction(self.tables, a, b - m, u)[:, None] * self._powers(a - u)
            target, source = (m, m + u) if backward else (m + u, m)
            result[b, target] += factors * state[b, source]
        return result

    def _k(self, state: Array, x: int, weights: Array, *, backward: bool = False) -> Array:
        """The sum over p of weights[p] k^p, which passes the b's that wait."""
        result, order = self.field.zeros(state.shape), slice(None, None, -1 if backward else 1)
        for born in range(self.k + 1):
            kernels = (weights * self._powers(born - m)[: len(weights)] for m in range(born + 1))
            for matched, kernel in zip(range(self.cs[x] + 1), kernels, strict=False):
                product = np.convolve(state[born, matched, order], kernel)
                result[born, matched, order] = product[: self.s + 1]
        return result

    def _Y(self, state: Array, x: int, *, backward: bool = False) -> Array:
        """The sum of g_l b^l. Floats are then scaled to a largest entry of 1."""
        matrix = toeplitz(self.lower.law(0, x), self.k + 1, self.field.zero)
        state = np.tensordot(matrix.T if backward else matrix, state, 1)
        if not self.field.native:
            return state
        largest: Number = abs(state).max()
        return state / unless_tiny(self.field, largest)

    def _visit(self, load_digits: int | None, state: Array, x: int) -> Array:
        """The state after one site."""
        return self._Y(self._k(self._c(state, x), x, self._weights(x, load_digits)), x)

    def _pile(self, closing: Array, lowered: Array, weights: Array, p: int) -> Number:
        """Return the term of one p in the product of `closing` with `_k` of a state."""
        born, matched = np.indices(closing.shape[:2])
        passing = self.sites.series.power(p * np.maximum(born - matched, 0))
        paired = (closing[..., p:] * lowered[..., : self.s + 1 - p]).sum(axis=-1)
        return weights[p] * (passing * paired).sum()

    def _ends(self) -> tuple[Array, Array]:
        """Return the empty product, and the linear form that takes the trace of a whole one."""
        start, closing = self.field.zeros((2, self.k + 1, self.k + 1, self.s + 1))
        start[0, 0, 0] = self.field.one
        closing[self.k, ::-1, self.s] = Closing.of(self.sites.series, self.s, self.k).traces
        return start, closing

    def means(self, load_digits: int) -> Run[Array]:
        """[site]: the means. Each is a ratio of products of the same arrays, whose scale is free.

        The error is the chance of the last pile that is kept, at the sites that drop some.
        """
        count, means, edge = self.sites.count, self.field.zeros(self.sites.count), 0.0
        start, closing = self._ends()
        visit = functools.partial(self._visit, load_digits)
        for x, before in enumerate(backwards(visit, start, range(count - 1, -1, -1))):
            closing, weights = self._Y(closing, x, backward=True), self._weights(x, load_digits)
            lowered, later = self._c(before, x), self._k(closing, x, weights, backward=True)
            total = unless_tiny(self.field, (later * lowered).sum())
            counted = (closing * self._k(lowered, x, weights * np.arange(len(weights)))).sum()
            means[x] = counted / total
            if len(weights) <= self.s:
                edge += self._pile(closing, lowered, weights, len(weights) - 1) / total
            closing = self._c(later, x, backward=True)
        return Run(self.sites.ordered(means), {"load_digits": edge})

    def law(self, site: int) -> Array:
        """Return the probability of each p at one site. No site drops its large piles, since they
        may be what makes a small one possible here."""
        count, (state, closing) = self.sites.count, self._ends()
        place = int(self.sites.ordered(np.arange(count))[site])
        for x in track(range(count - 1, place, -1), count - 1 - place, "sites"):
            state = self._visit(None, state, x)
        for x in track(range(place), place, "sites"):
            closing = self._Y(closing, x, backward=True)
            closing = self._k(closing, x, self._weights(x, None), backward=True)
            closing = self._c(closing, x, backward=True)
        closing, lowered = self._Y(closing, place, backward=True), self._c(state, place)
        law, weights = self.field.zeros(self.s + 1), self._weights(place, None)
        for p in track(range(len(weights)), len(weights), "occupations"):
            law[p] = self._pile(closing, lowered, weights, p)
        return np.asarray(law / unless_tiny(self.field, law.sum()))


def density_given(system: System, row: Counts) -> Array:
    """[site, species]: the means, given the row of species 1."""
    field, (k, s) = system.parameters.field, system.sector
    if not k or not s:
        values = density(system)
        values[:, 0] = field.export_array(field.array(row))
        return values

    def compute(sites: Sites) -> Array:
        _cost(sites, k, s, _LIKELY_PILE).times(_PASSES).require(sites.field, INSTEAD)
        run = _GivenRow(sites, np.array(row), s).means
        means = confirmed(run, {"load_digits": _FIRST_DIGITS}, _TOLERANCE)
        return field.public(np.column_stack([sites.field.array(row), means]), sites.field)

    return system.on(compute)


def law_given(system: System, row: Counts, species: int | None, site: int) -> Array:
    """Return `occupation_law`, given the row of species 1."""
    field, (k, s) = system.parameters.field, system.sector
    if not k:
        return occupation_law(system, species, site)

    def compute(sites: Sites) -> Array:
        _cost(sites, k, s, _HIGHEST_PILE).require(sites.field, INSTEAD)
        return field.public(_GivenRow(sites, np.array(row), s).law(site), sites.field)

    size = 1 + (k + s if species is None else system.sector[species])
    field.require_size(size, "the law has {} entries")
    law = field.export_array(field.zeros(size))
    later = system.on(compute) if s and species != 0 else field.export_array(field.ones(1))
    held = 0 if species == 1 else row[site]
    law[held : held + len(later)] = later
    return law


# The particles that a site may hold in floats, beyond three times the mean.
_LIKELY_PILE = 200  # before its weight is negligible
_HIGHEST_PILE = 1500  # before it underflows
_PASSES = 4  # over the sites, that the means take
_CALLS_A_MONOMIAL = 10


def _cost(sites: Sites, k: int, s: int, pile: int) -> Cost:
    """Estimate one pass: at each site, every monomial takes a convolution in y and its share of a
    Y."""
    field, count = sites.field, sites.count
    piles = min(s + 1, pile + 3 * s // count) if field == FLOAT else s + 1
    convolution = (s + 1) * piles // (5 if field.native else 2) + calls(_CALLS_A_MONOMIAL, field)
    work = count * math.comb(k + 2, 2) * (convolution + 2 * (k + 1) * s // BLAS_SPEEDUP)
    states = 2 * (math.isqrt(count) + 2)  # that `backwards` holds
    return Cost(f"the profile around {k} particles", work, states * (k + 1) ** 2 * (s + 1), k + s)
