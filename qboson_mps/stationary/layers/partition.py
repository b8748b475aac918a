"""One layer: K particles of a single species, with the product measure of (4.3)."""

import itertools
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Number
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import powers, q_numbers, running_products
from ...core.numbers.scaled import Scaled
from ...core.runtime.progress import track
from .clusters import ClusterGas
from .sites import Sites

_RESCALE = 400  # the partition functions are divided by 2 to this power when they pass it


class Layer:
    """The weights of `sites.py`, each particle carrying a factor `fugacity`.

    In floats the fugacity makes K the mean number of particles, which keeps numbers near 1.
    """

    def __init__(self, sites: Sites, particles: int) -> None:
        self.sites, self.field, self.particles = sites, sites.field, particles
        self._require_room()
        self.tilted = self.field == FLOAT and sites.markov and particles > 0
        self.fugacity = self._tilt() if self.tilted else self.field.one

    def _require_room(self) -> None:
        count, field = self.particles, self.field
        field.require_size(
            len(self.sites.nu) * count, "the site weights have {} entries", "use sample"
        )
        field.require_work(count**2, f"a layer of {count} particles", "use sample", count)

    def _tilt(self) -> Number:
        return ClusterGas(self.sites, self.particles).fugacity

    @cached_property
    def ratios(self) -> Array:
        """[class, m]: the weight of m + 1 particles over that of m."""
        numbers = self.sites.series.numbers[1 : self.particles + 1]
        result: Array = self.sites.factors(self.fugacity, self.particles) / numbers
        return result

    def cluster_factors(self, x: Array) -> Array:
        """[class, r - 1]: (z x)^r (1 - t)^(r-1) / [r]_t, for r = 1..K."""
        series, y = self.sites.series, x * self.fugacity
        growth = powers(self.field, y * series.gap, self.particles)[:, :-1]
        result: Array = growth * y[:, None] / series.numbers[1 : self.particles + 1]
        return result

    def power_sums(self, x: Array, nu: Array, nu_gap: Array) -> Array:
        """[class, r - 1]: p_r = (z x)^r (1 - nu^r) (1 - t)^(r-1) / [r]_t of `clusters.py`."""
        unfilled = q_numbers(self.field, nu, self.particles)[:, 1:] * nu_gap[:, None]
        result: Array = self.cluster_factors(x) * unfilled
        return result

    @cached_property
    def site_power_sums(self) -> Array:
        return self.power_sums(self.sites.x, self.sites.nu, self.sites.nu_gap)

    def partition(self, multiplicity: Array) -> tuple[Array, int]:
        """Z_0..Z_K over a power of 2, and that power, with `multiplicity` sites of each class.

        Newton's identity m Z_m = sum_r p_r Z_(m-r) has no subtraction, and no loop over sites.
        """
        sums = np.ascontiguousarray((multiplicity @ self.site_power_sums)[::-1])
        values, exponent = self.field.ones(self.particles + 1), 0
        for m in track(range(1, self.particles + 1), self.particles, "partition function"):
            values[m] = values[:m] @ sums[-m:] / m
            if self.field == FLOAT and abs(values[m]) > 2.0**_RESCALE:
                values[: m + 1] *= 2.0**-_RESCALE
                exponent += _RESCALE
        return values, exponent

    @cached_property
    def _whole(self) -> tuple[Array, int]:
        return self.partition(self.sites.multiplicity)

    @cached_property
    def total(self) -> Scaled:
        """Z_K."""
        return Scaled(self.field, self._whole[0][-1], self._whole[1])

    @cached_property
    def remainders(self) -> Array:
        """[r - 1]: Z_(K-r) / Z_K, for r = 1..K."""
        values = self._whole[0]
        result: Array = values[-2::-1] / values[-1] if self.particles else values[:0]
        return result

    def weight(self, row: Array) -> Scaled:
        """The weight of one row."""
        occupied = np.flatnonzero(row)
        factors = [self.ratios[self.sites.classes[j], : row[j]] for j in occupied]
        return Scaled.product(self.field, np.concatenate([self.field.ones(1), *factors]))

    def site_laws(self) -> tuple[Array, Scaled]:
        """[class, m]: the weights, in floats divided by their sum; and the product of the sums."""
        weights = running_products(self.field, self.ratios)
        if not self.tilted:
            return weights, Scaled(self.field, self.field.one)
        sums = weights.sum(axis=1)
        return weights / sums[:, None], Scaled.product(FLOAT, sums[self.sites.classes])


def layers_of(sites: Sites, totals: Counts) -> list[Layer]:
    """The layers with K_1, .., K_n particles."""
    return [sites.layer(particles) for particles in itertools.accumulate(totals)]
