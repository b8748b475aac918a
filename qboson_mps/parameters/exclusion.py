"""The parameters q, m_1..m_L and w_1..w_L of an exclusion process, validated once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..core import inputs
from ..core.errors import InputError, PoleError
from ..core.limits import require
from ..core.numbers.numerals import format_number
from .zero_range import Parameters


class ExclusionParameters(Parameters):
    """The w_j are kept where the base keeps the mu_j. If none are given, those hold 1."""

    RANGE = "q >= 0 and every w > 0"

    NAMES = "q or w"

    capacities: inputs.Counts
    has_w: bool

    def __init__(self, q: Any, capacities: Any, w: Any = None, digits: Any = None) -> None:
        self._fix(capacities=inputs.counts(capacities, "capacities"), has_w=w is not None)
        require("states", sum(self.capacities), "the capacities add up to {}")
        given = [1] if w is None else inputs.one_each(w, "w", len(self.capacities), "site")
        if 0 in given:
            raise InputError("w must not be 0")
        super().__init__(q, given, len(self.capacities), digits)
        if self.q == 0 and max(self.capacities) > 1:
            raise PoleError("at q = 0 the process exists only if no capacity is above 1")

    @cached_property
    def markov(self) -> bool:
        numbers = [x for x in (self.q, *self.distinct) if not inputs.is_symbolic(x)]
        return all(inputs.is_real(x) and x >= 0 for x in numbers)

    @cached_property
    def sign(self) -> int:
        """-1 for |q| > 1, where the formulas take the components in reverse order."""
        return -1 if not inputs.is_symbolic(self.q) and abs(self.q) > 1 else 1

    @property
    def equal_y(self) -> bool:
        """Whether y_j = w_j q^-m_j is plainly the same at every site."""
        return not self.has_w or (self.homogeneous and len(set(self.capacities)) == 1)

    def require_regular(self, particles: int) -> None:
        """There is no pole in the Markov range."""

    def describe(self) -> str:
        q = f"q = {format_number(self.q)}"
        return f"{q}, w = {self._first_values()}" if self.has_w else q

    def sector(self, sector: Any) -> inputs.Counts:
        """A user's sector: the total of each component, of which the last is the hole."""
        totals = inputs.counts(sector, "sector")
        if sum(totals) != sum(self.capacities):
            raise InputError(
                f"sector must add up to {sum(self.capacities)}, the sum of the capacities: "
                "its last count is that of the holes"
            )
        return totals


def require_filled(contents: Sequence[Sequence[int]], capacities: Sequence[int], name: str) -> None:
    if [*map(sum, contents)] != [*capacities]:
        raise InputError(
            f"each site of {name} must be filled to its capacity: a hole is written as the last "
            "component, so 1,2,1,2 has one species and two holes"
        )
