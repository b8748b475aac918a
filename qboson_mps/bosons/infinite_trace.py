"""The trace of a formula to which infinitely many terms contribute, for rounded numbers.

`partial_sums.py` gives the first entries d_m of the diagonal. Adding those up would converge only
like (z q^s)^m, for a twist z and the lowest power k^s. So the diagonal is first written as that of

    sum over j of e_j b^j k^s c^j,   where   sum e_j w^j = (w q^s)_inf * sum d_m w^m / (q)_m,

and the traces of these monomials are known. Their sum converges where the trace does, and sooner:
for a polynomial in k it ends.
"""

import itertools
import math
from typing import NamedTuple

import gmpy2
import numpy as np

from ..core.arrays import Array, Number, toeplitz
from ..core.hints import Value
from ..core.numbers.fields import Field
from ..core.numbers.mpfr import MpfrField
from ..core.numbers.qseries import QSeries, powers, running_products
from ..core.truncation import Run, confirmed
from .closing import Closing
from .formula_matrix import BELOW_FLOATS
from .on_bras import Bras
from .partial_sums import GUARD, PartialSums, Summand, Tail

_FIRST_HEIGHTS = 6
_SETTLED = 1e-3  # the part by which the sizes of the terms may still grow in the last run
_SPARE = 40  # bits for the number of roundings, and for rows with larger terms than the probes
_NO_DECAY = (
    "the trace diverges, or nearly so: its diagonal does not decrease with the height, as where a "
    "term has no k in some copy or a fugacity is too large. A smaller twist makes it converge"
)


def _terms_from_diagonal(field: Field, q: Number, twist: Number, count: int) -> Array:
    """Return the matrix [j, m] that takes the d_m of one copy to e_j Tr(b^j k^s c^j k^u). It uses
    the lowest s at which those traces converge."""
    series = QSeries(field, q, count - 1)
    s = int(gmpy2.log(abs(twist)) / -gmpy2.log(abs(q))) if abs(twist) > 1 and q != 0 else 0
    while abs(twist * q**s) >= 1:
        s += 1
    steps = -series.power(s + np.arange(count - 1)) / series.one_minus_powers[1:]
    coefficients = toeplitz(running_products(field, steps), count, field.zero) / series.factorials
    power = twist * q**s
    closing = Closing(series, count - 1, power, (1 - power) / series.one_minus_q)
    traces = closing.traces * powers(field, twist, count - 1) / closing.one_minus_power
    return np.asarray(traces[:, None] * coefficients)


def _along_each_axis(matrices: list[Array], table: Array) -> Array:
    """Apply one matrix to each axis of a table."""
    for matrix in matrices:
        table = np.tensordot(table, matrix, (0, 1))
    return table


class _Estimate(NamedTuple):
    """What one run found."""

    terms: Array
    """[j for each copy]: the terms of the trace."""
    scale: Number
    """What its error is measured against: the trace; or if that cancels, a rounding of its parts,
    and at least a number that is below the range of floats."""
    size: Number
    """The sum of the sizes of all that goes into some low entries of the diagonal."""
    trace: Number


class _InfiniteTrace:
    """Its methods run inside `MpfrField.active`."""

    def __init__(self, sums: PartialSums, twists: list[Number], field: MpfrField) -> None:
        self._sums, self._twists, self._field = sums, twists, field
        self._guard = GUARD
        self._first = (_FIRST_HEIGHTS * sums.period + sums.hidden).tolist()
        highest = np.array(self._first, int) - 1
        self._probes = np.minimum.outer(np.arange(1 + highest.max(initial=0)), highest)
        """The states at which the sizes of the terms are added up."""
        self._tails = [Tail(sums.settled, _NO_DECAY) for _ in twists]

    def _diagonals(
        self, field: Field, states: Array, terms: int, *, absolute: bool = False
    ) -> list[Array]:
        """Return the diagonal of each product at some states, an array [state, copy]."""
        start, found = Bras.identity(field, field.convert(self._sums.q), states, absolute), []
        for summand in self._sums.summands:
            rows = summand.rows(start, terms)
            rows = rows.at((rows.places[:, 1:] == states[rows.places[:, 0]]).all(axis=1))
            found.append(field.sums_at(rows.places[:, 0], rows.values, len(states)))
        return found

    def _estimate(self, heights: list[int], terms: int) -> _Estimate:
        """Return the trace with these truncations, in enough bits for what its terms cancel."""
        states = np.array([*itertools.product(*map(range, heights))], int)
        probes = np.vstack([self._probes, states[-1]])
        sizes = abs(np.sum(self._diagonals(self._field, probes, terms, absolute=True), axis=0))

        def run(guard: int) -> Run[_Estimate]:
            self._guard = guard
            with (field := MpfrField(self._field.precision, guard)).active():
                q, twists = field.convert(self._sums.q), field.array(self._twists)
                pairs = zip(twists, heights, strict=True)
                matrices = [_terms_from_diagonal(field, q, *pair) for pair in pairs]
                diagonals = (x.reshape(heights) for x in self._diagonals(field, states, terms))
                parts = [_along_each_axis(matrices, diagonal) for diagonal in diagonals]
                total = np.asarray(np.sum(parts, axis=0))
                largest = math.prod((abs(x).sum() for x in matrices), start=sizes.max())
                of_the_parts = np.abs(parts).sum() * field.epsilon
                least = min(field.one, largest) / 2**BELOW_FLOATS
                scale = max(abs(total.sum()), of_the_parts, least)
                estimate = _Estimate(total, scale, sizes[:-1].sum(), total.sum())
                return Run(estimate, {"guard": _relative(largest / 2 ** (guard - _SPARE), scale)})

        return confirmed(run, {"guard": self._guard}, 1, growth=2)

    def _run(self, terms: int, **named_heights: int) -> Run[_Estimate]:
        """Errors are in units of a rounding. That of a height is the size of its last terms."""
        heights, epsilon = [*named_heights.values()], self._field.epsilon
        self._sums.require(math.prod(heights), heights, terms)
        estimate, errors, needed = self._estimate(heights, terms), {}, []
        for copy, (name, height) in enumerate(named_heights.items()):
            last = np.arange(height)[-max(2 * self._sums.period, height // 8) :]
            edge = abs(estimate.terms.take(last, copy)).sum() / len(last)
            errors[name] = _relative(edge * height, estimate.scale * epsilon)
            is_open = errors[name] > 1
            needed.append(self._tails[copy].needs(height, edge, epsilon) if is_open else height)
        terms = self._sums.terms_needed(terms, estimate.size, epsilon)
        self._sums.require(math.prod(needed), needed, terms)
        return Run(estimate, errors)

    def _change(self, before: _Estimate, after: _Estimate) -> float:
        """Partial sums that oscillate could agree by chance, so their sizes must settle too."""
        change = _relative(abs(after.trace - before.trace), after.scale * self._field.epsilon)
        return max(change, _relative(after.size - before.size, after.size * _SETTLED))

    def value(self) -> Number:
        """Return the confirmed trace."""
        heights = {f"height of copy {copy}": first for copy, first in enumerate(self._first)}
        sizes = {"terms": self._sums.first_terms, **heights}
        return confirmed(self._run, sizes, 1, distance=self._change).trace


def _relative(error: Number, size: Number) -> float:
    """Return error / size, for numbers that may be beyond the range of floats."""
    return float(error / size) if size else math.inf if error else 0.0


def infinite_trace(summands: list[Summand], q: Number, twists: list[Number], field: Field) -> Value:
    """Return the trace of a sum of products, right to a rounding of `field`."""
    with (wide := MpfrField(field.bits or 0, GUARD)).active():
        trace = _InfiniteTrace(PartialSums(summands, q, "the trace"), twists, wide).value()
        return field.export(field.convert(wide.export(trace)))
