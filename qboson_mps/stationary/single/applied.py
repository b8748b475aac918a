"""The trace of one configuration, by applying each X to vectors of truncated Fock spaces.

At finite density the bosons stay low however many particles there are, so a modest cutoff serves.
A boson that meets s factors k forgets its start to within q^s. The product round the ring then has
very few eigenvalues that count, and a few passes of one vector find their sum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...bosons.closing import Closing
from ...bosons.on_kets import Kets
from ...core.arrays import Array, slices
from ...core.numbers.fields import FLOAT
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import BLAS_SPEEDUP, BLOCK
from ...core.runtime.progress import track
from ...core.truncation import GROWTH, Run, confirmed
from ..cutoffs import cutoff_for_boson
from ..layers.exponents import SMALLEST
from ..layers.normalization import partition_function
from ..layers.species import bosons_of, degree
from .krylov import KrylovTrace
from .product import ONE_TRACE, Product

_TOLERANCE = 3e-13  # a third of the 1e-12 that is promised
_CLUMPING = 10  # piles are favoured once a pair outweighs two single particles by this factor
_CUTOFF_ERROR = 1e-14  # a first run needs no cutoff above one with this bound on its error
_FLOOR = 1e-296  # more than underflow can take from an entry, beside a largest entry of 1
_FLOOR_SHOWS = 1e-3  # runs that differ by more than this may have seen nothing but the floor
_FORGOTTEN = 33  # an eigenvalue smaller than the first by e^-33 does not count
_NEAR_ONE = 1e-4  # nearer to q = 1, the bosons rise too far
_RUNS = 12  # by then the cutoffs have grown thirtyfold
_TYPICAL_QUEUE = 18  # heights that the queue needs at q = 0, as a rule
_LOWEST_SHIFT = -1000  # 2 to minus this power is still a float
_VECTORS = 8  # that a site's operators hold at once
_CALLS_A_SITE, _CALLS_A_SHIFT = 50, 5


@dataclass(frozen=True)
class _Plan:
    """One run: a cutoff for each boson, and the terms kept of each series Y."""

    product: Product
    cutoffs: list[int]
    terms: int

    @property
    def states(self) -> int:
        """The dimension of the truncated space."""
        return math.prod(self.cutoffs)

    def _work(self, columns: int, passes: int) -> int:
        """At each site: K and two scalings, the triangular matrix Y_2, and each later Y by Horner's
        rule."""
        n, size, sites = len(self.product.totals), self.states * columns, self.product.sites
        shifts = (math.comb(n, 2) - 1) * min(self.terms, sum(self.product.totals[:-1]))
        first_Y = size * self.cutoffs[0] // (2 * BLAS_SPEEDUP) + self.cutoffs[0] ** 2
        overhead = calls(_CALLS_A_SITE + _CALLS_A_SHIFT * shifts, sites.field)
        return passes * sites.count * (3 * size + first_Y + size * shifts // 2 + overhead)

    @property
    def passes(self) -> int:
        """About how many Arnoldi's method takes, in floats: the eigenvalues are near products of
        powers q^s."""
        decay = -math.log(max(float(self.product.sites.series.q), SMALLEST))
        spans = (_FORGOTTEN / (s * decay) for _, s in bosons_of(self.product.totals))
        return 3 + int(min(self.states, math.prod(1 + span / 2 for span in spans)))

    @property
    def exhaustive(self) -> bool:
        """Whether every start state is passed round the ring. That is worth twice the work, and
        with a user's cutoff, in any number kind, it is the only way."""
        if self.product.cutoff:
            return True
        return self._work(self.states, 1) <= 2 * self._work(1, self.passes)

    def cost(self) -> Cost:
        """Of this run."""
        work = self._work(self.states, 1) if self.exhaustive else self._work(1, self.passes)
        vectors = _VECTORS if self.exhaustive else _VECTORS + self.passes
        numbers = vectors * self.states + self.cutoffs[0] ** 2
        return Cost(ONE_TRACE, work, numbers, degree(self.product.totals) // 2)


class _Ring:
    """The product of the X, less their scalars, from the site where the bosons are lowest."""

    def __init__(self, plan: _Plan, floor: float) -> None:
        self.product, self.plan, self.floor = plan.product, plan, floor
        self.field, ring = self.product.sites.field, self.product.ring
        self.kets = Kets(self.product.sites.series, ring.shape[1], plan.cutoffs)
        served = ring[::-1, :-1].sum(axis=1)
        start = int(np.cumsum(served.mean() - served).argmin()) + 1
        self.order = np.roll(np.arange(len(ring))[::-1], -start).tolist()

    def __call__(self, vector: Array) -> tuple[Array, int]:
        """The image of an array [state, column], and the power of 2 that it was divided by."""
        exponent, n = 0, len(self.product.totals)
        for x in track(self.order, len(self.order), "sites"):
            vector = self.kets.K(tuple(self.product.ring[x].tolist()), vector)
            for j in range(n, 1, -1):
                g = self.product.lower.law(j - 2, x)[: self.plan.terms + 1]
                vector = self.kets.Y(j, g, vector)
            if self.field == FLOAT:
                vector += self.floor
                shift = max(int(np.frexp(abs(vector).max())[1]), _LOWEST_SHIFT)
                vector, exponent = vector * 2.0**-shift, exponent + shift
        return vector, exponent

    def _over_every_start(self) -> Scaled:
        """The trace as the sum of the diagonal, for a block of columns at a time."""
        size, parts = self.plan.states, []
        one_boson = len(self.plan.cutoffs) == 1  # its Y is a square matrix, so a block may be too
        blocks = [*slices(size, size if one_boson else 4 * BLOCK // size)]
        for block in track(blocks, len(blocks), "start states"):
            starts = np.arange(block.start, block.stop)
            unit = self.field.zeros((size, len(starts)))
            unit[starts, starts - block.start] = self.field.one
            image, exponent = self(unit)
            if (value := np.trace(image[block])) != 0:
                parts.append((value, exponent))
        top = max((exponent for _, exponent in parts), default=0)
        terms = (Scaled(self.field, value, exponent - top).element() for value, exponent in parts)
        return Scaled(self.field, sum(terms, self.field.zero), top)

    def weight(self, tolerance: Callable[[Scaled], float]) -> Scaled:
        """The weight of the product. `tolerance` gives the relative error that is allowed in
        one."""
        series, bosons = self.product.sites.series, bosons_of(self.product.totals)
        of_bosons = (Closing.of(series, s).one_minus_power for _, s in bosons)
        scalars = self.product.g() * self.product.lower.norm
        scalars *= Scaled.product(self.field, self.field.pack(of_bosons))
        if self.plan.exhaustive:
            return scalars * self._over_every_start()
        krylov = KrylovTrace(self, self.plan.states, self.plan.passes)
        return scalars * krylov.within(tolerance(scalars * krylov.estimate()))


def _first_heights(product: Product) -> int:
    """A first cutoff: the highest pile, the queue at q = 0, and its rise as q nears 1."""
    if product.cutoff:
        return product.cutoff
    q, earlier = float(product.sites.series.q), product.ring[:, :-1]
    return _TYPICAL_QUEUE + int(earlier.max()) + int(2 / (1 - q)) + int(earlier.sum(axis=1).std())


def _growth(product: Product) -> float:
    """Return the factor by which the cutoffs of one run must exceed those of the run before.

    Two runs agree if no weight lies between their cutoffs. That confirms them only if none lies
    further up. Near mu = 1, one pile in a lower layer far outweighs two piles of the same total,
    so the weights come in separate humps, and the next may lie twice as high as the last.
    """
    if not product.layers[-1].tilted:
        return GROWTH
    ratios = product.layers[-1].ratios
    return 2 if np.any(ratios[:, 1:2] > _CLUMPING * ratios[:, :1]) else GROWTH


def _plan(product: Product, heights: int, beyond: int) -> _Plan:
    """Each boson has that many `heights`, but at most `beyond` more than are enough for any
    configuration. So every cutoff grows when both do. A user's own cutoff is kept."""
    bosons = bosons_of(product.totals)
    if product.cutoff:
        return _Plan(product, [product.cutoff] * len(bosons), sum(product.totals))
    q = float(product.sites.series.q)
    enough = [cutoff_for_boson(q, k, s, math.log(_CUTOFF_ERROR)) for k, s in bosons]
    return _Plan(product, [min(heights, limit + beyond) for limit in enough], heights)


def applies(product: Product) -> bool:
    """Whether this route exists. With no cutoff given, its confirmation needs positive floats."""
    sites = product.sites
    return bool(product.cutoff) or (
        sites.field == FLOAT and sites.markov and sites.series.one_minus_q > _NEAR_ONE
    )


def _log_ratio(first: Scaled, second: Scaled) -> float:
    """|log| of the ratio of two weights. One that floats have lost agrees with none."""
    return abs((first / second).log_abs()) if first.mantissa and second.mantissa else math.inf


def weight(product: Product, *, logarithm: bool = False) -> Scaled:
    """The weight of a product. With `logarithm`, the error may grow with |log P|.

    A run is confirmed by a larger one, in which no entry can fall below a higher floor. That one
    would differ if a cutoff or an underflow had taken anything that counts.
    """
    heights = _first_heights(product)
    if product.sites.field != FLOAT:
        return _Ring(_plan(product, heights, 0), 0).weight(lambda _: 0.0)
    Z, weights = partition_function(product.layers), list[Scaled]()

    def slack(weight: Scaled) -> float:
        return max(1, _log_ratio(weight, Z)) if logarithm and weight.mantissa else 1

    def tolerance(weight: Scaled) -> float:
        return _TOLERANCE * slack(weight)

    def distance(before: Scaled, after: Scaled) -> float:
        return _log_ratio(before, after) / slack(after)

    def run(heights: int, beyond: int) -> Run[Scaled]:
        plan = _plan(product, heights, beyond)
        plan.cost().times(2).require(FLOAT)
        floor = _FLOOR * 10 ** len(weights) if weights else 0
        weights.append(_Ring(plan, floor).weight(tolerance))
        if floor and _log_ratio(*weights[-2:]) > _FLOOR_SHOWS:  # no cutoff would mend an underflow
            floorless = _Ring(plan, 0).weight(tolerance)
            return Run(weights[-1], {"underflow": distance(floorless, weights[-1])})
        return Run(weights[-1])

    sizes = {"heights": heights, "beyond": 0}
    return confirmed(run, sizes, _TOLERANCE, distance=distance, growth=_growth(product), runs=_RUNS)


def cost(product: Product) -> Cost:
    """Of the first run, and twice the second, which is the least that it takes."""
    heights = _first_heights(product)
    first = _plan(product, heights, 0).cost()
    second = _plan(product, int(_growth(product) * heights), 1).cost()
    return second.times(2).plus(first.operations)
