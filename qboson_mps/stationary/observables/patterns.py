"""The probability of a pattern with free sites, for either process, by its cheapest route."""

import itertools
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.errors import AccuracyError
from ...core.hints import Value
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Route, by_cheapest, ranked
from ..layers.exponents import unless_tiny
from ..layers.sites import Sites
from ..layers.species import degree, present_species, told_apart
from ..system import System
from . import free_sites
from .fourier import INSTEAD
from .fourier_patterns import FourierPattern
from .free_sites import FreeSites, Marks
from .means import cumulative_means
from .routes import at_finite_density, over_the_sector, pair_routes

_CANCELLATION = 1e3  # by which second moments may exceed a probability that is their difference


def _merged(system: System, pattern: Marks) -> tuple[System, Marks]:
    """Without the absent components, and with each run of those that the pattern lacks as one."""
    shown = [any(counts) for counts in zip(*pattern.values(), strict=True)]
    groups = told_apart(present_species(system.sector), shown)
    merged = system.in_sector(tuple(sum(system.sector[a] for a in group) for group in groups))
    kept = [groups[at][0] for at in merged.present[: len(merged.species)]]
    return merged, {site: tuple(alpha[a] for a in kept) for site, alpha in pattern.items()}


def _from_moments(system: System, sites: Sites, marks: Marks) -> Iterator[Route[Scaled]]:
    """Two sites of capacity 1. Each holds component a just if M_a - M_(a-1) is 1 there."""
    (here, first), (there, second) = marks.items()
    a, b = ((*alpha, 1).index(1) for alpha in (first, second))
    cumulative = [0, *itertools.accumulate(system.species)]
    wanted = {(min(x, y), max(x, y)) for x in (a, a + 1) for y in (b, b + 1)}
    pairs = [(x, y) for x, y in wanted if x > 0 and y < len(cumulative)]
    routes = [
        ranked(pair_routes(sites, cumulative[x], cumulative[y], here), None) for x, y in pairs
    ]

    def run() -> Scaled:
        means = np.column_stack([sites.field.zeros(sites.count), *cumulative_means(system, sites)])
        moments = np.multiply.outer(means[here], means[there])  # right where one M is no variable
        for (x, y), its_routes in zip(pairs, routes, strict=True):
            moments[x, y], moments[y, x] = (
                found[there] for found in by_cheapest(its_routes, sites.field)
            )
        plus = moments[a + 1, b + 1] + moments[a, b]
        value = plus - moments[a, b + 1] - moments[a + 1, b]
        spare_bits = getattr(sites.field, "guard", 0) // 2
        if sites.field.bits and not abs(value) * _CANCELLATION * 2**spare_bits > abs(plus):
            raise AccuracyError("this pattern is too unlikely for floats at this size")
        return Scaled(sites.field, value)

    costs = [x[0].cost for x in routes]
    yield Route(
        "second moments",
        replace(max(costs, key=lambda x: x.numbers), operations=sum(x.operations for x in costs)),
        run,
    )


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
    if not system.plain_queue:
        return routes
    routes.append(
        Route(
            "free sites",
            free_sites.cost(sites, species),
            lambda: FreeSites(sites, species).probability(marks),
        )
    )
    dense = at_finite_density(sites, routes)
    if system.capacities is not None and system.capacities[marked].tolist() == [1, 1]:
        routes += _from_moments(system, sites, marks)
    if dense and len(species) == 2 and sites.series.gap:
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
