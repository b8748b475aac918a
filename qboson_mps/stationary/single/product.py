"""What the routes to one trace share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, expand
from ...core.inputs import Counts
from ...core.numbers.qseries import QSeries
from ...core.numbers.scaled import Scaled
from ..layers.sites import Layer, Sites

ONE_TRACE = "one trace in this sector"
"""The job, as a message names it."""


class LowerLayers:
    """The site weights of the layers beneath the top, in the order in which the operators stand."""

    def __init__(self, sites: Sites, layers: list[Layer]) -> None:
        laws = [layer.site_laws() for layer in layers]
        self._laws = [law for law, _ in laws]
        self._classes = [sites.ordered(sites.classes, depth) for depth in range(len(laws), 0, -1)]
        self.norm = Scaled.all_of([Scaled(sites.field, sites.field.one), *(x for _, x in laws)])
        """What the weights were divided by."""

    def law(self, layer: int, site: int) -> Array:
        """[m]: the weight of m particles at that place of the ring. Layers count from 0."""
        return np.asarray(self._laws[layer][self._classes[layer][site]])


def multinomial_product(series: QSeries, contents: Array) -> Scaled:
    """The product over the sites of [|alpha|]! / ([alpha_1]! .. [alpha_n]!), from contents[site,
    species]."""
    mixed = contents[np.count_nonzero(contents, axis=1) > 1]
    above, below = expand(mixed.sum(axis=1))[1], expand(mixed.ravel())[1]
    return Scaled.product(series.field, series.numbers[above + 1] / series.numbers[below + 1])


@dataclass(frozen=True)
class Product:
    """X_(sigma_1) .. X_(sigma_L), for an array `config` (sites, species).

    A route gives its *weight*: the trace with the site weights of `layers`, and without the factor
    1 / (1 - q^s) of each boson. Divided by the partition function of each layer, that is P.
    """

    sites: Sites
    config: Array
    cutoff: int | None = None

    @cached_property
    def totals(self) -> Counts:
        """The sector of the configuration."""
        return tuple(self.config.sum(axis=0).tolist())

    @cached_property
    def layers(self) -> list[Layer]:
        """Those with K_1, .., K_n particles."""
        return self.sites.layers(self.totals)

    @cached_property
    def ring(self) -> Array:
        """The configuration in the order in which the operators stand."""
        return self.sites.ordered(self.config)

    @cached_property
    def lower(self) -> LowerLayers:
        return LowerLayers(self.sites, self.layers[:-1])

    def g(self) -> Scaled:
        """The product of the g_(sigma_j): the weight of the top layer, times q-multinomials."""
        top = self.layers[-1].weight(self.config.sum(axis=1))
        return top * multinomial_product(self.sites.series, self.config)
