"""The mean of one species on the infinite line, around finitely many *defects* of an earlier one.

The lower layer has just the k defects, so the boson has k + 1 states, and it is empty downstream of
them. Each of those particles carries a further factor 1 - t^k, and each c drops its factor 1 - t,
which keeps numbers in range near t = 1.
"""

import functools

import numpy as np

from ....core.arrays import Array, toeplitz
from ....core.numbers.fields import FLOAT
from ....core.numbers.qseries import running_products
from ....core.runtime.costs import Cost
from ....core.runtime.machine import BLAS_SPEEDUP
from ....core.runtime.progress import track
from ...layers.exponents import unless_tiny
from .layers import Line

_PRODUCTS = 200  # of matrices, that the powers for the distances take as a rule


def _around_defects(line: Line, defects: list[int], positions: list[int]) -> Array:
    """`profile`, for a queue that goes from right to left."""
    k, nu, y = sum(defects), line.bulk.nu, line.layers[0][0] * line.one_minus_t
    laws = {a: line.law(0, line.beside(a)) for a in {0, *defects}}
    size = k * (k + max(map(len, laws.values())))
    work = _PRODUCTS * k**3 // BLAS_SPEEDUP + (len(defects) + len(positions)) * size
    Cost("this profile", work, size).require(FLOAT)
    series = line.series(k)
    numbers = series.numbers
    ratios = y * numbers[k] * series.factors(nu, line.bulk.one_minus_nu) / numbers[1:]
    arrive = toeplitz(running_products(FLOAT, ratios), k + 1)
    entering = running_products(FLOAT, numbers[k] * series.factors(nu * y) / numbers[1:])

    @functools.cache
    def site(a: int) -> Array:
        """[without or with a factor p, h after, h before]: the sum over p of X_(a,p)."""
        weights, p, left = laws[a], np.arange(len(laws[a])), np.arange(k + 1 - a)
        sums = np.stack([weights, weights * p]) @ series.power(np.multiply.outer(p, left))
        lowering = (numbers[left[:, None] + np.arange(1, a + 1)] / numbers[k]).prod(axis=1)
        matrices = np.zeros((2, k + 1, k + 1))
        matrices[:, left, left + a] = sums * lowering / sums[0, 0]
        return np.asarray(arrive @ matrices)

    def rescaled(vector: Array) -> Array:
        return np.asarray(vector / unless_tiny(FLOAT, vector.max()))

    states, closings = [entering], [np.eye(k + 1)[0]]  # from the right, and from the left
    for on_the_left, on_the_right in zip(defects, defects[::-1], strict=True):
        states.append(rescaled(site(on_the_right)[0] @ states[-1]))
        closings.append(rescaled(closings[-1] @ site(on_the_left)[0]))

    def mean(j: int) -> float:
        if j < 0:
            return line.densities[0]
        if j < len(defects):
            plain, counted = closings[j] @ site(defects[j]) @ states[len(defects) - 1 - j]
        else:
            between = np.linalg.matrix_power(site(0)[0], j - len(defects))
            plain, counted = closings[-1] @ between @ site(0) @ entering
        return float(counted / plain)

    return np.array([*map(mean, track(positions, len(positions), "positions"))])


def profile(line: Line, defects: list[int], positions: list[int]) -> Array:
    """[position]: the mean of the line's one species, with defects[j] at the sites j = 0, 1, ..."""
    if not line.one_minus_t or not any(defects):
        return np.full(len(positions), line.densities[0])
    if line.mirrored:
        return _around_defects(line, defects[::-1], [len(defects) - 1 - j for j in positions])
    return _around_defects(line, defects, positions)
