"""The zero range process in one of its sectors. It has no hole, and the queue gives its state."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Array
from ..core.inputs import Counts
from ..core.numbers.fields import Field
from ..core.numbers.scaled import Scaled
from ..core.runtime.costs import Route
from ..core.sectors import Sector
from ..parameters.zero_range import ZeroRangeParameters
from .layers.sites import Sites
from .layers.species import occupied, present_species
from .layers.zero_range import on_sites
from .system import Marks, System
from .vector import recursion

_Result = TypeVar("_Result")


class ZeroRangeSystem(System):
    parameters: ZeroRangeParameters

    def __init__(self, parameters: ZeroRangeParameters, sector: Counts) -> None:
        self.parameters, self.sector = parameters, sector
        self.present, self.species = present_species(sector), occupied(sector)

    def on(self, compute: Callable[[Any], _Result], field: Field | None = None) -> _Result:
        return on_sites(self.parameters, sum(self.sector), compute, field or self.parameters.field)

    def in_sector(self, sector: Counts) -> System:
        return ZeroRangeSystem(self.parameters, sector)

    @cached_property
    def basis(self) -> Sector:
        return Sector(self.sector, self.parameters.sites)

    def sector_routes(self, sites: Sites) -> Iterator[Route[Array]]:
        cost = recursion.cost(Sector(self.species, sites.count), sites.field)
        route = Route("whole sector", cost, partial(recursion.sector_weights, sites, self.species))
        yield route.then(recursion.SectorWeights.vector)

    def law_routes(self, sites: Sites, site: int) -> Iterable[Route[Array]]:
        from .observables import laws

        return laws.with_free_sites(self, sites, site)

    def pattern_routes(self, sites: Sites, marks: Marks) -> Iterable[Route[Scaled]]:
        from .observables import patterns

        return patterns.with_free_sites(self, sites, marks, patterns.by_listing(self, sites, marks))

    def uniform_labels(self, sites: Sites) -> bool:
        """At q = 1 the queue takes each place with the same chance."""
        return bool(sites.series.one_minus_q == 0)

    def capacity(self, site: int) -> float:
        return math.inf

    def require_pattern(self, marks: Marks) -> None:
        """A site may hold anything."""

    def mean_terms(self, sites: Sites) -> tuple[Array, Array]:
        """A species is what its layer has beyond the layer below."""
        layers = sites.sparsest(*itertools.accumulate(self.species))
        means = np.column_stack([sites.field.zeros(sites.count), *(x.means() for x in layers)])
        return means[:, 1:], means[:, :-1]

    def contents(self, of_species: Array, site: int) -> Array:
        contents = np.zeros((len(of_species), len(self.sector)), int)
        contents[:, self.present] = of_species
        return contents

    def singling_out(self, component: int | None) -> System:
        """The later species are erased, and so are the earlier if there is nothing to count."""
        if component is None:
            return self.in_sector((0, sum(self.sector)))
        own = self.sector[component]
        return self.in_sector((sum(self.sector[:component]) if own else 0, own))
