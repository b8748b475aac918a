"""The paper's formulas, typed as they stand: in the algebra and on Fock spaces alike."""

import math
import pickle
from fractions import Fraction as F
from math import inf

import mpmath
import numpy as np
import pytest
import sympy
from helpers import judge, near, systems, words
from hypothesis import given, settings
from hypothesis import strategies as st
from operator_helpers import MU, Q, each_kind, product

import qboson_mps as qb
from qboson_mps import q_pochhammer as poch

pytestmark = pytest.mark.floats


def word(zrp, config):
    return product(map(qb.ZFAlgebra(len(config[0]), zrp.q).X, config, zrp.mu))


@settings(max_examples=15)
@given(
    systems(most=40, edges=False, smallest=1, above=False).filter(lambda x: sum(x[1]) < 7),
    st.data(),
)
def test_the_trace_of_a_word_is_the_null_vector(system, data):
    zrp, k = system
    state = judge(zrp, k)
    config = state.labels[data.draw(st.integers(0, len(state) - 1))]
    assert word(zrp, config).trace() == zrp.trace(config) == state[config] * zrp.normalization(k)


@pytest.mark.parametrize(
    ("q", "mu", "text"),
    [
        ("q", ["a", "b", "c"], "3,1,2"),
        (F(2, 7), [F(1, 5), F(1, 2), F(3, 4), F(1, 3)], "1,22,-,1"),
        (0, [F(1, 5), F(1, 2)], "13,24"),
        (F(1, 2), [F(1, 5)], "11"),
    ],
    ids=range(4),
)
def test_exact_traces(q, mu, text):
    zrp = qb.ZeroRangeProcess(q, mu)
    assert word(zrp, qb.parse_config(text)).trace() == zrp.trace(text)


@pytest.mark.parametrize("q", [1e-12, 0.5, 1 - 1e-12])
def test_a_trace_in_floats_does_not_cancel(q):
    zrp = qb.ZeroRangeProcess(q, [0.3, 1 - 1e-9, 1e-4])
    assert word(zrp, qb.parse_config("112,-,2")).trace() == near(zrp.trace("112,-,2"))


def test_the_trace_of_a_users_own_operator():
    B, x = qb.BosonAlgebra(Q), sympy.Symbol("x")
    b, c, k = B.b(), B.c(), B.k()
    own = (poch(x * b + b @ b, Q, inf) @ (c**3 + 2 * c + b) + (1 - b) ** -1 @ c @ c) @ k
    assert own.trace() == own.expand(3).trace() != own.expand(2).trace()
    assert (poch(c, Q, inf) @ k @ b).trace() == (-c / (1 - Q) @ k @ b).trace()
    assert (poch(b, Q, inf) @ b).trace() == 0
    with pytest.raises(qb.PoleError, match=words("diverges")):
        (poch(b, Q, inf) @ c).trace()
    for endless in (poch(b, Q, inf) @ poch(c, Q, inf) @ k, poch(k, Q, inf) @ k):
        with pytest.raises(qb.InputError, match=words("infinitely many")):
            endless.trace()


@each_kind
def test_one_line_serves_the_algebra_and_the_matrices(q, mu):
    for space in qb.BosonAlgebra(q), qb.FockSpace(q, 6):
        b, c, k = space.b(), space.c(), space.k()
        assert b @ c == 1 - k != k - 1
        assert mu + k - mu == k + 0 == q - (q - k)
        assert poch(k, q, 2) == (1 - k) @ (1 - q * k)
        assert poch(k, q, 0) == 1 == b**0
        assert (mu - b) ** -1 == (1 - b / mu) ** -1 / mu
        assert (2 * b**0) ** -2 == F(1, 4)


def Z2(space, alpha, zeta):
    b, c, k, q = space.b(), space.c(), space.k(), space.q
    return poch(b, q, inf) @ poch(b / zeta, q, inf) ** -1 @ k ** alpha[1] @ c ** alpha[0]


def Z3(space, alpha, zeta):
    def series(x):
        return poch(x, space.q, inf)

    b, c, k = ([letter(copy) for copy in range(3)] for letter in (space.b, space.c, space.k))
    cb, kb = c[0] @ b[1], k[0] @ b[2]
    vacuum = series(b[0]) @ series(b[0] / zeta) ** -1 @ series(cb) @ series(kb)
    vacuum = vacuum @ series(kb / zeta) ** -1 @ series(cb / zeta) ** -1
    last = k[1] ** sum(alpha[1:]) @ c[1] ** alpha[0] @ k[2] ** alpha[2] @ c[2] ** alpha[1]
    return vacuum @ last


@each_kind
@pytest.mark.parametrize(("Z", "alpha", "cutoff"), [(Z2, (1, 2), 6), (Z3, (1, 0, 1), 3)])
def test_the_formulas_of_section_5_3_by_hand(q, mu, Z, alpha, cutoff):
    zf, copies = qb.ZFAlgebra(len(alpha), q), math.comb(len(alpha), 2)
    formula = zf.g(alpha, mu) * Z(qb.BosonAlgebra(q, copies), alpha, mu)
    matrix = zf.g(alpha, mu) * Z(qb.FockSpace(q, cutoff, copies), alpha, mu)
    assert formula == zf.X(alpha, mu)
    assert formula != zf.X(alpha, mu / 2)
    assert matrix == qb.zf_operator(alpha, mu, q, cutoff) == formula.to_matrix(cutoff)
    assert matrix == zf.X(alpha, mu).to_matrix(cutoff) != qb.zf_operator(alpha, mu / 2, q, cutoff)


def test_the_matrix_of_a_formula_has_the_entries_of_the_whole_operator():
    q, mu, lam = F(1, 3), F(1, 5), F(1, 2)
    zf, large = qb.ZFAlgebra(2, q), qb.FockSpace(q, 9)

    def own(space):
        b, c = space.b(), space.c()
        return poch(b, q, inf) @ poch(2 * c, q, inf) ** -1 @ b**2 + (3 - c) ** -1

    pair = qb.zf_operator((2, 0), mu, q, 9) @ qb.zf_operator((0, 1), lam, q, 9)
    for formula, matrix in [
        (zf.X((2, 0), mu) @ zf.X((0, 1), lam), pair),
        (own(zf.algebra), own(large)),
    ]:
        assert formula.to_matrix(4).to_numpy().tolist() == matrix.to_numpy()[:4, :4].tolist()
    assert qb.ZFAlgebra(1, q).X((2,), mu).to_matrix(3) == qb.zf_operator((2,), mu, q, 3)
    for endless in (poch(zf.algebra.c(), q, inf) @ zf.Y(2, mu), poch(zf.algebra.k(), q, inf)):
        with pytest.raises(qb.InputError, match=words("infinite sum")):
            endless.to_matrix(3)


def test_substitution_reaches_every_factor():
    def formula(q, mu):
        zf = qb.ZFAlgebra(3, q)
        return zf.X((1, 0, 1), mu) + zf.V(1, mu) @ (mu - zf.algebra.b()) ** -1

    general, special = formula(Q, MU), formula(F(1, 3), F(1, 5))
    assert (
        general.subs({"q": "1/3", MU: "1/5"}) == general.subs("q", "1/3").subs(MU, "1/5") == special
    )
    assert general.subs(MU, "1/5").subs(Q, "1/3").to_matrix(2) == special.to_matrix(2)
    assert pickle.loads(pickle.dumps(special)) == special
    for pole in ({"mu": 0}, {"q": 1}):
        with pytest.raises(qb.PoleError):
            qb.ZFAlgebra(2, Q).Y(2, MU).subs(pole)


def test_inverses_and_negative_lengths():
    q, B, space = F(1, 3), qb.BosonAlgebra(F(1, 3)), qb.FockSpace(F(1, 3), 5)
    assert ((2 - B.b()) ** -1).expand(2) == (4 + 2 * B.b() + B.b() ** 2) / 8
    assert ((2 - B.b()) ** -1) ** -1 == 2 - B.b()
    for b, c in (B.b(), B.c()), (space.b(), space.c()):
        assert (3 - b) @ (3 - b) ** -1 == 1 == (1 - c) ** -1 @ (1 - c)
    assert (
        poch(B.b(), q, -2).to_matrix(5) == poch(space.b(), q, -2) == poch(9 * space.b(), q, 2) ** -1
    )
    assert space.k() ** -1 @ space.b() @ space.k() == space.b() / q
    zf = qb.ZFAlgebra(3, q, 3)
    assert zf.V(2, "1/5") ** -1 == zf.V(2, "1/5", inverse=True)
    assert qb.ZFAlgebra(3, q).Y(3, "1/5") ** -2 @ qb.ZFAlgebra(3, q).Y(3, "1/5") ** 2 == 1


def test_an_infinite_product_of_k_in_floats():
    found = poch(0.7 * qb.FockSpace(0.5, 4).k(), 0.5, inf).to_numpy()
    assert np.diag(found) == near([float(mpmath.qp(0.7 * 0.5**m, 0.5)) for m in range(4)])


ALGEBRA, SPACE = qb.BosonAlgebra("1/2"), qb.FockSpace("1/2", 3)
SERIES = poch(ALGEBRA.b(), "1/2", inf)


@pytest.mark.parametrize(
    ("cause", "action"),
    [
        ("q = 1/3", lambda: SERIES @ qb.BosonAlgebra("1/3").b()),
        ("copies 2", lambda: SERIES + qb.BosonAlgebra("1/2", 2).b()),
        ("cutoff 4", lambda: SPACE.b() - qb.FockSpace("1/2", 4).b()),
        ("to_matrix", lambda: SPACE.b() @ ALGEBRA.b()),
        ("to_matrix", lambda: SPACE.b() + SERIES),
        ("to_matrix", lambda: SERIES @ SPACE.b()),
        ("q of its bosons", lambda: poch(ALGEBRA.b(), "1/4", inf)),
        ("q = 1", lambda: poch(qb.BosonAlgebra(1).b(), 1, inf)),
        ("pole", lambda: poch(qb.FockSpace(1, 3).b(), 1, inf)),
        ("does not exist", lambda: poch(qb.BosonAlgebra(2).k(), 2, inf)),
        ("does not end", lambda: poch(SPACE.k(), "1/2", inf)),
        ("does not end", lambda: poch(qb.FockSpace(2.0, 3).k(), 2.0, inf)),
        ("of a formula", lambda: poch(SERIES, "1/2", inf)),
        ("length", lambda: poch(SPACE.k(), "1/2", 2.5)),
        ("Fock space", lambda: poch(qb.tazrp_generator((1,), 2), "1/2", 2)),
        ("no inverse", lambda: ALGEBRA.b() ** -1),
        ("no inverse", lambda: (1 - ALGEBRA.k()) ** -1),
        ("no inverse", lambda: (0 * SERIES) ** -1),
        ("no inverse", lambda: (1 + SERIES) ** -1),
        ("no inverse", lambda: (1 - SPACE.k()) ** -1),
        ("multiply by", lambda: SERIES @ ALGEBRA.k() / SERIES),
        ("multiply by", lambda: SPACE.b() / SPACE.k()),
        ("triangular", lambda: (1 + SPACE.b() + SPACE.c()) ** -1),
        ("rounding", lambda: poch(qb.FockSpace(0.99, 40).b(), 0.99, inf) ** -1),
        ("work", lambda: ((1 + SERIES) ** 40).trace()),
        ("work", lambda: qb.ZFAlgebra(2, 0.37).X((200, 1), 0.3).trace()),
        ("work", lambda: qb.check_zf_all(4, 9, "1/5", "1/2", "1/3")),
        ("species", lambda: qb.check_zf_all(0, 1, "1/5", "1/2", "1/3")),
        ("nothing", lambda: qb.check_zf_all(2, 1, "1/5", "1/3", "1/2", operator=lambda *_: 0)),
    ],
)
def test_bad_input_names_its_cause(cause, action):
    with pytest.raises(qb.InputError, match=words(cause)):
        action()


def test_a_markov_matrix_takes_no_scalar():
    H = qb.tazrp_generator((1,), 2)
    for action in (lambda: 1 + H, lambda: H - 1, lambda: 1 - H):
        with pytest.raises(TypeError, match=words("identity")) as refusal:
            action()
        assert isinstance(refusal.value, qb.InputError)
