"""What the processes on a ring share. They validate their arguments, and then delegate."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, cast

from .core import configurations, inputs
from .core.arrays import Array
from .core.basis import Configurations
from .core.errors import InputError
from .core.guard import guarded
from .core.hints import Configuration, Integers, Pattern, Seed, Value
from .core.immutable import Comparable
from .core.inputs import Counts
from .core.limits import require
from .core.numbers.entries import Entries
from .core.numbers.scaled import Scaled
from .parameters.base import HasParameters
from .stationary.system import System

if TYPE_CHECKING:
    from .parallel.draws import Draws
    from .parallel.executors import Executor

_Process = TypeVar("_Process", bound=HasParameters)
_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def of_the_state(
    method: Callable[Concatenate[_Process, _Arguments], _Result],
) -> Callable[Concatenate[_Process, _Arguments], _Result]:
    """For a method whose result is a probability or a mean: the error policy of `guarded`, and a
    warning outside the Markov range."""

    @functools.wraps(method)
    def wrapper(
        self: _Process, *arguments: _Arguments.args, **options: _Arguments.kwargs
    ) -> _Result:
        with guarded(self._parameters.NAMES):
            result = method(self, *arguments, **options)
        self._parameters.warn_outside_range()
        return result

    return cast("Callable[Concatenate[_Process, _Arguments], _Result]", wrapper)


class RingProcess(HasParameters, Comparable, ABC):
    """Its docstrings have an example for each process. The manual shows the one that applies."""

    @abstractmethod
    def _system(self, sector: Integers) -> System:
        """The process in a user's sector."""

    @abstractmethod
    def _probability(self, config: Configuration, *, logarithm: bool = False) -> Scaled:
        """Of a user's configuration. With `logarithm`, only log P need be accurate."""

    @abstractmethod
    def _listed(self, totals: Counts, instead: str) -> tuple[Configurations, Entries]:
        """The configurations of a sector and their probabilities."""

    @abstractmethod
    def _draws(self, totals: Counts, size: int, seed: Seed) -> Draws:
        """That many samples of a sector, still to be drawn."""

    @of_the_state
    def probability(self, config: Configuration) -> Value:
        """The stationary probability of one configuration, at a cost linear in L.

        For the zero range process, it is the trace (4.4) over G_k.

        Parameters:
            config: Text like "12,3", in which - is an empty site, or the counts at each site.

        Returns:
            A value in the number kind of the parameters.

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess("1/2", ["1/3", "1/4"]).probability("1,2")
        Fraction(48, 245)

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess("1/2", (2, 1, 2)).probability("12,2,33")
        Fraction(260, 6321)
        """
        return self._probability(config).public(self._parameters.field)

    @of_the_state
    def log_probability(self, config: Configuration) -> Value:
        """The logarithm of `probability`, even where that underflows. Rationals give a float.

        Parameters:
            config: Text like "12,3", in which - is an empty site, or the counts at each site.

        Returns:
            A float, or an mpf or an expression for such parameters.

        >>> from qboson_mps import ZeroRangeProcess
        >>> round(ZeroRangeProcess(0.5, 0.3, sites=100).log_probability("1,2" + ",-" * 98), 6)
        -9.612027

        >>> from qboson_mps import ExclusionProcess
        >>> round(ExclusionProcess(0.5, (1,) * 2000).log_probability([(1, 0), (0, 1)] * 1000), 6)
        -1382.267994
        """
        return self._probability(config, logarithm=True).log(self._parameters.field)

    def expectation(
        self,
        f: Callable[[Array], Any],
        sector: Integers,
        samples: int | None = None,
        seed: Seed = None,
        *,
        executor: Executor | None = None,
    ) -> tuple[Value, Value]:
        """The stationary mean of any function of the configuration, and its error.

        `f` maps an integer array (M, L, n) of M configurations to an array (M, ...). Without
        `samples` the sum is over the whole sector, and the error is 0. With them it is the
        standard error of the mean over those of `sample`, which are drawn in batches.

        Parameters:
            f: Maps an integer array (M, L, n) of configurations to M values.
            sector: The total of each species. In an exclusion process, the last is the hole.
            samples: The number of draws. Without it, the whole sector is summed.
            seed: Makes the draws repeatable.
            executor: Where the work runs. By default, here.

        Returns:
            The mean, and its standard error, which is 0 for a sum over the sector.

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess(0, 0, sites=3).expectation(lambda c: c[:, 0, 0] * c[:, 1, 1], (1, 1))
        (Fraction(1, 18), Fraction(0, 1))

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess(0, (1,) * 3).expectation(lambda c: c[:, 0, 0] * c[:, 1, 1], (1, 1, 1))
        (Fraction(1, 9), Fraction(0, 1))
        """
        from .parallel.averages import exact_mean, sampled_mean
        from .parallel.executors import executor_or_default

        totals, workers = self._parameters.sector(sector), executor_or_default(executor)
        if not callable(f):
            raise InputError("f must be a function of an array (M, L, n)")
        if samples is not None:
            size = inputs.integer(samples, "samples", 2)
            require("states", self.sites * len(totals), "one sample has {} entries")
            return sampled_mean(f, self._draws(totals, size, seed), workers)
        with guarded(self._parameters.NAMES):
            basis, probabilities = self._listed(totals, "give samples")
        self._parameters.warn_outside_range()
        return exact_mean(f, basis, probabilities, self._parameters.field)

    @of_the_state
    def marginal(self, sector: Integers, pattern: Pattern) -> Value:
        """The probability that some sites hold what the pattern says, whatever the rest hold.

        In text, * is a free site, and so is every site past the end. A mapping gives the contents
        of sites, which count from 0. A pattern that cannot occur has the probability 0. The cost is
        linear in L. At finite density, floats are right to 1e-10.

        Parameters:
            sector: The total of each species. In an exclusion process, the last is the hole.
            pattern: Text like "1,*,2", in which * is a free site, or a mapping from sites to
                counts.

        Returns:
            A value in the number kind of the parameters.

        >>> from qboson_mps import ZeroRangeProcess
        >>> zrp = ZeroRangeProcess("2/5", ["1/4", "1/3", "1/6", "1/2"])
        >>> zrp.marginal((2, 2), {0: (1, 0), 2: (0, 1)})
        Fraction(103986036, 5149175279)
        >>> zrp.marginal((2, 2), "1,*,2")
        Fraction(103986036, 5149175279)

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess("1/2", (1, 1, 1, 1)).marginal((1, 1, 2), "1,2")
        Fraction(7, 120)
        """
        from .stationary.observables.patterns import marginal

        system = self._system(sector)
        marks = configurations.pattern(pattern, self.sites, len(system.sector))
        system.require_pattern(marks)
        if len(marks) < self.sites:
            return marginal(system, marks)
        config, field = tuple(marks[site] for site in range(self.sites)), self._parameters.field
        if configurations.sector_of(config) != system.sector:
            return field.export(field.zero)
        return self._probability(config).public(field)

    @of_the_state
    def occupation_law(self, sector: Integers, species: int | None = None, site: int = 0) -> Array:
        """[m]: the probability that a site holds m particles of one species, or of any.

        `species` and `site` are indices from 0. "Any" leaves out the holes of an exclusion process.

        Parameters:
            sector: The total of each species. In an exclusion process, the last is the hole.
            species: The species, from 0. None counts them all.
            site: The site, from 0.

        Returns:
            The probabilities of 0, 1, 2, .. particles.

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess("1/2", (2, 1, 2)).occupation_law((1, 2, 2), species=0)
        array([Fraction(9, 14), Fraction(5, 14)], dtype=object)
        """
        from .stationary.observables.laws import occupation_law

        system = self._system(sector)
        return occupation_law(system, *self._species_and_site(system, species, site))

    def _species_and_site(
        self, system: System, species: int | None, site: int
    ) -> tuple[int | None, int]:
        """Validate the two indices of `occupation_law`."""
        site = inputs.index(site, "site", self.sites)
        if species is not None:
            species = inputs.index(species, "species", len(system.sector))
        return species, site

    @of_the_state
    def joint_law(self, sector: Integers, site: int = 0) -> Array:
        """An array (k_1 + 1, .., k_n + 1): the probability that `site` holds each alpha.

        Its cost is linear in L, and grows fast with the number of species.

        Parameters:
            sector: The total of each species. In an exclusion process, the last is the hole.
            site: The site, from 0.

        Returns:
            An array with one axis for each species.

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess(0, 0, sites=2).joint_law((1, 1))[1]
        array([Fraction(1, 6), Fraction(1, 3)], dtype=object)

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess("1/2", (2, 1, 2)).joint_law((1, 2, 2))[1, 0, 1]
        Fraction(495, 2107)
        """
        from .stationary.observables.laws import joint_law

        return joint_law(self._system(sector), inputs.index(site, "site", self.sites))

    @of_the_state
    def covariance(self, sector: Integers, site: int = 0) -> Array:
        """An array (L, n, n) with [j, a, b] = Cov(sigma_(site, a), sigma_(j, b)).

        Its cost is linear in L. In floats, each variance is right to a relative 1e-10, or there is
        a warning. The other entries are right to 1e-10 of the largest second moment, and in small
        jobs to their own digits.

        Parameters:
            sector: The total of each species. In an exclusion process, the last is the hole.
            site: The site, from 0.

        Returns:
            An array (L, n, n).

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess("1/2", ["1/3", "1/4"]).covariance((1, 1))[1, 0, 1]
        Fraction(-66, 1225)

        >>> from qboson_mps import ExclusionProcess
        >>> ExclusionProcess("1/2", (1, 1, 1, 1)).covariance((1, 1, 2))[1, 0, 1]
        Fraction(-1, 240)
        """
        from .stationary.observables.covariance import covariance

        return covariance(self._system(sector), inputs.index(site, "site", self.sites))
