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
        return partitions

    @cached_property
    def Z(self) -> Scaled:
        return Scaled(self.field, self._whole[-1]) * self.pieces.norm

    def _means(self, start: Array, chosen: Array) -> Array:
        """[site]: the coefficient of w^K in the polynomial `start` times the chosen pieces, where
        each term counts as often as it has particles at that site; over Z_K."""
        sites, polynomials = self.pieces.sites[chosen], self.pieces.polynomials[chosen]
        means, loads = self.field.zeros(self.sites.count), np.arange(polynomials.shape[1])
        earlier, later = backwards(self._times, start, polynomials), self._product(polynomials[:0])
        for site, polynomial, before in zip(sites[::-1], polynomials[::-1], earlier, strict=True):
            means[site] += self._times(before, polynomial * loads) @ later[::-1]
            later = self._times(later, polynomial)
        return np.asarray(means / self._whole[-1])

    def means(self) -> Array:
        if self.sites.homogeneous:
            return np.asarray(self.field.ones(self.sites.count) * self.particles / self.sites.count)
        one, every = self._product(self.pieces.polynomials[:0]), np.arange(len(self.pieces.sites))
        return self._means(one, every)

    def law_at(self, site: int) -> Array:
        here, polynomials = self.pieces.sites == site, self.pieces.polynomials
        weights = self._product(polynomials[here]) * self._product(polynomials[~here])[::-1]
        return np.asarray(weights / self._whole[-1])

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
            moments = self._means(self._product(self.pieces.polynomials[here]) * loads, ~here)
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
