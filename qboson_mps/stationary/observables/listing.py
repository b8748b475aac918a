"""Any observable as a sum over the listed configurations of a sector."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import Array, slices
from ...core.runtime.costs import Route
from ...core.runtime.machine import BLOCK, GATHER
from ...core.runtime.progress import track
from ..layers.sites import Sites
from ..system import System

_CHUNK = 16 * BLOCK  # occupation numbers that are listed at once


def over_the_sector(
    system: System, sites: Sites, add: Callable[[Array, Array], Array]
) -> Iterator[Route[Array]]:
    """The routes to the sum of add(configurations, their probabilities) over chunks of the sector.
    The configurations are an array [configuration, site, component]."""
    each_one = sites.count * len(system.sector)

    def summed(weights: Array) -> Array:
        basis = system.basis
        parts = [*slices(basis.size, _CHUNK // each_one)]
        found = (
            add(basis.occupations(np.arange(x.start, x.stop)), weights[x])
            for x in track(parts, len(parts), "configurations")
        )
        return np.asarray(functools.reduce(np.add, found) / weights.sum())

    for route in system.sector_routes(sites):
        reading = route.cost.numbers * each_one * GATHER // sites.field.work(1)
        yield Route("sum over " + route.name, route.cost.plus(reading), route.then(summed).run)
