"""One- and two-point functions of two species, at a cost linear in L.

A *sweep* visits the sites from right to left, and runs the queue of `service.py` from empty. Write
a for the particles of species 1 at a site, and m for those of both species. A sweep must also
impose the totals of the two layers: `counted.py` counts them, and `fourier.py` gives them phases.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Array, Number
from ...core.runtime.checkpoints import backwards
from ...core.runtime.progress import track
from ..layers.sites import Layer, Sites
from .service import last_site_law, last_site_mean, mean_height

Visit = tuple[int, int]
"""The class of a site in the upper and in the lower layer."""

_ROOM = 2**28  # bytes for the states of a forward pass


class Sweeps(ABC):
    """The operators of a site on a *state*, or with `backward` their transposes on a *closing*."""

    @abstractmethod
    def start(self) -> Array:
        """The empty queue, before any site."""

    @abstractmethod
    def serve(
        self, state: Array, kind: int, *, times_m: bool = False, backward: bool = False
    ) -> Array:
        """The sum over m of v_m (c + k)^m, for the upper weights v of a class."""

    @abstractmethod
    def arrive(self, state: Array, kind: int, *, backward: bool = False) -> Array:
        """The sum over l of u_l b^l, for the lower weights u of a class."""

    @abstractmethod
    def closing(self, table: Array) -> Array:
        """That which gives table[h, l, m] where h wait and the two totals lack l and m."""

    @abstractmethod
    def pair(self, closing: Array, state: Array) -> Array:
        """Their product: one term, or an array of terms that add up."""

    def visit(self, state: Array, site: Visit) -> Array:
        return self.arrive(self.serve(state, site[0]), site[1])

    def through(self, sites: list[Visit]) -> Array:
        """The state after these sites."""
        return functools.reduce(self.visit, track(sites, len(sites), "sites"), self.start())

    def with_m_at_each(self, sites: list[Visit], closing: Array) -> tuple[list[Array], Array]:
        """For each of the sites, <closing| T .. (T with a factor m there) .. T |start>; and the
        state after them all."""
        terms, states = [], backwards(self.visit, self.start(), [*sites, (0, 0)], _ROOM)
        final = next(states)
        for (upper, lower), state in zip(sites[::-1], states, strict=True):
            closing = self.arrive(closing, lower, backward=True)
            terms.append(self.pair(closing, self.serve(state, upper, times_m=True)))
            closing = self.serve(closing, upper, backward=True)
        return terms[::-1], final


class Queue(ABC):
    """The queue from the lower of two layers into the upper."""

    heights: int
    lower: Array
    upper: Array
    """[class, load]: the site weights of the two layers."""

    def __init__(self, sites: Sites, layers: list[Layer]) -> None:
        self.sites, self.field, self.layers = sites, sites.field, layers
        self.spare = layers[1].particles - layers[0].particles

    @functools.cached_property
    def chance(self) -> Number:
        """The weight of the totals of both layers."""
        return math.prod((layer.total / layer.site_laws()[1]).element() for layer in self.layers)

    @abstractmethod
    def sums(self, terms: Callable[[Sweeps], list[Array]]) -> Array:
        """[i]: the sum of terms[i], over the weight of all configurations."""

    @abstractmethod
    def shortfalls(self, state: Callable[[Sweeps], Array]) -> Array:
        """[h, l, m]: the weight in a state that h wait and the two totals lack l and m."""

    def _ending_at(self, site: int) -> tuple[Array, list[Visit], Array]:
        """The sites in order; the visits before the last; and [l, m], the weights of the last."""
        order, lowers, uppers = self.sites.visits(site)
        last = np.multiply.outer(self.lower[lowers[-1]], self.upper[uppers[-1]])
        return order, [*zip(uppers[:-1].tolist(), lowers[:-1].tolist(), strict=True)], last

    def site_law(self, site: int) -> Array:
        """[m, a]: the joint law at a site, as far as it is not negligible."""
        _, visits, last = self._ending_at(site)
        weights = self.shortfalls(lambda sweeps: sweeps.through(visits)) * last
        law = last_site_law(self.sites.series, self.spare, weights)[
            :, : self.layers[0].particles + 1
        ]
        return np.asarray(law / law.sum())

    def _a_here(self, site: int) -> Array:
        """[j]: E[a_site m_j], from a sweep that ends at the site."""
        order, visits, last = self._ending_at(site)
        shape = (self.heights, last.shape[0], last.shape[1])
        table = last_site_mean(self.sites.series, self.spare, shape) * last
        moments = self.field.zeros(self.sites.count)

        def terms(sweeps: Sweeps) -> list[Array]:
            others, state = sweeps.with_m_at_each(visits, sweeps.closing(table))
            return [*others, sweeps.pair(sweeps.closing(table * np.arange(last.shape[1])), state)]

        moments[order] = self.sums(terms)
        return moments

    def _heights(self, sweeps: Sweeps, site: int, upstream: list[int]) -> list[Array]:
        """[d]: E[m_site H], with H the height at the bond that d of the sites `upstream` follow.

        The sweep starts at that bond, and closes with `mean_height`. Free sites commute, by (5.18),
        so one forward and one backward pass through the list serve every d.
        """

        def visit(
            state: Array, kind: int, *, times_m: bool = False, backward: bool = False
        ) -> Array:
            steps: list[Callable[..., Array]] = [
                partial(sweeps.serve, times_m=times_m),
                sweeps.arrive,
            ]
            for step in steps[::-1] if self.sites.mirrored != backward else steps:
                state = step(state, kind, backward=backward)
            return state

        eta = mean_height(self.sites.series, self.spare, self.heights)
        closing, terms = sweeps.closing(eta[:, None, None]), []
        kinds = [*upstream, upstream[-1]]  # a state before each, so one more than there are sites
        for d, state in zip(
            range(len(upstream), -1, -1),
            backwards(visit, sweeps.start(), kinds, _ROOM),
            strict=True,
        ):
            terms.append(sweeps.pair(closing, visit(state, self.sites.classes[site], times_m=True)))
            closing = visit(closing, upstream[d - 1], backward=True) if d else closing
        return terms[::-1]

    def _m_here(self, site: int) -> Array:
        """[j]: E[m_site a_j] for j other than `site`. With l the lower layer, which is independent
        of m, a_j = l_j + H(before j) - H(after j)."""
        upstream = self.sites.visits(site)[0][-2::-1]
        kinds = self.sites.classes[upstream].tolist()
        moments = self.layers[1].means()[site] * self.layers[0].means()
        moments[upstream] += np.diff(self.sums(lambda sweeps: self._heights(sweeps, site, kinds)))
        return np.asarray(moments)

    def moments(self, site: int) -> Array:
        """[2, j]: E[a_site m_j] and E[m_site a_j]."""
        count, here = self.sites.count, self._a_here(site)
        if self.sites.homogeneous:
            return np.stack([here, here[(2 * site - np.arange(count)) % count]])
        there = self._m_here(site)
        there[site] = here[site]
        return np.stack([here, there])
