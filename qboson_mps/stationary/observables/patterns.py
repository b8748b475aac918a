"""The probability of a pattern with free sites, for either process, by its cheapest route."""

import operator
from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.hints import Value
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Route, by_cheapest
from ..layers.exponents import unless_tiny
from ..layers.sites import Sites
from ..layers.species import degree, present_species, told_apart
from ..system import System
from . import free_sites
from .covariance import two_site_routes
from .fourier import INSTEAD
from .fourier_patterns import FourierPattern
from .free_sites import FreeSites, Marks
from .routes import at_finite_density, over_the_sector


def _merged(system: System, pattern: Marks) -> tuple[System, Marks]:
    """Without the absent components, and with each run of those that the pattern lacks as one."""
    shown = [any(counts) for counts in zip(*pattern.values(), strict=True)]
    groups = told_apart(present_species(system.sector), shown)
    merged = system.in_sector(tuple(sum(system.sector[a] for a in group) for group in groups))
    kept = [groups[at][0] for at in merged.present[: len(merged.species)]]
    return merged, {site: tuple(alpha[a] for a in kept) for site, alpha in pattern.items()}


def _pattern_routes(system: System, sites: Sites, marks: Marks) -> list[Route[Scaled]]:
    species, marked = system.species, np.array([*marks])
    contents = np.array([*marks.values()])

    def one_species() -> Scaled:
        layer, row = sites.layer(species[0]), np.zeros(sites.count, int)
        row[marked] = contents[:, 0]
        return layer.weight(row) * layer.without(marked, species[0] - int(row.sum())) / layer.total

    def by_listing(configs: Array, weights: Array) -> Array:
        shown = configs[:, marked][:, :, system.present[: len(species)]]
        return sites.field.pack(
            [weights[(shown == contents).all(axis=(1, 2))].sum(initial=sites.field.zero)]
        )

    def picked(listing: Callable[[], Array]) -> Scaled:
        return Scaled(sites.field, unless_tiny(sites.field, listing())[0])

    if len(species) == 1:
        return [Route("one species", sites.layer(species[0]).cost(), one_species)]
    routes = [
        Route(x.name, x.cost, partial(picked, x.run))
        for x in over_the_sector(system, sites, by_listing)
    ]
    if system.capacities is not None and system.capacities[marked].tolist() == [1, 1]:
        routes += two_site_routes(system, sites, marks)
    if system.plain_queue:
        cost = free_sites.cost(sites, species)
        routes.append(
            Route("free sites", cost, lambda: FreeSites(sites, species).probability(marks))
        )
        if len(species) == 2 and sites.series.gap and at_finite_density(sites, routes):
            routes += FourierPattern(sites, species, marks).routes()
    return routes


def marginal(system: System, pattern: Marks) -> Value:
    """The probability that some sites hold what the pattern says. At least one site is free."""
    field = system.parameters.field
    field.require_size(1, "{} probability", degree=degree(system.species))
    held = [sum(alpha[a] for alpha in pattern.values()) for a in range(len(system.sector))]
    if any(map(operator.gt, held, system.sector)):
        return field.export(field.zero)
    if not pattern or not any(system.species):
        return field.export(field.one)
    merged, marks = _merged(system, pattern)
    if not merged.species:
        return field.export(field.one)

    def compute(sites: Sites) -> Scaled:
        return by_cheapest(_pattern_routes(merged, sites, marks), sites.field, INSTEAD)

    return merged.on(compute).public(field)
