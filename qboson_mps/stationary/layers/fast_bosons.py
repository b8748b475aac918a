"""The one-species weights of the q-boson process at q > 1: mu = 0, and with t = 1/q,

    1 / [m]_q! = t^(m(m-1)/2) / [m]_t!.

Their power sums alternate in sign, so neither clusters nor Newton's identity serve.
"""

import math
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Number
from ...core.numbers.fields import Field
from ...core.numbers.qseries import powers
from ...core.numbers.scaled import log_abs
from ...core.runtime.costs import Cost
from ...parameters.zero_range import ZeroRangeParameters
from .convolved import ConvolvedLayer, Pieces, solve_increasing
from .exponents import scaled_powers
from .sites import Sites

_FUGACITY_WIDTH = 1e-6  # of its logarithm: any fugacity is right, and a near one is efficient
_BEYOND_THE_MEAN = 200  # particles at a site, after which t^(m(m-1)/2) underflows as a rule


class FastBosonSites(Sites):
    """Equal sites, whose factors are 1, t, t^2, ..."""

    mirrored = True

    def __init__(self, parameters: ZeroRangeParameters, field: Field, particles: int) -> None:
        series = parameters.base_series(field, particles)
        super().__init__(series, parameters.mu.classes, markov=True)
        self._q = parameters.q

    def factors(self, fugacity: Number, particles: int) -> Array:
        return scaled_powers(self.series, self.field.pack([fugacity]), particles)

    def layer(self, particles: int) -> "FastBosonLayer":
        return FastBosonLayer(self, particles)

    def draws(self, particles: int) -> "FastBosonDraws":
        """What draws the rows of a layer, in floats."""
        return FastBosonDraws(log_abs(self._q), self.count, particles)


class FastBosonDraws:
    """Exact draws of a layer. All sites but one are drawn independently, and are kept with the
    chance that the last holds the rest, over the largest such chance."""

    def __init__(self, log_q: float, sites: int, particles: int) -> None:
        self.sites, self.particles, m = sites, particles, np.arange(particles + 1)
        log_numbers = log_q * m[:-1] + np.log(np.expm1(-log_q * m[1:]) / math.expm1(-log_q))
        logs = np.append(0, -np.cumsum(log_numbers))

        def law(tilt: float) -> Array:
            weights = np.exp(logs + tilt * m - (logs + tilt * m).max())
            return np.asarray(weights / weights.sum())

        low, high = -math.log(sites) - 1, float(log_numbers[-1]) + 1
        self.log_fugacity = solve_increasing(
            lambda u: float(law(u) @ m), particles / sites, low, high, _FUGACITY_WIDTH
        )
        self._law = np.trim_zeros(law(self.log_fugacity), "b")

    def draw(self, count: int, rng: "np.random.Generator") -> Array:
        """[draw, site]: `count` independent rows."""
        loads, rows = np.arange(len(self._law)), list[Array]()
        acceptance = np.append(self._law / self._law.max(), 0)
        while len(rows) < count:
            tallies = rng.multinomial(self.sites - 1, self._law, count)  # [trial, load]
            rest = self.particles - tallies @ loads
            accepted = rng.random(count) < acceptance[np.clip(rest, -1, len(loads))]
            tallies[accepted, rest[accepted]] += 1
            rows += [np.repeat(loads, tally) for tally in tallies[accepted]]
        return rng.permuted(np.array(rows[:count]), axis=1)


class FastBosonLayer(ConvolvedLayer):
    """Each site is one piece."""

    sites: FastBosonSites

    def cost(self) -> Cost:
        """Each site is a product with a polynomial, which floats cut short."""
        K, terms = self.particles, self.particles
        if self.field.native:
            terms = min(K, K // self.sites.count + _BEYOND_THE_MEAN)
        return Cost(f"a layer of {K} particles", self.sites.count * K * terms, K, K)

    def _tilt(self) -> Number:
        return np.exp(np.float64(self.sites.draws(self.particles).log_fugacity))

    @cached_property
    def pieces(self) -> Pieces:
        laws, norm = self.site_laws()
        law, count = np.trim_zeros(laws[0], "b"), self.sites.count
        return Pieces(np.arange(count), np.broadcast_to(law, (count, len(law))), norm)

    def step_current(self, lam: Number) -> Array:
        """[1]: at mu = 0 a step of (3.3) moves nothing."""
        return self.field.zeros(1)

    def hop_currents(self) -> Array:
        """[2]: those of H_r and H_l at epsilon = 1. They are the sums of `ClusterLayer` in base q,
        where a cluster of r has the factor z^r (t - 1)^(r-1) / [r]_t."""
        K, series, z = self.particles, self.sites.series, self.fugacity
        remainders = self._whole[:-1][::-1] / self._whole[-1]
        growth = powers(self.field, -series.one_minus_q * z, K)[:-1]
        clusters = growth * z / series.numbers[1 : K + 1]
        terms, zero = clusters * np.arange(1, K + 1) * remainders, self.field.zero
        return self.field.pack([terms[:1].sum(initial=zero), terms.sum(initial=zero)])
