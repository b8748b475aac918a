"""Any text gives a value or a QBosonError, and what is printed reads back."""

from fractions import Fraction as F

import pytest
import sympy
from helpers import words
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.cli.lists import parse_mu
from qboson_mps.core.numbers.numerals import format_number, parse_number
from qboson_mps.io.mu_file import parse_mu_file

PIECES = [*"0123459.,;/-+eE−∅|>{}[] \t\n\r\"'#_μq²٣\0", "mu", "nan", "1e999999999", "0,2", "0.3"]
texts = st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
numbers = st.fractions() | st.floats(allow_nan=False, allow_infinity=False)
names = st.from_regex(r"[a-zA-Zμλ][a-z0-9_]{0,6}", fullmatch=True).filter(
    lambda name: name.lower() not in ("nan", "inf", "oo")
)


@pytest.mark.filterwarnings("ignore:mu file")
@settings(max_examples=1000)
@given(texts, st.booleans())
@pytest.mark.slow
def test_any_text_gives_a_value_or_one_line_of_error(text, exact):
    parsers = [lambda: [parse_number(text, "q", exact=exact)], lambda: parse_mu(text, exact=exact)]
    parsers += [lambda: parse_mu_file(text, exact=exact), lambda: sum(qb.parse_config(text), ())]
    for parse in parsers:
        try:
            outcome = parse()
        except qb.QBosonError as error:
            outcome = [len(str(error).splitlines()) == 1 or None]
        assert outcome
        assert all(isinstance(value, int | F | float | sympy.Symbol) for value in outcome)


@settings(max_examples=200)
@given(numbers | names.map(sympy.Symbol))
def test_numbers_and_symbols_read_back(value):
    found = parse_number(format_number(value), "q")
    assert (found, type(found)) == (value, type(value))


def test_very_long_numbers_read_back():
    value = F(-(7**9000), 3**11000)
    assert parse_number(format_number(value), "q") == value


@pytest.mark.parametrize("text", ["0.2", ".2", "2e-1", "2E−1", "+0.2", " 0.20\u00a0", "20e-2"])
def test_decimals_read_alike(text):
    assert (parse_number(text, "q"), parse_number(text, "q", exact=True)) == (0.2, F(1, 5))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,3", "decimal comma"),
        ("1/0", "zero"),
        ("NaN", "finite"),
        ("-inf", "finite"),
        ("1e999", "range"),
        ("1e-999", "range"),
        ("__import__('os')", "not a number"),
        ("", "not a number"),
    ],
)
def test_bad_numbers_name_the_argument_and_the_cause(text, cause):
    with pytest.raises(qb.InputError, match=words(f"q.*{cause}")):
        parse_number(text, "q")


@pytest.mark.parametrize("text", ["0.2, 0.3", "0.2 0.3", "[.2,3e-1]", "0,2; 0,3", "(0.2, 0.3)"])
def test_lists_read_alike(text):
    assert parse_mu(text) == [0.2, 0.3]


@settings(max_examples=200)
@given(
    st.integers(1, 13).flatmap(
        lambda n: st.lists(st.tuples(*[st.sampled_from([0, 0, 1, 2])] * n), min_size=1, max_size=4)
    )
)
def test_configurations_read_back(config):
    assert qb.parse_config(qb.format_config(config), len(config[0])) == tuple(config)


@pytest.mark.parametrize("text", ["∅,12", "-,12", "0,21", "|∅,12>", " | ∅ , 1 2 ⟩ ", "−,{2 1}"])
def test_configurations_read_alike(text):
    assert qb.parse_config(text) == ((0, 0), (1, 1))


def test_ten_species_are_unambiguous():
    assert qb.parse_config("{12},12") == ((0,) * 11 + (1,), (1, 1) + (0,) * 10)
    for text in ("10,1", "1,,2", "{0}", "1;2"):
        with pytest.raises(qb.InputError, match=words("config")):
            qb.parse_config(text)
