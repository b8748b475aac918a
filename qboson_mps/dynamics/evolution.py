"""Distributions in time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.basis import Label
from ..core.distribution import Distribution
from ..core.errors import AccuracyError, InputError
from ..core.guard import guarded
from ..core.hints import Scalar
from ..core.limits import limits
from ..core.matrix import Matrix, apply, converted, field_in, identity, scaled, triplets, vector_on
from ..core.numbers.fields import FLOAT, Field
from ..core.numbers.kinds import field_of, join
from ..core.runtime.progress import track
from .markov import require_markov_sums, with_sums

Product = Callable[[Array], Array]
_CALL = 2000  # the overhead of one product, in operations
_PIECE = 30  # the norm of time * H in one Taylor series without negative terms


def _product_with(matrix: Matrix) -> Product:
    if field_in(matrix).native and matrix.nnz > _CALL:
        product: Product = matrix.to_scipy().dot
        return product
    return functools.partial(apply, matrix)


def taylor(product: Product, vector: Array, time: Number, reach: float, bits: int) -> Array:
    """exp(time A) vector by its series, where `reach` bounds the norm of time A."""
    term, total, order, log_bound = vector, vector, 0, 0.0
    while reach and (order < reach or log_bound > reach - 0.7 * bits - 10):
        order += 1
        term = product(term) * (time / order)
        total, log_bound = total + term, log_bound + math.log(reach / order)
    return total


class _Flow:
    """A rounded Markov matrix over a length of time, as `count` equal steps.

    A step of a generator is exp(dt (H + c)) exp(-dt c). With c the largest rate of escape, its
    series has no negative term.
    """

    def __init__(self, matrix: Matrix, time: Number, *, discrete: bool) -> None:
        self.field, self.size = field_in(matrix), len(matrix.labels)
        self.time, self.discrete = time, discrete
        if not discrete:
            rows, columns, values = triplets(matrix := with_sums(matrix, 0))
            self.shift = abs(values[rows == columns]).max(initial=abs(self.field.zero))
            matrix = matrix + scaled(identity(matrix.labels, self.field), self.shift)
        self.matrix, (_, columns, values) = matrix, triplets(matrix)
        self.stochastic = bool((values == abs(values)).all())
        norms = self.field.zeros(self.size)
        np.add.at(norms, columns, abs(values))
        self.reach = 0 if discrete else abs(norms).max() * abs(time)
        piece = _PIECE if self.stochastic else 2
        self.count = time if discrete else int(self.reach / piece) + 1

    def _step(self, product: Product, vector: Array, count: int) -> Array:
        if self.discrete:
            return product(vector)
        dt = self.time / self.field.convert(count)
        total = taylor(product, vector, dt, float(self.reach / count), self.field.bits or 0)
        decay = -self.shift * dt
        result: Array = total * (np.exp(decay) if self.field.native else decay.context.exp(decay))
        return result

    def _by_steps(self, vector: Array) -> Array:
        product = _product_with(self.matrix)
        for _ in track(range(self.count), self.count, "time"):
            vector = self.field.finite(self._step(product, vector, self.count))
        return vector

    def _by_squaring(self, vector: Array) -> Array:
        """Dense powers. Restoring the column sums keeps their rounding from doubling each time."""
        count = self.count if self.discrete else 2 ** self.count.bit_length()
        dense = self.field.array(self.matrix.to_numpy())
        unit = self.field.array(np.eye(self.size, dtype=int))
        power, digits = self._step(dense.dot, unit, count), bin(count)[:1:-1]
        for at, digit in enumerate(track(digits, len(digits), "time")):
            power = power @ power if at else power
            power = power / power.sum(axis=0)
            vector = power @ vector if digit == "1" else vector
        return self.field.finite(vector)

    def _routes(self) -> Iterable[tuple[int, Product]]:
        """Each way of applying the flow, with its operations. Dense ones are 20 times quicker."""
        terms = 1 if self.discrete else 4 * _PIECE
        yield self.count * terms * (self.matrix.nnz + _CALL), self._by_steps
        if self.stochastic and self.size <= limits.solve_states:
            square = self.size**3 // (20 if self.field.native else 1) + 10 * _CALL
            yield (terms + self.count.bit_length()) * square + 10**6, self._by_squaring

    def __call__(self, vector: Array) -> Array:
        work, route = min(self._routes(), key=lambda pair: pair[0])
        self.field.require_work(work, "this length of time")
        result = route(vector)
        if not self.stochastic:  # a second run rounds differently
            allowed = self.field.epsilon * (2**20 if self.field.native else 1)
            if abs(route(vector * 3) / 3 - result).max() > allowed * abs(result).max():
                raise AccuracyError(
                    "matrix has negative entries that amplify rounding errors over this time: "
                    "use rationals or more digits"
                )
        return result


def evolve(
    matrix: Matrix, start: Label | Mapping[Label, Scalar] | Iterable[Scalar], time: Scalar
) -> Distribution:
    """The distribution after `time` steps of a transfer matrix, or a time under a generator.

    `start` is a configuration, a mapping from configurations to probabilities, or a state. Steps
    keep the number kind. exp(time H) is not rational, so exact input gives floats there.

    >>> from qboson_mps import ZeroRangeProcess
    >>> T = ZeroRangeProcess("1/3", "1/5", sites=2).transfer_matrix((1,), "1/2")
    >>> evolve(T, "1,-", 2)["-,1"]
    Fraction(3, 8)
    """
    discrete = require_markov_sums(matrix) == 1
    if not isinstance(start, Mapping) and not (isinstance(start, np.ndarray) and start.ndim == 1):
        start = {matrix.labels[matrix.labels.position(start)]: 1}
    field: Field = field_in(matrix)
    if discrete:
        time = inputs.integer(time, "time")
    elif not inputs.is_real(time := inputs.number(time, "time")) or time < 0:
        raise InputError("time must be a number >= 0")
    else:
        field = join(join(field, FLOAT), field_of(time))
    field, vector = vector_on(matrix.labels, start, field)
    with guarded("time"):
        matrix = converted(matrix, field)
        if field.bits is not None:
            flow = _Flow(matrix, time if discrete else field.convert(time), discrete=discrete)
            vector = flow(vector)
        elif not discrete:
            raise InputError("matrix and start must be numeric in continuous time")
        else:  # exact numbers get longer with each step
            field.require_work(time * (1 + time // 100) * (matrix.nnz + _CALL), f"{time} steps")
            for _ in track(range(time), time, "steps"):
                vector = apply(matrix, vector)
    return Distribution(matrix.labels, field.export_array(vector).copy())
