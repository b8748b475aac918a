"""The parameters q and mu_1..mu_L of the zero range process."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.errors import InputError, PoleError
from ..core.numbers.fields import Field
from ..core.numbers.numerals import format_number
from ..core.numbers.qseries import QSeries
from .base import HasParameters, Parameters
from .site_values import SiteValues


class ZeroRangeParameters(Parameters):
    """Sites with equal mu form a *class*, and share their weights and their rates."""

    NAMES = "q or mu"
    RANGE = "0 <= q <= 1 with 0 < mu < 1 (or every mu = 0), or q > 1 with mu > 1"

    mu: SiteValues

    _FROZEN = ("q", "digits", "mu")

    def __init__(self, q: Any, mu: Any, sites: Any = None, digits: Any = None) -> None:
        super().__init__(q, digits)
        mu = SiteValues.read(mu, "mu", sites)
        if not mu.are_equal and any(value == 0 for value in mu.distinct):
            raise InputError("mu is 0 at some sites only: it must be 0 at every site or at none")
        self._keep_site_values(mu=mu)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "distinct" in state:  # as version 0.1.0 pickled it
            state["mu"] = SiteValues(state["distinct"], state["classes"])
        self._fix(**{name: state[name] for name in self._FROZEN})

    @property
    def numbers(self) -> list[Number]:
        return [self.q, *self.mu.distinct]

    @property
    def sites(self) -> int:
        return len(self.mu.classes)

    @property
    def homogeneous(self) -> bool:
        return self.mu.are_equal

    @cached_property
    def is_cyclic(self) -> bool:
        """Whether a rotation of the ring at most renames symbols: the mu_j are equal, or each is a
        symbol of its own, which does not occur in q."""
        in_q = getattr(self.q, "free_symbols", ())
        free = [x for x in self.mu.distinct if getattr(x, "is_Symbol", False) and x not in in_q]
        return self.homogeneous or len(free) == self.sites

    @cached_property
    def mu_is_zero(self) -> bool:
        return bool(self.mu.distinct[0] == 0)

    @cached_property
    def sign(self) -> int:
        """The paper's epsilon: -1 for real q > 1, and +1 otherwise."""
        return -1 if inputs.is_real(self.q) and self.q > 1 else 1

    @cached_property
    def markov(self) -> bool:
        mu = [value for value in self.mu.distinct if not inputs.is_symbolic(value)]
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
        return self.markov or self.fast_bosons

    def base_series(self, field: Field, size: int) -> QSeries:
        """Return the tables in the base t of the site weights: t = q, or for q > 1 t = 1/q."""
        q = field.convert(self.q)
        if self.sign > 0:
            return QSeries(field, q, size)
        return QSeries(field, 1 / q, size, one_minus_q=(q - 1) / q)

    def hop_shares(self, field: Field) -> Array:
        """Return, for each class, the factor epsilon mu_j / mean mu of its hop rates h_r.

        With it, H_r for distinct mu_j is the derivative (3.5) with their mean in place of mu.
        """
        if self.homogeneous:
            return field.array([self.sign])
        mu = field.array(self.mu.distinct)
        return np.asarray(mu / mu[self.mu.classes].sum() * (self.sites * self.sign))

    def require_regular(self, particles: int) -> None:
        if not (self.positive and self.field.kind != "symbolic"):
            require_regular(self.field, self.q, self.mu.distinct, particles)

    def sector(self, sector: Any) -> inputs.Counts:
        return inputs.counts(sector, "sector")

    def describe(self) -> str:
        mu = format_number(self.mu.distinct[0]) if self.homogeneous else self.mu.first_few()
        return f"q = {format_number(self.q)}, mu = {mu}"

    def saved(self) -> dict[str, object]:
        return {"mu": self.mu.by_site()}


class HasMu(HasParameters):
    """What the zero range process and its results show of their parameters."""

    _parameters: ZeroRangeParameters

    @property
    def mu(self) -> tuple[Number, ...]:
        """One value for each site."""
        return self._parameters.mu.by_site()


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
