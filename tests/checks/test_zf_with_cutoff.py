"""The check of the ZF relation on truncated Fock spaces."""

from fractions import Fraction as F

import mpmath
import pytest
import sympy
from helpers import inside, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.bosons.as_matrices import Operators
from qboson_mps.core.numbers.fields import RATIONAL

pytestmark = pytest.mark.floats

Q, MU, LAM = F(2, 7), F(1, 5), F(3, 4)


@given(
    st.sampled_from([(1, 1), (2, 5), (3, 3)]),
    inside,
    inside,
    inside,
    st.sampled_from("XZ"),
    st.data(),
)
def test_zf_residual_is_exactly_zero(shape, q, mu, lam, form, data):
    alpha, beta = (data.draw(st.tuples(*[st.integers(0, 2)] * shape[0])) for _ in range(2))
    report = qb.check_zf(alpha, beta, mu, lam, q, shape[1], form=form)
    assert (report.ok, report.residual, type(report.residual)) == (True, 0, F)
    assert report.checked > 0


@pytest.mark.parametrize("kind", [float, complex, mpmath.mpf, lambda x: sympy.Symbol(f"x{x}")])
def test_zf_in_other_kinds(kind):
    report = qb.check_zf((1, 1), (2, 1), kind(0.2), kind(0.7), kind(0.4), 4)
    assert report.ok
    assert report.checked == 3 * 4


@pytest.mark.parametrize(("alpha", "cutoff"), [((2, 1), 5), ((1, 0, 1), 3), ((1, 2, 0), 3)])
def test_safe_rows_are_exactly_those_that_the_cutoff_cannot_change(alpha, cutoff):
    def product(size):
        return qb.zf_operator(alpha, MU, Q, size) @ qb.zf_operator((0,) * len(alpha), LAM, Q, size)

    small, large = product(cutoff), product(2 * cutoff)
    unchanged = [all(small[o, i] == large[o, i] for i in small.labels) for o in small.labels]
    assert Operators(len(alpha), Q, cutoff, RATIONAL).safe_rows(alpha).tolist() == unchanged


def test_a_check_with_no_safe_row_is_an_error():
    with pytest.raises(qb.InputError, match=words("cutoff")):
        qb.check_zf((3, 0), (0, 1), MU, LAM, Q, 3)


@pytest.mark.parametrize(("kind", "change"), [(F, F(1, 10**30)), (float, 1e-8)])
def test_a_perturbed_operator_fails_at_its_entry(kind, change):
    def perturbed(alpha, mu):
        X = qb.zf_operator(alpha, mu, kind(Q), 5)
        return X + qb.Matrix(X.labels, {(2, 1): X[2, 1] * change * (alpha == (1, 1))})

    report = qb.check_zf((1, 0), (0, 1), kind(MU), kind(LAM), kind(Q), 5, operator=perturbed)
    assert not report
    assert report.residual > 0
    assert report.first_failure.where[0] == (2,)
    assert "FAILS" in str(report)


def test_users_operators_as_arrays_scalars_and_on_their_own_space():
    def as_array(alpha, mu):
        return qb.zf_operator(alpha, mu, Q, 4).to_numpy()

    assert qb.check_zf((1, 1), (1, 0), MU, LAM, Q, 4, operator=as_array).checked == 12
    assert qb.check_zf((2,), (1,), MU, LAM, Q, 1, operator=qb.ZFAlgebra(1, Q, 1).g)
    for right in (as_array, qb.ZFAlgebra(2, Q, 4).X):
        with pytest.raises(qb.InputError, match=words("cutoff 9 means 9 states")):
            qb.check_zf((1, 1), (1, 0), MU, LAM, Q, 9, operator=right)
    assert qb.check_zf((1, 1), (1, 0), MU, LAM, Q, 9, operator=as_array, rows=range(3))
