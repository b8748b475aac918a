"""The parameters of each process have their own names, which no other code can misread."""

import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import DATA, words

import qboson_mps as qb
from qboson_mps.core.sectors import Sector
from qboson_mps.dynamics.generators import generator
from qboson_mps.parameters.exclusion import ExclusionParameters
from qboson_mps.stationary.zero_range_system import ZeroRangeSystem


def test_code_for_the_zero_range_process_cannot_take_w_for_mu():
    parameters = ExclusionParameters("1/2", (1, 1), ["1/3", "1/4"])
    with pytest.raises(AttributeError):
        generator(parameters, Sector((1,), 2), 1, 0)
    with pytest.raises(AttributeError):
        ZeroRangeSystem(parameters, (1,)).on(lambda sites: sites)


def test_each_process_saves_its_values_under_their_own_names():
    ring = qb.ZeroRangeProcess("1/2", "1/3", 2)
    assert ring._parameters.saved() == {"mu": (F(1, 3), F(1, 3))}
    for w in (None, (2, 3)):
        chain = qb.ExclusionProcess("1/2", (1, 2), w)
        assert chain._parameters.saved() == {"capacities": (1, 2), "w": w}


def test_a_float_rounds_the_other_parameters_and_one_too_large_is_named():
    chain = qb.ExclusionProcess("1/3", (1, 1), ["1/5", 0.25])
    assert (chain.q, chain.w) == (1 / 3, (0.2, 0.25))
    assert qb.ExclusionProcess(0.5, (1, 1)).w is None
    with pytest.raises(qb.InputError, match=words("q or w is outside the range of a float")):
        qb.ExclusionProcess(0.5, (1, 1), [1, 10**400])


@pytest.mark.parametrize("release", ["4eaeaf1", "51d8de2", "f0f5ba3", "7b007c6"])
def test_a_released_process_equals_a_new_one(release):
    old = pickle.loads((DATA / f"release_{release}" / "rational.pickle").read_bytes())["process"]
    new = qb.ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"])
    assert (old, hash(old)) == (new, hash(new))
    assert old != qb.ZeroRangeProcess("1/3", ["1/5", "1/4", "1/7"])


@pytest.mark.parametrize("w", [None, 1])
def test_a_released_exclusion_process_had_the_value_one_in_place_of_no_w(w):
    state = {"q": F(1, 2), "digits": None, "capacities": (2, 1), "has_w": w is not None}
    state |= {"distinct": [F(1)], "classes": np.zeros(2, np.intp)}
    old = object.__new__(ExclusionParameters)
    old.__setstate__(state)
    assert old == ExclusionParameters("1/2", (2, 1), w)
    assert old.equal_y == (w is None)
