"""q-binomials and q-shifted factorials."""

import math
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from helpers import inside, near, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb

pytestmark = pytest.mark.floats


@pytest.mark.parametrize(
    ("m", "k", "q", "value"),
    [
        (4, 2, F(1, 2), F(35, 16)),
        (4, 2, 0, F(1)),
        (4, 2, 1, F(6)),
        (4, 2, -1, F(2)),
        (4, 2, 1.0, 6.0),
        (10, 4, 1j, 2 + 0j),
        (10, 4, sympy.I, sympy.Integer(2)),
        (4, 5, F(1, 2), F(0)),
        (5, -1, 0.5, 0.0),
    ],
)
def test_binomial_values_and_kinds(m, k, q, value):
    found = qb.q_binomial(m, k, q)
    assert (found, type(found)) == (value, type(value))


@given(st.integers(0, 9), st.integers(0, 9), inside)
def test_binomial_is_a_ratio_of_factorials(k, rest, q):
    def factorial(m):
        return math.prod(1 - q**i for i in range(1, m + 1))

    assert qb.q_binomial(k + rest, k, q) * factorial(k) * factorial(rest) == factorial(k + rest)


def test_pochhammer():
    a, q = sympy.symbols("a q")
    assert qb.q_pochhammer(2, 3, 5) == -725305
    assert sympy.cancel(qb.q_pochhammer(a, q, -2) * qb.q_pochhammer(a / q**2, q, 2)) == 1
    assert type(qb.q_pochhammer(0.5, 0.5, 0)) is float
    assert qb.q_pochhammer(1e20, 1e-10, 4) == pytest.approx(
        float(qb.q_pochhammer(F(1e20), F(1e-10), 4)), abs=1e15
    )


def test_infinite_pochhammer():
    with mpmath.workdps(40):
        expected = mpmath.qp(0.5, 0.99, maxterms=10**5)
        assert qb.q_pochhammer(0.5, 0.99, math.inf) == near(float(expected), 1e-12)
        assert abs(qb.q_pochhammer(mpmath.mpf(0.5), 0.99, mpmath.inf) / expected - 1) < 1e-37
    assert qb.q_pochhammer(0.25, 0.0, math.inf) == 0.75


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ((0.5, 0.5, 2.5), "length"),
        ((F(1, 2), F(1, 2), math.inf), "float"),
        ((0.5, 1.5, math.inf), "q"),
        ((F(1, 2), F(1, 2), -1), "pole"),
        ((0.5, 0.5, -1), "pole"),
    ],
)
def test_pochhammer_errors(arguments, word):
    with pytest.raises(qb.InputError, match=words(word)):
        qb.q_pochhammer(*arguments)
