"""Rows: the ways to put the particles of one species on the sites.

They are listed in decreasing lexicographic order, from (k, 0, .., 0) to (0, .., 0, k).
"""

import functools
import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .arrays import Array, expand, frozen, slices
from .runtime.machine import BLOCK

_CACHED_NUMBERS = 2_000_000  # the largest count * sites whose index arrays outlive a call


def row_count(total: int, sites: int) -> int:
    """C(total + sites - 1, total), or a lower bound past every limit if that is slow to find."""
    return math.comb(total + sites - 1, min(total, sites - 1, 5000))


class Rows:
    """The compositions of `total` into `sites` parts."""

    def __init__(self, total: int, sites: int) -> None:
        self.total, self.sites, self.count = total, sites, row_count(total, sites)

    @cached_property
    def below(self) -> Array:
        """[j, r]: the ways to put fewer than r particles on sites j, j + 1, ... (for j >= 1).

        The index of a row is the sum over j of this table at its particles from site j on.
        """
        table = np.zeros((self.sites + 1, self.total + 2), np.intp)
        table[self.sites, 1:] = 1
        for j in range(self.sites - 1, 0, -1):
            table[j] = np.cumsum(table[j + 1])
        return table

    @cached_property
    def array(self) -> Array:
        """The rows, with shape (count, sites), in the smallest signed integer type."""
        rows = np.empty((self.count, self.sites), np.min_scalar_type(-self.total - 1), order="F")
        left = np.array([self.total])
        for j in range(self.sites - 1):
            owner, later = expand(left + 1, np.int32)
            completions = np.diff(self.below[j + 1])[later]
            rows[:, j] = np.repeat((left[owner] - later).astype(rows.dtype), completions)
            left = later
        rows[:, -1] = left
        return frozen(rows)

    def index(self, rows: Array) -> Array:
        """The position of each row (the last axis) in the order. Its first part is not read."""
        if rows.size <= BLOCK:  # all sites at once, which spares a long ring its calls of NumPy
            sums = np.cumsum(rows[..., :0:-1], axis=-1, dtype=np.intp)
            return np.asarray(self.below[np.arange(self.sites - 1, 0, -1), sums].sum(axis=-1))
        position, later = np.zeros(rows.shape[:-1], np.intp), np.zeros(rows.shape[:-1], np.intp)
        for j in range(self.sites - 1, 0, -1):
            later += rows[..., j]
            position += self.below[j][later]
        return position

    @cached_property
    def added(self) -> Array:
        """[row of one particle fewer, site]: the index of that row with one more at the site.

        Apart from their first part, those smaller rows are the first of ours.
        """
        count = row_count(self.total - 1, self.sites)
        added, later = np.empty((count, self.sites), np.int32), np.full(count, self.total, np.int32)
        added[:, 0] = np.arange(count)
        for j in range(1, self.sites):
            later -= self.array[:count, j - 1]
            added[:, j] = added[:, j - 1] + np.diff(self.below[j]).astype(np.int32)[later]
        return added

    @cached_property
    def rotation(self) -> Array:
        """For each row, the index of the row with every particle moved one site to the right."""
        return self.index(np.roll(self.array, 1, axis=1))

    @cached_property
    def mirror(self) -> Array:
        """For each row, the index of the row read backwards."""
        return self.index(self.array[:, ::-1])

    @cached_property
    def orbits(self) -> tuple[Array, Array, Array]:
        """The first row of each orbit of the rotation; for each row, its orbit, and the number
        of rotations that take it to that first row."""
        image = lowest = np.arange(self.count)
        turns = np.zeros(self.count, np.intp)
        for turn in range(1, self.sites):
            image = self.rotation[image]
            turns[image < lowest] = turn
            lowest = np.minimum(lowest, image)
        return (*np.unique(lowest, return_inverse=True), turns)

    @cached_property
    def _growth(self) -> list[tuple[Array, Array]]:
        """The rows as a tree that adds particles from left to right: (parent, slot) by level."""
        levels, site, height = [], np.zeros(1, np.int32), np.full(1, -1, np.int32)
        for _ in range(self.total):
            parent, step = expand(self.sites - site, np.int32)
            site, height = site[parent] + step, (height[parent] + 1) * (step == 0)
            levels.append((parent, site * self.total + height))
        return levels

    def stretch(self, sites: slice) -> Array:
        """For each row: the index of its part on these sites, among the rows on one site more,
        whose first site holds the rest."""
        part = self.array[:, sites]
        space = rows_of(self.total, 1 + part.shape[1])
        return space.index(np.column_stack([part[:, :1], part])).astype(np.int32)

    def position(self, row: Sequence[int]) -> int:
        """`index` for one row."""
        return sum(map(list.__getitem__, self._below_lists, itertools.accumulate(row[:0:-1])))

    @cached_property
    def _below_lists(self) -> list[list[int]]:
        return list(self.below[self.sites - 1 : 0 : -1].tolist())

    def products(self, table: Array) -> Array:
        """For each row, the product over its particles of table[site, particles before it there].

        `table` has shape (sites, total, ...), and the result (count, ...).
        """
        if self.total == 0:
            return np.ones((1, *table.shape[2:]), table.dtype)
        if self.total <= self.sites:
            slots = table.reshape(-1, *table.shape[2:])
            result = slots.take(self._growth[0][1], axis=0)
            for parent, slot in self._growth[1:]:
                result = result.take(parent, axis=0)
                for part in slices(len(slot), BLOCK):
                    result[part] *= slots.take(slot[part], axis=0)
            return np.asarray(result)
        stacks = np.cumprod(np.concatenate([table[:, :1] * 0 + 1, table], axis=1), axis=1)
        result = stacks[0].take(self.array[:, 0], axis=0)
        for j in range(1, self.sites):
            result *= stacks[j][self.array[:, j]]
        return np.asarray(result)


_cached_rows = functools.lru_cache(maxsize=128)(Rows)


def rows_of(total: int, sites: int) -> Rows:
    """The rows for one species. Small ones are kept, with their index arrays, between calls."""
    small = row_count(total, sites) * sites <= _CACHED_NUMBERS
    return (_cached_rows if small else Rows)(total, sites)


def compositions(total: int, parts: int) -> list[tuple[int, ...]]:
    """The rows as tuples.

    >>> compositions(2, 2)
    [(2, 0), (1, 1), (0, 2)]
    """
    return [tuple(row) for row in rows_of(total, parts).array.tolist()]
