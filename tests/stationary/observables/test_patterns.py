"""Free sites, conditional profiles, and the observables of the exclusion processes."""

import itertools
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from exclusion_helpers import chains, null_vector, rounded_chain
from helpers import (
    as_exact,
    as_floats,
    judge,
    near,
    only,
    only_examples_of,
    reaching,
    relative_error,
    systems,
    words,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from test_infinite_line import extrapolated

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import InfiniteLine as Line
from qboson_mps import ZeroRangeProcess as Z

pytestmark = pytest.mark.floats
ROUTES = ["free sites", "sum over whole sector"]


def some_pattern(state, data):
    config = state.labels[data.draw(st.integers(0, len(state) - 1))]
    sites = data.draw(
        st.lists(st.integers(0, len(config) - 1), unique=True, min_size=1, max_size=3)
    )
    matches = (state.occupations[:, sites] == [config[j] for j in sites]).all(axis=(1, 2))
    return {j: config[j] for j in sites}, state.probabilities[matches].sum()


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


def test_samples_as_labels():
    ep, k = E(0.5, (1,) * 6, range(1, 7)), (2, 0, 1, 3, 0)
    labels = ep.sample(k, 50, 1, labels=True)
    assert (labels == ep.sample(k, 50, 1).argmax(axis=2) + 1).all()
    assert ep.probability(labels[0]) == near(ep.stationary(k)[labels[0]])
    with reaching("compiled"):
        (row,) = E(0.5, (1,) * 300).sample((1,) * 300, 1, 1, labels=True)
    assert sorted(row) == [*range(1, 301)]
    with pytest.raises(qb.InputError, match=words("capacity")):
        E(0.5, (1, 2)).sample((1, 2), 1, labels=True)


@given(systems().filter(lambda system: len(system[1]) > 1), st.data())
def test_conditional_means_are_sums_over_the_null_vector(system, data):
    zrp, k = system[0], system[1][:2]
    state = judge(zrp, k)
    row = state.occupations[data.draw(st.integers(0, len(state) - 1)), :, 0]
    weights = state.probabilities * (state.occupations[:, :, 0] == row).all(axis=1)
    expected = np.tensordot(weights, state.occupations, 1) / weights.sum()
    assert zrp.density(k, given=row).tolist() == expected.tolist()
    assert relative_error(as_floats(zrp).density(k, given=row), expected) < 1e-12


@pytest.mark.parametrize("q", [1e-12, 1 - 1e-12, 40.0])
def test_conditional_means_at_hard_parameters_and_with_a_bad_row(q):
    zrp, row = Z(q, np.array([0.5, 1e-5, 1 - 1e-12, 0.3]) ** (1 if q < 1 else -1)), (0, 2, 0, 1)
    assert (
        relative_error(zrp.density((3, 5), given=row), as_exact(zrp).density((3, 5), given=row))
        < 1e-12
    )
    for sector in [(2, 5), (3, 5, 1)]:
        with pytest.raises(qb.InputError, match=words("given")):
            zrp.density(sector, given=row)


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


def test_commands_and_sweeps_take_a_model(cli):
    def last(line):
        status, out, err = cli(f"{line} --format csv")
        assert (status, err) == (0, ""), err
        return out.split()[-1].rpartition(",")[2]

    ep, k, asep = E("1/2", (1,) * 5), (1, 2, 2), "--model asep --q 1/2 --sector 1,2,2"
    assert F(last(f"marginal {asep} --pattern 1,*,2")) == ep.marginal(k, "1,*,2")
    for name in ("density", "covariance", "current", "joint-law", "normalization"):
        expected = np.ravel(getattr(ep, name.replace("-", "_"))(k))[-1]
        assert F(last(f"{name} {asep}")) == expected
        assert F(last(f"sweep {name} --model asep --sector 1,2,2 --vary q=1/3,1/2")) == expected
    assert (
        F(last("current --model tazrp --sites 3 --sector 2"))
        == Z(0, 0, 3).current((2,), right=0, left=1)[0]
    )
    given = Z("1/2", "1/3", 3).density((1, 2), given=(1, 0, 0))
    assert F(last("density --q 1/2 --mu 1/3 --sites 3 --sector 1,2 --given 1,0,0")) == given[-1, -1]
    fixed = {"capacities": (2, 1), "sector": (1, 1, 1), "pattern": "12"}
    assert qb.parameter_sweep("marginal", {"q": [2]}, fixed)[0].value == E(2, (2, 1)).marginal(
        (1, 1, 1), "12"
    )
    line, on = Line(0.5, 0.3, (1, 0.5)), "--q 0.5 --mu 0.3 --densities 1,0.5"
    assert float(last(f"line marginal {on} --pattern 1,2")) == line.marginal("1,2")
    assert float(last(f"line current {on} --lam 0.6")) == line.current(0.6)[-1]
    assert (
        cli(f"line joint-law {on} --format csv")[1].split()[2]
        == f"0,1,{line.joint_law().item(0, 1)}"
    )
    assert (
        qb.format_config(line.sample(4, 1, 3)[0]) in cli(f"line sample {on} --length 4 --seed 3")[1]
    )
    assert float(
        last("line profile --q 0.5 --mu 0.3 --densities 1 --defects 2,0,1 --positions 0")
    ) == near(1.2204618749, 1e-9)


@pytest.mark.slow
def test_the_points_and_heights_that_fourier_inversion_leaves_out_do_not_count():
    zrp, k = Z(0.2, np.tile([0.25, 0.35], 20)), (24, 24)
    with only("counted totals"):
        expected = zrp.joint_law(k)
    with only("Fourier"):
        assert zrp.joint_law(k) == pytest.approx(expected, abs=2e-13)


def test_a_far_distance_on_the_line_is_reached_by_squaring():
    line = Line(0.9, 0.5, (0.3, 0.1))
    by_steps = line.covariance(range(401))[400]
    assert line.covariance([400])[0] == pytest.approx(by_steps, rel=1e-8, abs=1e-15)
    assert abs(line.covariance([3000])).max() < abs(by_steps).max()


def test_a_long_row_of_defects_still_displaces_its_own_number():
    profile = Line(0.5, 0.3, 2).profile((1, 0) * 20, range(500))
    assert (2 - profile).sum() == near(20, 1e-9)
