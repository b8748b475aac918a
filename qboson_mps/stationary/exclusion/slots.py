"""The site weights of the exclusion processes.

With t = q^2 and y_j = w_j q^-m_j, site j has m_j *slots*, of the values y_j t^(m_j-1), .., y_j t,
y_j. A layer fills K slots, with the product of their values as its weight. So a site has the weight

    f_j(a) = y_j^a t^(a(a-1)/2) binom(m_j, a)_t,

which for equal y is that of the zero range process at mu_j = t^-m_j. For unequal y the queue runs
on the slots, and a particle whose own slot has a free place takes it.

Reversing the order of all components, with q -> 1/q and w -> 1/w, keeps every probability. The
other modules therefore see only t <= 1.
"""

import collections
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Number, expand
from ...core.exclusion_parameters import ExclusionParameters
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ...core.runtime.progress import track
from ..layers.partition import Layer
from ..layers.sites import Sites


class Slots(Sites):
    """The sites of an exclusion process; or with `own_slot`, each slot as a site of capacity 1.

    With `sign` -1, they are those of the reversed process.
    """

    def __init__(
        self, parameters: ExclusionParameters, field: Field, sign: int, *, own_slot: bool
    ) -> None:
        q, m = field.convert(parameters.q), np.array(parameters.capacities)
        self.field, self.own_slot, self.mirrored = field, own_slot, False
        self.markov, self.homogeneous = parameters.markov, parameters.equal_y and len(set(m)) == 1
        gap = (1 - q) * (1 + q)
        self.series = QSeries(
            field, q ** (2 * sign), int(m.sum()), gap if sign > 0 else -gap / q**2
        )
        y = field.ones(len(m))
        if parameters.has_w:
            y = field.array(parameters.distinct)[parameters.classes]
            y = (y / QSeries(field, q, 0).power(m) if parameters.q != 0 else y) ** sign
        self.site_of_slot, place = expand(m)
        self.values = y[self.site_of_slot] * self.series.power(m[self.site_of_slot] - 1 - place)
        if own_slot:
            y, m, self.homogeneous = self.values, np.ones_like(place), False
        self._y, self.capacities, self.count = y, m, len(m)
        self.classes, self.nu = np.arange(len(m)), y

    def layer(self, particles: int) -> "SlotLayer":
        return SlotLayer(self, particles)

    def factors(self, fugacity: Number, particles: int) -> Array:
        """[site, a]: fugacity * y t^a [m - a], which is 0 once the site is full."""
        self.field.require_size(self.count * particles, "the site weights have {} entries")
        a = np.arange(particles)
        room = self.series.numbers[np.maximum(self.capacities[:, None] - a, 0)]
        return np.asarray(room * self.series.power(a) * (self._y * fugacity)[:, None])


def log_fugacity(logs: Array, particles: int) -> float:
    """The u at which slots that are filled with the odds e^(logs + u) hold that many on average."""
    low, high = -logs.max() - 40, -logs.min() + 40
    while high - low > 1e-3 / math.sqrt(len(logs)):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if filling_chances(logs + middle).sum() < particles else (low, middle)
        )
    return float(low)


def filling_chances(log_odds: Array) -> Array:
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds)))


class SlotLayer(Layer):
    """Z_K is an elementary symmetric polynomial in the values of the slots."""

    sites: Slots

    def _require_room(self) -> None:
        count = self.particles
        self.field.require_work(
            3 * len(self.sites.values) * count, f"a layer of {count} particles", "use sample", count
        )

    def _tilt(self) -> Number:
        return np.exp(np.float64(log_fugacity(np.log(self.sites.values), self.particles)))

    @cached_property
    def _weights(self) -> tuple[Array, Array, Scaled]:
        """Of each slot when empty and when filled, in floats over their sum; and those sums."""
        filled = self.sites.values * self.fugacity
        sums = 1 + filled if self.tilted else self.field.ones(len(filled))
        return 1 / sums, filled / sums, Scaled.product(self.field, sums)

    def _rows(self, order: slice) -> Iterator[Array]:
        """E(s, r) = E(s - 1, r) + X_s E(s - 1, r - 1): the weight of r filled among s slots."""
        empty, filled, _ = self._weights
        row = self.field.zeros(self.particles + 1)
        row[0] = self.field.one
        yield row
        for without, value in track(
            zip(empty[order], filled[order], strict=True), len(empty), "slots"
        ):
            row = row * without + np.append(self.field.zero, row[:-1] * value)
            yield row

    @cached_property
    def total(self) -> Scaled:
        (last,) = collections.deque(self._rows(slice(None)), 1)
        return Scaled(self.field, last[-1]) * self._weights[2]

    def means(self) -> Array:
        """[site]: the mean number of filled slots."""
        count, result = len(self.sites.values), self.field.zeros(self.sites.count)
        self.field.require_size(
            count * self.particles, "the density needs {} numbers", "use sample"
        )
        *before, whole = self._rows(slice(None))
        pairs = zip(before[::-1], self._rows(slice(None, None, -1)), strict=False)
        others = self.field.pack(left[:-1] @ right[-2::-1] for left, right in pairs)[::-1]
        np.add.at(result, self.sites.site_of_slot, others * self._weights[1] / whole[-1])
        return result
