"""A process in one of its sectors. It carries all that differs between the processes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..core.arrays import Array
from ..core.basis import Configurations
from ..core.inputs import Counts
from ..core.numbers.fields import Field
from ..core.numbers.scaled import Scaled
from ..core.runtime.costs import Route
from ..parameters.base import Parameters
from .layers.sites import Sites

Marks = dict[int, Counts]
"""A pattern: {site: the count of each component that it holds}."""

_Result = TypeVar("_Result")


class System(ABC):
    """The observables ask it for its site weights, its routes, and its rule for the hole."""

    parameters: Parameters
    sector: Counts
    """The total of each component."""
    present: list[int]
    """The components that occur, in the order of the layers."""
    species: Counts
    """The particles of those that have a layer: all of them, or all but a last one, the hole."""

    @abstractmethod
    def on(self, compute: Callable[[Any], _Result], field: Field | None = None) -> _Result:
        """compute(its `Sites`), in `field` or in that of the parameters, through `on_weights`."""

    @abstractmethod
    def in_sector(self, sector: Counts) -> "System":
        """The same process in another sector."""

    @property
    @abstractmethod
    def basis(self) -> Configurations:
        """The configurations of the sector."""

    @abstractmethod
    def sector_routes(self, sites: Any) -> Iterable[Route[Array]]:
        """The ways to numbers that are proportional to the probabilities of `basis`."""

    @abstractmethod
    def law_routes(self, sites: Sites, site: int) -> Iterable[Route[Array]]:
        """For two or more species: the ways to [alpha], the chance that a site holds alpha of them.
        Entries that are 0 may be left off the end of each axis."""

    @abstractmethod
    def pattern_routes(self, sites: Sites, marks: Marks) -> Iterable[Route[Scaled]]:
        """For two or more species: the ways to the chance of a pattern, which counts only them."""

    @property
    def is_cheaper_reversed(self) -> bool:
        """Whether the reversed sector has far smaller layers, and gives the same probabilities to
        the configurations with their sites and their components both in reverse order."""
        return False

    @abstractmethod
    def uniform_labels(self, sites: Sites) -> bool:
        """Whether the species are dealt out uniformly among the particles of the top layer."""

    @abstractmethod
    def capacity(self, site: int) -> float:
        """The most that a site can hold, which may be infinite."""

    @abstractmethod
    def require_pattern(self, marks: Marks) -> None:
        """Refuse a user's pattern if no site of this process could look like that."""

    @abstractmethod
    def mean_terms(self, sites: Any) -> tuple[Array, Array]:
        """Return two arrays [site, component that is present], whose difference is the mean
        occupation. They are as small as the layers allow, so that little cancels."""

    @abstractmethod
    def contents(self, of_species: Array, site: int) -> Array:
        """[entry, component]: what a site holds, from [entry, species]."""

    @abstractmethod
    def singling_out(self, component: int | None) -> "System":
        """A merged sector whose second component is that one; or with None, all the particles."""
