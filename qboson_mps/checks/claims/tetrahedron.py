"""Sections 6.2 to 6.4 and Appendix A: R matrices from the tetrahedron equation."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.matrix import Matrix
from ...rmatrix import quantum
from ...rmatrix.algebra import QuantumGroup
from ...rmatrix.phi import script_s
from ...rmatrix.quantum import factorized_r_matrix, r_matrix
from ...rmatrix.spaces import states
from ...rmatrix.three_d import three_d_l, three_d_r
from .. import printed
from ..report import Report, compare, compare_sums, compare_values
from ..yang_baxter import check_reversal, check_yang_baxter, embed_all
from .base import Cases, Claim, columns_sum_to, fits, holds, registry, swap, tabulated

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "tetrahedron")


def _cases(cases: Cases, count: int, degrees: int = 2) -> Iterator[tuple[Any, ...]]:
    """(point, epsilon, degrees) for every epsilon, sorted or not."""
    everything = itertools.product(cases.points(count), cases.epsilons(), cases.degrees(degrees))
    return (case for case in everything if fits(case[1], *case[2]))


def _intertwines(R: Matrix, U: QuantumGroup, degrees: Any, xs: Any) -> Iterator[Report]:
    for name, i in itertools.product("efk", range(len(U.epsilon))):
        opposite = U.coproduct(name, i, degrees, xs, opposite=True)
        yield compare(opposite @ R, R @ U.coproduct(name, i, degrees, xs))


@claim("(6.12)", "Proposition 6.4: R(x/y) is an intertwiner")
def intertwining(cases: Cases) -> Iterator[Report]:
    for (q, x, y), epsilon, (l, m) in _cases(cases, 3):
        yield from _intertwines(
            r_matrix(l, m, x / y, q, epsilon), QuantumGroup(epsilon, q), (l, m), (x, y)
        )


@claim("(6.14)", "rho(z) gives this normalisation and (6.15), and R^{m,m}(1) is the swap")
def normalisation(cases: Cases) -> Iterator[Report]:
    for (q, z), epsilon, (l, m) in _cases(cases, 2):
        R, size = r_matrix(l, m, z, q, epsilon), len(epsilon)
        if all(epsilon):
            fixed = [tuple((0,) * (size - d) + (1,) * d for d in (l, m))]
        else:
            even = (i for i in range(size) if not epsilon[i])
            fixed = [tuple(tuple(d * (a == i) for a in range(size)) for d in (l, m)) for i in even]
        for state in fixed:
            yield compare_values(R @ {state: 1}, (int(label == state) for label in R.labels))
        if l == m:
            yield compare(r_matrix(m, m, 1, q, epsilon), swap(R))


def _tetrahedron(cases: Cases, make: Any) -> Iterator[Report]:
    for (q,) in cases.points(1):
        M, R = make(q, 2 + cases.size), three_d_r(q, 2 + cases.size)
        yield check_reversal([(M, (0, 1, 3)), (M, (0, 2, 4)), (M, (1, 2, 5)), (R, (3, 4, 5))])


@claim("(6.16)", "tetrahedron equation of the 3D R")
def tetrahedron_r(cases: Cases) -> Iterator[Report]:
    return _tetrahedron(cases, three_d_r)


@claim("(6.16)", "tetrahedron equation of the 3D L")
def tetrahedron_l(cases: Cases) -> Iterator[Report]:
    return _tetrahedron(cases, three_d_l)


@claim("(6.17)", "the tetrahedron equation of two layers")
def two_layers(cases: Cases) -> Iterator[Report]:
    size, charges = 3 + cases.size, (1, 2, 1, 1, 2, 3, 1, 2, 3)  # every factor conserves these

    def small(parts: dict[int, int]) -> bool:
        return sum(charges[factor] * part for factor, part in parts.items()) <= size

    for (q,), epsilon in itertools.product(cases.points(1), [(0, 0), (0, 1), (1, 1)]):
        M, placed = (three_d_r(q, size), three_d_l(q, size)), []
        for e, a in zip(epsilon, (3, 6), strict=True):
            placed += [(M[e], (a, a + 1, 0)), (M[e], (a, a + 2, 1)), (M[e], (a + 1, a + 2, 2))]
        *layers, R = embed_all([*placed, (M[0], (0, 1, 2))], small)
        yield compare_sums([(1, [*layers, R])], [(1, [R, *layers[2::-1], *layers[:2:-1]])])


@claim("(6.18)", "Yang-Baxter equation of R(z), for every epsilon")
def yang_baxter(cases: Cases) -> Iterator[Report]:
    for (q, x, y), epsilon, (k, l, m) in _cases(cases, 3, degrees=3):
        sides = ((k, l, x), (k, m, x * y), (l, m, y))
        yield check_yang_baxter(*(r_matrix(*side, q, epsilon) for side in sides))


@claim("Section 6.2", "S(z) sums to 1 when every epsilon is 0, and not for a mixed epsilon")
def unity(cases: Cases) -> Iterator[Report]:
    for (q, z), epsilon in itertools.product(cases.points(2), cases.epsilons()):
        if not all(epsilon):
            report = columns_sum_to(quantum.generic_r(2, 2, epsilon, True).at(q, z), 1)
            yield holds(not report) if any(epsilon) else report


@claim("Example 6.5", "the four lines of R for U_A(1, 0)")
def example_6_5(cases: Cases) -> Iterator[Report]:
    for (q, z), (l, m) in itertools.product(cases.points(2), cases.degrees(2, 3)):
        R = r_matrix(l, m, z, q, (1, 0))
        yield compare(R, tabulated(R, printed.example_6_5(l, m, z, q)))


@claim("Theorem 6.6", "factorisation (6.21) of R at z = q^(l-m), for every epsilon")
def factorisation(cases: Cases) -> Iterator[Report]:
    for (q,), epsilon, (l, m) in _cases(cases, 1):
        if l <= m:
            yield compare(
                r_matrix(l, m, q ** (l - m), q, epsilon), factorized_r_matrix(l, m, q, epsilon)
            )


@claim("Lemma 6.7", "the differences of psi")
def psi_differences(cases: Cases) -> Iterator[Report]:
    for n, (l, m) in itertools.product(cases.ranks(), cases.degrees(2)):
        small, large = (np.array(states(degree, (0,) * (n + 1))) for degree in (l, m))
        left, right = [], []
        for a, b, g, i in itertools.product(small, large, small, range(n + 1)):
            hat, extra = np.roll([1, -1] + [0] * (n - 1), i - 1), (l - m) * (i == 0)
            moved = [(a, b, g - hat), (a + hat, b, g), (a, b + hat, g)]
            left += [quantum.psi(*arguments) - quantum.psi(a, b, g) for arguments in moved]
            right += [g[i] - a[i - 1] + b[i - 1] - g[i - 1] + 1 + extra, b[i] - g[i] + extra]
            right += [g[i] - a[i - 1]]
        yield compare_values(left, right)


@claim("Proposition 6.8", "the factorised form is an intertwiner, (6.22)")
def factorised_intertwiner(cases: Cases) -> Iterator[Report]:
    for (q, y), epsilon, (l, m) in _cases(cases, 2):
        if l <= m:
            X, U = factorized_r_matrix(l, m, q, epsilon), QuantumGroup(epsilon, q)
            yield from _intertwines(X, U, (l, m), (q ** (l - m) * y, y))


@claim("Theorem 6.9", "Yang-Baxter equation of script-S^(epsilon), for every epsilon")
def restricted_yang_baxter(cases: Cases) -> Iterator[Report]:
    for (q, *nu), epsilon in itertools.product(
        cases.points(4), [(0,), (1,), *cases.epsilons(1), (1, 0, 1)]
    ):
        total = [3 if e else 1 + cases.size for e in epsilon]
        pairs = itertools.combinations(nu, 2)
        yield check_yang_baxter(*(script_s(a, b, q, total, epsilon) for a, b in pairs))


@claim("Example 6.10", "the five-vertex model, which lacks one weight of the sum-to-unity")
def example_6_10(cases: Cases) -> Iterator[Report]:
    for q, lam, mu in cases.points(3):
        S, o, i = script_s(lam, mu, q, (2,), (1,)), (0,), (1,)
        stays, moves = (lam - mu) / (lam * (1 - mu)), mu * (1 - lam) / (lam * (1 - mu))
        weights = {((o, o), (o, o)): 1, ((o, i), (i, o)): 1, ((o, i), (o, i)): stays}
        yield compare(S, tabulated(S, weights | {((i, o), (o, i)): moves, ((i, i), (i, i)): moves}))
        yield compare_values([script_s(lam, mu, q, (2,))[(o, (2,)), (i, i)]], [stays])


@registry(CLAIMS, "appendix")("Appendix A", "the 16 lines of R for U_A(1, 1, 0); all else is 0")
def appendix(cases: Cases) -> Iterator[Report]:
    for (q, z), (l, m) in itertools.product(cases.points(2), cases.degrees(2, 3, 2)):
        R = r_matrix(l, m, z, q, (1, 1, 0))
        yield compare(R, tabulated(R, printed.appendix_a(l, m, z, q)))
