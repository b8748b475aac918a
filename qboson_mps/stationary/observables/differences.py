"""Results that are differences. Where rounded terms cancel, they are found again in more bits.

The more an entry has lost, the more time a repetition may take. docs/limits.md gives the accuracy
that follows.
"""

import itertools
import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array, Number
from ...core.errors import AccuracyError, LimitError, warn
from ...core.numbers.fields import WIDE, Field, MultiprecisionField
from ...core.runtime.costs import Cost, total_cost
from ...core.runtime.progress import track
from ..layers.exponents import SMALLEST
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System

_log = logging.getLogger(__name__)

ROUNDING = 2e-15
"""The error of a difference of floats, over what is taken away."""

_SHORT_SUM = 16  # particles in a layer. With more, that error grows as their square root
_UNTILTED_BITS = 16  # that long sums in more bits may lose besides, since they are not tilted

EXTRA_BITS = 256, 1200
"""For a first and a second repetition. What cancels beyond the last is too small for a float."""

_FURTHER_BITS = 5000, 20_000  # for mpf results, whose exponents do not end

TOLERANCE = 1e-10
"""An entry with a larger relative error has lost its digits."""

Budgets = Mapping[float, int]
"""{relative error: the operations in more bits that floats may spend on a larger one}."""

BUDGETS: Budgets = {TOLERANCE: 8_000_000}  # about a second

_FINE_TOLERANCE, _CHEAP = 5e-13, 200_000  # a job this cheap is repeated for any larger error


@dataclass(frozen=True)
class Difference:
    """added - taken. The two are kept apart, to show how much cancels."""

    added: Array
    taken: Array
    dropped: float = 0.0
    """A bound on what a truncation changed in any entry."""
    scale: Array | int = 0
    """For entries that may be 0 by accident: a size that their error may be compared with."""

    @property
    def value(self) -> Array:
        if self.added.dtype != object:
            return np.asarray(self.added - self.taken)
        # One difference of long symbolic entries can take seconds.
        each = track(np.broadcast(self.added, self.taken), self.added.size, "differences")
        return np.fromiter((x - y for x, y in each), object).reshape(self.added.shape)

    def __getitem__(self, index: Any) -> "Difference":
        return Difference(self.added[index], self.taken[index], self.dropped)

    def __add__(self, other: "Difference") -> "Difference":
        added, taken = self.added + other.added, self.taken + other.taken
        return Difference(added, taken, self.dropped + other.dropped)

    def __sub__(self, other: "Difference") -> "Difference":
        return self + Difference(other.taken, other.added, other.dropped)

    def times(self, factor: Number) -> "Difference":
        """For a difference of which nothing was dropped."""
        return Difference(self.added * factor, self.taken * factor)

    def __mul__(self, other: "Difference") -> "Difference":
        """Multiply two differences of which nothing was dropped."""
        return self.times(other.added) - self.times(other.taken)

    def errors(self, field: Field) -> Array:
        """Return a bound on the error of each entry, for elements of a rounded field. It is scaled
        as if the results were floats, so that one tolerance serves any number of digits."""
        spare_bits = max(getattr(field, "guard", 0) - _UNTILTED_BITS, 0)
        rounding = abs(field.convert(ROUNDING) * field.convert(2) ** -spare_bits)
        return np.asarray(abs(self.taken) * rounding + self.dropped)

    def within(self, tolerance: float, field: Field) -> bool:
        """Return whether every entry has at most that relative error."""
        return field.bits is None or bool(np.all(self.errors(field) <= abs(self.value) * tolerance))


def with_extra_bits(field: Field, extra: int) -> Field:
    """A field with the public values of a rounded one, which computes in that many more bits."""
    return MultiprecisionField(field.bits or 0, extra + getattr(field, "guard", 0))


class Evaluated(NamedTuple):
    """The public values of a difference, and how good they are."""

    values: Array
    losses: Array
    """The error of each entry that has lost its digits, and 0 for the others."""
    worst: Number = 0
    """The largest of those errors, relative to the size and the scale of its entry; at most 1."""
    is_fine: bool = True
    """Whether every entry has nearly all its digits."""
    operations: int = 0
    """What a repetition in more bits would take."""

    def with_warning(self) -> Array:
        """Return the values, and warn if some have lost their digits."""
        if error := float(self.losses.max()):  # what is too small for a float has cancelled exactly
            warn(
                "some of these values are small differences of large terms, and are right only to "
                f"an absolute {error:.0e}. Pass digits to get their own digits"
            )
        return self.values


def _judged(found: Difference, own: Field, field: Field, cost: Cost) -> Evaluated:
    """Export a difference of elements of `own` to the rounded `field`. An entry with no scale
    becomes 0 if it is no larger than its error, so a positive quantity never comes out negative."""
    values, errors = found.value, found.errors(own) * math.sqrt(max(1, cost.degree / _SHORT_SUM))
    sizes, floor = abs(values), SMALLEST if field.native else 0
    measures = sizes + found.scale + floor
    is_lost = errors > measures * TOLERANCE
    is_fine = bool(np.all(errors <= (sizes + floor) * _FINE_TOLERANCE))
    true_errors = errors * abs(own.convert(2) ** (WIDE.precision - (field.bits or 0)))
    values[(sizes <= true_errors) & ((found.scale == 0) | (not own.native))] = own.zero
    losses = np.where(is_lost, true_errors, 0)
    worst = (errors[is_lost] / np.maximum(measures, errors)[is_lost]).max(initial=0)
    return Evaluated(field.public(values, own), losses, worst, is_fine, cost.operations)


def evaluated(
    system: System,
    field: Field,
    terms: Callable[[Any], Difference],
    cost: Callable[[Sites, Field], Cost] | None = None,
    budgets: Budgets = BUDGETS,
) -> Evaluated:
    """Evaluate terms(the site weights), in more bits where that is needed and worth its time.

    `cost` is what the job takes in a field, if that is more than its layers take. Floats that have
    lost their digits are repeated within the `budgets`. Any cost is accepted for mpf values, and
    where the job itself raises an `AccuracyError`.
    """
    field.require_size(1, "{} value", degree=degree(system.species))

    def compute(sites: Sites) -> Evaluated:
        found = terms(sites)
        if field.bits is None:
            return Evaluated(field.public(found.value, sites.field), np.zeros(found.added.shape))
        in_more_bits = cost(sites, WIDE) if cost else cost_of_layers(system, sites)
        return _judged(found, sites.field, field, in_more_bits)

    def repeated(extra: int, before: Evaluated) -> Evaluated:
        _log.debug("repeating with %d more bits, since terms cancel", extra)
        try:
            return system.on(compute, with_extra_bits(field, extra))
        except LimitError:
            return before

    rungs = [*EXTRA_BITS, *(() if field.native else _FURTHER_BITS)]
    try:
        result = system.on(compute, field)
    except AccuracyError as error:
        _log.debug("repeating in more bits: %s", error)
        result = system.on(compute, with_extra_bits(field, rungs.pop(0)))
    for extra in rungs:
        to_polish = not result.is_fine and result.operations <= _CHEAP and extra in EXTRA_BITS
        budget = max((x for error, x in budgets.items() if result.worst >= error), default=0)
        to_mend = result.losses.any() and (result.operations <= budget or not field.native)
        if to_polish or to_mend:
            result = repeated(extra, result)
    return result


def cost_of_layers(system: System, sites: Sites) -> Cost:
    """Estimate the cost of the means of all layers: Z, and four passes over the weights."""
    costs = [sites.sparsest(K)[0].cost() for K in itertools.accumulate(system.species)]
    return total_cost([cost.plus(4 * cost.numbers) for cost in costs])
