"""The leading eigenvalues of a matrix: right to a stated accuracy, or refused."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from ...core import inputs
from ...core.arrays import Array, Number, group
from ...core.basis import Configurations
from ...core.errors import AccuracyError, InputError, warn
from ...core.guard import guarded
from ...core.hints import Scalar
from ...core.limits import limits, require
from ...core.matrix import Matrix, column_norms, field_in, scaled, triplets
from ...core.numbers.fields import COMPLEX, FLOAT, RATIONAL, Field, MultiprecisionField
from ...core.runtime.helper import interruptible
from ...core.runtime.progress import track
from ..markov import classes, column_sum, with_sums
from . import precise
from .estimates import EPSILON, Estimates, assessed, lead

_DENSE = 900  # states in a class up to which all its eigenvalues are found
_TOLERANCE = 1e-9
_ORDERS = "real", "modulus"


class _Spectrum:
    """A matrix is block triangular in its classes of states, so each class is solved alone."""

    def __init__(
        self, matrix: Matrix, count: int, order: str, tolerance: Number, *, generator: bool
    ) -> None:
        self.field, self.count, self.order = field_in(matrix), count, order
        self.generator = generator
        if self.generator and self.field.bits is not None:
            matrix = with_sums(matrix, 0)
        norms = column_norms(matrix)
        norms = norms[norms != 0] if matrix.nnz else abs(self.field.ones(1))
        self.unit = norms.max()
        self.matrix = scaled(matrix, 1 / self.unit)
        self.result: Field = self.field if self.field.kind == "mpf" else COMPLEX
        self.tolerance, self.slowest = tolerance, self._as_result(norms.min() / self.unit).real
        self.classes = classes(matrix)

    def _as_result(self, element: Number) -> Number:
        return self.result.adopt(self.field.pack([element]), self.field)[0]

    def _doubtful(self, found: Estimates) -> bool:
        sizes = np.maximum(abs(found.values), self.slowest)
        return not (found.errors <= sizes * self.tolerance).all()

    def _in_floats(self, block: Number) -> Estimates:
        from scipy.linalg import eig

        from .arnoldi import Arnoldi, OutOfWork

        size, what = block.shape[0], f"a class of {block.shape[0]} states"
        if size > _DENSE and 20 * self.count < size:
            dense = size <= limits.solve_states
            each = block.nnz + 3 * size + 10_000
            products = int(min(limits.work, 2 * size**3 if dense else np.inf)) // each
            allowance = iter(track(range(products), None, "products"))
            with contextlib.suppress(OutOfWork):
                found = Arnoldi(block, self.count, self.order, allowance).solve()
                if not dense or not self._doubtful(found.leading(self.count, self.order)):
                    return found
            if not dense:
                what += " did not converge: it needs more than {} operations"
                require("work", limits.work + 1, what, "for one species use slowest_mode")
        require("solve_states", size, what + " has all its eigenvalues wanted", "lower count")
        job = partial(eig, block.toarray(), left=True)
        values, left, right = interruptible(job, size**3 // 2, f"all eigenvalues of {what}")
        return assessed(block, (values, right), (values, left), self.count, self.order)

    def _precisely(self, members: Array) -> Iterator[Estimates]:
        """Ever better estimates, while the entries and the limit on work allow them."""
        rows, columns, values = triplets(self.matrix)
        place = np.full(len(self.classes), len(members))
        place[members] = np.arange(len(members))
        ours = place[columns] < len(members)
        shape = len(members) + 1, len(members)  # the last row is the outside
        dense = self.field.sums_at((place[rows[ours]], place[columns[ours]]), values[ours], shape)
        bits = 128 + (self.field.bits or 0) + getattr(self.field, "guard", 0)
        for _ in range(4 if self.field == RATIONAL else 1):
            if precise.operations(len(members), bits) > limits.work:
                return
            leaks = dense[-1] if self.generator else None
            found = precise.all_eigenvalues(dense[:-1], self.field, bits, leaks)
            if self.result == COMPLEX:
                rounded = found.values.astype(complex)
                found = Estimates(rounded, found.errors.astype(float) + EPSILON * abs(rounded))
            yield found
            bits *= 4

    def _of_class(self, members: Array, sparse: Number) -> Estimates:
        if self.field.kind == "mpf":
            field: MultiprecisionField = self.field  # type: ignore[assignment]
            work = precise.operations(len(members), 128 + field.precision + field.guard)
            FLOAT.require_work(work, f"a class of {len(members)} states", "use floats")
            return next(self._precisely(members)).leading(self.count, self.order)
        found = self._in_floats(sparse[members][:, members]).leading(self.count, self.order)
        better = self._precisely(members) if self._doubtful(found) else iter(())
        while self._doubtful(found) and (again := next(better, None)):
            found = again.leading(self.count, self.order)
        return found

    def leading(self) -> Array:
        rows, columns, values = triplets(self.matrix)
        diagonal = self.field.zeros(len(self.classes))
        diagonal[rows[rows == columns]] = values[rows == columns]
        alone = diagonal[np.bincount(self.classes)[self.classes] == 1]
        alone = self.result.adopt(alone, self.field)
        parts = [Estimates(alone, abs(alone) * self.result.epsilon)]
        order, starts, _ = group(self.classes)
        lengths = np.diff(starts, append=len(order))
        blocks = [order[starts[c] : starts[c] + lengths[c]] for c in np.flatnonzero(lengths > 1)]
        sparse = None if self.field.kind == "mpf" else self.matrix.to_scipy()
        parts += [self._of_class(x, sparse) for x in track(blocks, len(blocks), "classes")]
        values, errors = (np.concatenate(x) for x in zip(*parts, strict=True))
        found = Estimates(values, errors).leading(self.count, self.order)
        if self._doubtful(found):
            error = (found.errors / np.maximum(abs(found.values), self.slowest)).max()
            raise AccuracyError(
                f"the eigenvalues of matrix are too sensitive to rounding: one may be off by "
                f"{float(error):.0e}, relative. Use rationals or more digits for a small matrix, "
                "lower count, or raise tolerance"
            )
        values = found.values * self._as_result(self.unit)
        return self.result.export_array(self.result.finite(values))


def _default_order(matrix: Matrix) -> str:
    """Return "real" for a generator, twisted or not, and "modulus" for anything else.

    A twist changes the sum of a column only if a particle can cross the last bond from that
    configuration. Where it changes them all, the diagonal tells: that of a generator holds minus
    the rates of escape.
    """
    if (total := column_sum(matrix)) is not None:
        return "real" if total == 0 else "modulus"
    field, (rows, columns, elements) = field_in(matrix), triplets(matrix)
    is_ours = isinstance(matrix.labels, Configurations)
    sums, sizes = field.sums_at(columns, elements, len(matrix.labels)), column_norms(matrix)
    for total, order in ((1, "modulus"), (0, "real")) if is_ours else ():
        if any(map(field.negligible, sums[sizes != 0] - total, sizes[sizes != 0])):
            return order
    values = field.export_array(elements)
    diagonal, moves = values[rows == columns], values[rows != columns]
    has_escapes = len(diagonal) and (lead(diagonal, "real") <= 0).all()
    if has_escapes and not is_ours and len(moves) and (moves == abs(moves)).all():
        warn('matrix looks like a twisted generator, whose leading values need order="real"')
    return "real" if has_escapes and is_ours else "modulus"


def leading_eigenvalues(
    matrix: Matrix,
    count: int = 4,
    *,
    order: Literal["real", "modulus"] | None = None,
    tolerance: Scalar | None = None,
) -> Array:
    """The `count` eigenvalues of largest real part or modulus, each as often as it occurs.

    The default `order` is "real" for a generator and "modulus" for anything else. A generator may
    be twisted, if its labels are still configurations. The values are complex floats, or mpc for an
    mpf matrix.

    The estimated error of each is at most `tolerance` times its size, or times the least non-zero
    column norm (the slowest rate) if that is larger; otherwise there is an AccuracyError. The
    default is 1e-9, and for mpf the last digit.

    Parameters:
        matrix: Any numeric matrix.
        count: The number of eigenvalues.
        order: "real" or "modulus".
        tolerance: The relative error that is allowed.

    Returns:
        An array, with the leading value first.

    >>> from qboson_mps import ZeroRangeProcess
    >>> H = ZeroRangeProcess(0.5, 0.5, sites=24).generator((1, 1), boundary="mixed")
    >>> leading_eigenvalues(H).real.round(9)
    array([ 0., -2., -2., -2.])
    """
    generator = column_sum(matrix, strict=True) == 0
    field, count = field_in(matrix), min(inputs.integer(count, "count", 1), len(matrix.labels))
    if field.kind == "symbolic":
        raise InputError("matrix must be numeric; for symbols use matrix.to_sympy().eigenvals()")
    by = _default_order(matrix) if order is None else inputs.choice(order, "order", _ORDERS)
    if tolerance is not None:
        tolerance = inputs.fraction_of_one(tolerance, "tolerance")
        tolerance = field.convert(tolerance) if field.kind == "mpf" else float(tolerance)
    else:
        tolerance = field.epsilon if field.kind == "mpf" else _TOLERANCE
    with guarded("the entries of matrix"):
        return _Spectrum(matrix, count, by, tolerance, generator=generator).leading()
