"""`==` of formulas, by the normal form and by their factors, against their matrices."""

import functools
import itertools
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import slow, words
from hypothesis import given, settings
from hypothesis import strategies as st
from operator_helpers import P, product

import qboson_mps as qb

pytestmark = [pytest.mark.floats, pytest.mark.filterwarnings("error:cannot tell")]

Q, MU, LAM, X, Y = sympy.symbols("q mu lam x y")
KINDS = [
    (Q, MU, LAM),
    (F(1, 3), F(1, 5), F(1, 2)),
    (F(1, 2), F(1, 8), F(1, 2)),  # one orbit
    (0, F(1, 5), F(1, 2)),
    (3, 5, 2),
    (0.3, 0.2, 0.7),
    slow((1e-12, 0.2, 0.7)),
    slow((1 - 1e-9, 0.2, 0.7)),
    slow((0.3 + 0.2j, 0.2, 0.7)),
    slow((mpmath.mpf("0.3"), F(1, 5), 0.7)),
]


def letters(q):
    algebra = qb.BosonAlgebra(q)
    return algebra.b(), algebra.c(), algebra.k()


def zf_relation(alpha, beta, q, mu, lam):
    """The left side of (5.4), and the terms on its right."""
    X, total = qb.ZFAlgebra(2, q).X, np.add(alpha, beta)
    gammas = itertools.product(*(range(part + 1) for part in alpha))
    terms = [qb.phi(beta, total - g, lam, mu, q) * X(g, lam) @ X(total - g, mu) for g in gammas]
    return X(alpha, mu) @ X(beta, lam), terms


@pytest.mark.parametrize("values", KINDS, ids=str)
@pytest.mark.parametrize(("alpha", "beta"), [((1, 1), (0, 1)), slow((3, 2), (2, 2))])
def test_the_zf_relation_is_proved_and_a_wrong_one_refuted(values, alpha, beta):
    left, terms = zf_relation(alpha, beta, *values)
    b = left.algebra.b()
    assert left == sum(terms)
    assert left - sum(terms) == 0
    assert left != sum(terms) + terms[-1] / 1000
    assert left != sum(terms) + b**30 @ terms[-1]


def test_parameters_with_relations_between_them():
    left, terms = zf_relation((1, 0), (0, 1), sympy.sqrt(2) / 2, sympy.S.Half, sympy.exp(LAM))
    assert left == sum(terms) != terms[0]


def test_formulas_that_differ_only_far_up_are_unequal():
    b, _, k = letters(Q)
    assert P(b) != P(b).expand(12)
    assert P(b) @ b**50 != P(b / MU) @ b**50
    assert P(b) @ qb.q_pochhammer(k / Q**19, Q, 20) != 0
    assert P(b * b) != P(b * b).expand(12)
    assert P(b + b * b) @ b**50 != P(b + b * b) @ b**51


@pytest.mark.parametrize("q", [Q, F(2, 5), F(-5, 2), 0.7, sympy.exp(X)], ids=str)
def test_products_are_reduced_along_their_orbits(q):
    b, c, k = letters(q)
    assert P(b) == qb.q_pochhammer(b, q, 7) @ P(q**7 * b) != qb.q_pochhammer(b, q, 7) @ P(q**8 * b)
    assert P(q * b) / P(b) == 1 / (1 - b) != 1 / (1 - q * b)
    assert k @ P(b + b * b) == P(q * b + q * q * b * b) @ k != P(q * b + q * b * b) @ k
    assert c @ P(b) ** -1 == P(b) ** -1 @ (c + k) != P(b) ** -1 @ (c + q * k)
    assert P(c) ** -1 @ b == (b + k) @ P(c) ** -1 != (b + q * k) @ P(c) ** -1
    assert 1 / (1 - b) + 1 / (1 + b) == 2 / (1 - b * b)


def test_a_long_finite_product_reaches_a_distant_argument():
    b = letters(F(1, 2))[0]
    assert P(b) == qb.q_pochhammer(b, F(1, 2), 80) @ P(b / 2**80)
    assert P(b) != P(b / 2**500)


def test_an_identity_between_products_of_different_powers_is_not_denied():
    b = letters(F(1, 4))[0]
    split = product(P(x * b) for x in (1, -1, F(1, 2), F(-1, 2)))
    assert split.to_matrix(8) == P(b * b).to_matrix(8)
    with pytest.raises(qb.InputError, match=words("cannot tell")):
        assert split == P(b * b)


def test_a_difference_that_is_more_than_rounding_is_not_zero():
    b = letters(0.5)[0]
    assert P(b) - P(b * (1 + 1e-9)) != 0
    with pytest.raises(qb.InputError, match=words("cannot tell")):
        assert P(b) - P(b * (1 + 1e-12)) == 0


def rewritings(q):
    """Pairs of ways to write one operator, each for a scale a."""
    b, c, k = letters(q)
    return [
        lambda a: (P(a * b), (1 - a * b) @ P(q * a * b)),
        lambda a: (k @ P(a * b), P(q * a * b) @ k),
        lambda a: (c @ P(a * b) ** -1, P(a * b) ** -1 @ (c + a * k)),
        lambda a: (1 / (1 - a * b), P(q * a * b) / P(a * b)),
        lambda a: (c / 2 + k, c @ P(a * b) @ P(a * b) ** -1 / 2 + k),
        lambda a: (P(a * b * b) + b, (1 - a * b * b) @ P(q * a * b * b) + b),
    ]


@settings(max_examples=25)
@given(
    st.sampled_from([F(1, 2), F(0), F(3), F(-1, 3)]),
    st.lists(
        st.tuples(st.integers(0, 5), st.sampled_from([1, 2, 3, F(1, 2)])), min_size=1, max_size=3
    ),
    st.sampled_from([1, 2, 3, F(1, 2)]),
)
def test_one_boson_is_equal_just_where_its_matrices_are(q, choices, scale):
    ways = rewritings(q)
    left, right = map(product, zip(*(ways[at](a) for at, a in choices), strict=True))
    changed = product(ways[at](a if i else scale)[1] for i, (at, a) in enumerate(choices))
    assert left == right
    assert left.to_matrix(7) == right.to_matrix(7)
    for other in changed, product(ways[at](a)[1] for at, a in reversed(choices)):
        assert (left == other) == (left.to_matrix(7) == other.to_matrix(7))


@pytest.mark.parametrize("q", [Q, F(1, 3), 0.3, 0], ids=str)
def test_example_5_4_as_printed(q):
    b, c, k = letters(q)
    lam, x, y = (0.3, 0.02, 0.1) if isinstance(q, float) else (LAM, X, Y)

    def Gamma(x, y):
        return P(x * c) @ P(y * k)

    whole, vacuum = qb.ZFAlgebra(2, q).generating_function(lam, (x, y)), P(b) / P(b / lam)
    assert vacuum @ Gamma(x / lam, y / lam) ** -1 @ Gamma(x, y) == whole
    assert vacuum @ Gamma(x, y) @ Gamma(x / lam, y / lam) ** -1 == whole
    assert isinstance(q, float) or vacuum @ (Gamma(x, y) / Gamma(x / lam, y / lam)) - whole == 0
    assert vacuum @ Gamma(x / lam, y / lam) ** -1 @ P(y * k) @ P(x * c) != whole


def test_the_two_orders_of_y_typed_by_hand():
    zf = qb.ZFAlgebra(3, Q)

    def V(zeta):
        return P(zf.A(1, 2) / zeta) @ P(zf.A(2, 2) / zeta)

    assert zf.Y(2, MU) @ V(MU) ** -1 @ V(1) == zf.Z((0, 0, 0), MU) == zf.Y(2, MU) @ (V(1) / V(MU))
    assert V(MU) @ V(LAM) == V(LAM) @ V(MU)
    assert V(MU) != P(zf.A(2, 2) / MU) @ P(zf.A(1, 2) / MU)


def some_factors(algebra):
    """Finite and infinite factors on three copies."""
    b, c, k = ([letter(copy) for copy in range(3)] for letter in (algebra.b, algebra.c, algebra.k))
    series = [P(x) for x in (b[0], b[1] / 3, c[0] @ b[1], k[0] @ b[2], 2 * b[2])]
    return [*b, *k[1:], c[0], c[2], 1 + b[0], 2 - k[1], *series, series[0] ** -1, 1 / (1 - b[1])]


FACTORS = some_factors(qb.BosonAlgebra(F(1, 3), 3))


@functools.cache
def commute(i, j):
    return (FACTORS[i] @ FACTORS[j]).to_matrix(3) == (FACTORS[j] @ FACTORS[i]).to_matrix(3)


@settings(max_examples=60)
@given(st.lists(st.integers(0, len(FACTORS) - 1), min_size=2, max_size=5), st.data())
def test_factors_that_commute_may_be_exchanged_and_others_not(word, data):
    other, places = [*word], st.integers(0, len(word) - 2)
    for at in data.draw(st.lists(places, min_size=2, max_size=8)):
        if commute(*other[at : at + 2]):
            other[at : at + 2] = other[at + 1], other[at]
    left = product(FACTORS[i] for i in word)
    assert left == product(FACTORS[i] for i in other)
    if not commute(*other[-2:]):
        assert left != product(FACTORS[i] for i in [*other[:-2], other[-1], other[-2]])
