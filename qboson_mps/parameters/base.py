"""What the parameters of every process have in common: q, a ring of sites, and a number kind.

The values that belong to the sites have a name in each subclass, and none here. So code that is
written for one process fails on the parameters of another, and cannot misread them.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError, RangeWarning, warn
from ..core.immutable import Comparable, Immutable
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of
from .site_values import SiteValues


class Parameters(Comparable, ABC):
    """The parameters of a process as plain values, validated once."""

    NAMES: ClassVar[str]
    """The arguments that an error of the arithmetic is blamed on."""
    RANGE: ClassVar[str]
    """The Markov range, in words."""

    q: Number
    digits: int | None

    def __init__(self, q: Any, digits: Any) -> None:
        q = inputs.number(q, "q")
        self._fix(q=q, digits=None if digits is None else inputs.integer(digits, "digits", 1))

    def _keep_site_values(self, **named: SiteValues | None) -> None:
        """Keep the values of the sites under their names. If the work is in machine floats, they
        and q are rounded, so that each test on a parameter sees the value that is computed with."""
        self._fix(**named)
        if not (field := self.field_with()).native:
            return
        try:
            rounded = {name: x.rounded(field) for name, x in named.items() if x is not None}
            self._fix(q=field.export(self.q), **rounded)
        except OverflowError:
            raise InputError(f"{self.NAMES} is outside the range of a float") from None

    @property
    @abstractmethod
    def numbers(self) -> list[Number]:
        """Every plain value that a result depends on. Together they decide its number kind."""

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number L of sites."""

    @property
    @abstractmethod
    def homogeneous(self) -> bool:
        """Whether every site is like every other."""

    @property
    @abstractmethod
    def markov(self) -> bool:
        """Whether the parameters are in the Markov range. Symbols are taken to be."""

    @abstractmethod
    def require_regular(self, particles: int) -> None:
        """Refuse parameters at which the rates of that many particles have a pole."""

    @abstractmethod
    def sector(self, sector: Any) -> inputs.Counts:
        """Validate a user's sector, and return the total of each component."""

    @abstractmethod
    def describe(self) -> str:
        """Return the parameters as text, for a title."""

    @abstractmethod
    def saved(self) -> dict[str, object]:
        """Return what a saved state records of the sites, by its keys in docs/formats.md."""

    @property
    def field(self) -> Field:
        """The field of the results. For mpf input it follows the caller's present precision."""
        if self.digits is None and self._fixed_field.kind == "mpf":
            return self.field_with()
        return self._fixed_field

    @cached_property
    def _fixed_field(self) -> Field:
        return self.field_with()

    def field_with(self, *others: Number) -> Field:
        """Return the field that holds the parameters and some further plain values."""
        return field_of(*self.numbers, *others, digits=self.digits)

    @property
    def positive(self) -> bool:
        """Whether the stationary state is a probability law."""
        return self.markov

    def warn_outside_range(self) -> None:
        if not self.positive:
            message = f"the parameters are outside the Markov range ({self.RANGE})"
            warn(message + ": the result need not be a probability", RangeWarning)

    def require_markov(self, job: str, *, state_only: bool = False) -> None:
        """Refuse symbols, and numbers outside the Markov range. A job that needs `state_only`
        accepts all numbers for which that is a probability law."""
        if self.field.kind == "symbolic" or not (self.positive if state_only else self.markov):
            raise InputError(f"{job} needs numbers in the Markov range: {self.RANGE}")


class HasParameters(Immutable):
    """What a process and a state show of their parameters."""

    _parameters: Parameters

    @property
    def q(self) -> Number:
        return self._parameters.q

    @property
    def sites(self) -> int:
        return self._parameters.sites

    @property
    def kind(self) -> str:
        """The number kind: rational, float, complex, mpf or symbolic."""
        return self._parameters.field.kind
