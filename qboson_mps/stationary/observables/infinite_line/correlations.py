"""Covariances and patterns on the infinite line.

The queue that enters a window has its stationary law, and whatever leaves the window is summed
over. Sites are visited from right to left; for q > 1, on the mirrored line.
"""

import functools
import itertools
import math

import numpy as np

from ....bosons.on_kets import Kets
from ....core.arrays import Array, toeplitz
from ....core.inputs import Counts
from ....core.numbers.fields import FLOAT
from ....core.numbers.qseries import multinomials
from ....core.numbers.scaled import Scaled
from ....core.runtime.costs import Cost
from ....core.runtime.machine import BLAS_SPEEDUP, NUMPY_CALL
from ....core.runtime.progress import track
from ....core.truncation import Run, confirmed
from ...system import Marks
from ..queue.service import services
from .layers import TOO_CLOSE, Line

_TOLERANCE = 1e-12
_FORGOTTEN = 45  # the queue has forgotten its state once a bound on its memory is below e^-45
_UNDERFLOWN = 20  # after so many times as long, a covariance is below the smallest float
_SHARES = np.linspace(0.02, 0.5, 25)  # of the largest rate, among which Chernoff's bound chooses
_LOG_RANGE = 600  # e to this power is still a float
_VECTORS = 20  # that the operators of a window hold, with their tables
_CALLS_A_LOAD = 10
_SPARE_LOADS = 2  # beyond those that count in a law, since a product of two counts needs two


def _pair(line: Line, a: int, b: int, distances: Array) -> Array:
    """[distance]: Cov(species up to a at 0, species up to b at j), for a < b and j > 0. It is 0 for
    j < 0, and 0 is also given for j = 0."""
    from scipy.sparse import dia_array

    lower, upper = line.law(a, line.bulk), line.law(b, line.bulk)
    waiting, wanted = line.law(a, line.queue(b)), np.unique(distances[distances > 0]).tolist()
    size, excess = len(waiting), np.arange(len(upper)) - sum(line.densities[: b + 1])
    served = np.arange(min(size, len(upper)))
    cost = Cost("the queue", 3 * size * len(upper) * len(served), 4 * size * len(upper))
    cost.require(FLOAT, TOO_CLOSE)
    plain, marked = np.zeros((2, len(served), size))  # a site's bands; with a factor m - E[m]
    bands = services(line.series(size), len(upper), size)
    for m, band in enumerate(track(bands, len(upper), "loads of a site")):
        plain[: m + 1] += upper[m] * band[: m + 1]
        marked[: m + 1] += upper[m] * excess[m] * band[: m + 1]
    serve, serve_marked = (dia_array((x, served), (size, size)).tocsr() for x in (plain, marked))
    values, reading = np.zeros(len(distances)), served @ plain - sum(line.densities[: a + 1])

    def arrive(state: Array) -> Array:
        return np.convolve(state, lower)[:size]

    @functools.cache
    def power(digit: int) -> Array:
        """The step to the power 2^digit, less its stationary part."""
        cost = Cost("this distance", size**3 // BLAS_SPEEDUP * (digit + 1), size**2 * (digit + 1))
        cost.require(FLOAT, TOO_CLOSE)
        if digit:
            matrix = power(digit - 1) @ power(digit - 1)
        else:
            matrix = toeplitz(lower, size) @ serve.toarray()
        return np.asarray(matrix - np.outer(waiting, matrix.sum(axis=0)))

    state, at, memory = arrive(serve_marked @ waiting), 1, _UNDERFLOWN * _memory(line, a, b)
    for j in track(wanted, len(wanted), "distances"):
        steps = j - at
        if j > memory:
            break
        if steps * serve.nnz < size**3 // BLAS_SPEEDUP * steps.bit_length():
            for _ in track(range(steps), steps, "sites"):
                state = arrive(serve @ state)
        else:
            for digit in track(range(steps.bit_length()), steps.bit_length(), "squarings"):
                matrix = power(digit)
                state = matrix @ state if steps >> digit & 1 else state
        at, values[distances == j] = j, reading @ state
    return values


def _memory(line: Line, a: int, b: int) -> int:
    """The sites after which the queue from layer a into layer b has forgotten its state.

    A high queue is a random walk with the steps l - m. By Chernoff's bound it fails to come down at
    the rate E[e^(r (l - m))] a site. A low one is served at least as fast as one particle is.
    """
    lower, upper = line.law(a, line.bulk), line.law(b, line.bulk)
    rates = math.log(line.layers[b][0] / line.layers[a][0]) * _SHARES
    rates = np.minimum(rates, _LOG_RANGE / len(lower))
    walk = min(
        lower @ np.exp(r * np.arange(len(lower))) * (upper @ np.exp(-r * np.arange(len(upper))))
        for r in rates
    )
    alone = upper @ line.series(len(upper)).power(np.arange(len(upper)))
    return 2 * math.ceil(_FORGOTTEN / max(-math.log(max(walk, alone, 1e-3)), 1e-17))


def _at_one_site(line: Line) -> Array:
    """[a, b]: the covariances of the species at one site, from its law.

    From the top layer down, the loads of the layers are a Markov chain, whose steps are the counts
    of the species. So a rare species is not found as a difference of common ones.
    """
    if (n := len(line.layers)) == 1:
        return np.array([[line.variance(0)]])
    sizes = [1, *(len(line.law(a, line.bulk)) + _SPARE_LOADS for a in range(n))]
    FLOAT.require_size(4 * sizes[-1] * sizes[-2], "the law needs {} numbers", TOO_CLOSE)
    steps, deviations, table = [], [], np.zeros((n, n))  # the first two: [layer][load, load below]
    for b in range(n):
        load, below = np.indices((sizes[b + 1], sizes[b]), sparse=True)
        chances = line.splitting(b, below, np.maximum(load - below, 0)) if b else 1.0
        steps.append(np.where(load < below, 0, chances))
        deviations.append(load - below - line.densities[b])
        law = line.law(b, line.bulk, sizes[b + 1])
        table[b, b] = (law @ (steps[b] * deviations[b] ** 2)).sum()
        carried = law @ (steps[b] * deviations[b])
        for a in reversed(range(b)):
            table[a, b] = table[b, a] = (carried @ (steps[a] * deviations[a])).sum()
            carried = carried @ steps[a]
    return table


def covariance(line: Line, distances: Array) -> Array:
    """[distance, a, b]: the covariances of the species. Between two sites they are differences of
    those of the layers."""
    n, distances = len(line.layers), -distances if line.mirrored else distances
    if not line.one_minus_t:  # at q = 1 the counts are independent and Poisson
        return np.asarray(np.multiply.outer(distances == 0, np.diag(line.densities)))
    table, both = np.zeros((len(distances), n + 1, n + 1)), np.append(distances, -distances)
    pairs = [*itertools.combinations(range(n), 2)] if distances.any() else []
    for a, b in track(pairs, len(pairs), "pairs of species"):
        table[:, a + 1, b + 1], table[:, b + 1, a + 1] = _pair(line, a, b, both).reshape(2, -1)
    table = np.diff(np.diff(table, axis=1), axis=2)
    if not distances.all():
        table[distances == 0] = _at_one_site(line)
    return table


def _cutoffs(heights: Array) -> list[int]:
    """The cutoff of each boson, in the order (5.17), from the heights of each layer."""
    return [int(height) for j, height in enumerate(heights) for _ in range(j + 1)]


def _require_window(sites: int, loads: Array, heights: Array) -> None:
    """Refuse a window that is too dear for `_through_window`."""
    n, size, first = len(loads), math.prod(_cutoffs(heights)), int(heights[0])
    each_site = size * (2 * n * int(loads[1:].sum()) + first)
    each_site += _CALLS_A_LOAD * NUMPY_CALL * int(loads[-1])
    numbers = _VECTORS * size + first**2
    Cost("this pattern", (sites + n) * each_site, numbers).require(FLOAT, "use sample")


def _through_window(
    line: Line, window: list[tuple[Counts, int]], loads: Array, heights: Array
) -> Scaled:
    """The product of the operators of a window, on the law of the queues that enter it.

    `window` has each marked site in turn, and the free sites that follow it. Layer j keeps
    loads[j] loads, and the bosons that wait for layer j + 1 keep heights[j] states.
    """
    n, cutoffs = len(line.layers), _cutoffs(heights)
    count = sum(1 + free for _, free in window)
    _require_window(count, loads, heights)
    laws = [line.law(j, line.bulk, length) for j, length in enumerate(loads.tolist())]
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
    """The probability of a pattern. A long `stretch` of free sites is cut short."""
    n, most = len(line.layers), max(map(sum, marks.values()))
    if n == 1 or len(marks) == 1 or not line.one_minus_t:  # then the marked sites are independent
        top = line.law(n - 1, line.bulk, most + 1)
        return float(line.site_probabilities([*np.array([*marks.values()]).T], top).prod())
    sites = sorted(marks, reverse=not line.mirrored)
    between = [abs(x - y) - 1 for x, y in itertools.pairwise(sites)] + [0]

    def run(loads: Array, heights: Array, stretch: int) -> Run[Scaled]:
        window = [(marks[x], min(free, stretch)) for x, free in zip(sites, between, strict=True)]
        return Run(_through_window(line, window, loads, heights))

    def distance(before: Scaled, after: Scaled) -> float:
        if not before.mantissa or not after.mantissa:  # an underflow, if both are 0
            return float(before.mantissa != after.mantissa)
        return abs((before / after).log_abs())

    # The second run has about the sizes that a typical site needs.
    loads = np.array([len(line.law(j, line.bulk)) for j in range(n)])
    heights = np.array([len(line.law(j, line.queue(j + 1))) for j in range(n - 1)])
    memory = sum(_memory(line, j - 1, j) for j in range(1, n))
    count = sum(1 + min(free, memory) for free in between)
    _require_window(count, loads + 2 * most, heights + 2 * most)
    sizes = {
        "loads": 3 * loads // 4 + most,
        "heights": 3 * heights // 4 + most,
        "stretch": 3 * memory // 4,
    }
    return float(confirmed(run, sizes, _TOLERANCE, distance=distance).element())
