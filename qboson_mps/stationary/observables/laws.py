"""The law of what one site holds, for either process, by its cheapest route."""

import math

import numpy as np

from ...core.arrays import Array
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.runtime.costs import Route, by_cheapest
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System
from . import free_sites
from .advice import INSTEAD
from .fourier.plan import FourierPlan, is_worth_planning
from .free_sites import FreeSites
from .listing import over_the_sector
from .means import density
from .queue import counted


def _queue_routes(sites: Sites, species: Counts, site: int) -> list[Route[Array]]:
    """The routes to the law [a, p] of two species at a site."""
    layers = sites, species[0], sum(species)
    cost = counted.cost(*layers)
    routes = [Route("counted totals", cost, lambda: counted.CountedQueue(*layers).site_law(site))]
    if is_worth_planning(sites, routes):
        plan = FourierPlan(*layers)
        routes.append(Route("Fourier", plan.cost(), lambda: plan.site_law(site)))
    return routes


def by_listing(system: System, sites: Sites, site: int) -> list[Route[Array]]:
    """The `System.law_routes` that sum over the sector."""
    species = system.species

    def add(configs: Array, weights: Array) -> Array:
        shape = tuple(int(min(k, sites.capacity)) + 1 for k in species)
        held = configs[:, site, system.present[: len(species)]]
        return sites.field.sums_at(tuple(held.T), weights, shape)

    return [*over_the_sector(system, sites, add)]


def with_free_sites(system: System, sites: Sites, site: int) -> list[Route[Array]]:
    """`System.law_routes`, where a free site is the generating function (5.18)."""
    species = system.species
    if len(species) == 2:
        return _queue_routes(sites, species, site)
    cost = free_sites.cost(sites, species)
    free = Route("free sites", cost, lambda: FreeSites(sites, species).site_law(site))
    return [*by_listing(system, sites, site), free]


def _site_law(system: System, site: int) -> tuple[Array, Array]:
    """Contents [entry, component] that a site can have, and their public probabilities."""
    field = system.parameters.field
    if system.capacity(site) == 1:
        one_each = np.eye(len(system.sector), dtype=int)[system.present]
        return one_each, density(system)[site, system.present]
    if system.is_cheaper_reversed:
        contents, values = _site_law(system.in_sector(system.sector[::-1]), site)
        return contents[:, ::-1], values

    def compute(sites: Sites) -> Array:
        if len(system.species) == 1:
            law = sites.layer(system.species[0]).law_at(site)
        else:
            law = by_cheapest(system.law_routes(sites, site), sites.field, INSTEAD)
        return field.public(law, sites.field)

    law = system.on(compute) if system.species else field.export_array(field.ones(()))
    contents = system.contents(np.argwhere(np.ones(law.shape)), site)
    possible = ((contents >= 0) & (contents <= system.sector)).all(axis=1)
    return contents[possible], law.ravel()[possible]


def _tabulated(field: Field, shape: tuple[int, ...], places: Array, values: Array) -> Array:
    """The sums of public values at their places [entry, axis]."""
    own = field.holding(values)
    if len(np.unique(places, axis=0)) == len(places):
        table = np.full(shape, field.export(field.zero), values.dtype)
        table[tuple(places.T)] = values
        return table
    return own.export_array(own.sums_at(tuple(places.T), own.array(values), shape))


def joint_law(system: System, site: int) -> Array:
    """[alpha]: the probability that a site holds alpha."""
    field, shape = system.parameters.field, tuple(k + 1 for k in system.sector)
    size = math.prod(shape)
    field.require_size(size, "the law has {} entries", "use marginal", degree(system.species))
    return _tabulated(field, shape, *_site_law(system, site))


def occupation_law(system: System, component: int | None, site: int) -> Array:
    """[m]: the probability that a site holds m of one component; or with None, m particles."""
    merged, field = system.singling_out(component), system.parameters.field
    earlier, own = merged.sector[:2]
    field.require_size(own + 1, "the law has {} entries", degree=earlier + own)
    contents, values = _site_law(merged, site)
    return _tabulated(field, (own + 1,), contents[:, 1:2], values)
