"""The total of one layer, were its sites independent: which loads and Fourier points count."""

import math
from functools import cached_property

import numpy as np

from ....core.arrays import Array
from ...layers.exponents import SMALLEST
from ...layers.sites import Layer

_RATES = np.geomspace(1e-4, 30, 40)  # among which Chernoff's bound takes the best
_WINDOW = 1e-14  # the characteristic function counts down to this


class Total:
    """`multiplicity` sites of each class, of one layer, that must hold `particles`.

    The loads that are dropped have a chance of at most 10^-load_digits in all. The totals that the
    Fourier grid takes for the right one have at most 10^-grid_digits.
    """

    def __init__(
        self, layer: Layer, multiplicity: Array, particles: int, load_digits: int, grid_digits: int
    ) -> None:
        self.layer, self.multiplicity, self.particles = layer, multiplicity, particles
        self.grid_digits = grid_digits
        negligible = 10.0**-load_digits / multiplicity.sum()
        laws = layer.likely_laws(layer.most, negligible / 10)
        weighted = laws * (1 + np.arange(laws.shape[1])) ** 2  # as they count in a second moment
        tails = np.cumsum(weighted[:, ::-1], axis=1)[:, ::-1]
        self.lengths = np.maximum(2, np.count_nonzero(tails > negligible, axis=1))
        """[class]: the loads that are kept there. A quick site has fewer."""
        kept = np.arange(laws.shape[1]) < self.lengths[:, None]
        self.dropped = 10.0**-load_digits if self.lengths.min() <= layer.most else 0.0
        """A bound on the weight of the loads that are not kept."""
        self.laws = (laws * kept)[:, : self.lengths.max()]
        """[class, load]."""
        self.loads = np.arange(self.laws.shape[1])

    @cached_property
    def variance(self) -> float:
        """The variance of the total."""
        deviations = self.loads - (self.laws @ self.loads)[:, None]
        return float(self.multiplicity @ (self.laws * deviations**2).sum(axis=1))

    def log_moments(self, rates: Array) -> Array:
        """[class, rate]: the logarithm of the mean of e^(rate m)."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.laws)

        def at(rate: float) -> Array:
            terms = logs + rate * self.loads
            largest = terms.max(axis=1)
            return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))

        return np.column_stack([at(rate) for rate in rates])

    def _reach(self, sign: int) -> float:
        """How far the total strays above K, or below it, with more than a negligible chance. By
        Chernoff's bound, P(sign * total > x) <= E[e^(sign * rate * total)] e^(-rate * x)."""
        log_chance = -self.grid_digits * math.log(10) - math.log(2)
        bounds = (self.multiplicity @ self.log_moments(sign * _RATES) - log_chance) / _RATES
        return float(bounds.min()) - sign * self.particles

    @cached_property
    def points(self) -> int:
        """The size N of the grid, which takes the totals K - N and K + N for K. It is odd, so that
        the points pair off as conjugates."""
        below = min(self._reach(-1), self.particles + 1)  # no total is negative
        least = math.ceil(max(self._reach(1), below, 1)) + 1
        return least if least % 2 else least + 1

    def phases(self, steps: Array, loads: Array) -> Array:
        """[step, load]: e^(i theta load), where theta = 2 pi step / points."""
        turns = np.multiply.outer(steps, loads) % self.points
        nearest = np.where(2 * turns > self.points, turns - self.points, turns)
        return np.asarray(np.exp(2j * np.pi * nearest / self.points))

    @cached_property
    def window(self) -> int:
        """The last step at which the characteristic function of the total counts."""
        stride = -(-len(self.loads) // self.points)  # so that the transform cuts off no load
        values = np.fft.rfft(self.laws, stride * self.points)[:, ::stride]
        logs = self.multiplicity @ np.log(abs(values) + SMALLEST)
        return min(int(np.flatnonzero(logs > math.log(_WINDOW))[-1]) + 1, self.points // 2)
