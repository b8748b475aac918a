"""Exact samples have the stationary law, and a seed fixes them."""

import itertools
import math
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import (
    judge,
    near,
    only,
    p_value,
    reaching,
    systems,
    words,
)
from hypothesis import given, settings

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps.stationary.layers import clusters
from qboson_mps.stationary.layers.clusters import choose
from qboson_mps.stationary.sampling import serve


def queue_law(zrp, sector):
    """The exact law of `serve`, from every layer and every list of places that it can draw."""
    q, n, law = zrp.q, len(sector), {((0,) * zrp.sites,) * len(sector): F(1)}
    for j, size in enumerate(itertools.accumulate(sector)):
        below, law, free = law, Counter(), np.arange(size, sector[j], -1)
        for layer, weight in judge(zrp, (size,)).items():
            for (rows, earlier), places in itertools.product(below.items(), np.ndindex(*free)):
                chances = (
                    q**t / sum(q**i for i in range(A)) for t, A in zip(places, free, strict=True)
                )
                array = np.array([rows])
                serve(array, np.array(layer).T, j, 0.0, (np.array([places]) + 0.5) / free)
                law[tuple(map(tuple, array[0].tolist()))] += earlier * weight * math.prod(chances)
    assert {len(rows) for rows in law} == {n}
    return {tuple(zip(*rows, strict=True)): value for rows, value in law.items()}


@settings(max_examples=30)
@given(systems(most=30, smallest=1).filter(lambda system: sum(system[1]) <= 4))
def test_the_law_of_the_queue_rule_is_exactly_stationary(system):
    assert queue_law(*system) == dict(judge(*system))


@given(systems(most=100))
def test_samples_pass_chi_square(system):
    zrp, k = system
    assert p_value(zrp.sample(k, 3000, seed=1), judge(zrp, k)) > 1e-5


@pytest.mark.parametrize(
    ("q", "mu"),
    [
        (1e-12, [0.3, 0.5]),
        (1 - 1e-12, [1 - 1e-12, 1 - 3e-12]),
        (0.5, [1 - 1e-12] * 2),
        (0.5, [1e-12, 1.1e-12]),
        (40.0, [1.001, 1e9]),
        (1 + 1e-9, [2.0, 3.0]),
        (0.9, [0.3, 0.32]),
    ],
)
def test_samples_at_hard_parameters_and_high_density(q, mu):
    zrp = qb.ZeroRangeProcess(q, mu)
    assert p_value(zrp.sample((40, 3), 4000, seed=2), zrp.stationary((40, 3))) > 1e-5


def test_chi_square_sees_a_wrong_q():
    samples = qb.ZeroRangeProcess(0.5, 0.3, 3).sample((2, 2), 20000, seed=1)
    assert p_value(samples, qb.ZeroRangeProcess(0.35, 0.3, 3).stationary((2, 2))) < 1e-9


def test_ten_species_on_a_hundred_thousand_sites_with_one_slow_site():
    mu = np.full(10**5, 0.3)
    mu[17] = 0.03
    sample = qb.ZeroRangeProcess(0.5, mu).sample((10**4,) * 10, 1, seed=0)[0]
    r = np.arange(1, 40)
    bulk = (10**5 - 1) * (0.03**r * (0.3**-r - 1) / (1 - 0.5**r)).sum()
    assert sample.min() == 0
    assert sample.sum(axis=0).tolist() == [10**4] * 10
    assert abs(sample[17].sum() - (10**5 - bulk)) < 6 * math.sqrt(2 * bulk)


def test_sampled_densities_match_exact_ones_with_two_slow_sites():
    zrp, sector = qb.ZeroRangeProcess(0.5, [0.1, 0.1005] + [0.3] * 48), (60, 240)
    samples = zrp.sample(sector, 3000, seed=3)
    assert (
        abs(samples.mean(axis=0) - zrp.density(sector)) < 5 * samples.std(axis=0) / math.sqrt(3000)
    ).all()


@pytest.mark.slow
def test_seeds_streams_workers_and_compilation():
    zrp, sector = qb.ZeroRangeProcess(0.5, 0.3, 20_000), (30, 30)
    samples = zrp.sample(sector, 14, seed=5)
    assert len({sample.tobytes() for sample in samples}) == 14
    assert (zrp.sample(sector, 14, seed=5, executor=qb.Executor(2)) == samples).all()
    assert (zrp.sample(sector, 14, seed=6) != samples).any()
    for route in ("interpreted", "compiled"):
        with only(route):
            assert (zrp.sample(sector, 14, seed=5) == samples).all()
    assert zrp.sample(sector, 0).shape == (0, 20_000, 2)
    assert zrp.sample(sector, 1, np.random.default_rng(0)).sum() == 60


@pytest.mark.parametrize("u", [0.0, 1 - 2**-53])
@pytest.mark.parametrize("log_q", [-math.inf, -27.0, -1e-12, 0.0, 1e-9, 3.7])
def test_extreme_uniforms_stay_inside_the_sector(log_q, u):
    rows = np.array([[[2, 0, 1], [0, 0, 0]]])
    serve(rows, np.array([[0, 3, 1]]), 1, log_q, np.full((1, 3), u))
    assert rows.min() == 0
    assert (rows[0].sum(axis=0).tolist(), rows[0].sum(axis=1).tolist()) == ([0, 3, 1], [3, 1])
    assert choose(np.cumsum([0.1] * 10), np.array([u])).tolist() == [9 if u else 0]


@pytest.mark.parametrize(("q", "mu"), [(0.5, 3.0), (2.0, 0.3), (-0.5, 0.3), ("q", 0.3)])
def test_sampling_and_simulation_refuse_outside_the_range(q, mu):
    zrp = qb.ZeroRangeProcess(q, mu, 2)
    with pytest.raises(qb.InputError, match=words("Markov range")):
        zrp.sample((1, 1), 1)
    with pytest.raises(qb.InputError, match=words("Markov range")):
        zrp.simulate("1,2", 1)


def test_the_clusters_that_are_left_out_do_not_count(monkeypatch):
    nu = np.array([0.1, 0.3, 0.5])
    arguments = 3000, np.repeat([0, 1, 2], 100), 1 / nu, nu, 1 - nu, 0.5
    cut = clusters.ClusterGas(*arguments)
    monkeypatch.setattr(clusters, "_NEGLIGIBLE", math.inf)
    whole = clusters.ClusterGas(*arguments)
    assert len(cut.rates) < len(whole.rates)
    # Any fugacity z is right, and each has its own. A cluster of r carries z^r.
    tilt = (cut.fugacity / whole.fugacity) ** np.arange(1, len(cut.rates) + 1)
    assert cut.rates == near(whole.rates[: len(cut.rates)] * tilt, 1e-12)
    assert whole.rates[len(cut.rates) :].sum() < 1e-20


def test_a_layer_of_slots_has_the_products_of_their_values_as_its_law():
    w = np.array([1, 2, 9, 0.3, 5, 0.1])
    chosen = np.array([x for x in itertools.product((0, 1), repeat=6) if sum(x) == 2])
    law = np.prod(w**chosen, axis=1)
    expected = law @ chosen / law.sum()
    samples = qb.ExclusionProcess(0.5, (1,) * 6, w).sample((2, 4), 200_000, seed=1)
    assert abs(samples[..., 0].mean(axis=0) - expected).max() < 5 * 0.5 / math.sqrt(len(samples))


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
