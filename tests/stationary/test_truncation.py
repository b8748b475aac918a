"""A truncated result is confirmed or refused, above all where the pattern is rare."""

import itertools
import math
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import near, only, slow, words
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import InfiniteLine as Line
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.truncation import Run, confirmed
from qboson_mps.stationary.observables import conditional
from qboson_mps.stationary.observables.fourier import patterns as fourier_patterns
from qboson_mps.stationary.observables.fourier import plan as fourier_plan
from qboson_mps.stationary.single.krylov import KrylovTrace

pytestmark = pytest.mark.floats


def test_only_the_size_whose_error_is_too_large_is_widened():
    tried = []

    def run(short, long):
        tried.append((short, long))
        return Run(short, {"short": 0.5**short, "long": 0.5**long})

    assert confirmed(run, {"short": 6, "long": 30}, 1e-3) == 11
    assert tried == [(6, 30), (8, 30), (11, 30)]


def test_a_size_with_no_error_of_its_own_is_confirmed_by_a_run_that_is_larger_everywhere():
    tried = []

    def run(terms):
        tried.append(terms.tolist())
        return Run(2 - 0.5 ** terms.max())

    found = confirmed(run, {"terms": np.array([0, 9])}, 1e-3, distance=lambda x, y: abs(x - y))
    assert (found, tried) == (2 - 0.5**16, [[0, 9], [1, 12], [2, 16]])


@pytest.mark.parametrize(
    ("errors", "cause", "runs"),
    [({"size": 1, "rounding": 1}, "rounding", 1), ({"size": math.nan}, "size", 5), ({}, "size", 5)],
)
def test_what_widening_cannot_mend_is_refused(errors, cause, runs):
    tried = []
    with pytest.raises(qb.AccuracyError, match=words(cause)):
        confirmed(lambda size: tried.append(size) or Run(0, errors), {"size": 3}, 0.1, runs=5)
    assert len(tried) == runs


def test_a_pause_in_arnoldis_terms_is_not_taken_for_their_end():
    """From a vector of ones, this matrix gives the terms 1, 0.1, 1e-12, 1e-15, 1e-10, .."""
    diagonal = np.array([1, 0.1, 1e-12, 1e-15, 1e-10, *np.zeros(25)])
    chain = np.diag(diagonal) + np.diag(np.full(29, 0.01), -1)

    def apply(vector):
        return (np.eye(30, 1) if (vector == 1).all() else chain @ vector), 0

    assert KrylovTrace(apply, 30, 10).within(3e-13).element() == near(diagonal.sum(), 1e-14)


@pytest.mark.parametrize("matrix", [[[0.5, 0.25], [0.125, 0.25]], np.diag([1.0, 0, 0, 0, 0, 0])])
def test_arnoldis_method_ends_where_its_space_is_exhausted(matrix):
    krylov = KrylovTrace(lambda vector: (matrix @ vector, 0), len(matrix), 5)
    assert krylov.within(3e-13).element() == near(np.trace(matrix), 1e-14)


def test_a_pattern_of_the_line_below_the_range_of_floats_is_zero():
    line, pile = Line(0, 0.3, (1e-9, 1e-9)), {0: (20, 20)}
    assert line.marginal(pile | {1: (1, 0)}) == line.marginal(pile) == 0


def test_method_fock_refuses_a_q_that_no_float_tells_from_one():
    with pytest.raises(qb.InputError, match=words("too close to 1")):
        Z(1 - F(1, 10**30), "1/3", 3).stationary((1, 1), "fock")


def by_counting(sites, particles, empty, filled):
    """That given sites of the one-species ASEP are empty, and others filled."""
    return F(math.comb(sites - empty - filled, particles - filled), math.comb(sites, particles))


def labellings(loads):
    """Every pattern of two species with these totals."""
    sites = ([(a, m - a) for a in range(m + 1)] for m in loads.values())
    return (dict(zip(loads, contents, strict=True)) for contents in itertools.product(*sites))


def one_species(loads):
    return {site: (m,) for site, m in loads.items()}


def test_a_particle_behind_many_empty_sites_of_the_line():
    line = Line(0.5, 0.3, (1, 3))
    assert line.marginal("-," * 50 + "1") == near(4.8483e-43, 1e-4)
    both = sum(line.marginal("-," * 100 + x) for x in "12")
    assert both == near(Line(0.5, 0.3, 4).marginal("-," * 100 + "1"))


def test_a_particle_behind_many_holes():
    tasep = E(0.0, [1] * 1000)
    both = sum(tasep.marginal((200, 500, 300), "3," * 60 + x) for x in "12")
    assert both == near(by_counting(1000, 700, 60, 1), 1e-10)


@pytest.mark.slow
def test_far_marks_near_q_one():
    zrp, job = Z(0.99, 0.0, sites=100), ((20, 90), {0: (1, 0), 50: (0, 0)})
    with only("Fourier matrices"):
        assert zrp.marginal(*job) == near(0.0221342451, 1e-9)


def test_the_profile_on_a_high_pile_of_defects():
    assert Line(0.99, 0.995, [1]).profile([80], [0]) == near([74.796], 1e-5)
    line, far = Line(0.9, 0.95, [1]), range(-3, 3000)
    assert (1 - line.profile([40, 0, 25], far)).sum() == near(65, 1e-9)


FOUR_SPECIES = Z(7e-5, 0.3, sites=12), "-,1,-,-,2,-,123,-,13,4,1,-"


def test_four_species_at_a_small_q():
    zrp, config = FOUR_SPECIES
    assert zrp.probability(config) == near(3.8838688082845e-11, 1e-13)


@pytest.mark.slow
def test_four_species_by_arnoldis_method():
    zrp, config = FOUR_SPECIES
    with only("applying X"):
        assert zrp.probability(config) == near(3.8838688082845e-11, 3e-13)


@st.composite
def rare_loads(draw, most_empty):
    """A run of empty sites, with a few particles at either end."""
    empty = draw(st.sampled_from([most_empty, most_empty // 2, 2]))
    loads = dict.fromkeys(range(1, empty + 1), 0)
    return {0: draw(st.integers(1, 3))} | loads | {empty + 1: draw(st.integers(0, 1))}


def in_range(q, mu):
    return 1 / mu if q > 1 else mu


@settings(max_examples=15)
@given(
    st.sampled_from([0.0, 1e-9, 0.5, 0.97, 1.03, 1e6]),
    st.sampled_from([0.3, 1e-3, 0.7]),
    st.sampled_from([(1, 3), (0.05, 0.2), (0.5, 0.5)]),
    rare_loads(100),
)
def test_two_species_of_the_line_merge_into_one(q, mu, densities, loads):
    line, merged = (Line(q, in_range(q, mu), x) for x in (densities, sum(densities)))
    found = sum(map(line.marginal, labellings(loads)))
    assert found == near(merged.marginal(one_species(loads)), 1e-11)


@settings(max_examples=4)
@pytest.mark.parametrize(
    ("route", "qs", "sector"),
    [
        ("Fourier vectors", [0.0, 1e-9, 0.3, 1e6], (30, 40)),
        slow("Fourier matrices", [1e-9, 0.95, 1.05], (5, 25)),
    ],
)
@given(data=st.data())
def test_two_species_of_a_ring_merge_into_one(route, qs, sector, data):
    q, loads = data.draw(st.sampled_from(qs)), data.draw(rare_loads(14))
    zrp = Z(q, in_range(q, np.resize(data.draw(st.sampled_from([[0.3], [0.2, 0.3]])), 60)))
    with only(route):
        found = sum(zrp.marginal(sector, pattern) for pattern in labellings(loads))
    assert found == near(zrp.marginal((sum(sector),), one_species(loads)), 1e-10)


@settings(max_examples=8)
@pytest.mark.parametrize(
    ("route", "qs", "sector"),
    [
        ("Fourier vectors", [0.0, 1e-5, 0.5, 1e3], (120, 200, 120)),
        slow("Fourier matrices", [1e-5, 0.98, 1.02], (12, 40, 12)),
    ],
)
@given(data=st.data())
def test_two_components_of_the_asep_merge_into_one(route, qs, sector, data):
    """A run of one outer component, beside a site that holds either of the other two."""
    sites, q = sum(sector), data.draw(st.sampled_from(qs))
    run, others = data.draw(st.sampled_from([("3", "12"), ("1", "23")]))
    length, side = (
        data.draw(st.integers(3, sector[0] // 6 + 2)),
        data.draw(st.sampled_from([1, -1])),
    )
    with only(route):
        patterns = (",".join([*run * length, x][::side]) for x in others)
        found = sum(E(q, [1] * sites).marginal(sector, pattern) for pattern in patterns)
    assert found == near(by_counting(sites, sector[0], 1, length), 1e-10)


@pytest.fixture
def far_too_small(monkeypatch):
    """Every first guess of a Fourier sum."""
    for name in fourier_plan.FIRST_DIGITS:
        monkeypatch.setitem(fourier_plan.FIRST_DIGITS, name, 2)
    monkeypatch.setattr(fourier_plan.FourierPlan, "typical_heights", lambda *_: 4)
    monkeypatch.setattr(fourier_patterns.FourierPattern, "_second_round", 0.0)


@pytest.mark.parametrize(
    ("route", "exact", "name", "arguments"),
    [
        ("Fourier", "counted totals", "joint_law", ()),
        ("Fourier vectors", "free sites", "marginal", ("1,-,-,12",)),
        slow("Fourier matrices", "free sites", "marginal", ("1,-,*,*,*,12",)),
    ],
)
def test_a_bad_first_guess_changes_no_result(route, exact, name, arguments, far_too_small):
    method = getattr(Z(0.05, [0.2, 0.4] * 8), name)
    with only(exact):
        expected = method((12, 20), *arguments)
    with only(route):
        error = abs(method((12, 20), *arguments) - expected)
    assert np.max(error) < 1e-11 * np.max(expected)


def test_the_piles_that_a_given_row_drops_are_confirmed(monkeypatch):
    zrp, row = Z(0.5, 0.3, 6), (3, 0, 0, 1, 0, 0)
    expected = Z(F(1, 2), F(0.3), 6).density((4, 12), given=row).astype(float)
    monkeypatch.setattr(conditional, "_FIRST_DIGITS", 1)
    assert zrp.density((4, 12), given=row) == near(expected)


def test_a_particle_that_may_go_round_to_a_rare_pattern_needs_the_trace(monkeypatch):
    monkeypatch.setattr(fourier_patterns, "_UNLIKELY", 0.01)
    with only("Fourier vectors"), pytest.raises(qb.AccuracyError, match=words("second round")):
        Z(0.5, 0.3, 12).marginal((6, 14), "1,2")
