"""The one-species weights of the zero range process.

In both parts of the Markov range the weight g_m(mu_j) of (4.3) is, up to a constant to the power m,

    x_j^m (nu_j; t)_m / [m]_t!     with 0 <= t <= 1 and 0 <= nu_j < 1,

where (t, nu_j, x_j) is (q, mu_j, 1/mu_j) for q <= 1 and (1/q, 1/mu_j, 1) for q > 1. This form has
no subtraction, and is regular at q = 1 and, with x_j = 1, at mu = 0.

Its generating function is the exponential of sum_r p_r w^r / r, with the power sums

    p_r = x^r (1 - nu^r) (1 - t)^(r-1) / [r]_t >= 0.

So a count whose clusters have the rates p_r has the mean sum_r p_r Z_(K-r) / Z_K.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...core.arrays import Array, Number
from ...core.numbers.fields import FLOAT, Field
from ...core.numbers.qseries import powers, q_numbers, running_products
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ...parameters.zero_range import ZeroRangeParameters
from .clusters import ClusterGas
from .exponents import on_weights, unless_tiny
from .fast_bosons import FastBosonSites
from .sites import Layer, Sites

_RESCALE = 400  # the partition functions are divided by 2 to this power when they pass it


class ZeroRangeSites(Sites):
    """x, nu and 1 - nu for each class, and the q-series for up to `particles` particles."""

    def __init__(self, parameters: ZeroRangeParameters, field: Field, particles: int) -> None:
        self.mirrored, self.mu_is_zero = parameters.sign < 0, parameters.mu_is_zero
        self.mu = field.array(parameters.mu.distinct)
        series = parameters.base_series(field, particles)
        super().__init__(series, parameters.mu.classes, markov=parameters.markov)
        self.x, self.nu, self.one_minus_nu = self.reduced(self.mu)
        if self.mu_is_zero:
            self.x = field.ones(1)
        self._unfilled = field.zeros((len(self.nu), 0))
        """[class, m]: 1 - nu t^m, as far as it was needed so far."""

    def reduced(self, mu: Array) -> tuple[Array, Array, Array]:
        """x, nu and 1 - nu for sites with these parameters. Where mu = 0, x is in units of 1/mu."""
        if self.mirrored:
            return self.field.ones(len(mu)), 1 / mu, (mu - 1) / mu
        return self.field.zeros(len(mu)) if self.mu_is_zero else 1 / mu, mu, 1 - mu

    def factors(self, fugacity: Number, particles: int) -> Array:
        """[class, m]: fugacity * x (1 - nu t^m)."""
        self.field.require_size(len(self.nu) * particles, "the site weights have {} entries")
        if particles > self._unfilled.shape[1]:
            self._unfilled = self.series.resized(particles).factors(self.nu, self.one_minus_nu)
        return np.asarray(self._unfilled[:, :particles] * (self.x * fugacity)[:, None])

    def layer(self, particles: int) -> "ClusterLayer":
        return ClusterLayer(self, particles)

    def draws(self, particles: int) -> ClusterGas:
        """What draws the rows of a layer, in floats."""
        x, nu, one_minus_nu = (
            FLOAT.adopt(a, self.field) for a in (self.x, self.nu, self.one_minus_nu)
        )
        one_minus_t = float(self.field.export(self.series.one_minus_q))
        return ClusterGas(particles, self.classes, x, nu, one_minus_nu, one_minus_t)


class ClusterLayer(Layer):
    """Its sums come from the power sums, with no loop over the sites."""

    sites: ZeroRangeSites

    def cost(self) -> Cost:
        """Newton's identity takes K^2 operations, after the power sums of each class."""
        K = self.particles
        return Cost(f"a layer of {K} particles", K**2, len(self.sites.nu) * K, K)

    def _tilt(self) -> Number:
        return self.sites.draws(self.particles).fugacity

    def _cluster_factors(self, x: Array) -> Array:
        """[class, r - 1]: (z x)^r (1 - t)^(r-1) / [r]_t, for r = 1..K and the fugacity z."""
        series, y = self.sites.series.resized(self.particles), x * self.fugacity
        growth = powers(self.field, y * series.one_minus_q, self.particles)[:, :-1]
        return np.asarray(growth * y[:, None] / series.numbers[1:])

    def _power_sums(self, x: Array, nu: Array, one_minus_nu: Array) -> Array:
        """[class, r - 1]: z^r p_r."""
        unfilled = q_numbers(self.field, nu, self.particles)[:, 1:] * one_minus_nu[:, None]
        return np.asarray(self._cluster_factors(x) * unfilled)

    @cached_property
    def _site_power_sums(self) -> Array:
        """[class, r - 1]: z^r p_r for the sites of the ring."""
        return self._power_sums(self.sites.x, self.sites.nu, self.sites.one_minus_nu)

    def _partition(self, multiplicity: Array) -> tuple[Array, int]:
        """Z_0..Z_K over a power of 2, and that power, with `multiplicity` sites of each class.

        Newton's identity m Z_m = sum_r p_r Z_(m-r) has no subtraction, and no loop over sites.
        """
        sums = np.ascontiguousarray((multiplicity @ self._site_power_sums)[::-1])
        values, exponent = self.field.ones(self.particles + 1), 0
        for m in track(range(1, self.particles + 1), self.particles, "partition function"):
            values[m] = values[:m] @ sums[-m:] / m
            if self.field == FLOAT and abs(values[m]) > 2.0**_RESCALE:
                values[: m + 1] *= 2.0**-_RESCALE
                exponent += _RESCALE
        return self.field.finite(values), exponent

    @cached_property
    def _whole(self) -> tuple[Array, int]:
        """`_partition` for all the sites."""
        values, exponent = self._partition(self.sites.multiplicity)
        unless_tiny(self.field, values[-1:])
        self.field.expect_factor(values[-1])
        return values, exponent

    @cached_property
    def Z(self) -> Scaled:
        return Scaled(self.field, self._whole[0][-1], self._whole[1])

    @cached_property
    def _remainders(self) -> Array:
        """[r - 1]: Z_(K-r) / Z_K, for r = 1..K."""
        values = self._whole[0]
        return np.asarray(values[:-1][::-1] / values[-1])

    def _mean(self, rates: Array) -> Array:
        """The mean of a count whose clusters have these rates, along the last axis."""
        return np.asarray((rates * self._remainders).sum(axis=-1, initial=self.field.zero))

    def means(self) -> Array:
        return np.asarray(self._mean(self._site_power_sums)[self.sites.classes])

    def pair_moments(self, site: int) -> Array:
        """Two clusters, one at each site; and at `site` itself also one, counted twice."""
        K, classes = self.particles, self.sites.classes
        here = self._site_power_sums[classes[site]]
        beside = self.field.zeros(K)  # [r - 1]: the mean at `site` beside a cluster of r
        for r in range(1, K):
            beside[r - 1] = here[: K - r] @ self._remainders[r:]
        by_class = (self._site_power_sums * beside).sum(axis=1, initial=self.field.zero)
        moments: Array = by_class[classes]
        moments[site] += self._mean(here * np.arange(1, K + 1))[()]
        return moments

    def site_and_rest(self, site: int) -> tuple[Array, Array]:
        here, others = self.sites.classes[site], self.sites.multiplicity.copy()
        others[here] -= 1
        return running_products(self.field, self.ratios[here]), self._partition(others)[0]

    def without(self, marked: Array, particles: int) -> Scaled:
        gone = np.bincount(self.sites.classes[marked], minlength=len(self.sites.nu))
        values, exponent = self._partition(self.sites.multiplicity - gone)
        return Scaled(self.field, unless_tiny(self.field, values[particles]), exponent)

    def step_current(self, lam: Number) -> Array:
        """[1]: the mean number that leave a site in one step of (3.3). They are distributed as the
        particles at a site with mu = lambda."""
        return self._mean(self._power_sums(*self.sites.reduced(self.field.array([lam]))))

    def hop_currents(self) -> Array:
        """[2]: those of H_r and H_l, the derivatives (3.5) of `step_current` at 1 and at mu."""
        sites, sizes = self.sites, np.arange(1, self.particles + 1)
        if not sites.homogeneous:  # then only H_r exists
            mean_mu = sites.mu @ sites.multiplicity / sites.count
            rates = self._cluster_factors(self.field.ones(1))[0] * sizes / mean_mu
            return self._mean(np.stack([rates, rates * 0]))
        plain = self._cluster_factors(sites.x)[0] * sizes
        damped = plain * powers(self.field, sites.nu[0], self.particles)[:-1]
        if sites.mirrored:
            return self._mean(np.stack([plain, damped]) * sites.nu[0])
        return self._mean(np.stack([damped, plain]))


def sites_of(
    parameters: ZeroRangeParameters, field: Field, particles: int
) -> ZeroRangeSites | FastBosonSites:
    """The sites of the zero range process, with tables for that many particles."""
    make = FastBosonSites if parameters.fast_bosons else ZeroRangeSites
    return make(parameters, field, particles)


_Result = TypeVar("_Result")


def on_sites(
    parameters: ZeroRangeParameters,
    particles: int,
    compute: Callable[[ZeroRangeSites | FastBosonSites], _Result],
    field: Field,
) -> _Result:
    """`on_weights` for the zero range process."""
    parameters.require_regular(particles)
    field.require_size(particles, "the sector has {} particles")
    return on_weights(lambda own: sites_of(parameters, own, particles), compute, field)
