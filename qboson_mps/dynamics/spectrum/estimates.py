"""Eigenvalues that carry an estimate of their error, and their order."""

from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array

EPSILON = 2.0**-52


def lead(values: Array, order: str) -> Array:
    """What eigenvalues are ranked by."""
    if order == "modulus":
        return abs(values)
    return np.array([value.real for value in values]) if values.dtype == object else values.real


class Estimates(NamedTuple):
    values: Array
    errors: Array

    def ranking(self, order: str) -> Array:
        """Positions from the leading value on. Leads that agree within their errors are ordered
        by real part, and then by imaginary part."""
        ties = np.zeros(len(self.values), int)
        for key in (lead(self.values, by) for by in dict.fromkeys([order, "real"])):
            ranked = _sorted(ties, key)
            slack = np.minimum(self.errors[ranked][1:], self.errors[ranked][:-1]) * 4
            apart = (-np.diff(key[ranked]) > slack) | (np.diff(ties[ranked]) > 0)
            ties[ranked] = np.cumsum(np.append(0, apart))
        return _sorted(ties, lead(self.values * -1j, "real"))

    def leading(self, count: int, order: str) -> "Estimates":
        chosen = self.ranking(order)[:count]
        return Estimates(self.values[chosen], self.errors[chosen])


def _sorted(groups: Array, key: Array) -> Array:
    by_key = np.argsort(-key, kind="stable")
    return by_key[np.argsort(groups[by_key], kind="stable")]


def _error(matrix: Any, value: complex, right: Array, left: Array) -> float:
    """To first order, how far the eigenvalues on these columns can be from `value`:

        |Y|^T (|A X - X value| + epsilon |A| |X|)  over the least singular value of  Y^H X.

    A small residual alone says nothing for a matrix that is far from normal.
    """
    if left.shape[1] < right.shape[1]:
        return np.inf
    if right.shape[1] > 1:
        right, left = np.linalg.qr(right)[0], np.linalg.qr(left)[0]
    residual = abs(matrix @ right - right * value) + 2 * EPSILON * (abs(matrix) @ abs(right))
    overlap = np.linalg.svd(left.conj().T @ right, compute_uv=False)[-1]
    return float(np.linalg.norm(abs(left).T @ residual, 2)) / max(float(overlap), 1e-150)


Pairs = tuple[Array, Array]
"""Eigenvalues, and their vectors as columns."""


def assessed(matrix: Any, right: Pairs, left: Pairs, count: int, order: str) -> Estimates:
    """The leading eigenvalues of a float matrix of norm about 1, from its vectors on both sides.

    Each is judged alone, and together with the copies of it that rounding has split off.
    """
    chosen = np.argsort(-lead(right[0], order), kind="stable")
    last = lead(right[0], order)[chosen[min(count, len(chosen)) - 1]]
    chosen = chosen[lead(right[0][chosen], order) >= last - 1e-11]
    values, errors = right[0][chosen].astype(complex), np.full(len(chosen), np.nan)
    for at, value in enumerate(values):
        if np.isnan(errors[at]):
            copies, others = (abs(side[0] - value) <= 1e-11 for side in (right, left))
            together = _error(matrix, value, right[1][:, copies], left[1][:, others])
            spread = abs(values - value)
            errors[spread <= 1e-11] = together + spread[spread <= 1e-11]
        if errors[at] > 100 * EPSILON:
            nearest = [abs(left[0] - value).argmin()]
            alone = _error(matrix, value, right[1][:, [chosen[at]]], left[1][:, nearest])
            errors[at] = min(errors[at], alone)
    return Estimates(values, errors)
