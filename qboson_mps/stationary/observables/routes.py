"""The routes that patterns, site laws and covariances share."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array, slices
from ...core.numbers.fields import FLOAT
from ...core.runtime.costs import Route, is_steered
from ...core.runtime.machine import BLOCK, GATHER, SECOND
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..system import System
from . import counted
from .fourier_plan import FourierPlan
from .queue import Queue


def at_finite_density(sites: Sites, exact: Iterable[Route[Any]]) -> bool:
    """Whether to try Fourier inversion: only in floats, and where no exact route is quick."""
    quick = any(x.cost.operations < SECOND and x.cost.fits(FLOAT) for x in exact)
    return sites.field == FLOAT and sites.markov and (not quick or is_steered())


def queue_routes(
    sites: Sites, first: int, total: int, passes: int, ask: Callable[[Queue], Array]
) -> list[Route[Array]]:
    """To ask(the queue of `first` particles among `total`), which takes that many passes."""
    cost = counted.cost(sites, first, total, passes)
    routes = [
        Route("counted totals", cost, lambda: ask(counted.counted_queue(sites, first, total)))
    ]
    if at_finite_density(sites, routes):
        plan = FourierPlan(sites, first, total, passes)
        routes.append(Route("Fourier", plan.cost(), partial(plan.answer, ask)))
    return routes


def pair_routes(sites: Sites, first: int, total: int, site: int) -> list[Route[Array]]:
    """To [2, j]: E[M_site N_j] and E[N_site M_j], where M and N count the first `first` and
    `total` particles."""
    layer = sites.layer(total)
    if first == total or not sites.series.gap:  # at q = 1 the labels are dealt out uniformly

        def one_species() -> Array:
            return np.stack([layer.pair_moments(site) * first / max(total, 1)] * 2)

        return [Route("one species", layer.cost(), one_species)]
    passes = 3 if sites.homogeneous else 7
    return queue_routes(sites, first, total, passes, lambda queue: queue.moments(site))


def over_the_sector(
    system: System, sites: Sites, add: Callable[[Array, Array], Array]
) -> Iterator[Route[Array]]:
    """The sum of add(configurations, their probabilities) over the chunks of the sector."""

    def summed(listing: Callable[[], Array]) -> Array:
        weights, basis = listing(), system.basis
        parts = [*slices(basis.size, 16 * BLOCK // (sites.count * len(system.sector)))]
        found = (
            add(basis.occupations(np.arange(x.start, x.stop)), weights[x])
            for x in track(parts, len(parts), "configurations")
        )
        return np.asarray(functools.reduce(np.add, found) / weights.sum())

    for route in system.sector_routes(sites):
        reading = (
            route.cost.numbers * sites.count * len(system.sector) * GATHER // sites.field.work(1)
        )
        cost = replace(route.cost, operations=route.cost.operations + reading)
        yield Route("sum over " + route.name, cost, partial(summed, route.run))
