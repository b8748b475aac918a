"""A saved state comes back whole, and a damaged file says what is wrong."""

import csv
import io
import json
import zipfile
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import DATA, as_floats, near, systems, words
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps.io import saved
from qboson_mps.state import _restored

pytestmark = pytest.mark.floats

MU = [F(1, 5), F(1, 7), F(1, 4)]
t = sympy.Symbol("t", positive=True)
# Files of format version 1, which every later release must open: never regenerate them.
FIXTURES = {
    "rational": lambda: qb.ZeroRangeProcess(F(1, 3), MU).stationary((1, 1)),
    "float": lambda: qb.ZeroRangeProcess(0.3, MU).stationary((1, 0, 1), "fock", cutoff=40),
    "complex": lambda: qb.ZeroRangeProcess(0.3j, MU).stationary((1, 1)),
    "mpf": lambda: qb.ZeroRangeProcess(F(1, 3), MU, digits=50).stationary((1, 1)),
    "symbolic": lambda: qb.ZeroRangeProcess(t**2, ["lambda", sympy.exp(-t)]).stationary((1, 1)),
}


def _from_text(text, name):
    return _restored(saved.read_file(io.BytesIO(text.encode()), name), name)


def facts(state):
    return (
        state.q,
        state.mu,
        state.sector,
        state.kind,
        state.method,
        state.cutoff,
        [*map(type, state.values())],
    )


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("kind", FIXTURES)
def test_files_of_version_one_load_and_states_round_trip(kind, tmp_path):
    old, state = qb.load_state(DATA / f"state_v1_{kind}.json"), FIXTURES[kind]()
    assert facts(old) == facts(state)
    assert old.kind == kind
    assert dict(old) == (near(dict(state), 1e-14) if kind in ("float", "complex") else dict(state))
    assert qb.check_stationary(old)
    state.save(tmp_path / "state.json")
    copy = qb.load_state(tmp_path / "state.json")
    assert (copy, facts(copy), copy.error, repr(copy)) == (
        state,
        facts(state),
        state.error,
        repr(state),
    )


@given(systems(most=30), st.booleans())
def test_any_state_round_trips(system, rounded):
    state = (as_floats(system[0]) if rounded else system[0]).stationary(system[1])
    copy = _from_text(state.to_text("json"), "text")
    assert (copy, facts(copy)) == (state, facts(state))


def test_mpf_values_keep_their_digits_at_any_precision():
    with mpmath.workdps(60):
        state = qb.ZeroRangeProcess(mpmath.mpf(1) / 3, MU).stationary((1, 1))
    copy = _from_text(state.to_text("json"), "text")
    assert (copy, copy.q) == (state, state.q)
    assert "0.0776470588235294117647058823529411764705882352941176470588235" in repr(copy)


def test_unusual_expressions_round_trip_or_are_refused(tmp_path):
    q = sympy.Dummy("q") * sympy.Float(0.3) + sympy.sqrt(2) * sympy.I / sympy.pi
    state = qb.ZeroRangeProcess(q, MU[:2]).stationary((2,))
    copy = _from_text(state.to_text("json"), "text")
    assert (copy, copy.q) == (state, q)
    (tmp_path / "old").write_text("precious")
    with pytest.raises(qb.InputError, match=words("cannot be saved")):
        qb.ZeroRangeProcess(sympy.Function("f")(t), MU).stationary((2,)).save(tmp_path / "old")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.parametrize("mu", [MU[0], sympy.Symbol("mu")])
def test_results_of_more_than_4300_digits(mu):
    state = qb.ZeroRangeProcess(F(1, 3**5000), mu, 2).stationary((2, 1))
    assert all(
        len(text) > 4300
        for text in (repr(state), state._repr_html_(), *map(state.to_text, ("csv", "latex")))
    )
    assert _from_text(state.to_text("json"), "text") == state


@pytest.mark.parametrize("kind", ["rational", "float", "symbolic"])
def test_a_file_cut_anywhere_says_so(kind):
    text = (DATA / f"state_v1_{kind}.json").read_text().rstrip()
    for length in range(0, len(text), 7):
        with pytest.raises(qb.FileError, match=words("cut short")):
            _from_text(text[:length], "text")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "newer format"),
        ({"format": "other"}, "not a file of the format"),
        ({"sector": [10**9, 10**9]}, "damaged"),
        ({"entries": [["12,∅", "1"]] * 4}, "damaged"),
        ({"q": "__import__('os')"}, "damaged"),
        ({"expressions": [["sympify", "1"]]}, "unknown operation"),
        ({"expressions": [["Rational", "9" * 12, "1"], ["Pow", 0, 0]]}, "digits"),
    ],
)
def test_other_bad_files_say_what_is_wrong(change, message):
    document = json.loads((DATA / "state_v1_symbolic.json").read_text())
    with pytest.raises(qb.InputError, match=words(message)):
        _from_text(json.dumps(document | change), "text")


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 40)
    | st.floats()
    | st.sampled_from(["1/2", "Pow", "x"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["mpf", "expression", "complex", "mpc", "text"]), inner, max_size=1
        )
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(sorted(FIXTURES)), values, st.data())
def test_any_damage_gives_a_usable_state_or_an_error(kind, value, data):
    part = document = json.loads((DATA / f"state_v1_{kind}.json").read_text())
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (isinstance(part[key], list | dict) and part[key] and data.draw(st.booleans())):
            break
        part = part[key]
    part[key] = value
    try:
        outcome = repr(_from_text(json.dumps(document), "text"))
    except qb.QBosonError as error:
        outcome = str(error)
    assert outcome.startswith(("Stationary state", "text ")) or "limit" in outcome


def test_user_text_stays_text_in_csv_and_latex():
    q, mu = sympy.Symbol(r"\input{x}$"), sympy.Symbol("=cmd|&%")
    state = qb.ZeroRangeProcess(q, [mu, sympy.Symbol("μ1")]).stationary((1, 1))
    cells = [cell for row in csv.reader(io.StringIO(state.to_text("csv"))) for cell in row]
    assert len(cells) == 10
    assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    latex = state.to_text("latex")
    assert r"\input" not in latex
    assert r"\textbackslash{}input\{x\}\$" in latex
    assert r"\mu_{1}" in latex
    assert all(line.replace(r"\&", "").count("&") <= 1 for line in latex.splitlines())


def test_long_denominators_are_named_once():
    state = qb.ZeroRangeProcess("q", ["a", "b", "c"]).stationary((2, 1))
    lines = dict(line.strip().split(" = ") for line in state.to_text().splitlines()[1:])
    shown = sympy.sympify(lines["P(1,1,2)"]).subs(sympy.Symbol("Z_1"), sympy.sympify(lines["Z_1"]))
    assert sympy.cancel(shown / state["1,1,2"]) == 1


LARGE = qb.ZeroRangeProcess(0.5, [0.2, 1e-9, 0.3, 0.4, 0.5, 0.6, 0.7]).stationary((4, 4))


def test_quick_output_has_the_bytes_of_the_standard_writers():
    rows = [[qb.format_config(config), value] for config, value in LARGE.items()]
    csv.writer(stream := io.StringIO(), lineterminator="\n").writerows(
        [["configuration", "probability"], *rows]
    )
    assert LARGE.to_text("csv") == stream.getvalue()
    assert '"entries": [\n' + ",\n".join(map(json.dumps, rows)) + "\n],\n" in LARGE.to_text("json")
    old = (DATA / "state_v1_float.json").read_text()
    assert _from_text(old, "text").to_text("json") == old


def test_a_large_file_is_read_in_any_layout():
    text = LARGE.to_text("json")
    expected = LARGE.probabilities.tolist()
    assert _from_text(json.dumps(json.loads(text)), "text").probabilities.tolist() == expected
    label = json.dumps(qb.format_config(LARGE.labels[40_000]))
    for damaged in (
        text.replace(label, label[:-1] + '1"'),
        text.replace(label + ", ", label + ", 0.5, "),
    ):
        with pytest.raises(qb.FileError, match=words("damaged")):
            _from_text(damaged, "text")
    for newline in ("\n", "\r\n"):
        assert _from_text(text.replace("\n", newline), "text").probabilities.tolist() == expected


@pytest.mark.filterwarnings("ignore::qboson_mps.RangeWarning")
@pytest.mark.parametrize("kind", FIXTURES)
def test_the_binary_form_round_trips(kind, tmp_path):
    (state := FIXTURES[kind]()).save(tmp_path / "state.NPZ")
    copy = qb.load_state(tmp_path / "state.NPZ")
    assert (copy, facts(copy), copy.error) == (state, facts(state), state.error)
    with np.load(tmp_path / "state.NPZ", allow_pickle=False) as arrays:
        assert arrays["version"] == 1
        assert kind != "float" or arrays["mu"].tolist() == [*state.mu]


def test_binary_files_old_and_damaged(tmp_path, cli):
    old = qb.load_state(DATA / "state_v1_float.npz")
    assert old == qb.load_state(DATA / "state_v1_float.json")
    (path := tmp_path / "s.npz").write_bytes((DATA / "state_v1_rational.json").read_bytes())
    assert qb.load_state(path).kind == "rational"  # as `save` once wrote under this ending
    assert cli("stationary --sector 1,1 --q 0.5 --mu 0.2,0.3 --output s.npz")[0] == 0
    assert cli("show s.npz --check")[1].count("P(") == 4
    with np.load(path) as arrays:
        good, data = dict(arrays), path.read_bytes()
    changes = {
        "newer format": {"version": 2},
        "not a file of the format": {"format": "other"},
        "do not fit": {"probabilities": np.ones(3)},
        "not finite": {"probabilities": np.full(4, np.nan)},
        "allow_pickle": {"mu": np.array([None])},
    }
    for message, change in changes.items():
        np.savez(path, **good | change)
        with pytest.raises(qb.FileError, match=words(message)):
            qb.load_state(path)
    for length in range(2, len(data), 97):
        path.write_bytes(data[:length])
        with pytest.raises(qb.FileError, match=words("cut short")):
            qb.load_state(path)


def test_no_flipped_bit_of_an_array_goes_unseen(tmp_path):
    state, path = (
        qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 6)).stationary((3, 2)),
        tmp_path / "s.npz",
    )
    state.save(path)
    data = path.read_bytes()
    start = data.index(
        b"\x93NUMPY", zipfile.ZipFile(path).getinfo("probabilities.npy").header_offset
    )
    np.save(column := io.BytesIO(), [0.1, 0.2, 0.3])
    for at, bit in np.ndindex(70, 8):
        path.write_bytes(
            data[: start + at] + bytes([data[start + at] ^ 1 << bit]) + data[start + at + 1 :]
        )
        with pytest.raises(qb.FileError):
            qb.load_state(path)
    for at, byte in [(8, 0x66), (10, ord("(")), (60, ord("2")), (61, ord("("))]:
        path.write_bytes(column.getvalue()[:at] + bytes([byte]) + column.getvalue()[at + 1 :])
        with pytest.raises(qb.FileError):
            qb.read_mu(path)
