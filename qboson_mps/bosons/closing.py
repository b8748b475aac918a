"""The last step in the trace of one boson: the trace of a monomial in normal order.

The operators k of a word enter it only through the value x = q^s, where s is their number:

    (1 - x) Tr b^r k^s c^r = (q; q)_r / (x q; q)_r = [1] .. [r] / ([s + 1] .. [s + r]).

Here [s + r] = [s] + x [r], so nothing is subtracted for 0 <= q <= 1. The routes leave out the
factor Tr k^s = 1 / (1 - x), which diverges at q = 1 and cancels in every probability.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array, Number
from ..core.numbers.qseries import QSeries, binomials_beside, powers, running_products


@dataclass(frozen=True)
class Closing:
    """The traces of b^r k^s c^r for r <= `most`, as functions of the value q^s.

    >>> from fractions import Fraction
    >>> from qboson_mps.core.numbers.fields import RATIONAL
    >>> series = QSeries(RATIONAL, RATIONAL.convert(Fraction(1, 2)), 3)
    >>> closing = Closing.of(series, s=1, most=2)
    >>> print(closing.power, *closing.traces)  # q, and then 1 / [r + 1]
    1/2 1 2/3 4/7
    """

    series: QSeries
    """The tables in q, with indices up to `most` at least."""
    most: int
    power: Number
    """x = q^s."""
    number: Number
    """[s] = (1 - x) / (1 - q). At q = 1 it does not follow from x."""

    @staticmethod
    def of(series: QSeries, s: int, most: int = 0) -> "Closing":
        """Return the closing for a whole number s. The tables must reach s too."""
        values = series, most, powers(series.field, series.q, s)[s], series.numbers[s]
        if series.field.bits is None or (series.q.imag == 0 and series.q.real >= 0):
            return Closing(*values)
        return _NearRootsOfUnity(*values, s)

    @property
    def one_minus_power(self) -> Number:
        """1 - x, which is 1 / Tr k^s."""
        return self.number * self.series.one_minus_q

    @cached_property
    def numbers(self) -> Array:
        """At r: the q-number [s + r]. Wick's expansion takes the closing as this table."""
        return np.asarray(self.series.numbers[: self.most + 1] * self.power + self.number)

    @cached_property
    def traces(self) -> Array:
        """At r: (1 - x) Tr b^r k^s c^r."""
        steps = self.series.numbers[1 : self.most + 1] / self.numbers[1:]
        return running_products(self.series.field, steps)


@dataclass(frozen=True)
class _NearRootsOfUnity(Closing):
    """At a root of unity, [r] and [s + r] may vanish together, and the exclusion processes are
    regular there. Rounded numbers would lose that ratio, so they take it from a polynomial."""

    s: int

    @cached_property
    def traces(self) -> Array:
        return np.asarray(1 / binomials_beside(self.series.field, self.series.q, self.s, self.most))


def truncated_traces(series: QSeries, most: int, s: int, cutoff: int) -> Array:
    """[r, peak], both up to `most`: (1 - q^s) times the sum of <m| b^r k^s c^r |m> over the m
    with m + peak < cutoff: the states from which a word that rises by `peak` is not cut off."""
    field, tables = series.field, series.resized(cutoff + s)
    sums, lowering = field.zeros((most + 1, most + 1)), tables.one_minus_powers
    diagonal = tables.power(s * np.arange(cutoff))  # at m - r
    for r in range(min(most + 1, cutoff)):
        diagonal = diagonal[: cutoff - r] * lowering[r:cutoff] if r else diagonal
        low = max(1, cutoff - r - most)
        partial = np.cumsum(np.append(diagonal[:low].sum(), diagonal[low:]))[::-1]
        sums[r, : len(partial)] = partial
    return np.asarray(sums * lowering[s])
