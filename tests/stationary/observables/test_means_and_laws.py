import itertools
from fractions import Fraction as F

import numpy as np
import pytest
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
    systems,
    words,
)
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.core.runtime import checkpoints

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


@pytest.mark.slow
def test_expectations_of_any_kind_and_from_samples():
    zrp, k = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 9)), (4, 4)
    assert zrp.expectation(lambda c: c, k)[0] == near(zrp.density(k))
    assert zrp.expectation(lambda c: c[:, 2, 1] == 0, k) == (
        near(zrp.occupation_law(k, 1, 2)[0]),
        0,
    )
    exact = qb.ZeroRangeProcess(0, 0, 2)
    assert [
        type(exact.expectation(lambda c, x=x: c[:, 0, 0] * x, (1,))[0]) for x in (1, 0.5, 1j)
    ] == [F, float, complex]
    mean, error = zrp.expectation(lambda c: c[:, 0], k, 30_000, seed=1)
    values = zrp.sample(k, 30_000, seed=1)[:, 0]
    assert (mean, error) == (
        near(values.mean(axis=0)),
        near(values.std(axis=0, ddof=1) / 30_000**0.5),
    )
    again = zrp.expectation(lambda c: c[:, 0], k, 30_000, seed=1, executor=qb.Executor(2))
    assert np.array_equal(again, (mean, error))
    for word, f in {"each configuration": np.sum, "finite": lambda c: 1 / c, "function": 3}.items():
        for samples in (None, 10):
            with pytest.raises(qb.InputError, match=words(word)):
                zrp.expectation(f, (1, 1), samples)
    with pytest.raises(qb.LimitError, match=words("give samples")):
        zrp.expectation(np.sum, (50, 50))


def test_a_step_of_the_q_boson_process_moves_nothing():
    with pytest.warns(qb.RangeWarning):
        assert qb.ZeroRangeProcess(2, 0, 3).current((2, 1), lam=3).tolist() == [0, 0]


@pytest.mark.parametrize("scale", [1e-170, 1e170, 1e306])
def test_errors_of_means_at_any_scale(scale):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 6)
    run = zrp.simulate((3, 2), 4000, seed=1)
    for mean in (lambda f: zrp.expectation(f, (3, 2), 200, 1), run.average):
        expected = np.multiply(mean(lambda c: c[..., 0, 0]), scale)
        assert mean(lambda c: scale * c[..., 0, 0]) == near(tuple(expected))


@pytest.mark.parametrize(
    "f",
    [
        lambda c: np.full(c.shape[:-2], None),
        lambda c: np.full(c.shape[:-2], 10**400),
        lambda c: np.ma.masked_less(c[..., 0], 9),
        lambda c: [np.ma.masked] * len(c),
    ],
    ids=range(4),
)
def test_what_is_no_number_is_not_averaged(f):
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 3)
    run = zrp.simulate((3, 2), 4000, seed=1)
    for mean in (
        lambda: zrp.expectation(f, (3, 2)),
        lambda: zrp.expectation(f, (3, 2), 9),
        lambda: run.average(f),
    ):
        with pytest.raises(qb.InputError):
            mean()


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


def test_a_backward_pass_that_recomputes_its_states_gives_the_same_means(monkeypatch):
    monkeypatch.setattr(checkpoints, "_BYTES", 1)
    process, sector = qb.ExclusionProcess("1/2", (1,) * 7, range(1, 8)), (2, 2, 3)
    state = process.stationary(sector)
    assert (
        process.density(sector) == np.tensordot(state.probabilities, state.occupations, 1)
    ).all()
