"""What the processes on a ring share. They validate their arguments, and then delegate."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar, cast

from .core import inputs
from .core.arrays import Array
from .core.basis import Configurations
from .core.errors import InputError
from .core.guard import guarded
from .core.hints import Integers, Seed, Value
from .core.immutable import Comparable
from .core.inputs import Counts
from .core.limits import require
from .core.parameters import HasParameters

if TYPE_CHECKING:
    from .draws import Draws
    from .executors import Executor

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
    @abstractmethod
    def _totals(self, sector: Integers) -> Counts:
        """A user's sector."""

    @abstractmethod
    def _listed(self, totals: Counts, instead: str) -> tuple[Configurations, Array]:
        """The configurations of a sector and their probabilities."""

    @abstractmethod
    def _draws(self, totals: Counts, size: int, seed: Seed) -> Draws: ...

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

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess(0, 0, sites=3).expectation(lambda c: c[:, 0, 0] * c[:, 1, 1], (1, 1))
        (Fraction(1, 18), Fraction(0, 1))
        """
        from .averages import exact_mean, sampled_mean
        from .executors import executor_or_default

        totals, workers = self._totals(sector), executor_or_default(executor)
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
