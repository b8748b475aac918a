"""The one-species weights of the exclusion processes.

With t = q^2 and y_j = w_j q^-m_j, site j has m_j *slots*, of the values y_j t^(m_j-1), .., y_j t,
y_j. A layer fills K slots, with the product of their values as its weight. So a site has the weight

    f_j(a) = y_j^a t^(a(a-1)/2) binom(m_j, a)_t,

which for equal y is that of the zero range process at mu_j = t^-m_j. For unequal y the queue
follows another rule: see `own_slot.py`.

Reversing the order of all components, with q -> 1/q and w -> 1/w, keeps every probability. The
other modules therefore see only t <= 1.

The empty slots of a layer are a layer too, with the reciprocal values. Means and covariances are
taken from whichever of the two has fewer particles.
"""

import math
from functools import cached_property
from typing import cast

import numpy as np

from ...core.arrays import Array, Number, distinct_rows, expand
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...parameters.exclusion import ExclusionParameters
from ..layers.convolved import ConvolvedLayer, Pieces, solve_increasing
from ..layers.exponents import scaled_powers, unless_tiny
from ..layers.sites import Layer, Sites

_SATURATED = 40  # log odds at which a slot is, to a float, always filled or always empty


class Slots(Sites):
    """Sites with a capacity m and a value y for each class."""

    def __init__(
        self, series: QSeries, classes: Array, m: Array, y: Array, *, markov: bool
    ) -> None:
        super().__init__(series, classes, markov=markov)
        self._m, self._y = m, y
        self.capacities, self.capacity = m[classes], int(m.max())

    @classmethod
    def of(cls, parameters: ExclusionParameters, field: Field, sign: int) -> "Slots":
        """The sites of a process; with `sign` -1, those of the reversed one."""
        m, w = np.array(parameters.capacities), parameters.w
        first, classes = distinct_rows(m[:, None] if w is None else np.column_stack([m, w.classes]))
        y = field.ones(len(first)) if w is None else field.array(w.distinct)[w.classes[first]]
        if w is not None and parameters.q != 0:
            in_base_q = QSeries(field, field.convert(parameters.q), 0)
            y = y / unless_tiny(field, in_base_q.power(m[first]))
        series = parameters.base_series(field, sign)
        return cls(series, classes, m[first], unless_tiny(field, y**sign), markov=parameters.markov)

    @cached_property
    def values(self) -> Array:
        """[slot]: y_j t^i, the weight of filling it."""
        site, place = expand(self.capacities)
        powers = unless_tiny(self.field, self.series.power(self.capacities[site] - 1 - place))
        return unless_tiny(self.field, self._y[self.classes[site]] * powers)

    def one_by_one(self) -> "Slots":
        """Each slot as a site of capacity 1."""
        slots = np.arange(len(self.values))
        return Slots(self.series, slots, np.ones_like(slots), self.values, markov=self.markov)

    def factors(self, fugacity: Number, particles: int) -> Array:
        """[class, a]: fugacity * y t^a [m - a], which is 0 once the site is full."""
        self.field.require_size(len(self._y) * particles, "the site weights have {} entries")
        count = int(min(particles, self.capacity))
        empty = self.series.numbers[np.maximum(self._m[:, None] - np.arange(count), 0)]
        factors = self.field.zeros((len(self._y), particles))
        factors[:, :count] = empty * scaled_powers(self.series, self._y * fugacity, count)
        return factors

    def layer(self, particles: int) -> "SlotLayer":
        return SlotLayer(self, particles)

    @cached_property
    def _of_holes(self) -> "Slots":
        """The same sites with the reciprocal values, whose layers are the empty slots of ours."""
        lowest = self._y * self.series.power(np.maximum(self._m - 1, 0))
        y = 1 / unless_tiny(self.field, lowest)
        return Slots(self.series, self.classes, self._m, y, markov=self.markov)

    def _is_crowded(self, *particles: int) -> bool:
        """Return whether these layers together have more filled slots than empty ones."""
        return 2 * sum(particles) > len(particles) * int(self.capacities.sum())

    def sparsest(self, *particles: int) -> list[Layer]:
        if not self._is_crowded(*particles):
            return super().sparsest(*particles)
        slots = int(self.capacities.sum())
        return self._of_holes.sparsest(*(slots - count for count in reversed(particles)))

    def laws_of_slots(self, particles: int) -> Array:
        """[slot, 0 or 1]: the probability that a layer leaves a slot empty, and that it fills it.
        Neither is found from the other."""
        (layer,) = self.sparsest(particles)
        laws = cast(SlotLayer, layer).laws_of_pieces
        if not self._is_crowded(particles):
            return laws
        site, place = expand(self.capacities)  # reciprocals reverse the slots of each site
        return np.asarray(laws[np.arange(len(site)) + self.capacities[site] - 1 - 2 * place, ::-1])


def filling_chances(log_odds: Array) -> Array:
    """odds / (1 + odds)."""
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


def log_fugacity(logs: Array, particles: int) -> float:
    """The u at which slots that are filled with the odds e^(logs + u) hold that many on average."""
    low, high = float(logs.min()), float(logs.max())

    def mean(u: float) -> float:
        if low == high:
            return len(logs) / (1 + math.exp(-low - u))
        return float(filling_chances(logs + u).sum())

    width = 1e-3 / math.sqrt(len(logs))  # a thousandth of a standard deviation of the total
    return solve_increasing(mean, particles, -high - _SATURATED, -low + _SATURATED, width)


class SlotLayer(ConvolvedLayer):
    """Z_K is the elementary symmetric polynomial e_K in the values of the slots."""

    sites: Slots

    def cost(self) -> Cost:
        """Each slot is a product with a polynomial of two terms."""
        K, slots = self.particles, int(self.sites.capacities.sum())
        return Cost(f"a layer of {K} particles", 3 * slots * K, 2 * slots, K)

    def _tilt(self) -> Number:
        return np.exp(np.float64(log_fugacity(np.log(self.sites.values), self.particles)))

    @cached_property
    def pieces(self) -> Pieces:
        """A slot is empty or filled."""
        filled = self.sites.values * self.fugacity
        sums = 1 + filled if self.tilted else self.field.ones(len(filled))
        polynomials = np.column_stack([1 / sums, filled / sums])
        site_of_slot, _ = expand(self.sites.capacities)
        return Pieces(site_of_slot, polynomials, Scaled.product(self.field, sums))
