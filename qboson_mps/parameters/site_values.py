"""A parameter that has a value at each site of a ring, such as mu or w."""

from fractions import Fraction
from typing import Any, Self

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, frozen
from ..core.errors import InputError
from ..core.immutable import Comparable
from ..core.limits import require
from ..core.numbers.fields import Field
from ..core.numbers.numerals import format_number

_SHOWN = 8  # values in the description of a ring
_MANY = 100  # floats, beyond which NumPy finds the distinct ones


class SiteValues(Comparable):
    """Equal values are stored once: site j has the plain value distinct[classes[j]].

    >>> mu = SiteValues.read(["1/2", "1/3", "1/2"], "mu")
    >>> mu.distinct, mu.classes.tolist()
    ([Fraction(1, 2), Fraction(1, 3)], [0, 1, 0])
    """

    distinct: list[Number]
    classes: Array

    _FROZEN = ("distinct", "classes")

    def __init__(self, distinct: list[Number], classes: Array) -> None:
        self._fix(distinct=distinct, classes=frozen(classes))

    @classmethod
    def read(cls, given: Any, name: str, sites: Any = None) -> Self:
        """Validate a user's argument: a value for each site, or one for all of the `sites`."""
        if sites is not None:
            sites = inputs.integer(sites, "sites", 1)
            require("states", sites, "sites = {}")
        elif not inputs.is_sequence(given):
            raise InputError(f"{name} is a single value, so sites must be given")
        distinct, classes = _classify(inputs.one_or_more(given, name), name)
        if len(classes) == 1 and sites:
            return cls(distinct, np.zeros(sites, np.intp))
        if len(classes) == 0 or sites not in (None, len(classes)):
            needed = sites or "one or more"
            raise InputError(f"{name} has {len(classes)} values, but needs {needed}, one a site")
        return cls(distinct, classes)

    def rounded(self, field: Field) -> "SiteValues":
        """Return the values as the machine numbers of a native field."""
        return SiteValues(field.array(self.distinct).tolist(), self.classes)

    @property
    def are_equal(self) -> bool:
        return len(self.distinct) == 1

    def by_site(self) -> tuple[Number, ...]:
        return tuple(self.distinct[c] for c in self.classes.tolist())

    def first_few(self) -> str:
        """Return the values of the first sites as text, for a title."""
        shown = ", ".join(format_number(self.distinct[c]) for c in self.classes[:_SHOWN])
        return shown + ", ..." if len(self.classes) > _SHOWN else shown


def _rank(value: Number) -> int:
    return {Fraction: 0, float: 1, complex: 2}.get(type(value), 3)


def _classify(given: list[Any], name: str) -> tuple[list[Number], Array]:
    """Return the distinct plain values, and the position among them of each site's value."""
    if len(given) > _MANY and all(type(value) is float for value in given):
        distinct, classes = np.unique(given, return_inverse=True)
        inputs.number(np.abs(distinct).max(), name)
        return distinct.tolist(), classes
    values = [inputs.number(value, name) for value in given]
    position: dict[Number, int] = {}
    classes = np.array([position.setdefault(value, len(position)) for value in values], np.intp)
    kept = list(position)
    for value in sorted(values, key=_rank):  # 1/2 and 0.5 are one class, of the later kind
        kept[position[value]] = value
    return kept, classes
