"""Section 3: the Markov processes."""

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, get_args

from ...core.hints import Boundary
from ...core.matrix import Matrix
from ...dynamics.generators import q_boson_generator, tazrp_generator
from ...dynamics.vertex import VertexModel, asep_generator
from ...process import ZeroRangeProcess
from ...rmatrix.phi import box
from ..report import Report, compare, compare_values
from .base import (
    Cases,
    Claim,
    columns_sum_to,
    commute,
    derivative,
    holds,
    non_negative,
    permutation,
    registry,
    swap,
    tabulated,
    unit,
    variable,
)
from .transfer import vertex_models

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "markov")
BOUNDARIES = get_args(Boundary)


def _rings(cases: Cases) -> Iterator[tuple[ZeroRangeProcess, Any, Any, int]]:
    """(process, sector, mu, epsilon) with equal mu, in both parts of the Markov range."""
    for (q, mu), total in itertools.product(cases.points(2), cases.totals()):
        yield ZeroRangeProcess(q, mu, sites=3), total, mu, 1 if q < 1 else -1


@claim("Proposition 3.1", "(3.1) and (3.2) are Markov for l <= min m_i")
def vertex_processes(cases: Cases) -> Iterator[Report]:
    for q in [1, *(q for (q,) in cases.points(1))]:
        for model in vertex_models(cases, q):
            reservoirs = [None, *range(1, model.species + 2)]
            for l, i in itertools.product(range(1, min(model.degrees) + 1), reservoirs):
                T = model.markov_matrix(l, reservoir=i)
                yield from (non_negative(T), columns_sum_to(T, 1))


@claim("Proposition 3.1", "(3.3) and (3.4) are Markov for lambda between 1 and the mu_j")
def zero_range_processes(cases: Cases) -> Iterator[Report]:
    for (q, *values), total, boundary in itertools.product(
        cases.points(5), cases.totals(), BOUNDARIES
    ):
        lam, *mu = sorted(values, reverse=q < 1)
        T = ZeroRangeProcess(q, mu).transfer_matrix(total, lam, boundary=boundary)
        yield from (non_negative(T), columns_sum_to(T, 1))


@claim("Remark 3.2", "the periodic T sums to 1 at z = q^l, but not at a generic z")
def special_point(cases: Cases) -> Iterator[Report]:
    for q, z in cases.points(2):
        for model in vertex_models(cases, q):
            w = [q**m for m in model.degrees]
            yield columns_sum_to(model.transfer_matrix(1, q, w), 1)
            yield holds(not columns_sum_to(model.transfer_matrix(1, z, w), 1))


@claim("Remark 3.3", "Yang's system: the T_i commute, and that of the least m_i is Markov")
def yang_system(cases: Cases) -> Iterator[Report]:
    for (q,), degrees in itertools.product(cases.points(1), [(1, 2, 3), (2, 1, 2 + cases.size)]):
        T = [VertexModel(q, degrees, 1).yang_matrix(site) for site in range(3)]
        yield from itertools.starmap(commute, itertools.combinations(T, 2))
        yield from (columns_sum_to(matrix, 1) for matrix in T)
        yield non_negative(T[degrees.index(1)])
        yield compare(functools.reduce(operator.matmul, T), unit(T[0]))


@claim("Section 3.2", "script-T(1) and script-T~(1) are the identity, script-T(mu) the shift")
def hamiltonian_points(cases: Cases) -> Iterator[Report]:
    for zrp, total, mu, _ in _rings(cases):
        for T in (zrp.transfer_matrix(total, 1, boundary=boundary) for boundary in BOUNDARIES):
            yield compare(T, unit(T))
        T = zrp.transfer_matrix(total, mu)
        yield compare(T, permutation(T, lambda config: config[-1:] + config[:-1]))


@claim("(3.5)", "H_r and H_l of (3.7)-(3.9) are logarithmic derivatives")
def logarithmic_derivatives(cases: Cases) -> Iterator[Report]:
    for zrp, total, mu, sign in _rings(cases):
        T = zrp.transfer_matrix(total, variable())
        yield compare(derivative(T, 1) * (-sign / mu), zrp.generator(total))
        shift = zrp.transfer_matrix(total, mu)
        yield compare(derivative(T, mu) * (sign * mu), shift @ zrp.generator(total, 0, 1))


@claim("(3.6)", "H~ of (3.7) and (3.10) is a logarithmic derivative")
def open_derivative(cases: Cases) -> Iterator[Report]:
    for zrp, total, mu, sign in _rings(cases):
        T = zrp.transfer_matrix(total, variable(), boundary="mixed")
        yield compare(derivative(T, 1) * (-sign / mu), zrp.generator(total, boundary="mixed"))


@claim("Proposition 3.4", "H_r, H_l and H~ are Markov, with the printed diagonals")
def generators(cases: Cases) -> Iterator[Report]:
    for zrp, total, mu, sign in _rings(cases):
        for right, boundary in [(0, BOUNDARIES[0]), *((1, each) for each in BOUNDARIES)]:
            H, q = zrp.generator(total, right, 1 - right, boundary=boundary), zrp.q
            terms = [-sign * q ** (i * right) / (1 - mu * q**i) for i in range(sum(total))]
            printed = [sum(sum(terms[: sum(site)]) for site in config) for config in H.labels]
            yield compare_values((H[config, config] for config in H.labels), printed)
            yield from (non_negative(H, diagonal=False), columns_sum_to(H, 0))


@claim("Section 3.2", "H_r and H_l commute")
def right_and_left(cases: Cases) -> Iterator[Report]:
    for zrp, total, _, _ in _rings(cases):
        yield commute(zrp.generator(total, 1, 0), zrp.generator(total, 0, 1))


@claim("Section 3.2", "parity: q, mu -> 1/q, 1/mu reverses the ring")
def parity(cases: Cases) -> Iterator[Report]:
    for (q, mu, a, b), total in itertools.product(cases.points(4), cases.totals()):
        H = ZeroRangeProcess(q, mu, sites=3).generator(total, mu * b, mu * a)
        mirrored = ZeroRangeProcess(1 / q, 1 / mu, sites=3).generator(total, a, b)
        yield compare(mirrored, swap(H) @ H @ swap(H))


def _from_moves(H: Matrix, moves: Callable[[Any, Any], Iterator[tuple[Any, Any, Any]]]) -> Matrix:
    """The generator in which moves(site, next site) lists (new site, new next site, rate)."""
    entries: dict[Any, Any] = defaultdict(int)
    for config in H.labels:
        for j in range(len(config)):
            here, there, *rest = config[j:] + config[:j]
            for *pair, rate in moves(here, there):
                moved = (*pair, *rest)
                entries[moved[-j:] + moved[:-j], config] += rate
                entries[config, config] -= rate
    return tabulated(H, entries)


def _shifted(site: Any, gamma: Any, sign: int) -> tuple[int, ...]:
    return tuple(a + sign * g for a, g in zip(site, gamma, strict=True))


def _q_boson_moves(q: Any, here: Any, there: Any) -> Iterator[tuple[Any, Any, Any]]:
    for a in (a for a, count in enumerate(here) if count):
        one, rate = [b == a for b in range(len(here))], (1 - q ** here[a]) / (1 - q)
        yield _shifted(here, one, -1), _shifted(there, one, 1), q ** sum(here[:a]) * rate


def _tazrp_moves(here: Any, there: Any) -> Iterator[tuple[Any, Any, Any]]:
    for gamma in box(there)[1:]:
        first = next(a for a, count in enumerate(gamma) if count)
        if gamma[first + 1 :] == there[first + 1 :]:
            yield _shifted(here, gamma, 1), _shifted(there, gamma, -1), 1


@claim("Section 3.2", "mu -> 0 in H_r gives the q-boson process")
def q_boson_limit(cases: Cases) -> Iterator[Report]:
    for (q,), total in itertools.product(cases.points(1), cases.totals()):
        H = q_boson_generator(total, 3, q)
        yield compare(H, _from_moves(H, functools.partial(_q_boson_moves, q)))


@claim("Section 3.2", "mu, q -> 0 in H_l gives the TAZRP")
def tazrp_limit(cases: Cases) -> Iterator[Report]:
    for total in cases.totals():
        H = tazrp_generator(total, 3)
        yield compare(H, _from_moves(H, _tazrp_moves))


@claim("Section 3.3", "H(m) is the logarithmic derivative of T, with columns that sum to 0")
def spin_chain(cases: Cases) -> Iterator[Report]:
    for (q,), (m, n) in itertools.product(cases.points(1), [(1, 2), (1 + cases.size, 1)]):
        model = VertexModel(q, (m,) * 3, n)
        H, slope = model.hamiltonian(), derivative(model.transfer_matrix(m, variable()), 1)
        yield from (compare(slope, model.transfer_matrix(m, 1) @ H), columns_sum_to(H, 0))


@claim("Section 3.3", "H(m) has off-diagonal entries of both signs for m >= 2")
def not_markov(cases: Cases) -> Iterator[Report]:
    for (q,), (m,), sign in itertools.product(cases.points(1), cases.degrees(1, 2, 2), (1, -1)):
        yield holds(
            not non_negative(VertexModel(q, (m,) * 3, 1).hamiltonian(sign=sign), diagonal=False)
        )


def _plus_sign(cases: Cases) -> Iterator[Report]:
    for (q,) in cases.points(1, above=True):
        yield non_negative(VertexModel(q, (1, 1, 1), 2).hamiltonian(), diagonal=False)


def _exchanges(q: Any, here: Any, there: Any) -> Iterator[tuple[Any, Any, Any]]:
    yield there, here, 1 if here.index(1) < there.index(1) else q**2


@claim(
    "Section 3.3", "H(1) is the ASEP with rates 1 : q^2; for q > 1 it takes the sign -", _plus_sign
)
def asep(cases: Cases) -> Iterator[Report]:
    for (q,), sector in itertools.product(
        cases.points(1), [(2, 1 + cases.size), (1, cases.size, 2)]
    ):
        model = VertexModel(q, (1,) * sum(sector), len(sector) - 1)
        H = model.hamiltonian(sector=sector, sign=1 if q < 1 else -1)
        expected = _from_moves(H, functools.partial(_exchanges, q))
        yield compare(H * abs(1 - q**2), expected)
        yield compare(asep_generator(sector, q), expected)
