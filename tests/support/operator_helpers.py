"""What the tests of elements, formulas and Fock matrices share."""

import functools
import math
import operator
from fractions import Fraction as F

import mpmath
import pytest
import sympy

import qboson_mps as qb

Q, MU = sympy.symbols("q mu")
each_kind = pytest.mark.parametrize(
    ("q", "mu"),
    [(F(1, 3), F(1, 5)), (0.3, 0.7), (Q, MU), (mpmath.mpf("0.3"), F(1, 5)), (0, F(1, 2)), (3, 5)],
    ids=str,
)


def P(a):
    """The infinite product of an element or a Fock matrix, in the base of its bosons."""
    return qb.q_pochhammer(a, a.labels.q if hasattr(a, "labels") else a.algebra.q, math.inf)


def product(factors):
    return functools.reduce(operator.matmul, factors)
