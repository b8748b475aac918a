"""The generators and transfer matrices, against their definitions and against each other."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import as_exact, inside, near, relative_error, systems
from hypothesis import given

import qboson_mps as qb

pytestmark = pytest.mark.floats


@given(systems(most=30), inside)
def test_a_step_sends_each_group_one_site_to_the_right(system, lam):
    zrp, k = system
    T = zrp.transfer_matrix(k, lam)
    into = T.labels[len(T.labels) // 2]
    expected = dict.fromkeys(T.labels, 0)
    for moved in np.ndindex(*np.ravel(into) + 1):
        gamma = np.reshape(moved, np.shape(into))
        out = tuple(map(tuple, (into - gamma + np.roll(gamma, 1, axis=0)).tolist()))
        expected[out] += np.prod(
            [qb.phi(*site, lam, mu, zrp.q) for *site, mu in zip(gamma, into, zrp.mu, strict=True)]
        )
    assert {out: T[out, into] for out in T.labels} == expected


def test_the_generator_for_distinct_mu_is_the_derivative_of_the_transfer_matrix():
    lam, zrp = sympy.Symbol("lam"), qb.ZeroRangeProcess(F(1, 3), [F(1, 5), F(1, 2), F(1, 7)])
    slope = zrp.transfer_matrix((2, 1), lam).to_sympy().diff(lam).subs(lam, 1)
    assert zrp.generator((2, 1)).to_sympy() * sum(zrp.mu) / 3 == -slope


@pytest.mark.parametrize(
    ("q", "mu", "lam"), [(1e-12, 1e-9, 0.5), (1 - 1e-12, 1 - 2e-12, 1 - 1e-12), (40.0, 3.0, 2.0)]
)
def test_float_matrices_are_right_in_every_entry(q, mu, lam):
    zrp, sector = qb.ZeroRangeProcess(q, mu, 2), (24, 1) if q > 1 else (6, 5)
    for build in (
        lambda z, kind: z.transfer_matrix(sector, kind(lam)),
        lambda z, _: z.generator(sector, 1, 2),
    ):
        assert (
            relative_error(build(zrp, float).to_numpy(), build(as_exact(zrp), F).to_numpy()) < 1e-12
        )


def test_the_asep_at_q_zero_has_the_weights_of_the_multiline_queue():
    state = qb.stationary_vector(qb.asep_generator((1, 1, 2), 0))
    assert sorted({24 * value for value in state.values()}) == [1, 2, 3]
    assert set(qb.stationary_vector(qb.asep_generator((2, 3), F(1, 2))).values()) == {F(1, 10)}


@pytest.mark.slow
@pytest.mark.parametrize(("sector", "sites"), [((3, 1), 40), ((3, 3), 7)])
def test_large_assembled_generators_annihilate_the_traces(sector, sites):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, sites)
    state, H = zrp.stationary(sector), zrp.generator(sector, 1, 2)
    assert abs(H @ state / state.probabilities).max() < 1e-12
    assert qb.evolve(H, state, 0.1).probabilities == near(state.probabilities, 1e-12)


def test_a_long_asep_ring_is_indexed_without_overflow():
    H = qb.asep_generator((1, 1, 98), 0.5)
    assert H.shape == (9900, 9900)
    assert H["2," + "3," * 98 + "1", "1," + "3," * 98 + "2"] == 0.25


def test_vertex_sectors_are_blocks_of_the_whole_matrix():
    model = qb.VertexModel(F(1, 2), (1, 2, 1), 2)
    whole, block = model.markov_matrix(1), model.markov_matrix(1, sector=(1, 2, 1))
    assert all(whole[key] == value for key, value in block.items())
    assert [*map(block.labels.position, block.labels)] == list(range(len(block.labels)))
    state = qb.stationary_vector(model.markov_matrix(1, reservoir=2))
    assert state["2,22,2"] == 1
    assert state.occupations.shape == (54, 3, 3)
