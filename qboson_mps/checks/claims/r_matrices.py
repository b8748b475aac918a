"""Section 2.1: the stochastic R matrices."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...core.matrix import Matrix
from ...core.numbers.qseries import q_pochhammer
from ...rmatrix.phi import phi, script_s
from ...rmatrix.quantum import r_matrix
from ...rmatrix.spaces import conserving, tensor_basis
from ...rmatrix.three_d import three_d_r
from ..report import Report, compare, compare_values
from ..yang_baxter import check_yang_baxter
from .base import Cases, Claim, columns_sum_to, registry, swap, tabulated, unit

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "r-matrix")


def _S(l: int, m: int, z: Any, q: Any, n: int) -> Matrix:
    return r_matrix(l, m, z, q, (0,) * (n + 1), stochastic=True)


def _residue(q: Fraction, a: int, b: int, c: int, i: int, j: int, k: int) -> Fraction:
    """(2.4), from the expansion (xu; Q)_inf / (yu; Q)_inf = sum (x/y; Q)_r (yu)^r / (Q; Q)_r."""
    if min(a, b, c, i, j, k) < 0 or (a + b, b + c) != (i + j, j + k):
        return Fraction(0)

    def term(x: int, y: int, r: int) -> Fraction:
        factors = ((1 - q ** (x - y + 2 * t)) / (1 - q ** (2 * t + 2)) for t in range(r))
        return math.prod(factors, start=(-(q**y)) ** r)

    terms = (term(2 + a + c, a - c, r) * term(-i - k, c - a, b - r) for r in range(b + 1))
    return q ** (i * k + b) * sum(terms)


def _terms(q: Fraction, into: Any, out: Any, count: int) -> list[Fraction]:
    """The coefficients of z^(c_0) in the sum of (2.3)."""
    (alpha, beta), (gamma, delta), found = into, out, []
    for start in range(count):
        c = list(itertools.accumulate(map(int.__sub__, delta, beta), initial=start))
        layers = zip(gamma, delta, c, alpha, beta, c[1:], strict=False)
        found.append(math.prod((_residue(q, *indices) for indices in layers), start=Fraction(1)))
    return found


def _finitely_many(cases: Cases) -> Iterator[Report]:
    state = ((1, 0), (1, 0))
    for (q,) in cases.points(1):
        yield compare_values(_terms(q, state, state, 40)[20:], [0] * 20)


@claim("(2.3)", "R(z) as a sum over c_0; it is a series, with a rational sum", _finitely_many)
def series(cases: Cases) -> Iterator[Report]:
    for (q, z), (l, m) in itertools.product(cases.points(2), cases.degrees(2)):
        R, exponents = r_matrix(l, m, z, q, (0, 0)), range(abs(l - m), l + m + 1, 2)
        rho = z**-m * q_pochhammer(q ** (l - m) * z, q**2, m + 1)
        rho /= q_pochhammer(q ** (l - m + 2) / z, q**2, m)
        for out, into in conserving(tensor_basis((l, m), (0, 0))):
            terms = _terms(q, into, out, len(exponents) + 2)
            for p in exponents:  # times prod (1 - z q^p), the series must be a polynomial
                terms[1:] = [now - q**p * before for before, now in itertools.pairwise(terms)]
            total = sum(t * z**c for c, t in enumerate(terms)) / math.prod(
                1 - z * q**p for p in exponents
            )
            yield compare_values([R[out, into], *terms[-2:]], [rho * total, 0, 0])


@claim("(2.4)", "the 3D R is this residue, and a polynomial over the integers")
def three_d_residue(cases: Cases) -> Iterator[Report]:
    for (q,) in cases.points(1):
        R = three_d_r(q, 2 + cases.size)
        pairs = itertools.product(R.labels, repeat=2)
        yield compare(R, tabulated(R, {(o, i): _residue(q, *o, *i) for o, i in pairs}))
        values = [value for _, value in three_d_r(q.numerator, 2 + cases.size).items()]
        yield compare_values(values, (round(value, 0) for value in values))


@claim("Example 2.1", "the weights of S^{1,1}(z)")
def example_2_1(cases: Cases) -> Iterator[Report]:
    for (q, z), n in itertools.product(cases.points(2), cases.ranks(3)):
        S, expected = _S(1, 1, z, q, n), dict[Any, Any]()
        for pair in S.labels:
            i, j = (site.index(1) for site in pair)
            expected[pair, pair] = (z - 1) / (z - q**2) * (q**2 if i > j else 1)
            expected[pair[::-1], pair] = (
                1 if i == j else (1 - q**2) / (z - q**2) * (z if i > j else 1)
            )
        yield compare(S, tabulated(S, expected))


@claim("(2.6)", "Yang-Baxter equation of S(z)")
def yang_baxter_s(cases: Cases) -> Iterator[Report]:
    for (q, x, y), n, (k, l, m) in itertools.product(
        cases.points(3), cases.ranks(), cases.degrees(3)
    ):
        yield check_yang_baxter(_S(k, l, x, q, n), _S(k, m, x * y, q, n), _S(l, m, y, q, n))


@claim("(2.7)", "sum-to-unity of S(z)")
def unity_s(cases: Cases) -> Iterator[Report]:
    for (q, z), n, (l, m) in itertools.product(cases.points(2), cases.ranks(), cases.degrees(2)):
        yield columns_sum_to(_S(l, m, z, q, n), 1)


@claim("(2.8)", "factorisation of S at z = q^(l-m), as a limit")
def factorisation(cases: Cases) -> Iterator[Report]:
    for (q,), n, (l, m) in itertools.product(cases.points(1), cases.ranks(), cases.degrees(2)):
        if l <= m:
            S, lam, mu = _S(l, m, q ** (l - m), q, n), q ** (-2 * l), q ** (-2 * m)
            pairs = conserving(tensor_basis((l, m), (0,) * (n + 1)))
            expected = {(o, i): phi(o[0][:-1], i[1][:-1], lam, mu, q**2) for o, i in pairs}
            yield compare(S, tabulated(S, expected))


@claim("(2.12)", "Yang-Baxter equation of script-S")
def yang_baxter_script(cases: Cases) -> Iterator[Report]:
    for (q, *nu), total in itertools.product(cases.points(4), cases.totals()):
        yield check_yang_baxter(
            *(script_s(a, b, q, total) for a, b in itertools.combinations(nu, 2))
        )


@claim("(2.13)", "sum-to-unity of script-S")
def unity_script(cases: Cases) -> Iterator[Report]:
    for (q, lam, mu), total in itertools.product(cases.points(3), cases.totals()):
        yield columns_sum_to(script_s(lam, mu, q, total), 1)


@claim("Section 2.1", "inversion relations of S(z) and script-S")
def inversion(cases: Cases) -> Iterator[Report]:
    for q, lam, mu in cases.points(3):
        pairs = [(script_s(lam, mu, q, t), script_s(mu, lam, q, t)) for t in cases.totals()]
        for n, (l, m) in itertools.product(cases.ranks(), cases.degrees(2)):
            pairs.append((_S(l, m, lam, q, n), _S(m, l, 1 / lam, q, n)))
        for forward, back in pairs:
            flipped = {(out[::-1], into[::-1]): value for (out, into), value in back.items()}
            yield compare(tabulated(forward, flipped) @ forward, unit(forward))


@claim("(2.15)", "S^{m,m}(1) and script-S(lambda, lambda) swap the two spaces")
def regularity(cases: Cases) -> Iterator[Report]:
    for q, lam in cases.points(2):
        matrices = [_S(m, m, 1, q, n) for n in cases.ranks() for (m,) in cases.degrees(1)]
        for S in matrices + [script_s(lam, lam, q, total) for total in cases.totals()]:
            yield compare(S, swap(S))
