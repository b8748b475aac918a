"""Section 5: the Zamolodchikov-Faddeev algebra."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from ...bosons.as_matrices import Operators
from ...bosons.fock import FockSpace
from ...bosons.zf import ZFAlgebra
from ...core.matrix import Matrix
from ...core.numbers.fields import RATIONAL
from ...core.numbers.qseries import q_pochhammer
from ...core.sectors import Sector
from ...process import ZeroRangeProcess
from ...rmatrix.phi import box, script_s, varphi
from ..report import Report, compare, compare_values
from ..yang_baxter import embed_all
from ..zf import check_zf
from .base import Cases, Claim, commute, derivative, permutation, registry, tabulated, variable

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "zf")


def _spaces(cases: Cases) -> list[tuple[int, int]]:
    """(species, cutoff)."""
    return [(2, 4 + cases.size), (3, 2 + cases.size), (4, 2 + cases.size // 3)]


def _pairs(n: int) -> list[tuple[Any, Any]]:
    """(alpha, beta): all with entries 0 and 1 for two species, and two of them for more."""
    if n == 2:
        return list(itertools.product(box((1, 1)), box((2, 1))))
    return [((1,) * n, (0,) * (n - 1) + (1,)), ((0, 1) + (0,) * (n - 2), (1,) * n)]


def _safe(zf: ZFAlgebra[Matrix, Matrix], alpha: Any) -> Any:
    return Operators(zf.species, zf.space.q, zf.space.cutoff, RATIONAL).safe_rows(alpha)


@claim("(5.2)", "the hat relation")
def hat_relation(cases: Cases) -> Iterator[Report]:
    for (q, mu), (n, cutoff) in itertools.product(cases.points(2), _spaces(cases)[:2]):
        zf, t = ZFAlgebra(n, q, cutoff), variable()
        X = functools.cache(functools.partial(zf.X, mu=mu))
        for alpha, beta in _pairs(n)[-2:]:
            total = tuple(np.add(alpha, beta).tolist())
            h = derivative(script_s(t, mu, q, total), mu)
            left: Any = sum(
                X(g) @ X(d) * v for (out, (g, d)), v in h.items() if out == (beta, alpha)
            )
            slopes = [derivative(zf.X(index, t), mu) for index in (alpha, beta)]
            yield compare(left, X(alpha) @ slopes[1] - slopes[0] @ X(beta), _safe(zf, alpha))


def _rll(cases: Cases, swapped: bool) -> Iterator[Report]:
    """With L(lambda) = script-S(lambda, nu)."""
    for (q, lam, mu, nu), total in itertools.product(cases.points(4), cases.totals()):
        placed = [(script_s(x, nu, q, total), (a, 2)) for a in (0, 1) for x in (lam, mu)]
        S, first_lam, first_mu, second_lam, second_mu = embed_all(
            [(script_s(lam, mu, q, total), (0, 1)), *placed]
        )
        checked = permutation(S, lambda label: (label[1], label[0], label[2])) @ S
        plain = first_lam @ second_mu
        yield compare((first_mu @ second_lam if swapped else plain) @ checked, checked @ plain)


@claim("(5.3)", "the RLL relation, with L(mu) x L(lambda) on the left", lambda c: _rll(c, False))
def rll(cases: Cases) -> Iterator[Report]:
    return _rll(cases, True)


def _zf(cases: Cases, form: Literal["X", "Z"]) -> Iterator[Report]:
    """Whole rows, with no cutoff, for up to five species."""
    for (q, lam, mu), (n, height) in itertools.product(cases.points(3), enumerate([4, 3, 2, 2], 2)):
        for alpha, beta in _pairs(n):
            yield check_zf(alpha, beta, mu, lam, q, height=height + cases.size - 1, form=form)


@claim("(5.4)", "the ZF algebra of X")
def zf_x(cases: Cases) -> Iterator[Report]:
    return _zf(cases, "X")


@claim("(5.6)", "the ZF algebra of Z: Theorem 5.1")
def zf_z(cases: Cases) -> Iterator[Report]:
    return _zf(cases, "Z")


def _bosons(cases: Cases) -> Iterator[tuple[Any, FockSpace, Any]]:
    for (q,) in cases.points(1):
        cutoff = 4 + cases.size
        yield q, FockSpace(q, cutoff), np.arange(cutoff) < cutoff - 1


def _kc_as_printed(cases: Cases) -> Iterator[Report]:
    return (compare(F.k() @ F.c(), F.k() @ F.c() / q) for q, F, _ in _bosons(cases))


@claim("(5.7)", "the q-boson algebra, with kc = q^-1 ck", _kc_as_printed)
def boson_algebra(cases: Cases) -> Iterator[Report]:
    for q, F, rows in _bosons(cases):
        b, c, k, one = F.b(), F.c(), F.k(), F.identity()
        yield from (compare(k @ b, b @ k * q), compare(k @ c, c @ k / q))
        yield from (compare(b @ c, one - k), compare(c @ b, one - k * q, rows))


@claim("(5.8)", "the action on the dual space, and the trace")
def dual_space(cases: Cases) -> Iterator[Report]:
    for q, F, _ in _bosons(cases):
        steps = range(1, F.cutoff)
        yield compare(F.dual(F.c()), tabulated(F.c(), {(m, m - 1): 1 for m in steps}))
        yield compare(F.dual(F.b()), tabulated(F.b(), {(m - 1, m): 1 - q**m for m in steps}))
        total = sum(F.pairing(m, m, F.k()) / q_pochhammer(q, q, m) for m in range(F.cutoff))
        yield compare_values([total, F.trace(F.k())], [(1 - q**F.cutoff) / (1 - q)] * 2)


@claim("(5.9)", "K_alpha K_beta = q^varphi K_(alpha+beta), which also obeys (5.6)")
def trivial_representation(cases: Cases) -> Iterator[Report]:
    for (q, lam, mu), (n, cutoff) in itertools.product(cases.points(3), _spaces(cases)[:2]):
        K = ZFAlgebra(n, q, cutoff).K
        for alpha, beta in _pairs(n):
            twist = q ** int(varphi(np.array(alpha), np.array(beta)))
            yield compare(K(alpha) @ K(beta), K(np.add(alpha, beta)) * twist)
            trivial = functools.partial(lambda K, index, _: K(index), K)
            yield check_zf(alpha, beta, mu, lam, q, cutoff, form="Z", operator=trivial)


@claim("Theorem 5.2", "the infinite products equal the recursion (5.10)-(5.11)")
def explicit_formula(cases: Cases) -> Iterator[Report]:
    for (q, zeta), (n, cutoff) in itertools.product(cases.points(2), _spaces(cases)):
        Z = ZFAlgebra(n, q, cutoff).Z
        for alpha in _pairs(n)[-1]:
            yield compare(Z(alpha, zeta, "product"), Z(alpha, zeta, "recursion"))


@claim("Remark 5.3", "the Z_0 commute, and so do the V_m")
def commuting_vacua(cases: Cases) -> Iterator[Report]:
    for (q, lam, mu), (n, cutoff) in itertools.product(cases.points(3), _spaces(cases)):
        zf = ZFAlgebra(n, q, cutoff)
        yield commute(zf.Z((0,) * n, mu), zf.Z((0,) * n, lam), _safe(zf, (0,) * n))
        yield from (commute(zf.V(m, mu), zf.V(m, lam)) for m in range(1, n))


def _by_degree(zf: ZFAlgebra[Matrix, Matrix], lam: Any, w: Any, degree: int) -> list[Matrix]:
    """The homogeneous parts of A(lambda|w)."""
    sums = [zf.generating_function(lam, w, d) for d in range(degree + 1)]
    return [sums[0], *(after - before for before, after in itertools.pairwise(sums))]


def _series_product(first: list[Matrix], second: list[Matrix]) -> list[Any]:
    return [
        sum(first[d] @ second[total - d] for d in range(total + 1)) for total in range(len(first))
    ]


@claim("(5.18)", "the generating functions A(lambda|w) commute, order by order in w")
def generating_functions(cases: Cases) -> Iterator[Report]:
    for (q, lam, mu, *w), (n, cutoff) in itertools.product(cases.points(6), _spaces(cases)[:2]):
        zf = ZFAlgebra(n, q, cutoff)
        A, B = (_by_degree(zf, x, w[:n], cutoff - 1) for x in (lam, mu))
        for d, sides in enumerate(zip(_series_product(A, B), _series_product(B, A), strict=True)):
            yield compare(*sides, _safe(zf, (d,) * n))


def _euler(x: Matrix, q: Any, degree: int, inverse: bool) -> list[Matrix]:
    """The terms of (x)_inf, or of its inverse."""
    signs = [1 if inverse else (-1) ** m * q ** (m * (m - 1) // 2) for m in range(degree + 1)]
    return [x**m * (sign / q_pochhammer(q, q, m)) for m, sign in enumerate(signs)]


@claim("Example 5.4", "A(lambda|x, y) for two species, order by order in x and y")
def example_5_4(cases: Cases) -> Iterator[Report]:
    for q, lam, x, y in cases.points(4):
        degree, zf = 3 + cases.size, ZFAlgebra(2, q, 4 + cases.size)
        b, xc, yk = zf.space.b(), zf.space.c() * x, zf.space.k() * y
        vacuum: Any = sum(_euler(b, q, degree, False))
        vacuum = vacuum @ sum(_euler(b / lam, q, degree, True))
        factors = [(yk / lam, True), (xc / lam, True), (xc, False), (yk, False)]
        gammas = functools.reduce(_series_product, (_euler(z, q, degree, i) for z, i in factors))
        yield from map(compare, _by_degree(zf, lam, (x, y), degree), (vacuum @ g for g in gammas))


@claim("Section 5.3", "G_k is symmetric in the mu_j, and is given by the product formula")
def partition_function(cases: Cases) -> Iterator[Report]:
    for (q, *mu), total in itertools.product(cases.points(4), cases.totals()):
        expected = ZeroRangeProcess(q, mu).normalization(total)
        for order in (mu, mu[::-1]):
            traces = map(ZeroRangeProcess(q, order).trace, Sector(total, len(mu)))
            yield compare_values([sum(traces)], [expected])
