"""The lemmas and theorems of docs/proofs.md, tried with a literal and slow queue."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...bosons.algebra import BosonAlgebra
from ...core.arrays import Number
from ...core.configurations import Config
from ...core.inputs import Counts
from ...core.rows import compositions
from ...dynamics.nullspace import stationary_vector
from ...process import ZeroRangeProcess
from ...stationary.conjecture import check_conjecture
from ..report import Report, compare_values
from .base import Cases, Claim, holds, registry

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "proofs")


def _factorial(m: int, q: Number) -> Number:
    return math.prod((sum(q**t for t in range(i + 1)) for i in range(m)), start=q**0)


def multinomial(m: Counts, q: Number) -> Number:
    """M(m) = [|m|]! / ([m_1]! .. [m_L]!)."""
    return _factorial(sum(m), q) / math.prod(_factorial(part, q) for part in m)


def places(x: int, free: Counts) -> list[int]:
    """The sites of the unlabelled particles, as a particle at x lists them."""
    order = [(x - step) % len(free) for step in range(1, len(free) + 1)]
    return [y for y in order for _ in range(free[y])]


def served(l: Counts, u: Counts, q: Number) -> dict[Counts, Number]:
    """{p: Q(u - p | l, u)}: the law of what is left of u once the particles of l are served."""
    law = {u: q**0}
    for x in (x for x, count in enumerate(l) for _ in range(count)):
        before, law = law, defaultdict(int)
        for free, chance in before.items():
            total = sum(q**t for t in range(sum(free)))
            for t, y in enumerate(places(x, free)):
                law[(*free[:y], free[y] - 1, *free[y + 1 :])] += chance * q**t / total
    return law


def _labellings(lower: Config, u: Counts, q: Number) -> Iterator[tuple[Config, Number]]:
    """The rows, one for each species, into which the rows `lower` divide u; and their chances."""
    if not lower:
        yield (u,), 1
        return
    for p, chance in served(lower[0], u, q).items():
        for rest, later in _labellings(lower[1:], p, q):
            yield (tuple(map(int.__sub__, u, p)), *rest), chance * later


def cleared(sector: Counts, q: Number, z: Sequence[Number]) -> dict[Config, Number]:
    """V = Y_(K_1) .. Y_(K_n) P_k, by configuration, where z_j = -1 / mu_j."""
    layer: dict[Config, Number] = {(): 1}
    for K in itertools.accumulate(sector):
        below, layer = layer, defaultdict(int)
        for m in compositions(K, len(z)):
            v = multinomial(m, q) * math.prod(
                x + q**i for x, count in zip(z, m, strict=True) for i in range(count)
            )
            for lower, weight in below.items():
                for rows, chance in _labellings(lower, m, q):
                    layer[rows] += v * weight * chance
    return {tuple(zip(*rows, strict=True)): value for rows, value in layer.items()}


def _law(sector: Counts, q: Number, mu: Sequence[Number]) -> dict[Config, Number]:
    V = cleared(sector, q, [-1 / x for x in mu])
    total = sum(V.values())
    return {config: value / total for config, value in V.items()}


def _queues(cases: Cases) -> Iterator[tuple[Counts, Counts]]:
    """Pairs (l, u) on three sites."""
    return itertools.product(compositions(2, 3), compositions(2 + cases.size, 3))


def _polynomials(cases: Cases) -> Iterator[tuple[Counts, int, list[Number]]]:
    """Sectors, sites, and V with q and the z_j as variables."""
    import sympy

    for sector, sites in [((1, 1), 3), ((1, 1 + cases.size), 2), ((1, 1, 1), 2)]:
        _, q, *z = sympy.field(f"q z:{sites}", sympy.ZZ)
        yield sector, sites, [*cleared(sector, q, z).values()]


@claim("Lemma P1", "a trace of q-bosons is the chance of an outcome of the queue")
def trace_is_queue(cases: Cases) -> Iterator[Report]:
    for (q,) in cases.points(1, above=False):
        algebra, left, right = BosonAlgebra(q), [], []
        b, c, k = algebra.b(), algebra.c(), algebra.k()
        for l, u in _queues(cases):
            for p, chance in served(l, u, q).items():
                word, factor = algebra.identity(), 1 - q ** sum(p)
                for lj, uj, pj in zip(l, u, p, strict=True):
                    word *= b**lj * k**pj * c ** (uj - pj)
                    factor *= multinomial((pj, uj - pj), q)
                left.append(factor * word.trace())
                right.append(chance)
        yield compare_values(left, right)


@claim("Theorem P2", "the traces (4.4) are the law of the queue times the product formula for G_k")
def traces(cases: Cases) -> Iterator[Report]:
    for (q, *mu), sector in itertools.product(cases.points(4, above=False), cases.totals()):
        zrp, K = ZeroRangeProcess(q, mu), [*itertools.accumulate(sector)]
        G: Number = math.prod(sum(zrp.trace([*zip(m)]) for m in compositions(Kj, 3)) for Kj in K)
        G /= math.prod(1 - q ** (b - a) for a, b in itertools.combinations(K, 2))
        law = _law(sector, q, mu)
        yield compare_values(
            [zrp.normalization(sector), *map(zrp.trace, law)], [G, *(G * p for p in law.values())]
        )


@claim("Lemma P3", "with its denominators cleared, that law lies in Z>=0[q, -1/mu]")
def positive(cases: Cases) -> Iterator[Report]:
    for _, _, V in _polynomials(cases):
        yield holds(all(v.denom == 1 and min(v.numer.coeffs()) > 0 for v in V))


@claim("Theorem P4", "it is the only stationary law, for q < 1, q > 1, q = 0, q = 1")
def only_law(cases: Cases) -> Iterator[Report]:
    for (q, *rest), sector in itertools.product(cases.points(5), cases.totals()):
        *mu, lam = sorted(rest, reverse=q > 1)
        for value in (q, q**0, *[0 * q] * (q < 1)):
            fixed = stationary_vector(ZeroRangeProcess(value, mu).transfer_matrix(sector, lam))
            law = _law(sector, value, mu)
            yield compare_values(map(law.get, fixed), fixed.values())


@claim("Theorem P5", "the queue at q is the queue at 1/q on the mirrored ring, shifted by a site")
def mirror(cases: Cases) -> Iterator[Report]:
    for (q,), (l, u) in itertools.product(cases.points(1), _queues(cases)):
        law, mirrored = served(l, u, q), served((l[0], *l[:0:-1]), u[::-1], 1 / q)
        yield compare_values(law.values(), (mirrored[p[::-1]] for p in law))


@claim("Theorem P6", "merging neighbouring species, or erasing the last, keeps the law stationary")
def merging(cases: Cases) -> Iterator[Report]:
    def merged(counts: Counts, i: int) -> Counts:
        return (*counts[:i], sum(counts[i : i + 2]), *counts[i + 2 :])[:2]

    for (q, *mu), i in itertools.product(cases.points(4), range(3)):
        sector, image = (1, cases.size, 1), defaultdict[Config, Number](int)
        for config, p in _law(sector, q, mu).items():
            image[tuple(merged(site, i) for site in config)] += p
        state = ZeroRangeProcess(q, mu).stationary(merged(sector, i), "nullspace")
        yield compare_values(map(image.get, state), state.values())


@claim("Theorem P7", "Conjecture 4.2 holds in lowest terms: those polynomials share no factor")
def lowest_terms(cases: Cases) -> Iterator[Report]:
    for sector, sites, V in _polynomials(cases):
        yield holds(functools.reduce(lambda a, b: a.gcd(b), (v.numer for v in V)) == 1)
        yield holds(check_conjecture(sector, sites).reduced_positive)
