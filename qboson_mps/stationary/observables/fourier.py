"""The sweeps of `queue.py` at finite density, in floats.

Only the number h of waiting particles is kept. The two totals are imposed afterwards, by Fourier
inversion: l particles of the lower layer carry e^(i theta l), and m of the upper e^(i phi m). With
site laws whose means give those totals, h stays low and few points (theta, phi) count.
"""

import functools
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...core.arrays import Array, slices, toeplitz
from ...core.numbers.fields import FLOAT
from ...core.runtime.costs import Cost
from ...core.runtime.machine import BLAS_SPEEDUP, GATHER, NUMPY_CALL
from ...core.runtime.progress import track
from ..layers.sites import Sites
from .queue import Queue, Sweeps
from .service import from_band, services_by_band

INSTEAD = "use expectation with samples"
SMALL = 1e-14  # what each approximation may lose, beside a probability of 1
_STEP = 6  # values of phi, and added values of theta, taken at once
_FIRST_HEIGHTS = 24  # tried first, and then a quarter more each time
_KEPT = 10**7  # numbers in the matrices of classes that are kept for another site
_UNDERFLOWING = 1e-60  # a chance this small is dropped: its products would be slow subnormals
_RATES = np.geomspace(1e-4, 30, 40)  # among which Chernoff's bound takes the best


class Total:
    """The total of one layer, were its sites independent with these laws [class, load].

    `margin` more particles than is typical are allowed for, at one site and in all.
    """

    def __init__(
        self, laws: Array, multiplicity: Array, particles: int, chance: float, margin: int
    ) -> None:
        self.particles, self.multiplicity, self.chance, self.margin = (
            particles,
            multiplicity,
            chance,
            margin,
        )
        second_moments = multiplicity @ laws * (1 + np.arange(laws.shape[1])) ** 2
        counted = int(np.count_nonzero(np.cumsum(second_moments[::-1]) > SMALL * chance))
        self.laws = laws[:, : max(2, counted) + margin]
        self.loads = np.arange(self.laws.shape[1])
        tails = np.cumsum((self.laws * (1 + self.loads) ** 2)[:, ::-1], axis=1)
        counting = np.count_nonzero(tails > SMALL * chance / multiplicity.sum(), axis=1)
        self.lengths = np.minimum(np.maximum(2, counting) + margin, len(self.loads))
        """[class]: the loads that count there. A quick site has fewer."""

    def log_moments(self, rates: Array) -> Array:
        """[class, rate]: the logarithm of the mean of e^(rate m)."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.laws)
        return np.array([np.logaddexp.reduce(logs + rate * self.loads, axis=1) for rate in rates]).T

    def _reach(self, sign: int) -> float:
        """How far the total strays above K, or below it, with more than a negligible chance. By
        Chernoff's bound, P(sign * total > x) <= E[e^(sign * rate * total)] e^(-rate * x)."""
        log_chance = math.log(SMALL * self.chance / 100)
        bounds = (self.multiplicity @ self.log_moments(sign * _RATES) - log_chance) / _RATES
        return float(bounds.min()) - sign * self.particles

    @cached_property
    def points(self) -> int:
        """The size N of the grid, which takes the totals K - N and K + N for K. It is odd, so that
        the points pair off as conjugates."""
        below = min(self._reach(-1), self.particles + 1)  # no total is negative
        least = math.ceil(max(self._reach(1), below, 1)) + 1 + self.margin
        return least if least % 2 else least + 1

    def phases(self, steps: Array, loads: Array) -> Array:
        """[step, load]: e^(i theta load), where theta = 2 pi step / points."""
        turns = np.multiply.outer(steps, loads) % self.points
        nearest = np.where(2 * turns > self.points, turns - self.points, turns)
        return np.asarray(np.exp(2j * np.pi * nearest / self.points))

    def window(self) -> int:
        """The last step at which the characteristic function of the total counts."""
        stride = -(-len(self.loads) // self.points)  # so that the transform cuts off no load
        values = np.fft.rfft(self.laws, stride * self.points)[:, ::stride]
        logs = self.multiplicity @ np.log(abs(values) + 1e-300)
        return min(int(np.flatnonzero(logs > math.log(SMALL))[-1]) + 1, self.points // 2)


class Points(Sweeps):
    """Some points (theta, phi). A state is an array [phi, h, theta]."""

    def __init__(self, queue: "FourierQueue", thetas: Array, phis: Array) -> None:
        self.queue, self.thetas, self.phis = queue, thetas, phis
        lower, upper = queue.totals
        self.lower, self.upper = lower.phases(thetas, lower.loads), upper.phases(phis, upper.loads)
        self.turn = lower.phases(thetas, np.arange(queue.heights)).T.copy()
        """[h, theta]. The matrix of arrivals at theta is the one at 0, between this and its
        inverse."""
        self._back, self._services = self.turn.conj(), dict[tuple[int, bool], Array]()
        by_phi, by_theta = (
            x.phases(at, np.array(-x.particles)) / x.points
            for x, at in ((upper, phis), (lower, thetas))
        )
        self.inversion = np.multiply.outer(by_phi * np.where(phis, 2, 1), by_theta)
        """[phi, theta]. A point with phi > 0 stands for its conjugate too."""

    def service(self, kind: int, times_m: bool = False) -> Array:
        """[phi, h after, h before]."""
        if (matrix := self._services.get((kind, times_m))) is None:
            law = self.upper * self.queue.upper[kind]
            law = law * np.arange(law.shape[1]) if times_m else law
            matrix = self.queue.served_by(law, kind)
            if len(self._services) * matrix.size < _KEPT:
                self._services[kind, times_m] = matrix
        return matrix

    def start(self) -> Array:
        state = np.zeros((len(self.phis), self.queue.heights, len(self.thetas)), complex)
        state[:, 0] = 1
        return state

    def serve(
        self, state: Array, kind: int, *, times_m: bool = False, backward: bool = False
    ) -> Array:
        matrix = self.service(kind, times_m)
        return np.asarray((matrix.mT if backward else matrix) @ state)

    def arrive(self, state: Array, kind: int, *, backward: bool = False) -> Array:
        matrix = self.queue.arrivals(kind)
        first, second = (self.turn, self._back) if backward else (self._back, self.turn)
        moved: Array = ((matrix.T if backward else matrix) @ (state * first).view(float)).view(
            complex
        )
        moved *= second
        return moved

    def closing(self, table: Array) -> Array:
        _, loads, places = table.shape
        by_theta = np.tensordot(table, self.lower[:, :loads], (1, 1))  # [h, m, theta]
        return np.asarray(
            np.tensordot(self.upper[:, :places], by_theta, (1, 1)) * self.inversion[:, None]
        )

    def pair(self, closing: Array, state: Array) -> Array:
        return np.asarray(np.einsum("pht,pht->pt", closing, state))


class FourierQueue(Queue):
    """Right to about 1e-13 of the largest value. It refuses at once what `passes` sweeps cannot do.

    `margin` is as in `Total`, and `room` adds to the heights that the queue is found to reach.
    """

    def __init__(
        self, sites: Sites, first: int, total: int, passes: int, margin: int = 0, room: int = 0
    ) -> None:
        super().__init__(sites, first, total)
        self.totals = [
            Total(laws, sites.multiplicity, K, float(chance), margin)
            for laws, K, chance in zip(
                (self.lower, self.upper), (first, total), self.chances, strict=True
            )
        ]
        self.lower, self.upper = (x.laws for x in self.totals)
        self.chance, self.window = math.prod(self.chances), [x.window() for x in self.totals]
        self.points = 4 * math.prod(self.window) + 1  # twice the windows' own, for a ridge
        self._set_heights(min(first + 1, _FIRST_HEIGHTS), passes)
        while self.heights <= first and self._overflow() >= 100 * SMALL * self.chance:
            self._set_heights(min(first + 1, self.heights * 5 // 4), passes)
        self._set_heights(min(first + 1, self.heights + margin) + room, passes)
        self.arrivals = functools.lru_cache(_KEPT // self.heights**2 + 1)(self._arrivals)

    def _set_heights(self, heights: int, passes: int) -> None:
        self.heights = heights
        self.cost(passes).require(FLOAT, INSTEAD)
        self.services = services_by_band(self.sites.series, self.upper.shape[1], heights)
        self.services[self.services < _UNDERFLOWING] = 0

    def served_by(self, laws: Array, kind: int) -> Array:
        """[law, h after, h before]: the sum of laws[law, m] (c + k)^m, over the m that count at a
        site of that class."""
        places = int(self.totals[1].lengths[kind])
        width = min(places, self.heights)
        bands = self.services.reshape(len(self.services), -1)[:places, : width * self.heights]
        by_parts = np.ascontiguousarray(laws[:, :places].T).view(float)  # for a real product
        band = (bands.T @ by_parts).view(laws.dtype)
        return from_band(band.T.reshape(len(laws), width, self.heights))

    def _arrivals(self, kind: int) -> Array:
        return toeplitz(self.lower[kind], self.heights)

    def _overflow(self) -> float:
        """The chance that the queue ever passes the heights that are kept, from any start."""
        state, lost = np.eye(1, self.heights)[0], 0.0
        _, lowers, uppers = self.sites.visits(0)
        serve = functools.lru_cache(4)(lambda kind: self.served_by(self.upper[kind, None], kind)[0])
        rounds = 1 if self.sites.homogeneous else 2
        for lower, upper in [*zip(lowers, uppers, strict=True)] * rounds:
            longer = np.convolve(serve(upper) @ state, self.lower[lower])
            state, lost = longer[: self.heights], lost + longer[self.heights :].sum()
        return lost

    def cost(self, passes: int) -> Cost:
        count, D, M = self.sites.count, self.heights, self.upper.shape[1]
        visit = 2 * GATHER * D + 2 * D * D // BLAS_SPEEDUP  # two turns, and two complex products
        kept = len(self.sites.multiplicity) * 2 * _STEP * D * D < _KEPT
        building = (
            0 if kept else M * min(M, D) * D // (4 * BLAS_SPEEDUP)
        )  # shared by the theta of a band
        sweeps = passes * count * (self.points * (visit + building) + 100 * NUMPY_CALL)
        overflow, closing = count * M * D * D, 10 * (D * M) ** 2
        what = f"the queue of {self.layers[0].particles} and {self.spare} particles"
        return Cost(what, sweeps + overflow + closing, 3 * D * M * max(D, M))

    def inverted(self, terms: Callable[[Points], tuple[Array, Array]]) -> Array:
        """The sum over the points of the grid that count, for phi >= 0: the others are conjugate.

        `terms` gives the share of some points, and [phi, theta], the size of each. The layers' own
        characteristic functions do not decide which count: a long queue links the two totals, and
        makes a ridge. So each band of phi starts from the theta that counted in the one before, and
        is widened until its edges are negligible.
        """
        period, total, largest, self.points = self.totals[0].points, np.zeros(()), 0.0, 0
        low, high = -self.window[0], self.window[0]
        bands = slices(self.totals[1].points // 2 + 1, _STEP)
        for band in track(bands, None, "bands of Fourier points"):
            phis, sizes = np.arange(band.start, band.stop), dict[int, float]()
            thetas = np.arange(low, min(high + 1, low + period))
            while len(thetas):
                share, size = terms(Points(self, thetas, phis))
                total, largest = total + share, max(largest, size.max())
                sizes.update(zip(thetas.tolist(), size.max(axis=0), strict=True))
                self.points += size.size
                thetas = np.array(
                    _beyond_the_edges(sizes, SMALL * largest)[: period - len(sizes)], np.intp
                )
            self.cost(1).require(FLOAT, INSTEAD)
            if not (counted := [theta for theta, size in sizes.items() if size > SMALL * largest]):
                break
            low, high = min(counted) - _STEP, max(counted) + 1
        return FLOAT.finite(np.asarray(total / self.chance))

    def sums(self, terms: Callable[[Sweeps], list[Array]]) -> Array:
        def share(points: Points) -> tuple[Array, Array]:
            found = np.array(terms(points))
            return found.real.sum(axis=(1, 2)), abs(found).max(axis=0)

        return self.inverted(share)

    def shortfalls(self, state: Callable[[Sweeps], Array]) -> Array:
        def share(points: Points) -> tuple[Array, Array]:
            found = state(points) * points.inversion[:, None]
            return np.tensordot(found @ points.lower, points.upper, (0, 0)).real, abs(found).max(
                axis=1
            )

        return np.maximum(self.inverted(share), 0)


def _beyond_the_edges(sizes: dict[int, float], negligible: float) -> list[int]:
    """The next values of theta, on each side where the last still counts."""
    edges = [
        (edge, way) for edge, way in ((min(sizes), -1), (max(sizes), 1)) if sizes[edge] > negligible
    ]
    return [edge + way * step for step in range(1, _STEP + 1) for edge, way in edges]
