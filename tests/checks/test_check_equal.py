"""`check_equal`, on whole rows, on finite entries and on infinite sums."""

from fractions import Fraction as F

import mpmath
import pytest
import sympy
from helpers import near, slow, words
from operator_helpers import P

import qboson_mps as qb

pytestmark = pytest.mark.floats

Q, MU, LAM, X, Y = sympy.symbols("q mu lam x y")
each_kind = pytest.mark.parametrize(
    ("q", "mu", "lam", "w"),
    [
        (Q, MU, LAM, (X, Y)),
        slow(F(1, 3), F(2, 5), F(1, 2), (F(1, 100), F(1, 20))),
        (0.3, 0.4, 0.7, (0.01, 0.05)),
        slow(0.3 + 0.2j, MU, 0.7, (0.01, Y)),
        slow(mpmath.mpf(0.5), 0.4, 0.7, (0.01, 0.05)),
    ],
    ids=["symbolic", "rational", "float", "complex beside symbols", "mpf"],
)


@each_kind
def test_whole_rows_of_three_species(q, mu, lam, w):
    X, zero, one = qb.ZFAlgebra(3, q).X, (0, 0, 0), (1, 0, 0)
    report = qb.check_equal(X(zero, mu) @ X(zero, lam), X(zero, lam) @ X(zero, mu), height=2)
    assert report
    assert "in the rows up to height 2" in str(report)
    assert not qb.check_equal(X(one, mu) @ X(zero, lam), X(zero, lam) @ X(one, mu), height=2)


def test_a_failure_gives_the_entries_of_the_matrices():
    X = qb.ZFAlgebra(2, F(1, 3)).X
    left, right = X((1, 0), F(1, 5)) @ X((0, 1), F(1, 2)), X((0, 1), F(1, 2)) @ X((1, 0), F(1, 5))
    report, matrices = qb.check_equal(left, right), [x.to_matrix(5) for x in (left, right)]
    failure = report.first_failure
    assert [failure.left, failure.right] == [x[failure.where] for x in matrices]
    assert report.differing == sum(
        out <= (3,) for (out, _), _ in (matrices[0] - matrices[1]).items()
    )


@pytest.mark.parametrize("q", [Q, F(1, 3), 3, 0.3], ids=str)
def test_a_series_in_c_is_compared_exactly(q):
    c = qb.BosonAlgebra(q).c()
    report = qb.check_equal(P(c), (1 - c) @ P(q * c), height=4)
    assert (report.ok, report.checked) == (True, 15)
    assert "between the states up to height 4:" in str(report)
    assert qb.check_equal(P(c), P(c) + c**5, height=4)
    assert not qb.check_equal(P(c), P(c) + c**4, height=4)


@each_kind
def test_the_generating_functions_commute(q, mu, lam, w):
    """(5.18)."""
    A = qb.ZFAlgebra(2, q).generating_function
    report = qb.check_equal(A(mu, w) @ A(lam, w), A(lam, w) @ A(mu, w), height=2)
    assert report
    assert "summed numerically" in str(report)
    assert not qb.check_equal(A(mu, w) @ A(lam, w[::-1]), A(lam, w[::-1]) @ A(mu, w), height=1)


def test_entries_that_underflow_are_no_failure():
    algebra = qb.BosonAlgebra(1e-13)
    b, k = algebra.b(), algebra.k()
    assert qb.check_equal(k**4 @ P(b / 3) @ k**4 / 7, P(b * 1e-13**4 / 3) @ (k**8 / 7), height=4)


def test_an_infinite_sum_has_the_value_of_the_product():
    k = qb.BosonAlgebra(0.5).k()
    assert qb.check_equal(P(k / 2), 0, 0).first_failure.left == near(float(mpmath.qp(0.5)), 1e-15)
    assert qb.check_equal(P(k), (1 - k) @ P(k / 2))
    assert not qb.check_equal(P(k), (1 - k) @ P(k / 2 * (1 + 1e-9)))


ALGEBRA = qb.BosonAlgebra("1/2")
B, K = ALGEBRA.b(), ALGEBRA.k()


def test_elements_and_scalars():
    assert qb.check_equal(B @ ALGEBRA.c() + K, 1)
    assert qb.check_equal(0, B - B)
    assert not qb.check_equal(1, K)


@pytest.mark.parametrize(
    ("cause", "arguments"),
    [
        ("raise height", (B**4, B**5)),
        ("height", (B, B, -1)),
        ("lower height", (P(B) @ P(B), 1, 10**5)),
        ("different algebras", (B, qb.BosonAlgebra("1/3").b())),
        ("to_matrix", (B, B.to_matrix(3))),
        ("element or a formula", (1, 1)),
        ("diverges", (P(2 * K) ** -1, 1)),
        ("use subs", (P(K * sympy.Function("f")(X)), 1)),
    ],
    ids=range(8),
)
def test_bad_input_names_its_cause(cause, arguments):
    with pytest.raises(qb.InputError, match=words(cause)):
        qb.check_equal(*arguments)
