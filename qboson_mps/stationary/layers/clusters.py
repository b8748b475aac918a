"""The one-species measure as a gas of clusters, in floats, and exact draws from it.

With the power sums p_r of `zero_range.py`, independent sites hold Poisson numbers of clusters of r
particles, at the rate z^r p_r / r for any fugacity z. A layer is this gas, conditioned on its
total.
"""

import math
from functools import cached_property

import numpy as np

from ...core.arrays import Array, expand, group, slices
from ...core.limits import require
from ...core.runtime.machine import TRANSCENDENTAL
from ...core.truncation import Run, confirmed

_NEGLIGIBLE = 60.0  # a rate smaller by e^-60 than another is far below that one's rounding error
_FIRST_SIZES = 32  # then twice as many each time. Each seed's samples depend on it.
_COMMON = 0.3  # the rate from which a size gets a Poisson draw of its own
_BATCH = 2**19  # random numbers drawn at once
_NEWTON_STEPS = 100  # far more than it takes: they approach from one side
_NEAR_ENOUGH = 1e-9  # any fugacity is right, and a near one is efficient


class ClusterGas:
    """Cluster rates for `particles` > 0 particles, at the fugacity where that is the mean."""

    def __init__(
        self,
        particles: int,
        classes: Array,
        x: Array,
        nu: Array,
        one_minus_nu: Array,
        one_minus_t: float,
    ) -> None:
        """`classes` is over the sites, and the other arrays over the classes."""
        self.particles, self.sites, self._one_minus_t = particles, len(classes), one_minus_t
        order = np.argsort(-x, kind="stable")  # the slowest sites first
        self._log_x, self._multiplicity = np.log(x[order]), np.bincount(classes)[order]
        self._classes = np.argsort(order)[classes]
        with np.errstate(divide="ignore"):
            self._log_nu = np.where(nu < 0.5, np.log(nu), np.log1p(-one_minus_nu))[order]
        self._lag = self._log_x[0] - self._log_x

        self._logs = np.empty(0)
        sizes = {"clusters": _FIRST_SIZES}
        tilt, self.rates = confirmed(self._solve, sizes, math.exp(-_NEGLIGIBLE), growth=2)
        self.fugacity = np.exp(np.float64(tilt - self._log_x[0] - math.log(self._one_minus_t or 1)))

    def _solve(self, clusters: int) -> Run[tuple[float, Array]]:
        """The logarithm of the fugacity, and the rates, with clusters up to that size. The error is
        the mean number of particles in those of the last size."""
        largest = self.particles if self._one_minus_t > 0 else 1
        sizes = np.arange(1, min(clusters, largest) + 1)
        self._logs = np.append(self._logs, self._log_power_sums(sizes[len(self._logs) :]))
        tilt = solve_mean(self._logs, sizes, self.particles)
        masses = np.exp(self._logs + tilt * sizes)
        edge = 0.0 if len(sizes) == largest else masses[-1] if tilt < 0 else math.inf
        return Run((tilt, masses / sizes), {"clusters": edge})

    def _site_rates(self, sizes: Array) -> Array:
        """[r, class]: (x / largest x)^r (1 - nu^r), for the classes where it is not negligible."""
        largest_lag = (_NEGLIGIBLE + math.log(self.sites)) / sizes[0]
        active, r = np.searchsorted(self._lag, largest_lag, "right"), sizes[:, None]
        rates: Array = -np.exp(-r * self._lag[:active]) * np.expm1(r * self._log_nu[:active])
        return rates

    def _log_power_sums(self, sizes: Array) -> Array:
        """[r]: the logarithm of the sum of p_r over the sites, less r log((1 - t) largest x)."""
        sums = np.empty(len(sizes))
        active = self._site_rates(sizes[:1]).size
        what = "weighing the clusters of this many distinct mu takes about {} operations"
        work = 2 * TRANSCENDENTAL * active * len(sizes)
        require("work", work, what, "round mu to fewer distinct values")
        for part in slices(len(sizes), _BATCH // active):
            rates = self._site_rates(sizes[part])
            sums[part] = rates @ self._multiplicity[: rates.shape[1]]
        if self._one_minus_t in (0, 1):
            return np.asarray(np.log(sums))
        return np.asarray(np.log(sums) - np.log(-np.expm1(sizes * math.log1p(-self._one_minus_t))))

    @cached_property
    def _acceptance(self) -> Array:
        """[m]: the Poisson chance of m single particles, over its largest value."""
        mode = min(int(self.rates[0]), self.particles)
        with np.errstate(divide="ignore"):
            steps = np.log(self.rates[0] / np.arange(1, self.particles + 1))
        below = np.cumsum(-steps[:mode][::-1])[::-1]
        return np.asarray(np.exp(np.concatenate([below, [0], np.cumsum(steps[mode:])])))

    def _trials(
        self, count: int, wanted: int, rng: "np.random.Generator"
    ) -> tuple[Array, Array, int]:
        """Draw the clusters of two or more particles; accept with the chance that single particles
        make up the rest. Returns (draw, size) for each cluster, and the number of draws."""
        sizes = np.arange(1, len(self.rates) + 1)
        common, rare = sizes[1:][self.rates[1:] > _COMMON], sizes[1:][self.rates[1:] <= _COMMON]
        numbers = rng.poisson(self.rates[common - 1], (count, len(common)))
        cumulative = np.cumsum(self.rates[rare - 1])
        owner = np.repeat(np.arange(count), rng.poisson(cumulative[-1:].sum(), count))
        drawn = rare[choose(cumulative, rng.random(len(owner)))]
        singles = self.particles - numbers @ common - np.bincount(owner, drawn, count).astype(int)
        accepted = (singles >= 0) & (rng.random(count) < self._acceptance[np.maximum(singles, 0)])
        accepted &= np.cumsum(accepted) <= wanted
        numbers = np.column_stack([singles, numbers])[accepted]
        draw, column = np.divmod(expand(numbers.ravel())[0], numbers.shape[1])
        of_accepted = accepted[owner]
        return (
            np.concatenate([draw, (np.cumsum(accepted) - 1)[owner[of_accepted]]]),
            np.concatenate([np.append(1, common)[column], drawn[of_accepted]]),
            len(numbers),
        )

    @cached_property
    def _sites_by_class(self) -> Array:
        """The sites, the slowest first."""
        return np.argsort(self._classes, kind="stable")

    def _place(self, size: int, count: int, rng: "np.random.Generator") -> Array:
        """The sites of `count` clusters of one size."""
        if len(self._lag) == 1:
            return rng.integers(self.sites, size=count)
        rates = self._site_rates(np.array([size]))[0]
        cumulative = np.cumsum(np.repeat(rates, self._multiplicity[: len(rates)]))
        uniforms = rng.random(count)
        order, places = np.argsort(uniforms), np.empty(count, np.intp)
        places[order] = self._sites_by_class[choose(cumulative, uniforms[order])]
        return places

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, site]: `count` independent rows. Each batch of trials is twice the last."""
        draws, sizes, done, trials = [], [], 0, 16 + 2 * count
        most = _BATCH // int(3 + np.minimum(self.rates, 1).sum())
        while done < count:
            draw, size, accepted = self._trials(min(trials, most), count - done, rng)
            draws.append(draw + done)
            sizes.append(size)
            done, trials = done + accepted, min(2 * trials, most)
        draw, size = np.concatenate(draws), np.concatenate(sizes)
        order, starts, distinct = group(size)
        places = np.empty(len(size), np.intp)
        for members, r in zip(np.split(order, starts[1:]), distinct, strict=True):
            places[members] = self._place(r, len(members), rng)
        totals = np.bincount(draw * self.sites + places, size, count * self.sites)
        return totals.astype(np.int64).reshape(count, self.sites)


def choose(cumulative: Array, uniforms: Array) -> Array:
    """Indices drawn by cumulative weights. A draw that rounds up to the total stays in range."""
    found = np.searchsorted(cumulative, uniforms * cumulative[-1:].sum(), "right")
    return np.asarray(np.minimum(found, len(cumulative) - 1))


def solve_mean(logs: Array, sizes: Array, particles: float) -> float:
    """The u with sum of exp(logs + u sizes) = particles: Newton's method on a convex function."""
    tilt = float(((math.log(particles) - logs) / sizes).min())
    for _ in range(_NEWTON_STEPS):
        masses = np.exp(logs + tilt * sizes)
        excess = math.log(masses.sum() / particles)
        if excess < _NEAR_ENOUGH:
            break
        tilt -= excess * masses.sum() / (masses @ sizes)
    return tilt
