"""The stationary state of the exclusion processes: the same traces, with other site weights."""

import itertools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...core.arrays import Array, expand
from ...core.exclusion_parameters import ExclusionParameters
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.sectors import Sector
from ...core.spin_sector import SpinSector
from ..layers.exponents import on_weights
from ..layers.normalization import fugacities
from ..layers.partition import layers_of
from ..layers.species import with_empty_species
from ..observables.ring import by_species, difference
from ..single import normal_ordered
from ..single.product import Product, unless_tiny
from ..single.routes import cheapest_weight
from ..vector import recursion
from ..vector.probabilities import UNLISTED
from . import words as slots
from .slots import Slots

_T = TypeVar("_T")


class Reduced:
    """A sector without its absent components, and for q > 1 reversed. Its last one is the hole."""

    def __init__(
        self, parameters: ExclusionParameters, sector: Counts, *, reverse: bool = True
    ) -> None:
        self.parameters = parameters
        self.sector = sector
        self.sign = parameters.sign if reverse else 1
        self.present = [a for a, k in enumerate(sector) if k][:: self.sign]
        self.totals = tuple(sector[a] for a in self.present)

    def on(
        self, compute: Callable[[Slots], _T], field: Field | None = None, *, own_slot: bool = False
    ) -> _T:
        def make(own: Field) -> Slots:
            return Slots(self.parameters, own, self.sign, own_slot=own_slot)

        return on_weights(make, compute, field or self.parameters.field)

    def _route(self, field: Field) -> tuple[Cost, bool]:
        """The cheaper way to a whole sector, and whether it is that of the zero range process."""
        routes = [(slots.cost(self.totals), False)]
        if self.parameters.equal_y and max(self.parameters.capacities) > 1:
            routes.append(
                (recursion.cost(Sector(self.totals[:-1], self.parameters.sites), field), True)
            )
        return min(routes, key=lambda route: (not route[0].fits(field), route[0].operations))

    def require_listed(self) -> None:
        if len(self.totals) > 1:
            field, cost = self.parameters.field, self._route(self.parameters.field)[0]
            field.require_size(cost.numbers, cost.what + " has {} states", UNLISTED, cost.degree)
            cost.require(field, UNLISTED)

    def _weights(self, sites: Slots, basis: SpinSector) -> Array:
        cost, as_zero_range = self._route(sites.field)
        cost.require(sites.field, UNLISTED)
        if not as_zero_range:
            return slots.site_weights(sites, basis, self.present, self.totals)
        weights = recursion.SectorWeights(sites, self.totals[:-1])
        position = np.zeros(basis.size, np.intp)
        for a, rows in zip(self.present, weights.sector.rows, strict=False):
            row = np.column_stack(
                [np.array(local)[s, a] for local, s in zip(basis.local, basis.array, strict=True)]
            )
            position = position * rows.count + rows.index(row)
        return np.asarray(weights.spread(weights.block)[position])

    def probabilities(self, basis: SpinSector) -> Array:
        """The stationary vector, as public values."""
        field = self.parameters.field

        def compute(sites: Slots) -> Array:
            weights = sites.field.finite(self._weights(sites, basis))
            return field.public(weights / weights.sum(), sites.field)

        return self.on(compute) if len(self.totals) > 1 else field.export_array(field.ones(1))

    def probability(self, config: Array, *, logarithm: bool = False) -> Scaled:
        """By the routes of the zero range process; for many species, from the whole sector."""
        counts, on_slots = config[:, self.present], not self.parameters.equal_y
        if len(self.totals) <= 1:
            return Scaled(self.parameters.field, self.parameters.field.one)

        def compute(sites: Slots) -> Scaled:
            letters = len(self.totals) - 1 - expand(counts[:, ::-1].ravel())[0] % len(self.totals)
            product = Product(
                sites,
                (np.eye(len(self.totals), dtype=int)[letters] if on_slots else counts)[:, :-1],
            )
            whole = slots.cost(self.totals)
            if (
                len(self.totals) > 3
                and whole.fits(sites.field)
                and whole.operations < normal_ordered.cost(product).operations
            ):
                basis = SpinSector(self.parameters.capacities, len(self.sector), self.sector)
                weights = slots.site_weights(sites, basis, self.present, self.totals)
                return unless_tiny(sites, weights[basis.position(config)] / weights.sum())
            ways = Scaled.product(
                sites.field,
                slots.multinomials(sites.series, counts if on_slots else counts[:1] * 0),
            )
            weight = cheapest_weight(product, logarithm=logarithm) * ways
            return weight / Scaled.all_of(layer.total for layer in product.layers)

        return self.on(compute, own_slot=on_slots)


def normalization(parameters: ExclusionParameters, sector: Counts) -> Scaled:
    """The product of the Z_(K_h), over the components that occur but the last."""
    reduced = Reduced(parameters, sector, reverse=False)

    def compute(sites: Slots) -> Scaled:
        if len(reduced.totals) <= 1:
            return Scaled(sites.field, sites.field.one)
        layers = layers_of(sites, reduced.totals[:-1])
        return Scaled.all_of(layer.total for layer in layers) / fugacities(layers)

    return reduced.on(compute)


def density(parameters: ExclusionParameters, sector: Counts) -> Array:
    """[site, component]: species 1..h together have the law of layer h."""
    reduced, field = Reduced(parameters, sector), parameters.field
    field.require_size(parameters.sites * len(sector), "the density has {} entries")
    if (parameters.equal_y and len(set(parameters.capacities)) == 1) or not any(sector):
        return field.export_array(field.array(sector)[None] / parameters.sites).repeat(
            parameters.sites, 0
        )

    def terms(sites: Slots) -> tuple[Array, Array]:
        means = [sites.layer(K).means() for K in itertools.accumulate(reduced.totals[:-1])]
        return by_species(sites.field, [*means, sites.field.array(parameters.capacities)])

    values = difference(reduced.on, field, terms, len(sector) * sum(sector) ** 2)
    return with_empty_species(sector, values[:, :: reduced.sign], field.export(field.zero))
