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
from ...core.runtime.costs import Cost
from ...core.runtime.progress import track
from ..cutoffs import cutoff_for_boson
from ..layers.species import bosons_of, degree
from .product import Product

_FLOOR = 1e-295  # more than underflow can take from an entry, beside a largest entry of 1
_ACCURACY = 3e-13
_RUNS = 12
LEAST = 10**6
"""Operations below which another route is not worth replacing."""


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
        n, size = len(self.product.totals), self.states * columns
        shifts = (n * (n - 1) // 2 - 1) * min(self.terms, sum(self.product.totals[:-1]))
        each = size * (3 + shifts // 2 + self.cutoffs[0] // 25) + self.cutoffs[0] ** 2
        return (
            passes
            * self.product.sites.count
            * (each + 5000 * (10 + shifts) // (1 if self.product.sites.field.native else 100))
        )

    @property
    def passes(self) -> int:
        """An estimate for Arnoldi's method: the eigenvalues are about products of powers q^s."""
        decay = -math.log(max(float(self.product.sites.series.q), 1e-300))
        spans = (33 / (s * decay) for _, s in bosons_of(self.product.totals))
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
                vector = self.kets.Y(j, self.product.law(j - 2, x)[: self.plan.terms + 1], vector)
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

    def _by_arnoldi(self) -> Scaled:
        """The trace on a growing Krylov space, until further vectors add nothing.

        Inner products are NumPy's pairwise sums: those of BLAS lose two digits here.
        """
        image, top = self(np.ones((self.plan.states, 1)))[0], None
        basis, diagonal, noise = list[Array](), list[float](), 0.0
        for _ in track(range(2 * self.plan.passes), None, "passes"):
            for vector in basis * 3:
                image = image - vector * (vector * image).sum()
            if not image.any() or len(basis) == self.plan.states:
                break
            image /= abs(image).max()
            basis.append(image / np.sqrt((image * image).sum()))
            image, exponent = self(basis[-1].copy())
            top = exponent if top is None else top
            image *= 2.0 ** min(exponent - top, 300)
            diagonal.append(float((basis[-1] * image).sum()))
            noise = max(noise, 1e-15 * float(abs(basis[-1] * image).sum()))
            if (
                len(diagonal) > 2
                and (abs(np.array(diagonal[-2:])) < np.array([1e-11, 3e-14]) * sum(diagonal)).all()
            ):
                break
        else:
            noise = math.inf
        trusted = noise < _ACCURACY * sum(diagonal)
        return Scaled(FLOAT, np.float64(sum(diagonal) * trusted), top or 0)

    def weight(self) -> Scaled:
        """0 where the trace was lost."""
        series = self.product.sites.series
        spare = self.field.pack(
            series.gap * series.numbers[s] for _, s in bosons_of(self.product.totals)
        )
        trace = self._over_every_start() if self.plan.exhaustive else self._by_arnoldi()
        return self.product.g() * self.product.norms() * Scaled.product(self.field, spare) * trace


def _plans(product: Product) -> Iterator[_Plan]:
    """Ever larger runs. No cutoff need pass the one that is enough for any configuration."""
    bosons, most = bosons_of(product.totals), sum(product.totals)
    if product.cutoff:
        yield from [_Plan(product, [product.cutoff] * len(bosons), most)] * 2
        return
    q = float(product.sites.series.q)
    enough = [cutoff_for_boson(q, k, s, math.log(1e-15)) for k, s in bosons]
    served = product.ring[:, :-1].sum(axis=1)
    size = 18 + int(product.ring[:, :-1].max()) + int(2 / (1 - q)) + int(served.std())
    for _ in range(_RUNS):
        yield _Plan(product, [min(size, limit) for limit in enough], size)
        size = 4 * size // 3 + 2


def applies(product: Product) -> bool:
    """With no cutoff given, the cutoffs are confirmed by a test that needs positive floats."""
    sites = product.sites
    return bool(product.cutoff) or (
        sites.field == FLOAT and sites.markov and not sites.own_slot and sites.series.q < 1 - 1e-4
    )


def cost(product: Product) -> Cost:
    """Of the first two runs, which is the least that it takes."""
    first, second = (plan.cost() for plan, _ in zip(_plans(product), range(2), strict=False))
    return Cost(
        second.what, first.operations + 2 * second.operations, second.numbers, second.degree
    )


def weight(product: Product, *, logarithm: bool = False) -> Scaled:
    """A run is confirmed by a larger one, in which no entry can fall below a higher floor. That
    one would differ if the cutoff or an underflow had taken anything that counts."""
    field, plans = product.sites.field, _plans(product)
    before = _Ring(plan := next(plans), 0).weight()
    if field != FLOAT:
        return before
    total, spent = Scaled.all_of(layer.total for layer in product.layers), plan.cost()
    for run, plan in enumerate(plans):
        spent = replace(plan.cost(), operations=spent.operations + 2 * plan.cost().operations)
        if not spent.fits(field):
            break
        after = _Ring(plan, _FLOOR * 10**run).weight()
        change = abs((after / before).log_abs()) if before.mantissa and after.mantissa else math.inf
        size = abs((after / total).log_abs()) if logarithm and after.mantissa else 1
        if change <= _ACCURACY * max(1, size):
            return before if product.cutoff else after
        if product.cutoff:
            break
        if change > 1e-3:  # the floor may be all that this run saw
            floored, after = after, _Ring(plan, 0).weight()
            if (
                not after.mantissa
                or not floored.mantissa
                or abs((floored / after).log_abs()) > 1e-3
            ):
                break
        before = after
    raise AccuracyError(
        "this configuration is too unlikely, or q too close to 1, for floats to give its trace"
    )
