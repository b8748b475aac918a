"""Equations between matrices that act on different factors of a tensor product."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..core.basis import Label, ListedBasis
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.limits import require
from ..core.matrix import Matrix, columns_of, converted, embed, field_in, shape_of, square_array
from ..core.numbers.kinds import join
from ..rmatrix.phi import box
from .report import Report, compare_sums

Placed = tuple[Matrix, tuple[int, ...]]
"""A matrix, and the factors that it acts on."""


def _candidates(placed: Sequence[Placed], keep: Callable[[Any], bool]) -> set[Label]:
    """The labels of the product whose parts are labels of every matrix."""
    partial: list[dict[int, Any]] = [{}]
    for matrix, factors in placed:
        known = [at for at, factor in enumerate(factors) if partial and factor in partial[0]]
        matching = defaultdict(list)
        for label in matrix.labels:
            matching[tuple(label[at] for at in known)].append(label)
        keys = [tuple(parts[factors[at]] for at in known) for parts in partial]
        size = sum(len(matching[key]) for key in keys)
        require("exact_states", 10 * size, "the tensor product needs {} numbers")
        extended = (
            parts | dict(zip(factors, label, strict=True))
            for parts, key in zip(partial, keys, strict=True)
            for label in matching[key]
        )
        partial = [parts for parts in extended if keep(parts)]
    return {tuple(parts[factor] for factor in sorted(parts)) for parts in partial}


def embed_all(placed: Sequence[Placed], keep: Callable[[Any], bool] = bool) -> list[Matrix]:
    """The matrices on the largest set of labels of the product that none of them leads out of.

    `keep` can narrow the set: it is given the known parts of a label, as {factor: part}.
    """
    labels = _candidates(placed, keep)
    sources = defaultdict(list)
    for matrix, factors in placed:
        columns = columns_of(matrix)
        for label in labels:
            for out, _ in columns[tuple(label[factor] for factor in factors)]:
                image = list(label)
                for factor, part in zip(factors, out, strict=True):
                    image[factor] = part
                sources[tuple(image)].append(label)
    outside = [label for label in sources if label not in labels]
    while outside:
        leaking = labels.intersection(sources.pop(outside.pop(), ()))
        labels -= leaking
        outside += leaking
    if not labels:
        raise InputError("the labels of the matrices do not fit together in a tensor product")
    try:
        basis = ListedBasis(sorted(labels), "a tensor product")
    except TypeError:
        basis = ListedBasis(sorted(labels, key=repr), "a tensor product")
    field = functools.reduce(join, (field_in(matrix) for matrix, _ in placed))
    return [embed(converted(matrix, field), basis, factors) for matrix, factors in placed]


def check_reversal(placed: Sequence[Placed]) -> Report:
    """Check that a product equals the product in the opposite order."""
    word = embed_all(placed)
    return compare_sums([(1, word)], [(1, word[::-1])])


def _on_pairs(matrix: Any, name: str) -> Matrix:
    if not isinstance(matrix, Matrix):
        matrix = square_array(matrix)
        shape = shape_of(matrix)
        side = math.isqrt(shape[0]) if len(shape) == 2 else 0
        if not side or shape != (side**2, side**2):
            raise InputError(f"{name} must be a Matrix, or an array of shape (d^2, d^2)")
        return Matrix(box((side - 1, side - 1)), matrix)
    if not all(isinstance(label, tuple) and len(label) == 2 for label in matrix.labels):
        raise InputError(f"the labels of {name} must be pairs")
    return matrix


def check_yang_baxter(
    r12: Matrix | ArrayLike,
    r13: Matrix | ArrayLike | None = None,
    r23: Matrix | ArrayLike | None = None,
) -> Report:
    """Check R_12 R_13 R_23 = R_23 R_13 R_12, as in (2.6), (2.12) and (6.18).

    Each argument is a Matrix whose labels are pairs, or an array on C^d (x) C^d, already at its
    spectral parameter. One argument alone serves for all three. Of a truncated space, such as that
    of `script_s`, the part that the matrices preserve is compared.

    Parameters:
        r12: A matrix labelled by pairs, or an array (d^2, d^2).
        r13: Likewise. By default, `r12`.
        r23: Likewise.

    Returns:
        A `Report`.

    >>> from qboson_mps import r_matrix
    >>> check_yang_baxter(*(r_matrix(1, 1, z, "2/5", (0, 1)) for z in (2, 2 * 3, 3))).ok
    True
    """
    if (r13 is None) != (r23 is None):
        raise InputError("give r12 alone, or all of r12, r13 and r23")
    r12 = square_array(r12)
    given = {"r12": r12, "r13": r12 if r13 is None else r13, "r23": r12 if r23 is None else r23}
    matrices = [_on_pairs(matrix, name) for name, matrix in given.items()]
    with guarded("the entries"):
        report = check_reversal(list(zip(matrices, [(0, 1), (0, 2), (1, 2)], strict=True)))
    return report.named("Yang-Baxter equation")
