"""Traces with a twist, and those to which infinitely many terms contribute."""

import math
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from helpers import near, slow, words
from hypothesis import given
from hypothesis import strategies as st
from operator_helpers import P, product

import qboson_mps as qb
from qboson_mps import q_pochhammer as poch

pytestmark = pytest.mark.floats

Q, Z = sympy.symbols("q z")


def letters(bosons):
    return bosons.b(), bosons.c(), bosons.k()


@pytest.mark.parametrize(
    ("q", "z"),
    [
        (F(1, 3), F(2, 5)),
        (0, F(1, 2)),
        (1, F(1, 2)),
        (2, F(1, 999)),
        (F(1, 2), 0),
        (Q, Z),
        (F(1, 2), Z),
    ],
    ids=str,
)
@pytest.mark.parametrize(("r", "s"), [(0, 0), (2, 0), (1, 1), (3, 2)])
def test_the_twisted_trace_of_a_monomial_in_closed_form(q, z, r, s):
    b, c, k = letters(qb.BosonAlgebra(q))
    expected = z**r * poch(q, q, r) / poch(z * q**s, q, r + 1)
    assert sympy.cancel((b**r @ k**s @ c**r).trace(twist=z) - expected) == 0


@given(
    st.sampled_from([0.5, 0.3 + 0.2j, -0.4, 0.0, mpmath.mpf(0.25)]),
    st.sampled_from([0.5, -0.25, 0.4j, F(1, 3)]),
    st.permutations("bbcck"),
)
def test_a_twisted_trace_is_the_limit_of_truncated_ones(q, z, word):
    def spelled(bosons):
        return product(getattr(bosons, letter)() for letter in word)

    expected = spelled(qb.FockSpace(q, 70)).trace(twist=z)
    assert complex(spelled(qb.BosonAlgebra(q)).trace(twist=z)) == near(complex(expected))


def test_each_copy_has_its_own_twist():
    X, twists = qb.ZFAlgebra(2, "1/4").X, (F(1, 5), F(1, 7))
    first, second = X((1, 0), "1/3") @ X((0, 1), "1/4"), X((1, 0), "1/5")
    both = qb.tensor(first, second)
    assert both.trace(twist=twists) == first.trace(twists[0]) * second.trace(twists[1])
    assert both.trace(twist=twists[0]) == both.trace(twist=[twists[0]] * 2) != both.trace(twists)
    matrix = both.to_matrix(2)
    assert qb.FockSpace("1/4", 2, 2).trace(matrix, twists) == sum(
        twists[0] ** i * twists[1] ** j * matrix[(i, j), (i, j)] for i, j in matrix.labels
    )
    assert first.trace(twist=F(1, 16)) == (first @ first.algebra.k() ** 2).trace()


@pytest.mark.parametrize(
    ("cause", "action"),
    [
        ("diverges", lambda: qb.BosonAlgebra("1/2").k().trace(twist=2)),
        ("diverges", lambda: qb.BosonAlgebra("q").identity().trace(twist=-1)),
        ("one for each copy", lambda: qb.BosonAlgebra("1/2", 3).k().trace(twist=[1, 1])),
        ("twist", lambda: qb.ZFAlgebra(2, 0.5).Y(2, 0.3).trace(twist=math.nan)),
        ("Fock space", lambda: qb.tazrp_generator((1,), 2).trace(twist=2)),
    ],
)
def test_a_bad_twist_names_its_cause(cause, action):
    with pytest.raises(qb.InputError, match=words(cause)):
        action()


def grand_canonical(q, w, free=1, mu=0.3):
    zf = qb.ZFAlgebra(len(w), q)
    return zf.generating_function(mu, w) ** free @ zf.X((1,) * len(w), mu)


@pytest.mark.parametrize(
    ("q", "w"),
    [
        (0.5, (0, 0.1)),
        (0.5, (0.001, 0.01)),
        (1e-12, (0, 0.1)),
        slow(0.0, (0.003, 0.02)),
        (0.99, (0, 0.01)),
        slow(0.9, (0.003, 0.01)),
        slow(0.5, (0, 0, 0.05)),
    ],
)
def test_a_grand_canonical_trace_is_the_sum_over_the_sectors(q, w):
    """The terms come from the routes for one configuration."""
    zrp, ones = qb.ZeroRangeProcess(q, 0.3, 2), (1,) * len(w)
    contents = [(a, *(0,) * (len(w) - 2), p) for a in range(20 if w[0] else 1) for p in range(40)]
    weights = {alpha: math.prod(map(pow, w, alpha)) for alpha in contents}
    terms = (x * zrp.trace([alpha, ones]) for alpha, x in weights.items() if x > 1e-45 or not w[0])
    assert grand_canonical(q, w).trace() == near(math.fsum(terms))


@pytest.mark.parametrize(("q", "z"), [("0.5", "0.99"), ("0.9", "0.5"), ("-0.5", "0.3+0.4j")])
def test_many_digits_against_the_q_binomial_theorem(q, z):
    """Tr (a k)_inf / (y k)_inf with a twist z is a sum of coefficients over 1 - z q^n."""
    with mpmath.workdps(40):
        q, z, a, y = map(mpmath.mpmathify, (q, z, "1.5", "0.25"))
        k = qb.BosonAlgebra(q).k()
        found = (P(a * k) / P(y * k)).trace(twist=z)
        with mpmath.workdps(60):
            coefficient, expected = 1, 0
            for n in range(200):
                expected += coefficient / (1 - z * q**n)
                coefficient *= (y - a * q**n) / (1 - q ** (n + 1))
        assert abs(found / expected - 1) < 1e-39
    assert mpmath.mp.dps == 15


def test_series_in_b_and_c_against_their_closed_form():
    """Only equal powers meet, and Tr b^n k c^n = 1 / (1 - q^(n+1))."""
    b, c, k = letters(qb.BosonAlgebra(0.5))
    terms = [0.2**n / (1 - 0.5 ** (n + 1)) for n in range(60)]
    assert (1 / (1 - b) @ k @ (1 / (1 - 0.2 * c))).trace() == near(sum(terms), 1e-15)
    sparse = 1 / (1 - b**2) @ k @ (1 / (1 - 0.008 * c**3))
    assert sparse.trace() == near(sum(terms[::6]), 1e-15)


def test_a_finite_factor_that_hides_the_first_states():
    b, c, k = letters(qb.BosonAlgebra(0.5))
    found = (b**25 @ P(k / 4) @ k @ c**25).trace()
    terms = (
        poch(0.5**m / 4, 0.5, math.inf) * 0.5**m * poch(0.5 ** (m + 1), 0.5, 25) for m in range(70)
    )
    assert found == near(sum(terms), 1e-14)


def test_a_series_that_vanishes_on_the_first_states():
    k = qb.BosonAlgebra(0.5).k()
    assert (P(k * 2**30) @ k * 2**31 + k).trace() == near((P(k / 2) @ k).trace() + 2)


def test_parts_that_diverge_or_cancel_may_have_a_sum():
    b, c, k = letters(qb.BosonAlgebra(0.5))
    assert (P(k / 2) - 1).trace() == near(
        sum(poch(0.5**m / 2, 0.5, math.inf) - 1 for m in range(60))
    )
    first, second = P(k / 2) @ b, c @ P(b / 4) @ k
    assert abs((first @ second - second @ first).trace()) < 1e-30


def test_the_twist_0_gives_the_first_entry_even_where_that_is_0():
    b, c, k = letters(qb.BosonAlgebra(0.5))
    assert P(k / 2).trace(twist=0) == near(float(mpmath.qp(0.5)), 1e-15)
    assert P(k).trace(twist=0) == 0 == (b @ P(b) @ P(c / 4)).trace(twist=0)


def test_a_large_twist_needs_a_high_power_of_k():
    k = qb.BosonAlgebra(0.5).k()
    assert (P(k / 2) @ k**4).trace(twist=8) == near((P(k / 2) @ k).trace())
    with pytest.raises(qb.PoleError, match=words("diverges")):
        (P(k / 2) @ k**3).trace(twist=8)


def test_one_species_has_no_boson_and_gives_the_q_binomial_theorem():
    found = qb.ZFAlgebra(1, 0.5).generating_function(0.3, [0.1]).trace()
    assert found == near(poch(0.1, 0.5, math.inf) / poch(0.1 / 0.3, 0.5, math.inf), 1e-14)


def test_a_float_twist_sums_an_exact_formula():
    formula = P(qb.BosonAlgebra("1/2").k() / 2)
    with pytest.raises(qb.InputError, match=words("infinitely many.*floats")):
        formula.trace(twist="1/2")
    assert formula.trace(twist=0.5) == near(float(formula.expand(12).trace(twist="1/2")))


@pytest.mark.parametrize(
    ("cause", "formula"),
    [
        ("diverges.*fugacity", grand_canonical(0.5, (0, 0.31))),
        ("diverges.*fugacity", grand_canonical(0.5, (0, 0.3), free=3)),
        ("diverges.*fugacity", grand_canonical(0.5, (0, -0.3))),
        ("diverges.*fugacity", grand_canonical(0.5, (0.1, 0.1))),
        ("diverges.*no k", qb.ZFAlgebra(2, 0.5).generating_function(0.3, (0.02, 0.1))),
        (r"diverges for \|q\| >= 1", grand_canonical(2.0, (0, 0.1))),
        ("limit", grand_canonical(0.5, (0.089, 0.1))),
        ("limit", grand_canonical(1 - 1e-9, (0.01, 0.1))),
        ("limit", grand_canonical(0.5, (0.01, 0.01, 0.01, 0.01))),
    ],
    ids=range(9),
)
def test_a_sum_that_diverges_or_cannot_finish_is_refused(cause, formula):
    with pytest.raises(qb.InputError, match=words(cause)):
        formula.trace()


@pytest.mark.slow
def test_a_sum_that_converges_slowly_is_not_taken_for_one_that_diverges():
    k = qb.BosonAlgebra(0.5).k()
    expected = sum(0.5**m / poch(0.98 * 0.5**m, 0.5, math.inf) ** 4 for m in range(60))
    assert (P(0.98 * k) ** -4 @ k).trace() == near(expected)
