"""Results that are differences. Where rounded terms cancel, they are found again in more bits."""

import itertools
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array, Number
from ...core.errors import AccuracyError
from ...core.numbers.fields import WIDE, Field, MultiprecisionField
from ...core.runtime.costs import Cost
from ..layers.sites import Sites
from ..layers.species import degree
from ..system import System

_log = logging.getLogger(__name__)

ROUNDING = 2e-15
"""The error of a difference of floats, over what is taken away. The most seen is 8e-16."""

EXTRA_BITS = 256, 1200
"""For a first and a second repetition. What cancels beyond the last is too small for a float."""

_CHEAP = 200_000  # operations that are worth repeating in more bits
_TOLERANCE = 5e-13  # of each entry of a cheap job


@dataclass(frozen=True)
class Difference:
    """added - taken. The two are kept apart, to show how much cancels."""

    added: Array
    taken: Array
    dropped: float = 0.0
    """A bound on what a truncation changed in any entry."""

    @property
    def value(self) -> Array:
        return np.asarray(self.added - self.taken)

    def __getitem__(self, index: Any) -> "Difference":
        return Difference(self.added[index], self.taken[index], self.dropped)

    def __sub__(self, other: "Difference") -> "Difference":
        added, taken = self.added + other.taken, self.taken + other.added
        return Difference(added, taken, self.dropped + other.dropped)

    def times(self, factor: Number) -> "Difference":
        """For a difference of which nothing was dropped."""
        return Difference(self.added * factor, self.taken * factor)

    def within(self, tolerance: float, field: Field) -> bool:
        """Whether each entry, of elements of `field`, has at most that relative error. For more
        digits than a float's, the tolerance is that much smaller."""
        if field.bits is None:
            return True
        rounding = field.convert(ROUNDING) * field.convert(2) ** -getattr(field, "guard", 0)
        errors = abs(self.taken) * rounding + self.dropped
        return bool(np.all(errors <= abs(self.value) * tolerance))


def with_extra_bits(field: Field, extra: int) -> Field:
    """A field with the public values of a rounded one, which computes in that many more bits."""
    return MultiprecisionField(field.bits or 0, extra + getattr(field, "guard", 0))


def evaluated(
    system: System,
    field: Field,
    terms: Callable[[Any], Difference],
    cost: Callable[[Sites, Field], Cost] | None = None,
) -> Array:
    """The public values of terms(the site weights).

    A cheap job is repeated in more bits if any entry cancels, and any job if floats refuse it.
    `cost` is what it takes in a field, beyond the layers.
    """
    field.require_size(1, "{} value", degree=degree(system.species))
    classes = len(system.parameters.distinct)
    of_layers = sum(K * (K + 4 * classes) for K in itertools.accumulate(system.species))

    def compute(sites: Sites) -> tuple[Array, bool]:
        """The values, and whether to repeat."""
        found = terms(sites)
        values = field.public(found.value, sites.field)
        if found.within(_TOLERANCE, sites.field):
            return values, False
        return values, of_layers + (cost(sites, WIDE).operations if cost else 0) <= _CHEAP

    *first, last = field, *(with_extra_bits(field, extra) for extra in EXTRA_BITS)
    for own in first:
        with suppress(AccuracyError):
            values, repeat = system.on(compute, own)
            if not repeat:
                return values
        _log.debug("repeating in more bits, since terms cancel")
    return system.on(compute, last)[0]
