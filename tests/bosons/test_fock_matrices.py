import functools
import itertools
import operator
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import inside, near, relative_error, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.bosons.as_matrices import Operators
from qboson_mps.core.numbers.fields import RATIONAL

pytestmark = pytest.mark.floats

Q, MU, LAM = F(2, 7), F(1, 5), F(3, 4)


def test_action_pairing_and_trace():
    space = qb.FockSpace(Q, 5)
    b, c, k = space.b(), space.c(), space.k()
    assert (b[(3,), (2,)], c[(1,), (2,)], k[2, 2]) == (1, 1 - Q**2, Q**2)
    assert (space.pairing(2, 2), space.pairing(1, 2)) == ((1 - Q) * (1 - Q**2), 0)
    assert space.pairing(2, 1, b) == space.dual(b)[1, 2] * space.pairing(1, 1)
    assert space.trace(k @ k) == (1 - Q**10) / (1 - Q**2)


def test_copies_follow_the_order_of_the_paper():
    space = qb.FockSpace(Q, 2, 6)
    for place, pair in enumerate([(1, 1), (1, 2), (2, 2), (1, 3), (2, 3), (3, 3)]):
        assert space.b(pair)[tuple(np.eye(6, dtype=int)[place]), (0,) * 6] == 1
    assert space.b(0) @ space.c(1) == space.c(1) @ space.b(0)
    zf = qb.ZFAlgebra(4, Q, 2)
    assert zf.A(2, 3) == space.k((1, 2)) @ space.c((2, 2)) @ space.b((2, 3))


def test_small_entries_survive():
    space = qb.FockSpace(1e-3, 10)
    assert (space.k() @ space.k() + space.b())[9, 9] == near(1e-54, 1e-14)


@given(st.sampled_from([(2, 6), (3, 3), (4, 2)]), inside, inside, st.booleans(), st.data())
def test_theorem_equals_recursion(shape, q, zeta, above, data):
    zf = qb.ZFAlgebra(shape[0], 1 / q if above else q, shape[1])
    alpha = data.draw(st.tuples(*[st.integers(0, shape[1] // 2)] * shape[0]))
    assert zf.Z(alpha, zeta, "product") == zf.Z(alpha, zeta, "recursion")
    assert zf.Z(alpha, zeta).nnz


def test_theorem_equals_recursion_for_four_species_at_cutoff_three():
    zf = qb.ZFAlgebra(4, Q, 3)
    assert zf.X((1, 0, 1, 1), MU, "product") == zf.X((1, 0, 1, 1), MU, "recursion")
    assert zf.V(3, MU) @ zf.V(3, MU, inverse=True) == zf.space.identity()


@pytest.mark.parametrize(
    ("q", "mu"), [(0.5, 1 - 1e-12), (1e-12, 0.3), (1 - 1e-12, 0.3), (40.0, 2.0)]
)
def test_float_operators_are_right_in_every_entry(q, mu):
    found, exact = (qb.zf_operator((1, 0, 1), kind(mu), kind(q), 3) for kind in (float, F))
    assert relative_error(found.to_numpy(), exact.to_numpy()) < 1e-13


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


@pytest.mark.parametrize(
    ("sector", "sites", "cutoff"),
    [((2, 1), 3, 5), ((0, 2), 2, 4), ((1, 2, 1), 2, 4), ((1, 1, 1, 1), 2, 2)],
)
def test_method_fock_is_the_trace_of_the_product_of_truncated_operators(sector, sites, cutoff):
    mu = [MU, LAM, F(1, 2)][:sites]
    zrp = qb.ZeroRangeProcess(Q, mu)
    X = functools.cache(lambda a, m: qb.zf_operator(a, m, Q, cutoff))
    state = zrp.stationary(sector, "fock", cutoff=cutoff)
    traces = {c: functools.reduce(operator.matmul, map(X, c, mu)).trace() for c in state}
    for config in itertools.islice(state, 6):
        assert zrp.trace(config, "fock", cutoff=cutoff) == traces[config]
    assert dict(state) == {config: value / sum(traces.values()) for config, value in traces.items()}


def test_generating_function_has_the_operators_as_coefficients():
    x, y = sympy.symbols("x y")
    zf = qb.ZFAlgebra(2, Q, 3)
    series = sympy.Poly(zf.generating_function(LAM, (x, y), 3)[1, 1], x, y)
    assert series.coeff_monomial(x * y**2) == zf.X((1, 2), LAM)[1, 1] != 0
    assert series.total_degree() == 3
