"""The probability of a pattern with free sites, for either process, by its cheapest route."""

import operator
from typing import cast

import numpy as np

from ...core.arrays import Array
from ...core.hints import Value
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Route, by_cheapest
from ..layers.exponents import unless_tiny
from ..layers.sites import Sites
from ..layers.species import degree, present_species, told_apart
from ..system import Marks, System
from . import free_sites
from .advice import INSTEAD
from .fourier.patterns import FourierPattern
from .fourier.plan import is_worth_planning
from .free_sites import FreeSites
from .listing import over_the_sector
from .means import density


def _merged(system: System, pattern: Marks) -> tuple[System, Marks]:
    """Without the absent components, and with each run of those that the pattern lacks as one."""
    shown = [any(counts) for counts in zip(*pattern.values(), strict=True)]
    groups = told_apart(present_species(system.sector), shown)
    merged = system.in_sector(tuple(sum(system.sector[a] for a in group) for group in groups))
    if merged.is_cheaper_reversed:
        merged, groups = merged.in_sector(merged.sector[::-1]), groups[::-1]
        pattern = {system.parameters.sites - 1 - site: alpha for site, alpha in pattern.items()}
    shown_by = [groups[at][0] for at in merged.present[: len(merged.species)]]
    return merged, {site: tuple(alpha[a] for a in shown_by) for site, alpha in pattern.items()}


def _of_one_species(sites: Sites, particles: int, marks: Marks) -> Scaled:
    """The weights of the marked sites, times the partition function of the others, over Z_K."""
    layer, marked, row = sites.layer(particles), np.array([*marks]), np.zeros(sites.count, int)
    row[marked] = [count for (count,) in marks.values()]
    return layer.weight(row) * layer.without(marked, particles - int(row.sum())) / layer.Z


def by_listing(system: System, sites: Sites, marks: Marks) -> list[Route[Scaled]]:
    """The `System.pattern_routes` that sum over the sector."""
    field, species = sites.field, system.present[: len(system.species)]

    def add(configs: Array, weights: Array) -> Array:
        matching = (configs[:, [*marks]][:, :, species] == [*marks.values()]).all(axis=(1, 2))
        return field.pack([weights[matching].sum(initial=field.zero)])

    def scaled(total: Array) -> Scaled:
        return Scaled(field, unless_tiny(field, total)[0])

    return [route.then(scaled) for route in over_the_sector(system, sites, add)]


def with_free_sites(
    system: System, sites: Sites, marks: Marks, others: list[Route[Scaled]]
) -> list[Route[Scaled]]:
    """The `others`, and the routes in which a free site is the generating function (5.18)."""
    species = system.species
    cost = free_sites.cost(sites, species)
    free = Route("free sites", cost, lambda: FreeSites(sites, species).probability(marks))
    routes = [*others, free]
    if len(species) == 2 and sites.series.one_minus_q != 0 and is_worth_planning(sites, routes):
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
    (site, alpha), *others = pattern.items()
    if not others and system.capacity(site) == 1:
        return cast(Value, density(system).item(site, alpha.index(1)))
    merged, marks = _merged(system, pattern)
    if not merged.species:
        return field.export(field.one)

    def compute(sites: Sites) -> Scaled:
        if len(merged.species) == 1:
            return _of_one_species(sites, merged.species[0], marks)
        return by_cheapest(merged.pattern_routes(sites, marks), sites.field, INSTEAD)

    return merged.on(compute).public(field)
