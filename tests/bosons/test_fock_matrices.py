"""The q-bosons and the ZF operators as matrices on truncated Fock spaces."""

import functools
import itertools
import operator
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import inside, near, relative_error
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb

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
