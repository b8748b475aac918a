"""The law of what one site holds, for either process, by its cheapest route."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.runtime.costs import Route, by_cheapest
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System
from . import counted, free_sites
from .fourier import INSTEAD
from .fourier_plan import FourierPlan
from .free_sites import FreeSites
from .means import density
from .routes import at_finite_density, over_the_sector


def _queue_routes(sites: Sites, species: Counts, site: int) -> list[Route[Array]]:
    """To the law [a, p] of two species at a site."""
    first, total = species[0], sum(species)

    def by_species(law: Array) -> Array:
        """From [a + p, a]."""
        a, p = np.indices((law.shape[1], min(species[1] + 1, len(law))))
        table, possible = sites.field.zeros(a.shape), a + p < len(law)
        table[possible] = law[(a + p)[possible], a[possible]]
        return table

    def by_counting() -> Array:
        return by_species(counted.CountedQueue(sites, first, total).site_law(site))

    routes = [Route("counted totals", counted.cost(sites, first, total), by_counting)]
    if at_finite_density(sites, routes):
        plan = FourierPlan(sites, first, total)
        routes.append(Route("Fourier", plan.cost(), lambda: by_species(plan.site_law(site))))
    return routes


def _law_routes(system: System, sites: Sites, site: int) -> Iterator[Route[Array]]:
    """To the law [alpha] of the species at a site, which may leave off entries that are 0."""
    species = system.species

    def by_listing(configs: Array, weights: Array) -> Array:
        table = sites.field.zeros(tuple(int(min(k, sites.capacity)) + 1 for k in species))
        np.add.at(table, tuple(configs[:, site, system.present[: len(species)]].T), weights)
        return table

    if len(species) == 1:
        layer = sites.layer(species[0])
        yield Route("one species", layer.cost(), partial(layer.law_at, site))
    elif len(species) == 2 and system.plain_queue:
        yield from _queue_routes(sites, species, site)
    else:
        yield from over_the_sector(system, sites, by_listing)
        if system.plain_queue:
            cost = free_sites.cost(sites, species)
            yield Route("free sites", cost, lambda: FreeSites(sites, species).site_law(site))


def _site_law(system: System, site: int) -> tuple[Array, Array]:
    """Contents [entry, component] that a site can have, and their public probabilities."""
    field, components = system.parameters.field, len(system.sector)
    if system.capacities is not None and system.capacities[site] == 1:
        return np.eye(components, dtype=int)[system.present], density(system)[site, system.present]

    def compute(sites: Sites) -> Array:
        return field.public(
            by_cheapest(_law_routes(system, sites, site), sites.field, INSTEAD), sites.field
        )

    law = system.on(compute) if system.species else field.export_array(field.ones(1))
    contents = np.zeros((law.size, components), int)
    if system.species:
        contents[:, system.present[: law.ndim]] = np.argwhere(np.ones(law.shape))
    if system.capacities is not None and system.present:
        contents[:, system.present[-1]] = system.capacities[site] - contents.sum(axis=1)
    possible = ((contents >= 0) & (contents <= system.sector)).all(axis=1)
    return contents[possible], law.ravel()[possible]


def _tabulated(field: Field, shape: tuple[int, ...], places: Array, values: Array) -> Array:
    """The sums of public values at their places [entry, axis]."""
    own = field.holding(values)
    if len(np.unique(places, axis=0)) == len(places):
        table = np.full(shape, field.export(field.zero), values.dtype)
        table[tuple(places.T)] = values
        return table
    sums = own.zeros(shape)
    np.add.at(sums, tuple(places.T), own.array(values))
    return own.export_array(sums)


def joint_law(system: System, site: int) -> Array:
    """[alpha]: the probability that a site holds alpha."""
    field, shape = system.parameters.field, tuple(k + 1 for k in system.sector)
    field.require_size(
        math.prod(shape), "the law has {} entries", "use marginal", degree(system.species)
    )
    return _tabulated(field, shape, *_site_law(system, site))


def occupation_law(system: System, counted_components: slice, site: int) -> Array:
    """[m]: the probability of m particles of some neighbouring components at a site."""
    sector, field = system.sector, system.parameters.field
    earlier, own = sum(sector[: counted_components.start]), sum(sector[counted_components])
    later = () if system.capacities is None else (sum(sector) - earlier - own,)
    merged = system.in_sector((earlier if own or later else 0, own, *later))
    field.require_size(own + 1, "the law has {} entries", degree=earlier + own)
    contents, values = _site_law(merged, site)
    return _tabulated(field, (own + 1,), contents[:, 1:2], values)
