"""The probability of a pattern of two species at finite density, on the points of `fourier.py`."""

import collections
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

import numpy as np

from ...core.arrays import Array
from ...core.errors import AccuracyError
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Route
from ...core.runtime.machine import BLAS_SPEEDUP, NUMPY_CALL
from ...core.runtime.progress import track
from ..layers.exponents import SMALLEST, unless_tiny
from ..layers.sites import Sites
from ..single.product import multinomial_product
from .fourier import SMALL, FourierQueue, Points
from .free_sites import Marks

_CANCELLATION = 1e3  # by which the terms may exceed their sum, which is then right to 1e-10


def _windows(sites: Sites, marks: Marks) -> list[int]:
    """The sites in the order of a sweep that starts with the longest run of free sites."""
    order = sites.visits(next(iter(marks)))[0]
    marked = np.flatnonzero(np.isin(order, [*marks]))
    gaps = np.diff(marked, prepend=-1)
    first = marked[gaps.argmax()] - gaps.max() + 1
    return [*order[first:], *order[:first]]


class FourierPattern:
    """Two ways to the trace. A vector may start from the empty queue if the particles that go
    round again are sure to be served before they come to a marked site. Otherwise whole matrices
    are multiplied, and a run of free sites, which commute, is a product of powers."""

    def __init__(self, sites: Sites, totals: Counts, marks: Marks) -> None:
        self.sites, self.marks, self.order = sites, marks, _windows(sites, marks)
        self.load, (first, spare) = sum(map(sum, marks.values())), totals
        self.decay = -math.log(max(float(sites.series.q), SMALL))
        loops = math.ceil(-math.log(SMALL) / (spare * self.decay))  # each costs a factor q^s
        self.queue = FourierQueue(sites, first, first + spare, 1, self.load, loops)

    def _starts_empty(self) -> bool:
        """A particle must pass all free places outside the marked stretch, each with a chance of
        at most q. They are at least s less the load of the stretch."""
        queue, rates = self.queue, self.decay * np.linspace(0.02, 1, 30)
        stretch = itertools.dropwhile(lambda site: site not in self.marks, self.order)
        free = self.sites.classes[[site for site in stretch if site not in self.marks]]
        held = queue.totals[1].log_moments(rates)[free].sum(axis=0)
        allowed = math.log(SMALL * queue.chance * self.sites.series.gap) + rates * (
            queue.spare - self.load
        )
        return bool((held <= allowed).any())

    def _K(self, alpha: Counts) -> Array:
        """[h after, h before]: k^p c^a."""
        (a, p), size, series = alpha, self.queue.heights, self.sites.series
        tables, h = QSeries(FLOAT, series.q, size, series.gap), np.arange(a, size)
        matrix = np.zeros((size, size))
        matrix[h - a, h] = tables.falling[h, a] * tables.power(p * (h - a))
        return matrix

    def _by_vectors(self, points: Points) -> Array:
        """[phi, theta]."""
        _, lowers, uppers = self.sites.visits(self.order[-1])
        state = points.start()
        for site, lower, upper in track(
            zip(self.order, lowers, uppers, strict=True), len(lowers), "sites"
        ):
            state = (
                self._K(self.marks[site]) @ state
                if site in self.marks
                else points.serve(state, upper)
            )
            state = points.arrive(state, lower)
        return np.asarray(state.sum(axis=1))

    @cached_property
    def _factors(self) -> list[tuple[int, Counts | None, int]]:
        """The class, the contents if it is marked, and the power of each factor of the product."""
        factors: list[tuple[int, Counts | None, int]] = []
        for marked, run in itertools.groupby(self.order, self.marks.__contains__):
            sites = list(run)
            kinds = self.sites.classes[sites].tolist()
            if marked:
                factors += [
                    (kind, self.marks[site], 1) for kind, site in zip(kinds, sites, strict=True)
                ]
            else:
                factors += [
                    (kind, None, power) for kind, power in collections.Counter(kinds).items()
                ]
        return factors

    def _by_matrices(self, points: Points) -> Array:
        """[phi, theta]: (1 - q^s) Tr."""
        turn, traces = points.turn.T, []
        for at in range(len(points.phis)):
            product = None  # [theta, h, h]
            for kind, alpha, power in self._factors:
                arrive = turn[:, :, None] * self.queue.arrivals(kind) * turn[:, None].conj()
                serve = points.service(kind)[at] if alpha is None else self._K(alpha)
                site = np.linalg.matrix_power(
                    serve @ arrive if self.sites.mirrored else arrive @ serve, power
                )
                product = site if product is None else site @ product
            traces.append(np.trace(cast(Array, product), axis1=1, axis2=2))
        return np.asarray(np.array(traces) * -math.expm1(-self.decay * self.queue.spare))

    def _probability(self, traces: Callable[[Points], Array]) -> Scaled:
        def share(points: Points) -> tuple[Array, Array]:
            loaded = self.queue.totals[1].phases(points.phis, np.array([self.load]))
            terms = traces(points) * points.inversion * loaded
            return np.array([terms.real.sum(), abs(terms).sum()]), abs(terms)

        value, size = self.queue.inverted(share)
        if not value * _CANCELLATION > size > SMALLEST:
            raise AccuracyError("this pattern is too unlikely for floats at this size")
        contents = np.array([*self.marks.values()])
        weights = self.queue.upper[self.sites.classes[[*self.marks]], contents.sum(axis=1)]
        factors = np.append(unless_tiny(FLOAT, weights), value)
        return Scaled.product(FLOAT, factors) * multinomial_product(self.sites.series, contents)

    def routes(self) -> Iterator[Route[Scaled]]:
        cost, D = self.queue.cost(1), self.queue.heights
        if self._starts_empty():
            yield Route("Fourier vectors", cost, partial(self._probability, self._by_vectors))
        products = sum(2 + 3 * power.bit_length() // 2 for _, _, power in self._factors)
        phis = self.queue.totals[1].points // 2 + 1
        work = self.queue.points * products * (D**3 // BLAS_SPEEDUP + D * D)
        work += phis * products * 20 * NUMPY_CALL
        yield Route(
            "Fourier matrices",
            replace(cost, operations=work),
            partial(self._probability, self._by_matrices),
        )
