"""A journal gives back what it was given, and only to the function that gave it."""

import collections
import json
import math
import warnings
from fractions import Fraction as F
from functools import partial

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from helpers import DATA, words

import qboson_mps as qb


def values(function, path, points=(1, 2)):
    return [x.value for x in qb.parameter_sweep(function, {"x": points}, journal=path)]


def moments(x, power):
    return {"power": x**power, "pair": (x, math.inf)}


def absolute(x):
    return abs(x)


def scaled_by(factor):
    def scaled(x):
        return factor * x

    return scaled


class Shifted:
    def __init__(self, shift):
        self.shift = shift

    def __call__(self, x):
        return x + self.shift


def law(x, zrp):
    return zrp.occupation_law((x,)).tolist()


@pytest.mark.parametrize(
    "make",
    [
        lambda n: partial(moments, power=n),
        scaled_by,
        Shifted,
        lambda n: Shifted(np.arange(2000)[-1] * n).__call__,
        lambda n: [lambda x: x + 1, lambda x: x - 1][n - 1],
        lambda n: lambda x, n=n: x * n,
        lambda n: partial(law, zrp=qb.ZeroRangeProcess(0, [F(1, 2)] * 9 + [F(1, 2 + n)])),
    ],
)
def test_another_function_of_the_same_name_is_refused(make, tmp_path):
    first = values(make(1), tmp_path / "j")
    assert values(make(1), tmp_path / "j") == first
    with pytest.raises(qb.FileError, match=words("another function")):
        values(make(2), tmp_path / "j")


SETTINGS = {"scale": 1}


def helper(x):
    return SETTINGS["scale"] * x


def test_a_change_to_anything_that_the_function_reads_is_refused(tmp_path, monkeypatch):
    def f(x):
        return helper(x) / 3

    assert values(f, tmp_path / "j") == values(f, tmp_path / "j")
    stored = (tmp_path / "j").read_bytes()
    monkeypatch.setitem(SETTINGS, "scale", 1 + 1e-13)  # as another processor might round it
    assert values(f, tmp_path / "j") == [1 / 3, 2 / 3]
    monkeypatch.setitem(SETTINGS, "scale", 1 + 1e-7)
    for points in [(1, 2, 3), (7, 8)]:
        with pytest.raises(qb.FileError, match=words("has changed")):
            values(f, tmp_path / "j", points)
    assert (
        qb.parameter_sweep(f, {"x": [1]}, journal=tmp_path / "j", recheck=False)[0].value == 1 / 3
    )
    assert (tmp_path / "j").read_bytes() == stored


def weighed(x, by):
    return by.random() if hasattr(by, "random") else x * np.sum(np.asarray(by))


@pytest.mark.parametrize("kind", [pd.Series, pd.DataFrame])
def test_other_bound_or_fixed_data_are_refused(kind, tmp_path):
    def bound(data):
        return values(partial(weighed, by=kind(data)), tmp_path / "bound")

    def fixed(data):
        return qb.parameter_sweep(weighed, {"x": [1]}, {"by": kind(data)}, journal=tmp_path / "j")

    for run in (bound, fixed):
        assert run([1, 2]) == run([1, 2])
        with pytest.raises(qb.FileError):
            run([1, 3])


def test_a_journal_knows_the_state_of_a_generator(tmp_path):
    def run(seed):
        fixed = {"by": np.random.default_rng(seed)}
        return qb.parameter_sweep(weighed, {"x": [1]}, fixed, journal=tmp_path / "j")

    assert run(1) == run(1)
    with pytest.raises(qb.FileError, match=words("other settings")):
        run(2)


def test_a_matrix_that_was_read_meanwhile_and_a_random_function_resume(tmp_path):
    def entry(H, x):
        return x * H["1,-", "-,1"]

    H = qb.tazrp_generator((1,), 2)
    assert values(partial(entry, H), tmp_path / "j") == [1, 2]
    assert H["1,-", "1,-"] == -1
    assert values(partial(entry, H), tmp_path / "j", (1, 2, 3)) == [1, 2, 3]

    def noise(x):
        return np.random.default_rng().random()

    first = values(noise, tmp_path / "noise")
    with pytest.warns(UserWarning, match=words("cannot be checked")):
        assert values(noise, tmp_path / "noise") == first


def test_values_of_more_digits_than_python_prints(tmp_path):
    long = [10**5000 + 1, F(1, 10**5000 + 1), sympy.Symbol("q") * 10**5000]
    for _ in range(2):
        sweep = qb.parameter_sweep(lambda x: long[x], {"x": range(3)}, journal=tmp_path / "j")
        assert [point.value for point in sweep] == long
        assert repr(sweep).count("0" * 4999) == sweep._repr_html_().count("0" * 4999) == 3


KEPT = [
    {(1, 0): 0.5, 2: None, "a": [F(1, 3), (True, "1/2")]},
    (math.nan, -math.inf, complex(math.inf, 1)),
    np.array([[True], [False]]),
    np.array([0.1, math.nan], np.float32),
    np.empty((0, 3), np.int8),
    np.array(2.5),
    np.array([F(1, 2), sympy.Symbol("q")]),
    [np.float32(0.1), np.bool_(True), np.float64(2), sympy.Rational(1, 3), mpmath.mpc(1, 2)],
]


@pytest.mark.parametrize("value", KEPT, ids=range(len(KEPT)))
def test_values_come_back_as_they_were_from_valid_json(value, tmp_path):
    for _ in range(2):
        found = values(lambda x: value, tmp_path / "j", [math.inf])
    assert found[0] is not value
    assert (repr(found[0]), type(found[0])) == (repr(value), type(value))
    for line in (tmp_path / "j").read_text().splitlines():
        json.loads(line, parse_constant=pytest.fail)


@pytest.mark.parametrize("value", [{1}, range(2), collections.Counter("a"), object()], ids=type)
def test_other_values_are_refused_at_the_first_point(value, tmp_path):
    with pytest.raises(qb.InputError, match=words("would not come back")):
        values(lambda x: value, tmp_path / "j")
    assert (tmp_path / "j").read_text().count("\n") == 1


@pytest.mark.floats
def test_the_version_one_journal_of_a_function_is_read_and_then_upgraded(tmp_path):
    (path := tmp_path / "j").write_bytes((DATA / "journal_v1_function.jsonl").read_bytes())
    function, points = partial(moments, power=2), (1, math.inf, 3)
    found = values(function, path, points)
    assert [x["pair"] for x in found] == [[1, math.inf], [math.inf] * 2, (3, math.inf)]
    assert values(function, path, points) == found
    assert path.read_text().count("\n") == 5
    with pytest.raises(qb.FileError, match=words("another function")):
        values(partial(moments, power=3), path)


@pytest.mark.parametrize("shape", [tuple, np.array, lambda x: {"a": x[0], "b": [np.array(x[1:])]}])
def test_a_rounded_zero_may_come_out_otherwise(shape, tmp_path):
    def giving(zero):
        return lambda x: shape([1.0, zero])

    values(giving(3e-17), tmp_path / "j")
    with warnings.catch_warnings(action="error"):
        assert len(values(giving(-2e-16), tmp_path / "j", (1, 2, 3))) == 3
    with pytest.raises(qb.FileError, match=words("another function")):
        values(giving(1e-9), tmp_path / "j")


def test_a_lone_number_that_may_be_a_rounded_zero_resumes_with_a_warning(tmp_path):
    values(scaled_by(3e-17), tmp_path / "j")
    with pytest.warns(UserWarning, match=words("rounded zeros")):
        assert values(scaled_by(0.0), tmp_path / "j") == [3e-17, 6e-17]


def test_blank_lines_are_read_past(tmp_path):
    values(absolute, path := tmp_path / "j")
    path.write_text("\n" + path.read_text().replace("\n", "\n \n"))
    assert values(absolute, path, (1, 2, -3)) == values(absolute, path, (1, 2, -3)) == [1, 2, 3]
    assert path.read_text().count("point") == 3
