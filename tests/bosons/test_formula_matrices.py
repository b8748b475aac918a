"""Rounded matrices of formulas, against exact arithmetic at the same numbers."""

from fractions import Fraction as F
from math import inf

import mpmath
import numpy as np
import pytest
from helpers import near, words

import qboson_mps as qb
from qboson_mps import q_pochhammer as poch
from qboson_mps.core.runtime.progress import display

pytestmark = pytest.mark.floats

FORMULAS = {
    "X": lambda zf, mu: zf.X((1, 1), mu),
    "X X": lambda zf, mu: zf.X((2, 1), mu) @ zf.X((0, 1), mu / 2),
    "series of both signs": lambda zf, mu: zf.V(1, 1) @ zf.V(1, mu) ** -1,
    "a word that cancels": lambda zf, mu: zf.Y(2, mu) @ (zf.algebra.b() ** 4 @ zf.algebra.c() ** 4),
    "a series in c": lambda zf, mu: zf.Y(2, mu) @ poch(zf.algebra.c() * mu, zf.algebra.q, inf),
    "inverses": lambda zf, mu: (1 - zf.algebra.b() * mu) ** -1 @ (mu + zf.algebra.c()) ** -1,
    "the identity": lambda zf, mu: zf.Y(2, mu) @ zf.V(1, mu) @ zf.V(1, 1) ** -1,
    "a tiny rest": lambda zf, mu: (
        zf.Y(2, mu) + zf.Y(2, mu / 2) / 2**700 - zf.V(1, 1) @ zf.V(1, mu) ** -1
    ),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
@pytest.mark.parametrize(
    ("q", "mu"),
    [
        (0.3, 0.2),
        (1 - 1e-12, 0.999),
        (1e-30, 1e25),
        (0.5, 4.0),
        (40.0, 3.0),
        (-0.9, 0.1),
        (0.0, 0.5),
    ],
)
def test_each_float_is_the_exact_entry_rounded(formula, q, mu):
    found = formula(qb.ZFAlgebra(2, q), mu).to_matrix(8).to_numpy()
    exact = formula(qb.ZFAlgebra(2, F(q)), F(mu)).to_matrix(8).to_numpy()
    assert found.dtype == float
    assert found.tolist() == exact.astype(float).tolist()


@pytest.mark.parametrize("name", ["series of both signs", "the identity", "a tiny rest"])
def test_many_digits_are_all_right(name):
    with mpmath.workdps(60):
        q, mu = mpmath.mpf(1) - mpmath.mpf(2) ** -150, mpmath.mpf(3) / 4
        found = FORMULAS[name](qb.ZFAlgebra(2, q), mu).to_matrix(6).to_numpy()
        exact = FORMULAS[name](qb.ZFAlgebra(2, 1 - F(1, 2**150)), F(3, 4)).to_matrix(6).to_numpy()
        for x, y in zip(found.flat, exact.flat, strict=True):
            assert abs(x * y.denominator - y.numerator) <= 2 * mpmath.eps * abs(y.numerator)


@pytest.mark.parametrize(
    ("alpha", "q", "cutoff"), [((1, 1), 0.3, 120), ((1, 0, 2), 0.6, 5), ((2, 1), 0.3 + 0.2j, 20)]
)
def test_it_agrees_with_the_recursion_at_a_large_cutoff(alpha, q, cutoff):
    found = qb.ZFAlgebra(len(alpha), q).X(alpha, 0.2).to_matrix(cutoff).to_numpy()
    assert np.ravel(found) == near(np.ravel(qb.zf_operator(alpha, 0.2, q, cutoff).to_numpy()))


def test_it_shows_progress_and_refuses_what_cannot_finish():
    product, titles = FORMULAS["X X"](qb.ZFAlgebra(2, 0.3), 0.9), set()
    token = display.set(lambda steps, total, title: titles.add(title) or steps)
    try:
        product.to_matrix(5)
    finally:
        display.reset(token)
    assert titles >= {"powers", "terms"}
    with pytest.raises(qb.LimitError, match=words("this matrix")):
        product.to_matrix(3000)
