"""The law of one species on the infinite line, around finitely many *defects* of an earlier one.

The lower layer has just the k defects, so the boson has k + 1 states, and it is empty downstream of
them. Each of those particles carries a further factor 1 - t^k, and each c drops its factor 1 - t,
which keeps numbers in range near t = 1.
"""

import functools
from collections.abc import Iterable, Iterator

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


def _around_defects(line: Line, defects: list[int], positions: list[int]) -> Iterator[Array | None]:
    """Yield `_disturbed_laws`, for a queue that goes from right to left."""
    k, nu, y = sum(defects), line.bulk.nu, line.layers[0][0] * line.one_minus_t
    beside = {a: line.law(0, line.beside(a)) for a in {0, *defects}}
    size = k * (k + max(map(len, beside.values())))
    work = _PRODUCTS * k**3 // BLAS_SPEEDUP + (len(defects) + len(positions)) * size
    Cost("this profile", work, size).require(FLOAT)
    series = line.series(k)
    numbers = series.numbers
    ratios = y * numbers[k] * series.factors(nu, line.bulk.one_minus_nu) / numbers[1:]
    arrive = toeplitz(running_products(FLOAT, ratios), k + 1)
    entering = running_products(FLOAT, numbers[k] * series.factors(nu * y) / numbers[1:])

    @functools.cache
    def served(a: int) -> Array:
        """Return the entries of k^p c^a with their weights, as an array [p, h after]."""
        weights, p, left = beside[a], np.arange(len(beside[a])), np.arange(k + 1 - a)
        lowering = (numbers[left[:, None] + np.arange(1, a + 1)] / numbers[k]).prod(axis=1)
        return np.asarray(weights[:, None] * series.power(np.multiply.outer(p, left)) * lowering)

    @functools.cache
    def site(a: int) -> Array:
        """Return the sum over p of X_(a,p), as a matrix [h after, h before]."""
        return np.asarray(arrive @ np.diag(served(a).sum(axis=0), a))

    def rescaled(vector: Array) -> Array:
        return np.asarray(vector / unless_tiny(FLOAT, vector.max()))

    states, closings = [entering], [np.eye(k + 1)[0]]  # from the right, and from the left
    for on_the_left, on_the_right in zip(defects, defects[::-1], strict=True):
        states.append(rescaled(site(on_the_right) @ states[-1]))
        closings.append(rescaled(closings[-1] @ site(on_the_left)))

    def law(j: int) -> Array | None:
        if j < 0:
            return None
        if j < len(defects):
            a, closing, state = defects[j], closings[j], states[len(defects) - 1 - j]
        else:
            between = np.linalg.matrix_power(site(0), j - len(defects))
            a, closing, state = 0, closings[-1] @ between, entering
        weights = served(a) @ ((closing @ arrive)[: k + 1 - a] * state[a:])
        return np.asarray(weights / weights.sum())

    return map(law, track(positions, len(positions), "positions"))


def _disturbed_laws(line: Line, defects: list[int], positions: list[int]) -> Iterable[Array | None]:
    """Return the law at each position, or None where the defects have no effect: on one side of
    them, and everywhere at q = 1."""
    if not line.one_minus_t or not any(defects):
        return [None] * len(positions)
    if line.mirrored:
        return _around_defects(line, defects[::-1], [len(defects) - 1 - j for j in positions])
    return _around_defects(line, defects, positions)


def law_at(line: Line, defects: list[int], position: int) -> Array:
    """Return the law of the line's one species at a site, with defects[j] at the sites j >= 0."""
    (law,) = _disturbed_laws(line, defects, [position])
    return line.law(0, line.bulk) if law is None else law


def profile(line: Line, defects: list[int], positions: list[int]) -> Array:
    """Return the mean of `law_at` for each of the positions."""
    laws = _disturbed_laws(line, defects, positions)
    return np.array([line.densities[0] if x is None else x @ np.arange(len(x)) for x in laws])
