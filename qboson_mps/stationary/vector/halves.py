"""A whole sector of two species, as thin products of two tables for the halves of the ring.

The operators of the right half multiply to a combination of the monomials b^(born - matched) k^y
c^(x - matched), where x and y count its particles of species 1 and 2. The left half, with the
trace, is a linear form on those monomials. So for each (x, y), the block [left half, right half] of
the stationary vector is one matrix product over (born, matched). Nothing is subtracted.

A table is {(x, y): array [born, matched, peak, rows of one species, rows of the other]}. The peak
is as in `single/normal_ordered.py`, and has one value unless there is a cutoff.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...bosons.normal_order import contraction, reduced_trace, truncated_traces
from ...core.arrays import Array, slices
from ...core.numbers.qseries import QSeries, running_products
from ...core.rows import row_count, rows_of
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ...core.runtime.threads import each
from ...core.sectors import Sector

Key = tuple[int, int]
Table = dict[Key, Array]
_BLOCK = 2**17  # states written at once


def _cost_of_split(sector: Sector, cutoff: int | None, left: int) -> Cost:
    """Its numbers are those of the last whole tables, and of the largest blocks made from them."""
    (k, s), work, numbers = sector.totals, 0, 0

    def entries(length: int, on_left: bool, exactly: bool = False) -> int:
        matched = 1 + k * (1 if on_left else length) // (length + 1)
        rows = row_count(k, length + 1 - exactly) * row_count(s, length + 1 - exactly)
        return rows * (k + 1) * matched * (k + 1 if cutoff else 1)

    for length, on_left in ((left, True), (sector.sites - left, False)):
        growth = 1 + (k + s) * length // ((k + s + length) * 2)
        work += entries(length, on_left) * growth * (30 + k) // 6
        numbers += entries(length - 1, on_left) + 3 * entries(length, on_left, True)
    calls = sector.sites * math.comb(k + 2, 2) * math.comb(s + 2, 2)
    bond = (k + 1) ** 2 * (k + 1 if cutoff else 1)
    return Cost(sector.name, work + sector.size * (5 + bond // 30) + 8000 * calls, numbers)


def _split(sector: Sector, cutoff: int | None) -> int:
    """The sites of the left half. Its table is the smaller, so it may be the longer."""
    choices = range(sector.sites // 2, min(sector.sites // 2 + 3, sector.sites))
    return min(choices, key=lambda left: _cost_of_split(sector, cutoff, left).operations)


def cost(sector: Sector, cutoff: int | None) -> Cost:
    return _cost_of_split(sector, cutoff, _split(sector, cutoff))


@functools.lru_cache(maxsize=4096)
def _places(total: int, length: int) -> list[slice]:
    """Among the rows on `length` sites, from their end: those with 0, 1, .. after the first."""
    edges = [0, *(row_count(t, length) for t in range(total + 1))]
    return [slice(a - edges[-1], b - edges[-1] or None) for a, b in itertools.pairwise(edges)]


class _Half:
    """Grows from its end of the ring towards the middle, one site at a time.

    The rows of a block are those of the smaller blocks, in order: the new site holds what they
    lack. The block with every particle can gain no more, so each of its rows is written only once.
    """

    def __init__(self, ring: "Halves", sites: list[int], left: bool) -> None:
        self.ring, self.sites, self.left = ring, sites, left
        self.table: Table = {(0, 0): (ring.closing() if left else ring.opening())[..., None, None]}
        *partial, self._whole = ring.keys
        self._full = self._empty(self._whole, len(sites))
        # The Y after each K: that of the same site, or on the left that of the next one.
        self._arrivals = [ring.arrivals[j + left] for j in sites]
        if left:
            self._arrivals[-1] = ring.field.array(np.eye(len(self._full), dtype=int))
        later = [*itertools.accumulate(self._arrivals[::-1], np.matmul)][::-1]
        for length in range(1, len(sites) + 1):
            for place, piece in self._pieces(self._whole, length):
                self._full[place] = self._Y(later[length - 1], piece, self._whole)
            if length < len(sites):
                self.table = {key: self.block(key, length) for key in partial}

    def _empty(self, key: Key, length: int) -> Array:
        k, x = self.ring.sector.totals[0], self.ring.by_species(key)[0]
        shape = k + 1, 1 + (k - x if self.left else x), self.ring.peaks
        return np.empty((*shape, *(row_count(n, length) for n in key)), self.ring.field.dtype)

    def _Y(self, arrivals: Array, block: Array, key: Key) -> Array:
        x = self.ring.by_species(key)[0]
        return self.ring.Y(arrivals, block, len(block) - 1 - x if self.left else x, left=self.left)

    def _pieces(self, key: Key, length: int) -> Iterator[tuple[tuple[Any, ...], Array]]:
        """g K of the new site on each smaller block, and its place, counted from the end."""
        ring, g = self.ring, self.ring.g[self.sites[length - 1]]
        (k, s), (x, y) = ring.sector.totals, ring.by_species(key)
        first, second = (_places(n, length) for n in key)
        for i, j in itertools.product(range(key[0] + 1), range(key[1] + 1)):
            if (source := self.table.get((i, j))) is not None:
                a, p = ring.by_species((key[0] - i, key[1] - j))
                if a or p:
                    K = ring.K(a, p, k - x, s - y).mT if self.left else ring.K(a, p, x - a, y - p)
                    flat = (K * g[a, p]) @ source.reshape(k + 1, K.shape[2], -1)
                    source = flat.reshape(k + 1, -1, *source.shape[2:])
                yield (..., first[i], second[j]), source

    def block(self, key: Key, length: int) -> Array:
        """The block with these counts on `length` sites, from the table of one site fewer."""
        if key == self._whole:
            return self._full
        block = self._empty(key, length)
        for place, piece in self._pieces(key, length):
            block[place] = piece
        if self.left and length == len(self.sites):
            return block
        return self._Y(self._arrivals[length - 1], block, key)

    def starts(self, key: Key) -> list[Array]:
        """For each row of a left block: the first row of the whole ring that begins with it."""
        return [
            self.ring.first_rows(total, count, len(self.sites))
            for total, count in zip(self.ring.by_species(self.ring.sector.totals), key, strict=True)
        ]


class Halves:
    """`lower` and `upper` are [site, m]: the site factors of the two layers."""

    def __init__(
        self, series: QSeries, sector: Sector, lower: Array, upper: Array, cutoff: int | None
    ) -> None:
        self.series, self.field, self.sector, self.cutoff = series, series.field, sector, cutoff
        k, s = sector.totals
        self.peaks = k + 1 if cutoff else 1
        self.keys = [*np.ndindex(*(n + 1 for n in self.by_species((k, s))))]
        factorials = running_products(self.field, series.numbers[1 : max(k, s) + 1])
        piles = running_products(self.field, upper)[:, np.add.outer(range(k + 1), range(s + 1))]
        self.g = piles / np.multiply.outer(factorials[: k + 1], factorials[: s + 1])
        laws = running_products(self.field, lower) / factorials[: k + 1]
        lags = np.subtract.outer(range(k + 1), range(k + 1))
        self.arrivals = np.where(lags >= 0, laws[:, lags], self.field.zero)
        kept = 2**21 // (k + 1) ** 3 + 2
        self.K = functools.lru_cache(kept)(self._K)
        self.first_rows = functools.cache(self._first_rows)
        self._powers = series.power(np.arange(k * s + 1))
        self._c = functools.lru_cache(kept // 2)(self._lowering)

    def by_species(self, pair: tuple[int, ...]) -> Key:
        """The species with more rows is stored last, for longer runs in memory."""
        first, second = pair
        return (second, first) if self.sector.totals[0] > self.sector.totals[1] else (first, second)

    def _first_rows(self, total: int, count: int, length: int) -> Array:
        rows = np.zeros((row_count(count, length), self.sector.sites), np.int32)
        rows[:, :length], rows[:, length] = rows_of(count, length).array[:, ::-1], total - count
        return rows_of(total, self.sector.sites).index(rows)

    def opening(self) -> Array:
        """The monomial 1."""
        start = self.field.zeros((self.sector.totals[0] + 1, 1, self.peaks))
        start[0, 0, 0] = self.field.one
        return start

    def closing(self) -> Array:
        """The trace of each monomial, taken back through the Y of the first site."""
        k, s = self.sector.totals
        end, r = self.field.zeros((k + 1, k + 1, self.peaks)), np.arange(k, -1, -1)
        series = self.series
        end[k] = (
            truncated_traces(series, k, s, self.cutoff)[r]
            if self.cutoff
            else reduced_trace(series, r, s)[:, None]
        )
        return self.Y(self.arrivals[0], end, k, left=True)

    def _lowering(self, a: int, x: int) -> tuple[Array, Array, Array]:
        """[born, matched after, matched before] for c^a: the coefficient, and the b's and the new
        c's that are left."""
        born, after, before = np.ogrid[: self.sector.totals[0] + 1, : x + a + 1, : x + 1]
        h, u = np.broadcast_arrays(born - before, after - before)
        possible = (u >= 0) & (u <= a) & (u <= h)
        h, u = h * possible, u * possible
        return (
            np.where(possible, contraction(self.series, a, h, u), self.field.zero),
            h - u,
            (a - u) * possible,
        )

    def _K(self, a: int, p: int, x: int, y: int) -> Array:
        """k^p c^a, to the left of x c's and y k's."""
        coefficients, bs, cs = self._c(a, x)
        return np.asarray(coefficients * self._powers[p * bs + y * cs])

    def Y(self, arrivals: Array, block: Array, x: int, *, left: bool) -> Array:
        """The sum of g_l b^l, to the left of x c's. The peak then rises to born - x."""
        size = len(block)
        if not left:
            block = (arrivals @ block.reshape(size, -1)).reshape(block.shape)
        for born in range(x + 1, size) if self.cutoff else ():
            low = block[born, :, : born - x]
            if left:
                low[...] = block[born, :, born - x, None]
            else:
                block[born, :, born - x] += low.sum(axis=1)
                low[...] = self.field.zero
        return (arrivals.T @ block.reshape(size, -1)).reshape(block.shape) if left else block

    def weights(self) -> Array:
        """[row of species 1, row of species 2]."""
        count, totals = self.sector.sites, self.by_species(self.sector.totals)
        middle = _split(self.sector, self.cutoff)
        ends = [([*range(middle)], True), ([*range(count - 1, middle - 1, -1)], False)]
        left, right = (_Half(self, *end) for end in ends)
        result = np.empty(self.sector.shape, self.field.dtype)
        stored = result.T if totals != self.sector.totals else result

        def fill(key: Key) -> None:
            other = totals[0] - key[0], totals[1] - key[1]
            first, second = left.block(other, len(left.sites)), right.block(key, len(right.sites))
            bond, shape = math.prod(second.shape[:3]), second.shape[3:]
            first, second = first.reshape(bond, *first.shape[3:]), second.reshape(bond, -1)
            windows = sliding_window_view(stored, shape, writeable=True)
            rows, columns = left.starts(other)

            def write(part: slice) -> None:
                product = first[:, part].reshape(bond, -1).T @ second
                windows[rows[part, None], columns] = product.reshape(-1, len(columns), *shape)

            each(write, [*slices(len(rows), _BLOCK // (len(columns) * second.shape[1]))], "rows")

        for key in track(self.keys, len(self.keys), "blocks"):
            fill(key)
        return result
