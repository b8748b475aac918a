"""The 3D R (2.4) and the 3D L of Section 6.2."""

from __future__ import annotations

import functools
from collections import defaultdict
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.basis import ListedBasis
from ..core.hints import Scalar
from ..core.matrix import Matrix
from ..core.numbers.kinds import field_of
from .generic import GenericMatrix, binomial, q_and_z
from .phi import box


@functools.lru_cache(maxsize=2**16)
def layer(epsilon: int, b: int, i: int, j: int, k: int) -> dict[int, Any]:
    """The element M^{a,b,c}_{i,j,k+h} of the 3D R (epsilon = 0) or the 3D L (epsilon = 1), with
    a = i + j - b and c = j + k + h - b, as {p: coefficient of X^p} in X = q^h.

    The residue (2.4) is, with Q = q^2 and h = 0, the sum over u + v = b of

        (-1)^v q^(i(c-j) + (k+1)v + u(u-k)) (Q^(c+1); Q)_u binom(i, u)_Q binom(j, v)_Q.
    """
    q, c = q_and_z()[0], j + k - b
    if epsilon and i == j:
        return {0: q**0}
    if epsilon and b == j:
        return {1: q**k if i else -(q ** (k + 1))}
    if epsilon:
        return {0: q**0, 2: -(q ** (2 * k))} if i else {0: q**0}
    terms: dict[int, Any] = defaultdict(int)
    for u in range(max(0, b - j), min(b, i) + 1):
        v = b - u
        outer = q ** (i * (c - j) + (k + 1) * v + u * (u - k)) * binomial(i, u) * binomial(j, v)
        for w in range(u + 1):  # the q-binomial theorem for (Q^(c+1) X^2; Q)_u
            inner = q ** (w * (w - 1) + 2 * w * (c + 1)) * binomial(u, w)
            terms[i + v - u + 2 * w] += outer * inner * (-1) ** (v + w)
    return dict(terms)


def _three_d(epsilon: int, q: Number, size: Any) -> Matrix:
    q, size = inputs.number(q, "q"), inputs.integer(size, "size")
    field_of(q).require_work(10 * (size + 1) ** (2 if epsilon else 9), f"size = {size}")
    most = 1 if epsilon else size
    labels = [
        (i, j, k)
        for i, j, k in box((most, most, size))
        if j + k <= size and (epsilon or i + j <= size)
    ]
    entries: dict[Any, Any] = {
        ((i + j - b, b, j + k - b), (i, j, k)): sum(layer(epsilon, b, i, j, k).values())
        for i, j, k in labels
        for b in range(max(0, i + j - most), min(i + j, j + k, most) + 1)
    }
    name = "V x V x F" if epsilon else "F x F x F"
    return GenericMatrix(ListedBasis(labels, f"{name} up to {size}"), entries).at(q)


def three_d_r(q: Scalar, size: int) -> Matrix:
    """The 3D R on the states (i, j, k) with i + j <= size and j + k <= size, which it preserves.

    Parameters:
        q: The deformation parameter.
        size: The bound on the states.

    Returns:
        A `Matrix`.

    >>> three_d_r("2/5", 2)[(1, 1, 1), (1, 1, 1)]
    Fraction(509, 625)
    """
    return _three_d(0, q, size)


def three_d_l(q: Scalar, size: int) -> Matrix:
    """The 3D L on the states (i, j, k) with i, j <= 1 and j + k <= size, which it preserves.

    Parameters:
        q: The deformation parameter.
        size: The bound on the states.

    Returns:
        A `Matrix`.

    >>> L = three_d_l("1/2", 2)
    >>> L @ L == L**0
    True
    """
    return _three_d(1, q, size)
