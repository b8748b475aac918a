"""`evolve`, against powers and exponentials of the matrix."""

from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import scipy.linalg
from helpers import as_exact, near, words

import qboson_mps as qb

pytestmark = pytest.mark.floats

RING = qb.ZeroRangeProcess(F(1, 3), F(1, 5), 3)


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


def test_a_row_of_labels_is_a_configuration_and_no_distribution():
    H = qb.ExclusionProcess(0.5, (1, 1, 1)).generator((1, 2))
    assert qb.evolve(H, np.array([2, 1, 2]), 1) == qb.evolve(H, "2,1,2", 1)
    assert qb.evolve(H, np.array([0, 1, 0]), 1) == qb.evolve(H, {H.labels[1]: 1}, 1)
