"""The q-boson algebra and the ZF operators with no cutoff, against matrices and the paper."""

import functools
import itertools
import math
import operator
import pickle
import warnings
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import inside, near, relative_error, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb

pytestmark = pytest.mark.floats

q, zeta, lam, x, y = sympy.symbols("q zeta lambda x y")
Q, MU, LAM = F(2, 7), F(1, 5), F(3, 4)
KINDS = [Q, F(0), F(1), F(-1), F(5, 2), 0.3, 1e-12, 0.3 + 0.4j, mpmath.mpf(0.3), q]


def spelled(space, word):
    return functools.reduce(operator.matmul, (getattr(space, x)(a) for x, a in word))


def letters(copies, size):
    return st.lists(
        st.tuples(st.sampled_from("bck"), st.integers(0, copies - 1)), min_size=1, max_size=size
    )


@pytest.mark.parametrize("q", KINDS, ids=str)
def test_the_relations(q):
    B = qb.BosonAlgebra(q)
    b, c, k = B.b(), B.c(), B.k()
    assert (k * b, c @ k, b * c, c * b) == (q * b * k, k * c * q, 1 - k, 1 - q * k)
    assert k * b**3 == q**3 * b**3 * k
    assert b * c != 1 + k
    assert (b - b, b**0, (3 * b) / 3) == (0, B.identity(), b)
    assert pickle.loads(pickle.dumps(element := c**2 * b**3 * k / 7)) == element
    assert element.kind == element.to_matrix(3).kind == qb.FockSpace(q, 3).b().kind


@given(st.sampled_from(KINDS), st.sampled_from([(1, 8), (2, 5), (3, 3)]), st.data())
def test_random_words_against_truncated_matrices(q, shape, data):
    copies, size = shape
    word = data.draw(letters(copies, size))
    found = spelled(qb.BosonAlgebra(q, copies), word).to_matrix(3)
    expected = spelled(qb.FockSpace(q, 3 + size, copies), word)
    for key in itertools.product(found.labels, repeat=2):
        exact = found.kind in ("rational", "symbolic")
        assert found[key] == (expected[key] if exact else near(expected[key], 1e-14))


@given(inside, st.permutations("bbbccckk"), st.integers(0, 7))
def test_the_trace_is_cyclic_and_the_limit_of_truncated_traces(q, word, cut):
    word = [(letter, 0) for letter in word]
    value = spelled(qb.BosonAlgebra(q), word).trace()
    assert spelled(qb.BosonAlgebra(q), word[cut:] + word[:cut]).trace() == value
    assert spelled(qb.FockSpace(float(q), 400), word).trace() == near(value)


@pytest.mark.parametrize("value", [1e-12, 0.5, 1 - 1e-12, 0.0])
def test_float_traces_lose_nothing_to_cancellation(value):
    found, exact = (
        spelled(qb.BosonAlgebra(kind(value)), [(x, 0) for x in "bbcbcckk"]).trace()
        for kind in (float, F)
    )
    assert relative_error(found, exact) < 2e-16


def test_traces_and_divergences():
    B = qb.BosonAlgebra(q, 2)
    one = qb.BosonAlgebra(q)
    assert sympy.cancel((one.b() * one.k() * one.c()).trace() - 1 / (1 - q**2)) == 0
    assert (B.b(0).trace(), sympy.cancel((B.k(0) * B.k(1)).trace() * (1 - q) ** 2)) == (0, 1)
    for divergent in (B.k(0), one.c() * one.b(), qb.BosonAlgebra(2).k(), qb.BosonAlgebra(1.0).k()):
        with pytest.raises(qb.PoleError, match=words("diverges")):
            divergent.trace()


def test_kinds_join_and_algebras_do_not():
    b = qb.BosonAlgebra(Q).b()
    kinds = [(s * b + 1).kind for s in (np.int64(2), np.float64(2), 1j, mpmath.mpf(2), x)]
    assert kinds == ["rational", "float", "complex", "mpf", "symbolic"]
    assert (qb.BosonAlgebra(0.3).k() * qb.BosonAlgebra(0.3).b() * x).terms() == {
        ((1, 1, 0),): 3 * x / 10
    }
    for other in (qb.BosonAlgebra(MU).b(), qb.BosonAlgebra(Q, 2).b()):
        assert b != other
        with pytest.raises(qb.InputError, match=words("different algebras")):
            b + other
    for bad in (
        lambda: b**-1,
        lambda: b / 0,
        lambda: b / b,
        lambda: b + None,
        lambda: (1 + b) ** 10**6,
    ):
        with pytest.raises(qb.InputError):
            bad()


def test_the_printed_forms_for_two_and_three_species():
    """(5.14), and the lines before (5.15)."""
    two, three = qb.ZFAlgebra(2, q), qb.ZFAlgebra(3, q)
    assert str(two.V(1, zeta)) == "(b/zeta)_∞"
    assert str(two.X((1, 2), zeta)) == (
        "(1 - zeta)*(1 - q*zeta)*(1 - q**2*zeta)/(zeta**3*(1 - q)**3*(1 + q))"
        " * (b)_∞/(b/zeta)_∞ * k**2*c"
    )
    assert two.Z((1, 2), zeta).to_latex().replace(r"\, \allowbreak ", "") == (
        r"\frac{(\mathbf{b})_\infty}{(\zeta^{-1} \mathbf{b})_\infty} \mathbf{k}^{2} \mathbf{c}"
    )
    assert [str(three.A(1, 2)), str(three.A(2, 2))] == ["c_{1,1}*b_{1,2}", "k_{1,1}*b_{2,2}"]
    assert str(three.Z((1, 2, 3), zeta)).split(" * ") == [
        "(b_{1,1})_∞/(b_{1,1}/zeta)_∞",
        "(c_{1,1}*b_{1,2})_∞",
        "(k_{1,1}*b_{2,2})_∞/(k_{1,1}*b_{2,2}/zeta)_∞",
        "1/(c_{1,1}*b_{1,2}/zeta)_∞",
        "k_{1,2}**5*c_{1,2}*k_{2,2}**3*c_{2,2}**2",
    ]
    assert three.Z((1, 2, 3), zeta) == three.Y(2, zeta) @ three.Y(3, zeta) @ three.K((1, 2, 3))


def test_the_series_for_two_species_as_printed():
    zf = qb.ZFAlgebra(2, q)
    b = zf.algebra.b()
    series = sum(
        qb.q_pochhammer(zeta, q, l) / qb.q_pochhammer(q, q, l) / zeta**l * b**l for l in range(5)
    )
    assert zf.Z((0, 0), zeta).expand(4) == series


@pytest.mark.parametrize("q", [Q, F(0), F(3)])
@pytest.mark.parametrize(("n", "cutoff"), [(1, 2), (2, 5), (3, 3), (4, 2)])
def test_expansions_are_the_truncated_matrices(n, cutoff, q):
    free, cut = qb.ZFAlgebra(n, q), qb.ZFAlgebra(n, q, cutoff)
    degree, alpha = (cutoff - 1) * n * (n - 1) // 2, (1, 0, 1, 1)[:n]
    assert free.X(alpha, MU).expand(degree).to_matrix(cutoff) == cut.X(alpha, MU, "recursion")
    for j in range(1, n):
        assert free.V(j, MU).expand(degree).to_matrix(cutoff) == cut.V(j, MU)
        assert (free.V(j, MU) * free.V(j, MU, inverse=True)).expand(3) == 1
        assert free.A(1, j).expand(1).to_matrix(cutoff) == cut.A(1, j)


def test_example_5_4():
    zf = qb.ZFAlgebra(2, q)
    whole = zf.generating_function(lam, (x, y))
    assert (
        str(whole) == "(b)_∞/(b/lambda)_∞ * 1/(y*k/lambda)_∞ * 1/(x*c/lambda)_∞ * (x*c)_∞ * (y*k)_∞"
    )
    orders = [(i, j) for i in range(4) for j in range(4 - i)]
    assert whole.expand(3) == sum(
        x**i * y**j * zf.X((i, j), lam).expand(3 - i - j) for i, j in orders
    )
    assert zf.generating_function(lam, (x, y), 3).expand(1) == sum(
        x**i * y**j * zf.X((i, j), lam).expand(1) for i, j in orders
    )


@pytest.mark.parametrize("config", ["12,-", "-,2,1", "3,12"])
def test_the_trace_of_expanded_operators_is_the_trace(config):
    sites = qb.parse_config(config)
    mu, zf = [MU, LAM, F(1, 2)][: len(sites)], qb.ZFAlgebra(len(sites[0]), Q)
    product = math.prod(map(zf.X, sites, mu))
    assert product.expand(3).trace() == qb.ZeroRangeProcess(Q, mu).trace(config)


def test_the_command_shows_the_operator(cli):
    X = qb.ZFAlgebra(2, "q").X((1, 0), "mu")
    assert cli("operator --alpha 1,0")[1].endswith(f"X(1,0) = {X}\n")
    assert cli("operator --alpha 1,0 --degree 2")[1].endswith(f" = {X.expand(2)}\n")
    assert X.to_latex() in cli("operator --alpha 1,0 --format latex")[1]
    assert "(b)_inf" in cli("operator --alpha 1,0 --ascii")[1]


def test_substitution_commutes_with_the_arithmetic():
    def built(q, x):
        B = qb.BosonAlgebra(q, 2)
        return (B.c(0) * x + B.k(1) * B.b(0) + B.c(1)) ** 3

    general = built("q", "x")
    for q, x in [(F(1, 3), 2), (0, F(1, 2)), ("t", "x"), (0.5, 0.25)]:
        assert general.subs({"q": q, sympy.Symbol("x"): x}) == built(q, x)
    assert general.subs("x", 0) == built("q", 0)
    with pytest.raises(qb.PoleError):
        (general / "x").subs("x", 0)
    for bad in [("x",), (2, 3), ({"x": 1}, 2)]:
        with pytest.raises(qb.InputError, match=words("symbol")):
            general.subs(*bad)


def test_sums_and_powers_of_formulas():
    zf = qb.ZFAlgebra(2, F(1, 3))
    X, Y, b = zf.X((1, 0), F(1, 5)), zf.X((0, 1), F(1, 2)), zf.algebra.b()
    assert (X - 2 * Y + b).expand(3) == X.expand(3) - 2 * Y.expand(3) + b
    assert (X + Y) ** 2 == X * X + X * Y + Y * X + Y**2
    assert ((X + Y) ** 2).expand(2) == sum((u * v).expand(2) for u in (X, Y) for v in (X, Y))
    assert (X + Y - X, X + X, X - X, X**0, 1 + X, b - X) == (Y, 2 * X, 0, 1, X + 1, -X + b)
    assert X + Y != X - Y
    assert 0 * X != X != 0 * Y
    assert (str(X - Y), str((X + 1) * b)) == (f"{X} - {str(-Y)[1:]}", f"({X} + 1) * b")
    assert pickle.loads(pickle.dumps(X + Y)) == X + Y

    def split(alpha, mu):
        return zf.X(alpha, mu) * (1 + b) - zf.X(alpha, mu) * b

    assert qb.check_zf((1, 0), (0, 1), F(1, 5), F(1, 2), F(1, 3), operator=split)
    with pytest.raises(qb.InputError, match=words("exponent")):
        X**0.5


def test_rounded_elements_cancel_exactly_and_meet_symbols_at_any_step():
    for q in (0.3 + 0.2j, 0.3, mpmath.mpc(0.3, 0.2)):
        B, x = qb.BosonAlgebra(q), sympy.Symbol("x")
        b, c, k = B.b(), B.c(), B.k()
        assert repr(q * (b * k * c) - k + k * k) == "0"
        assert x * (b * k * c) == x * b * k * c == (b * 0.1 * k * c) * x * 10
        assert x * (b * k * c) - x * b * k * c == 0


@pytest.mark.parametrize("q", ["q", 0.3])
def test_formulas_are_compared_as_operators(q):
    z = qb.ZFAlgebra(3, q)
    V, Y, b, k = z.V, z.Y(2, "x"), z.algebra.b(), z.algebra.k()
    assert V(1, 1) * V(1, "x", inverse=True) == Y == V(1, "x", inverse=True) * V(1, 1)
    assert V(2, "x") * V(2, "x", inverse=True) == 1
    assert (b * Y, 2 * Y * k) == (Y * b, Y * (2 * k))
    assert z.Y(2, "y") != Y
    assert Y * k != k * Y
    assert Y * (1 + b**40) != Y
    with pytest.raises(qb.InputError, match=words("cannot tell.*check_equal")):
        assert Y * (1 + z.algebra.b(1) ** 40) != Y
    A = qb.ZFAlgebra(2, q).generating_function
    assert A("l", ["x", "y"]) == A("l", ["x", "y"])
    with warnings.catch_warnings(action="error"):
        assert A("l", ["x", "y"]) != A("l", ["y", "x"])
    with pytest.warns(UserWarning, match=words("cannot tell.*diverges")):
        assert A("1/3", [1, 2]) != A("1/3", [2, 1])
