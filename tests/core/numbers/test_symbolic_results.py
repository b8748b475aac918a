"""Symbolic results that stay in FLINT: their values, their text, and what they cost."""

import copy
import csv
import io
import pickle
import re
from fractions import Fraction as F
from unittest import mock

import numpy as np
import pytest
import sympy
from helpers import judge, slow, spoiled, words
from hypothesis import given
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.core.display.cells import Cells
from qboson_mps.core.numbers import factored
from qboson_mps.core.numbers.symbolic import SymbolicField
from qboson_mps.core.runtime.progress import display
from qboson_mps.io.values import Decoder, Encoder

q, t, u, a, b, c = sympy.symbols("q t u a b c")
FORMATS = "table", "csv", "latex", "latex-pages"

RINGS = {
    "a symbol each": (q, [a, b, c]),
    "symbols out of order": (sympy.Symbol("z", positive=True), sympy.symbols("x10 μ x9")),
    "equal mu": (q, [a, a, a]),
    "two equal": (q, [a, b, a]),
    "one number": (q, [a, b, F(1, 5)]),
    "a mu that occurs in q": (a**2, [a, b, c]),
    "inverses": (t**2, [1 / a, 1 / b, 1 / c]),
    "rational q": (F(1, 3), [a, b, c]),
    "mirrored": (3, [a, b, c]),
    "mu = 0": (q, [0, 0, 0]),
    "an exponential": (sympy.exp(u), [a, b, c]),
    "a root": (q, [sympy.sqrt(2) / 2, a, b]),
}
each_ring = pytest.mark.parametrize("ring", RINGS.values(), ids=RINGS)


def at_a_point(values, symbols):
    point = dict(zip(symbols, (F(1, p) for p in sympy.primerange(3, 100)), strict=False))
    return [
        sympy.sympify(x).xreplace({s: sympy.Rational(v) for s, v in point.items()}) for x in values
    ]


@each_ring
@pytest.mark.parametrize("sector", [(2,), (1, 1), (1, 0, 2), slow((2, 1, 1))])
def test_each_entry_is_the_expression_that_its_own_trace_gives(ring, sector):
    zrp = qb.ZeroRangeProcess(*ring)
    state = zrp.stationary(sector)
    configs = state.labels[:: 1 + len(state) // 9]
    assert [state[config] for config in configs] == [*map(zrp.probability, configs)]


@pytest.mark.parametrize(
    ("value", "sector", "sites"),
    [(q, (2, 2), 4), (2, (1, 2), 4), (2, (1, 1, 1), 3), (q, (1, 2), 6), slow(q, (1, 1, 2), 4)],
)
def test_renamed_entries_solve_the_markov_chain(value, sector, sites):
    """The last species has rows that a rotation by less than a full turn leaves as they are."""
    mu = sympy.symbols(f"mu1:{sites + 1}")
    state = qb.ZeroRangeProcess(value, mu).stationary(sector)
    numbers = [F(j + 3, 2) if value == 2 else F(1, j + 3) for j in range(sites)]
    point = dict(zip([q, *mu], map(sympy.Rational, [F(1, 2), *numbers]), strict=True))
    expected = judge(qb.ZeroRangeProcess(2 if value == 2 else F(1, 2), numbers), sector)
    configs = state.labels[:: 1 + len(state) // 30]
    assert [state[x].xreplace(point) for x in configs] == [expected[x] for x in configs]


def test_an_entry_of_high_degree_has_the_form_that_its_own_trace_gives():
    zrp = qb.ZeroRangeProcess(q**25, [a, b])
    state = zrp.stationary((2, 2))
    assert max(sympy.degree(sympy.denom(x), q) for x in state.values()) > 120
    assert [*state.values()] == [*map(zrp.probability, state)]


def test_a_truncated_state_is_renamed_too():
    state = qb.ZeroRangeProcess(q, [a, b, c]).stationary((1, 2), "fock", cutoff=3)
    exact = qb.ZeroRangeProcess(F(1, 2), [F(1, 3), F(1, 4), F(1, 5)])
    point = {x: sympy.Rational(1, n) for n, x in enumerate([q, a, b, c], 2)}
    expected = exact.stationary((1, 2), "fock", cutoff=3)
    assert [x.xreplace(point) for x in state.values()] == [*expected.values()]


def results(ring):
    zrp = qb.ZeroRangeProcess(*ring)
    return zrp.stationary((2, 1)), zrp.weights((1, 2))


def require_text_as_from_sympy(result):
    """A copy holds expressions, which SymPy's own printers write."""
    texts = [*map(result.to_text, FORMATS), repr(result), result._repr_html_()]
    twin = copy.deepcopy(result)
    assert twin._entries.field is None
    assert texts == [*map(twin.to_text, FORMATS), repr(twin), twin._repr_html_()]


@each_ring
def test_text_is_that_of_the_expressions(ring):
    for result in results(ring):
        require_text_as_from_sympy(result)


def test_an_exclusion_state_stays_in_flint_too():
    state = qb.ExclusionProcess(q, (2, 1, 1), (a, b, c)).stationary((1, 1, 2))
    assert state._entries.field is not None
    assert qb.check_stationary(state).ok
    require_text_as_from_sympy(state)


def test_text_and_files_read_back(tmp_path):
    state, weights = results(RINGS["a symbol each"])
    for result in (state, weights):
        _, *rows = csv.reader(io.StringIO(result.to_text("csv")))
        read = {qb.parse_config(label, 2): sympy.sympify(text) for label, text in rows}
        assert at_a_point(read.values(), [q, a, b, c]) == at_a_point(result.values(), [q, a, b, c])
        assert [*read] == [*result]
    for name in ("state.json", "state.npz"):
        state.save(tmp_path / name)
        assert qb.load_state(tmp_path / name) == state
    assert pickle.loads(pickle.dumps(weights)) == weights


SYMBOLS = sympy.symbols("Z_1 lam mu10 mu2 q")
monomials = st.tuples(st.integers(-3, 3), *[st.integers(0, 2)] * len(SYMBOLS))
sums = st.lists(monomials, min_size=1, max_size=4) | st.lists(monomials, min_size=12, max_size=16)


@given(
    st.fractions(-5, 5, max_denominator=4),
    st.lists(st.tuples(sums, st.sampled_from([1, -1, 2, -2])), max_size=3),
)
def test_any_rational_function_is_written_as_its_expression_is(number, factors):
    field = SymbolicField.containing(SYMBOLS)
    element = field.convert(number)
    for terms, power in factors:
        total = sum(k * sympy.prod(map(pow, SYMBOLS, exponents)) for k, *exponents in terms)
        element *= (field.convert(total) or field.one) ** power
    value, expression = field.factored(element), field.export(element)
    for latex, shorten, paper in np.ndindex(2, 2, 2):
        ours, theirs = (Cells(latex=latex, shorten=shorten, factored=paper) for _ in range(2))
        assert (ours(value), ours.definitions()) == (theirs(expression), theirs.definitions())
    encode = Encoder()
    data = encode(value)
    assert Decoder(encode.expressions)(data) == expression


@pytest.fixture
def work():
    """Counts the long polynomials that are factored, and the expressions that are built."""
    split = mock.patch.object(factored.Factored, "of", wraps=factored.Factored.of)
    built = mock.patch.object(
        factored.Factored, "expression", autospec=True, side_effect=factored.Factored.expression
    )
    with split as of, built as expression:
        yield lambda: (sum(len(x.args[0]) > 20 for x in of.call_args_list), expression.call_count)


@pytest.mark.parametrize("method", ["weights", "stationary"])
def test_a_result_costs_what_is_read_of_it(work, method, tmp_path):
    zrp = qb.ZeroRangeProcess(q, sympy.symbols("mu1:5"))
    result = getattr(zrp, method)((1, 1, 1))
    assert (len(result), "1,2,3,-" in result, work()) == (64, True, (0, 0))
    assert result["1,2,3,-"] is result["1,2,3,-"]
    assert work()[0] <= 4  # the entry, and what the layers have
    assert work()[1] == 1
    for form in (*FORMATS, "json"):
        result.to_text(form)
    assert repr(result).endswith("44 more")
    assert qb.check_stationary(result).ok
    assert not (zrp.generator((1, 1, 1)) @ result).any()
    assert work()[0] <= 64 // 4 + 3


@pytest.mark.parametrize(
    "call",
    [
        lambda zrp: zrp.stationary((1, 1, 1)).probabilities,
        lambda zrp: zrp.weights((1, 1, 1)).normalization,
        lambda zrp: zrp.probability("1,2,3"),
        lambda zrp: zrp.normalization((1, 1, 1)),
    ],
    ids=["state", "sum of the weights", "probability", "normalization"],
)
def test_flint_is_never_left_to_split_a_product_of_partition_functions(call):
    """That takes it minutes on five sites."""
    unforeseen, split = [], factored.Factored.of

    def watched(polynomial, generators, *, fully, likely):
        found = split(polynomial, generators, fully=fully, likely=(likely := [*likely]))
        long = (x for x in found.powers if isinstance(x, factored.Polynomial) and len(x) > 3)
        unforeseen.append(sum(x not in likely for x in long))
        return found

    with mock.patch.object(factored.Factored, "of", watched):
        assert np.size(call(qb.ZeroRangeProcess(q, [a, b, c])))
    assert max(unforeseen) == 1


def test_nothing_is_built_in_sympy_to_be_written(work, tmp_path):
    state, weights = results(RINGS["a symbol each"])
    for result in (state, weights):
        assert all(result.to_text(form) for form in (*FORMATS, "json"))
        assert "mu" in repr(result) + result._repr_html_()
    assert "cyclic" in weights.to_text(cyclic=True)
    state.save(tmp_path / "state.json")
    assert work()[1] == 0


def test_probabilities_are_a_frozen_array_that_the_user_may_replace():
    state = qb.ZeroRangeProcess(q, [a, b]).stationary((1, 1))
    assert state.probabilities is state.probabilities
    assert (state.probabilities.dtype, state.probabilities.flags.writeable) == (object, False)
    assert state.probabilities.tolist() == [*state.values()] == np.asarray(state).tolist()
    state.probabilities = uniform = np.full(4, sympy.Rational(1, 4))
    assert state.probabilities is uniform
    assert re.findall("= (1/4)", state.to_text()) == ["1/4"] * 4


def test_a_wrong_symbolic_state_fails_with_its_true_flows():
    zrp = qb.ZeroRangeProcess(q, [a, b, c])
    state = zrp.stationary((2, 1))
    values = state.probabilities.copy()
    values[[0, 1]] = values[[1, 0]]
    failure = qb.check_stationary(spoiled(state, values)).first_failure
    at = state.labels.position(failure.where)
    outflow = -zrp.generator((2, 1))[failure.where, failure.where] * values[at]
    assert sympy.cancel(failure.right - outflow) == 0
    assert not qb.check_stationary(spoiled(state, state.probabilities * 2)).ok


def test_a_pole_between_related_generators_is_found_at_once():
    """The weights 1 / mu - 1 of one particle add up to 0, since the square of the root is 2."""
    root = sympy.sqrt(2)
    with pytest.raises(qb.PoleError, match=words("pole")):
        qb.ZeroRangeProcess(q, [root, 2 / (4 - root)]).stationary((1,))


def test_every_long_step_shows_progress():
    bars = {}
    token = display.set(lambda steps, total, title: bars.update({title: total}) or steps)
    try:
        state = qb.ZeroRangeProcess(q, [a, b, c]).stationary((2, 1, 1))
        assert state.to_text("csv")
        assert len(state.probabilities) == 54
    finally:
        display.reset(token)
    assert bars.keys() >= {"particles", "values", "sum"}
    assert bars["columns"] > 1
    assert bars["writing"] == bars["expressions"] == 54


def test_the_limit_counts_what_is_computed():
    mu = sympy.symbols("mu1:5")
    with qb.limits.override(symbolic_size=80_000):
        assert len(qb.ZeroRangeProcess(q, mu).weights((1, 1, 1))) == 64
        with pytest.raises(qb.LimitError, match=words("64 states")):
            qb.ZeroRangeProcess(q, [*mu[:3], mu[0]]).weights((1, 1, 1))
    with pytest.raises(qb.LimitError, match=words("orbits of states")):
        qb.ZeroRangeProcess(q, sympy.symbols("mu1:9")).stationary((3, 3, 3))


def test_expressions_that_memory_cannot_hold_are_refused_and_nothing_is_lost():
    weights = qb.ZeroRangeProcess(q, [a, b, c]).weights((2, 1))
    with (
        mock.patch("qboson_mps.core.numbers.symbolic_entries._BYTES_A_TERM", 10**15),
        pytest.raises(qb.LimitError, match=words("use to_text")),
    ):
        np.asarray(weights)
    assert len(weights.probabilities) == 18
