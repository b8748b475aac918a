"""Section 4: the stationary states."""

import itertools
import math
from collections.abc import Iterator

from ...bosons.zf import ZFAlgebra
from ...dynamics.nullspace import stationary_vector
from ...dynamics.vertex import VertexModel
from ...process import ZeroRangeProcess
from ...stationary.conjecture import check_conjecture
from .. import printed
from ..report import Report, compare_values
from .base import Cases, Claim, holds, registry

CLAIMS: list[Claim] = []
claim = registry(CLAIMS, "stationary")


@claim("Section 4.1", "the stationary state of (3.1) is unique and independent of l")
def vertex_state(cases: Cases) -> Iterator[Report]:
    for (q,) in cases.points(1):
        model, sector = VertexModel(q, (2, 2, 1 + cases.size), 2), (2, 2, 1 + cases.size)
        state = stationary_vector(model.markov_matrix(1, sector=sector))
        yield compare_values(model.markov_matrix(2, sector=sector) @ state, state.values())


@claim("Section 4.1", "the open chain ends empty")
def open_state(cases: Cases) -> Iterator[Report]:
    for (q, mu), total in itertools.product(cases.points(2), cases.totals()):
        state = stationary_vector(
            ZeroRangeProcess(q, mu, sites=2).generator(total, boundary="mixed")
        )
        yield compare_values(state.values(), (int(not any(map(any, config))) for config in state))


@claim("(4.3)", "one species has the product measure")
def product_measure(cases: Cases) -> Iterator[Report]:
    for q, lam, *mu in cases.points(5):
        T, g = ZeroRangeProcess(q, mu).transfer_matrix((2 + cases.size,), lam), ZFAlgebra(1, q, 1).g
        weights = [math.prod(map(g, config, mu)) for config in T.labels]
        yield compare_values(T @ weights, weights)


@claim("Example 4.1", "the printed states are (mu_1..mu_L)^3 (1-q)^3 (1-q^2) times the traces")
def example_4_1(cases: Cases) -> Iterator[Report]:
    for sites in (2, 3):
        for q, *mu in cases.points(1 + sites):
            expected, zrp = printed.example_4_1(q, mu), ZeroRangeProcess(q, mu)
            factor = math.prod(mu) ** 3 * (1 - q) ** 3 * (1 - q**2)
            yield compare_values(
                (factor * zrp.trace(config) for config in expected), expected.values()
            )


@claim("Conjecture 4.2", "a normalisation lies in Z>=0[q, -mu]")
def conjecture(cases: Cases) -> Iterator[Report]:
    for sector, sites in [((1, 1), 2 + cases.size), ((1 + cases.size, 1), 2), ((1, 1, 1), 2)]:
        yield holds(check_conjecture(sector, sites).positive)


@claim("(4.4)", "the traces are fixed by script-T")
def matrix_product(cases: Cases) -> Iterator[Report]:
    for (q, lam, *mu), total in itertools.product(cases.points(5), [*cases.totals(), (1, 1, 1, 1)]):
        zrp = ZeroRangeProcess(q, mu)
        state = zrp.stationary(total)
        yield compare_values(zrp.transfer_matrix(total, lam) @ state, state.values())


@claim("Proposition 4.3", "script-T(mu_i) has one fixed vector when the mu_j are distinct")
def kernel_at_mu(cases: Cases) -> Iterator[Report]:
    for (q, *mu), total in itertools.product(cases.points(4), cases.totals()):
        zrp = ZeroRangeProcess(q, mu)
        fixed = stationary_vector(zrp.transfer_matrix(total, mu[-1]))
        yield compare_values(fixed.values(), zrp.stationary(total).values())
