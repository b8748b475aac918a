"""A sparse linear map whose entries carry a factor that changes from site to site."""

import functools
from typing import Any

import numpy as np

from ..core.arrays import Array, group
from ..core.numbers.fields import RATIONAL, Field
from ..core.runtime.machine import GATHER


def each_term(field: Field) -> int:
    """The operations that one term of a stencil takes. For objects, the indexing does not count."""
    return GATHER if field.native else 1


class Stencil:
    """result[target] += coefficient * weights[load] * vector[source], summed over the terms."""

    def __init__(
        self, field: Field, size: int, source: Array, target: Array, load: Array, coefficient: Array
    ) -> None:
        """A vector has `size` entries. The four arrays have one entry for each term."""
        order, self._starts, self._targets = group(target)
        self.field, self.size = field, size
        self._source, self._load = source[order], load[order]
        self._loads = int(load.max(initial=0)) + 1
        self._coefficient, self._denominator = self._cleared(coefficient[order])
        self._last: tuple[Any, Array, Any] | None = None
        """The weights of the last call, which the next site often shares; and their entries."""

    def _cleared(self, values: Array) -> tuple[Array, Any]:
        """Rationals as integers over one denominator, which saves a gcd in every term."""
        if self.field != RATIONAL or not values.size:
            return values, 1
        common = functools.reduce(lambda a, b: a.lcm(b), {v.denominator for v in values.flat})
        integers = (v.numerator * (common // v.denominator) for v in values.flat)
        return np.fromiter(integers, object).reshape(values.shape), common

    def __call__(self, vector: Array, weights: Array | None = None) -> Array:
        """The image of a vector, or of each column. Weights that are left off the end are 0; with
        none, the first is 1."""
        weights = self.field.ones(1) if weights is None else weights
        if self._last is None or not np.array_equal(self._last[0], weights):
            missing = self.field.zeros(max(0, self._loads - len(weights)))
            cleared, denominator = self._cleared(np.concatenate([weights, missing]))
            self._last = weights, self._coefficient * cleared[self._load], denominator
        _, entries, denominator = self._last
        if vector.ndim > 1 and not self.field.native:
            return np.column_stack([self(column.copy(), weights) for column in vector.T])
        vector, common = self._cleared(vector)
        result = self.field.zeros((self.size, *vector.shape[1:]))
        source, starts, targets = self._source, self._starts, self._targets
        if not self.field.native:  # a product with an exact 0 takes as long as any other
            live = np.flatnonzero(vector.astype(bool)[source])
            _, starts, runs = group(np.searchsorted(starts, live, "right") - 1)
            source, entries, targets = source[live], entries[live], targets[runs]
        if len(entries):
            sums = np.add.reduceat((vector[source].T * entries).T, starts)
            if self.field == RATIONAL:
                sums = sums * (self.field.one / (common * denominator * self._denominator))
            result[targets] = sums
        return result
