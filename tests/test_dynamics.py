from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy
from helpers import as_exact, inside, relative_error, systems
from hypothesis import given

import qboson_mps as qb

RING = qb.ZeroRangeProcess(F(1, 3), F(1, 5), 3)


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


@pytest.mark.parametrize("q", [F(1, 3), 0.3, mpmath.mpf(0.3), sympy.Symbol("q")], ids=type)
def test_no_null_vector_is_passed_off_as_unique(q):
    zrp = qb.ZeroRangeProcess(q, F(1, 4), 3)
    for matrix in (
        zrp.transfer_matrix((1, 1), 1),
        zrp.transfer_matrix((1, 1), F(1, 4)),
        zrp.generator((1, 1), 0, 0),
    ):
        with pytest.raises(qb.NotUniqueError):
            qb.stationary_vector(matrix)


def test_null_vectors_of_matrices_with_negative_entries():
    exact, rounded = (
        qb.VertexModel(q, (2, 2, 2), 1).hamiltonian(sector=(3, 3)) for q in (F(1, 2), 0.5)
    )
    expected = qb.stationary_vector(exact)
    assert not (exact @ expected).any()
    assert qb.stationary_vector(rounded).probabilities == pytest.approx(
        expected.probabilities.astype(float)
    )
    with pytest.raises(qb.InputError, match="columns"):
        qb.stationary_vector(qb.r_matrix(1, 1, 3, 2, (0, 0)))


def test_the_asep_at_q_zero_has_the_weights_of_the_multiline_queue():
    state = qb.stationary_vector(qb.asep_generator((1, 1, 2), 0))
    assert sorted({24 * value for value in state.values()}) == [1, 2, 3]
    assert set(qb.stationary_vector(qb.asep_generator((2, 3), F(1, 2))).values()) == {F(1, 10)}


@pytest.mark.parametrize(("sector", "sites"), [((3, 1), 40), ((3, 3), 7)])
def test_large_assembled_generators_annihilate_the_traces(sector, sites):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, sites)
    state, H = zrp.stationary(sector), zrp.generator(sector, 1, 2)
    assert abs(H @ state / state.probabilities).max() < 1e-12
    assert qb.evolve(H, state, 0.1).probabilities == pytest.approx(state.probabilities, rel=1e-12)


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


def test_discrete_evolution_is_exact():
    T = RING.transfer_matrix((1, 1), F(1, 2))
    assert [*qb.evolve(T, "12,-,-", 3).values()] == [(T**3)[out, "12,-,-"] for out in T.labels]
    assert qb.evolve(T, RING.stationary((1, 1)), 2) == RING.stationary((1, 1))
    assert qb.evolve(T, {"1,2,-": "1/4", "2,1,-": "3/4"}, 0)["2,1,-"] == F(3, 4)


@pytest.mark.parametrize("time", [0, 0.3, 40])
def test_continuous_evolution_is_the_matrix_exponential(time):
    H = RING.generator((2, 1), 1, 2)
    expected = scipy.linalg.expm(time * H.to_numpy(float))[:, 0]
    assert qb.evolve(H, H.labels[0], time).probabilities == pytest.approx(
        expected, rel=1e-11, abs=1e-16
    )


def test_continuous_evolution_in_many_digits():
    H = qb.ZeroRangeProcess(0, 0, 2).generator((1,))
    with mpmath.workdps(50):
        assert abs(qb.evolve(H, "1,-", mpmath.mpf(1))["-,1"] - (1 - mpmath.exp(-2)) / 2) < 1e-50


def test_leading_eigenvalues_of_one_particle_and_of_a_large_sector():
    wave = np.exp(2j * np.pi / 5) - 1
    found = qb.leading_eigenvalues(qb.ZeroRangeProcess(0.5, 0.2, 5).generator((1,)), 3)
    assert found == pytest.approx([0, wave / 0.8, wave.conjugate() / 0.8])
    zrp = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 5))
    for matrix, key in ((zrp.generator((3, 3)), np.real), (zrp.transfer_matrix((3, 3), 0.6), abs)):
        expected = np.sort(key(np.linalg.eigvals(matrix.to_numpy())))[::-1][:3]
        assert key(qb.leading_eigenvalues(matrix, 3)) == pytest.approx(expected, abs=1e-9)
    with mpmath.workdps(40):
        H = qb.ZeroRangeProcess(mpmath.mpf(0), F(1, 4), 2).generator((1,))
        assert abs(qb.leading_eigenvalues(H)[1] + mpmath.mpf(8) / 3) < 1e-39
