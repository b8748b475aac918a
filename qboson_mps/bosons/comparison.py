"""The entries of two formulas side by side, in their lowest rows and with no cutoff.

Where every series has a b in each term, the rows are finite and are compared whole. Otherwise only
the entries between low states are. If those are infinite sums, they are summed numerically.
"""

import itertools
import random
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.errors import InputError
from ..core.matrix import SLACK
from ..core.numbers.fields import Field, MultiprecisionField
from ..core.numbers.numerals import quoted
from ..core.runtime.costs import Cost
from .algebra import Element
from .factors import Factor, leaves, multiplied_out, require_products, series_in, with_numbers
from .formula_matrix import finite_entries, has_finite_entries
from .on_bras import Bras, field_of_factors, side_by_side

_BITS = 100  # to which the infinite sums of rationals are taken
_SMALLEST = 1e-250  # floats down to this keep all their digits
_OPERATIONS = 10  # for each entry and each term of a series


class Comparison(NamedTuple):
    """The entries of two sides, as elements of `field`."""

    field: Field
    places: Array
    """[entry]: the number of its row, and then the heights of its column."""
    left: Array
    right: Array
    sizes: Array | None
    """For rounded numbers: the sum of the sizes of the terms in each entry."""
    scope: str
    """What was compared, in words."""

    @property
    def differs(self) -> bool:
        """Whether some entry differs by more than its rounding."""
        if self.sizes is None:
            return not all(map(self.field.vanishes, self.left - self.right))
        allowed = abs(self.sizes) * self.field.epsilon * 2**SLACK
        return bool((abs(self.left - self.right) > allowed).any())


def _sizes(field: Field, table: Array) -> Array | None:
    """Return the last row of a rounded table, with a floor for what floats lose to underflow."""
    if field.bits is None:
        return None
    return np.asarray(np.maximum(abs(table[-1]), _SMALLEST if field.native else 0))


def _generic_point(sides: list[list[Factor]], q: Number) -> dict[Number, Fraction]:
    """Return a value for each symbol. Those that multiply the terms of a series in c or k, as
    fugacities do, are small, so that the sums converge."""
    generators = getattr(field_of_factors(itertools.chain(*sides)), "generators", ())
    symbols = sorted({x for generator in generators for x in generator.free_symbols}, key=str)
    small = set()
    for series in (x for x in series_in(itertools.chain(*sides)) if not x.has_finite_rows):
        for value in filter(inputs.is_symbolic, series.total.terms().values()):
            small |= value.as_numer_denom()[0].free_symbols  # type: ignore[attr-defined]
    small -= getattr(q, "free_symbols", set())
    digits = random.Random(0).sample(range(301, 700, 2), len(symbols))
    pairs = zip(symbols, digits, strict=True)
    return {x: Fraction(n, 100_000 if x in small else 1000) for x, n in pairs}


def _in_floats(value: Number, point: dict[Number, Fraction]) -> Number:
    """Return a plain value, with an expression evaluated at the point."""
    if not inputs.is_symbolic(value):
        return value
    found = value.evalf(20, subs=point)
    if not found.is_number or not found.is_finite:
        raise InputError(f"the infinite sums need a number for {quoted(value)}: use subs first")
    return float(found) if found.is_real else complex(found)


def _summed(sides: list[list[Factor]], q: Number, heights: Array, scope: str) -> Comparison:
    """Return the comparison where entries are infinite sums."""
    from .partial_sums import summed_entries

    field, scope = field_of_factors(itertools.chain(*sides)), f"{scope}, summed numerically"
    if field.kind == "symbolic":
        point = _generic_point(sides, q)
        sides = [[with_numbers(x, lambda y: _in_floats(y, point)) for x in side] for side in sides]
        field, q = field_of_factors(itertools.chain(*sides)), _in_floats(q, point)
        values = ", ".join(f"{symbol} = {float(value)}" for symbol, value in point.items())
        scope += f" at {values}" if point else ""
    field = MultiprecisionField(_BITS) if field.bits is None else field
    places, table = summed_entries([[*multiplied_out(x)] for x in sides], q, heights, field)
    return Comparison(field, places, table[0], table[1], _sizes(field, table), scope)


def _require(field: Field, heights: Array, series: int) -> None:
    """Refuse too many rows. A series takes every entry of each through each of its terms."""
    highest, entries = int(heights.sum(axis=1).max()), len(heights) ** (2 if series else 1)
    terms = entries * highest * max(0, series - 1)
    cost = Cost("comparing these rows", _OPERATIONS * (entries + terms), entries + terms // 6)
    replace(cost, degree=highest).require(field, "lower height")


def compared(first: list[Factor], second: list[Factor], heights: Array) -> Comparison:
    """Return the entries of two products in the rows with these heights, an array [row, copy]."""
    sides, field = [first, second], field_of_factors([*first, *second])
    q = next(x for x in leaves(first) if isinstance(x, Element)).algebra.q
    _require(field, heights, max(len(series_in(side)) for side in sides))
    are_whole = all(x.has_finite_rows for x in series_in(first + second))
    highest = int(heights.sum(axis=1).max())
    scope = f"{'in the rows' if are_whole else 'between the states'} up to height {highest}"
    if not are_whole:
        require_products(field, *sides)
        if not all(has_finite_entries(x) for side in sides for x in multiplied_out(side)):
            return _summed(sides, q, heights, scope)

    def rows(side: list[Factor], absolute: bool = False) -> Bras:
        start = Bras.identity(field, field.convert(q), heights, absolute)
        if are_whole:
            return start.sum([start.times(side)])
        found = finite_entries([*multiplied_out(side)], start, highest + 1)
        return found.at(found.places[:, 1:].sum(axis=1) <= highest)

    both = [rows(first), rows(second)]
    if field.bits is not None:
        both.append(both[0].sum(rows(side, absolute=True) for side in sides))
    places, table = side_by_side(both)
    return Comparison(field, places, table[0], table[1], _sizes(field, table), scope)
