"""The stationary vector of a matrix, by elimination and by iteration."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import near, words

import qboson_mps as qb

pytestmark = pytest.mark.floats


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
