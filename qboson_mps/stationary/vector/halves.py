"""A whole sector of two species, by cutting each configuration into a left and a right half.

The X on the right of a cut multiply to a combination of the monomials

    b^(born - matched) k^y c^(x - matched),

where (x, y) counts the particles of the two species that are *held* there. The X on the left, with
the trace, are a linear form on those monomials. So the weights of all configurations with one cut
and one (x, y) are one matrix product. Nothing is subtracted.

A *filling* is a way to put the particles of a half on its sites. Each configuration is cut at the
first bond where the right half has no more fillings than the left, which keeps both tables small.
"""

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...bosons.closing import Closing, truncated_traces
from ...bosons.normal_order import contraction
from ...core.arrays import Array, slices, toeplitz
from ...core.numbers.fields import Field
from ...core.numbers.qseries import QSeries, running_products
from ...core.rows import row_count
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import BLAS_SPEEDUP, BLOCK, GATHER
from ...core.runtime.progress import track
from ...core.sectors import Sector

Held = tuple[int, int]

_CACHED_NUMBERS = 2**21  # in the matrices of k^p c^a that wait for another site


class _Half(NamedTuple):
    """Some fillings of one half."""

    vectors: Array
    """[born, matched, filling, peak], as in `monomials.py`. With no cutoff there is one peak."""
    positions: Array
    """[filling]: what its sites add to the position of a configuration in the sector."""

    @staticmethod
    def joined(halves: Iterable["_Half"]) -> "_Half":
        """The fillings of all these, one after another."""
        vectors, positions = zip(*halves, strict=True)
        return _Half(np.concatenate(vectors, axis=2), np.concatenate(positions))

    def after(self, matrix: Array) -> "_Half":
        """With matrix[born, new, old] applied to `matched`."""
        born, matched, *rest = self.vectors.shape
        image = matrix @ self.vectors.reshape(born, matched, -1)
        return _Half(image.reshape(born, -1, *rest), self.positions)


class Halves:
    """The operators of each site. `lower` and `upper` are [site, m]: the site factors of the
    layers."""

    def __init__(
        self, series: QSeries, sector: Sector, lower: Array, upper: Array, cutoff: int | None
    ) -> None:
        self.series, self.field, self.sector, self.cutoff = series, series.field, sector, cutoff
        self.k, self.s = k, s = sector.totals
        factorials = running_products(self.field, series.numbers[1 : max(k, s) + 1])
        piles = running_products(self.field, upper)[:, np.add.outer(range(k + 1), range(s + 1))]
        self._g = piles / np.multiply.outer(factorials[: k + 1], factorials[: s + 1])
        """[site, a, p]: g_(a, p)."""
        laws = running_products(self.field, lower) / factorials[: k + 1]
        self._Y = [toeplitz(law, k + 1, self.field.zero) for law in laws]
        """For each site, [born after, born before]: the sum of g_l b^l."""
        self._powers = series.power(np.arange(k * s + 1))
        cached = functools.lru_cache(_CACHED_NUMBERS // (k + 1) ** 3 + 1)
        self._c, self._kc = cached(self._lowering), cached(self._k_and_c)

    def _lowering(self, a: int, x: int) -> tuple[Array, Array, Array]:
        """[born, matched after, matched before] for c^a, to the left of x c's: the coefficient, and
        the b's and the new c's that are left."""
        born, after, before = np.ogrid[: self.k + 1, : x + a + 1, : x + 1]
        h, u = np.broadcast_arrays(born - before, after - before)
        possible = (u >= 0) & (u <= a) & (u <= h)
        h, u = np.where(possible, h, 0), np.where(possible, u, 0)
        coefficients = np.where(possible, contraction(self.series, a, h, u), self.field.zero)
        return coefficients, h - u, np.where(possible, a - u, 0)

    def _k_and_c(self, a: int, p: int, x: int, y: int) -> Array:
        """[born, matched after, matched before] for k^p c^a, to the left of x c's and y k's."""
        coefficients, bs, cs = self._c(a, x)
        return np.asarray(coefficients * self._powers[p * bs + y * cs])

    def _K(self, site: int, held: Held, beyond: Held) -> Array:
        """The same times g_(a, p), for a site that holds (a, p) = held - beyond."""
        a, p = held[0] - beyond[0], held[1] - beyond[1]
        return np.asarray(self._kc(a, p, *beyond) * self._g[site, a, p])

    def _position(self, site: int, held: Held) -> int:
        """What a configuration's position gains from holding that much from `site` on."""
        first, second = self.sector.rows
        return int(first.below[site, held[0]] * second.count + second.below[site, held[1]])

    def _is_cut(self, site: int, held: Held) -> bool:
        """Whether a configuration that holds that much from `site` on is cut there, or earlier."""
        on_the_right = math.prod(row_count(n, self.sector.sites - site) for n in held)
        return on_the_right <= row_count(self.k - held[0], site) * row_count(self.s - held[1], site)

    def _right_half(self, site: int, held: Held, shorter: dict[Held, _Half]) -> _Half:
        """The product of the X = Y K from `site` on, from the halves that begin one site later."""
        vectors, positions = _Half.joined(
            half.after(self._K(site, held, beyond))
            for beyond, half in shorter.items()
            if beyond[0] <= held[0] and beyond[1] <= held[1]
        )
        vectors = _on_born(self._Y[site], vectors)
        for height in range(1, self.k + 1 - held[0]) if self.cutoff else ():
            by_peak = vectors[held[0] + height]  # no peak is below the present height
            by_peak[..., height] += by_peak[..., :height].sum(axis=-1)
            by_peak[..., :height] = self.field.zero
        return _Half(vectors, positions + self._position(site, held))

    def _left_after_Y(self, site: int, held: Held, half: _Half) -> _Half:
        """A left half that ends before `site`, times its Y: the transpose of the step above."""
        for height in range(1, self.k + 1 - held[0]) if self.cutoff else ():
            by_peak = half.vectors[held[0] + height]
            by_peak[..., :height] = by_peak[..., height, None]
        vectors = _on_born(self._Y[site].T, half.vectors)
        return _Half(vectors, half.positions + self._position(site, held))

    def _left_after_K(self, site: int, beyond: Held, shorter: dict[Held, _Half]) -> _Half:
        """The left half that ends with `site`, from those that end with its Y."""
        return _Half.joined(
            half.after(self._K(site, held, beyond).mT)
            for held, half in shorter.items()
            if beyond[0] <= held[0] and beyond[1] <= held[1]
        )

    def _ends(self) -> tuple[_Half, _Half]:
        """The halves with no site: (1 - q^s) Tr on the left, and the monomial 1 on the right."""
        k, r, peaks = self.k, np.arange(self.k, -1, -1), self.k + 1 if self.cutoff else 1
        trace, one = (self.field.zeros((k + 1, matched, 1, peaks)) for matched in (k + 1, 1))
        if self.cutoff:
            trace[k, :, 0] = truncated_traces(self.series, k, self.s, self.cutoff)[r]
        else:
            trace[k, :, 0, 0] = Closing.of(self.series, self.s, k).traces[r]
        one[0, 0, 0, 0] = self.field.one
        return _Half(trace, np.zeros(1, np.intp)), _Half(one, np.zeros(1, np.intp))

    def weights(self) -> Array:
        """[row of species 1, row of species 2], on two or more sites.

        The right halves are made first. A left one grows until it meets a right one.
        """
        sites, (trace, one) = self.sector.sites, self._ends()
        every_held = [(x, y) for x in range(self.k + 1) for y in range(self.s + 1)]
        rights = [{(0, 0): one}]
        for site in track(range(sites - 1, 0, -1), sites - 1, "right halves"):
            cut = (held for held in every_held if self._is_cut(site, held))
            rights.append({held: self._right_half(site, held, rights[-1]) for held in cut})
        result = np.empty(self.sector.size, self.field.dtype)
        lefts = {(self.k, self.s): self._left_after_Y(0, (self.k, self.s), trace)}
        for site in track(range(1, sites), sites - 1, "left halves"):
            shorter, lefts, ready = lefts, {}, rights.pop()
            for held in every_held:
                left = self._left_after_K(site - 1, held, shorter)
                if held in ready:
                    _join(left, ready[held], result)
                else:
                    lefts[held] = self._left_after_Y(site, held, left)
        return result.reshape(self.sector.shape)


def _on_born(matrix: Array, vectors: Array) -> Array:
    """matrix[new, old] applied to the first axis."""
    return np.asarray(matrix @ vectors.reshape(len(vectors), -1)).reshape(vectors.shape)


def _join(left: _Half, right: _Half, result: Array) -> None:
    """Write the weight of each left filling with each right one."""
    on_the_right = right.vectors.transpose(0, 1, 3, 2).reshape(-1, len(right.positions))
    on_the_left = left.vectors.transpose(2, 0, 1, 3).reshape(len(left.positions), -1)
    for part in slices(len(on_the_left), BLOCK // len(right.positions)):
        result[left.positions[part, None] + right.positions] = on_the_left[part] @ on_the_right


_CALLS_A_PIECE = 20  # of NumPy, to add one content of a site to one half
_COPIES = 5  # of a table, that a site makes
_WRITES = 3  # for each weight: its product, its position, and the weight itself


def cost(sector: Sector, cutoff: int | None, field: Field) -> Cost:
    """Its numbers are those of all halves. The fillings of a left and of a right one multiply to
    at most the size of the sector, which bounds their sum; they take about a quarter of that."""
    (k, s), sites = sector.totals, sector.sites
    monomials = (k + 1) ** 2 * (k + 1 if cutoff else 1) // 2
    numbers = sites * math.isqrt((k + 1) * (s + 1) * sector.size) * monomials // 4
    products = (2 * k * numbers + monomials * sector.size) // (BLAS_SPEEDUP if field.native else 1)
    copies = GATHER * (_COPIES * numbers + _WRITES * sector.size)
    pieces = sites * math.comb(k + 2, 2) * math.comb(s + 2, 2)  # each has its matrix K
    building = calls(_CALLS_A_PIECE * pieces, field) + pieces * k**3
    return Cost(sector.name, products + copies + building, numbers)
