"""The R matrices, the 3D R and the quantum group."""

import json
import warnings
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import DATA, relative_error, words

import qboson_mps as qb

pytestmark = pytest.mark.floats

Q = F(2, 5)
q, z = sympy.symbols("q z")


@pytest.mark.parametrize("case", json.loads((DATA / "r_matrix_values.json").read_text()))
def test_reference_values(case):
    if case["kind"] == "3DR":
        key = case["upper_abc"], case["lower_ijk"]
        assert qb.three_d_r(case["q"], 5)[key] == F(case["value"])
        polynomial = sympy.Poly(qb.three_d_r(q, 5)[key], q)
        assert polynomial.all_coeffs()[::-1] == case["polynomial_in_q_ascending"]
    else:
        R = qb.r_matrix(
            *(case[name] for name in ("l", "m", "z", "q", "epsilon")), case["kind"] == "S"
        )
        assert R[(case["gamma"], case["delta"]), (case["alpha"], case["beta"])] == F(case["value"])


def test_the_3d_r_is_an_involution():
    R = qb.three_d_r(Q, 3)
    assert R @ R == R**0


@pytest.mark.parametrize("epsilon", [(0, 0), (1, 0), (1, 1, 1), (1, 0, 1)])
@pytest.mark.parametrize(("l", "m"), [(1, 3), (2, 2), (3, 2)])
def test_special_points_are_limits_or_named_poles(l, m, epsilon):
    general, outcomes = qb.r_matrix(l, m, z, Q, epsilon), set()
    for point in (Q**r for r in range(-l - m, l + m + 1)):
        limits = {key: value.subs(z, point) for key, value in general.items()}
        outcomes.add(pole := any(value.has(sympy.zoo) for value in limits.values()))
        for kind in (F, float):
            if pole:
                with pytest.raises(qb.PoleError, match=words("z =")):
                    qb.r_matrix(l, m, kind(point), kind(Q), epsilon)
            else:
                R = qb.r_matrix(l, m, kind(point), kind(Q), epsilon)
                assert [R[key] for key in limits] == pytest.approx(
                    [*map(float, limits.values())], abs=1e-11
                )
    assert False in outcomes


def test_the_crystal_limit_and_q_near_one():
    general = qb.r_matrix(2, 1, z, q, (0, 0))
    assert qb.r_matrix(2, 1, z, 0, (0, 0)).to_sympy() == general.to_sympy().subs(q, 0)
    found, exact = (qb.r_matrix(3, 2, kind(0.3), kind(1 - 1e-12), (0, 0)) for kind in (float, F))
    assert relative_error(found.to_numpy(), exact.to_numpy()) < 2e-16


def test_symbolic_factorisation():
    assert qb.r_matrix(1, 2, 1 / q, q, (0, 1, 0)) == qb.factorized_r_matrix(1, 2, q, (0, 1, 0))


def six_vertex(x, c=1):
    a, b, c = x * 2 - 1 / (x * 2), x - 1 / x, c * F(3, 2)
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


@pytest.mark.parametrize("kind", [F, float])
def test_a_users_matrix_and_its_first_failing_entry(kind):
    points = kind(3), kind(15), kind(5)
    report = qb.check_yang_baxter(*(np.array(six_vertex(x)) for x in points))
    assert (report.ok, report.checked) == (True, 64)
    wrong = [np.array(six_vertex(x, c=2), object) for x in points]
    failure = qb.check_yang_baxter(*wrong).first_failure
    R12, R23 = np.kron(wrong[0], np.eye(2, dtype=int)), np.kron(np.eye(2, dtype=int), wrong[2])
    P = np.kron(np.eye(2, dtype=int), np.eye(4, dtype=int)[[0, 2, 1, 3]])
    R13 = P @ np.kron(wrong[1], np.eye(2, dtype=int)) @ P
    left, right = R12 @ R13 @ R23, R23 @ R13 @ R12
    at = tuple(np.argwhere(abs(left - right) > 1e-9)[0])
    assert failure.where == tuple(tuple(map(int, f"{index:03b}")) for index in at)
    assert (failure.left, failure.right) == pytest.approx((left[at], right[at]))


def test_one_constant_matrix_and_bad_shapes():
    assert qb.check_yang_baxter(np.eye(4)[[0, 2, 1, 3]])
    for arguments in ([np.eye(3)], [np.eye(4), np.eye(4)], [qb.FockSpace(Q, 2).b()], ["R"]):
        with pytest.raises(qb.InputError):
            qb.check_yang_baxter(*arguments)


def test_the_representation_and_the_coproduct():
    x, y = sympy.symbols("x y")
    U = qb.QuantumGroup((0, 1, 0), q)
    assert sympy.cancel(U.representation("e", 0, 2, x)[(1, 0, 1), (0, 0, 2)] - x * (q + 1 / q)) == 0
    assert U.representation("k", 1, 2)[(1, 1, 0), (1, 1, 0)] == -(q**-2)
    e, k = (
        [U.representation(name, 0, *pair).to_numpy() for pair in ((1, x), (2, y))] for name in "ek"
    )
    expected = np.kron(np.eye(3, dtype=int), e[1]) + np.kron(e[0], k[1])
    assert (
        (U.coproduct("e", 0, (1, 2), (x, y)).to_sympy() - sympy.Matrix(expected))
        .expand()
        .is_zero_matrix
    )


def test_the_solution_space_grows_where_the_module_splits():
    assert qb.QuantumGroup((0, 0), Q).intertwiner_dimension(1, 1, 3, 7) == 1
    assert qb.QuantumGroup((0, 0), 1).intertwiner_dimension(1, 1, 1, 1) == 2


def test_s_warns_where_it_is_not_stochastic():
    with pytest.warns(UserWarning, match=words("do not sum to 1")):
        assert F(17, 7) in qb.r_matrix(1, 1, "1/2", "1/3", (1, 0), True).to_numpy().sum(axis=0)
    with pytest.warns(UserWarning, match=words("do not sum to 1")):
        qb.factorized_r_matrix(1, 2, "1/3", (0, 1), stochastic=True)
    with warnings.catch_warnings(action="error"):
        for degree, epsilon in (1, (0, 0)), (2, (1, 1)):
            S = qb.r_matrix(degree, degree, "1/2", "1/3", epsilon, stochastic=True)
            assert {*S.to_numpy().sum(axis=0)} == {1}
