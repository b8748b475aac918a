"""What the routes to one trace share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array
from ...core.inputs import Counts
from ...core.numbers.scaled import Scaled
from ..layers.partition import Layer, layers_of
from ..layers.sites import Sites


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
        return tuple(self.config.sum(axis=0).tolist())

    @cached_property
    def layers(self) -> list[Layer]:
        return layers_of(self.sites, self.totals)

    @cached_property
    def ring(self) -> Array:
        """The configuration in the order in which the operators stand."""
        return self.sites.ordered(self.config)

    @cached_property
    def _lower(self) -> list[tuple[Array, Scaled]]:
        return [layer.site_laws() for layer in self.layers[:-1]]

    def law(self, layer: int, site: int) -> Array:
        """The weights of 0, 1, .. particles in a lower layer, at a site of `ring`."""
        return np.asarray(self._lower[layer][0][self._classes[layer][site]])

    @cached_property
    def _classes(self) -> list[Array]:
        return [
            self.sites.ordered(self.sites.classes, depth)
            for depth in range(len(self.totals) - 1, 0, -1)
        ]

    def norms(self) -> Scaled:
        """What `law` was divided by."""
        return math.prod(
            (norm for _, norm in self._lower), start=Scaled(self.sites.field, self.sites.field.one)
        )

    def g(self) -> Scaled:
        """The product of the g_(sigma_j): the weight of the top layer, times q-multinomials."""
        field, numbers = self.sites.field, self.sites.series.numbers
        ratios = [field.ones(1)]
        for site in self.config[np.count_nonzero(self.config, axis=1) > 1]:
            within = np.concatenate([np.arange(1, count + 1) for count in site])
            ratios.append(numbers[1 : len(within) + 1] / numbers[within])
        return self.layers[-1].weight(self.config.sum(axis=1)) * Scaled.product(
            field, np.concatenate(ratios)
        )


def unless_tiny(sites: Sites, value: Array) -> Scaled:
    """A sum of terms that are at most 1. Above 1e-250 it has lost nothing to underflow."""
    if sites.field.kind == "float" and not abs(value) > 1e-250:
        raise FloatingPointError("underflow in the trace")
    return Scaled(sites.field, value)
