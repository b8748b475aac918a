from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb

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
    with pytest.raises(qb.InputError, match="to_sympy"):
        (x * A).to_scipy()


def test_other_spaces_are_refused():
    b = qb.FockSpace(0.5, 4).b()
    for other in (qb.FockSpace(0.5, 2, 2), qb.FockSpace(0.5, 5), qb.FockSpace(0.25, 4)):
        for operation in (b.__matmul__, b.__add__):
            with pytest.raises(qb.InputError, match="different spaces"):
                operation(other.b())
        assert b != other.b()


@pytest.mark.parametrize(
    "action",
    [
        lambda A: A["a", "z"],
        lambda A: A["a"],
        lambda A: A * A,
        lambda A: A / 0,
        lambda A: A**-1,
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
