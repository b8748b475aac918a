"""The parameters q and mu_1..mu_L of a ring, validated once."""

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, frozen
from ..core.errors import InputError, PoleError, RangeWarning, warn
from ..core.immutable import Comparable, Immutable
from ..core.limits import require
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number
from ..core.numbers.qseries import QSeries


class Parameters(Comparable):
    """q and the mu_j as plain values. Equal mu_j are stored once: mu_j = distinct[classes[j]]."""

    RANGE = "0 <= q <= 1 with 0 < mu < 1 (or every mu = 0), or q > 1 with mu > 1"

    NAMES = "q or mu"

    q: Number
    distinct: list[Number]
    classes: Array
    digits: int | None

    _FROZEN = ("q", "distinct", "classes", "digits")

    def __init__(self, q: Any, mu: Any, sites: Any = None, digits: Any = None) -> None:
        q = inputs.number(q, "q")
        digits = None if digits is None else inputs.integer(digits, "digits", 1)
        distinct, classes = _of_each_site(mu, sites)
        if len(distinct) > 1 and any(value == 0 for value in distinct):
            raise InputError("mu is 0 at some sites only: it must be 0 at every site or at none")
        field = field_of(q, *distinct, digits=digits)
        if field.native:  # so that each test on a parameter sees the value that is computed with
            try:
                q, distinct = field.export(q), field.array(distinct).tolist()
            except OverflowError:
                raise InputError(f"{self.NAMES} is outside the range of a float") from None
        self._fix(q=q, digits=digits, distinct=distinct, classes=frozen(classes))

    @cached_property
    def sites(self) -> int:
        return len(self.classes)

    @cached_property
    def homogeneous(self) -> bool:
        return len(self.distinct) == 1

    @cached_property
    def is_cyclic(self) -> bool:
        """Whether a rotation of the ring at most renames symbols: the mu_j are equal, or each is a
        symbol of its own, which does not occur in q."""
        in_q = getattr(self.q, "free_symbols", ())
        free = [mu for mu in self.distinct if getattr(mu, "is_Symbol", False) and mu not in in_q]
        return self.homogeneous or len(free) == self.sites

    @cached_property
    def mu_is_zero(self) -> bool:
        return bool(self.distinct[0] == 0)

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
        """The field that holds the parameters and some further plain values."""
        return field_of(self.q, *self.distinct, *others, digits=self.digits)

    @property
    def mu(self) -> tuple[Number, ...]:
        return tuple(self.distinct[c] for c in self.classes.tolist())

    @cached_property
    def sign(self) -> int:
        """The paper's epsilon: -1 for real q > 1, and +1 otherwise."""
        return -1 if inputs.is_real(self.q) and self.q > 1 else 1

    @cached_property
    def markov(self) -> bool:
        """Whether the parameters are in the Markov range. Symbols are taken to be."""
        mu = [value for value in self.distinct if not inputs.is_symbolic(value)]
        if not all(map(inputs.is_real, mu)):
            return False
        below, above = all(0 <= value < 1 for value in mu), all(value > 1 for value in mu)
        if inputs.is_symbolic(self.q):
            return below or above
        return inputs.is_real(self.q) and bool(above if self.q > 1 else self.q >= 0 and below)

    @property
    def fast_bosons(self) -> bool:
        """Whether this is the q-boson process, mu = 0, at q > 1. It is Markov with epsilon = 1."""
        return self.mu_is_zero and self.sign < 0

    @property
    def positive(self) -> bool:
        """Whether the stationary state is a probability law."""
        return self.markov or self.fast_bosons

    def warn_outside_range(self) -> None:
        if not self.positive:
            message = f"the parameters are outside the Markov range ({self.RANGE})"
            warn(message + ": the result need not be a probability", RangeWarning)

    def require_markov(self, job: str, *, state_only: bool = False) -> None:
        if self.field.kind == "symbolic" or not (self.positive if state_only else self.markov):
            raise InputError(f"{job} needs numbers in the Markov range: {self.RANGE}")

    def require_regular(self, particles: int) -> None:
        """Refuse mu = q^-j with j < particles, where the rates have a pole."""
        if not (self.positive and self.field.kind != "symbolic"):
            require_regular(self.field, self.q, self.distinct, particles)

    def sector(self, sector: Any) -> inputs.Counts:
        """A user's sector: the particles of each species."""
        return inputs.counts(sector, "sector")

    def describe(self) -> str:
        mu = format_number(self.distinct[0]) if self.homogeneous else self._first_values()
        return f"q = {format_number(self.q)}, mu = {mu}"

    def _first_values(self) -> str:
        shown = ", ".join(format_number(self.distinct[c]) for c in self.classes[:8])
        return shown + ", ..." if self.sites > 8 else shown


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


class HasMu(HasParameters):
    """The same for the zero range process."""

    @property
    def mu(self) -> tuple[Number, ...]:
        """One value for each site."""
        return self._parameters.mu


def _of_each_site(mu: Any, sites: Any) -> tuple[list[Number], Array]:
    """The distinct values and the classes, from one mu for each site or from one for all."""
    if sites is not None:
        sites = inputs.integer(sites, "sites", 1)
        require("states", sites, "sites = {}")
    elif not inputs.is_sequence(mu):
        raise InputError("mu is a single value, so sites must be given")
    distinct, classes = _classify(inputs.one_or_more(mu, "mu"))
    if len(classes) == 1 and sites:
        return distinct, np.zeros(sites, np.intp)
    if len(classes) == 0 or sites not in (None, len(classes)):
        needed = sites or "one or more"
        raise InputError(f"mu has {len(classes)} values, but needs {needed}, one a site")
    return distinct, classes


def _rank(value: Number) -> int:
    return {Fraction: 0, float: 1, complex: 2}.get(type(value), 3)


def _classify(given: list[Any]) -> tuple[list[Number], Array]:
    """The distinct plain values, and the position among them of each site's value."""
    if len(given) > 100 and all(type(value) is float for value in given):
        distinct, classes = np.unique(given, return_inverse=True)
        inputs.number(np.abs(distinct).max(), "mu")
        return distinct.tolist(), classes
    values = [inputs.number(value, "mu") for value in given]
    position: dict[Number, int] = {}
    classes = np.array([position.setdefault(value, len(position)) for value in values], np.intp)
    kept = list(position)
    for value in sorted(values, key=_rank):  # 1/2 and 0.5 are one class, of the later kind
        kept[position[value]] = value
    return kept, classes


def require_regular(
    field: Field, q: Number, values: list[Number], particles: int, name: str = "mu"
) -> None:
    """Refuse a value q^-j with j < particles: a zero of (mu; q)_particles."""
    field.require_size(len(values) * particles, "{} factors of (mu; q)_m are needed")
    with np.errstate(all="ignore"):
        factors = QSeries(field, field.convert(q), particles).factors(field.array(values))
    # With q and mu on one side of 1, a small factor is exact and not a rounded zero.
    everything = [q, *values]
    one_side = all(map(inputs.is_real, everything)) and (
        all(v >= 1 for v in everything) or all(0 <= v <= 1 for v in everything)
    )
    for (which, j), factor in np.ndenumerate(factors):
        if field.negligible(factor, 0 if one_side else j):
            value = format_number(values[which])
            raise PoleError(f"{name} = {value} equals q^-{j}, which is a pole of the rates")
