"""A whole sector of two species, as thin products of two tables for the halves of the ring.

The operators of the right half multiply to a combination of the monomials b^(born - matched) k^y
c^(x - matched), where x and y count its particles of species 1 and 2. The left half, with the
trace, is a linear form on those monomials. So for each (x, y), the block [left half, right half] of
the stationary vector is one matrix product over (born, matched). Nothing is subtracted.

A *block* of a half is an array [born, matched, (peak, filling)]. The first three name a monomial,
as in `monomials.py`; the peak has one value unless there is a cutoff. A *filling* is a pair of rows
on the sites of the half, one for each species, each listed from the middle of the ring outwards.
"""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...bosons.normal_order import contraction, reduced_trace, truncated_traces
from ...core.arrays import Array, slices, toeplitz
from ...core.inputs import Counts
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries, running_products
from ...core.rows import row_count, rows_of
from ...core.runtime.costs import Cost
from ...core.runtime.machine import BLAS_SPEEDUP, BLOCK, GATHER, NUMPY_CALL
from ...core.runtime.progress import track
from ...core.sectors import Sector

Held = tuple[int, int]
"""(x, y): the particles of each species that a half holds."""

_Item = TypeVar("_Item")

_WRITTEN = 2 * BLOCK  # states written at once
_KEPT = 2**21  # numbers in the matrices of k^p c^a that are kept for another site


class _Operators:
    """The operators of one site, on arrays whose first axes are [born, matched, peak]."""

    def __init__(
        self, series: QSeries, totals: Counts, lower: Array, upper: Array, cutoff: int | None
    ) -> None:
        self.series, self.field, self.cutoff = series, series.field, cutoff
        self.k, self.s = k, s = totals
        self.peaks = k + 1 if cutoff else 1
        factorials = running_products(self.field, series.numbers[1 : max(k, s) + 1])
        piles = running_products(self.field, upper)[:, np.add.outer(range(k + 1), range(s + 1))]
        self.g = piles / np.multiply.outer(factorials[: k + 1], factorials[: s + 1])
        """[site, a, p]."""
        laws = running_products(self.field, lower) / factorials[: k + 1]
        self.Y = [toeplitz(law, k + 1, self.field.zero) for law in laws]
        """For each site, [born after, born before]: the sum of g_l b^l."""
        kept = _KEPT // (k + 1) ** 3 + 2
        self.K = functools.lru_cache(kept)(self._K)
        self._c = functools.lru_cache(kept // 2)(self._lowering)
        self._powers = series.power(np.arange(k * s + 1))

    def _lowering(self, a: int, x: int) -> tuple[Array, Array, Array]:
        """[born, matched after, matched before] for c^a, to the left of x c's: the coefficient, and
        the b's and the new c's that are left."""
        born, after, before = np.ogrid[: self.k + 1, : x + a + 1, : x + 1]
        h, u = np.broadcast_arrays(born - before, after - before)
        possible = (u >= 0) & (u <= a) & (u <= h)
        h, u = np.where(possible, h, 0), np.where(possible, u, 0)
        coefficients = np.where(possible, contraction(self.series, a, h, u), self.field.zero)
        return coefficients, h - u, np.where(possible, a - u, 0)

    def _K(self, a: int, p: int, x: int, y: int) -> Array:
        """[born, matched after, matched before] for k^p c^a, to the left of x c's and y k's."""
        coefficients, bs, cs = self._c(a, x)
        return np.asarray(coefficients * self._powers[p * bs + y * cs])

    def trace(self) -> Array:
        """[born, matched, peak]: (1 - q^s) Tr of each monomial of the whole ring."""
        k, s = self.k, self.s
        traces, r = self.field.zeros((k + 1, k + 1, self.peaks)), np.arange(k, -1, -1)
        if self.cutoff:
            traces[k] = truncated_traces(self.series, k, s, self.cutoff)[r]
        else:
            traces[k] = reduced_trace(self.series, r, s)[:, None]
        return traces


def _on_born(matrix: Array, block: Array) -> Array:
    return np.asarray(matrix @ block.reshape(len(block), -1)).reshape(block.shape)


def _slow_and_fast(pair: Sequence[_Item], totals: Counts) -> Sequence[_Item]:
    """One item for each species, in the order of their rows among the fillings. The species with
    more particles varies faster, which gives longer runs in memory."""
    return pair[::-1] if totals[0] > totals[1] else pair


@functools.lru_cache(maxsize=4096)
def _by_rest(total: int, length: int) -> list[slice]:
    """Among the rows on `length` sites: those with 0, 1, .. particles after the first site."""
    edges = [0, *(row_count(rest, length) for rest in range(total + 1))]
    return [*itertools.starmap(slice, itertools.pairwise(edges))]


class _Half(ABC):
    """It grows from its end of the ring towards the middle, one site at a time.

    The fillings of a block are those of all smaller blocks on one site fewer: the new site holds
    what they lack. The block with every particle gains no more, and later sites only apply their Y
    to it. So each of its fillings is written once, with all those Y at once.
    """

    def __init__(self, operators: _Operators, start: Array, g: Array, Ys: list[Array]) -> None:
        """g[length - 1] and Ys[length - 1] are those of the site that brings it to that length."""
        self.operators, self.length, self._g, self._Ys = operators, len(Ys), g, Ys
        self.totals = operators.k, operators.s
        self._table = {(0, 0): start}
        self._full = self._empty(self.totals, self.length)
        later_Ys = [*itertools.accumulate(Ys[::-1], np.matmul)][::-1]
        *unfilled, _ = np.ndindex(operators.k + 1, operators.s + 1)
        for length in range(1, self.length + 1):
            pieces = self._pieces(self.totals, length)
            arrived = (
                (x, self._Y(later_Ys[length - 1], piece, operators.k)) for x, piece in pieces
            )
            self._write(self._full, self.totals, self.length, length, arrived)
            if length < self.length:
                self._table = {(x, y): self._grown((x, y), length) for x, y in unfilled}

    @abstractmethod
    def _cs(self, x: int) -> int:
        """The c's in the monomials, when the half holds x particles of species 1."""

    @abstractmethod
    def _K(self, site: Held, before: Held) -> Array:
        """[born, new matched, old matched] for a new site that holds `site`."""

    @abstractmethod
    def _Y(self, matrix: Array, block: Array, x: int) -> Array:
        """A block after a matrix on `born`, and after its peak has followed."""

    def _by_peak(self, part: Array) -> Array:
        """A view [matched, peak, filling] of the part of a block for one `born`."""
        return part.reshape(len(part), self.operators.peaks, -1)

    def _empty(self, held: Held, length: int) -> Array:
        fillings = row_count(held[0], length) * row_count(held[1], length)
        shape = self.operators.k + 1, self._cs(held[0]) + 1, self.operators.peaks * fillings
        return np.empty(shape, self.operators.field.dtype)

    def _pieces(self, held: Held, length: int) -> Iterator[tuple[Held, Array]]:
        """Each smaller block, after the g K of a new site that brings it to `held`."""
        g = self._g[length - 1]
        for before, block in self._table.items():
            a, p = site = held[0] - before[0], held[1] - before[1]
            if a == p == 0:
                yield before, block
            elif a >= 0 and p >= 0:
                yield before, (self._K(site, before) * g[site]) @ block

    def _write(
        self,
        block: Array,
        held: Held,
        sites: int,
        length: int,
        pieces: Iterable[tuple[Held, Array]],
    ) -> None:
        """Put pieces of `length` sites into a block of `sites`, whose other sites are empty."""
        counts = _slow_and_fast(held, self.totals)
        slow, fast = (_by_rest(count, length) for count in counts)
        rows = (row_count(count, sites) for count in counts)
        # Rows that begin with empty sites stand last.
        tail = block.reshape(-1, *rows)[:, -slow[-1].stop :, -fast[-1].stop :]
        for before, piece in pieces:
            i, j = _slow_and_fast(before, self.totals)
            target = tail[:, slow[i], fast[j]]
            target[...] = piece.reshape(target.shape)

    def _grown(self, held: Held, length: int) -> Array:
        block = self._empty(held, length)
        self._write(block, held, length, length, self._pieces(held, length))
        return self._Y(self._Ys[length - 1], block, held[0])

    def block(self, held: Held) -> Array:
        """[monomial, filling] on all sites of the half."""
        block = self._full if held == self.totals else self._grown(held, self.length)
        return block.reshape(-1, block.shape[-1] // self.operators.peaks)


class _RightHalf(_Half):
    """The product of the X of the last sites. A new site multiplies it on the left by Y g K."""

    def __init__(self, operators: _Operators, middle: int) -> None:
        one = operators.field.zeros((operators.k + 1, 1, operators.peaks))
        one[0, 0, 0] = operators.field.one
        super().__init__(operators, one, operators.g[middle:][::-1], operators.Y[middle:][::-1])

    def _cs(self, x: int) -> int:
        return x

    def _K(self, site: Held, before: Held) -> Array:
        return self.operators.K(*site, *before)

    def _Y(self, matrix: Array, block: Array, x: int) -> Array:
        block = _on_born(matrix, block)
        for born in range(x + 1, len(block)) if self.operators.cutoff else ():
            by_peak = self._by_peak(block[born])
            lower_peaks = by_peak[:, : born - x]  # the boson now stands at born - x
            by_peak[:, born - x] += lower_peaks.sum(axis=1)
            lower_peaks[...] = self.operators.field.zero
        return block


class _LeftHalf(_Half):
    """The trace of the X of the first sites, times a monomial. Its matrices are the transposes of
    those of the right half, and a new site brings its g K and then the Y of the next site."""

    def __init__(self, operators: _Operators, middle: int) -> None:
        self.operators, Ys = operators, [Y.T for Y in operators.Y[:middle]]
        self._identity = toeplitz(operators.field.ones(1), operators.k + 1, operators.field.zero)
        start = self._Y(Ys[0], operators.trace(), 0)
        super().__init__(operators, start, operators.g[:middle], [*Ys[1:], self._identity])

    def _cs(self, x: int) -> int:
        return self.operators.k - x

    def _K(self, site: Held, before: Held) -> Array:
        (k, s), (a, p), (x, y) = self.totals, site, before
        return self.operators.K(a, p, k - x - a, s - y - p).mT

    def _Y(self, matrix: Array, block: Array, x: int) -> Array:
        if matrix is self._identity:  # the Y after the last site belongs to the right half
            return block
        cs = self._cs(x)
        for born in range(cs + 1, len(block)) if self.operators.cutoff else ():
            by_peak = self._by_peak(block[born])
            by_peak[:, : born - cs] = by_peak[:, born - cs, None]
        return _on_born(matrix, block)


def _cost_of_split(sector: Sector, cutoff: int | None, middle: int) -> Cost:
    """Its numbers are those of the last whole tables, and of the largest blocks made from them."""
    (k, s), tables, numbers = sector.totals, 0, 0
    peaks = k + 1 if cutoff else 1
    right = sector.sites - middle
    for length, matched in ((middle, 1 + k // (middle + 1)), (right, 1 + k * right // (right + 1))):
        # With one site more, the rows of k particles count all rows of at most k.
        largest, table = (
            row_count(k, n) * row_count(s, n) * (k + 1) * matched * peaks
            for n in (length, length + 1)
        )
        shorter_tables = 1 + (k + s) * length // (2 * (k + s + length))
        tables += (
            table * shorter_tables * (5 * BLAS_SPEEDUP + 3 * k) // BLAS_SPEEDUP
        )  # copies, and Y
        numbers += 4 * largest
    pieces = sector.sites * math.comb(k + 2, 2) * math.comb(s + 2, 2)
    bond = (k + 1) ** 2 * peaks // 2
    join = sector.size * (2 + GATHER + bond // BLAS_SPEEDUP)  # left.T @ right, and writing it
    return Cost(sector.name, tables + join + 10 * pieces * NUMPY_CALL, numbers)


def _middle(sector: Sector, cutoff: int | None) -> int:
    """The sites of the left half. Its table is the smaller, so it may be the longer."""
    choices = range(sector.sites // 2, min(sector.sites // 2 + 3, sector.sites))
    return min(choices, key=lambda middle: _cost_of_split(sector, cutoff, middle).operations)


def cost(sector: Sector, cutoff: int | None, field: Field) -> Cost:
    in_floats = _cost_of_split(sector, cutoff, _middle(sector, cutoff))
    without_blas = 1 if field.native else BLAS_SPEEDUP * (sector.totals[0] + 1) // 2
    return replace(in_floats, operations=in_floats.operations * without_blas)


class Halves:
    """`lower` and `upper` are [site, m]: the site factors of the two layers."""

    def __init__(
        self, series: QSeries, sector: Sector, lower: Array, upper: Array, cutoff: int | None
    ) -> None:
        self.sector, self.field, self.middle = sector, series.field, _middle(sector, cutoff)
        operators = _Operators(series, sector.totals, lower, upper, cutoff)
        self.left, self.right = (
            _LeftHalf(operators, self.middle),
            _RightHalf(operators, self.middle),
        )
        self._first_rows = functools.cache(self._rows_that_begin)

    def _rows_that_begin(self, total: int, count: int) -> Array:
        """For each row of the left half with `count` particles: the first row of the whole ring
        that begins with it. The others that do follow it, in the order of the right half."""
        rows = np.zeros((row_count(count, self.middle), self.sector.sites), np.int32)
        rows[:, : self.middle] = rows_of(count, self.middle).array[:, ::-1]
        rows[:, self.middle] = total - count
        return rows_of(total, self.sector.sites).index(rows)

    def _join(self, result: Array, on_right: Held) -> None:
        """Write the weights of the configurations whose right half holds these particles."""
        totals = self.sector.totals
        on_left = totals[0] - on_right[0], totals[1] - on_right[1]
        left, right = self.left.block(on_left), self.right.block(on_right)
        slow, fast = _slow_and_fast([*map(self._first_rows, totals, on_left)], totals)
        window = [row_count(count, self.right.length) for count in _slow_and_fast(on_right, totals)]
        by_memory = result.transpose(_slow_and_fast((0, 1), totals))
        windows = sliding_window_view(by_memory, tuple(window), writeable=True)
        left = left.reshape(len(left), len(slow), len(fast))

        for part in slices(len(slow), _WRITTEN // (len(fast) * right.shape[1])):
            product = left[:, part].reshape(len(left), -1).T @ right
            windows[slow[part, None], fast] = product.reshape(-1, len(fast), *window)

    def weights(self) -> Array:
        """[row of species 1, row of species 2]."""
        result = np.empty(self.sector.shape, self.field.dtype)
        ways = [*itertools.product(*(range(total + 1) for total in self.sector.totals))]
        for x, y in track(ways, len(ways), "blocks"):
            self._join(result, (x, y))
        return result
