"""`diff` and `subs`, and the paper's formulas that need them."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import near, words

import qboson_mps as qb

pytestmark = pytest.mark.floats

Q, MU, LAM, X = sympy.symbols("q mu lam x")


def test_entries_are_differentiated_as_sympy_does():
    x = sympy.Symbol("x", positive=True)
    entries = [[sympy.sin(x) / (1 - x * MU), sympy.sqrt(x)], [sympy.exp(2 * x) + MU, 3]]
    matrix = qb.Matrix(range(2), entries)
    for symbol in x, "x":
        difference = matrix.diff(symbol).to_sympy() - sympy.Matrix(entries).diff(x)
        assert difference.applyfunc(sympy.simplify).is_zero_matrix
    assert matrix.diff("absent") == 0 == qb.FockSpace(0.5, 3).k().diff("q")


def test_the_derivative_of_an_element_is_that_of_its_matrix():
    element = qb.ZFAlgebra(3, Q).X((1, 0, 1), MU).expand(2) * sympy.log(MU)
    assert element.diff(MU).to_matrix(2) == element.to_matrix(2).diff(MU) != 0
    assert qb.BosonAlgebra(0.5).b().diff(MU) == 0
    with pytest.raises(qb.InputError, match=words("to_matrix")):
        element.diff(Q)
    for operator in element, element.to_matrix(1):
        with pytest.raises(qb.InputError, match=words("symbol")):
            operator.diff(MU**2)


@pytest.mark.parametrize(
    ("q", "mu"), [(F(1, 3), F(1, 5)), (0.3, 0.7), (0, MU), (X**2, 1 / X)], ids=str
)
def test_substitution_gives_the_matrix_at_those_values_on_their_own_space(q, mu):
    found = qb.zf_operator((1, 1), MU, Q, 4).subs({Q: q, "mu": mu})
    expected = qb.zf_operator((1, 1), mu, q, 4)
    assert (found, found.kind, found.labels) == (expected, expected.kind, expected.labels)
    assert expected.subs("absent", 1) == expected


def test_only_a_true_pole_is_refused():
    T = qb.ZeroRangeProcess(Q, MU, 2).transfer_matrix((1, 1), LAM)
    assert T.subs(LAM, 1) == 1
    with pytest.raises(qb.PoleError):
        T.subs(MU, 1)


@pytest.mark.parametrize(("q", "mu", "sign"), [(Q, MU, 1), (F(1, 3), F(1, 5), 1), (3, 2, -1)])
def test_the_generators_are_the_derivatives_3_5(q, mu, sign):
    zrp, sector = qb.ZeroRangeProcess(q, mu, 3), (2, 1)
    T = zrp.transfer_matrix(sector, LAM)
    slope = T.diff(LAM)
    assert -sign / sympy.S(mu) * slope.subs(LAM, 1) == zrp.generator(sector)
    H_l = sign * mu * slope.subs(LAM, mu) / T.subs(LAM, mu)
    assert H_l == zrp.generator(sector, right=0, left=1) != zrp.generator(sector)


def test_a_matrix_with_one_entry_in_each_row_and_column_has_an_inverse():
    entries = np.array([[0, 2.0, 0], [0, 0, 0.5], [4.0, 0, 0]])
    assert (qb.Matrix(range(3), entries) ** -1).to_numpy() == near(np.linalg.inv(entries))


@pytest.mark.parametrize(("alpha", "beta"), [((1, 0), (0, 1)), ((1, 1), (1, 0))])
def test_the_hat_relation(alpha, beta):
    def X(alpha):
        return qb.ZFAlgebra(2, Q).X(alpha, MU).expand(3)

    h = qb.script_s(LAM, MU, Q, np.add(alpha, beta)).diff(LAM).subs(LAM, MU)
    left = sum(v * X(g) @ X(d) for (out, (g, d)), v in h.items() if out == (beta, alpha))
    first, second = X(alpha) @ X(beta).diff(MU), X(alpha).diff(MU) @ X(beta)
    assert qb.check_equal(left, first - second, height=2)
    assert not qb.check_equal(left, second - first, height=2)
