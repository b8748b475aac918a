"""The probability of a pattern with free sites, by each route."""

from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from exclusion_helpers import chains, null_vector
from helpers import (
    as_floats,
    judge,
    near,
    only,
    only_examples_of,
    reaching,
    some_pattern,
    systems,
    words,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import InfiniteLine as Line
from qboson_mps import ZeroRangeProcess as Z

pytestmark = pytest.mark.floats
ROUTES = ["free sites", "sum over whole sector"]


@given(systems(), st.data())
def test_a_marginal_is_a_sum_over_the_null_vector(system, data):
    zrp, k = system
    pattern, expected = some_pattern(judge(zrp, k), data)
    assert zrp.marginal(k, pattern) == expected
    assert as_floats(zrp).marginal(k, pattern) == near(expected)


@settings(max_examples=15)
@given(systems(most=60).filter(lambda system: len(system[1]) < 4), st.data())
def test_both_routes_to_a_marginal(system, data):
    zrp, k = system
    pattern, expected = some_pattern(judge(zrp, k), data)
    for route in ROUTES:
        with only_examples_of(route):
            assert zrp.marginal(k, pattern) == expected
            assert as_floats(zrp).marginal(k, pattern) == near(expected)


@settings(max_examples=15)
@pytest.mark.parametrize("route", ["free sites", "sum over words of slots"])
@given(data=st.data())
def test_every_route_to_a_marginal_of_an_exclusion_process(route, data):
    ep, k = data.draw(chains(with_w=route != "free sites"))
    pattern, expected = some_pattern(null_vector(ep, k), data)
    with only_examples_of(route):
        assert ep.marginal(k, pattern) == expected


def test_reference_values_and_symbols():
    zrp, q = Z("2/5", ["1/4", "1/3", "1/6", "1/2"]), sympy.Symbol("q")
    assert zrp.marginal((2, 2), "1,*,2,*") == F(103986036, 5149175279)
    assert Z(q, zrp.mu).marginal((2, 2), {0: "1", 2: (0, 1)}).subs(q, zrp.q) == F(
        103986036, 5149175279
    )
    means = [27332793, 8856580, 59461738, 4332875]
    assert (zrp.density((2, 2), given=(1, 0, 1, 0))[:, 1] * 49991993).tolist() == means
    line = Line(0.5, 0.3, (0.5, 0.5))
    assert [line.marginal("1,2"), line.marginal("2,1")] == near([0.0140926017, 0.0146424022], 1e-8)
    # Extrapolated from seven rings of 60 to 300 sites.
    profile = [1, 1.2204618749, 0.3507471456, 0.6047033228, 0.3870527391, 0.5403907044]
    assert Line(0.5, 0.3, 1).profile((2, 0, 1), range(-1, 5)) == near(profile, 1e-9)


def test_patterns_that_cannot_occur_say_nothing_or_are_malformed():
    zrp, asep = Z("1/2", "1/3", 3), E("1/2", (1,) * 4)
    assert [zrp.marginal((2, 1), x) for x in ("111", "2,2", "1,-,2", "*", "", {})] == [
        0,
        0,
        0,
        1,
        1,
        1,
    ]
    assert zrp.marginal((2, 1), "1,1,2") == zrp.probability("1,1,2")
    assert (
        zrp.marginal((0, 0), "-"),
        asep.marginal((1, 0, 3), "2"),
        asep.marginal((0, 4), "2"),
    ) == (1, 0, 1)
    bad = {
        "4 sites": "1,*,*,*",
        "species 3": "3",
        "free site": "x",
        "0 to 2": {3: (1, 0)},
        "2 counts": {0: (1,)},
        "mapping": 7,
    }
    for phrase, pattern in bad.items():
        with pytest.raises(qb.InputError, match=words(phrase)):
            zrp.marginal((2, 1), pattern)
    with pytest.raises(qb.InputError, match=words("hole")):
        asep.marginal((2, 2), "1,0")
    with pytest.raises(qb.LimitError, match=words("expectation with samples")):
        Z(0.5, 0.3, 100).marginal((40, 40, 40), "1,2,3")


@pytest.mark.parametrize(
    ("q", "mu", "k"),
    [
        (0.5, [0.3] * 12, (9, 9)),
        (0.3, np.linspace(0.2, 0.4, 8), (9, 2)),
        (3.0, np.linspace(2, 4, 8), (6, 9)),
        (1e-3, np.linspace(0.2, 0.4, 12), (4, 20)),
        (1e3, np.linspace(2, 4, 12), (4, 20)),
    ],
    ids=range(5),
)
def test_fourier_inversion_gives_the_exact_marginals(q, mu, k):
    zrp = Z(q, mu)
    for pattern in ("1,2,-,12", "*,112,*,*,*,2"):
        with only("free sites"):
            expected = zrp.marginal(k, pattern)
        for route in ["Fourier matrices"] + ["Fourier vectors"] * (
            k[1] == 20 and pattern[0] == "1"
        ):
            with only(route):
                assert zrp.marginal(k, pattern) == near(expected, 1e-11)


def test_a_pattern_too_unlikely_for_fourier_inversion_is_refused():
    with only("Fourier matrices"), pytest.raises(qb.AccuracyError, match=words("too unlikely")):
        Z(0.5, 0.01, 30).marginal((2, 30), {0: (1, 29)})


@pytest.mark.slow
def test_large_rings_agree_with_their_laws_and_samples():
    zrp = Z(0.4, 0.3, 150)
    law = zrp.joint_law((150, 150))
    with reaching("Fourier vectors"):
        assert zrp.marginal((150, 150), "12") == near(law[1, 1], 1e-10)
    zrp, k = Z(0.1, 0.3, 70), (30, 30)
    with reaching("Fourier matrices"):
        far = zrp.marginal(k, {0: (1, 0), 30: (0, 1)})
    samples = zrp.sample(k, 2000, seed=1)
    seen = (
        (samples == (1, 0)).all(axis=2) & np.roll((samples == (0, 1)).all(axis=2), -30, axis=1)
    ).mean()
    assert abs(seen - far) < 5 * (far / samples[..., 0].size) ** 0.5
    zrp, k = Z(0.5, np.linspace(0.2, 0.4, 20)), (3, 3, 3)
    with reaching("free sites"):
        law = zrp.joint_law(k, 4)
        assert zrp.marginal(k, {4: (1, 0, 2)}) == near(law[1, 0, 2])
    assert law.sum(axis=(0, 2)) == near(zrp.occupation_law(k, 1, 4))


@pytest.mark.slow
def test_the_points_and_heights_that_fourier_inversion_leaves_out_do_not_count():
    zrp, k = Z(0.2, np.tile([0.25, 0.35], 20)), (24, 24)
    with only("counted totals"):
        expected = zrp.joint_law(k)
    with only("Fourier"):
        assert zrp.joint_law(k) == pytest.approx(expected, abs=2e-13)
