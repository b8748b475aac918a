"""A process in one of its sectors: what it hands over to the observables."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, TypeVar

from ..core.arrays import Array
from ..core.basis import Configurations
from ..core.inputs import Counts
from ..core.numbers.fields import Field
from ..core.parameters import Parameters
from ..core.runtime.costs import Route
from ..core.sectors import Sector
from .layers.sites import Sites
from .layers.species import occupied, present_species
from .layers.zero_range import on_sites
from .vector import recursion

_Result = TypeVar("_Result")


class System(ABC):
    """`present` lists the components that occur, in the order of the layers. `species` gives the
    particles of those that have a layer: all of them, or all but a last one, the hole."""

    parameters: Parameters
    sector: Counts
    present: list[int]
    species: Counts
    capacities: Array | None = None
    """Of each site, if there is a hole to fill them."""
    plain_queue = True
    """Whether the queue of `sampling.py` gives the state, so that free sites commute."""

    @abstractmethod
    def on(self, compute: Callable[[Any], _Result], field: Field | None = None) -> _Result:
        """compute(the site weights), as in `on_weights`."""

    @abstractmethod
    def in_sector(self, sector: Counts) -> "System":
        """The same process in another sector."""

    @property
    @abstractmethod
    def basis(self) -> Configurations: ...

    @abstractmethod
    def sector_routes(self, sites: Any) -> Iterator[Route[Array]]:
        """The ways to numbers that are proportional to the probabilities of `basis`."""


class ZeroRangeSystem(System):
    def __init__(self, parameters: Parameters, sector: Counts) -> None:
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
        def weights() -> Array:
            found = recursion.SectorWeights(sites, self.species)
            return found.spread(found.block)

        cost = recursion.cost(Sector(self.species, sites.count), sites.field)
        yield Route("whole sector", cost, weights)
