"""A stationary state as a mapping, and how it prints."""

import itertools
from fractions import Fraction as F

import pytest
import sympy
from helpers import (
    words,
)

import qboson_mps as qb

pytestmark = pytest.mark.floats

ZRP = qb.ZeroRangeProcess(F(1, 3), [F(1, 5), F(1, 7), F(1, 4)])


@pytest.mark.parametrize(("k", "sites"), [((3, 2), 7), ((1, 0, 2), 12), ((1,) * 11, 2), ((40,), 3)])
def test_labels_spelled_by_stretches_are_the_labels(k, sites):
    state = qb.ZeroRangeProcess(0.5, 0.3, sites).stationary(k)
    configs = [tuple(map(tuple, config)) for config in state.occupations.tolist()]
    assert [*state] == configs
    assert [*state.labels.formatted()] == [*map(qb.format_config, configs)]
    assert [*map(state.labels.position, configs)] == [*range(len(state))]
    for wrong in (
        ((True, *configs[0][0][1:]), *configs[0][1:]),
        configs[0][1:],
        ((-1,) * len(k),) * sites,
    ):
        assert wrong not in state


def test_the_state_is_a_read_only_mapping_in_the_documented_order():
    state = ZRP.stationary((2, 1))
    rows = [
        sorted({tuple(row) for row in state.occupations[:, :, a].tolist()})[::-1] for a in (0, 1)
    ]
    assert list(state) == [tuple(zip(*pair, strict=True)) for pair in itertools.product(*rows)]
    assert state.occupations.shape == (len(state), 3, 2) == (18, 3, 2)
    assert [state[config] for config in state] == state.probabilities.tolist() == [*state.values()]
    assert (state.sector, state.sites, state.q, state.mu) == ((2, 1), 3, ZRP.q, ZRP.mu)
    assert "1,1,2" in state
    assert state.get("1,2,2") is state.get(7) is None
    with pytest.raises(KeyError, match=words("not in sector")):
        state["1,2,-"]
    with pytest.raises(ValueError, match=words("read-only")):
        state.probabilities[0] = 1


def test_states_print():
    assert "P(∅,∅,12) = 33/425" in repr(ZRP.stationary((1, 1)))
    assert repr(ZRP.stationary((2, 2))).endswith("and 16 more")
    page = qb.ZeroRangeProcess(sympy.Symbol("<img>"), "1/2", 2).stationary((1, 1))._repr_html_()
    assert "&lt;img&gt;" in page
    assert "<img>" not in page
