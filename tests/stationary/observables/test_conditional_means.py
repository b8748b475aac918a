"""The mean and the law of species 2 given the row of species 1, against the null vector."""

from fractions import Fraction as F

import numpy as np
import pytest
from helpers import (
    as_exact,
    as_floats,
    judge,
    relative_error,
    systems,
    words,
)
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.inputs import as_fraction
from qboson_mps.core.runtime import checkpoints

pytestmark = pytest.mark.floats


@given(systems().filter(lambda system: len(system[1]) > 1), st.data())
def test_conditional_means_are_sums_over_the_null_vector(system, data):
    zrp, k = system[0], system[1][:2]
    state = judge(zrp, k)
    row = state.occupations[data.draw(st.integers(0, len(state) - 1)), :, 0]
    weights = state.probabilities * (state.occupations[:, :, 0] == row).all(axis=1)
    expected = np.tensordot(weights, state.occupations, 1) / weights.sum()
    assert zrp.density(k, given=row).tolist() == expected.tolist()
    assert relative_error(as_floats(zrp).density(k, given=row), expected) < 1e-12


@given(systems().filter(lambda system: len(system[1]) > 1), st.data())
def test_conditional_laws_are_sums_over_the_null_vector(system, data):
    zrp, k = system[0], system[1][:2]
    state, site = judge(zrp, k), data.draw(st.integers(0, zrp.sites - 1))
    row = state.occupations[data.draw(st.integers(0, len(state) - 1)), :, 0]
    weights = state.probabilities * (state.occupations[:, :, 0] == row).all(axis=1)
    first, second = state.occupations[:, site].T
    for species, held, most in (0, first, k[0]), (1, second, k[1]), (None, first + second, sum(k)):
        expected = [weights[held == m].sum() / weights.sum() for m in range(most + 1)]
        assert zrp.occupation_law(k, species, site, given=row).tolist() == expected
        found = as_floats(zrp).occupation_law(k, species, site, given=row)
        assert relative_error(found, expected) < 1e-12


def test_a_conditional_law_in_symbols_and_in_many_digits():
    expected = Z("1/2", ["1/3", "1/4", "1/5"]).occupation_law((2, 2), 1, 1, given=(1, 1, 0))
    symbolic = Z("q", ["1/3", "1/4", "1/5"]).occupation_law((2, 2), 1, 1, given=(1, 1, 0))
    assert [x.subs("q", F(1, 2)) for x in symbolic] == expected.tolist()
    ring = Z("1/2", ["1/3", "1/4", "1/5"], digits=40)
    found = map(as_fraction, ring.occupation_law((2, 2), 1, 1, given=(1, 1, 0)))
    assert relative_error(np.array([*found]), expected) < 1e-40


@pytest.mark.parametrize("site", [0, 1, 3])
def test_the_tails_of_a_law_keep_their_digits_beside_a_condensate(site):
    """The slow site is empty only if the others hold piles that no mean would notice."""
    zrp, row = Z(0.5, [2**-10, 0.25, 0.5, 0.25]), (0, 1, 0, 1)
    expected = as_exact(zrp).occupation_law((2, 70), 1, site, given=row)
    assert min(expected) < 1e-150
    assert relative_error(zrp.occupation_law((2, 70), 1, site, given=row), expected) < 1e-12


@pytest.mark.parametrize("q", [1e-12, 1 - 1e-12, 40.0])
def test_conditional_means_at_hard_parameters_and_with_a_bad_row(q):
    zrp, row = Z(q, np.array([0.5, 1e-5, 1 - 1e-12, 0.3]) ** (1 if q < 1 else -1)), (0, 2, 0, 1)
    assert (
        relative_error(zrp.density((3, 5), given=row), as_exact(zrp).density((3, 5), given=row))
        < 1e-12
    )
    law, exact = (x.occupation_law((3, 5), 1, 1, given=row) for x in (zrp, as_exact(zrp)))
    assert relative_error(law, exact) < 1e-12
    for sector in [(2, 5), (3, 5, 1)]:
        with pytest.raises(qb.InputError, match=words("given")):
            zrp.occupation_law(sector, given=row)
        with pytest.raises(qb.InputError, match=words("given")):
            zrp.density(sector, given=row)


def test_a_backward_pass_that_recomputes_its_states_gives_the_same_means(monkeypatch):
    monkeypatch.setattr(checkpoints, "_BYTES", 1)
    process, sector = qb.ExclusionProcess("1/2", (1,) * 7, range(1, 8)), (2, 2, 3)
    state = process.stationary(sector)
    assert (
        process.density(sector) == np.tensordot(state.probabilities, state.occupations, 1)
    ).all()
