"""Whole sectors."""

import itertools
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
import threadpoolctl
from helpers import (
    as_exact,
    as_floats,
    judge,
    only,
    reaching,
    relative_error,
    slow,
    spoiled,
    systems,
    words,
)
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.stationary.vector import halves, kernels, recursion, wick

pytestmark = pytest.mark.floats

ZRP = qb.ZeroRangeProcess(F(1, 3), [F(1, 5), F(1, 7), F(1, 4)])


def test_the_reference_values():
    state = ZRP.stationary((1, 1))
    assert state[(0, 0), (0, 0), (1, 1)] == F(33, 425)
    assert state["∅,2,1"] == F(594, 5525)


@given(systems())
def test_trace_equals_nullspace_exactly(system):
    zrp, k = system
    assert zrp.stationary(k).probabilities.tolist() == judge(zrp, k).probabilities.tolist()


@given(systems(edges=False, above=False, smallest=1))
def test_three_methods_agree_in_floats(system):
    zrp, k = system
    exact = judge(zrp, k).probabilities
    for method in ("trace", "fock", "nullspace"):
        assert relative_error(as_floats(zrp).stationary(k, method).probabilities, exact) < 1.1e-12


@given(systems(most=40, edges=False, above=False, smallest=1))
def test_the_truncation_error_is_within_its_bound(system):
    zrp, k = system
    state = zrp.stationary(k, "fock", tolerance=1e-3)
    assert relative_error(state.probabilities, judge(zrp, k).probabilities) <= state.error <= 1e-3
    assert qb.check_stationary(state)


@pytest.mark.parametrize(
    ("k", "sites"),
    [((1, 1), 1), ((2, 1), 2), ((3,), 3), ((0, 0), 2), ((0, 2), 3), ((2, 0), 3), ((1, 0, 2), 3)],
)
@pytest.mark.parametrize(
    ("q", "mu"), [(0, F(1, 3)), (1, F(1, 3)), (F(1, 2), 0), (0, 0), (1, 0), (3, 2)]
)
def test_edges_of_the_range_and_degenerate_sectors(q, mu, k, sites):
    zrp = qb.ZeroRangeProcess(q, mu, sites)
    state = zrp.stationary(k)
    assert state == judge(zrp, k)
    assert {len(site) for config in state for site in config} == {len(k)}
    assert all(zrp.probability(config) == value for config, value in state.items())
    assert relative_error(as_floats(zrp).stationary(k).probabilities, state.probabilities) < 1e-14


def test_the_edges_are_the_limits_of_the_symbolic_state():
    q, mu = sympy.symbols("q mu")
    general = qb.ZeroRangeProcess(q, mu, 3).stationary((2, 1))
    for point in [(1, F(1, 3)), (F(1, 2), 0), (1, 0), (0, 0), (3, 2)]:
        expected = qb.ZeroRangeProcess(*point, 3).stationary((2, 1)).values()
        assert [value.subs({q: point[0], mu: point[1]}) for value in general.values()] == [
            *expected
        ]


@pytest.mark.parametrize(("k", "sites"), [((1, 1), 3), ((1, 1, 1), 3), ((2, 1), 2)])
def test_symbolic_states_are_stationary(k, sites):
    zrp = qb.ZeroRangeProcess("q", sympy.symbols(f"mu1:{sites + 1}"))
    report = qb.check_stationary(zrp.stationary(k))
    assert (report.ok, report.residual) == (True, 0)


@given(systems(most=300, smallest=1))
def test_merging_or_erasing_species_gives_a_stationary_state(system):
    zrp, k = system
    state, n = judge(zrp, k), len(k)
    merges = [np.delete(np.eye(n, dtype=int), n - 1, axis=1)] * (n > 1)
    merges += [np.eye(n - 1, dtype=int)[np.arange(n) - (np.arange(n) > a)] for a in range(n - 1)]
    for merge in [np.ones((n, 1), int), *merges]:
        expected = zrp.stationary(np.array(k) @ merge)
        found = np.zeros(len(expected), object)
        np.add.at(
            found, [*map(expected.labels.position, state.occupations @ merge)], state.probabilities
        )
        assert found.tolist() == expected.probabilities.tolist()


HARD_Q = [1e-12, 0.0, 0.5, 0.999, 1 - 1e-12, 1.0, 1 + 1e-9, 40.0]
HARD_MU = [[0.3] * 3, [1e-12] * 3, [1 - 1e-12] * 3, [0.5, 1e-5, 5e-11], [1 - 2**-53, 1e-30, 0.5]]


@pytest.mark.parametrize(("q", "mu"), [*itertools.product(HARD_Q, HARD_MU)])
def test_floats_are_right_in_every_entry(q, mu):
    zrp = qb.ZeroRangeProcess(q, [1 / value for value in mu] if q > 1 else mu)
    for k in [(4, 3), (1, 2, 1)]:
        exact = as_exact(zrp).stationary(k)
        for method in ["trace", "nullspace"] + ["fock"] * (q <= 0.5):
            options = {"tolerance": 1e-15} if method == "fock" else {}
            found = zrp.stationary(k, method, **options).probabilities
            assert found.min() >= 0
            assert relative_error(found, exact.probabilities) < 1e-12
        rarest = exact.labels[np.argmin(exact.probabilities)]
        assert relative_error(zrp.probability(rarest), exact[rarest]) < 1e-12


@pytest.mark.parametrize(
    ("q", "k", "sites"),
    [(0.5, (40, 30), 2), (1e-3, (12, 12), 3), (0.999, (150, 2), 2), (40.0, (25, 25), 2)],
)
def test_floats_with_many_particles_on_few_sites(q, k, sites):
    mu = [0.3, 0.5, 0.6][:sites]
    state = qb.ZeroRangeProcess(q, [1 / value for value in mu] if q > 1 else mu).stationary(k)
    assert qb.check_stationary(state).residual < 1e-12


def test_floats_fall_back_to_wide_exponents():
    zrp = qb.ZeroRangeProcess(0.5, [1e-320, 2e-320])
    assert (
        relative_error(
            zrp.stationary((1, 2)).probabilities, judge(as_exact(zrp), (1, 2)).probabilities
        )
        < 1e-14
    )


@pytest.mark.parametrize("kernel", ["plain", "dense", "compiled"])
@pytest.mark.parametrize("mu", [[0.3] * 5, [0.1, 0.2, 0.3, 0.4, 0.5]])
@pytest.mark.parametrize("k", [(7, 2), slow((3, 2, 2)), (1, 1, 2, 1), slow((1, 6, 1))])
def test_every_kernel_in_small_blocks(k, mu, kernel, monkeypatch):
    for block in (2**16, 500):
        for module in (kernels, recursion, wick):
            monkeypatch.setattr(module, "BLOCK", block)
        with only(kernel):
            state = qb.ZeroRangeProcess(0.6, mu).stationary(k)
        assert qb.check_stationary(state).residual < 1e-13


@given(systems(most=200, smallest=1).filter(lambda s: len(s[1]) > 1 < s[0].sites), st.booleans())
def test_the_halves_of_the_ring_are_exact(system, truncated):
    zrp, k = system
    options = {"method": "fock", "cutoff": 4} if truncated and zrp.q < 1 else {}
    if options:
        with only("plain"):
            expected = zrp.stationary(k, **options)
    else:
        expected = judge(zrp, k)
    with pytest.MonkeyPatch.context() as patch, only("halves"):
        patch.setattr(halves, "BLOCK", 7)
        assert zrp.stationary(k, **options) == expected
        found = as_floats(zrp).stationary(k, **options).probabilities
        assert relative_error(found, expected.probabilities) < 1e-13


@pytest.mark.parametrize("q", [0.0, 1e-12, 1e-3, 1 - 1e-12, 40.0])
@pytest.mark.parametrize(("k", "sites"), [((3, 3), 12), ((1, 2), 50), ((3, 2, 1), 8)])
def test_large_sectors_at_hard_parameters(k, sites, q):
    mu = np.geomspace(1e-6, 1 - 1e-9, sites) ** (-1 if q > 1 else 1)
    assert qb.check_stationary(qb.ZeroRangeProcess(q, mu).stationary(k)).residual < 1e-12


@pytest.mark.parametrize(("k", "sites"), [((4, 4), 10), ((5, 2, 1), 8), ((1,) * 7, 6)])
def test_the_number_of_threads_changes_only_the_rounding(k, sites):
    for mu in (0.3, np.linspace(0.2, 0.4, sites)):
        results = []
        for threads in (1, 2):
            with threadpoolctl.threadpool_limits(threads):
                results.append(qb.ZeroRangeProcess(0.5, mu, sites).stationary(k).probabilities)
        assert abs(results[0] / results[1] - 1).max() < 1e-14


def test_method_fock_on_large_sectors_and_near_q_one():
    zrp = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 10))
    for k in [(4, 3), (3, 1, 1)]:
        ratios = np.asarray(zrp.stationary(k, "fock")) / np.asarray(zrp.stationary(k))
        assert abs(ratios - 1).max() < 1e-12
    zrp = qb.ZeroRangeProcess("99/100", "3/10", 4)
    assert qb.check_stationary(zrp.stationary((2, 2), "fock", tolerance=1e-4))
    with pytest.raises(qb.LimitError, match=words("work")):
        zrp.stationary((7, 7), "fock")


def test_recomputing_the_lowered_vectors_changes_nothing(monkeypatch):
    monkeypatch.setattr(wick, "BLOCK", 1)
    assert ZRP.stationary((9, 1)) == judge(ZRP, (9, 1))


@pytest.mark.parametrize("solve", [6000, 1])
@pytest.mark.parametrize("zrp", [ZRP, as_floats(ZRP)])
def test_the_check_says_how_it_judged_and_sees_a_wrong_state(zrp, solve):
    state = zrp.stationary((2, 1))
    with qb.limits.override(solve_states=solve):
        report = qb.check_stationary(state)
        assert report.ok
        assert ("not solved" in report.description) == (solve == 1)
        for wrong in (state.probabilities[::-1], 2 * state.probabilities):
            assert not qb.check_stationary(spoiled(state, wrong))


def test_outside_the_range_it_warns_and_computes():
    for q, mu in [(F(1, 3), [2, F(1, 2)]), (F(5, 2), [F(1, 3), F(1, 2)]), (F(-1, 2), [F(1, 3), 5])]:
        zrp = qb.ZeroRangeProcess(q, mu)
        with pytest.warns(qb.RangeWarning):
            state = zrp.stationary((2, 1))
        with pytest.warns(qb.RangeWarning):
            assert as_floats(zrp).probability("11,2") == pytest.approx(state["11,2"])
        assert (zrp.transfer_matrix((2, 1), 7) @ state).tolist() == [*state.values()]


@given(systems(most=300, smallest=1).filter(lambda s: len(s[1]) > 1 < s[0].sites))
def test_the_compiled_kernel_is_right_at_every_q(system):
    zrp, k = system
    with only("compiled"):
        found = as_floats(zrp).stationary(k).probabilities
    assert relative_error(found, judge(zrp, k).probabilities) < 1e-13


@pytest.mark.parametrize(("k", "sites"), [((2, 12, 1), 5), ((20, 1), 6), ((150, 200), 2)], ids=str)
@pytest.mark.parametrize("q", [1e-9, 3.0])
def test_large_species_reach_the_compiled_kernel(k, sites, q):
    sector = k if sites > 2 else (*k, 2)
    zrp = qb.ZeroRangeProcess(q, np.linspace(0.2, 0.4, sites) ** (1 if q < 1 else -1))
    with reaching("compiled"):
        found = zrp.stationary(sector).probabilities
    with only("plain"):
        assert np.allclose(found, zrp.stationary(sector).probabilities, 1e-12, 1e-200)


def test_method_fock_takes_the_halves_for_a_large_species():
    zrp = qb.ZeroRangeProcess(0.078, np.linspace(0.2, 0.4, 5))
    with reaching("halves"):
        found = zrp.stationary((12, 5), "fock").probabilities
    assert abs(found / zrp.stationary((12, 5)).probabilities - 1).max() < 1e-12
