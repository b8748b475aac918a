"""Entries of a formula that are infinite sums, for rounded numbers and |q| < 1.

A series in k makes an entry an infinite sum, and so does a series in c that stands before one in b.
Every series is cut off after some number of terms, which grows until the sums have settled. The
same sums over the sizes of the terms show the rounding, and whether they converge absolutely.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from ..core.arrays import Array, Number, slices
from ..core.errors import PoleError
from ..core.limits import capped_exp
from ..core.numbers.fields import WIDE, Field
from ..core.numbers.mpfr import MpfrField
from ..core.runtime.costs import Cost
from ..core.runtime.progress import track
from ..core.truncation import Run, confirmed
from .algebra import Element
from .charges import Supplies, by_charge, unbounded
from .factors import Product, most_letters, series_in
from .on_bras import Bras, side_by_side
from .ratio import Ratio

GUARD = 128
"""The extra bits with which the sums start."""

_FIRST_TERMS = 8
_SLOWEST = 1e-3  # terms that lose less than this part of their size at each step do not decrease
_OPERATIONS = 6  # on an entry for each term of a series, with those of the earlier runs
_BLOCK = 2**19  # terms that are held at once


class Tail:
    """Follows the last terms of an infinite sum, as it is taken further and further.

    From term number `settled` on, they should behave like n^p exp(n r). The sum converges if r < 0.
    Otherwise it is refused, with the given `reason`.
    """

    def __init__(self, settled: float, reason: str) -> None:
        self._settled, self._reason = settled, reason
        self._logs: dict[int, float] = {}

    def needs(self, count: int, size: Number, tolerance: Number) -> int:
        """Note the size of the terms near number `count`, and return about how many the sum will
        need at least. Three such sizes give r."""
        if size > 0:
            self._logs[count] = float(gmpy2.log(size))
        if size == 0 or len(self._logs) < 3:
            return count
        counts, logs = np.array([*self._logs.items()][-3:]).T
        latest = (logs[2] - logs[1]) / (counts[2] - counts[1])
        if count < self._settled:  # near q = 1 the terms are like a^n / n!, and largest at n = a
            return max(count, int(min(self._settled, count * capped_exp(latest))))
        r = np.linalg.solve(np.column_stack([counts, np.log(counts), counts**0]), logs)[0]
        if (rate := min(r, latest)) > -_SLOWEST:
            raise PoleError(self._reason)
        return max(count, int(float(gmpy2.log(tolerance)) / rate))


def _times_series(rows: Bras, series: Ratio, degree: int) -> Bras:
    """Return `rows.times_series`. The series is worked out once for each column that occurs."""
    is_monomial = len(series.total._terms) == 1
    times = Bras.times_monomial_series if is_monomial else Bras.times_series
    blocks = map(rows.at, slices(len(rows.values), 1 + _BLOCK // (degree + 1)))
    return rows.sum(block.through(times(block.columns(), series, degree)) for block in blocks)


class Summand(NamedTuple):
    """One product of a sum, and how many of the terms of its series count."""

    product: Product
    supplies: Supplies

    @property
    def series(self) -> list[Ratio]:
        """Its infinite factors, each with one part."""
        return [x for ratio in series_in(self.product) for x in ratio.factorized() if x.total]

    def degree(self, series: Ratio, terms: int) -> int:
        """Return the last term that is taken of one of its series."""
        return int(min(terms, sum(self.supplies[charge] for charge in by_charge(series.total))))

    def rows(self, start: Bras, terms: int) -> Bras:
        """Return some rows of the identity times the product, with its series cut off. Entries
        that rise more than `terms` above their row are dropped too."""
        rows = start
        for factor in track(self.product, len(self.product), "factors"):
            if isinstance(factor, Ratio):
                for series in (x for x in factor.factorized() if x.total):
                    rows = _times_series(rows, series, self.degree(series, terms))
            else:
                rows = rows.times_element(factor)
            rises = rows.places[:, 1:] - start.places[rows.places[:, 0], 1:]
            rows = rows.at(rises.max(axis=1, initial=0) <= terms)
        return rows

    def entries_a_row(self, heights: Sequence[int], terms: int) -> int:
        """Estimate the entries in one of `rows`, if those lie below these heights."""

        def width(copy: int) -> int:
            moves = (min(most, terms) * abs(x[copy]) for x, most in self.supplies.items())
            return 1 + int(min(sum(moves), heights[copy] // 2 + terms))

        return math.prod(map(width, range(len(heights))))


class PartialSums:
    """The state of the summation of some products, between its runs."""

    def __init__(self, summands: list[Summand], q: Number, what: str) -> None:
        if abs(q) >= 1:
            raise PoleError(f"{what} is an infinite sum, which diverges for |q| >= 1")
        self.summands, self.q, self.what = summands, q, what
        products = [x.product for x in summands]
        series = [x for summand in summands for x in summand.series]
        self.hidden: Array = np.max([*map(_letters, products)], axis=0) + _zeros(series, q)
        """For each copy, how many of the first terms of a sum may be 0 before one that is not."""
        self.period = math.lcm(*(abs(n) or 1 for x in summands for c in x.supplies for n in c))
        """A series in b^2 leaves out every other term, and so on."""
        self.first_terms = _FIRST_TERMS * self.period + int(self.hidden.max(initial=0))
        self.settled = 2 * (1 + max([0, *map(_log_size, series)])) / float(1 - abs(q))
        """From about here on, the powers of q no longer change the trend of the terms."""
        self._tail = Tail(
            self.settled,
            f"{what} diverges, or nearly so: the terms of its series do not decrease, as where a "
            "fugacity is too large",
        )
        self._before: tuple[int, Number] | None = None

    def require(self, rows: int, heights: Sequence[int], terms: int) -> None:
        """Refuse a run on that many rows below these heights, if it is too large."""
        operations = largest = 0
        for summand in self.summands:
            entries = rows * summand.entries_a_row(heights, terms)
            degrees = (summand.degree(x, terms) for x in summand.series)
            operations += _OPERATIONS * entries * sum(degrees)
            largest = max(largest, entries)
        cost = Cost(f"summing {self.what} to {terms} terms", operations, largest)
        cost.require(WIDE, "use smaller fugacities or fewer digits")

    def terms_needed(self, terms: int, size: Number, tolerance: Number) -> int:
        """Note what the sizes of the terms add up to in some fixed entries, and return about how
        many terms the series will need at least."""
        before, self._before = self._before, (terms, size)
        if before is None or size - before[1] <= size * tolerance:
            return terms
        return self._tail.needs(terms, (size - before[1]) / (terms - before[0]), tolerance)


def _letters(product: Product) -> Array:
    """Return the letters of all finite factors together, and of the longest argument of a series.
    A factor b^n c^n, for one, is 0 on the first n states."""
    finite = [x for x in product if isinstance(x, Element)]
    each = (most_letters([*finite, x]) for x in series_in(product))
    return np.asarray(np.max([most_letters(finite), *each], axis=0))


def _zeros(series: list[Ratio], q: Number) -> int:
    """Return the states on which the series may vanish, as (k / q^n)_inf does on the first n + 1.
    A series in c can act like one in k, together with a series in b."""
    of_b = max((_log_size(x) for x in series if x.has_finite_rows), default=0)
    others = (x for x in series if not x.has_finite_rows)
    largest = max([0, *(_log_size(x) + of_b * x.has_finite_columns for x in others)])
    return math.ceil(largest / -_log(abs(q)))


def _log_size(series: Ratio) -> float:
    """Return the logarithm of the largest coefficient in the arguments of a series."""
    largest = max(abs(x) for _, x in series.total._coefficients(WIDE))
    return _log(largest) - min(_log(abs(x)) for x in series.scalars)


def _log(size: Number) -> float:
    return float(WIDE.one.context.log(WIDE.convert(size)))


def summed_entries(
    sides: list[list[Product]], q: Number, heights: Array, field: Field
) -> tuple[Array, Array]:
    """Return the entries of some sums of products between the states with these `heights`.

    The result is the places, as in `Bras`, and a table [side, place] of elements of `field`. Its
    last row has the sizes of all the terms, and each entry is right to a rounding of that.
    """
    summands = [[Summand(x, unbounded(x)) for x in side] for side in sides]
    sums = PartialSums([x for side in summands for x in side], q, "an entry")
    wide, highest = MpfrField(field.bits or 0, GUARD), heights.max(axis=0).tolist()

    def entries(of: list[Summand], terms: int, absolute: bool = False) -> Bras:
        start = Bras.identity(wide, wide.convert(q), heights, absolute)
        rows = start.sum(x.rows(start, terms) for x in of)
        return rows.at(rows.places[:, 1:].sum(axis=1) <= heights.sum(axis=1).max())

    def run(terms: int) -> Run[tuple[int, Bras]]:
        sums.require(len(heights), highest, terms)
        sizes = entries(sums.summands, terms, absolute=True)
        needed = sums.terms_needed(terms, abs(sizes.values.sum(initial=wide.zero)), wide.epsilon)
        sums.require(len(heights), highest, needed)
        return Run((terms, sizes))

    def growth(before: tuple[int, Bras], after: tuple[int, Bras]) -> float:
        old, new = abs(side_by_side([before[1], after[1]])[1])
        changed = old != new
        return float(((new - old)[changed] / new[changed]).max(initial=0) / wide.epsilon)

    with wide.active():
        terms, sizes = confirmed(run, {"terms": sums.first_terms}, 1, distance=growth)
        places, table = side_by_side([*(entries(side, terms) for side in summands), sizes])
        return places, field.adopt(table, wide)
