"""Floats keep their digits where the weights span many decades, by every route."""

import mpmath
import numpy as np
import pytest
from helpers import (
    judge,
    near,
    only,
    only_examples_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.guard import guarded
from qboson_mps.core.numbers.fields import FLOAT

pytestmark = pytest.mark.floats


def error_of(found, precise):
    """The largest relative error, over the entries above 1e-250."""
    with mpmath.workdps(40):
        pairs = zip(np.ravel(found).tolist(), np.ravel(precise).tolist(), strict=True)
        return max(abs(x - y) / max(abs(y), 1e-250) for x, y in pairs)


def test_lopsided_capacities():
    assert E(0.99, (50, 600)).stationary((362, 288))[(50, 0), (312, 288)] == near(0.8517523553688)
    assert E(0.5, (1, 60)).stationary((34, 27))[(0, 1), (34, 26)] == near(1.355e-20, 1e-3)


@pytest.mark.parametrize("route", ["plain", "dense", "halves"])
@settings(max_examples=8)
@given(
    st.sampled_from([0.5, 0.9, 0.99, 1e-3, 1e-12, 2.0, 40.0, 1.0]),
    st.sampled_from([(1, 60), (40, 2), (2, 30, 1), (3, 70), (25, 25), (1, 1, 45)]),
    st.sampled_from([2, 6, 20]),
    st.sampled_from([1, 5]),
)
def test_every_kernel_keeps_the_digits_of_an_exclusion_process(route, q, capacities, first, second):
    sector = (first, second, sum(capacities) - first - second)[:: -1 if q > 1 else 1]
    expected = E(q, capacities, digits=30).stationary(sector).probabilities
    with only_examples_of("as zero range", route):
        assert error_of(E(q, capacities).stationary(sector).probabilities, expected) < 1e-12


@settings(max_examples=15)
@given(
    st.sampled_from([0.5, 0.9, 0.99, 1e-3, 1e-12, 2.0, 40.0, 1.0]),
    st.sampled_from([(1, 60), (40, 2), (2, 30, 1), (3, 70), (25, 25), (1, 1, 45)]),
    st.sampled_from([None, 1e-30, 1e12]),
    st.data(),
)
def test_an_exclusion_process_keeps_its_digits(q, capacities, spread, data):
    w = spread and [spread**j for j in range(len(capacities))]
    slots = sum(capacities)
    first = data.draw(st.sampled_from([1, 2, slots - 2] if w else [slots // 3, slots // 2 + 4]))
    second = data.draw(st.integers(0, 1))
    sector = (first, second, slots - first - second)
    rounded, precise = (E(q, capacities, w, digits=n) for n in (None, 30))
    expected = precise.stationary(sector)
    assert error_of(rounded.stationary(sector).probabilities, expected.probabilities) < 1e-12
    assert error_of(rounded.density(sector), precise.density(sector)) < 1e-12
    assert error_of(rounded.normalization(sector) / precise.normalization(sector), 1) < 1e-11
    for config in (expected.labels[0], expected.labels[-1]):
        logarithm = float(mpmath.log(expected[config]))
        assert rounded.log_probability(config) == pytest.approx(logarithm, rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("q", [0.0, 1e-30, 0.99, 1.0, 1e9])
@pytest.mark.parametrize(
    "mu", [(1e-200, 0.5), (1 - 1e-15, 1e-9), (1e-9, 1e-300, 0.999)], ids=range(3)
)
def test_every_route_of_the_zero_range_process_keeps_its_digits(q, mu):
    mu, sector = [1 / x if q > 1 else x for x in mu], (30, 2) if len(mu) == 2 else (2, 9)
    rounded, precise = Z(q, mu), Z(q, mu, digits=30)
    expected = precise.stationary(sector)
    for route in ("plain", "halves"):
        with only(route):
            assert (
                error_of(rounded.stationary(sector).probabilities, expected.probabilities) < 1e-12
            )
    for route in ("normal order", "from a sector"):
        for config in (expected.labels[0], expected.labels[-1]):
            with only(route):
                found = rounded.log_probability(config)
            assert found == pytest.approx(float(mpmath.log(expected[config])), rel=1e-12, abs=1e-12)
    assert error_of(rounded.occupation_law(sector, 0), precise.occupation_law(sector, 0)) < 1e-12


@pytest.mark.slow
def test_exponents_beyond_those_of_gmpy2():
    value = E(1e-300, (1050,)).normalization((1049, 1))
    assert mpmath.log(value, 1e-300) == near(1049 * 1048)
    tiny = mpmath.mpf(10) ** -(10**8)
    assert Z(0.5, [tiny, tiny * 2]).probability("1111,-") == near(
        judge(Z("1/2", ["1/1" + "0" * 30, "2/1" + "0" * 30]), (4,))["1111,-"]
    )


@pytest.mark.slow
def test_a_law_on_a_long_ring_sums_to_one():
    law = Z(0.5, 0.3, 5000).joint_law((30, 30))
    assert (law.sum(), law.sum(axis=1) @ np.arange(31)) == (near(1, 1e-14), near(30 / 5000, 1e-13))


def test_a_product_is_judged_by_its_result():
    huge = np.full((2, 2), 1e200)
    with guarded("x"):
        assert np.isinf(huge @ huge).all()  # its flag is not believed
    for failing in (lambda: FLOAT.export_array(huge @ huge), lambda: huge * huge):
        with pytest.raises(qb.PoleError), guarded("x"):
            failing()
