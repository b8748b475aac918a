"""Conjecture 4.2 in one sector: a normalisation with every weight in Z>=0[q, -mu_1, .., -mu_L]."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, fields
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.display.results import Shown
from ..core.display.table import Table
from ..core.distribution import Distribution
from ..core.guard import guarded
from ..core.hints import Integers
from ..core.immutable import Record
from ..core.numbers.qseries import running_products
from ..core.numbers.rational_function import RationalFunction
from ..core.runtime.progress import track
from ..core.sectors import Sector
from ..parameters.zero_range import ZeroRangeParameters
from .layers.species import occupied
from .layers.zero_range import ZeroRangeSites
from .vector.probabilities import require_sector

_REFUSED_SITES = 1000  # so many symbols are enough to have a longer ring refused


@dataclass(frozen=True, repr=False)
class ConjectureReport(Record, Shown):
    """The weights `normalization * P(sigma)` of one sector, in the symbols q, mu1, .., muL."""

    sector: tuple[int, ...]
    sites: int
    normalization: Number
    """The sum of the weights."""
    positive: bool
    """Whether every weight is a polynomial in q and the -mu_j with no negative coefficient."""
    common_factor: Number
    """The greatest common divisor of the weights."""
    reduced_positive: bool
    """Whether that still holds after dividing by the common factor."""
    weights: Distribution | None = None
    """The weights, if they were asked for."""

    def _preview(self) -> Table:
        rows = [(x.name, getattr(self, x.name)) for x in fields(self)[2:-1]]
        title = f"Conjecture 4.2 in sector {self.sector} on {self.sites} sites"
        return Table(title, (), rows, labelled=True)


def signs(polynomial: Any, q_index: int) -> set[int]:
    """The signs of the coefficients, as a polynomial in q and minus each other variable."""
    return {
        (1 if coefficient > 0 else -1) * (-1 if (sum(powers) - powers[q_index]) % 2 else 1)
        for powers, coefficient in polynomial.terms()
    }


def check_conjecture(sector: Integers, sites: int, *, weights: bool = False) -> ConjectureReport:
    """Confirm Conjecture 4.2 in one sector. Theorem P7 of docs/proofs.md, unrefereed, covers all.

    The normalisation clears the denominators of the queue rule: (mu_1 .. mu_L)^K_j [K_j]! for
    layer j, with the sign (-1)^((L-1) K_j), and [K_j]! / [k_j]! for the services that label it.
    That is more than the W of the theorem needs, by a polynomial in q. So `common_factor` is that
    polynomial, q + 1 for (1, 1) on 2 sites, and dividing by it leaves W, which has none.

    Parameters:
        sector: The number of particles of each species.
        sites: The number L of sites.
        weights: Whether to keep the weights in the report.

    Returns:
        A report with `normalization`, `positive`, `common_factor`, `reduced_positive` and
        `weights`.

    >>> check_conjecture((1, 1), 2).reduced_positive
    True
    """
    import sympy

    from ..core.numbers.symbolic_entries import SymbolicEntries
    from .vector.in_symbols import symbolic_traces

    totals, count = inputs.counts(sector, "sector"), inputs.integer(sites, "sites", 1)
    basis, present = Sector(totals, count), occupied(totals)
    q, wanted = sympy.Symbol("q"), inputs.truth(weights, "weights")
    parameters = ZeroRangeParameters(q, sympy.symbols(f"mu1:{min(count, _REFUSED_SITES) + 1}"))
    field: Any = parameters.field
    require_sector(field, basis)
    ring = ZeroRangeSites(parameters, field, sum(totals))
    factorials, factor = running_products(field, ring.series.numbers[1:]), field.one
    for k, K in zip(present, itertools.accumulate(present), strict=True):
        factor = factor * (-math.prod(-ring.nu)) ** K * factorials[K] ** 2 / factorials[k]
    with guarded("q or mu"):
        values = field.ones(1)
        if basis.size > 1:
            _, values = symbolic_traces(parameters, ring, present).times(factor).elements(field)

    at, one = field.generators.index(q), field.one.numerator
    polynomials = [value.numerator for value in values]
    common = functools.reduce(lambda a, b: a.gcd(b), track(polynomials, len(values), "gcd"))
    if signs(polynomials[0] / common, at) == {-1}:
        common = -common
    whole = all(value.denominator == one for value in values)

    def are_positive(divisor: Any) -> bool:
        each = track(polynomials, len(polynomials), "signs")
        return whole and all(signs(polynomial / divisor, at) == {1} for polynomial in each)

    return ConjectureReport(
        sector=totals,
        sites=count,
        normalization=field.export(values.sum()),
        positive=are_positive(one),
        common_factor=field.export(RationalFunction(common, one)),
        reduced_positive=are_positive(common),
        weights=Distribution(basis, SymbolicEntries.of(field, values)) if wanted else None,
    )
