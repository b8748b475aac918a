"""The routes that patterns and site laws share."""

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


def at_finite_density(sites: Sites, exact: Iterable[Route[Any]]) -> bool:
    """Whether to try Fourier inversion: only in floats, and where no exact route is quick."""
    quick = any(x.cost.operations < SECOND and x.cost.fits(FLOAT) for x in exact)
    return sites.field == FLOAT and sites.markov and (not quick or is_steered())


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
