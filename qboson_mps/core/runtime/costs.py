"""What an algorithm costs, and the one chooser between the routes to a result."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..errors import AccuracyError, LimitError
from ..limits import require_memory
from ..numbers.fields import Field
from .machine import NUMPY_CALL

_Result = TypeVar("_Result")
_Other = TypeVar("_Other")
_log = logging.getLogger(__name__)
_last_choice: ContextVar[tuple[str, str] | None] = ContextVar("last_choice", default=None)


@dataclass(frozen=True)
class Cost:
    """An estimate of the time and the memory that a job takes."""

    what: str
    """The job, as a message names it."""
    operations: int
    """On elements of its field. In floats they are those of `machine.py`."""
    numbers: int = 0
    """In the largest array."""
    degree: int = 0
    """The particles that the length of an exact number depends on."""
    is_result: bool = False
    """Whether that array is the result, so that its numbers have their full length."""

    def plus(self, operations: int) -> "Cost":
        """The same job with further operations."""
        return replace(self, operations=self.operations + operations)

    def times(self, factor: int) -> "Cost":
        """The same job, that many times over."""
        return replace(self, operations=self.operations * factor)

    def require(self, field: Field, instead: str = "") -> None:
        """Refuse the job if it passes a limit. `instead` is advice for the message."""
        degree = self.degree if self.is_result else 0
        field.require_size(self.numbers, self.what + " needs about {} numbers", instead, degree)
        field.require_work(self.operations, self.what, instead, self.degree)
        require_memory(self.numbers * np.dtype(field.dtype).itemsize, self.what, instead)

    def fits(self, field: Field) -> bool:
        """Whether the job is within every limit."""
        try:
            self.require(field)
        except LimitError:
            return False
        return True


def total_cost(costs: list[Cost]) -> Cost:
    """Return the cost of several jobs in turn. It has the name and the memory of the longest."""
    longest = max(costs, key=lambda cost: cost.operations)
    return replace(longest, operations=sum(cost.operations for cost in costs))


class Setup(NamedTuple):
    """What must be loaded or compiled before a route can run, and the operations still to pay."""

    name: str
    operations: int


READY = Setup("", 0)


_lost: Counter[str] = Counter()
"""For each setup: the operations that it would have saved so far. Many small jobs thus come to buy
what none would alone, and the time lost by waiting is at most that of the setup itself."""


@dataclass(frozen=True)
class Route(Generic[_Result]):
    """One way to a result. Every route of a job gives the same, but for rounding."""

    name: str
    cost: Cost
    run: Callable[[], _Result]
    setup: Setup = READY

    @property
    def price(self) -> int:
        """Its operations, and what is still owed for its setup."""
        return self.cost.operations + max(0, self.setup.operations - _lost[self.setup.name])

    def then(self, function: Callable[[_Result], _Other]) -> "Route[_Other]":
        """The same route, to function(its result)."""
        return Route(self.name, self.cost, lambda: function(self.run()), self.setup)


def by_price(routes: Iterable[Route[_Result]]) -> list[Route[_Result]]:
    """The order in which routes are tried."""
    return sorted(routes, key=lambda route: route.price)


def by_cheapest(
    routes: Iterable[Route[_Result]], field: Field | None, instead: str = ""
) -> _Result:
    """The result of the cheapest route that reaches its accuracy within the limits.

    `field` is None for a step of a job that has already passed the limits. A job may have
    thousands of steps, so one is logged only if its choice is not that of the step before.
    """
    ranked = by_price(routes)
    fitting = [route for route in ranked if field is None or route.cost.fits(field)]
    if field and not fitting:
        ranked[0].cost.require(field, instead)
    logged = _log.isEnabledFor(logging.DEBUG) and (_is_news(fitting[0]) or field is not None)
    if logged:
        prices = (_described(route, fits=route in fitting) for route in ranked)
        _log.debug("routes for %s: %s", ranked[0].cost.what, "; ".join(prices))
    for route in fitting:
        _lost[route.setup.name] += max(0, fitting[0].cost.operations - route.cost.operations)

    def run(route: Route[_Result]) -> _Result:
        if logged:
            _log.debug("taking the route '%s'", route.name)
        return route.run()

    *others, last = fitting
    for route in others:
        try:
            return run(route)
        except (AccuracyError, LimitError) as error:
            _log.debug("the route '%s' gave up: %s", route.name, error)
    return run(last)


def _is_news(route: Route[Any]) -> bool:
    """Return whether this choice differs from the last one, and remember it."""
    before = _last_choice.get()
    _last_choice.set((route.cost.what, route.name))
    return before != _last_choice.get()


def _described(route: Route[Any], *, fits: bool) -> str:
    """Its name and its price, for the log."""
    if not fits:
        return f"'{route.name}' passes a limit"
    text, owed = f"'{route.name}' {route.cost.operations:,}", route.price - route.cost.operations
    return text + (f" operations, and {owed:,} to load" if owed else " operations")


def calls(count: float, field: Field) -> int:
    """The overhead of that many calls of NumPy, in operations on the elements of `field`."""
    return int(count * NUMPY_CALL) // field.work(1)
