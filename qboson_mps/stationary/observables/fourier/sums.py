"""The lap of `queue/lap.py` at finite density, in floats.

Only the number h of waiting particles is kept. The two totals are imposed afterwards, by Fourier
inversion: l particles of the lower layer carry e^(i theta l), and m of the upper e^(i phi m). With
site laws whose means give those totals, h stays low and few points (theta, phi) count.
"""

import functools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, slices, toeplitz
from ....core.numbers.fields import FLOAT
from ....core.runtime.costs import Cost
from ....core.runtime.machine import BLAS_SPEEDUP, GATHER, NUMPY_CALL
from ....core.runtime.progress import track
from ....core.runtime.threads import available_threads, each, threads_for
from ...layers.sites import Sites
from ..advice import INSTEAD
from ..queue.lap import Visit
from ..queue.service import from_band, service_table
from .totals import Total

_STEP = 6  # values of phi, and added values of theta, taken at once
_CACHED_NUMBERS = 10**7  # numbers in the matrices of classes that wait for another site
_UNDERFLOWING = 1e-40  # of a dropped load: smaller chances would make slow subnormal products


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
        by_theta = lower.phases(thetas, np.array(-lower.particles)) / lower.points
        by_phi = upper.phases(phis, np.array(-upper.particles)) / upper.points
        self.inversion = np.multiply.outer(by_phi * np.where(phis, 2, 1), by_theta)
        """[phi, theta]. A point with phi > 0 stands for its conjugate too."""

    def service(self, site_class: int) -> Array:
        """[phi, h after, h before]: the sum over m of v_m (c + k)^m, at a site of that class."""
        if (matrix := self._services.get(site_class)) is None:
            matrix = self.queue.served_by(self.upper * self.queue.upper[site_class], site_class)
            if len(self._services) * matrix.size < _CACHED_NUMBERS:
                self._services[site_class] = matrix
        return matrix

    def start(self) -> Array:
        """The state of the empty queue."""
        state = np.zeros((len(self.phis), self.queue.heights, len(self.thetas)), complex)
        state[:, 0] = 1
        return state

    def arrive(self, state: Array, site_class: int) -> Array:
        """Apply the sum over l of u_l b^l, for the lower weights u of a class."""
        by_parts = (state * self._back).view(float)  # for a real product
        moved: Array = (self.queue.arrivals(site_class) @ by_parts).view(complex)
        moved *= self.turn
        return moved


Terms = Callable[[Points], tuple[Array, Array]]
"""For some points: their share of a sum, and [phi, theta], the size of each term."""


class Inversion(NamedTuple):
    """A sum over the points of the grid, over the chance of the totals."""

    value: Array
    size: float
    """The same sum of the sizes of its terms."""
    edge: float
    """The part of `size` from the outermost points."""


class FourierQueue:
    """The queue on `heights` states, with the loads and the grid of `totals`.

    Loads with a chance below 10^-load_digits are dropped, and so are points whose terms are below
    10^-point_digits of the largest.
    """

    def __init__(
        self, totals: list[Total], heights: int, load_digits: int, point_digits: int
    ) -> None:
        self.totals, self.heights, self._negligible = totals, heights, 10.0**-point_digits
        self.sites, self.layers = totals[0].layer.sites, [total.layer for total in totals]
        self.lower, self.upper = (total.laws for total in totals)
        self.services = service_table(self.sites.series, self.upper.shape[1], heights)
        self.services[self.services < _UNDERFLOWING * 10.0**-load_digits] = 0
        cached = functools.lru_cache(_CACHED_NUMBERS // heights**2 + 1)
        self.arrivals, self.plain_service = cached(self._arrivals), cached(self._plain_service)

    @functools.cached_property
    def chance(self) -> float:
        """The chance that independent sites have the totals of both layers."""
        chances = ((layer.Z / layer.site_laws()[1]).element() for layer in self.layers)
        return float(math.prod(chances))

    def bounds(self) -> dict[str, float]:
        """On what the dropped loads, and the totals that the grid confuses, change in a chance."""
        return {
            "load_digits": sum(total.dropped for total in self.totals) / self.chance,
            "grid_digits": sum(10.0**-total.grid_digits for total in self.totals) / self.chance,
        }

    def served_by(self, laws: Array, site_class: int) -> Array:
        """[law, h after, h before]: the sum of laws[law, m] (c + k)^m, over the m that count at a
        site of that class."""
        places = int(self.totals[1].lengths[site_class])
        width = min(places, self.heights)
        bands = self.services.reshape(len(self.services), -1)[:places, : width * self.heights]
        by_parts = np.ascontiguousarray(laws[:, :places].T).view(float)  # for a real product
        band = (bands.T @ by_parts).view(laws.dtype)
        return from_band(band.T.reshape(len(laws), width, self.heights))

    def _arrivals(self, site_class: int) -> Array:
        """[h after, h before]: the sum of u_l b^l at theta = 0."""
        return toeplitz(self.lower[site_class], self.heights)

    def _plain_service(self, site_class: int) -> Array:
        """[h after, h before]: the service at phi = 0."""
        return np.asarray(self.served_by(self.upper[site_class, None], site_class)[0])

    def kept_and_lost(self, visits: Iterable[tuple[Array, int]]) -> tuple[float, float]:
        """With no totals imposed: the weight that comes through these visits from an empty queue,
        and the weight that passes the heights on the way.

        A visit is a matrix [h after, h before], and then the arrivals of a class. Once the
        heights hold every particle, what passes them has the wrong total, and is no loss.
        """
        state, lost = np.eye(1, self.heights)[0], 0.0
        for service, lower in visits:
            longer = np.convolve(service @ state, self.lower[lower])
            state, lost = longer[: self.heights], lost + longer[self.heights :].sum()
        return state.sum(), 0.0 if self.heights > self.layers[0].particles else lost

    def overflow(self) -> float:
        """The chance that the queue ever passes the heights, wherever a lap starts."""
        _, lowers, uppers = self.sites.visits(0)
        rounds = [*zip(uppers, lowers, strict=True)] * (1 if self.sites.homogeneous else 2)
        return self.kept_and_lost((self.plain_service(upper), lower) for upper, lower in rounds)[1]

    def _on_threads(self, terms: Terms, thetas: Array, phis: Array) -> tuple[Array, Array]:
        """Return the `terms` of some points. For a long queue, each thread takes some of the phi.
        The parts are as few as can be, because each reads the whole table of services."""
        work = len(thetas) * len(phis) * self.heights**2
        threads = min(threads_for(work), available_threads(), len(phis))
        parts = [Points(self, thetas, some) for some in np.array_split(phis, threads)]
        found = each(FLOAT, terms, parts, "Fourier points", blocks_a_thread=1)
        shares, sizes = zip(*found, strict=True)
        return np.sum(shares, axis=0), np.concatenate(sizes)

    def inverted(self, terms: Terms) -> Inversion:
        """The sum over the points of the grid that count, for phi >= 0: the others are conjugate.

        The layers' own characteristic functions do not decide which count: a long queue links the
        two totals, and makes a ridge. So each band of phi starts from the theta that counted in the
        one before, and is widened until its edges are negligible.
        """
        period, low, high = self.totals[0].points, -self.totals[0].window, self.totals[0].window
        value, size, edge, largest, count = np.zeros(()), 0.0, 0.0, 0.0, 0
        bands = slices(self.totals[1].points // 2 + 1, _STEP)
        for band in track(bands, None, "bands of Fourier points"):
            phis, by_theta = np.arange(band.start, band.stop), dict[int, float]()
            thetas = np.arange(low, min(high + 1, low + period))
            while len(thetas):
                share, sizes = self._on_threads(terms, thetas, phis)
                largest, count = max(largest, sizes.max()), count + sizes.size
                negligible = self._negligible * largest
                value, size = value + share, size + sizes.sum()
                edge += sizes.sum(where=sizes <= negligible)
                by_theta.update(zip(thetas.tolist(), sizes.max(axis=0), strict=True))
                beyond = _beyond_the_edges(by_theta, negligible)
                thetas = np.array(beyond[: period - len(by_theta)], np.intp)
            lap_cost(self.sites, self.totals, self.heights, count).require(FLOAT, INSTEAD)
            if not (counted := [theta for theta, x in by_theta.items() if x > negligible]):
                break
            low, high = min(counted) - _STEP, max(counted) + 1
        return Inversion(FLOAT.finite(value / self.chance), size / self.chance, edge / self.chance)

    def shortfalls(self, visits: list[Visit]) -> Inversion:
        """[h, l, m]: the weight that after these visits h wait, and the two totals lack l and m."""

        def share(points: Points) -> tuple[Array, Array]:
            state = points.start()
            for upper, lower in track(visits, len(visits), "sites"):
                state = points.arrive(points.service(upper) @ state, lower)
            found = state * points.inversion[:, None]
            table = np.tensordot(found @ points.lower, points.upper, (0, 0))
            return table.real, abs(found).sum(axis=1)

        return self.inverted(share)


def _beyond_the_edges(sizes: dict[int, float], negligible: float) -> list[int]:
    """The next values of theta, on each side where the last still counts."""
    sides = [(min(sizes), -1), (max(sizes), 1)]
    counting = [(edge, way) for edge, way in sides if sizes[edge] > negligible]
    return [edge + way * step for step in range(1, _STEP + 1) for edge, way in counting]


_CALLS_A_SITE = 100  # of NumPy, over all the bands of points


def lap_cost(sites: Sites, totals: list[Total], heights: int, points: int) -> Cost:
    """Of one lap on that many points, and of the two layers."""
    D, M = heights, len(totals[1].loads)
    visit = 2 * GATHER * D + 2 * D * D // BLAS_SPEEDUP  # two turns, and two complex products
    rebuilt = len(sites.multiplicity) * 2 * _STEP * D * D >= _CACHED_NUMBERS
    if rebuilt:  # each visit builds its matrix
        visit += M * min(M, D) * D // (4 * BLAS_SPEEDUP)  # shared by the theta of a band
    laps = sites.count * (points * visit + _CALLS_A_SITE * NUMPY_CALL)
    layers = sum(total.particles**2 for total in totals)
    what = f"the queue of {totals[0].particles} among {totals[1].particles} particles"
    return Cost(what, layers + laps, 3 * D * M * max(D, M))
