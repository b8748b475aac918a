"""The queue of `queue.py` at finite density, in floats.

Only the number h of waiting particles is kept. The two totals are imposed afterwards, by Fourier
inversion: l particles of the lower layer carry e^(i theta l), and m of the upper e^(i phi m). With
site laws whose means give those totals, h stays low and few points (theta, phi) count.
"""

import functools
import math
from collections.abc import Callable, Iterable

import numpy as np

from ...core.arrays import Array, slices, toeplitz
from ...core.numbers.fields import FLOAT
from ...core.runtime.costs import Cost
from ...core.runtime.machine import BLAS_SPEEDUP, GATHER, NUMPY_CALL
from ...core.runtime.progress import track
from ..layers.sites import Layer, Sites
from .fourier_totals import Total
from .queue import Queue, Visit
from .service import from_band, services

INSTEAD = "use expectation with samples"
_STEP = 6  # values of phi, and added values of theta, taken at once
_KEPT = 10**7  # numbers in the matrices of classes that are kept for another site
_UNDERFLOWING = 1e-40  # of a dropped load: smaller chances would make slow subnormal products


def sweep_cost(sites: Sites, totals: list[Total], heights: int, points: int) -> Cost:
    """Of one pass through the sites, on that many points."""
    count, D, M = sites.count, heights, len(totals[1].loads)
    visit = 2 * GATHER * D + 2 * D * D // BLAS_SPEEDUP  # two turns, and two complex products
    if len(sites.multiplicity) * 2 * _STEP * D * D >= _KEPT:  # each visit builds its matrix
        visit += M * min(M, D) * D // (4 * BLAS_SPEEDUP)  # shared by the theta of a band
    sweeps = count * (points * visit + 100 * NUMPY_CALL)
    layers = sum(total.particles**2 for total in totals)
    what = f"the queue of {totals[0].particles} among {totals[1].particles} particles"
    return Cost(what, layers + sweeps, 3 * D * M * max(D, M))


class Points:
    """Some points (theta, phi). A state is an array [phi, h, theta]."""

    def __init__(self, queue: "FourierQueue", thetas: Array, phis: Array) -> None:
        self.queue, self.thetas, self.phis = queue, thetas, phis
        lower, upper = queue.totals
        self.lower, self.upper = lower.phases(thetas, lower.loads), upper.phases(phis, upper.loads)
        self.turn = lower.phases(thetas, np.arange(queue.heights)).T.copy()
        """[h, theta]. The matrix of arrivals at theta is the one at 0, between this and its
        inverse."""
        self._back, self._services = self.turn.conj(), dict[int, Array]()
        by_phi, by_theta = (
            x.phases(at, np.array(-x.particles)) / x.points
            for x, at in ((upper, phis), (lower, thetas))
        )
        self.inversion = np.multiply.outer(by_phi * np.where(phis, 2, 1), by_theta)
        """[phi, theta]. A point with phi > 0 stands for its conjugate too."""

    def service(self, kind: int) -> Array:
        """[phi, h after, h before]: the sum over m of v_m (c + k)^m, at a site of that class."""
        if (matrix := self._services.get(kind)) is None:
            matrix = self.queue.served_by(self.upper * self.queue.upper[kind], kind)
            if len(self._services) * matrix.size < _KEPT:
                self._services[kind] = matrix
        return matrix

    def start(self) -> Array:
        """The empty queue."""
        state = np.zeros((len(self.phis), self.queue.heights, len(self.thetas)), complex)
        state[:, 0] = 1
        return state

    def arrive(self, state: Array, kind: int) -> Array:
        """Apply the sum over l of u_l b^l, for the lower weights u of a class."""
        by_parts = (state * self._back).view(float)  # for a real product
        moved: Array = (self.queue.arrivals(kind) @ by_parts).view(complex)
        moved *= self.turn
        return moved


class FourierQueue(Queue):
    """The queue on `heights` states, with the loads and the grid of `totals`.

    Chances below a 10^-40th of 10^-contents are dropped, and so are points whose terms are below
    10^-points of the largest.
    """

    def __init__(
        self,
        sites: Sites,
        layers: list[Layer],
        totals: list[Total],
        heights: int,
        contents: int,
        points: int,
    ) -> None:
        super().__init__(sites, layers)
        self.totals, self.heights, self._negligible = totals, heights, 10.0**-points
        self.lower, self.upper = (total.laws for total in totals)
        self.services = services(sites.series, self.upper.shape[1], heights)
        self.services[self.services < _UNDERFLOWING * 10.0**-contents] = 0
        self.arrivals = functools.lru_cache(_KEPT // heights**2 + 1)(self._arrivals)
        self.plain_service = functools.lru_cache(4)(self._plain_service)
        self.size = 0.0
        """The sum of the sizes of all terms that `inverted` has added, in the unit of its sum."""
        self.edge = 0.0
        """The part of `size` from the outermost points."""

    @functools.cached_property
    def chance(self) -> float:
        """That independent sites have the totals of both layers."""
        chances = ((layer.total / layer.site_laws()[1]).element() for layer in self.layers)
        return float(math.prod(chances))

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

    def _plain_service(self, kind: int) -> Array:
        """[h after, h before]: the service at phi = 0."""
        return np.asarray(self.served_by(self.upper[kind, None], kind)[0])

    def kept_and_lost(self, visits: Iterable[tuple[Array, int]]) -> tuple[float, float]:
        """With no totals imposed: the weight that comes through these visits from an empty queue,
        and the weight that passes the heights on the way.

        A visit is a matrix [h after, h before], and then the arrivals of a class. Once there is
        room for every particle, what passes the heights has the wrong total, and is no loss.
        """
        state, lost = np.eye(1, self.heights)[0], 0.0
        for service, lower in visits:
            longer = np.convolve(service @ state, self.lower[lower])
            state, lost = longer[: self.heights], lost + longer[self.heights :].sum()
        return state.sum(), 0.0 if self.heights > self.layers[0].particles else lost

    def overflow(self) -> float:
        """The chance that the queue ever passes the heights, wherever a sweep starts."""
        _, lowers, uppers = self.sites.visits(0)
        rounds = [*zip(uppers, lowers, strict=True)] * (1 if self.sites.homogeneous else 2)
        return self.kept_and_lost((self.plain_service(upper), lower) for upper, lower in rounds)[1]

    def inverted(self, terms: Callable[[Points], tuple[Array, Array]]) -> Array:
        """The sum over the points of the grid that count, for phi >= 0: the others are conjugate.

        `terms` gives the share of some points, and [phi, theta], the size of each. The layers' own
        characteristic functions do not decide which count: a long queue links the two totals, and
        makes a ridge. So each band of phi starts from the theta that counted in the one before, and
        is widened until its edges are negligible.
        """
        period, chance = self.totals[0].points, self.chance
        low, high = -self.totals[0].window, self.totals[0].window
        total, largest, count = np.zeros(()), 0.0, 0
        bands = slices(self.totals[1].points // 2 + 1, _STEP)
        for band in track(bands, None, "bands of Fourier points"):
            phis, sizes = np.arange(band.start, band.stop), dict[int, float]()
            thetas = np.arange(low, min(high + 1, low + period))
            while len(thetas):
                share, size = terms(Points(self, thetas, phis))
                total, largest, count = total + share, max(largest, size.max()), count + size.size
                negligible = self._negligible * largest
                self.size += size.sum() / chance
                self.edge += size.sum(where=size <= negligible) / chance
                sizes.update(zip(thetas.tolist(), size.max(axis=0), strict=True))
                beyond = _beyond_the_edges(sizes, negligible)
                thetas = np.array(beyond[: period - len(sizes)], np.intp)
            sweep_cost(self.sites, self.totals, self.heights, count).require(FLOAT, INSTEAD)
            if not (counted := [theta for theta, size in sizes.items() if size > negligible]):
                break
            low, high = min(counted) - _STEP, max(counted) + 1
        return FLOAT.finite(np.asarray(total / chance))

    def shortfalls(self, visits: list[Visit]) -> Array:
        def share(points: Points) -> tuple[Array, Array]:
            state = points.start()
            for upper, lower in track(visits, len(visits), "sites"):
                state = points.arrive(points.service(upper) @ state, lower)
            found = state * points.inversion[:, None]
            table = np.tensordot(found @ points.lower, points.upper, (0, 0))
            return table.real, abs(found).sum(axis=1)

        return np.maximum(self.inverted(share), 0)


def _beyond_the_edges(sizes: dict[int, float], negligible: float) -> list[int]:
    """The next values of theta, on each side where the last still counts."""
    edges = [
        (edge, way) for edge, way in ((min(sizes), -1), (max(sizes), 1)) if sizes[edge] > negligible
    ]
    return [edge + way * step for step in range(1, _STEP + 1) for edge, way in edges]
