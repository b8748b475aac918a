"""What the stationary formulas need to know of a process: its one-species weights.

The weight of m particles at a site is a product of m factors, over [m]_t!, in a base t. In the
Markov range 0 <= t <= 1, and no formula subtracts. The kernels, the traces and the queue see only
these factors, so they serve every process.

For the zero range process at q > 1, the step from one layer to the next is the step at t = 1/q on
the mirrored ring, with the lower layer shifted by one site.
"""

import itertools
import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Number, expand
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries, q_numbers, running_products
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.truncation import Run, confirmed
from .exponents import unless_tiny

_FIRST_LOADS = 128  # of a site's law. They are doubled until the rest is negligible


class Sites(ABC):
    """The sites of a ring, as elements of `field`. Those of one *class* have the same weights."""

    mirrored = False
    capacity: float = math.inf
    """The most that any site can hold."""

    def __init__(self, series: QSeries, classes: Array, *, markov: bool) -> None:
        """classes[site] is the class of each. `markov` says that no weight is negative."""
        self.series, self.field, self.markov = series, series.field, markov
        self.classes, self.count = classes, len(classes)
        self.multiplicity = np.bincount(classes)
        self.homogeneous = len(self.multiplicity) == 1
        self._sparsest: dict[int, Layer] = {}

    @abstractmethod
    def factors(self, fugacity: Number, particles: int) -> Array:
        """[class, m] for m < particles: the factor of particle m + 1, times the fugacity."""

    @abstractmethod
    def layer(self, particles: int) -> "Layer":
        """The measure of that many particles of one species."""

    def layers(self, totals: Counts) -> list["Layer"]:
        """The layers with K_1, .., K_n particles."""
        return [self.layer(particles) for particles in itertools.accumulate(totals)]

    def sparsest(self, *particles: int) -> list["Layer"]:
        """Return layers that have the same covariances as those with these increasing numbers of
        particles, and hold as few as possible. Each is built only once."""
        for count in set(particles) - self._sparsest.keys():
            self._sparsest[count] = self.layer(count)
        return [self._sparsest[count] for count in particles]

    def ordered(self, by_site: Array, depth: int = 0) -> Array:
        """An array over the sites, in the order in which the operators of the layer `depth` below
        the top stand. docs/architecture.md has a picture."""
        return np.roll(by_site[::-1], depth, axis=0) if self.mirrored else by_site

    def visits(self, last: int) -> tuple[Array, Array, Array]:
        """The sites in the order in which the queue passes them, ending at `last`; and the class
        of each in the lower and in the upper of two layers."""
        ring = self.ordered(np.arange(self.count))
        places = (int(np.flatnonzero(ring == last)[0]) - np.arange(1, self.count + 1)) % self.count
        return ring[places], self.ordered(self.classes, 1)[places], self.classes[ring[places]]


class Layer(ABC):
    """K particles of one species, with the product of the weights of the sites.

    Each particle carries a further factor, the `fugacity`, which cancels in every probability. In
    floats it makes K the mean total of independent sites, which keeps numbers near 1.
    """

    def __init__(self, sites: Sites, particles: int) -> None:
        self.sites, self.field, self.particles = sites, sites.field, particles
        self.tilted = self.field == FLOAT and sites.markov and particles > 0
        self.most = int(min(particles, sites.capacity))
        """The most that a site can hold."""
        self.cost().require(self.field, "use sample")

    @abstractmethod
    def cost(self) -> Cost:
        """The cost of finding Z."""

    @abstractmethod
    def _tilt(self) -> Number:
        """The fugacity of a tilted layer."""

    @property
    @abstractmethod
    def Z(self) -> Scaled:
        """Z_K, the sum of the weights of all rows."""

    @abstractmethod
    def means(self) -> Array:
        """[site]: E[m_j]."""

    @abstractmethod
    def pair_moments(self, site: int) -> Array:
        """[j]: E[m_site m_j]."""

    @abstractmethod
    def site_and_rest(self, site: int) -> tuple[Array, Array]:
        """Return the weights of m particles at a site, and those of m on all the other sites, for
        m <= K. Each array may lack a constant factor."""

    @abstractmethod
    def without(self, marked: Array, particles: int) -> Scaled:
        """The partition function of that many particles on all sites but the `marked`."""

    @cached_property
    def fugacity(self) -> Number:
        """The further factor of each particle: 1, unless the layer is tilted."""
        return self._tilt() if self.tilted else self.field.one

    @cached_property
    def ratios(self) -> Array:
        """[class, m] for m < most: the weight of m + 1 particles over that of m."""
        return self.first_ratios(self.most)

    def first_ratios(self, count: int) -> Array:
        """`ratios` for m < count only."""
        classes = len(self.sites.multiplicity)
        self.field.require_size(classes * count, "the site weights have {} entries")
        numbers = q_numbers(self.field, self.sites.series.q, count)[1:]
        return np.asarray(self.sites.factors(self.fugacity, count) / numbers)

    def likely_laws(self, most: int, negligible: float) -> Array:
        """[class, load]: the laws of the sites of a tilted layer, up to the load `most`, or until
        all further loads together are negligible, even in a second moment."""

        def run(loads: int) -> Run[Array]:
            weights = running_products(FLOAT, self.first_ratios(min(loads, most)))
            laws = weights / weights.sum(axis=1, keepdims=True)
            edge = laws[:, -1].max() * most**3 if loads < most else 0.0
            return Run(laws, {"loads": edge})

        return confirmed(run, {"loads": _FIRST_LOADS}, negligible, growth=2)

    def law_at(self, site: int) -> Array:
        """[m] for m <= K: the probability of m particles at a site."""
        here, rest = self.site_and_rest(site)
        weights = here * rest[::-1]
        return np.asarray(weights / unless_tiny(self.field, weights.sum()))

    def weight(self, row: Array) -> Scaled:
        """The weight of row[site] particles at each site."""
        site, height = expand(row)
        factors = self.ratios[self.sites.classes[site], height]
        return Scaled.product(self.field, unless_tiny(self.field, factors))

    def site_laws(self) -> tuple[Array, Scaled]:
        """[class, m]: the weights, if tilted divided by their sum; and the product of the sums."""
        weights = running_products(self.field, self.ratios)
        if not self.tilted:
            return weights, Scaled(self.field, self.field.one)
        sums = weights.sum(axis=1)
        return weights / sums[:, None], Scaled.product(FLOAT, sums[self.sites.classes])
