"""The parameters of a ring in the form that the stationary formulas use.

In both parts of the Markov range the weight g_m(mu_j) of (4.3) is, up to a constant to the power m,

    x_j^m (nu_j; t)_m / [m]_t!     with 0 <= t <= 1 and 0 <= nu_j < 1,

where (t, nu_j, x_j) is (q, mu_j, 1/mu_j) for q <= 1 and (1/q, 1/mu_j, 1) for q > 1. This form has
no subtraction, and is regular at q = 1 and, with x_j = 1, at mu = 0.

For q > 1 the step from one layer to the next is the step at t = 1/q on the mirrored ring, with the
lower layer shifted by one site. The other modules therefore see only a base t <= 1.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ...core.arrays import Array, Number
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries
from ...core.parameters import Parameters
from .exponents import on_weights

if TYPE_CHECKING:
    from .partition import Layer

_T = TypeVar("_T")


class Sites:
    """t, nu and x as elements of `field`, for up to `particles` particles.

    The arrays have one entry for each distinct mu; `classes` maps sites to those entries.
    """

    own_slot = False
    """Whether a particle first takes a place at its own site: see `slots.py`."""

    def __init__(self, parameters: Parameters, field: Field, particles: int) -> None:
        self.field, self.classes, self.count = field, parameters.classes, parameters.sites
        self.markov, self.homogeneous = parameters.markov, parameters.homogeneous
        self.multiplicity = np.bincount(self.classes)
        self.mirrored = parameters.sign < 0 and not parameters.mu_is_zero
        q, mu = field.convert(parameters.q), field.array(parameters.distinct)
        if self.mirrored:
            self.series = QSeries(field, 1 / q, particles, gap=(q - 1) / q)
            self.nu, self.nu_gap = 1 / mu, (mu - 1) / mu
        else:
            self.series = QSeries(field, q, particles)
            self.nu, self.nu_gap = mu, 1 - mu
        self.x = field.ones(len(mu)) if self.mirrored or parameters.mu_is_zero else 1 / mu

    def layer(self, particles: int) -> "Layer":
        from .partition import Layer

        return Layer(self, particles)

    def ordered(self, by_site: Array, depth: int = 0) -> Array:
        """An array over the sites, as the layer `depth` below the top sees it."""
        return np.roll(by_site[::-1], depth, axis=0) if self.mirrored else by_site

    def visits(self, last: int) -> tuple[Array, Array, Array]:
        """The sites in the order in which the queue passes them, ending at `last`; and the class
        of each in the lower and in the upper of two layers."""
        ring = self.ordered(np.arange(self.count))
        places = (int(np.flatnonzero(ring == last)[0]) - np.arange(1, self.count + 1)) % self.count
        return ring[places], self.ordered(self.classes, 1)[places], self.classes[ring[places]]

    def factors(self, fugacity: Number, particles: int) -> Array:
        """[class, m]: fugacity * x (1 - nu t^m) for m < particles, the ratio of two numerators."""
        self.field.require_size(len(self.nu) * particles, "the site weights have {} entries")
        factors = self.series.factors(self.nu, self.nu_gap)[:, :particles]
        result: Array = factors * (self.x * fugacity)[:, None]
        return result


def on_sites(
    parameters: Parameters, particles: int, compute: Callable[[Sites], _T], field: Field
) -> _T:
    """`on_weights` for the zero range process."""
    parameters.require_regular(particles)
    field.require_size(particles, "the sector has {} particles")
    tiny = particles <= 4 and parameters.sites <= 8  # BLAS would use no thread
    return on_weights(lambda own: Sites(parameters, own, particles), compute, field, tiny=tiny)
