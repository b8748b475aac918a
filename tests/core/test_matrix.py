"""The labelled sparse `Matrix`, against dense arrays."""

import tracemalloc
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import words
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array, eye_array

import qboson_mps as qb

pytestmark = pytest.mark.floats

LABELS = ["a", "b", "c"]
dense = st.lists(st.sampled_from([0, 0, 1, -1, F(2, 3)]), min_size=9, max_size=9).map(
    lambda values: np.array(values, object).reshape(3, 3)
)


@given(dense, dense)
def test_arithmetic_is_that_of_dense_arrays(first, second):
    A, B = qb.Matrix(LABELS, first), qb.Matrix(LABELS, second)
    pairs = [(A @ B, first @ second), (A + B, first + second), (A - B, first - second)]
    pairs += [(3 * A / 2, first * F(3, 2)), (A**3, first @ first @ first), (A.transpose(), first.T)]
    for found, expected in pairs:
        assert found.to_numpy().tolist() == expected.tolist()
        assert found.nnz == np.count_nonzero(expected)
    assert (A @ second[0]).tolist() == (first @ second[0]).tolist()
    assert (A.trace(), A["a", "c"]) == (first.trace(), first[0, 2])
    assert A.to_sympy() == sympy.Matrix(first.tolist())
    assert (A.to_scipy().toarray() == first.astype(float)).all()


def test_large_float_products_agree_with_numpy():
    first = np.random.default_rng(0).random((150, 150))
    A = qb.Matrix(range(150), first)
    assert (A @ A).to_numpy() == pytest.approx(first @ first)
    assert (A - A).nnz == 0


def test_kinds_join():
    x, y = sympy.symbols("x y")
    A = qb.Matrix(LABELS, {("a", "b"): F(1, 2)})
    assert [(A * s).kind for s in (2, np.float64(2), 1j, x)] == [
        "rational",
        "float",
        "complex",
        "symbolic",
    ]
    assert (x * A + y * A)["a", "b"] == (x + y) / 2
    assert (np.float64(2) * A)["a", "b"] == 1.0
    with pytest.raises(qb.InputError, match=words("to_sympy")):
        (x * A).to_scipy()


def test_other_spaces_are_refused():
    b = qb.FockSpace(0.5, 4).b()
    for other in (qb.FockSpace(0.5, 2, 2), qb.FockSpace(0.5, 5), qb.FockSpace(0.25, 4)):
        for operation in (b.__matmul__, b.__add__):
            with pytest.raises(qb.InputError, match=words("different spaces")):
                operation(other.b())
        assert b != other.b()


@pytest.mark.parametrize(
    "action",
    [
        lambda A: A["a", "z"],
        lambda A: A["a"],
        lambda A: A * A,
        lambda A: A / 0,
        lambda A: A**0.5,
        lambda A: (0 * A) ** -1,
        lambda A: A @ [1, 2],
        lambda A: qb.Matrix(["a", "a"], np.eye(2)),
        lambda A: qb.Matrix(["a"], np.eye(2)),
    ],
)
def test_bad_use_is_an_input_error(action):
    with pytest.raises(qb.InputError):
        action(qb.Matrix(LABELS, np.eye(3)))


def test_display_keeps_text_as_text():
    A = qb.Matrix(["<b>"], [[sympy.Symbol("<script>")]])
    assert "[<b> | <b>] = <script>" in repr(A)
    assert "<script>" not in A._repr_html_()
    assert "<b>" not in A._repr_html_()


def test_numpy_sees_the_numbers():
    first, second = (qb.ZeroRangeProcess(*x, 3) for x in [(0.5, 0.3), (0.1, 0.8)])
    for build in (lambda zrp: zrp.stationary((2, 1)), lambda zrp: zrp.generator((2, 1))):
        assert not np.allclose(build(first), build(second))
        assert np.allclose(build(first), build(first))
    state, H = first.stationary((2, 1)), first.generator((2, 1))
    assert np.asarray(state) is state.probabilities
    assert np.array(state).flags.writeable
    assert abs(np.asarray(H) @ np.asarray(state)).max() < 1e-15
    exact = qb.ZeroRangeProcess(0, 0, 2).stationary((1,))
    assert (np.asarray(exact).tolist(), np.asarray(exact, float).dtype) == ([F(1, 2)] * 2, float)


def test_sparse_input_stays_sparse():
    H = qb.ZeroRangeProcess(0.5, 0.3, 10).generator((3, 3))
    tracemalloc.start()
    copies = [qb.Matrix(H.labels, entries) for entries in (H.to_scipy(), H.to_scipy().tocsc(), H)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert copies == [H] * 3
    assert peak < 2 * 10**8
    assert qb.Matrix(range(2), eye_array(2, dtype=int)).kind == "rational"
    assert qb.Matrix(range(2), csr_array((2, 2))).kind == "float"
    with pytest.raises(qb.InputError, match=words("finite")):
        qb.Matrix(range(2), eye_array(2) * np.nan)


u, v, eta = sympy.symbols("u v eta")


def six_vertex(x, wave=sympy.sinh):
    a, b, c = wave(x + eta), wave(x), wave(eta)
    return [[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]]


@pytest.mark.parametrize(
    "build",
    [
        lambda x: qb.r_matrix(1, 1, sympy.exp(x), "1/3", (0, 0)),
        six_vertex,
        lambda x: six_vertex(x, sympy.sin),
    ],
)
def test_identities_between_dependent_functions(build):
    assert qb.check_yang_baxter(*map(build, (u, u + v, v))).residual == 0
    assert not qb.check_yang_baxter(*map(build, (u, u - v, v)))


def test_hidden_zeros_in_equality_and_in_poles():
    one = sympy.cosh(u) ** 2 - sympy.sinh(u) ** 2
    assert qb.Matrix([0], [[one]]) == qb.Matrix([0], [[1]]) != qb.Matrix([0], [[one + u]])
    with pytest.raises(qb.PoleError):
        qb.ZeroRangeProcess(sympy.exp(u + v), sympy.exp(-u) * sympy.exp(-v), 2).stationary((2,))
    with pytest.raises(qb.PoleError):
        qb.r_matrix(1, 1, 4 * one, 2, (0, 0))


def test_vectors_by_label_and_by_position():
    H = qb.ZeroRangeProcess(0.5, 0.3, 2).generator((1, 1))
    assert qb.evolve(H, {"12,-": 0.25, "21,-": 0.25, "1,2": 0.5}, 0.0)["12,-"] == 0.5
    T = qb.Matrix(["a", "b"], [[0.5, 1], [0.5, 0]])
    assert qb.evolve(T, [0.5, 0.5], 1).probabilities.tolist() == [0.75, 0.25]
    assert (T @ pd.Series({"b": 1, "a": 0})).tolist() == [1, 0]
    frame = pd.DataFrame([[0, 0.5], [1, 0.5]], ["b", "a"], ["b", "a"])
    assert qb.Matrix(["a", "b"], frame) == T
