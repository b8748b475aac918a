"""Covariances by arcs, and the patterns on two sites that follow from them.

test_means_and_laws.py also compares them with null vectors, on random sectors.
"""

import collections
import itertools
import tracemalloc
from fractions import Fraction as F

import numpy as np
import pytest
from exclusion_helpers import null_vector
from helpers import as_exact, judge, near, only, reaching, relative_error, slow, words

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.numbers.fields import RATIONAL
from qboson_mps.core.numbers.qseries import QSeries
from qboson_mps.stationary.observables.arcs import two_layers
from qboson_mps.stationary.observables.arcs.table import arc_table, largest_entry

pytestmark = pytest.mark.floats


def from_a_state(state, site):
    P, counts = state.probabilities, state.occupations
    centred = counts - np.tensordot(P, counts, 1)
    return np.einsum("n,na,njb->jab", P, centred[:, site], centred)


class Definition:
    """The table as docs/methods.md defines it. An element is {(r, f, j): the coefficient of
    b^r d^f x^j}, and d b = t b d + (1 - t) x."""

    def __init__(self, t, s):
        self.t, self.s = t, s

    def times_P(self, element, degree):
        """By P_(i+1) = (b + d) P_i - x P_(i-1), from u^0 + v^0 = 2. P_0 itself is 1."""
        before, now = {}, element
        for i in range(degree):
            after = collections.defaultdict(F)
            for (r, f, j), c in now.items():
                after[r, f + 1, j] += c
                after[r + 1, f, j] += c * self.t**f
                if f:
                    after[r, f - 1, j + 1] += c * (1 - self.t**f)
            for (r, f, j), c in before.items():
                after[r, f, j + 1] -= c * (2 if i == 1 else 1)
            before, now = now, after
        return now

    def lam(self, i):
        return 1 / (1 - self.t**i)

    def phi(self, element):
        return sum(
            c * sum(self.lam(self.s + i) for i in range(1, r + 1))
            for (r, f, _), c in element.items()
            if f == r + self.s
        )

    def W(self, n, d):
        s, e = self.s, self.s + 2 * n - d
        P = self.times_P({(0, 0, 0): F(1)}, d)
        marked = {(r, f, j): c * (f + j) for (r, f, j), c in P.items()}
        nu, i = self.lam(n), (abs(d - e) - s) // 2
        if i > 0 and e > 0:
            nu += self.lam(i) if d > e else self.lam(s + i) - 1
        return d * nu - self.phi(self.times_P(marked, e))


@pytest.mark.parametrize("t", [F(0), F(2, 7), F(99, 100), F(5, 2), F(-1, 3)], ids=str)
@pytest.mark.parametrize("s", [2, slow(1), slow(5)])
def test_the_table_equals_its_definition(t, s):
    definition, series = Definition(t, s), QSeries(RATIONAL, RATIONAL.convert(t), 0)
    for n, row in enumerate(arc_table(series, s, 6), 1):
        row = RATIONAL.export_array(row).tolist()
        assert row == [definition.W(n, d) for d in range(s + 2 * n + 1)]
        P = definition.times_P({(0, 0, 0): F(1)}, s + 2 * n)
        assert definition.phi(P) == definition.lam(n) + definition.lam(s + n) - 1
        if 0 <= t <= 1:
            assert 0 <= min(row) <= max(row) <= largest_entry(s, n)


@pytest.mark.parametrize(
    ("q", "mu"),
    [(F(2, 7), [F(1, 5), F(1, 2), F(1, 3), F(2, 3)]), (F(5, 2), [5, 2, 3, 7]), (3, [0] * 4)],
    ids=["q < 1", "q > 1", "q-bosons at q > 1"],
)
def test_several_rows_of_the_table_against_the_whole_sector(q, mu):
    zrp = Z(q, mu)
    for k in (4, 1), (3, 3):
        assert zrp.covariance(k, 1).tolist() == from_a_state(zrp.stationary(k), 1).tolist()


def test_symbols_and_complex_numbers():
    k, values = (2, 1), {"q": F(2, 7), "mu": F(1, 5)}
    found = Z("q", ["mu", "1/2", "1/3"]).covariance(k, 2)
    expected = from_a_state(judge(Z(values["q"], [values["mu"], "1/2", "1/3"]), k), 2)
    assert [x.subs(values) for x in found.flat] == [*expected.flat]
    zrp = Z(0.3 + 0.4j, [0.2, 0.3j, 0.4])
    with pytest.warns(qb.RangeWarning):
        assert zrp.covariance((2, 2)) == near(from_a_state(zrp.stationary((2, 2)), 0))


@pytest.mark.parametrize("w", [None, (1, 2, 1, 3)])
@pytest.mark.parametrize(("q", "m"), [(1, (2, 1, 2, 1)), (0, (1, 1, 1, 1))])
def test_exclusion_processes_at_q_zero_and_one(q, m, w):
    """At q = 1 the labels are uniform only without w."""
    ep, k = E(q, m, w), (1, 2, sum(m) - 3)
    assert ep.covariance(k, 2).tolist() == from_a_state(ep.stationary(k), 2).tolist()


def test_a_root_of_unity_at_which_the_state_is_regular():
    ep, k = E(1j, (1,) * 6, range(1, 7)), (2, 2, 2)
    with pytest.warns(qb.RangeWarning):
        assert ep.covariance(k) == pytest.approx(from_a_state(ep.stationary(k), 0), abs=1e-13)


DENSE = [
    (0.5, [0.25] * 70, (20, 25)),
    (0.5, [0.25] * 30, (30, 1)),
    (2.0, [2, 3, 4] * 6, (12, 9, 8)),
    (0.0, [0.25, 0.5] * 10, (5, 60)),
    (0.5, [1 / 32] + [0.25] * 9, (30, 30)),
    (0.5, [0.25, 1 / 32, 0.25, 1 / 32] * 2, (30, 30)),
    (1 - 2**-40, [0.25, 0.5] * 8, (20, 20)),
    (1 + 2**-30, [2, 4] * 8, (20, 20)),
    (0.875, [0.0] * 8, (25, 25)),
    (2.0, [0.0] * 20, (25, 25)),
    (0.0, [1 - 2**-10] * 8, (20, 20)),
    (0.5, [0.25] * 2, (70, 70)),
]


@pytest.mark.parametrize(("q", "mu", "k"), DENSE, ids=range(len(DENSE)))
def test_floats_at_finite_density_equal_many_digits(q, mu, k):
    """Floats are tilted and truncated, and the digits are neither."""
    expected = Z(q, mu, digits=30).covariance(k, 1).astype(float)
    assert abs(Z(q, mu).covariance(k, 1) - expected).max() < 1e-11 * abs(expected).max()


@pytest.mark.parametrize("q", [0.5, 1.0, 2.0])
def test_floats_with_capacities_and_w_equal_many_digits(q):
    m, w, k = (1, 2, 3) * 12, np.linspace(1, 3, 36), (25, 7, 40)
    expected = E(q, m, w, digits=30).covariance(k, 4).astype(float)
    assert E(q, m, w).covariance(k, 4) == pytest.approx(expected, abs=1e-12)


def test_the_covariance_at_one_site_is_that_of_the_law_from_the_queue():
    zrp, k = Z(0.4, np.linspace(0.2, 0.4, 40)), (35, 30)
    law, counts = zrp.joint_law(k, 7), np.indices(np.add(k, 1))
    centred = counts - (counts * law).sum(axis=(1, 2), keepdims=True)
    expected = np.einsum("amn,bmn,mn->ab", centred, centred, law)
    assert zrp.covariance(k, 7)[7] == near(expected, 1e-10)


def test_one_particle_of_each_species_a_site():
    """The values are from Fourier sums over the queue."""
    values = Z(0.5, 0.3, 100).covariance((100, 100))
    assert values[:3, 0].sum(axis=1) == pytest.approx(
        [1.745166390337, -0.457009742601, -0.302832549936], abs=1e-11
    )
    assert abs(values.sum(axis=0)).max() < 1e-11


def test_near_q_one_the_labels_are_nearly_uniform():
    found, limit = (Z(q, [0.2, 0.3, 0.4, 0.5] * 10).covariance((26, 26)) for q in (1 - 1e-12, 1.0))
    assert found == pytest.approx(limit, abs=1e-10)
    assert found[20, 1, 0] == pytest.approx(-5.5e-14, abs=2e-14)


@pytest.mark.parametrize("size", two_layers.FIRST_DIGITS)
def test_a_bad_first_guess_changes_no_covariance(size, monkeypatch):
    zrp, k = Z(0.25, [0.25, 0.5] * 8), (12, 20)
    monkeypatch.setitem(two_layers.FIRST_DIGITS, size, 3)
    assert zrp.covariance(k) == pytest.approx(as_exact(zrp).covariance(k).astype(float), abs=1e-9)


def test_a_site_that_is_nearly_always_empty_needs_more_bits():
    zrp, k = Z(0.5, [2**-40] + [0.5] * 11), (12, 12)
    expected = as_exact(zrp).covariance(k, 3)
    assert abs(expected).max() < 1e-10
    assert relative_error(zrp.covariance(k, 3), expected) < 1e-12


def test_few_particles_on_a_long_ring_are_right_beside_their_small_moments():
    zrp, k = Z(0.5, 0.25, 2000), (2, 2)
    error = abs(zrp.covariance(k) - as_exact(zrp).covariance(k).astype(float)).max()
    assert error < 1e-10 * (2 / 2000) ** 2


@pytest.mark.parametrize("sector", [slow((3, 3, 9994)), slow((1000, 2000, 1000))])
def test_memory_does_not_grow_as_the_square_of_the_ring(sector):
    asep = E(0.5, (1,) * sum(sector))
    tracemalloc.start()
    try:
        values = asep.covariance(sector)
        assert tracemalloc.get_traced_memory()[1] < 10**8
    finally:
        tracemalloc.stop()
    assert abs(values.sum(axis=0)).max() < 1e-10


@pytest.mark.parametrize("w", [None, (1, 3, 2, 5)])
@pytest.mark.parametrize("q", [F(1, 2), F(1), F(3)], ids=str)
def test_every_pattern_on_two_sites_of_capacity_one(q, w):
    ep, k = E(q, (1, 2, 1, 1), w), (1, 2, 1, 1)
    state = null_vector(ep, k) if q != 1 else ep.stationary(k)
    for a, b in itertools.product(range(4), repeat=2):
        if k[a] > (a == b):
            both = (state.occupations[:, 0, a] * state.occupations[:, 2, b]) @ state.probabilities
            with only("arcs"):
                assert ep.marginal(k, f"{a + 1},*,{b + 1}") == both


def test_a_long_asep():
    ep, k = E(0.5, (1,) * 400), (100, 200, 100)
    covariance = ep.covariance(k)
    assert covariance[1:, 0, 0] == near(-0.25 * 0.75 / 399, 1e-9)  # species 1 alone is uniform
    with only("Fourier vectors"):
        pattern = ep.marginal(k, "2,*,*,1")
    assert pattern == near(covariance[3, 1, 0] + 1 / 8, 1e-10)
    with reaching("arcs"):
        assert ep.marginal(k, "2,*,*,1") == near(pattern, 1e-10)
        assert sum(E("1/2", (1,) * 15).marginal((3,) * 5, f"2,*,{a}") for a in "12345") == F(1, 5)


def test_a_rare_pattern_on_two_sites_takes_more_bits():
    m, w, k = (1,) * 40, [2.0**-25] * 2 + [1.0, 2.0] * 19, (8, 8, 24)
    expected = E(F(1, 2), m, [*map(F, w)]).marginal(k, "2,1")
    assert expected < 1e-15
    with reaching("arcs in more bits"):
        assert E(0.5, m, w).marginal(k, "2,1") == near(expected)
    with only("arcs"), pytest.raises(qb.AccuracyError, match=words("too unlikely")):
        E(0.5, m, w).marginal(k, "2,1")


def test_a_pair_whose_moment_cancels_is_found_in_more_bits():
    w = [1e-3, 1e-3, 1.0, 2.0, 3.0, 4.0]
    rounded = qb.ExclusionProcess(0.5, (1,) * 6, w)
    exact = qb.ExclusionProcess("1/2", (1,) * 6, [*map(F, w)])
    with only("arcs", "arcs in more bits"):
        found = rounded.marginal((2, 2, 2), "1,2")
    expected = sum(p for c, p in exact.stationary((2, 2, 2)).items() if c[0][0] and c[1][1])
    assert found == near(float(expected))
