"""The law of one site for two species, at a cost linear in L.

The queue of `service.py` starts empty, and visits the sites from right to left, up to the one that
is asked for. The totals of the two layers must be imposed too: `counted.py` counts them, and
`fourier.py` gives them phases.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...core.arrays import Array
from ..layers.sites import Layer, Sites
from .service import last_site_law

Visit = tuple[int, int]
"""The class of a site in the upper and in the lower layer."""


class Queue(ABC):
    """The queue from the lower of two layers into the upper."""

    lower: Array
    upper: Array
    """[class, load]: the site weights of the two layers."""

    def __init__(self, sites: Sites, layers: list[Layer]) -> None:
        self.sites, self.field, self.layers = sites, sites.field, layers

    @abstractmethod
    def shortfalls(self, visits: list[Visit]) -> Array:
        """[h, l, m]: the weight that after these visits h wait, and the two totals lack l and m."""

    def site_law(self, site: int) -> Array:
        """[m, a]: the chance of m particles at a site, a of them of species 1, as far as it is not
        negligible."""
        K1, K2 = (layer.particles for layer in self.layers)
        _, lowers, uppers = self.sites.visits(site)
        others = [*zip(uppers[:-1].tolist(), lowers[:-1].tolist(), strict=True)]
        last = np.multiply.outer(self.lower[lowers[-1]], self.upper[uppers[-1]])
        weights = self.shortfalls(others) * last
        law = last_site_law(self.sites.series, K2 - K1, weights)[:, : K1 + 1]
        return np.asarray(law / law.sum())
