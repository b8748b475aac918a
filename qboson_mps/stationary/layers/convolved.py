"""A layer whose partition function is found by multiplying out its generating function."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.numbers.scaled import Scaled
from ...core.runtime.checkpoints import backwards
from ...core.runtime.progress import track
from .exponents import unless_tiny
from .sites import Layer


class Pieces(NamedTuple):
    """The generating function of all the sites, as `norm` times a product of polynomials."""

    sites: Array
    """The site that each polynomial belongs to."""
    polynomials: Array
    """[piece, m]."""
    norm: Scaled


class ConvolvedLayer(Layer):
    """Z_K is the coefficient of w^K. A polynomial is an array of its coefficients, up to that."""

    @property
    @abstractmethod
    def pieces(self) -> Pieces:
        """The factors of the generating function."""

    def _times(self, first: Array, second: Array) -> Array:
        """The product of two polynomials."""
        return self.field.convolve(first, second, self.particles + 1)

    def _product(self, polynomials: Array) -> Array:
        """[m]: the weight of m particles on these pieces."""
        one = np.append(self.field.ones(1), self.field.zeros(self.particles))
        return functools.reduce(self._times, track(polynomials, len(polynomials), "sites"), one)

    @cached_property
    def _whole(self) -> Array:
        """[m]: Z_m over the norm."""
        partitions = self._product(self.pieces.polynomials)
        unless_tiny(self.field, partitions[-1:])
        self.field.expect_factor(partitions[-1])
        return partitions

    @cached_property
    def Z(self) -> Scaled:
        return Scaled(self.field, self._whole[-1]) * self.pieces.norm

    def _laws_of_pieces(self, start: Array, polynomials: Array) -> Array:
        """[piece, m]: the terms of the coefficient of w^K in `start` times these polynomials in
        which that piece holds m particles, over Z_K."""
        K, others = self.particles, self.field.zeros(polynomials.shape)
        earlier, later = backwards(self._times, start, polynomials), self._product(polynomials[:0])
        for row, polynomial, before in zip(others[::-1], polynomials[::-1], earlier, strict=True):
            row[:] = [before[: K + 1 - m] @ later[K - m :: -1] for m in range(len(row))]
            later = self._times(later, polynomial)
        return np.asarray(others * polynomials / self._whole[-1])

    @cached_property
    def laws_of_pieces(self) -> Array:
        """[piece, m]: the probability that a piece holds m particles."""
        polynomials = self.pieces.polynomials
        return self._laws_of_pieces(self._product(polynomials[:0]), polynomials)

    def _means_by_site(self, laws: Array, sites: Array) -> Array:
        """[site]: the sum of the means of laws[piece, m], where each piece is at sites[piece]."""
        return self.field.sums_at(sites, laws @ np.arange(laws.shape[1]), self.sites.count)

    def means(self) -> Array:
        if self.sites.homogeneous:
            return np.asarray(self.field.ones(self.sites.count) * self.particles / self.sites.count)
        return self._means_by_site(self.laws_of_pieces, self.pieces.sites)

    def site_and_rest(self, site: int) -> tuple[Array, Array]:
        here, polynomials = self.pieces.sites == site, self.pieces.polynomials
        return self._product(polynomials[here]), self._product(polynomials[~here])

    def without(self, marked: Array, particles: int) -> Scaled:
        here, polynomials = np.isin(self.pieces.sites, marked), self.pieces.polynomials
        empty = Scaled.product(self.field, unless_tiny(self.field, polynomials[here, 0]))
        rest = unless_tiny(self.field, self._product(polynomials[~here])[particles])
        return Scaled(self.field, rest) * empty * self.pieces.norm

    def pair_moments(self, site: int) -> Array:
        here, loads = self.pieces.sites == site, np.arange(self.particles + 1)
        law, others = self.law_at(site), max(self.sites.count - 1, 1)
        if self.sites.homogeneous:  # the other sites share alike what this one leaves
            moments = self.field.ones(self.sites.count) * (law @ (loads * loads[::-1]) / others)
        else:
            sites, polynomials, _ = self.pieces
            counted = self._product(polynomials[here]) * loads
            laws = self._laws_of_pieces(counted, polynomials[~here])
            moments = self._means_by_site(laws, sites[~here])
        moments[site] = law @ loads**2
        return np.asarray(moments)


def solve_increasing(
    mean_at: Callable[[float], float], wanted: float, low: float, high: float, width: float
) -> float:
    """By bisection: a point at most `width` below the one where mean_at is `wanted`."""
    while high - low > width:
        middle = (low + high) / 2
        low, high = (middle, high) if mean_at(middle) < wanted else (low, middle)
    return float(low)
