"""Covariances, patterns and profiles on the infinite line.

The queue that enters a window has its stationary law, and whatever leaves the window is summed
over. Sites are visited from right to left; for q > 1, on the mirrored line.
"""

import functools
import itertools
import math

import numpy as np

from ...bosons.on_kets import Kets
from ...core.arrays import Array, toeplitz
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries, multinomials, running_products
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.machine import BLAS_SPEEDUP, NUMPY_CALL
from ...core.runtime.progress import track
from ..layers.exponents import unless_tiny
from ..system import Marks
from ..truncation import Run, confirmed
from .line import TOO_CLOSE, Line, one_less

_TOLERANCE = 1e-12
_FORGOTTEN = 45  # the queue has forgotten its state once a bound on its memory is below e^-45


def _band(series: QSeries, weights: Array, heights: int) -> Array:
    """[u, h]: the chance that the sum of weights[m] (c + k)^m takes h to h - u. By Horner's
    rule."""
    passed = series.power(np.arange(heights))
    taken = series.numbers[:heights] * series.one_minus_q
    band = np.zeros((min(len(weights), heights), heights))
    for m, weight in enumerate(weights[::-1]):
        live = band[: m + 1]
        moved = live[:-1, :-1] * taken[1:]  # one more place, which the queue meets first
        live *= passed
        live[1:, 1:] += moved
        live[0] += weight
    return band


def _pair(line: Line, a: int, b: int, distances: Array) -> Array:
    """Cov(species up to a at 0, species up to b at j) for a < b. It is 0 for j < 0."""
    from scipy.sparse import dia_array

    lower, upper, waiting = (
        line.law(a, line.bulk),
        line.law(b, line.bulk),
        line.law(a, line.queue(b)),
    )
    size, excess = len(waiting), np.arange(len(upper)) - sum(line.densities[: b + 1])
    wanted = np.unique(distances[distances > 0]).tolist()
    Cost("the queue", 3 * size * len(upper) * min(size, len(upper)), 4 * size * len(upper)).require(
        FLOAT, TOO_CLOSE
    )
    plain, marked = (_band(line.series(size), weights, size) for weights in (upper, upper * excess))
    served = np.arange(len(plain))
    serve, serve_marked = (
        dia_array((band, served), (size, size)).tocsr() for band in (plain, marked)
    )
    values = np.where(distances == 0, served @ marked @ waiting, 0.0)
    reading = served @ plain - sum(line.densities[: a + 1])

    def arrive(state: Array) -> Array:
        return np.convolve(state, lower)[:size]

    @functools.cache
    def power(digit: int) -> Array:
        """The step to the power 2^digit, less its stationary part."""
        Cost("this distance", size**3 // BLAS_SPEEDUP * (digit + 1), size**2 * (digit + 1)).require(
            FLOAT, TOO_CLOSE
        )
        matrix = (
            toeplitz(lower, size) @ serve.toarray()
            if digit == 0
            else power(digit - 1) @ power(digit - 1)
        )
        return np.asarray(matrix - np.outer(waiting, matrix.sum(axis=0)))

    state, at, memory = arrive(serve_marked @ waiting), 1, 20 * _memory(line, a, b)
    for j in track(wanted, len(wanted), "distances"):
        steps = j - at
        if j > memory:  # the covariance is below the smallest float
            break
        if steps * serve.nnz < size**3 // BLAS_SPEEDUP * steps.bit_length():
            for _ in range(steps):
                state = arrive(serve @ state)
        else:
            for digit in (digit for digit in range(steps.bit_length()) if steps >> digit & 1):
                state = power(digit) @ state
        at, values[distances == j] = j, reading @ state
    return values


def _memory(line: Line, a: int, b: int) -> int:
    """The sites after which the queue from layer a into layer b has forgotten its state.

    A high queue is a random walk with the steps l - m. By Chernoff's bound it fails to come down at
    the rate E[e^(r (l - m))] a site. A low one is served at least as fast as one particle is.
    """
    lower, upper = line.law(a, line.bulk), line.law(b, line.bulk)
    rates = math.log(line.layers[b][0] / line.layers[a][0]) * np.linspace(0.02, 0.5, 25)
    rates = np.minimum(rates, 600 / len(lower))  # so that e^(r l) is a float
    walk = min(
        lower @ np.exp(r * np.arange(len(lower))) * (upper @ np.exp(-r * np.arange(len(upper))))
        for r in rates
    )
    alone = upper @ line.series(len(upper)).power(np.arange(len(upper)))
    return 2 * math.ceil(_FORGOTTEN / max(-math.log(max(walk, alone, 1e-3)), 1e-17))


def covariance(line: Line, distances: Array) -> Array:
    """[distance, a, b]: differences of the covariances of the layers."""
    n, distances = len(line.layers), -distances if line.mirrored else distances
    table, both = np.zeros((len(distances), n + 1, n + 1)), np.append(distances, -distances)
    for a, (_, rates) in enumerate(line.layers):
        r = np.arange(1, len(rates) + 1)
        table[distances == 0, a + 1, a + 1] = (
            rates * r * one_less(line.bulk.one_minus_nu, r)
        ).sum()
    for a, b in track(itertools.combinations(range(n), 2), math.comb(n, 2), "pairs of species"):
        if line.gap:
            values = _pair(line, a, b, both)
        else:  # at q = 1 the counts are independent and Poisson
            values = np.where(both == 0, sum(line.densities[: a + 1]), 0.0)
        table[:, a + 1, b + 1], table[:, b + 1, a + 1] = values.reshape(2, -1)
    return np.diff(np.diff(table, axis=1), axis=2)


def _cutoffs(heights: Array) -> list[int]:
    """Of each boson, in the order (5.17)."""
    return [int(height) for j, height in enumerate(heights) for _ in range(j + 1)]


def _require_window(sites: int, contents: Array, heights: Array) -> None:
    n, size, first = len(contents), math.prod(_cutoffs(heights)), int(heights[0])
    each_site = size * (2 * n * int(contents[1:].sum()) + first)
    each_site += 10 * NUMPY_CALL * int(contents[-1])
    Cost("this pattern", (sites + n) * each_site, 20 * size + first**2).require(FLOAT, "use sample")


def _through_window(
    line: Line, window: list[tuple[Counts, int]], contents: Array, heights: Array
) -> Scaled:
    """The product of the operators of a window, on the law of the queues that enter it.

    `window` has each marked site in turn, and the free sites that follow it. Layer j keeps
    contents[j] loads, and the bosons that wait for layer j + 1 keep heights[j] states.
    """
    n, cutoffs = len(line.layers), _cutoffs(heights)
    count = sum(1 + free for _, free in window)
    _require_window(count, contents, heights)
    laws = [line.law(j, line.bulk, length) for j, length in enumerate(contents.tolist())]
    kets, vector = Kets(line.series(0), n, cutoffs), np.eye(math.prod(cutoffs), 1)
    for above in range(1, n):  # the sites upstream that hold the queues, as in `Line.sample`
        for j in range(above - 1, -1, -1):
            vector = kets.Y(j + 2, line.law(j, line.queue(above), int(heights[above - 1])), vector)
    factors = []
    sites = itertools.chain.from_iterable([alpha, *[None] * free] for alpha, free in window)
    for alpha in track(sites, count, "sites"):
        if alpha is None:
            vector = kets.free(laws[-1], vector)
        else:
            vector = kets.K(alpha, vector)
            factors += [laws[-1][sum(alpha)], multinomials(line.series(0), np.array(alpha))]
        for j in range(n - 2, -1, -1):
            vector = kets.Y(j + 2, laws[j], vector)
        factors.append(FLOAT.finite(vector).sum())
        vector /= factors[-1] or 1
    return Scaled.product(FLOAT, np.array(factors))


def marginal(line: Line, marks: Marks) -> float:
    """The probability of a pattern. A gap between marked sites is cut short at `gaps` sites."""
    n, most = len(line.layers), max(map(sum, marks.values()))
    if n == 1 or len(marks) == 1 or not line.gap:  # then the marked sites are independent
        top = line.law(n - 1, line.bulk, most + 1)
        return float(line.site_probabilities([*np.array([*marks.values()]).T], top).prod())
    sites = sorted(marks, reverse=not line.mirrored)
    between = [abs(x - y) - 1 for x, y in itertools.pairwise(sites)] + [0]

    def run(contents: Array, heights: Array, gaps: int) -> Run[Scaled]:
        window = [(marks[x], min(free, gaps)) for x, free in zip(sites, between, strict=True)]
        return Run(_through_window(line, window, contents, heights))

    def distance(before: Scaled, after: Scaled) -> float:
        if not before.mantissa or not after.mantissa:  # an underflow, if both are 0
            return float(before.mantissa != after.mantissa)
        return abs((before / after).log_abs())

    # The second run has about the sizes that a typical site needs.
    contents = np.array([len(line.law(j, line.bulk)) for j in range(n)])
    heights = np.array([len(line.law(j, line.queue(j + 1))) for j in range(n - 1)])
    memory = sum(_memory(line, j - 1, j) for j in range(1, n))
    count = sum(1 + min(free, memory) for free in between)
    _require_window(count, contents + 2 * most, heights + 2 * most)
    sizes = {
        "contents": 3 * contents // 4 + most,
        "heights": 3 * heights // 4 + most,
        "gaps": 3 * memory // 4,
    }
    return float(confirmed(run, sizes, _TOLERANCE, distance=distance).element())


def _around_defects(line: Line, defects: list[int], positions: list[int]) -> Array:
    """`profile`, in the order of the queue. The lower layer has just the k defects, so the boson
    has k + 1 states, and it is empty downstream of them. Each of those particles carries a further
    factor 1 - t^k, and each c drops its factor 1 - t, which keeps numbers in range near t = 1."""
    k, z, nu = sum(defects), line.layers[0][0], line.bulk.nu
    laws = {a: line.law(0, line.beside(a)) for a in {0, *defects}}
    size = k * (k + max(map(len, laws.values())))
    work = 200 * k**3 // BLAS_SPEEDUP + (len(defects) + len(positions)) * size
    Cost("this profile", work, size).require(FLOAT)
    series, h = line.series(k), np.arange(k + 1)
    numbers, damping = series.numbers, series.factors(nu * z * line.gap)[:k]
    ratios = (
        z
        * line.gap
        * numbers[k]
        * series.factors(nu, line.bulk.one_minus_nu)[:k]
        / numbers[1 : k + 1]
    )
    arrive = toeplitz(running_products(FLOAT, ratios), k + 1)
    entering = running_products(FLOAT, numbers[k] * damping / numbers[1 : k + 1])

    @functools.cache
    def site(a: int) -> Array:
        """[without or with a factor p, h after, h before]: the sum over p of X_(a,p)."""
        weights, p, left = laws[a], np.arange(len(laws[a])), h[a:] - a
        sums = np.stack([weights, weights * p]) @ series.power(np.multiply.outer(p, left))
        lowering = (numbers[left[:, None] + np.arange(1, a + 1)] / numbers[k]).prod(axis=1)
        matrices = np.zeros((2, k + 1, k + 1))
        matrices[:, left, left + a] = sums * lowering / sums[0, 0]
        return np.asarray(arrive @ matrices)

    def unit(vector: Array) -> Array:
        return np.asarray(vector / unless_tiny(FLOAT, vector.max()))

    states = [
        *itertools.accumulate(defects[::-1], lambda x, a: unit(site(a)[0] @ x), initial=entering)
    ][::-1]
    closings = [
        *itertools.accumulate(defects, lambda x, a: unit(x @ site(a)[0]), initial=np.eye(k + 1)[0])
    ]

    def mean(j: int) -> float:
        if j < 0:
            return line.densities[0]
        if j < len(defects):
            plain, counted = closings[j] @ site(defects[j]) @ states[j + 1]
        else:
            plain, counted = (
                closings[-1]
                @ np.linalg.matrix_power(site(0)[0], j - len(defects))
                @ site(0)
                @ entering
            )
        return float(counted / plain)

    return np.array([*map(mean, track(positions, len(positions), "positions"))])


def profile(line: Line, defects: list[int], positions: list[int]) -> Array:
    """The mean of the line's one species, given the row of finitely many of an earlier one."""
    if not line.gap or not any(defects):
        return np.full(len(positions), line.densities[0])
    if line.mirrored:
        return _around_defects(line, defects[::-1], [len(defects) - 1 - j for j in positions])
    return _around_defects(line, defects, positions)
