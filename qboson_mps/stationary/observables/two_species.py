"""One- and two-point functions of two species, exactly, at a cost linear in L.

Visit the sites from right to left, a marked site last, and run the queue of `service.py`. A state
is three counts: the particles so far of the lower layer (`born`) and of the upper (`seen`), and
those of the lower that still wait. With a for species 1 and m for both species,

    E[a_marked m_j] = <closing a| T .. T (T with a factor m, at site j) T .. T |0, 0, 0>,

over the same without a and m. T serves and then lets arrive; the closing does so at the marked
site, completes both totals, and places the particles that go round again.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...bosons.normal_order import contraction
from ...core.arrays import Array, expand
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..stencil import Stencil, products
from .service import wrapped


def terms(first: int, total: int) -> int:
    """About how many the step over one site has."""
    return (first + 2) ** 3 * (total + 2) ** 2 // 24


def cost(sites: Sites, first: int, total: int, *, moments: bool) -> Cost:
    each = terms(first, total)
    passes = 1 if not moments else 4 if sites.homogeneous else 4 + 2 * first
    steps = (
        min(sites.count, (first + total) // 2) if _by_powers(sites, first, total) else sites.count
    )
    kept = (first + 2) ** 2 * (total + 1) // 3 * steps
    return Cost(
        f"the queue of {first} and {total - first} particles",
        (3 if sites.field.native else 1) * each * passes * steps,
        max(8 * each, kept),
        total,
    )


def _by_powers(sites: Sites, first: int, total: int) -> bool:
    """With equal mu, T^j = sum_n binom(j, n) (T - 1)^n, which ends once both layers are full."""
    return sites.homogeneous and not sites.field.native and 2 * sites.count > first + total


@dataclass(frozen=True)
class _Moves:
    """Terms of a site operator: each has `load` particles at the site, and that chance."""

    source: Array
    target: Array
    load: Array
    chance: Array


class TwoSpecies:
    """`first` particles of species 1 among `total`, seen from the marked `site`."""

    def __init__(self, sites: Sites, first: int, total: int, site: int) -> None:
        self.sites, self.field, self.first, self.total = sites, sites.field, first, total
        self.visits, lower, upper = sites.visits(site)
        laws = [sites.layer(count).site_laws()[0] for count in (first, total)]
        self.lower, self.upper = [laws[0][c] for c in lower], [laws[1][c] for c in upper]

        shape = (first + 1, total + 1, first + 1)
        born, seen, waiting = np.indices(shape, sparse=True)
        self.born, self.seen, self.waiting = np.nonzero(
            (born - seen <= waiting) & (waiting <= born)
        )
        index = np.zeros(shape, np.intp)
        index[self.born, self.seen, self.waiting] = np.arange(len(self.born))

        owner, m = expand(total - self.seen + 1)
        again, served = expand(np.minimum(m, self.waiting[owner]) + 1)
        at, m = owner[again], m[again]
        after = index[self.born[at], self.seen[at] + m, self.waiting[at] - served]
        self._service = _Moves(at, after, m, contraction(sites.series, m, self.waiting[at], served))
        at, l = expand(first - self.born + 1)
        after = index[self.born[at] + l, self.seen[at], self.waiting[at] + l]
        self._arrival = _Moves(at, after, l, self.field.ones(len(l)))
        self._serve, self._arrive = self._stencils(backward=False)

    def _stencils(self, *, backward: bool) -> tuple[Stencil, Stencil]:
        def stencil(moves: _Moves) -> Stencil:
            ends = (moves.target, moves.source) if backward else (moves.source, moves.target)
            return Stencil(self.field, len(self.born), *ends, moves.load, moves.chance)

        return stencil(self._service), stencil(self._arrival)

    def _binomials(self, j: int, count: int) -> Array:
        return self.field.array([math.comb(j, n) for n in range(count)])

    def _powers(
        self, vector: Array, one: Stencil, then: Stencil, laws: tuple[Array, Array]
    ) -> list[Array]:
        """(T - 1)^n of a vector, for n = 0, 1, ... The weight of an empty site is 1."""
        vectors, occupied = [vector], [np.append(self.field.zero, law[1:]) for law in laws]
        for _ in track(range(min(self.sites.count - 1, self.first + self.total)), None, "powers"):
            half = one(vectors[-1], occupied[0])
            vectors.append(half + then(vectors[-1] + half, occupied[1]))
        return vectors

    @cached_property
    def _forward(self) -> list[Array]:
        """The state before each visit; or its parts (T - 1)^n, where those are fewer."""
        vectors = [self.field.zeros(len(self.born))]
        vectors[0][0] = self.field.one
        if _by_powers(self.sites, self.first, self.total):
            return self._powers(
                vectors[0], self._serve, self._arrive, (self.upper[0], self.lower[0])
            )
        for step in track(range(self.sites.count - 1), self.sites.count - 1, "sites"):
            vectors.append(
                self._arrive(self._serve(vectors[-1], self.upper[step]), self.lower[step])
            )
        return vectors

    @cached_property
    def _wrapped(self) -> Array:
        return wrapped(self.sites.series, self.total - self.first, self.first + 1, self.total + 1)

    @cached_property
    def _closing(self) -> Array:
        """[state, a]: the weight of completing the ring with a of species 1 at the marked site."""
        last = self.seen[self._service.target] == self.total
        before, after, m, chance = (part[last] for part in vars(self._service).values())
        served = self.waiting[before] - self.waiting[after]
        r = self.waiting[after] + self.first - self.born[after]
        term, v = expand(np.minimum(r, m - served) + 1)
        table = self.field.zeros((len(self.born), self.first + 1))
        np.add.at(
            table,
            (before[term], served[term] + v),
            chance[term] * self._wrapped[r[term], (m - served)[term], v],
        )
        weights = self.lower[-1][self.first - self.born] * self.upper[-1][self.total - self.seen]
        return np.asarray(table * weights[:, None])

    @cached_property
    def _site_weights(self) -> Array:
        """[m, a]: the weight of m particles at the marked site, a of them of species 1."""
        state, table = self._forward[-1], self.field.zeros((self.total + 1, self.first + 1))
        if _by_powers(self.sites, self.first, self.total):
            state = self._binomials(self.sites.count - 1, len(self._forward)) @ np.array(
                self._forward
            )
        np.add.at(table, self.total - self.seen, self._closing * state[:, None])
        return table

    def site_law(self) -> Array:
        """[m, a]: the joint law at the marked site."""
        return np.asarray(self._site_weights / self._site_weights.sum())

    def moments(self) -> tuple[Array, Array]:
        """E[a_marked m_j] and E[m_marked a_j] for each j."""
        a, m, count = np.arange(self.first + 1), np.arange(self.total + 1), self.sites.count
        here, there = self.field.zeros((2, count))
        here[self.visits[-1]] = there[self.visits[-1]] = m @ self._site_weights @ a
        here[self.visits[:-1]] = self._with_m(self._closing @ a)
        if self.sites.homogeneous:
            there = here[(2 * self.visits[-1] - np.arange(count)) % count]
        else:
            there[self.visits[:-1]] = self._with_a()
        return here / self._site_weights.sum(), there / self._site_weights.sum()

    def _with_m(self, closing: Array) -> Array:
        """For each visit but the last: the sweep with a factor m there."""
        (serve, arrive), steps = self._stencils(backward=True), self.sites.count - 1
        mark = self._stencils(backward=True)[0]
        m = np.arange(self.total + 1)
        values = self.field.zeros(steps)
        if _by_powers(self.sites, self.first, self.total):
            backward = self._powers(closing, arrive, serve, (self.lower[0], self.upper[0]))
            marked = [mark(arrive(vector, self.lower[0]), self.upper[0] * m) for vector in backward]
            pairs = products(self.field, np.array(self._forward), np.array(marked).T)
            weights = np.array([self._binomials(j, len(pairs)) for j in range(steps)]).reshape(
                steps, len(pairs)
            )
            return np.asarray((products(self.field, weights, pairs) * weights[::-1]).sum(axis=1))
        for step in track(range(steps - 1, -1, -1), steps, "sites"):
            closing = arrive(closing, self.lower[step])
            values[step] = self._forward[step] @ mark(closing, self.upper[step] * m)
            closing = serve(closing, self.upper[step])
        return values

    def _with_a(self) -> Array:
        """For each visit but the last: the sweep with a factor a there, and m at the marked site.

        a is the difference of the claims of species 1 up to this visit and up to the one before.
        They depend on the number r that go round again, so the closing has a column for each r.
        """
        (serve, arrive), steps = self._stencils(backward=True), self.sites.count - 1
        r, placed = np.arange(self.first + 1), self.born - self.waiting
        behind = self.total - self.first + r - (self.seen - placed)[:, None]
        ahead = (self._wrapped * np.maximum(r[:, None, None] - r, 0)).sum(axis=2)
        claims = ahead[r, np.maximum(behind, 0)] + placed[:, None]
        done = np.flatnonzero((self.born == self.first) & (self.seen == self.total))
        closing, values = self.field.zeros(claims.shape), self.field.zeros(steps)
        closing[done, self.waiting[done]] = self.field.one
        closing = serve(arrive(closing, self.lower[-1]), self.upper[-1] * np.arange(self.total + 1))
        for step in track(range(steps - 1, -1, -1), steps, "sites"):
            before, closing = self._forward[step], arrive(closing, self.lower[step])
            values[step] = self._serve(before, self.upper[step]) @ (claims * closing).sum(axis=1)
            closing = serve(closing, self.upper[step])
            values[step] -= before @ (claims * closing).sum(axis=1)
        return values
