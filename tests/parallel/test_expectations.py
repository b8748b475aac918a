"""The mean of a user's function, over a whole sector and over samples."""

from fractions import Fraction as F

import numpy as np
import pytest
from helpers import (
    near,
    words,
)

import qboson_mps as qb

pytestmark = pytest.mark.floats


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
