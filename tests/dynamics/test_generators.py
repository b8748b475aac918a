from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy
from helpers import as_exact, inside, near, relative_error, systems, words
from hypothesis import given

import qboson_mps as qb

pytestmark = pytest.mark.floats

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
    with pytest.raises(qb.InputError, match=words("columns")):
        qb.stationary_vector(qb.r_matrix(1, 1, 3, 2, (0, 0)))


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


def test_stiff_rates_and_long_times():
    H = qb.ZeroRangeProcess(0.5, [0.1, 1 - 1e-7]).generator((1,))
    assert qb.evolve(H, "1,-", 10.0)["-,1"] == near(1.1111112e-8, 1e-7)
    zrp = qb.ZeroRangeProcess(0.5, [0.1, 0.3, 1 - 1e-7])
    H, T = zrp.generator((1, 1)), zrp.transfer_matrix((1, 1), 1 - 1e-8)
    with mpmath.workdps(60):
        exact = mpmath.matrix(as_exact(zrp).generator((1, 1)).to_sympy().evalf(60))
        expected = [*map(float, mpmath.expm(exact / 2)[:, 0])]
    assert qb.evolve(H, H.labels[0], 0.5).probabilities == near(expected, 1e-11)
    for matrix, time in ((H, 1e30), (T, 10**30)):
        found = qb.evolve(matrix, H.labels[0], time).probabilities
        assert found == near(zrp.stationary((1, 1)).probabilities)


def test_steps_and_dense_powers_agree():
    T = qb.ZeroRangeProcess(0.5, [0.1, 0.2, 0.3]).transfer_matrix((1, 1), 0.999)
    with qb.limits.override(solve_states=1):
        stepped = qb.evolve(T, "12,-,-", 2001).probabilities
    assert qb.evolve(T, "12,-,-", 2001).probabilities == near(stepped, 1e-11)


@pytest.mark.slow
def test_overflow_and_amplified_rounding_are_errors():
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 12)
    T, state = zrp.transfer_matrix((2, 1), 1e-3), zrp.stationary((2, 1))
    for action in (lambda: qb.evolve(T, T.labels[0], 500), lambda: T**500, lambda: T * 1e308):
        with pytest.raises(qb.PoleError, match=words("floats cannot hold")):
            action()
    with pytest.raises(qb.AccuracyError, match=words("rounding")):
        qb.evolve(T, state, 5)


@pytest.mark.parametrize(("lam", "unit"), [(0.99999, 1), (0.99999, 1e-5), (1 - 1e-11, 1)])
def test_a_difference_of_transfer_matrices_is_a_generator(lam, unit):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 3)
    T = zrp.transfer_matrix((2, 1), lam)
    H = (T - T**0) / unit
    assert qb.stationary_vector(H).probabilities == near(zrp.stationary((2, 1)).probabilities)
    slow = qb.leading_eigenvalues(zrp.generator((2, 1)), 3) * 0.3 * (1 - lam) / unit
    assert qb.leading_eigenvalues(H, 3) == pytest.approx(slow, abs=1e-4 * abs(slow[1]))
    leaking = zrp.generator((2, 1)) - T**0 * 1e-6
    with pytest.raises(qb.InputError, match=words("columns")):
        qb.stationary_vector(leaking)


@pytest.mark.parametrize(
    ("zrp", "sector"),
    [
        (qb.ZeroRangeProcess(0.5, 0.3, 16), (2, 2)),
        (qb.ZeroRangeProcess(1e-3, np.geomspace(1e-10, 0.5, 7)), (3, 3)),
        (qb.ZeroRangeProcess(3.0, np.linspace(2, 3, 8000)[::80]), (1, 1)),
    ],
    ids=range(3),
)
def test_large_float_matrices_are_solved_by_iteration(zrp, sector):
    found = qb.stationary_vector(zrp.generator(sector))
    assert found.probabilities == near(zrp.stationary(sector).probabilities, 1e-9)


def test_iteration_on_steps_open_chains_and_the_asep():
    expected = qb.ExclusionProcess(0.5, (1,) * 11).stationary((3, 4, 4)).probabilities
    assert qb.stationary_vector(qb.asep_generator((3, 4, 4), 0.5)).probabilities == near(
        expected, 1e-9
    )
    zrp = qb.ZeroRangeProcess(0.5, [0.2, 0.3, 0.4])
    with qb.limits.override(solve_states=2):
        found = qb.stationary_vector(zrp.transfer_matrix((3, 2), 0.6)).probabilities
        assert found == near(zrp.stationary((3, 2)).probabilities, 1e-9)
        assert qb.stationary_vector(zrp.generator((3, 2), boundary="mixed"))["-,-,-"] == 1
        with pytest.raises(qb.NotUniqueError):
            qb.stationary_vector(zrp.transfer_matrix((3, 2), 1))


def two_blocks(block, link):
    rates = np.kron(np.eye(2), block)
    rates[0, len(block)], rates[len(block) + 1, 1] = link, 3 * link
    return qb.Matrix(range(len(rates)), rates - np.diag(rates.sum(axis=0)))


def test_iteration_crosses_a_bottleneck_and_refuses_a_link_too_weak_to_show():
    H = two_blocks(np.random.default_rng(0).random((20, 20)), 1e-4)
    expected = qb.stationary_vector(H).probabilities
    with qb.limits.override(solve_states=2):
        assert qb.stationary_vector(H).probabilities == near(expected, 1e-9)
        # The uniform start balances every flow to rounding, though the truth is 1 : 3.
        with pytest.raises(qb.AccuracyError, match=words("too slowly")):
            qb.stationary_vector(two_blocks(np.ones((4, 4)), 1e-30))


def test_a_row_of_labels_is_a_configuration_and_no_distribution():
    H = qb.ExclusionProcess(0.5, (1, 1, 1)).generator((1, 2))
    assert qb.evolve(H, np.array([2, 1, 2]), 1) == qb.evolve(H, "2,1,2", 1)
    assert qb.evolve(H, np.array([0, 1, 0]), 1) == qb.evolve(H, {H.labels[1]: 1}, 1)
