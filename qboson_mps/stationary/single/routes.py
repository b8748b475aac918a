"""The trace and the probability of one configuration, by the cheapest route that is accurate."""

import functools
from collections.abc import Callable

import numpy as np

from ...core.configurations import Config, sector_of
from ...core.errors import AccuracyError
from ...core.numbers.scaled import Scaled
from ...core.parameters import Parameters
from ...core.runtime.costs import Cost
from ..layers.normalization import fugacities, require_convergent, restored
from ..layers.sites import Sites, on_sites
from ..layers.species import degree, present_species
from . import applied, from_sector, normal_ordered
from .product import Product

_INSTEAD = "use sample or density"


def cheapest_weight(product: Product, *, logarithm: bool = False) -> Scaled:
    field = product.sites.field
    if len(product.totals) == 1:
        return product.g()
    routes: list[tuple[Cost, Callable[[Product], Scaled]]] = [
        (module.cost(product), module.weight)
        for module in (normal_ordered, from_sector)[: 2 - product.sites.own_slot]
    ]
    if applied.applies(product) and min(cost.operations for cost, _ in routes) > applied.LEAST:
        routes.append(
            (applied.cost(product), functools.partial(applied.weight, logarithm=logarithm))
        )
    routes.sort(key=lambda route: route[0].operations)
    if not any(cost.fits(field) for cost, _ in routes):
        routes[0][0].require(field, _INSTEAD)
    for cost, route in routes:
        try:
            if cost.fits(field):
                return route(product)
        except AccuracyError as error:
            failure = error
    raise failure


def probability(parameters: Parameters, config: Config, *, logarithm: bool = False) -> Scaled:
    """The trace of a configuration over G_k. With `logarithm`, only log P need be accurate."""
    totals = sector_of(config)
    parameters.field.require_size(1, "{} probability", degree=degree(totals))
    present = np.array(config)[:, present_species(totals)]

    def compute(sites: Sites) -> Scaled:
        product = Product(sites, present)
        weight = cheapest_weight(product, logarithm=logarithm)
        return weight / Scaled.all_of(layer.total for layer in product.layers)

    return on_sites(parameters, sum(totals), compute, parameters.field)


def trace(parameters: Parameters, config: Config, cutoff: int | None = None) -> Scaled:
    """Tr(X_(sigma_1)(mu_1) .. X_(sigma_L)(mu_L)), on Fock spaces of `cutoff` states if given."""
    totals = sector_of(config)
    require_convergent(parameters, totals)
    present = np.array(config)[:, slice(None) if cutoff else present_species(totals)]

    def compute(sites: Sites) -> Scaled:
        product = Product(sites, present, cutoff)
        if cutoff and np.max(present[:, :-1], initial=0) >= cutoff:  # c^a is 0 there
            return Scaled(sites.field, sites.field.zero)
        return restored(sites, totals, cheapest_weight(product) / fugacities(product.layers))

    return on_sites(parameters, sum(totals), compute, parameters.field)
