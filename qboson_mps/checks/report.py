"""The outcome of a check, and the comparisons that produce one."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.basis import Label
from ..core.display.results import Shown
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.immutable import Record
from ..core.inputs import Counts
from ..core.matrix import Matrix, absolute, assemble, converted, field_in, triplets
from ..core.numbers.fields import Field
from ..core.numbers.kinds import field_of, join
from ..core.numbers.numerals import format_number
from ..core.runtime.progress import track

_SLACK = 16  # bits of a rounded result that may be wrong


@dataclass(frozen=True, repr=False)
class Failure(Record):
    """An entry at which two sides differ."""

    where: Label
    """(out, in) for a matrix, and the configuration for a vector."""
    left: Number
    right: Number
    pair: tuple[Counts, Counts] | None = None
    """For `check_zf_all`: the alpha and beta whose relation fails."""

    @property
    def place(self) -> str:
        pair = " for alpha = {}, beta = {}".format(*self.pair) if self.pair else ""
        return f"{self.where}{pair}"

    def __str__(self) -> str:
        return f"at {self.place}: {format_number(self.left)} != {format_number(self.right)}"


@dataclass(frozen=True, repr=False)
class Report(Record, Shown):
    """Whether an identity holds. It is true in an `if` exactly when it does.

    >>> from qboson_mps import check_zf
    >>> report = check_zf((1, 0), (0, 1), "1/5", "1/2", "1/3")
    >>> bool(report), report.residual
    (True, Fraction(0, 1))
    """

    ok: bool
    residual: Number
    """The largest difference of the two sides: 0 when exact, and relative for rounded numbers."""
    checked: int
    """The number of entries compared."""
    first_failure: Failure | None = None
    description: str = ""
    differing: int = 0
    """The number of entries that differ."""

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        residual = self.residual
        rounded = isinstance(residual, float) or inputs.is_multiprecision(residual)
        verdict = "holds" if self.ok else "FAILS"
        return (
            f"{self.description or 'the identity'}: {verdict} on {self.checked} entries, residual "
            + (f"{float(residual):.1e}" if rounded and float(residual) else format_number(residual))
            + (f"; first {self.first_failure}" if self.first_failure else "")
            + (f"; entries that differ: {self.differing}" if self.differing else "")
        )

    def _preview(self) -> Table:
        row = ["holds" if self.ok else "FAILS", self.checked, self.residual]
        if failure := self.first_failure:
            row += [failure.place, failure.left, failure.right, self.differing or None]
        columns = ["verdict", "entries", "residual", "first failure", "left", "right", "differ"]
        return Table(self.description or "The identity", columns[: len(row)], [row])

    def named(self, description: str) -> "Report":
        """The same report under another description.

        Parameters:
            description: What was checked.

        Returns:
            A `Report`.

        >>> print(Report(True, 0, 4).named("my identity"))
        my identity: holds on 4 entries, residual 0
        """
        if not isinstance(description, str):
            raise InputError("description must be text")
        return replace(self, description=description)


def combine(reports: Iterable[Report]) -> Report:
    """One report for several."""
    reports = list(reports)
    failed = [report for report in reports if not report.ok]
    residuals = [report.residual for report in failed or reports]
    largest = residuals[0] if any(map(inputs.is_symbolic, residuals)) else max(residuals)
    first = failed[0].first_failure if failed else None
    checked, differing = sum(x.checked for x in reports), sum(x.differing for x in reports)
    return Report(not failed, largest, checked, first, differing=differing)


def compare_elements(
    field: Field,
    left: Array,
    right: Array,
    where: Any,
    scale: Array | None = None,
    tolerance: Number = 0,
) -> Report:
    """Compare two vectors of elements; `where(position)` names an entry.

    Rounded numbers may differ by a few roundings of `scale` (by default, of the right side).
    Any numbers may differ by `tolerance` times it.
    """
    differences = left - right
    if field.kind == "symbolic":
        wrong = np.flatnonzero([not field.vanishes(d) for d in differences])
        residual = field.export(differences[wrong[0]] if len(wrong) else field.zero)
    else:
        sizes, allowed = abs(differences), field.convert(tolerance)
        if field.bits is not None or tolerance:
            scale = abs(right) if scale is None else abs(scale)
            sizes = sizes / np.where(scale == 0, abs(field.one), scale)
        if field.bits is not None:
            allowed = abs(allowed + field.convert(2) ** (_SLACK - field.bits))
        wrong = np.flatnonzero(~(sizes <= allowed))
        largest = sizes.max(initial=abs(field.zero))
        residual = float(largest) if field.native else field.export(largest)
    failure = None
    for at in wrong[:1].tolist():
        failure = Failure(where(at), field.export(left[at]), field.export(right[at]))
    return Report(failure is None, residual, len(left), failure, differing=len(wrong))


def compare_cleared(
    field: Field, left: Array, right: Array, where: Any, unit: Callable[[int], Number]
) -> Report:
    """Compare two exact vectors that lack the factor unit(position), as after `Field.cleared`.
    It is restored only where they differ, so that the report shows the true values."""
    left, right = left.copy(), right.copy()
    for at in np.flatnonzero(left != right).tolist():
        left[at], right[at] = left[at] * unit(at), right[at] * unit(at)
    return compare_elements(field, left, right, where)


def compare_values(left: Iterable[Number], right: Iterable[Number]) -> Report:
    """Compare two lists of numbers."""
    first, second = ([inputs.number(value, "a value") for value in side] for side in (left, right))
    field = field_of(*first, *second)
    if len(first) != len(second):
        raise InputError("the two sides have different lengths")
    return compare_elements(field, field.array(first), field.array(second), int)


def compare(
    left: Matrix, right: Matrix, rows: Array | None = None, scale: Matrix | None = None
) -> Report:
    """Compare two matrices on the rows marked in `rows`, or on all."""
    basis, size = left.labels, len(left.labels)
    rows = np.ones(size, bool) if rows is None else rows
    if not rows.any():
        raise InputError("cutoff is so small that it reaches every row: nothing can be compared")
    field = join(field_in(left), field_in(right))
    if field.bits is None and left == right:
        return Report(True, field.export(field.zero), int(rows.sum()) * size)
    if basis != right.labels:
        raise InputError(f"the two sides act on {basis.name} and on {right.labels.name}")
    sides = [triplets(converted(side, field)) for side in (left, right, scale or right)]
    keys = [(out * size + into)[rows[out]] for out, into, _ in sides]
    places, dense = np.union1d(keys[0], keys[1]), []
    for own, (out, _, values) in zip(keys, sides, strict=True):
        dense.append(field.zeros(len(places)))
        known = np.isin(own, places)
        dense[-1][np.searchsorted(places, own[known])] = values[rows[out]][known]
    if field.bits is not None and len(places):  # an entry may be a rounded zero
        dense[2] = abs(dense[2]) + abs(dense[2]).max() * field.convert(2) ** -12

    def where(at: int) -> tuple[Label, Label]:
        return basis[int(places[at]) // size], basis[int(places[at]) % size]

    report = compare_elements(field, dense[0], dense[1], where, dense[2])
    return replace(report, checked=int(rows.sum()) * size)


Term = tuple[Number, Sequence[Matrix]]
"""An element of the matrices' field, and the factors that it multiplies."""


def _total(terms: Sequence[Term], rows: Array | None) -> Matrix:
    """The sum of the terms. Rows that are not marked are not computed."""
    products = []
    for coefficient, (first, *rest) in track(terms, len(terms), "products"):
        out, into, values = triplets(first)
        kept = slice(None) if rows is None else rows[out]
        entries = out[kept], into[kept], values[kept] * coefficient
        start = assemble(first.labels, field_in(first), *entries)
        products.append(functools.reduce(operator.matmul, rest, start))
    return functools.reduce(operator.add, products)


def compare_sums(left: list[Term], right: list[Term], rows: Array | None = None) -> Report:
    """Compare two sums of products. Rounding is measured against the sum of absolute values."""
    first, second, scale = _total(left, rows), _total(right, rows), None
    if field_in(first).bits is not None:
        scale = _total([(abs(c), [*map(absolute, word)]) for c, word in left + right], rows)
    return compare(first, second, rows, scale)
