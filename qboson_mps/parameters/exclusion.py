"""The parameters q, m_1..m_L and w_1..w_L of an exclusion process."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import InputError, PoleError
from ..core.limits import require
from ..core.numbers.fields import Field
from ..core.numbers.numerals import format_number
from ..core.numbers.qseries import QSeries
from .base import HasParameters, Parameters
from .site_values import SiteValues


class ExclusionParameters(Parameters):
    """Site j has the capacity m_j. Without `w`, the process is that of (3.1)."""

    NAMES = "q or w"
    RANGE = "q >= 0 and every w > 0"

    capacities: inputs.Counts
    w: SiteValues | None

    _FROZEN = ("q", "digits", "capacities", "w")

    def __init__(self, q: Any, capacities: Any, w: Any = None, digits: Any = None) -> None:
        self._fix(capacities=inputs.counts(capacities, "capacities"))
        require("states", sum(self.capacities), "the capacities add up to {}")
        if w is not None:
            w = SiteValues.read(inputs.one_each(w, "w", self.sites, "site"), "w", self.sites)
            if 0 in w.distinct:
                raise InputError("w must not be 0")
        super().__init__(q, digits)
        self._keep_site_values(w=w)
        if self.q == 0 and max(self.capacities) > 1:
            raise PoleError("at q = 0 the process exists only if no capacity is above 1")

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "has_w" in state:  # as version 0.1.0 pickled it
            state["w"] = SiteValues(state["distinct"], state["classes"]) if state["has_w"] else None
        self._fix(**{name: state[name] for name in self._FROZEN})

    @property
    def numbers(self) -> list[Number]:
        return [self.q] if self.w is None else [self.q, *self.w.distinct]

    @property
    def sites(self) -> int:
        return len(self.capacities)

    @cached_property
    def homogeneous(self) -> bool:
        return (self.w is None or self.w.are_equal) and len(set(self.capacities)) == 1

    @property
    def equal_y(self) -> bool:
        """Whether y_j = w_j q^-m_j is plainly the same at every site. Without w, each is 1."""
        return self.w is None or self.homogeneous

    @cached_property
    def markov(self) -> bool:
        return all(inputs.is_real(x) and x >= 0 for x in self.numbers if not inputs.is_symbolic(x))

    @cached_property
    def sign(self) -> int:
        """-1 for |q| > 1, where the formulas take the components in reverse order."""
        return -1 if not inputs.is_symbolic(self.q) and abs(self.q) > 1 else 1

    def drift(self, field: Field) -> Number:
        """Return 1 - q^2, the difference of the two hop rates of the ASEP, with all its digits."""
        q = field.convert(self.q)
        return (1 - q) * (1 + q)

    def base_series(self, field: Field, sign: int) -> QSeries:
        """Return the tables in the base t of the site weights, with an index for every slot.
        It is t = q^2, or with `sign` -1 the t = 1/q^2 of the reversed process."""
        q = field.convert(self.q)
        one_minus_t = self.drift(field) * (1 if sign > 0 else -1 / q**2)
        return QSeries(field, q ** (2 * sign), sum(self.capacities), one_minus_t)

    def require_regular(self, particles: int) -> None:
        """The poles of an exclusion process are left to the arithmetic to find."""

    def sector(self, sector: Any) -> inputs.Counts:
        totals = inputs.counts(sector, "sector")
        if sum(totals) != sum(self.capacities):
            raise InputError(
                f"sector must add up to {sum(self.capacities)}, the sum of the capacities: "
                "its last count is that of the holes"
            )
        return totals

    def describe(self) -> str:
        q = f"q = {format_number(self.q)}"
        return q if self.w is None else f"{q}, w = {self.w.first_few()}"

    def saved(self) -> dict[str, object]:
        return {"capacities": self.capacities, "w": None if self.w is None else self.w.by_site()}


class HasCapacities(HasParameters):
    """What an exclusion process and its states show of their parameters."""

    _parameters: ExclusionParameters

    @property
    def capacities(self) -> tuple[int, ...]:
        return self._parameters.capacities

    @property
    def w(self) -> tuple[Number, ...] | None:
        """One value for each site, if they were given."""
        w = self._parameters.w
        return None if w is None else w.by_site()


def require_filled(contents: Sequence[Sequence[int]], capacities: Sequence[int], name: str) -> None:
    if [*map(sum, contents)] != [*capacities]:
        raise InputError(
            f"each site of {name} must be filled to its capacity: a hole is written as the last "
            "component, so 1,2,1,2 has one species and two holes"
        )
