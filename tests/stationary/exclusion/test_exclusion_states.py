"""The exclusion processes, against the null vectors of their matrices."""

import math
import pickle
from fractions import Fraction as F
from unittest import mock

import mpmath
import numpy as np
import pytest
import sympy
from exclusion_helpers import chains, null_vector, rounded_chain
from helpers import (
    DATA,
    near,
    only,
    only_examples_of,
    p_value,
    reaching,
    relative_error,
    says,
    spoiled,
    words,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess
from qboson_mps.stationary.exclusion import slot_words

pytestmark = pytest.mark.floats


@settings(max_examples=100)
@given(chains())
def test_everything_equals_the_null_vector(chain):
    ep, sector = chain
    expected, state = null_vector(ep, sector), ep.stationary(sector)
    assert (state.labels, [*state.values()]) == (expected.labels, [*expected.values()])
    assert qb.check_stationary(state)
    assert (
        relative_error(rounded_chain(ep).stationary(sector).probabilities, state.probabilities)
        < 1e-13
    )
    density = np.tensordot(expected.probabilities, expected.occupations, 1)
    assert ep.density(sector).tolist() == density.tolist()
    assert relative_error(rounded_chain(ep).density(sector), density) < 1e-12


@settings(max_examples=25)
@pytest.mark.parametrize("route", ["words of slots", "own slot", "normal order", "from a sector"])
@given(data=st.data())
def test_every_route_to_one_probability_gives_the_null_vector(route, data):
    ep, sector = data.draw(chains(with_w=route in ("words of slots", "own slot")))
    expected = null_vector(ep, sector)
    config = expected.labels[data.draw(st.integers(0, len(expected) - 1))]
    with only_examples_of(route):
        assert ep.probability(config) == expected[config]
        assert rounded_chain(ep).log_probability(config) == pytest.approx(
            math.log(expected[config]), abs=1e-13
        )


@given(chains(), st.integers(0, 10**6))
def test_one_word_followed_down_through_every_layer_gives_the_null_vector(chain, index):
    ep, sector = chain
    config, expected = [*null_vector(ep, sector).items()][index % len(ep.stationary(sector))]
    with pytest.MonkeyPatch.context() as patch, only_examples_of("words of slots"):
        patch.setattr(slot_words, "_SPARSE", 0)
        assert ep.probability(config) == expected
        assert rounded_chain(ep).probability(config) == near(expected)


@pytest.mark.parametrize("w", [None, np.geomspace(1e-3, 1e3, 8)], ids=["ASEP", "with w"])
def test_one_probability_of_many_labels_lists_only_the_lower_layers(w):
    ep, config = qb.ExclusionProcess(0.5, (1,) * 8, w), "3,1,4,8,5,2,6,7"
    expected = ep.stationary((1,) * 8)[config]
    with mock.patch.object(slot_words, "word_weights", wraps=slot_words.word_weights) as listing:
        assert ep.probability(config) == near(expected)
    assert slot_words.word_count(listing.call_args.args[1]) <= math.factorial(8) // 2


@given(chains(with_w=False).filter(lambda chain: max(chain[0].capacities) > 1))
def test_the_kernels_of_the_zero_range_process_and_the_slots_agree(chain):
    ep, sector = chain
    for route in ("words of slots", "as zero range"):
        with only_examples_of(route):
            assert ep.stationary(sector) == null_vector(ep, sector)
            assert qb.check_stationary(rounded_chain(ep).stationary(sector))


@given(chains())
def test_samples_pass_chi_square(chain):
    ep, sector = chain
    assert p_value(ep.sample(sector, 3000, seed=1), null_vector(ep, sector)) > 1e-5


def test_reference_values():
    state = ExclusionProcess("1/2", (1,) * 4).stationary((1,) * 4)
    assert [3360 * p for p in state.probabilities[:6]] == [71, 125, 149, 125, 131, 239]
    configs = ["12,2,33", "23,1,23", "13,3,22"]
    ep = ExclusionProcess("1/2", (2, 1, 2))
    assert [*map(ep.probability, configs)] == [F(260, 6321), F(1300, 6321), F(745, 12642)]
    assert ep.normalization((1, 2, 2)) == ep.normalization((1, 0, 2, 2, 0)) == F(7, 2) * F(43, 16)
    ep = ExclusionProcess("1/2", (2, 1, 2), (1, 2, 3))
    assert [*map(ep.probability, configs)] == [F(2, 245), F(17, 147), F(149, 1960)]
    assert ep.normalization((1, 4)) == 1 + 4 + 4 + 3 + 12
    assert ExclusionProcess(2.0, (2, 1)).normalization((2, 1)) == near(4 + 4 + 1)


@pytest.mark.parametrize("q", [1e-12, 0.999, 1 - 1e-12, 1 + 1e-9, 40.0])
@pytest.mark.parametrize("w", [None, (1e-10, 1.0, 1e-5, 3.0)])
def test_floats_are_right_in_every_entry(q, w):
    ep, sector = ExclusionProcess(q, (2, 1, 3, 1), w), (2, 1, 2, 2)
    exact = ExclusionProcess(F(q), ep.capacities, w and [*map(F, w)])
    state = exact.stationary(sector)
    rarest = state.labels[np.argmin(state.probabilities)]
    assert relative_error(ep.stationary(sector).probabilities, state.probabilities) < 1e-12
    assert relative_error(ep.probability(rarest), state[rarest]) < 1e-12
    assert relative_error(ep.density(sector), exact.density(sector)) < 1e-12
    assert p_value(ep.sample(sector, 2000, seed=1), state) > 1e-5


@pytest.mark.parametrize("q", [0.5, 0.0, 2.0])
@pytest.mark.parametrize("sector", [(3, 4, 4), (1,) * 7, (2, 1, 30)])
def test_large_asep_sectors(sector, q):
    state = ExclusionProcess(q, (1,) * sum(sector)).stationary(sector)
    assert qb.check_stationary(state).residual < 1e-13


@pytest.mark.parametrize("sector", [(3, 2, 2, 53), (60, 60, 60)])
def test_flow_balances_on_a_long_asep_ring(sector):
    ep, L = ExclusionProcess(0.5, (1,) * sum(sector)), sum(sector)
    letters = np.sort(np.repeat(range(len(sector)), sector).reshape(-1, 3).T, axis=1).ravel()
    here, inflow, outflow = ep.log_probability(np.eye(len(sector), dtype=int)[letters]), 0, 0
    for j in np.flatnonzero(letters != np.roll(letters, 1)):
        swapped = letters.copy()
        swapped[[j - 1, j]] = letters[[j, j - 1]]
        rates = (0.25, 1) if letters[j - 1] < letters[j] else (1, 0.25)
        inflow += rates[0] * math.exp(
            ep.log_probability(np.eye(len(sector), dtype=int)[swapped]) - here
        )
        outflow += rates[1]
    assert inflow == near(outflow, 1e-10)
    assert ep.density(sector).shape == (L, len(sector))


def test_large_samples_have_the_exact_density():
    ep, sector = ExclusionProcess(0.8, [1, 2, 3] * 70, np.geomspace(1, 30, 210)), (100, 120, 200)
    samples = ep.sample(sector, 2000, seed=1)
    assert (samples.sum(axis=1) == sector).all()
    assert (
        abs(samples.mean(axis=0) - ep.density(sector)) < 5.5 * (ep.density(sector) / 2000) ** 0.5
    ).all()
    one = ExclusionProcess(0.5, (1,) * 10**5).sample((10**4,) * 10, 1, seed=1)[0]
    assert (one.sum(axis=0).tolist(), set(one.sum(axis=1))) == ([10**4] * 10, {1})


t = sympy.Symbol("t", positive=True)


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("w", [None, (1, 2, 3)])
@pytest.mark.parametrize("q", [F(1, 2), 0.5, 0.5 + 0j, mpmath.mpf(0.5), t], ids=type)
def test_every_kind_prints_saves_and_pickles(q, w, tmp_path):
    ep, exact = (ExclusionProcess(x, (2, 1, 2), w) for x in (q, F(1, 2)))
    state = ep.stationary((1, 2, 2))
    calls = [
        lambda e: e.stationary((1, 2, 2))["12,2,33"],
        lambda e: e.probability("12,2,33"),
        lambda e: e.normalization((1, 2, 2)),
        lambda e: e.density((1, 2, 2)).item(0),
    ]
    for call in calls:
        assert isinstance(call(ep), sympy.Expr if q is t else type(q))
        assert complex(sympy.sympify(call(ep)).subs(t, F(1, 2))) == near(call(exact))
    for name in ("s.json", "s.npz"):
        state.save(tmp_path / name)
        copy = qb.load_state(tmp_path / name)
        assert (copy, copy.w, copy.capacities, repr(copy)) == (
            state,
            state.w,
            (2, 1, 2),
            repr(state),
        )
    assert pickle.loads(pickle.dumps(state)) == state
    assert '"12,2,33",' in state.to_text("csv")
    assert qb.check_stationary(state)


def test_a_saved_state_of_version_one_loads_and_a_wrong_one_fails():
    state = qb.load_state(DATA / "exclusion_state_v1.json")
    assert (state["12,2,33"], state.w, state.sector) == (F(2, 245), (1, 2, 3), (1, 2, 2))
    assert not qb.check_stationary(spoiled(state, state.probabilities[::-1]))


def test_empty_sites_and_single_states():
    assert dict(ExclusionProcess(2, (0, 1, 0, 2)).stationary((1, 2))) == {
        (*[(0, 0)], a, (0, 0), b): p
        for (a, b), p in ExclusionProcess(2, (1, 2)).stationary((1, 2)).items()
    }
    for ep, sector in [
        (ExclusionProcess(0.5, (3,)), (1, 1, 1)),
        (ExclusionProcess(0.5, (1, 2)), (0, 3)),
    ]:
        (config,) = ep.stationary(sector)
        assert ep.probability(config) == near(1)
        assert (
            ep.sample(sector, 1)[0].tolist()
            == [*map(list, config)]
            == ep.density(sector).round(12).tolist()
        )


@pytest.mark.parametrize(
    ("word", "action"),
    [
        ("holes", lambda: ExclusionProcess(0.5, (1, 1)).stationary((1, 2))),
        ("capacity", lambda: ExclusionProcess(0.5, (1, 2)).probability("1,2")),
        ("capacities", lambda: ExclusionProcess(0.5, (1, -1))),
        ("w", lambda: ExclusionProcess(0.5, (1, 1), (1,))),
        ("w", lambda: ExclusionProcess(0.5, (1, 1), (1, 0))),
        ("q = 0", lambda: ExclusionProcess(0, (1, 2))),
        ("Markov range", lambda: ExclusionProcess(0.5, (1, 1), (1, -2)).sample((1, 1), 1)),
        ("sample", lambda: ExclusionProcess(0.5, (1,) * 90).stationary((30, 30, 30))),
        (
            "ExclusionProcess.stationary",
            lambda: qb.stationary_vector(qb.asep_generator((3, 4, 4), "1/2")),
        ),
    ],
)
def test_bad_input(word, action):
    with pytest.raises(qb.InputError, match=words(word)):
        action()


def test_the_command_line_reaches_every_process(cli):
    def last(line):
        status, out, err = cli(f"{line} --format csv")
        assert status == 0, err
        return out.splitlines()[-1].rpartition(",")[2]

    ring = "--model exclusion --q 1/2 --capacities 2,1,2 --w 1,2,3"
    assert "P(12,2,33) = 2/245" in cli(f"stationary {ring} --sector 1,2,2 --check")[1]
    assert last(f"probability {ring} --config 12,2,33 --check") == "2/245"
    assert last("probability --model asep --q 1/2 --config 1,2,3,4") == "71/3360"
    assert (
        F(last("probability --model tazrp --config 1,-,2"))
        == qb.stationary_vector(qb.tazrp_generator((1, 1), 3))["1,-,2"]
    )
    drawn = ExclusionProcess("1/2", (1,) * 5).sample((2, 2, 1), 1, seed=3)[0]
    assert qb.format_config(drawn) in cli("sample --model asep --q 1/2 --sector 2,2,1 --seed 3")[1]
    matrices = {
        "--model asep --q 0.5": ("1,2,3", qb.asep_generator((1, 1, 1), 0.5)),
        "--model q-boson --q 2.0 --sites 3": ("1,2,-", qb.q_boson_generator((1, 1), 3, 2.0)),
        "--model tazrp --sites 3": ("1,2,-", qb.tazrp_generator((1, 1), 3)),
        "--model exclusion --q 0.5 --capacities 2,1": (
            "12,2",
            qb.VertexModel(0.5, (2, 1), 1).markov_matrix(1, sector=(1, 2)),
        ),
        "--model exclusion --q 0.5 --capacities 2,1 --reservoir 2": (
            "12,1",
            qb.VertexModel(0.5, (2, 1), 1).markov_matrix(1, reservoir=2),
        ),
        "--q 0.5 --mu 0.2,0.3 --lam 0.6 --boundary mixed": (
            "1,2",
            qb.ZeroRangeProcess(0.5, [0.2, 0.3]).transfer_matrix((1, 1), 0.6, boundary="mixed"),
        ),
    }
    for options, (config, matrix) in matrices.items():
        sector = ",".join(map(str, np.sum(qb.parse_config(config), axis=0)))
        assert float(last(f"evolve {options} --config {config} --time 2")) == near(
            qb.evolve(matrix, config, 2).probabilities[-1]
        )
        assert float(last(f"eigenvalues {options} --sector {sector} --count 2")) == pytest.approx(
            qb.leading_eigenvalues(matrix, 2)[1].imag
        )
    assert says(cli("stationary --model asep --sector 1,1 --q 0 --mu 0.3")[2], "does not apply")


def test_two_large_sites_have_the_densities_of_their_layers():
    process, sector = qb.ExclusionProcess(0.9, (50, 60)), (30, 40, 40)
    state = process.stationary(sector)
    means = np.tensordot(state.probabilities, state.occupations, 1)
    assert means.ravel() == near(process.density(sector).ravel(), 1e-10)


@given(chains().filter(lambda chain: max(chain[0].capacities) > 1 and len(chain[1]) < 5))
def test_one_word_for_each_configuration_is_enough(chain):
    ep, sector = chain
    with only_examples_of("a word each"), qb.limits.override(exact_states=10**9):
        assert ep.stationary(sector) == null_vector(ep, sector)
        assert qb.check_stationary(rounded_chain(ep).stationary(sector))


@pytest.mark.parametrize(("capacities", "sector"), [((12,) * 3, (18, 18)), ((4,) * 5, (6, 7, 7))])
def test_large_capacities_never_list_their_words(capacities, sector):
    ep = ExclusionProcess(0.5, capacities, range(1, len(capacities) + 1))
    with reaching("a word each"):
        state = ep.stationary(sector)
    means = np.tensordot(state.probabilities, state.occupations, 1)
    assert means == near(ep.density(sector), 1e-11)


def test_pricing_a_route_builds_no_basis():
    ep, config = ExclusionProcess(0.5, [2] * 14), "11,11,11,12,22,22,22" + ",33" * 7
    assert ep.probability(config) == near(2.71838e-15, 1e-6)
    with qb.limits.override(states=10**5):
        assert sum(
            ep.marginal((7, 7, 14), f"11,{x}") for x in ("11", "12", "13", "22", "23", "33")
        ) == near(ep.marginal((7, 21), "11"))


def test_the_covariance_of_one_species_with_w_lists_no_sector():
    w = range(1, 41)
    ep = ExclusionProcess(0.5, (1,) * 40, w)
    with qb.limits.override(states=10**4):
        covariance, density = ep.covariance((15, 25)), ep.density((15, 25))
    both = covariance[7, 0, 0] + density[0, 0] * density[7, 0]
    assert both == near(ep.marginal((15, 25), {0: "1", 7: "1"}))


@pytest.mark.parametrize("q", [1, 1.0, 1 - 1e-12, F(1, 2)])
@pytest.mark.parametrize("capacities", [(1, 1, 1), (2, 1, 2)])
def test_the_check_of_an_exclusion_state_can_fail_at_q_one(q, capacities):
    state = qb.ExclusionProcess(q, capacities, (1, 2, 3)).stationary((1, 1, sum(capacities) - 2))
    assert qb.check_stationary(state)
    assert not qb.check_stationary(spoiled(state, state.probabilities[::-1]))
    assert not qb.check_stationary(spoiled(state, state.probabilities * 2))


def test_weights_that_underflow_outside_the_markov_range_are_found_again(caplog):
    w = [-1e-20, 2e-20, 3e-20]
    with pytest.warns(qb.RangeWarning), only("a word each"), caplog.at_level("DEBUG", "qboson_mps"):
        found = qb.ExclusionProcess(0.5, (3, 3, 3), w).stationary((3, 3, 3)).probabilities
    with pytest.warns(qb.RangeWarning), only("words of slots"):
        exact = qb.ExclusionProcess("1/2", (3, 3, 3), [*map(F, w)]).stationary((3, 3, 3))
    assert "repeating with wider exponents: underflow in the weights" in caplog.messages
    assert found == near(exact.probabilities.astype(float))


def test_one_component_and_a_site_with_no_places_leave_nothing_to_chance():
    assert qb.ExclusionProcess("1/2", (2, 1), (1, 2)).normalization((0, 3, 0)) == 1
    assert qb.ExclusionProcess("1/2", (0, 1, 2)).marginal((1, 1, 1), {0: (0, 0, 0)}) == 1
