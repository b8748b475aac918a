"""The sweeps of `two_species.py` at finite density, in floats.

Only the number h of waiting particles is kept. The two totals are imposed afterwards, by Fourier
inversion: l particles of the lower layer carry e^(i theta l), and m of the upper e^(i phi m). With
site laws whose means give those totals, h stays low and few (theta, phi) count.
"""

import collections
import functools
import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ...core.arrays import Array, slices, toeplitz
from ...core.numbers.fields import FLOAT
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ...core.runtime.threads import each
from ..layers.sites import Sites
from .service import services, wrapped

INSTEAD = "use expectation with samples"
_SMALL = 1e-14  # what each approximation may lose, beside a probability of 1
_STEP = 6  # values of phi, and added values of theta, taken at once


class _Total:
    """The total of one layer, were its sites independent."""

    def __init__(self, sites: Sites, particles: int) -> None:
        layer = sites.layer(particles)
        self.particles = particles
        self.multiplicity = sites.multiplicity
        laws, norm = layer.site_laws()
        self.chance = float((layer.total / norm).element())
        tails = np.cumsum((self.multiplicity @ laws * (1 + np.arange(particles + 1)) ** 2)[::-1])[
            ::-1
        ]
        self.laws = laws[:, : max(2, int((tails > _SMALL * self.chance).sum()))]
        self.loads = np.arange(self.laws.shape[1])

    def log_moments(self, rates: Array) -> Array:
        """[class, rate]: the logarithm of the mean of e^(rate m)."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.laws)
        return np.array([np.logaddexp.reduce(logs + rate * self.loads, axis=1) for rate in rates]).T

    @cached_property
    def points(self) -> int:
        """An odd size of grid, such that other totals that it takes for K are negligible."""
        rates, allowed = np.geomspace(1e-4, 30, 40), math.log(_SMALL * self.chance / 100)
        reach = [
            ((self.multiplicity @ self.log_moments(sign * rates) - allowed) / rates).min()
            - sign * self.particles
            for sign in (1, -1)
        ]
        return int(max(reach[0], min(reach[1], self.particles + 1), 1)) + 2 | 1

    def phases(self, steps: Array, loads: Array) -> Array:
        """[step, load]: e^(i theta load), where theta = 2 pi step / points."""
        turns = np.multiply.outer(steps, loads) % self.points
        return np.asarray(
            np.exp(
                2j
                * np.pi
                * np.where(2 * turns > self.points, turns - self.points, turns)
                / self.points
            )
        )

    def window(self) -> int:
        """The last step at which the characteristic function of the total counts."""
        stride = -(-len(self.loads) // self.points)  # so that the transform cuts off no load
        values = np.fft.rfft(self.laws, stride * self.points)[:, ::stride]
        logs = self.multiplicity @ np.log(abs(values) + 1e-300)
        return min(int(np.flatnonzero(logs > math.log(_SMALL))[-1]) + 1, self.points // 2)


class _Block:
    """Some points (theta, phi). A state is an array [phi, h, theta]."""

    def __init__(self, ring: "FourierTwoSpecies", thetas: Array, phis: Array) -> None:
        self.ring, self.thetas, self.phis = ring, thetas, phis
        self.lower = ring.lower.phases(thetas, ring.lower.loads)
        self.upper = ring.upper.phases(phis, ring.upper.loads)
        self._turn = ring.lower.phases(thetas, np.arange(ring.heights)).T.copy()
        self._back, self._known = self._turn.conj(), dict[tuple[int, bool], Array]()
        closing = (
            x.phases(steps, np.array(-x.particles)) / x.points
            for x, steps in ((ring.upper, phis), (ring.lower, thetas))
        )
        self.inversion = np.multiply.outer(*closing) * np.where(phis, 2, 1)[:, None]

    def service(self, kind: int, times_m: bool = False) -> Array:
        if (matrix := self._known.get((kind, times_m))) is None:
            law = self.upper * self.ring.upper.laws[kind] * self.ring.upper.loads ** int(times_m)
            parts = np.tensordot(np.stack([law.real, law.imag]), self.ring.services, 1)
            matrix = parts[0] + 1j * parts[1]
            if len(self._known) * matrix.size < 10**7:
                self._known[kind, times_m] = matrix
        return matrix

    def arrive(self, state: Array, kind: int, *, backward: bool = False) -> Array:
        matrix = self.ring.arrivals(kind)
        first, second = (self._turn, self._back) if backward else (self._back, self._turn)
        moved = (matrix.T if backward else matrix) @ (state * first).view(float)
        return np.asarray(moved.view(complex) * second)

    def forward(self, last: int, marked: int | None = None) -> Iterator[Array]:
        """The state before each visit, with a factor m at the site `marked`."""
        state = np.zeros((len(self.phis), self.ring.heights, len(self.thetas)), complex)
        state[:, 0] = 1
        for site, lower, upper in zip(*self.ring.sites.visits(last), strict=True):
            yield state
            state = self.arrive(self.service(upper, site == marked) @ state, lower)

    def sweep(self, last: int, count: int, marked: int | None = None) -> Array:
        """[visit, phi, theta], for the last `count` visits of a sweep that ends at `last`.

        Without `marked` these are the terms of E[a_last m_j], and with it of E[m_marked a_j]. The
        second leaves out the particles that go round again, except at the last site.
        """
        ring, heights = self.ring, np.arange(self.ring.heights)
        visits, lowers, uppers = ring.sites.visits(last)
        states = [*collections.deque(self.forward(last, marked), count)]
        l = self.lower * ring.lower.laws[lowers[-1]]
        m = self.upper * ring.upper.laws[uppers[-1]]
        loads, mean = ring.upper.loads, np.tensordot(ring.closing_mean, l, (1, 1))
        counted = m * loads ** int(marked in (None, last))
        terms = [(states[-1] * np.tensordot(counted, mean, (1, 1))).sum(axis=1)]
        if marked is None:
            closing = np.tensordot(m, mean, (1, 1))
        else:
            closing = np.multiply.outer(counted.sum(axis=1), l.sum(axis=1))[:, None].repeat(
                ring.heights, 1
            )
        for at in range(-2, -count - 1, -1):
            closing = self.arrive(closing, lowers[at], backward=True)
            service = self.service(uppers[at], visits[at] == marked)
            counted = (
                self.service(uppers[at], True)
                if marked is None
                else service * (heights - heights[:, None])
            )
            terms.append((closing * (counted @ states[at])).sum(axis=1))
            closing = service.mT @ closing
        return np.asarray(terms[::-1] * self.inversion)


class FourierTwoSpecies:
    """As `TwoSpecies`, to about 1e-13 of the largest value."""

    def __init__(
        self, sites: Sites, first: int, total: int, site: int, *, moments: bool = False
    ) -> None:
        self.sites, self.site, self.spare = sites, site, total - first
        self.lower, self.upper = _Total(sites, first), _Total(sites, total)
        self.chance = self.lower.chance * self.upper.chance
        self.window = self.lower.window(), self.upper.window()
        self.points = 4 * math.prod(self.window) + 1  # with a ridge, until they are counted
        self.heights = min(first + 1, 24)
        while True:
            self.cost(moments=moments).require(FLOAT, INSTEAD)
            self.services = services(sites.series, len(self.upper.loads), self.heights)
            self.services[self.services < 1e-60] = 0
            if self.heights > first or self._overflow() < 100 * _SMALL * self.chance:
                break
            self.heights = min(first + 1, self.heights * 5 // 4)
        self.arrivals = functools.lru_cache(2**22 // self.heights**2 + 1)(self._arrivals)

    def _arrivals(self, kind: int) -> Array:
        return toeplitz(self.lower.laws[kind], self.heights)

    def _overflow(self) -> float:
        """The chance that the queue ever passes the heights that are kept, from any start."""
        state, lost = np.eye(1, self.heights)[0], 0.0
        _, lowers, uppers = self.sites.visits(self.site)
        serve = functools.lru_cache(4)(
            lambda kind: np.tensordot(self.upper.laws[kind], self.services, 1)
        )
        for lower, upper in [*zip(lowers, uppers, strict=True)] * (2 - self.sites.homogeneous):
            longer = np.convolve(serve(upper) @ state, self.lower.laws[lower])
            state, lost = longer[: self.heights], lost + longer[self.heights :].sum()
        return lost

    @cached_property
    def _stretches(self) -> list[Array]:
        """The sites, in runs so short that a particle going round again hardly reaches one at the
        end of a sweep. It must pass all the other free places, each with a chance of at most q."""
        q, gap = (max(float(x), 1e-20) for x in (self.sites.series.q, self.sites.series.gap))
        rates = -math.log(q) * np.linspace(0.02, 1, 30)
        visits, _, uppers = self.sites.visits(self.site)
        allowed = math.log(_SMALL * self.chance * gap) + rates * self.spare
        cuts, held = [], np.zeros(len(rates))
        for at, site in enumerate(self.upper.log_moments(rates)[uppers]):
            if at and (held + site > allowed).all():
                cuts.append(at)
                held = np.zeros(len(rates))
            held += site
        return np.split(visits, cuts)

    def cost(self, *, moments: bool) -> Cost:
        count, D, M = self.sites.count, self.heights, len(self.upper.loads)
        passes = 1 if not moments else 3 if self.sites.homogeneous else 5 + len(self._stretches)
        building = (
            0
            if len(self.sites.multiplicity) < 10
            else M * D / 60 * (passes if count > 200 else min(passes, 4))
        )
        each_site = self.points * D * (passes * (6 + D / 8) + building) + passes * 10**5
        work = count * (each_site + M * D * D) + 10 * (D * M) ** 2
        what = f"the queue of {self.lower.particles} and {self.spare} particles"
        return Cost(what, int(work), max(3 * D * M * max(D, M), 4 * count * D * self.window[0]))

    @cached_property
    def _wrapped(self) -> Array:
        most = self.heights + len(self.lower.loads)
        return wrapped(self.sites.series, self.spare, most, len(self.upper.loads))

    @cached_property
    def closing_mean(self) -> Array:
        """[h, l, m]: the mean of a at the last site of a sweep."""
        wraps = self._wrapped @ np.arange(self._wrapped.shape[2])
        table = np.zeros((self.heights, *map(len, (self.lower.loads, self.upper.loads))))
        for served in range(min(self.heights, len(self.upper.loads))):
            left = np.arange(self.heights - served)
            later = wraps[left[:, None] + self.lower.loads, : len(self.upper.loads) - served]
            table[served:, :, served:] += self.services[served:, left, left + served].T[:, None] * (
                served + later
            )
        return table

    def _inverted(self, terms: Callable[[_Block], tuple[Array, Array]]) -> Array:
        """The sum over the points of the grid that count, for phi >= 0: the others are conjugate.

        `terms` gives a block's share of the sum, and the size of each of its points. The layers'
        own characteristic functions do not decide which count: a long queue links the two totals,
        and makes a ridge. So each band of phi starts from the theta that counted in the one before,
        and is widened until its edges are negligible.
        """
        period, total, largest, self.points = self.lower.points, np.zeros(()), 0.0, 0
        low, high = -self.window[0], self.window[0]
        height = min(_STEP, 2 * 10**7 // (self.sites.count * self.heights * (2 * high + 1)))
        for band in track(
            slices(self.upper.points // 2 + 1, height), None, "bands of Fourier points"
        ):
            phis, sizes = np.arange(band.start, band.stop), dict[int, float]()
            thetas = np.arange(low, min(high + 1, low + period))
            while len(thetas):
                share, size = terms(_Block(self, thetas, phis))
                total, largest = total + share, max(largest, size.max())
                sizes.update(zip(thetas.tolist(), size.max(axis=0), strict=True))
                self.points += size.size
                edges = [(min(sizes), -1), (max(sizes), 1)]
                wanted = [
                    edge + way * step
                    for step in range(1, _STEP + 1)
                    for edge, way in edges
                    if sizes[edge] > _SMALL * largest
                ]
                thetas = np.array(wanted[: period - len(sizes)], np.intp)
            self.cost(moments=False).require(FLOAT, INSTEAD)
            if not (counted := [theta for theta, size in sizes.items() if size > _SMALL * largest]):
                break
            low, high = min(counted) - _STEP, max(counted) + 1
        return np.asarray(total / self.chance)

    def site_law(self) -> Array:
        """[m, a]: the joint law at the marked site, as far as it is not negligible."""

        def terms(block: _Block) -> tuple[Array, Array]:
            (state,) = collections.deque(block.forward(self.site), 1)
            state = state * block.inversion[:, None]
            return np.tensordot(block.upper, state @ block.lower, (0, 0)).real, abs(state).max(
                axis=1
            )

        _, lowers, uppers = self.sites.visits(self.site)
        weights = self._inverted(terms) * self.lower.laws[lowers[-1]]  # [m, h, l]
        law = np.zeros((len(weights), len(weights) + self._wrapped.shape[2]))
        width = self._wrapped.shape[2]
        for m, chance in enumerate(self.upper.laws[uppers[-1]]):
            for served in range(min(m + 1, self.heights)):
                left = np.arange(self.heights - served)
                parts = weights[m, served:] * self.services[m, left, left + served, None]
                r = np.bincount((left[:, None] + self.lower.loads).ravel(), parts.ravel())
                law[m, served : served + width] += chance * (
                    r @ self._wrapped[: len(r), m - served]
                )
        law = np.maximum(law[:, : min(len(law), self.lower.particles + 1)], 0)
        return np.asarray(law / law.sum())

    def moments(self) -> tuple[Array, Array]:
        """E[a_marked m_j] and E[m_marked a_j] for each j."""
        count, visits = self.sites.count, self.sites.visits(self.site)[0]

        def over(sweeps: list[tuple[int, int, int | None]]) -> Array:
            def terms(block: _Block) -> tuple[Array, Array]:
                whole = np.concatenate(
                    each(FLOAT, lambda sweep: block.sweep(*sweep), sweeps, "sweeps")
                )
                return whole.real.sum(axis=(1, 2)), abs(whole).max(axis=0)

            return self._inverted(terms)[np.argsort(visits)]

        here = over([(self.site, count, None)])
        if self.sites.homogeneous:
            return here, here[(2 * self.site - np.arange(count)) % count]
        return here, over([(run[-1], len(run), self.site) for run in self._stretches])
