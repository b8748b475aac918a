"""Distributions in time."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number, slices
from ..core.basis import Basis, Label
from ..core.distribution import Distribution
from ..core.errors import AccuracyError, InputError
from ..core.guard import guarded
from ..core.hints import Scalar
from ..core.limits import limits
from ..core.matrix import (
    Matrix,
    apply,
    column_norms,
    converted,
    field_in,
    identity,
    scaled,
    triplets,
    vector_on,
)
from ..core.numbers.fields import FLOAT, Field
from ..core.numbers.kinds import field_of, join
from ..core.runtime.costs import Cost, Route, by_cheapest
from ..core.runtime.machine import BLAS_SPEEDUP, NUMPY_CALL, SECOND
from ..core.runtime.progress import track
from .markov import require_markov_sums, with_sums

Product = Callable[[Array], Array]
_PIECE = 30  # the norm of time * H in one Taylor series without negative terms


def _product_with(matrix: Matrix) -> Product:
    if field_in(matrix).native and matrix.nnz > 2 * NUMPY_CALL:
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
        self.matrix, (_, _, values) = matrix, triplets(matrix)
        self.stochastic = bool((values == abs(values)).all())
        self.reach = 0 if discrete else column_norms(matrix).max() * abs(time)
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

    def _product(self, left: Array, right: Array) -> Array:
        """In strips, between which Ctrl-C is heard."""
        strips = slices(self.size, SECOND // self.size**2)
        return np.concatenate([left[strip] @ right for strip in strips])

    def _by_squaring(self, vector: Array) -> Array:
        """Dense powers. Restoring the column sums keeps their rounding from doubling each time."""
        count = self.count if self.discrete else 2 ** self.count.bit_length()
        dense = self.field.array(self.matrix.to_numpy())
        unit = self.field.array(np.eye(self.size, dtype=int))
        power, digits = self._step(partial(self._product, dense), unit, count), bin(count)[:1:-1]
        for at, digit in enumerate(track(digits, len(digits), "time")):
            power = self._product(power, power) if at else power
            power = power / power.sum(axis=0)
            vector = power @ vector if digit == "1" else vector
        return self.field.finite(vector)

    def _routes(self, vector: Array) -> Iterator[Route[Array]]:
        what, products = "this length of time", 1 if self.discrete else 4 * _PIECE
        stepping = self.count * products * (self.matrix.nnz + 2 * NUMPY_CALL)
        yield Route("steps", Cost(what, stepping), partial(self._by_steps, vector))
        if self.stochastic and self.size <= limits.solve_states:
            square = self.size**3 // (BLAS_SPEEDUP if self.field.native else 1) + 20 * NUMPY_CALL
            squaring = (products + self.count.bit_length()) * square + 1000 * NUMPY_CALL
            yield Route("squaring", Cost(what, squaring), partial(self._by_squaring, vector))

    def __call__(self, vector: Array) -> Array:
        result = by_cheapest(self._routes(vector), self.field)
        if not self.stochastic:  # a second run rounds differently
            allowed = self.field.epsilon * (2**20 if self.field.native else 1)
            if abs(self._by_steps(vector * 3) / 3 - result).max() > allowed * abs(result).max():
                raise AccuracyError(
                    "matrix has negative entries that amplify rounding errors over this time: "
                    "use rationals or more digits"
                )
        return result


def _as_vector(basis: Basis, start: Any) -> Any:
    """`start`, with a label turned into {label: 1}.

    A flat array is a vector, unless it holds whole numbers that spell a label and do not add up to
    1, as a row of `sample(labels=True)` does.
    """
    if isinstance(start, Mapping):
        return start
    if inputs.is_sequence(start):
        shape = getattr(start, "shape", ())
        if shape in ((len(basis),), (len(basis), 1)):
            flat = inputs.array(start, "start")
            certain = flat.ndim == 1 and (flat.dtype.kind not in "iu" or flat.sum() == 1)
            if certain or start not in basis:
                return start
        start = inputs.plain(inputs.rows(start, "start"), "start")
        if len(start) == len(basis) and start not in basis and not inputs.is_sequence(start[0]):
            return start
    return {basis[basis.position(start)]: 1}


def evolve(
    matrix: Matrix, start: Label | Mapping[Label, Scalar] | Iterable[Scalar], time: Scalar
) -> Distribution:
    """The distribution after `time` steps of a transfer matrix, or a time under a generator.

    `start` is a configuration, a mapping from configurations to probabilities, a state, or a
    probability for each label. Steps keep the number kind. exp(time H) is not rational, so exact
    input gives floats there.

    Parameters:
        matrix: A transfer matrix or a generator.
        start: A label, or a distribution.
        time: A number of steps, or a time.

    Returns:
        A `Distribution`.

    >>> from qboson_mps import ZeroRangeProcess
    >>> T = ZeroRangeProcess("1/3", "1/5", sites=2).transfer_matrix((1,), "1/2")
    >>> evolve(T, "1,-", 2)["-,1"]
    Fraction(3, 8)
    """
    discrete = require_markov_sums(matrix) == 1
    start = _as_vector(matrix.labels, start)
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
            each_step = (1 + time // 100) * (matrix.nnz + 2 * NUMPY_CALL)
            field.require_work(time * each_step, f"{time} steps")
            for _ in track(range(time), time, "steps"):
                vector = apply(matrix, vector)
    return Distribution(matrix.labels, field.export_array(vector).copy())
