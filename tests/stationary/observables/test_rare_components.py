"""A rare component beside common ones keeps its own digits, on both sides of q = 1."""

import warnings
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from helpers import as_exact, near, only, relative_error, slow, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import InfiniteLine as I
from qboson_mps import ZeroRangeProcess as Z

pytestmark = [pytest.mark.floats, pytest.mark.filterwarnings("error")]

BASES = st.sampled_from([2.0, 0.5, 0.125, 8.0, 0.875, 1.125, 1.0])


@st.composite
def lopsided_sectors(draw, total):
    """One common component, in any place among up to three rare ones."""
    rare = draw(st.lists(st.integers(1, 2), min_size=1, max_size=3))
    at = draw(st.integers(0, len(rare)))
    return (*rare[:at], total - sum(rare), *rare[at:])


@st.composite
def exclusion_rings(draw):
    """The arguments of a process in floats, a sector and a site."""
    long = st.integers(8, 24).map(lambda sites: (1,) * sites)
    capacities = draw(long | st.permutations([1, 14, draw(st.integers(1, 14))]))
    apart = draw(st.sampled_from([None, 2.0**-30, 2.0**30, 3.0]))
    w = apart and [apart] + [1.0] * (len(capacities) - 1)
    sector, site = draw(lopsided_sectors(sum(capacities))), draw(st.integers(0, 2))
    return (draw(BASES), capacities, w), sector, site


@st.composite
def zero_range_rings(draw):
    q, apart = draw(BASES), draw(st.sampled_from([2.0**-20, 1 - 2.0**-30, 0.25, 0.5]))
    mu = [apart] + [0.5] * draw(st.integers(2, 5))
    sector, site = draw(lopsided_sectors(draw(st.integers(8, 18)))), draw(st.integers(0, 1))
    return Z(q, [1 / value for value in mu] if q > 1 else mu), sector, site


def require_own_digits(rounded, exact, sector, site):
    """Densities and variances to 1e-10, and covariances to 1e-10 of themselves or of the means."""
    means = exact.density(sector)
    assert relative_error(rounded.density(sector), means) < 1e-10
    found, expected = rounded.covariance(sector, site), exact.covariance(sector, site)
    assert relative_error(found[site].diagonal(), expected[site].diagonal()) < 1e-10
    scale = (abs(expected) + means[site][:, None] * means[:, None]).astype(float)
    assert (abs(found - expected.astype(float)) <= 1e-10 * scale).all()


@given(exclusion_rings())
def test_lopsided_exclusion_processes_against_rationals(case):
    (q, capacities, w), sector, site = case
    exact = E(F(q), capacities, w and [*map(F, w)])
    require_own_digits(E(q, capacities, w), exact, sector, site)


@given(zero_range_rings())
def test_lopsided_zero_range_processes_against_rationals(case):
    zrp, sector, site = case
    require_own_digits(zrp, as_exact(zrp), sector, site)
    assert relative_error(zrp.current(sector), as_exact(zrp).current(sector)) < 1e-10


@pytest.mark.parametrize("q", ["1/3", "3"])
@pytest.mark.parametrize("w", [None, (1, 5, 2)])
@pytest.mark.parametrize("sector", [(5, 1, 1), (1, 5, 1), (1, 1, 5), (3, 1, 2, 1)], ids=str)
def test_counting_holes_in_place_of_particles_changes_no_exact_value(q, w, sector):
    process = E(q, (3, 1, 3), w)
    state = process.stationary(sector)
    P, counts = state.probabilities, state.occupations
    centred = counts - (means := np.tensordot(P, counts, 1))
    assert process.density(sector).tolist() == means.tolist()
    expected = np.einsum("n,na,njb->jab", P, centred[:, 0], centred)
    assert process.covariance(sector).tolist() == expected.tolist()


@pytest.mark.parametrize("q", ["1/3", "3"])
@pytest.mark.parametrize("sector", [(5, 2, 1), (1, 2, 5)], ids=str)
def test_equal_sites_may_be_read_backwards(q, sector):
    process = E(q, (2,) * 4)
    matrix = qb.VertexModel(q, (2,) * 4, 2).markov_matrix(1, sector=sector)
    null = qb.stationary_vector(matrix)
    assert all(process.probability(config) == value for config, value in null.items())
    pattern = {0: (1, 1, 0), 1: (0, 1, 1)}
    matching = (value for config, value in null.items() if config[:2] == (*pattern.values(),))
    assert process.marginal(sector, pattern) == sum(matching)
    assert process.joint_law(sector)[1, 0, 1] == sum(
        value for config, value in null.items() if config[0] == (1, 0, 1)
    )


def test_few_particles_among_many_holes():
    assert E(2.0, (30, 1, 30)).covariance((1, 1, 59), 1)[1, 1, 1] == near(2.416e-18, 1e-3)
    w = [1e-9] + [1.0] * 499
    assert E(2.0, (1,) * 500, w).density((1, 499))[0, 0] == near(1e-9 / sum(w))
    assert E(0.5, (1,) * 500, [1 / x for x in w]).density((499, 1))[0, 1] == near(1e-9 / sum(w))
    assert E(2.0, (1,) * 2500).marginal((1, 1, 2498), "1,2") == near(2.5602561024e-7, 1e-10)


def test_few_particles_need_no_table_as_large_as_the_square_of_the_ring():
    with qb.limits.override(states=10**5):
        for q, sector, pattern in (2.0, (1, 1, 998), "1,2"), (2.0, (998, 1, 1), "2,3"):
            assert E(q, (1,) * 1000).marginal(sector, pattern) > 0
        assert E(0.5, (2,) * 500).joint_law((1, 1, 998)).sum() == near(1)
        assert E(0.5, (1,) * 1000).probability("1,2" + ",3" * 998) > 0


def test_many_digits_are_kept_however_much_cancels():
    """One particle fills each slot in proportion to its value."""
    found = E(2, (250, 1, 250), digits=30).density((1, 500))[1, 0]
    zrp, sector = Z("1/2", [F(1, 10**200), "1/2", "1/2"]), (4, 1)
    rare = Z(zrp.q, zrp.mu, digits=30).covariance(sector, 1)[1, 1, 1]
    with mpmath.workdps(40):
        assert found == near(1 / mpmath.mpf(1 + 2 * (4**250 - 1) // 3), 1e-30)
        assert rare == near(mpmath.mpmathify(zrp.covariance(sector, 1)[1, 1, 1]), 1e-30)


@pytest.mark.parametrize(("sites", "sector"), [(100, (30, 30)), slow(60, (80, 80))])
@pytest.mark.parametrize("site", [0, 5])
def test_the_variance_of_a_species_that_a_condensate_holds(sites, sector, site):
    """The whole covariance is too dear to repeat."""
    zrp = Z(0.5, [1e-6] + [0.3] * (sites - 1))
    found = zrp.covariance(sector, site)
    expected = Z(zrp.q, zrp.mu, digits=12).covariance(sector, site).astype(float)
    assert found[site] == near(expected[site], 1e-10)
    means = zrp.density(sector).sum(axis=1)
    assert abs(found - expected).max() < 1e-10 * means[site] * means.max()


def test_a_job_too_dear_to_repeat_says_what_it_lost():
    zrp = Z(0.5, [0.03] + [0.3] * 9)
    with pytest.warns(UserWarning, match=words("right only to an absolute")):
        means = zrp.density((3000, 3000))
    assert means[1:, 1].tolist() == [0] * 9
    assert means[0, 1] == near(3000)


def test_lower_limits_keep_the_result_of_floats():
    zrp = Z(0.5, [0.03, 0.3, 0.3])
    with qb.limits.override(work=10**6), warnings.catch_warnings(record=True, action="always") as w:
        assert zrp.density((100, 100)).min() == 0
    assert len(w) == 1


@pytest.mark.parametrize("density", [1e-4, 1e-10, 1e-30])
def test_a_rare_species_on_the_line(density):
    """At q = mu = 0 a layer is geometric, with the fugacity y = density / (1 + density)."""
    line, rho = I(0, 0, (1, density)), F(density)
    x, y = F(1, 2), (1 + rho) / (2 + rho)
    assert line.marginal("2") == near(float((1 - y) * (y - x)))
    assert line.current()[1] == near(float(y - x))


@pytest.mark.parametrize(("q", "mu"), [(0.5, 0.3), (3.0, 2.0), (1.0, 0.3)])
@pytest.mark.parametrize("densities", [(1, 1e-12), (1e-12, 1), (0.5, 1e-12, 0.5), (1e-20, 1e-20)])
def test_rare_species_on_the_line_have_their_means_and_variances(q, mu, densities):
    line = I(q, mu, densities)
    law, variances = line.joint_law(), line.covariance([0])[0].diagonal()
    for counts, density, variance in zip(np.indices(law.shape), densities, variances, strict=True):
        assert (counts * law).sum() == near(density, 1e-11)
        assert ((counts - density) ** 2 * law).sum() == near(variance, 1e-11)


PILES = [(0, 5), (40, 0), (40, 0), (39, 0), (0, 1), (67, 0)] + [(0, 0)] * 60


def test_a_pile_beyond_the_cutoffs_of_two_runs():
    with only("applying X"):
        assert Z(0.63, 1 - 1e-15, 66).probability(PILES) == near(5.5270004597e-93, 2e-11)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0, 9, 20, 35]), st.integers(0, 1)), min_size=4, max_size=7
    ),
    st.sampled_from([0.2, 0.63, 0.9]),
    st.sampled_from([1e-3, 1e-8, 1e-15]),
)
def test_piles_near_mu_one_against_normal_ordering(sites, q, distance):
    config, zrp = [(9, 1), *sites], Z(q, 1 - distance, len(sites) + 1)
    with only("normal order"):
        expected = zrp.log_probability(config)
    with only("applying X"):
        assert np.log(zrp.probability(config)) == pytest.approx(expected, abs=1e-12)


def test_a_complex_q_outside_the_unit_circle():
    config, q = "133333,333,34", 20 + 0.125j
    with pytest.warns(qb.RangeWarning):
        found, expected = (E(q, (6, 3, 2), digits=d).probability(config) for d in (None, 30))
    assert found == near(complex(expected))
