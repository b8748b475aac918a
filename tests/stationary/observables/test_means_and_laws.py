"""Densities, currents and the laws of a site, against sums over the null vector."""

import itertools
from fractions import Fraction as F

import numpy as np
import pytest
from exclusion_helpers import chains, null_vector, rounded_chain
from helpers import (
    as_exact,
    inside,
    judge,
    near,
    only,
    p_value,
    reaching,
    relative_error,
    slow,
    some_pattern,
    systems,
    words,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E

pytestmark = pytest.mark.floats


@given(systems(), st.integers(0, 20))
def test_moments_equal_sums_over_the_null_vector(system, site):
    zrp, k = system
    state, site = judge(zrp, k), site % zrp.sites
    P, counts = state.probabilities, state.occupations.astype(object)
    mean = np.tensordot(P, counts, 1)
    assert zrp.density(k).tolist() == mean.tolist()
    expected = np.einsum("n,na,njb->jab", P, counts[:, site] - mean[site], counts - mean)
    assert zrp.covariance(k, site).tolist() == expected.tolist()
    for species, seen in [(None, counts[:, site].sum(axis=1)), *enumerate(counts[:, site].T)]:
        law = [P[seen == m].sum() for m in range(max(seen) + 1)]
        assert zrp.occupation_law(k, species, site).tolist() == law


def groups(site):
    return itertools.product(*(range(count + 1) for count in site))


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@given(systems(most=60), inside, st.integers(0, 20))
def test_the_discrete_current_is_the_mean_that_leaves_any_site(system, lam, site):
    zrp, k = system
    site = site % zrp.sites
    expected = sum(
        np.array(gamma, object) * P * qb.phi(gamma, config[site], lam, zrp.mu[site], zrp.q)
        for config, P in judge(zrp, k).items()
        for gamma in groups(config[site])
    )
    assert zrp.current(k, lam).tolist() == expected.tolist()


@given(systems(most=100), inside, inside)
def test_the_continuous_current_is_the_net_flow_across_a_bond(system, right, left):
    zrp, k = system
    if zrp.sites < 3:  # on two sites, a hop to the left cannot be told from one to the right
        zrp, k = qb.ZeroRangeProcess(zrp.q, (zrp.mu * 3)[:3]), k[:2]
    left *= len(set(zrp.mu)) == 1
    state, expected = judge(zrp, k), np.zeros(len(k), object)
    for (out, into), rate in zrp.generator(k, right, left).items():
        change = np.subtract(out, into)
        if change[0].any() and change[1].any():
            expected += change[1].astype(object) * rate * state[into]
    assert zrp.current(k, right=right, left=left).tolist() == expected.tolist()


@pytest.mark.parametrize("q", [1e-12, 0.5, 1 - 1e-12, 1 + 1e-9, 40.0])
@pytest.mark.parametrize("mu", [[0.5, 1e-5, 5e-11], [1 - 1e-12] * 3, [1e-12] * 3])
def test_floats_are_right_even_where_species_nearly_cancel(q, mu):
    zrp, k = qb.ZeroRangeProcess(q, [1 / value for value in mu] if q > 1 else mu), (3, 1, 1)
    calls = [
        ("density",),
        ("covariance", 1),
        ("occupation_law", 1, 0),
        ("current",),
        ("current", zrp.mu[0]),
    ]
    for name, *rest in calls:
        exact = getattr(as_exact(zrp), name)(
            k, *(F(x) if isinstance(x, float) else x for x in rest)
        )
        assert relative_error(getattr(zrp, name)(k, *rest), exact) < 1e-12


@pytest.mark.parametrize("sector", [(10, 10), (5, 5, 5, 5)])
def test_large_rings_obey_conservation_and_symmetry(sector):
    zrp = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 100))
    density = zrp.density(sector)
    covariance = zrp.covariance(sector, 7)
    law = zrp.occupation_law(sector, 1, 7)
    assert density.sum(axis=0) == near(sector, 1e-13)
    assert abs(covariance.sum(axis=0)).max() < 1e-12
    assert covariance[30] == pytest.approx(zrp.covariance(sector, 30)[7].T, abs=1e-14)
    m = np.arange(len(law))
    assert (law @ m, law @ m**2 - density[7, 1] ** 2) == pytest.approx(
        (density[7, 1], covariance[7, 1, 1])
    )


def test_thousands_of_particles_condense_on_a_slow_site():
    with pytest.warns(UserWarning, match=words("Pass digits")):  # species 2 is almost all there
        density = qb.ZeroRangeProcess(0.5, [0.03] + [0.3] * 1999).density((1000, 3000))
    assert density.sum(axis=0) == near([1000, 3000], 1e-11)
    r = np.arange(1, 40)
    critical = (0.03**r * (0.3**-r - 1) / (1 - 0.5**r)).sum()
    assert density[5].sum() == near(critical, 1e-09)


@given(systems(), st.integers(0, 20))
def test_the_joint_law_and_expectations_are_sums_over_the_null_vector(system, site):
    zrp, k = system
    state, site = judge(zrp, k), site % zrp.sites
    expected = np.zeros(np.add(k, 1), object)
    np.add.at(expected, tuple(state.occupations[:, site].T), state.probabilities)
    assert zrp.joint_law(k, site).tolist() == expected.tolist()
    mean, error = zrp.expectation(lambda c: c[:, site] ** 2, k)
    assert mean.tolist() == (state.probabilities @ state.occupations[:, site] ** 2).tolist()
    assert not error.any()


@pytest.mark.parametrize(
    ("q", "mu", "sites", "k"),
    [
        (0.5, 0.3, 20, (12, 12)),
        (0.5, 0.3, 30, (14, 2)),
        (0.5, np.linspace(0.2, 0.4, 9), 9, (4, 5, 3)),
        (2.0, np.linspace(2, 4, 9), 9, (8, 9)),
        (0.01, np.linspace(0.2, 0.4, 30), 30, (5, 30)),
        (0.5, [0.03] + [0.3] * 9, 10, (10, 10)),
        (0.999, 0.0, 8, (6, 6)),
        (0.0, 0.999, 8, (6, 6)),
        (0.5, 0.3, 2, (6, 6)),
    ],
    ids=range(9),
)
def test_fourier_inversion_equals_the_exact_sweep(q, mu, sites, k):
    zrp = qb.ZeroRangeProcess(q, mu, sites)
    calls = [lambda: zrp.joint_law(k[:2], 1), lambda: zrp.occupation_law(k, 1, 1)]
    with only("counted totals"):
        expected = [call() for call in calls]
    for call, values in zip(calls, expected, strict=True):
        with only("Fourier"):
            assert call() == pytest.approx(values, abs=1e-11)


@pytest.mark.slow
def test_the_law_of_a_site_that_holds_a_condensate():
    """Its entries are all small, which must not pass for a loss of accuracy."""
    zrp, k, m = qb.ZeroRangeProcess(0.5, [0.1] + [0.3] * 199), (100, 100), np.arange(101)
    with reaching("Fourier"):
        law = zrp.occupation_law(k, species=1)
    mean = zrp.density(k)[0, 1]
    assert (law @ m, law @ (m - mean) ** 2) == near((mean, zrp.covariance(k)[0, 1, 1]), 1e-10)


def test_a_step_of_the_q_boson_process_moves_nothing():
    with pytest.warns(qb.RangeWarning):
        assert qb.ZeroRangeProcess(2, 0, 3).current((2, 1), lam=3).tolist() == [0, 0]


@pytest.mark.parametrize("q", [F(2), slow(F(101, 100)), slow(F(1000))], ids=str)
def test_the_q_boson_process_above_q_one(q, cli):
    zrp, sector = qb.ZeroRangeProcess(q, 0, 3), (4, 3)
    expected = qb.stationary_vector(qb.q_boson_generator(sector, 3, q))
    assert [*zrp.stationary(sector).values()] == [*expected.values()]
    rounded = qb.ZeroRangeProcess(float(q), 0, 3)
    exact = as_exact(rounded)
    assert (
        relative_error(
            rounded.stationary((9, 8)).probabilities, exact.stationary((9, 8)).probabilities
        )
        < 1e-12
    )
    assert p_value(zrp.sample(sector, 4000, seed=1), expected) > 1e-5
    leaving = [sum(q**i for i in range(config[0][0])) * p for config, p in expected.items()]
    assert zrp.current(sector)[0] == sum(leaving)
    assert rounded.current((40,))[0] == near(exact.current((40,))[0])
    for command in ("sample", "stationary --check"):
        status, _, err = cli(f"{command} --model q-boson --q {q} --sites 3 --sector 2,1")
        assert (status, err) == (0, "")


ROUTES = ["free sites", "sum over whole sector"]


@settings(max_examples=15)
@given(systems(most=300, smallest=1).filter(lambda system: len(system[1]) == 3), st.integers(0, 9))
def test_both_routes_to_the_law_of_many_species(system, site):
    zrp, k = system
    state, site, expected = judge(zrp, k), site % zrp.sites, np.zeros(np.add(k, 1), object)
    np.add.at(expected, tuple(state.occupations[:, site].T), state.probabilities)
    for route in ROUTES:
        with only(route):
            assert zrp.joint_law(k, site).tolist() == expected.tolist()


@settings(max_examples=80)
@given(chains(), st.data())
def test_the_observables_of_an_exclusion_process_are_sums_over_its_null_vector(chain, data):
    ep, k = chain
    state, site = null_vector(ep, k), data.draw(st.integers(0, ep.sites - 1))
    P, counts = state.probabilities, state.occupations
    pattern, expected = some_pattern(state, data)
    assert ep.marginal(k, pattern) == expected
    assert rounded_chain(ep).marginal(k, pattern) == near(expected)
    centred = counts - np.tensordot(P, counts, 1)
    covariance = np.einsum("n,na,njb->jab", P, centred[:, site], centred)
    assert ep.covariance(k, site).tolist() == covariance.tolist()
    law = np.zeros(np.add(k, 1), object)
    np.add.at(law, tuple(counts[:, site].T), P)
    assert ep.joint_law(k, site).tolist() == law.tolist()
    for a, seen in [(None, counts[:, site, :-1].sum(axis=1)), *enumerate(counts[:, site].T)]:
        most = sum(k[:-1]) if a is None else k[a]
        assert ep.occupation_law(k, a, site).tolist() == [
            P[seen == m].sum() for m in range(most + 1)
        ]
    assert ep.expectation(lambda c: c[:, site, 0] ** 2, k) == (P @ counts[:, site, 0] ** 2, 0)


@pytest.mark.parametrize("q", [F(1, 2), F(3), F(0)], ids=str)
def test_the_current_of_the_asep_is_its_flow_across_a_bond(q):
    ep, k = E(q, (1,) * 5), (1, 2, 0, 2)
    state, flow = ep.stationary(k), np.zeros(4, object)
    assert ep.generator(k) == qb.asep_generator(k, q)
    for (out, into), rate in ep.generator(k).items():
        if out[0] != into[0] and out[1] != into[1]:
            flow += np.subtract(out[1], into[1]).astype(object) * rate * state[into]
    assert ep.current(k).tolist() == flow.tolist()
    for other in (E(2, (1, 2)), E(2, (1, 1, 1), (1, 2, 3))):
        with pytest.raises(qb.InputError, match=words("ASEP")):
            other.current((1, 2))
