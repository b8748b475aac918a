"""Every fast form of a site's operator, and of the service step, against the paper's own form.

That is X of Theorem 5.2 in `ZFAlgebra`, a word in `BosonAlgebra`, and (c + k)^m on a `FockSpace`.
"""

import functools
import math
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import near, only, relative_error

import qboson_mps as qb
from qboson_mps.bosons.normal_order import contraction
from qboson_mps.bosons.on_kets import Kets
from qboson_mps.core.numbers.fields import FLOAT, RATIONAL
from qboson_mps.core.numbers.qseries import QSeries
from qboson_mps.core.rows import rows_of
from qboson_mps.stationary.observables.queue.service import from_band, service_table
from qboson_mps.stationary.vector.dense import WordTraces, dense_tau
from qboson_mps.stationary.vector.wick import WickKernel

pytestmark = pytest.mark.floats

Q, MU = F(1, 4), [F(1, 8), F(3, 4), F(1, 2)]
SMALL = F(1, 2**10)  # at which few heights of a boson count
TINY = F(1, 2**60)  # at which no particle of the queue goes round twice
SERIES = QSeries(RATIONAL, RATIONAL.convert(Q), 9)
EXACT, ROUNDED = qb.ZeroRangeProcess(Q, MU), qb.ZeroRangeProcess(float(Q), MU)


@functools.cache
def by_the_paper(sector, q=Q):
    """The configurations [configuration, site, species], and their traces (4.4) over their sum."""
    X, configs = qb.ZFAlgebra(len(sector), q).X, EXACT.stationary(sector).occupations
    traces = np.array([math.prod(map(X, config, MU)).trace() for config in configs])
    return configs, traces / traces.sum()


@pytest.mark.parametrize("sector", [(2, 2), (1, 1, 1)], ids=str)
@pytest.mark.parametrize("route", ["plain", "dense", "compiled", "halves"])
def test_a_whole_sector(route, sector):
    with only(route):
        found = ROUNDED.stationary(sector).probabilities
    assert relative_error(found, by_the_paper(sector)[1]) < 1e-14


@pytest.mark.parametrize("sector", [(2, 2), (1, 1, 1)], ids=str)
@pytest.mark.parametrize(
    ("route", "q"), [("normal order", Q), ("from a sector", Q), ("applying X", SMALL)]
)
def test_one_configuration(route, q, sector):
    configs, expected = by_the_paper(sector, q)
    with only(route):
        found = [*map(qb.ZeroRangeProcess(float(q), MU).probability, configs[::4])]
    assert relative_error(found, expected[::4]) < 1e-12


@pytest.mark.parametrize(
    ("route", "sector"),
    [("counted totals", (2, 2)), ("Fourier", (2, 2)), ("free sites", (1, 1, 1))],
)
def test_the_law_of_a_site(route, sector):
    configs, probabilities = by_the_paper(sector)
    expected = np.zeros(np.add(sector, 1), object)
    np.add.at(expected, tuple(configs[:, 1].T), probabilities)
    with only(route):
        assert ROUNDED.joint_law(sector, site=1) == near(expected.astype(float), 1e-11)


@pytest.mark.parametrize(
    ("route", "q"), [("free sites", Q), ("Fourier matrices", SMALL), ("Fourier vectors", TINY)]
)
def test_a_pattern(route, q):
    configs, probabilities = by_the_paper((2, 2), q)
    expected = probabilities[(configs[:, 1] == (1, 0)).all(axis=1)].sum()
    with only(route):
        assert qb.ZeroRangeProcess(float(q), MU).marginal((2, 2), "*,1") == near(expected, 1e-10)


def test_a_covariance_and_a_conditional_mean():
    configs, probabilities = by_the_paper((2, 2))
    excess = configs - np.tensordot(probabilities, configs, 1)
    products = excess[:, None, 0, :, None] * excess[:, :, None]
    assert (EXACT.covariance((2, 2)) == np.tensordot(probabilities, products, 1)).all()
    given = probabilities * (configs[:, :, 0] == (1, 0, 1)).all(axis=1)
    expected = np.tensordot(given / given.sum(), configs, 1)
    assert (EXACT.density((2, 2), given=(1, 0, 1)) == expected).all()


@pytest.mark.parametrize("p", [(2, 0, 0), (0, 1, 1), (1, 0, 1)], ids=str)
def test_the_trace_of_one_boson(p):
    algebra, rows, later = qb.BosonAlgebra(Q), rows_of(2, 3), np.array([p])

    def t(a, l):
        letters = (
            algebra.b() ** x * algebra.k() ** y * algebra.c() ** z
            for x, y, z in zip(l, p, a, strict=True)
        )
        return math.prod(letters).trace() * (1 - Q**2)

    expected = RATIONAL.array(np.array([[t(a, l) for l in rows.array] for a in rows.array]))
    assert (WordTraces(SERIES, rows.array, rows.array, 2, None).matrices(later) == expected).all()
    units = RATIONAL.array(np.eye(rows.count, dtype=int))[:, :, None]
    assert (expected == WickKernel(SERIES, rows, 2)(units, later)[:, :, 0].T).all()
    if p == (2, 0, 0):  # there the k's pass only the b's and c's of the first site
        powers = SERIES.power(2 * rows.array[:, 0].astype(int))
        assert (dense_tau(SERIES, rows, 2, None) / powers == expected).all()


@pytest.mark.parametrize("m", range(7))
def test_the_service_step(m):
    space, h = qb.FockSpace(Q, 5), np.arange(5)
    expected = ((space.c() + space.k()) ** m).to_numpy()
    band = RATIONAL.export_array(service_table(SERIES, m + 1, 5)[m])
    for served in range(min(m + 1, 5)):
        closed = RATIONAL.export_array(contraction(SERIES, m, h[served:], served))
        assert [*expected.diagonal(served)] == [*band[served, served:]] == [*closed]
    assert from_band(band.astype(float)) == near(expected.astype(float))
    kets = Kets(QSeries(FLOAT, np.float64(Q), 5), 2, [5])
    assert kets.free(np.eye(m + 1)[m], np.eye(5)) == near(expected.astype(float))
