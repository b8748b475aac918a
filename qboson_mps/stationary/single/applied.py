"""The trace of one configuration, by applying each X to vectors of truncated Fock spaces.

At finite density the bosons stay low however many particles there are, so a modest cutoff serves.
A boson that meets s factors k forgets its start to within q^s. The product round the ring then has
very few eigenvalues that count, and a few passes of one vector find their sum.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...bosons.on_kets import Kets
from ...core.arrays import Array, slices
from ...core.errors import AccuracyError
from ...core.numbers.fields import FLOAT
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost, calls
from ...core.runtime.machine import BLAS_SPEEDUP
from ...core.runtime.progress import track
from ..cutoffs import cutoff_for_boson
from ..layers.normalization import partition_function
from ..layers.species import bosons_of, degree
from .product import Product

_ACCURACY = 3e-13  # to which two runs must agree: a third of the 1e-12 that is promised
_CUTOFF_ERROR = 1e-15  # a cutoff with this error in every configuration is never passed
_FLOOR = 1e-295  # more than underflow can take from an entry, beside a largest entry of 1
_FLOOR_SHOWS = 1e-3  # runs that differ by more than this may have seen nothing but the floor
_ROUNDING = 1e-15  # of an inner product, over the sum of the sizes of its terms
_LAST_TERMS = (1e-11, 3e-14)  # Arnoldi's terms fall fast: the last two must be below these
_FORGOTTEN = 33  # an eigenvalue smaller than the first by e^-33 does not count
_NEAR_ONE = 1e-4  # nearer to q = 1, the bosons rise too far
_RUNS = 12


@dataclass(frozen=True)
class _Plan:
    """One run: a cutoff for each boson, and the terms kept of each series Y."""

    product: Product
    cutoffs: list[int]
    terms: int

    @property
    def states(self) -> int:
        return math.prod(self.cutoffs)

    def _work(self, columns: int, passes: int) -> int:
        """At each site: K, the triangular matrix Y_2, and each later Y by Horner's rule."""
        n, size, sites = len(self.product.totals), self.states * columns, self.product.sites
        shifts = (math.comb(n, 2) - 1) * min(self.terms, sum(self.product.totals[:-1]))
        first = size * self.cutoffs[0] // (2 * BLAS_SPEEDUP) + self.cutoffs[0] ** 2
        each_site = 3 * size + first + size * shifts // 2 + calls(50 + 5 * shifts, sites.field)
        return passes * sites.count * each_site

    @property
    def passes(self) -> int:
        """An estimate for Arnoldi's method: the eigenvalues are about products of powers q^s."""
        decay = -math.log(max(float(self.product.sites.series.q), 1e-300))
        spans = (_FORGOTTEN / (s * decay) for _, s in bosons_of(self.product.totals))
        return 3 + int(min(self.states, math.prod(1 + span / 2 for span in spans)))

    @property
    def exhaustive(self) -> bool:
        """Whether every start state is passed round the ring."""
        return bool(self.product.cutoff) or self._work(self.states, 1) <= 2 * self._work(
            1, self.passes
        )

    def cost(self) -> Cost:
        work = self._work(self.states, 1) if self.exhaustive else self._work(1, self.passes)
        size = self.states * (8 if self.exhaustive else 8 + self.passes) + self.cutoffs[0] ** 2
        return Cost("one trace in this sector", work, size, degree(self.product.totals) // 2)


def _orthonormal(vector: Array, basis: list[Array]) -> Array | None:
    """The unit vector along what `vector` adds to the basis, if it adds anything.

    Inner products are NumPy's pairwise sums: those of BLAS lose two digits here. A vector that is
    nearly in the span needs three rounds.
    """
    for known in basis * 3:
        vector = vector - known * (known * vector).sum()
    if not vector.any():
        return None
    vector = vector / abs(vector).max()
    return np.asarray(vector / np.sqrt((vector * vector).sum()))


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
        """The image, and the power of 2 that it was divided by."""
        exponent, n = 0, len(self.product.totals)
        for x in track(self.order, len(self.order), "sites"):
            vector = self.kets.K(tuple(self.product.ring[x].tolist()), vector)
            for j in range(n, 1, -1):
                vector = self.kets.Y(
                    j, self.product.lower.law(j - 2, x)[: self.plan.terms + 1], vector
                )
            if self.field == FLOAT:
                vector += self.floor
                shift = max(int(np.frexp(abs(vector).max())[1]), -1000)
                vector, exponent = vector * 2.0**-shift, exponent + shift
        return vector, exponent

    def _over_every_start(self) -> Scaled:
        size, parts = self.plan.states, []
        blocks = list(
            slices(size, max(2**18 // size, self.plan.cutoffs[0] * (len(self.plan.cutoffs) == 1)))
        )
        for block in track(blocks, len(blocks), "start states"):
            starts = np.arange(block.start, block.stop)
            unit = self.field.zeros((size, len(starts)))
            unit[starts, starts - block.start] = self.field.one
            image, exponent = self(unit)
            parts.append((np.trace(image[block]), exponent))
        top = max((exponent for value, exponent in parts if value), default=0)
        total = sum(
            value if e == top or not value else math.ldexp(value, e - top) for value, e in parts
        )
        return Scaled(self.field, total, top)

    def _by_arnoldi(self) -> Scaled | None:
        """The trace on a growing Krylov space: the sum of v . M v over an orthonormal basis of it.

        None if the terms do not die out, or cancel too far: runs with equal cutoffs round alike.
        """
        image, top = self(np.ones((self.plan.states, 1)))[0], None
        basis, terms, noise = list[Array](), list[float](), 0.0
        for _ in track(range(2 * self.plan.passes), None, "passes"):
            vector = _orthonormal(image, basis) if len(basis) < self.plan.states else None
            if vector is None:
                break
            basis.append(vector)
            image, exponent = self(vector.copy())
            top = exponent if top is None else top  # every image is in the units of the first
            image = np.ldexp(image, min(exponent - top, 300))
            terms.append(float((vector * image).sum()))
            noise = max(noise, _ROUNDING * float(abs(vector * image).sum()))
            if len(terms) > 2 and (np.abs(terms[-2:]) < np.multiply(_LAST_TERMS, sum(terms))).all():
                break
        else:
            return None
        trusted = noise < _ACCURACY * sum(terms)
        return Scaled(FLOAT, np.float64(sum(terms)), top or 0) if trusted else None

    def weight(self) -> Scaled | None:
        """None where floats have lost the trace."""
        trace = self._over_every_start() if self.plan.exhaustive else self._by_arnoldi()
        if trace is None or (self.field.native and not trace.mantissa):
            return None
        series = self.product.sites.series
        spare = (series.gap * series.numbers[s] for _, s in bosons_of(self.product.totals))
        scalars = self.product.g() * self.product.lower.norm
        return scalars * Scaled.product(self.field, self.field.pack(spare)) * trace


def _plans(product: Product) -> Iterator[_Plan]:
    """Ever larger runs. No cutoff need pass the one that is enough for any configuration."""
    bosons, most = bosons_of(product.totals), sum(product.totals)
    if product.cutoff:
        yield from [_Plan(product, [product.cutoff] * len(bosons), most)] * 2
        return
    q = float(product.sites.series.q)
    enough = [cutoff_for_boson(q, k, s, math.log(_CUTOFF_ERROR)) for k, s in bosons]
    served = product.ring[:, :-1].sum(axis=1)
    # Above the highest pile: room for the queue at q = 0, and for its rise as q nears 1.
    size = 18 + int(product.ring[:, :-1].max()) + int(2 / (1 - q)) + int(served.std())
    for _ in range(_RUNS):
        yield _Plan(product, [min(size, limit) for limit in enough], size)
        size = 4 * size // 3 + 2


def applies(product: Product) -> bool:
    """With no cutoff given, the cutoffs are confirmed by a test that needs positive floats."""
    sites = product.sites
    return bool(product.cutoff) or (
        sites.field == FLOAT and sites.markov and sites.series.gap > _NEAR_ONE
    )


def cost(product: Product) -> Cost:
    """Of the first two runs, which is the least that it takes."""
    first, second = (plan.cost() for plan, _ in zip(_plans(product), range(2), strict=False))
    return Cost(
        second.what, first.operations + 2 * second.operations, second.numbers, second.degree
    )


def _distance(first: Scaled | None, second: Scaled | None) -> float:
    """|log| of their ratio."""
    return math.inf if first is None or second is None else abs((first / second).log_abs())


def _confirmed(product: Product, logarithm: bool) -> Scaled | None:
    """A run is confirmed by a larger one, in which no entry can fall below a higher floor. That
    one would differ if the cutoff or an underflow had taken anything that counts."""
    plans = _plans(product)
    first = next(plans)
    before, spent = _Ring(first, 0).weight(), first.cost().operations
    if product.sites.field != FLOAT:
        return before
    for run, plan in enumerate(plans):
        spent += 2 * plan.cost().operations
        if not replace(plan.cost(), operations=spent).fits(FLOAT):
            return None
        after = _Ring(plan, _FLOOR * 10**run).weight()
        log_p = _distance(after, partition_function(product.layers)) if logarithm and after else 0
        if (change := _distance(before, after)) <= _ACCURACY * max(1, log_p):
            return before if product.cutoff else after
        before = after
        if change > _FLOOR_SHOWS:
            before = _Ring(plan, 0).weight()
            if _distance(before, after) > _FLOOR_SHOWS:
                return None
    return None


def weight(product: Product, *, logarithm: bool = False) -> Scaled:
    """With `logarithm`, the error may grow with |log P|."""
    if (found := _confirmed(product, logarithm)) is None:
        raise AccuracyError(
            "this configuration is too unlikely, or q too close to 1, for floats to give its trace"
        )
    return found
