"""The infinite line, as the limit of rings and against its own samples."""

import collections
import functools
import itertools
import math
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import (
    near,
    slow,
    words,
)
from scipy.stats import chi2

import qboson_mps as qb
from qboson_mps import InfiniteLine as Line
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.runtime.progress import display

pytestmark = pytest.mark.floats

POINTS = [(0.5, 0.3), (0.0, 0.0), (1.0, 0.4), (0.9, 0.2), (3.0, 2.0), (1e-12, 0.6)]


def extrapolated(quantity, lengths):
    """The value at 1 / L = 0 of the polynomial through rings of these lengths."""
    values = np.array([quantity(L) for L in lengths])
    weights = np.linalg.solve(
        np.vander(1 / np.array(lengths), increasing=True).T, np.eye(len(lengths))[0]
    )
    return np.tensordot(weights, values, 1)


@pytest.mark.parametrize(("q", "mu"), POINTS)
def test_currents_are_the_limit_of_rings(q, mu):
    line = qb.InfiniteLine(q, mu, (0.5, 0, 1.5))
    for options in ({}, {"right": 0.5, "left": 2}, {"lam": (1 + mu) / 2}):

        def ring(L, options=options):
            return qb.ZeroRangeProcess(q, mu, L).current((L // 2, 0, 3 * L // 2), **options)

        assert line.current(**options) == pytest.approx(
            extrapolated(ring, [100, 200, 400, 800]), abs=1e-8
        )


@pytest.mark.slow
@pytest.mark.parametrize(("q", "mu"), [(0.3, 0.2), (4.0, 5.0), (1.0, 0.4)])
def test_covariances_and_the_law_are_the_limit_of_rings(q, mu):
    line, distances = qb.InfiniteLine(q, mu, (0.125, 0.5)), [-2, -1, 0, 1, 2]

    def ring(L):
        zrp, sector = qb.ZeroRangeProcess(q, mu, L), (L // 8, L // 2)
        return np.append(zrp.covariance(sector)[distances], zrp.joint_law(sector)[:3, :3])

    found = np.append(line.covariance(distances), line.joint_law()[:3, :3])
    assert found == pytest.approx(extrapolated(ring, [64, 80, 96, 128]), abs=1e-6)


def test_reference_covariances_and_any_distance():
    values = (
        qb.InfiniteLine(0.5, 0.3, (1, 1)).covariance([0, 1, 2, -1, 10**30, 40, 7])[:, 0].sum(axis=1)
    )
    assert values[:5] == pytest.approx(
        [1.755362775872, -0.446010855524, -0.293706930958, 0, 0], abs=1e-12
    )
    assert values[5:] == near(
        qb.InfiniteLine(0.5, 0.3, (1, 1)).covariance(range(41))[[40, 7], 0, 1], 1e-10
    )


@pytest.mark.parametrize(("q", "mu"), POINTS)
def test_samples_have_the_law_and_the_covariances(q, mu):
    line, size = qb.InfiniteLine(q, mu, (0.3, 0.2, 0.4)), 40_000
    samples, law = line.sample(4, size, seed=1), line.joint_law()
    assert law.sum() == near(1)
    assert [
        law.sum(axis=tuple({0, 1, 2} - {a})) @ np.arange(law.shape[a]) for a in range(3)
    ] == near([0.3, 0.2, 0.4])
    common = np.argwhere(law * size > 10)
    for site in (0, 3):
        counts = np.array([(samples[:, site] == alpha).all(axis=1).sum() for alpha in common])
        expected = size * law[tuple(common.T)]
        assert chi2.sf(((counts - expected) ** 2 / expected).sum(), len(common)) > 1e-5
    centred = samples - np.array(line.densities)
    terms = centred[:, 1, None, :, None] * centred[:, :, None, :]
    assert (
        abs(terms.mean(axis=0) - line.covariance([-1, 0, 1, 2])) < 5 * terms.std(axis=0) / size**0.5
    ).all()


def test_the_law_of_three_species_merges_into_those_of_two():
    law = qb.InfiniteLine(0.6, 0.2, (0.3, 0.2, 0.4)).joint_law()
    assert law.sum(axis=2)[:5, :5] == near(
        qb.InfiniteLine(0.6, 0.2, (0.3, 0.2)).joint_law()[:5, :5]
    )
    merged = [[sum(law[a, i, m - i] for i in range(m + 1)) for m in range(5)] for a in range(5)]
    assert np.array(merged) == near(qb.InfiniteLine(0.6, 0.2, (0.3, 0.6)).joint_law()[:5, :5])


def test_a_window_is_like_a_stretch_of_a_long_ring():
    def pattern(configs):
        return (configs[:, :-2, 0] > 0) & (configs[:, 1:-1, 2] > 0) & (configs[:, 2:, 1] == 0)

    ring = pattern(
        qb.ZeroRangeProcess(0.5, 0.3, 20_000).sample((6000, 4000, 8000), 20, seed=1)
    ).mean()
    window = pattern(qb.InfiniteLine(0.5, 0.3, (0.3, 0.2, 0.4)).sample(3, 300_000, seed=1)).mean()
    assert abs(ring - window) < 5 * (2 * ring / 300_000) ** 0.5


def test_absent_species_seeds_and_bad_input():
    line = qb.InfiniteLine("1/2", "1/3", (0, 1, 0))
    assert line.joint_law().shape[::2] == (1, 1)
    assert (line.sample(5, 3, seed=2) == line.sample(5, 3, seed=2)).all()
    assert not line.sample(5, 3)[..., ::2].any()
    bad = {
        "Markov range": (0.5, 3, (1,)),
        "densities": (0.5, 0.3, (1, -1)),
        "mu": (0.5, [0.3], (1,)),
        "too close to 1": (0.5, 1 - 1e-12, (1,)),
    }
    for word, arguments in bad.items():
        with pytest.raises(qb.InputError, match=words(word)), qb.limits.override(states=10**7):
            qb.InfiniteLine(*arguments)


def test_a_line_pickles_only_its_arguments():
    assert b"observables" not in pickle.dumps(qb.InfiniteLine(0.5, 0.3, (1, 1)))


Q, NU = F(1, 3), F(3, 4)
W = [F(1, 10), F(1, 6), F(1, 4), F(2, 5)]  # the w_a of the proofs


def visit(gamma, p, beta, mu, w):
    """The chance (*) of docs/proofs.md, from the paper's g and K, less its first factor."""
    zf, rest = qb.ZFAlgebra(len(beta) + 1, Q), np.subtract(beta, gamma)
    (word,) = zf.K((*gamma, p)).terms()
    lowered = (
        Q ** (s * int(h)) * qb.q_pochhammer(Q ** int(h + 1), Q, t)
        for (_, s, t), h in zip(word[-len(beta) :], rest, strict=True)
    )
    return w ** (sum(gamma) + p) * zf.g((*gamma, p), mu) * math.prod(lowered)


@pytest.mark.parametrize(
    ("gamma", "beta"), [((1,), (3,)), ((1, 2), (2, 3)), ((0, 1, 1), (2, 1, 2))]
)
def test_p8_a_service_is_phi(gamma, beta):
    first = qb.q_pochhammer(W[1] / NU, float(Q), math.inf) / qb.q_pochhammer(
        W[1], float(Q), math.inf
    )
    total = sum(visit(gamma, p, beta, NU, W[1]) for p in range(30))
    assert first * total == near(qb.phi(gamma, beta, NU, W[1], Q))


@pytest.mark.parametrize("sector", [(3,), (2, 1), (1, 1, 2)], ids=str)
def test_p9_a_visit_moves_the_extra_site_to_the_left(sector):
    before, after = (qb.ZeroRangeProcess(Q, mu) for mu in ([NU, W[0], NU], [W[0], NU, NU]))
    moved = collections.Counter()
    for (extra, beta, other), chance in before.stationary(sector).items():
        for gamma in np.ndindex(*np.add(beta, 1)):
            going = tuple(np.add(beta, extra) - gamma)
            moved[going, gamma, other] += chance * qb.phi(gamma, beta, NU, W[0], Q)
    assert moved == dict(after.stationary(sector))


@pytest.mark.parametrize("n", [2, 3, slow(4)])
def test_p10_the_product_law_follows_from_that_of_one_species_fewer(n):
    q, w = float(Q), [*map(float, W)]

    @functools.cache
    def law(sigma, nu):
        """Up to a constant."""
        M = np.cumsum(sigma).tolist()
        steps = (qb.phi([M[a]], [M[a + 1]], w[a + 1], w[a], q) for a in range(len(M) - 1))
        return qb.ZFAlgebra(1, q).g(M[-1:], nu) * w[len(M) - 1] ** M[-1] * math.prod(steps)

    def ratio(*sigma):
        *gamma, p = sigma  # with p > 1, what waits beyond 15 is negligible
        deltas = (x for x in np.ndindex(*[16] * (n - 1)) if sum(x) < 16)
        queues = (tuple(np.add(gamma, delta).tolist()) for delta in deltas)
        arriving = sum(law(x, w[n - 1]) * visit(gamma, p, x, NU, W[n - 1]) for x in queues)
        return arriving / law(sigma, NU)

    assert ratio(*[1, 0, 2][: n - 1], 2) == near(ratio(*[0, 2, 1][: n - 1], 3))


@pytest.mark.parametrize(("densities", "distance"), [((1, 0.1), 300), ((1, 1), 2000)])
def test_a_far_covariance_reports_its_steps(densities, distance):
    counted = collections.Counter()

    def show(steps, _, description):
        for step in steps:
            counted[description] += 1
            yield step

    token = display.set(show)
    try:
        qb.InfiniteLine(0.5, 0.3, densities).covariance([distance])
    finally:
        display.reset(token)
    assert counted["sites"] == distance - 1 or counted["squarings"] == distance.bit_length()


@pytest.mark.parametrize(("q", "mu"), [(0.5, 0.3), slow(4.0, 5.0), slow(0.0, 0.0), slow(1.0, 0.4)])
def test_the_law_around_defects_is_the_limit_of_rings(q, mu):
    defects, positions = (1, 0, 2), [-2, 0, 2, 4]

    def ring(L):
        zrp, row = Z(q, mu, L), defects + (0,) * (L - 3)
        return [zrp.occupation_law((3, L // 2), 1, j % L, given=row)[:4] for j in positions]

    line = Line(q, mu, 0.5)
    found = np.array([line.occupation_law(defects=defects, position=j)[:4] for j in positions])
    assert found == pytest.approx(extrapolated(ring, [208, 256, 320, 416]), abs=1e-6)


def test_a_law_with_no_defects_and_one_of_several_species():
    line = Line(0.5, 0.3, 1)
    assert line.occupation_law().tolist() == line.joint_law().tolist()
    assert line.occupation_law((2, 1), 10**30)[:20] == near(line.joint_law()[:20])
    with pytest.raises(qb.InputError, match=words("one species")):
        Line(0.5, 0.3, (1, 1)).occupation_law((1,), 0)
    with pytest.raises(qb.InputError, match=words("position")):
        line.occupation_law((1,), 0.5)


@pytest.mark.parametrize(("q", "mu"), [point for point in POINTS if point[0] != 1])
def test_the_fugacities_give_the_densities(q, mu):
    densities = (0, 0.5, 0, 1)
    ratios = [(1 - mu * q**m) / (1 - q ** (m + 1)) for m in range(300)]
    weights = [np.cumprod([1, *(y * x for x in ratios)]) for y in Line(q, mu, densities).fugacities]
    assert [x @ np.arange(301) / x.sum() for x in weights] == near([0, 0.5, 0.5, 1.5])
    assert Line(1, mu if q < 1 else 0, densities).fugacities.tolist() == [0] * 4


@pytest.mark.slow
@pytest.mark.parametrize(("q", "mu"), [(0.5, 0.3), (4.0, 5.0), (0.0, 0.0), (1.0, 0.4)])
def test_the_line_is_the_limit_of_rings(q, mu):
    defects, positions = (1, 0, 2), [-2, -1, 0, 1, 2, 3, 4]

    def ring(L):
        zrp = Z(q, mu, L)
        means = zrp.density((3, L // 2), given=defects + (0,) * (L - 3))[positions, 1]
        return np.append(means, zrp.marginal((L // 16, L // 4), "1,*,22,12") if L < 200 else 0)

    profile = Line(q, mu, 0.5).profile(
        defects, [*positions, *range(5, 400), *range(-400, -2), 10**30]
    )
    assert profile[:7] == pytest.approx(extrapolated(ring, [208, 256, 320, 416])[:7], abs=1e-6)
    assert (profile - 0.5).sum() == pytest.approx(0 if q == 1 else -3, abs=1e-9)
    found = Line(q, mu, (1 / 16, 1 / 4)).marginal("1,*,22,12")
    assert found == near(extrapolated(ring, [64, 80, 96, 112, 128])[7], 1e-3)


@pytest.mark.parametrize(("q", "mu"), [(0.3, 0.2), (3.0, 4.0)])
def test_patterns_of_three_species_on_the_line(q, mu):
    line = Line(q, mu, (0.1, 0.3, 0.7))
    law, samples = line.joint_law(), line.sample(3, 200_000, seed=1)
    for text in ("1,2", "2,*,3", "3,-,1"):
        marks = {j: qb.parse_config(x, 3)[0] for j, x in enumerate(text.split(",")) if x != "*"}
        seen = (samples[:, [*marks]] == [*marks.values()]).all(axis=(1, 2)).mean()
        assert abs(line.marginal(text) - seen) < 5 * (seen / len(samples)) ** 0.5
    assert line.marginal("13") == near(law[1, 0, 1])
    two = Line(q, mu, (0.1, 0.3))
    assert two.marginal({0: "1", -(10**9): "2"}) == near(two.marginal("1") * two.marginal("2"))
    beside = (two.marginal({0: "1", 1: alpha}) for alpha in itertools.product(range(3), repeat=2))
    assert 0.98 < sum(beside) / two.marginal("1") < 1
    assert (Line(q, mu, (0, 1)).marginal("1"), two.marginal("*")) == (0, 1)


@pytest.mark.parametrize("densities", [(1, 0.05), (6, 6), (1,) * 6, (0.1,) * 4], ids=str)
def test_ordinary_densities_on_the_line(densities):
    line, n = Line(0.5, 0.3, densities), len(densities)
    here = line.covariance([0, 1, 2])[0]
    assert here.sum() == near(Line(0.5, 0.3, sum(densities)).covariance([0]).item())
    if n < 6:
        law = line.joint_law()
        counts = np.indices(law.shape).reshape(n, -1)
        assert counts @ law.ravel() == near(densities, 1e-11)
        moments = (counts * law.ravel()) @ counts.T - np.outer(densities, densities)
        assert here == pytest.approx(moments, rel=1e-9, abs=1e-11)


def test_a_line_with_mu_near_one():
    line = Line(0.5, 0.9, (1, 1))
    law = line.joint_law()
    assert law.sum(axis=1) @ np.arange(len(law)) == near(1, 1e-10)
    counts = np.arange(len(law))
    assert line.covariance([0])[0, 0, 1] == near(counts @ law @ counts - 1, 1e-9)


def test_a_far_distance_on_the_line_is_reached_by_squaring():
    line = Line(0.9, 0.5, (0.3, 0.1))
    by_steps = line.covariance(range(401))[400]
    assert line.covariance([400])[0] == pytest.approx(by_steps, rel=1e-8, abs=1e-15)
    assert abs(line.covariance([3000])).max() < abs(by_steps).max()


def test_a_long_row_of_defects_still_displaces_its_own_number():
    profile = Line(0.5, 0.3, 2).profile((1, 0) * 20, range(500))
    assert (2 - profile).sum() == near(20, 1e-9)
