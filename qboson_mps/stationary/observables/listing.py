"""The routes that patterns and site laws share."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array, slices
from ...core.runtime.costs import Route
from ...core.runtime.machine import BLOCK, GATHER
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..system import System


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
