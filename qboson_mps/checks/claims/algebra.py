"""Section 6.1: the generalised quantum group."""

import functools
import itertools
import operator
from collections.abc import Iterator
from typing import Any

from ...core.matrix import Matrix
from ...rmatrix.algebra import QuantumGroup
from ..report import Report, compare, compare_values
from .base import Cases, Claim, commute, fits, registry, unit

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "algebra")


class _Module:
    """The generators on V_l (x) V_m, through (6.11) and the coproduct (6.7)."""

    def __init__(self, epsilon: Any, q: Any, degrees: Any, xs: Any) -> None:
        self.group, self.epsilon, self.q = QuantumGroup(epsilon, q), epsilon, q
        self.size, self.nodes = len(epsilon), range(len(epsilon))
        self._matrix = functools.cache(lambda name, i: self.group.coproduct(name, i, degrees, xs))

    def __call__(self, name: str, *nodes: int) -> Matrix:
        """The product of one generator at each of the nodes."""
        return functools.reduce(operator.matmul, (self._matrix(name, i % self.size) for i in nodes))

    def odd(self, i: int) -> bool:
        return bool(self.epsilon[i - 1] != self.epsilon[i])

    def two(self, i: int) -> Any:
        """(-1)^epsilon_i [2]."""
        return (-1) ** self.epsilon[i - 1] * (self.q + 1 / self.q)


def _modules(cases: Cases, ranks: Any = (1, 2, 3)) -> Iterator[_Module]:
    for (q, x, y), epsilon in itertools.product(cases.points(3), cases.epsilons(3)):
        degrees = (cases.size + (len(epsilon) < 4), cases.size + 1)
        if min(len(epsilon) - 1, 3) in ranks:
            top = len(epsilon) - 1 if all(epsilon) else max(degrees)
            yield _Module(epsilon, q, [min(degree, top) for degree in degrees], (x, y))


def _conjugations(U: _Module, i: int, j: int, D: Any) -> Iterator[Report]:
    yield compare(U("k", i) @ U("e", j), U("e", j) @ U("k", i) * D)
    yield compare(U("k", i) @ U("f", j), U("f", j) @ U("k", i) / D)


def _one_case_of_d(cases: Cases) -> Iterator[Report]:
    for U in _modules(cases, [1]):
        yield from _conjugations(U, 0, 1, -U.q if U.epsilon[-1] else 1 / U.q)


@claim(
    "(6.1)",
    "Proposition 6.1: conjugation by k_i; for n = 1 two cases of D multiply",
    _one_case_of_d,
)
def cartan(cases: Cases) -> Iterator[Report]:
    for U in _modules(cases):
        for i, j in itertools.product(U.nodes, repeat=2):
            yield from _conjugations(U, i, j, U.group.D(i, j))
        yield from (compare(U("k", i) @ U("k^-1", i), unit(U("k", i))) for i in U.nodes)
        yield from (commute(U("k", i), U("k", i + 1)) for i in U.nodes)


@claim("(6.2)", "the commutator of e_i and f_j")
def commutator(cases: Cases) -> Iterator[Report]:
    for U in _modules(cases):
        for i, j in itertools.product(U.nodes, repeat=2):
            right = (U("k", i) - U("k^-1", i)) * (int(i == j) / (U.q - 1 / U.q))
            yield compare(U("e", i) @ U("f", j), U("f", j) @ U("e", i) + right)


def _generators(cases: Cases, ranks: Any = (1, 2, 3)) -> Iterator[tuple[_Module, Any, int]]:
    """(module, the words in e or in f, node)."""
    for U, name in itertools.product(_modules(cases, ranks), "ef"):
        yield from ((U, functools.partial(U, name), i) for i in U.nodes)


@claim("(6.3)", "e_i and f_i square to 0 at an odd node")
def nilpotent(cases: Cases) -> Iterator[Report]:
    return (compare(e(i, i), e(i) * 0) for U, e, i in _generators(cases) if U.odd(i))


@claim("(6.4)", "distant nodes commute")
def distant(cases: Cases) -> Iterator[Report]:
    for U, e, i in _generators(cases, [3]):
        yield from (commute(e(i), e(i + step)) for step in range(2, U.size - 1))


@claim("(6.5)", "the cubic Serre relation for n >= 2, and the quartic one for n = 1")
def serre(cases: Cases) -> Iterator[Report]:
    for U, e, i in _generators(cases):
        for j in () if U.odd(i) else (i - 1, i + 1):
            if U.size > 2:
                yield compare(e(i, i, j) + e(j, i, i), e(i, j, i) * U.two(i))
            else:
                three = U.q**2 + 1 + U.q**-2
                yield compare(
                    e(i, i, i, j) - e(j, i, i, i), (e(i, i, j, i) - e(i, j, i, i)) * three
                )


def _quartic(cases: Cases, ranks: Any) -> Iterator[Report]:
    for U, e, i in _generators(cases, ranks):
        if U.odd(i):
            a, b = i - 1, i + 1
            left = e(i, a, i, b) + e(i, a, b, i) * U.two(i) + e(b, i, a, i)
            yield compare(left, e(i, b, i, a) + e(a, i, b, i))


@claim(
    "(6.6)", "the quartic relation for n >= 3; at n = 2 a quintic holds", lambda c: _quartic(c, [2])
)
def quartic(cases: Cases) -> Iterator[Report]:
    yield from _quartic(cases, [3])
    for U, e, c in _generators(cases, [2]):
        if not U.odd(c) and U.odd(c + 1 - U.size):
            a, b, two = c + 1, c + 2, U.two(c)
            yield compare(_quintic(e, a, b, c, two), _quintic(e, b, a, c, two))


def _quintic(e: Any, a: int, b: int, c: int, two: Any) -> Matrix:
    mixed = e(a, b, a, c, b) + e(a, b, c, b, a) + e(b, c, a, b, a)
    result: Matrix = e(c, b, a, b, a) + e(a, b, a, b, c) - mixed * two
    return result


@claim(
    "Conjecture 6.2", "(6.12) has one solution up to scale, as irreducibility implies: Theorem 6.3"
)
def uniqueness(cases: Cases) -> Iterator[Report]:
    for (q, x, y), epsilon in itertools.product(cases.points(3), cases.epsilons()):
        found = [
            QuantumGroup(epsilon, q).intertwiner_dimension(l, m, x, y)
            for l, m in cases.degrees(2)
            if l <= m and fits(epsilon, m)
        ]
        yield compare_values(found, [1] * len(found))
