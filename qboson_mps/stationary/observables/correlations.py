"""Site laws and covariances of either process, each by its cheapest route.

Neighbouring species may be merged, and the last erased (Theorem P6). So every second moment comes
from a system of two species.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.numbers.fields import Field
from ...core.rows import row_count
from ...core.runtime.costs import Route, by_cheapest, ranked
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System
from . import counted, free_sites
from .fourier import INSTEAD
from .free_sites import FreeSites
from .means import by_species, cumulative_means, density, difference, in_components
from .queue import Queue
from .routes import over_the_sector, pair_routes, queue_routes


def _second_moments(system: System, sites: Sites, site: int) -> Array:
    """[j, a, b]: E[M_a at `site` times M_b at j], where M_a counts the first a components."""
    cumulative, n = [*itertools.accumulate(system.species)], len(system.present)
    pairs = [*itertools.combinations_with_replacement(range(len(cumulative)), 2)]
    routes = [
        ranked(pair_routes(sites, cumulative[a], cumulative[b], site), sites.field, INSTEAD)
        for a, b in pairs
    ]
    moments = sites.field.zeros((sites.count, n + 1, n + 1))
    if system.capacities is not None:  # all components together fill a site, so M_n is no variable
        means = np.column_stack(cumulative_means(system, sites))
        moments[:, 1:, 1:] = means[site][:, None] * means[:, None]
    for a, b in track(pairs, len(pairs), "pairs of species"):
        moments[:, a + 1, b + 1], moments[:, b + 1, a + 1] = by_cheapest(routes.pop(0), sites.field)
    return moments


def covariance(system: System, site: int) -> Array:
    """[j, a, b]: Cov(sigma_(site, a), sigma_(j, b))."""
    field, count = system.parameters.field, system.parameters.sites
    size = count * len(system.sector) ** 2
    field.require_size(size, "the covariance has {} entries", degree=degree(system.species))
    if not any(system.species):
        return field.export_array(field.zeros((count, *[len(system.sector)] * 2)))

    by_pairs = system.plain_queue or len(system.species) == 1  # one layer has no queue

    def by_listing(configs: Array, weights: Array) -> Array:
        up_to = np.pad(configs[:, :, system.present].cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        return np.tensordot(weights[:, None] * up_to[:, site], up_to, (0, 0)).swapaxes(0, 1)

    def terms(sites: Sites) -> tuple[Array, Array]:
        if by_pairs:
            moments = _second_moments(system, sites, site)
        else:
            moments = by_cheapest(over_the_sector(system, sites, by_listing), sites.field, INSTEAD)
        up_to, before = by_species(sites.field, cumulative_means(system, sites))
        means = up_to - before
        plus = moments[:, 1:, 1:] + moments[:, :-1, :-1]
        return plus, moments[:, 1:, :-1] + moments[:, :-1, 1:] + means[site][:, None] * means[
            :, None
        ]

    pairs = itertools.combinations(itertools.accumulate(system.species), 2)
    work = sum(counted.terms(a, b) * (a + 3) for a, b in pairs) * count
    if not by_pairs:
        work = math.prod(row_count(k, count) for k in system.species) * count
    return in_components(system, difference(system, field, terms, work), field, axes=2)


def _law_routes(system: System, sites: Sites, site: int) -> Iterator[Route[Array]]:
    """To the law [alpha] of the species at a site, which may leave off entries that are 0."""
    species = system.species

    def by_pairs(queue: Queue) -> Array:
        law = queue.site_law(site)  # [m, a]
        a, b = np.indices((law.shape[1], min(species[1] + 1, len(law))))
        table = sites.field.zeros(a.shape)
        possible = a + b < len(law)
        table[possible] = law[(a + b)[possible], a[possible]]
        return table

    def by_listing(configs: Array, weights: Array) -> Array:
        table = sites.field.zeros(tuple(int(min(k, sites.capacity)) + 1 for k in species))
        np.add.at(table, tuple(configs[:, site, system.present[: len(species)]].T), weights)
        return table

    if len(species) == 1:
        layer = sites.layer(species[0])
        yield Route("one species", layer.cost(), partial(layer.law_at, site))
    elif len(species) == 2 and system.plain_queue:
        yield from queue_routes(sites, species[0], sum(species), 1, by_pairs)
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
