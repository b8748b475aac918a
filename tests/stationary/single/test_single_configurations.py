"""Single configurations, and the normalisation."""

import functools
import math
import operator
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import (
    as_exact,
    as_floats,
    judge,
    near,
    only,
    only_examples_of,
    reaching,
    relative_error,
    slow,
    systems,
    words,
)
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.bosons.closing import Closing
from qboson_mps.stationary.single import applied

pytestmark = pytest.mark.floats


@given(systems(), st.data())
def test_probability_equals_the_null_vector(system, data):
    zrp, k = system
    state = judge(zrp, k)
    config = state.labels[data.draw(st.integers(0, len(state) - 1))]
    assert zrp.probability(config) == state[config]
    assert zrp.log_probability(config) == pytest.approx(math.log(state[config]), abs=1e-14)


@given(systems(most=40, edges=False, smallest=1))
def test_the_product_formula_normalises_the_traces(system):
    zrp, k = system
    state, total = judge(zrp, k), zrp.normalization(k)
    for config in state.labels[:: 1 + len(state) // 5]:
        assert zrp.trace(config) == total * state[config]


@pytest.mark.parametrize("config", ["112,3,-", "2,-,22", "1,11,-", "-,-,-"])
def test_the_trace_for_large_q_continues_the_truncated_trace(config):
    q, mu = sympy.Symbol("q"), [2, 3, F(7, 2)]
    general = qb.ZeroRangeProcess(q, mu).trace(config)
    assert qb.ZeroRangeProcess(F(5, 2), mu).trace(config) == general.subs(q, F(5, 2))
    for method in ("trace", "fock"):
        found = qb.ZeroRangeProcess(0.2, mu).trace(config, method)
        assert found == near(float(general.subs(q, F(1, 5))), 1e-11)


def test_an_empty_first_species_has_a_finite_trace():
    zrp = qb.ZeroRangeProcess(F(1, 3), [F(1, 5), F(1, 2)])
    assert zrp.normalization((0, 2)) == sum(map(zrp.trace, ["22,-", "2,2", "-,22"]))


@pytest.mark.parametrize(
    ("q", "mu", "config", "word"),
    [
        (1, 0.3, "1,2", "q = 1"),
        (0.5, 0, "1,2", "mu = 0"),
        (0.5, 0.3, [(1, 0), (1, 0)], "species 2"),
        (0.5, 0.3, "1,3", "species 2"),
    ],
)
def test_divergences_are_named(q, mu, config, word):
    zrp = qb.ZeroRangeProcess(q, mu, 2)
    with pytest.raises(qb.PoleError, match=words(f"diverges.*{word}")):
        zrp.trace(config)
    with pytest.raises(qb.PoleError, match=words(f"diverges.*{word}")):
        zrp.normalization(np.sum(qb.parse_config(config) if isinstance(config, str) else config, 0))


def piled(sector, sites, piles):
    """The particles dealt out in turn to a few sites."""
    config = np.zeros((sites, len(sector)), int)
    species = np.repeat(range(len(sector)), sector)
    np.add.at(config, (np.resize(piles, len(species)), species), 1)
    return config


@pytest.mark.parametrize("q", [0.5, 2.0])
@pytest.mark.parametrize(
    ("sector", "sites"), [((3, 3, 3), 100), ((2, 2, 2, 2), 12), ((12, 12), 400)]
)
def test_flow_balances_on_large_rings(sector, sites, q):
    zrp = qb.ZeroRangeProcess(q, np.linspace(0.2, 0.4, sites) ** (1 if q < 1 else -1))
    assert qb.check_balance(zrp, zrp.sample(sector, 1, seed=1)[0]).residual < 1e-12


@pytest.mark.slow
def test_flow_balances_with_a_hundred_particles_on_a_thousand_sites():
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 1000)
    config = piled((50, 50), 1000, np.arange(100) * 7)
    assert qb.check_balance(zrp, config).residual < 1e-12


def test_flow_balances_exactly_and_a_wrong_trace_does_not(monkeypatch):
    zrp = qb.ZeroRangeProcess(F(1, 2), [F(1, 3), F(1, 4)] * 10)
    config = piled((2, 2, 2), 20, [0, 1, 1, 7])
    assert qb.check_balance(zrp, config).residual == 0
    monkeypatch.setattr(Closing, "traces", property(lambda x: x.series.power(range(x.most + 1))))
    with only("normal order"):
        assert not qb.check_balance(zrp, config)


def test_the_logarithm_is_right_where_the_probability_underflows():
    zrp = qb.ZeroRangeProcess(0.5, [0.5] * 399 + [1e-60])
    config = piled((6, 4), 400, [3, 4, 9])
    with mpmath.workdps(30):
        expected = qb.ZeroRangeProcess(zrp.q, zrp.mu, digits=30).log_probability(config)
    assert zrp.probability(config) == 0
    assert zrp.log_probability(config) == near(float(expected), 1e-14)
    assert expected < -1000


def test_a_trace_that_underflows_is_computed_with_wide_exponents():
    zrp, config = qb.ZeroRangeProcess(1e-100, [0.5, 1e-100, 0.5]), "22,-,1111"
    exact = as_exact(zrp)
    assert zrp.log_probability(config) == near(exact.log_probability(config), 1e-14)
    assert zrp.probability(config) == 0
    assert zrp.trace(config) == near(float(exact.trace(config)), 1e-13)
    assert qb.check_balance(zrp, config)


def test_logarithms_of_symbols_and_of_negative_values():
    zrp = qb.ZeroRangeProcess("q", "mu", 2)
    assert sympy.exp(zrp.log_probability("1,2")) == zrp.probability("1,2")
    with pytest.raises(qb.InputError, match=words("not positive")):
        qb.ZeroRangeProcess(2, 3, 2).log_normalization((1, 1))


def test_a_normalisation_beyond_floats_is_an_mpf():
    zrp = qb.ZeroRangeProcess(0.5, 0.25, 1000)
    value, exact = zrp.normalization((50, 50)), as_exact(zrp).normalization((50, 50))
    assert isinstance(value, mpmath.mpf)
    assert abs(value * exact.denominator / exact.numerator - 1) < 1e-12
    assert zrp.log_normalization((50, 50)) == near(float(mpmath.log(value)), 1e-15)


def test_thousands_of_particles_of_one_species():
    zrp, config = qb.ZeroRangeProcess(1.0, 0.5, 3000), np.ones((3000, 1), int)
    assert zrp.log_probability(config) == near(math.lgamma(3001) - 3000 * math.log(3000), 1e-13)


@pytest.mark.parametrize("q", [1e-12, 1 - 1e-12, 1 + 1e-9, 40.0])
def test_traces_are_right_at_hard_parameters(q):
    zrp = qb.ZeroRangeProcess(q, np.array([0.5, 1e-5, 1 - 1e-12]) ** (1 if q < 1 else -1))
    for call in (lambda z: z.trace("3,112,2"), lambda z: z.normalization((2, 2, 1))):
        assert relative_error(call(zrp), call(as_exact(zrp))) < 1e-13


ROUTES = ["normal order", "from a sector", "applying X"]


@given(systems(most=60, smallest=1), st.data())
def test_the_route_from_a_sector_is_exact(system, data):
    zrp, k = system
    state = judge(zrp, k)
    config = state.labels[data.draw(st.integers(0, len(state) - 1))]
    with only_examples_of("from a sector"):
        assert zrp.probability(config) == state[config]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("sector", "sites", "cutoff"),
    [((3, 1), 3, 4), ((0, 2), 2, 4), ((2, 1, 1), 3, 3), ((1, 1, 1, 1), 2, 2), ((1, 2), 2, 2)],
)
def test_every_route_gives_the_trace_of_the_truncated_matrices(sector, sites, cutoff, route):
    zrp = qb.ZeroRangeProcess(F(2, 7), [F(1, 5), F(3, 4), F(1, 2)][:sites])
    X = functools.cache(lambda alpha, mu: qb.zf_operator(alpha, mu, zrp.q, cutoff))
    for config in zrp.stationary(sector).labels[::2][:12]:
        expected = functools.reduce(operator.matmul, map(X, config, zrp.mu)).trace()
        with only(route):
            assert zrp.trace(config, "fock", cutoff=cutoff) == expected
            assert as_floats(zrp).trace(config, "fock", cutoff=cutoff) == near(expected)


def test_a_cutoff_below_a_pile_gives_the_trace_zero():
    assert qb.ZeroRangeProcess(F(2, 7), F(1, 5), 2).trace("12,12", "fock", cutoff=1) == 0


@pytest.mark.parametrize(("sector", "sites"), [((4, 3), 40), ((2, 3, 2), 25), ((300, 300), 300)])
def test_a_truncated_trace_on_a_long_ring(sector, sites):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, sites)
    config = zrp.sample(sector, 1, seed=1)[0]
    options = {"cutoff": 70} if sites > 100 else {}
    assert float(zrp.trace(config, "fock", **options) / zrp.trace(config)) == near(1, 2e-12)


@pytest.mark.parametrize(
    ("q", "mu"),
    [
        (0.5, 0.3),
        (0.0, 0.3),
        (1e-12, 0.0),
        (0.9, 0.3),
        (0.5, 1 - 1e-9),
        (3.0, np.linspace(2, 5, 30)),
        (0.3, [0.01] + [0.4] * 29),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("piles", [None, [4], [0, 15]])
def test_applying_the_operators_agrees_with_normal_ordering(q, mu, piles):
    zrp, sector = qb.ZeroRangeProcess(q, mu, 30), (40, 40)
    config = zrp.sample(sector, 1, seed=1)[0] if piles is None else piled(sector, 30, piles)
    with only("normal order"):
        expected = zrp.log_probability(config)
    with only("applying X"):
        assert zrp.probability(config) == near(math.exp(expected))


@pytest.mark.parametrize(("q", "sector"), [(0.02, (5, 6, 5)), (8.0, (4, 5, 5))])
def test_a_few_eigenvalues_give_the_trace_of_three_species(q, sector, monkeypatch):
    zrp = qb.ZeroRangeProcess(q, np.linspace(0.2, 0.4, 12) ** (1 if q < 1 else -1))
    config = zrp.sample(sector, 1, seed=2)[0]
    expected = zrp.probability(config)
    monkeypatch.setattr(applied._Plan, "exhaustive", False)
    with only("applying X"):
        assert zrp.probability(config) == near(expected)


@pytest.mark.slow
def test_flow_balances_at_finite_density():
    zrp = qb.ZeroRangeProcess(0.5, np.linspace(0.25, 0.35, 100))
    assert qb.check_balance(zrp, zrp.sample((100, 100), 1, seed=1)[0]).residual < 1e-12


def test_large_sectors_are_invariant_under_rotation_and_parity():
    zrp = qb.ZeroRangeProcess(0.5, 0.25, 1000)
    config = zrp.sample((1000, 1000), 1, seed=1)[0]
    mirrored = qb.ZeroRangeProcess(2.0, 4.0, 1000).log_probability(
        np.roll(config[::-1], 77, axis=0)
    )
    assert zrp.log_probability(config) == near(mirrored)


def test_an_underflow_is_refused_and_never_returned():
    zrp, config = qb.ZeroRangeProcess(1e-9, [1e-8] + [0.5] * 9), [(0, 5)] * 9 + [(60, 1)]
    expected = zrp.log_probability(config)
    with only("applying X"):
        assert zrp.log_probability(config) == near(expected)
    zrp = qb.ZeroRangeProcess(1e-9, [1e-9, 0.5, 0.5])
    with only("applying X"), pytest.raises(qb.AccuracyError, match=words("too unlikely")):
        zrp.log_probability([(0, 1), (60, 1), (0, 1)])


def test_many_species_use_a_smaller_sector():
    zrp, config = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 5)), "17,2,36,-,45"
    expected = zrp.stationary((1,) * 7)[config]
    with qb.limits.override(states=5**6), reaching("from a sector"):
        assert zrp.probability(config) == near(expected)


def test_runs_go_on_until_they_agree_to_the_promised_accuracy(monkeypatch):
    zrp, config = qb.ZeroRangeProcess(0.8, [0.2, 0.3, 0.4]), "12,1,22"
    expected = as_exact(zrp).probability(config)
    monkeypatch.setattr(applied, "_first_heights", lambda product: 4)
    with only("applying X"):
        assert zrp.probability(config) == near(expected)


@pytest.mark.parametrize("config", ["13,2,-,123", slow("14,2,-,3")])
@pytest.mark.parametrize("route", ["shifting arrays", "compiled series"])
def test_the_series_by_arrays_and_as_a_loop(route, config, monkeypatch):
    zrp = qb.ZeroRangeProcess(1e-5, [0.2, 0.3, 0.4, 0.25])
    expected = as_exact(zrp).probability(config)
    monkeypatch.setattr(applied._Plan, "exhaustive", False)
    with only("applying X", route):
        assert zrp.probability(config) == near(expected)


@pytest.mark.parametrize("q", ["1/2", 0.5, 3.0])
@pytest.mark.parametrize("sector", [(4, 2, 1), (9, 1, 1, 1)])
def test_a_ring_of_one_site_has_one_configuration(q, sector):
    zrp = qb.ZeroRangeProcess(q, [3 if q == 3 else "1/3"])
    for route in ROUTES[:2] if len(sector) == 3 else ROUTES[1:2]:
        with only(route):
            assert zrp.probability([sector]) == near(1)
    assert zrp.joint_law(sector)[sector] == near(1)
