"""The trace of b^r k^s c^r, against its defining sum, and in each route that ends with it."""

import cmath
import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from helpers import near, only

import qboson_mps as qb
from qboson_mps.bosons.closing import Closing
from qboson_mps.core.numbers.fields import FLOAT, RATIONAL
from qboson_mps.core.numbers.qseries import QSeries

pytestmark = pytest.mark.floats


def exact(q, s, most):
    series = QSeries(RATIONAL, RATIONAL.convert(F(q)), max(s, most))
    return RATIONAL.export_array(Closing.of(series, s, most).traces).tolist()


@pytest.mark.parametrize("q", [F(0), F(1, 3), F(-2, 5)])
@pytest.mark.parametrize("s", [1, 3])
def test_it_is_the_trace_in_the_algebra(q, s):
    algebra = qb.BosonAlgebra(q)
    b, k, c = algebra.b(), algebra.k(), algebra.c()
    assert exact(q, s, 4) == [(1 - q**s) * (b**r * k**s * c**r).trace() for r in range(5)]


@pytest.mark.parametrize("x", [0.9, 0.123, -0.7])
def test_the_value_need_be_no_whole_power_of_q(x):
    q, m = 0.6, np.arange(1000)
    closing = Closing(QSeries(FLOAT, np.float64(q), 5), 5, x, (1 - x) / (1 - q))
    sums = [(x**m * math.prod(1 - q ** (m + i) for i in range(1, r + 1))).sum() for r in range(6)]
    assert closing.traces / closing.one_minus_power == near(sums)


def test_the_limit_at_q_one():
    assert exact(1, 7, 5) == [F(1, math.comb(7 + r, r)) for r in range(6)]


@pytest.mark.parametrize("q", [1e-12, 0.5, 1 - 1e-12])
def test_floats_lose_no_digits(q):
    found = Closing.of(QSeries(FLOAT, np.float64(q), 30), 30, 20).traces
    assert found == near([*map(float, exact(q, 30, 20))], rel=1e-14)


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize(
    ("q", "sector"), [(1j, (2, 2, 1)), (cmath.exp(1j * math.pi / 3), (3, 6, 1))]
)
def test_the_asep_is_regular_at_a_root_of_unity(q, sector):
    asep = qb.ExclusionProcess(q, (1,) * sum(sector))
    state, H = asep.stationary(sector), asep.generator(sector).to_scipy()
    assert abs(H @ state.probabilities).max() < 1e-14
    assert asep.probability(state.labels[3]) == near(state.probabilities[3])


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
def test_an_exact_root_of_unity():
    asep = qb.ExclusionProcess(sympy.I, (1,) * 5)
    assert qb.check_stationary(asep.stationary((2, 2, 1))).residual == 0


RING = qb.ZeroRangeProcess(0.5, [0.2, 0.3, 0.4])
CHAIN = qb.ExclusionProcess(0.5, (1,) * 5, (1, 2, 3, 4, 5))
USES = {
    "plain": lambda: RING.stationary((2, 1, 1)).probabilities,
    "dense": lambda: RING.stationary((2, 1, 1)).probabilities,
    "compiled": lambda: RING.stationary((2, 1, 1)).probabilities,
    "halves": lambda: RING.stationary((2, 2)).probabilities,
    "normal order": lambda: RING.probability("1,12,2"),
    "applying X": lambda: RING.probability("1,12,2"),
    "free sites": lambda: RING.marginal((2, 2), "1"),
    "Fourier matrices": lambda: RING.marginal((2, 2), "1"),
    "words of slots": lambda: CHAIN.stationary((2, 1, 2)).probabilities,
    "own slot": lambda: CHAIN.probability("1,3,2,1,3"),
    "given": lambda: RING.density((2, 2), given=(1, 1, 0)),
    "normalization": lambda: RING.normalization((2, 2)),
}


@pytest.mark.parametrize("use", USES)
def test_no_route_has_a_closing_of_its_own(use, monkeypatch):
    def shifted(*arguments, whole=Closing.of):
        closing = whole(*arguments)
        return replace(closing, power=closing.power / 2, number=closing.number + 1)

    with only() if use in ("given", "normalization") else only(use):
        right = USES[use]()
        monkeypatch.setattr(Closing, "of", shifted)
        assert USES[use]() != near(right, rel=1e-4)
