"""The trace and the probability of one configuration, by the cheapest route that is accurate."""

from functools import partial

import numpy as np

from ...core.configurations import Config, sector_of
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, Route, by_cheapest
from ...parameters.zero_range import ZeroRangeParameters
from ..layers.normalization import fugacities, partition_function, require_convergent, restored
from ..layers.sites import Sites
from ..layers.species import degree, present_species
from ..layers.zero_range import on_sites
from . import applied, from_sector, normal_ordered
from .product import Product

INSTEAD = "use sample or density"


def routes_of(product: Product, *, logarithm: bool = False) -> list[Route[Scaled]]:
    """The ways to the weight of a product. With `logarithm`, only log P need be accurate."""
    if len(product.totals) == 1:
        return [Route("one species", Cost("one trace", product.sites.count), product.g)]
    modules = {"normal order": normal_ordered, "from a sector": from_sector}
    routes = [
        Route(name, x.cost(product), partial(x.weight, product)) for name, x in modules.items()
    ]
    if applied.applies(product):
        run = partial(applied.weight, product, logarithm=logarithm)
        routes.append(Route("applying X", applied.cost(product), run))
    return routes


def probability(
    parameters: ZeroRangeParameters, config: Config, *, logarithm: bool = False
) -> Scaled:
    """The trace of a configuration over G_k. With `logarithm`, only log P need be accurate."""
    totals = sector_of(config)
    parameters.field.require_size(1, "{} probability", degree=degree(totals))
    present = np.array(config)[:, present_species(totals)]

    def compute(sites: Sites) -> Scaled:
        product = Product(sites, present)
        weight = by_cheapest(routes_of(product, logarithm=logarithm), sites.field, INSTEAD)
        return weight / partition_function(product.layers)

    return on_sites(parameters, sum(totals), compute, parameters.field)


def trace(parameters: ZeroRangeParameters, config: Config, cutoff: int | None = None) -> Scaled:
    """Tr(X_(sigma_1)(mu_1) .. X_(sigma_L)(mu_L)), on Fock spaces of `cutoff` states if given."""
    totals = sector_of(config)
    require_convergent(parameters, totals)
    present = np.array(config)[:, slice(None) if cutoff else present_species(totals)]

    def compute(sites: Sites) -> Scaled:
        product = Product(sites, present, cutoff)
        if cutoff and np.max(present[:, :-1], initial=0) >= cutoff:  # c^a is 0 there
            return Scaled(sites.field, sites.field.zero)
        weight = by_cheapest(routes_of(product), sites.field, INSTEAD)
        return restored(sites, totals, weight / fugacities(product.layers))

    return on_sites(parameters, sum(totals), compute, parameters.field)
