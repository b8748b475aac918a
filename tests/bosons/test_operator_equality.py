"""An answer about an operator is true, or it is one of our errors."""

import contextlib
import operator
import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import near, words
from hypothesis import given, settings
from hypothesis import strategies as st
from operator_helpers import P

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Z

pytestmark = [pytest.mark.floats, pytest.mark.filterwarnings("ignore:cannot tell")]

SHOWN, HIDDEN = 3, 16
"""The states that are compared; and those above, which keep the cutoff from reaching them."""


UNARY = {
    "-": operator.neg,
    "1 -": lambda x: 1 - x,
    "2 @": lambda x: 2 @ x,
    "* 0": lambda x: x * 0,
    "/ 4": lambda x: x / 4,
    "** 0": lambda x: x**0,
    "** 2": lambda x: x**2,
    "** -1": lambda x: x**-1,
    "x / (2 - x)": lambda x: x / (2 - x),
    "1 / (2 - .)": lambda x: 1 / (2 - x),
    "P": P,
    "P of a half": lambda x: P(x / 2),
    "(.)_2": lambda x: qb.q_pochhammer(x, F(1, 4), 2),
    "(.)_-1": lambda x: qb.q_pochhammer(x, F(1, 8), -1),
}
BINARY = {"+": operator.add, "- ": operator.sub, "@": operator.matmul, "@ ": operator.matmul}

expressions = st.recursive(
    st.sampled_from(["b", "c", "k", "b", "identity"]),
    lambda parts: (
        st.tuples(st.sampled_from([*UNARY]), parts)
        | st.tuples(st.sampled_from([*BINARY]), parts, parts)
    ),
    max_leaves=5,
)
bases = st.sampled_from([F(1, 4), F(1, 2), F(0), F(-1, 2), F(2), F(1)])


def evaluated(expression, bosons):
    if isinstance(expression, str):
        return getattr(bosons, expression)()
    name, *parts = expression
    return (UNARY | BINARY)[name](*(evaluated(part, bosons) for part in parts))


def answer(action, *arguments):
    """The result, or None for one of our errors. Any other error fails the test."""
    with contextlib.suppress(qb.QBosonError):
        return action(*arguments)
    return None


def corner(matrix):
    return matrix.to_numpy()[:SHOWN, :SHOWN]


def both_ways(expression, q):
    """The operator, and its first entries from truncated matrices; or None for each."""
    found = answer(evaluated, expression, qb.BosonAlgebra(q))
    matrix = answer(evaluated, expression, qb.FockSpace(q, SHOWN + HIDDEN))
    entries = None if found is None else answer(found.to_matrix, SHOWN)
    if entries is None or matrix is None:
        return found, None
    assert corner(entries).tolist() == corner(matrix).tolist()
    return found, corner(matrix)


@settings(max_examples=300)
@given(expressions, bases)
def test_an_expression_is_the_same_as_an_element_a_formula_and_a_matrix(expression, q):
    found, entries = both_ways(expression, q)
    if found is None:
        return
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    assert found.to_latex()
    assert not found - found
    assert answer(bool, found) is not False or entries is None or not entries.any()
    lowest, series = (answer(found.expand, degree) for degree in (0, SHOWN + 6))
    assert (lowest is None) <= (series is None)
    if entries is not None and series is not None and "c" not in repr(found):
        assert corner(series.to_matrix(SHOWN)).tolist() == entries.tolist()


@settings(max_examples=150)
@given(expressions)
def test_a_trace_is_the_sum_of_the_diagonal(expression):
    """The factor k makes it converge, and at q = 1/4 forty states are enough."""
    expression = ("@", expression, "k")
    found = answer(lambda: evaluated(expression, qb.BosonAlgebra(F(1, 4))).trace())
    matrix = answer(evaluated, expression, qb.FockSpace(F(1, 4), 40))
    if found is not None and matrix is not None:
        assert float(found - matrix.trace()) == pytest.approx(0, abs=1e-12 * (1 + abs(found)))


@settings(max_examples=150)
@given(expressions, expressions, st.sampled_from([*UNARY]), bases)
def test_equality_is_true_or_refused(first, second, change, q):
    """Operators that are called equal agree in their entries, and the two orders of a sum are never
    called different."""
    for left, right in [(first, second), (first, (change, first))]:
        (x, of_x), (y, of_y) = both_ways(left, q), both_ways(right, q)
        if x is None or y is None:
            continue
        if answer(operator.eq, x, y) and of_x is not None and of_y is not None:
            assert of_x.tolist() == of_y.tolist()
        assert answer(operator.eq, x + y, y + x) is not False
        assert answer(operator.eq, (x + y) @ x, x @ x + y @ x) is not False


@settings(max_examples=150)
@given(expressions, st.sampled_from([0.25, 0.25 + 0j, mpmath.mpf(0.25), sympy.Symbol("q")]))
def test_every_number_kind_gives_the_same_operator(expression, q):
    _, expected = both_ways(expression, F(1, 4))
    found = answer(evaluated, expression, qb.BosonAlgebra(q))
    if expected is not None and found is not None:
        entries = corner(found.subs("q", "1/4").to_matrix(SHOWN))
        assert entries.astype(complex) == near(expected.astype(float))


def test_series_of_which_only_the_constant_term_counts():
    algebra, symbolic = qb.BosonAlgebra("1/2"), qb.BosonAlgebra("q")
    b, k = algebra.b(), algebra.k()
    assert (P(b) @ k).trace() == 2
    assert P(b).expand(0) == 1
    assert (b**3 @ P(b)).to_matrix(3) == 0
    assert ((1 - symbolic.b()) ** -1).subs("q", "1/2").expand(2) == 1 + b + b**2


def test_terms_that_differ_in_their_last_digits_are_not_collected():
    b, x = qb.BosonAlgebra(0.5).b(), 1 + 1e-12
    assert (P(b) - P(b * x)).expand(1).terms() == {((1, 0, 0),): near(2 * (x - 1))}


@pytest.mark.parametrize("q", ["2/5", 0.4, "q"])
def test_a_matrix_equals_a_scalar_if_it_is_that_multiple_of_the_identity(q):
    e = qb.QuantumGroup((1, 0), q).representation("e", 1, 2)
    assert e @ e == 0 != e
    assert (bool(e @ e), bool(e)) == (False, True)
    zrp = Z(q, ["1/5", "1/7", "1/4"])
    first, second, one = (zrp.transfer_matrix((2, 1), lam) for lam in ("1/2", "3/4", 1))
    assert first @ second - second @ first == 0 != first - second
    assert one == 1 != first
    assert one != "1"


def test_a_scalar_or_a_vector_may_stand_on_either_side():
    for bosons in qb.BosonAlgebra("1/2"), qb.FockSpace("1/2", 3):
        b = bosons.b()
        assert 2 @ b == b @ 2 == +b + b
        assert 3 / (1 - b) == 3 * (1 - b) ** -1
    T = Z("1/2", ["1/3", "1/4"]).transfer_matrix((1,), "1/2")
    assert (np.ones(2, int) @ T).tolist() == [1, 1] != (T @ [1, 1]).tolist()


@pytest.mark.parametrize("q", [0.95, 0.3, 0.7 + 0.1j, mpmath.mpf("0.95")], ids=str)
def test_a_matrix_that_is_singular_but_for_rounding_has_no_inverse(q):
    k = qb.FockSpace(q, 4).k()
    for singular in (1 - k / q, 1 - k * (1 / q), 1 - k / q / q, q**3 - k, 1 - k @ k / q**6):
        with pytest.raises(qb.InputError, match=words("no inverse")):
            singular**-1
    with pytest.raises(qb.InputError, match=words("no inverse")):
        qb.q_pochhammer(k * q, q, -3)
    assert (1 + k * 1e-12 - 1)[0, 0] == near(1e-12, 1e-3)


def test_the_zero_formula_is_false_and_equal_series_are_not_called_different():
    X, algebra = qb.ZFAlgebra(2, "q").X((1, 0), "mu"), qb.BosonAlgebra("1/2")
    assert (bool(X - X), bool(X), bool(0 * X)) == (False, True, False)
    assert P(algebra.c()) @ algebra.b() ** 40
    assert not P(algebra.c()) @ (algebra.b() * 0)
    c, k = algebra.c(), algebra.k()
    assert P(c) == (1 - c) @ P(c / 2)
    with pytest.raises(qb.InputError, match=words("cannot tell")):
        assert P(k) == (1 - k) @ P(k / 2)
    with pytest.raises(qb.InputError, match=words("cannot tell")):
        assert P(k / 2) / P(k / 16) == qb.q_pochhammer(k / 2, "1/2", 3)


def test_a_symbol_beside_a_complex_number_of_many_digits():
    x, q = sympy.Symbol("x"), mpmath.mpf(0.5)
    for bosons in qb.BosonAlgebra(q), qb.FockSpace(q, 2):
        assert (bosons.k() * 2j + x) - x == bosons.k() * 2 * sympy.I
