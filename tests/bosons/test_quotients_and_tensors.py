"""A / B and `tensor`, for elements, formulas and Fock matrices."""

import itertools
import math
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import words
from operator_helpers import MU, Q, each_kind

import qboson_mps as qb
from qboson_mps import tensor

pytestmark = pytest.mark.floats


@each_kind
def test_the_printed_ratio_in_the_algebra_and_in_matrices(q, mu):
    def Z(bosons):
        b, c, k = bosons.b(), bosons.c(), bosons.k()
        return qb.q_pochhammer(b, q, math.inf) / qb.q_pochhammer(b / mu, q, math.inf) @ k**2 @ c

    assert Z(qb.BosonAlgebra(q)) == qb.ZFAlgebra(2, q).Z((1, 2), mu)
    assert Z(qb.FockSpace(q, 6)) == qb.ZFAlgebra(2, q, 6).Z((1, 2), mu)


@pytest.mark.parametrize("bosons", [qb.BosonAlgebra("1/2", 2), qb.FockSpace("1/2", 4, 2)], ids=repr)
def test_a_quotient_is_given_just_where_the_side_cannot_matter(bosons):
    b, c, k = bosons.b(), bosons.c(), bosons.k()
    series = qb.q_pochhammer(b, "1/2", math.inf)
    for top, bottom in [
        (b, 1 - b),
        (b, series),
        (series + b, 2 - b),
        (bosons.k(1), series),
        (c @ c, 3 - c),
        (k, 2 * k**0),
    ]:
        assert top / bottom @ bottom == top == bottom @ (top / bottom)
    for top, bottom in [(k, 1 - b), (k, series), (series @ k, series), (series, 3 - c)]:
        with pytest.raises(qb.InputError, match=words("commute")):
            top / bottom
    for bottom in b, 0 * b:
        with pytest.raises(qb.InputError, match=words("no inverse|zero")):
            series / bottom


def test_rounded_matrices_commute_though_their_products_cancel():
    b = qb.FockSpace(0.5, 12).b()
    series = qb.q_pochhammer(b, 0.5, math.inf)
    assert np.abs((series**-1 / series**-1).to_numpy() - np.eye(12)).max() < 1e-12
    with pytest.raises(qb.InputError, match=words("commute")):
        (series + 1e-6 * qb.FockSpace(0.5, 12).k()) / series


@each_kind
def test_a_tensor_product_is_the_kronecker_product(q, mu):
    zf, algebra = qb.ZFAlgebra(2, q), qb.BosonAlgebra(q)
    factors = [algebra.c() + 2 * algebra.b(), zf.X((1, 0), mu) + 1 / (2 - algebra.b()), algebra.k()]
    matrices = [x.to_matrix(2) for x in factors]
    whole = qb.Matrix(tensor(matrices).labels, np.kron(np.kron(*matrices[:2]), matrices[2]))
    assert tensor(*factors).to_matrix(2) == tensor(*matrices) == whole != tensor(matrices[::-1])
    assert tensor(factors[0], tensor(factors[1:])) == pickle.loads(pickle.dumps(tensor(factors)))


def test_the_copies_are_in_the_order_of_the_paper():
    algebra, zf = qb.BosonAlgebra(Q), qb.ZFAlgebra(3, Q)
    b, c, k = algebra.b(), algebra.c(), algebra.k()
    assert (tensor(c, b, k**0), tensor(k, k**0, b)) == (zf.A(1, 2), zf.A(2, 2))
    X, Y = (qb.ZFAlgebra(2, Q).X(alpha, MU) for alpha in [(1, 0), (1, 1)])
    assert tensor(X, c @ Y) @ tensor(Y, X) == tensor(X @ Y, c @ Y @ X) != tensor(X @ Y, X @ c @ Y)


def by_recursion(alpha, zeta, q, cutoff, most):
    """(5.11), with each l_i below `most`."""
    bosons = qb.BosonAlgebra(q) if cutoff is None else qb.FockSpace(q, cutoff)
    b, c, k, n = bosons.b(), bosons.c(), bosons.k(), len(alpha)
    X = qb.ZFAlgebra(n - 1, q, cutoff).X
    return sum(
        tensor(
            X(l, zeta),
            *(b ** l[i] @ k ** sum(alpha[i + 1 :]) @ c ** alpha[i] for i in range(n - 1)),
        )
        for l in itertools.product(range(most), repeat=n - 1)
    )


@pytest.mark.parametrize(("q", "mu"), [(F(1, 3), F(1, 5)), (0.3, 0.7), (Q, MU)], ids=str)
@pytest.mark.parametrize("alpha", [(1, 2), (1, 0, 1)])
def test_the_recursion_as_printed(q, mu, alpha):
    n = len(alpha)
    assert by_recursion(alpha, mu, q, 3, 3) == qb.ZFAlgebra(n, q, 3).Z(alpha, mu, "product")
    typed, Z = by_recursion(alpha, mu, q, None, 3), qb.ZFAlgebra(n, q).Z(alpha, mu)
    assert qb.check_equal(typed, Z, height=2)
    assert not qb.check_equal(typed, Z, height=3)


B, SPACE = qb.BosonAlgebra("1/2").b(), qb.FockSpace("1/2", 3)


@pytest.mark.parametrize(
    ("cause", "factors"),
    [
        ("one or more", []),
        (r"k\*\*0", [B, 1]),
        ("one q", [B, qb.BosonAlgebra("1/3").b()]),
        ("one q", [SPACE.b(), qb.FockSpace("1/3", 3).b()]),
        ("one cutoff", [SPACE.b(), qb.FockSpace("1/2", 4).b()]),
        ("to_matrix", [B, SPACE.b()]),
        ("Fock matrix", [SPACE.b(), qb.tazrp_generator((1,), 2)]),
        ("fock_dimension", [SPACE.b()] * 13),
    ],
)
def test_factors_that_have_no_tensor_product(cause, factors):
    with pytest.raises(qb.InputError, match=words(cause)):
        tensor(*factors)
