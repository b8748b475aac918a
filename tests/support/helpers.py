"""Strategies, and reference computations that share no formula with the code under test."""

import contextlib
import inspect
import json
import os
import re
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st
from precompile import load_all
from scipy.stats import chi2
from steering import steered

import qboson_mps as qb

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
COMMAND = [sys.executable, "-m", "qboson_mps"]

inside = st.fractions(F(1, 20), F(19, 20), max_denominator=20)


@st.composite
def systems(draw, most=150, edges=True, smallest=0, above=True):
    """(process, sector) in the Markov range, with up to four species and `most` states."""
    sites = draw(st.sampled_from([3, 2, 4, 5, 1]))
    species = draw(st.sampled_from([2, 3, 4, 1]))
    sector = [draw(st.sampled_from([1, 2, 3, 1, 2, smallest])) for _ in range(species)]
    while qb.sector_size(sector, sites) > most:
        if max(sector) > 1:
            sector[np.argmax(sector)] -= 1
        else:
            sites -= 1
    q, mu = draw(inside), draw(st.lists(inside, min_size=sites, max_size=sites))
    if draw(st.integers(0, 2)) == 2:
        mu = mu[:1] * sites
    region = draw(st.sampled_from(["below"] * 2 + ["above"] * 2 * above + ["edge"] * edges))
    if region == "above":
        q, mu = 1 / q, [1 / value for value in mu]
    elif region == "edge":
        zero = [0] * sites
        q, mu = draw(st.sampled_from([(0, mu), (1, mu), (q, zero), (0, zero), (1, zero)]))
    return qb.ZeroRangeProcess(q, mu), tuple(sector)


def judge(zrp, sector):
    """The stationary state from the Markov chain."""
    return zrp.stationary(sector, "nullspace")


def as_floats(zrp):
    return qb.ZeroRangeProcess(float(zrp.q), [*map(float, zrp.mu)])


def as_exact(zrp):
    return qb.ZeroRangeProcess(F(zrp.q), [*map(F, zrp.mu)])


def relative_error(found, exact):
    """Over the entries that a float can hold with all its digits."""
    pairs = zip(np.ravel(found).tolist(), np.ravel(exact).tolist(), strict=True)
    return max(float(abs(F(x) - y) / max(abs(y), F(1, 10**250))) for x, y in pairs)


def p_value(samples, distribution):
    """Pearson's chi-square test of configurations against a distribution."""
    counts = np.zeros(len(distribution))
    for config, count in zip(*np.unique(samples, axis=0, return_counts=True), strict=True):
        counts[distribution.labels.position(config)] = count
    expected = distribution.probabilities.astype(float) * len(samples)
    assert not counts[expected == 0].any()
    rare = expected < 5
    counts, expected = (np.append(x[~rare], x[rare].sum()) for x in (counts, expected))
    counts, expected = counts[expected > 0], expected[expected > 0]
    return chi2.sf(((counts - expected) ** 2 / expected).sum(), max(1, len(counts) - 1))


def run(line, **options):
    """The command line in a new process."""
    return subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, **options)


def words(pattern):
    """A pattern that matches whole words only: "mu" is not found in "must"."""
    return rf"(?<!\w)(?:{pattern})(?!\w)"


def says(text, phrase):
    return re.search(words(re.escape(phrase)), text) is not None


def near(expected, rel=1e-12):
    """A relative tolerance with no absolute one beside it."""
    return pytest.approx(expected, rel=rel, abs=0)


def slow(*values):
    """One case of a test, which only `-m slow` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, shells or files")


@contextlib.contextmanager
def only(*routes):
    """Force these routes, and see that each was taken."""
    with steered(*routes) as taken:
        yield
    assert set(routes) <= {route.name for route in taken}


@contextlib.contextmanager
def only_examples_of(*routes):
    """For a property test: force these routes, and reject an example that does not take each. So
    the test fails if none does."""
    with steered(*routes) as taken:
        yield
    assume(set(routes) <= {route.name for route in taken})


@contextlib.contextmanager
def reaching(*routes):
    """See that the chooser takes these routes by itself, once nothing is left to load."""
    load_all()
    with steered() as taken:
        yield
    assert set(routes) <= {route.name for route in taken}


def spoiled(state, probabilities):
    """A state with other values."""
    return type(state)(state._parameters, state.labels, probabilities, state.method)


def long_sweep(points=2000):
    """A command that no test waits for; or its first points."""
    values = ",".join(f"0.{1000 + i}" for i in range(points))
    return f"sweep joint-law --sector 12,12 --mu 0.3 --sites 99 --vary q={values} --output out.csv"


def require_resumed(cli, journal):
    """That `long_sweep` goes on from its journal, and computes no point twice."""
    finished = journal.read_text()
    count = finished.count("\n") + 2
    assert cli(long_sweep(count), "--journal", journal)[0] == 0
    rows = journal.read_text().splitlines()[1:]
    assert journal.read_text().startswith(finished.rpartition("\n")[0])
    assert len(rows) == len({json.dumps(json.loads(row)["point"]) for row in rows}) >= count
    return long_sweep(count)


def public_callables():
    """{name: function or class}, methods included."""
    found = {name: getattr(qb, name) for name in qb.__all__}
    found |= {f"plot.{name}": getattr(qb.plot, name) for name in qb.plot.__all__}
    for name, owner in [*found.items()]:
        members = inspect.getmembers(owner, inspect.isfunction) if isinstance(owner, type) else ()
        found |= {f"{name}.{member}": x for member, x in members if member[0] != "_"}
        if not callable(owner) or hasattr(owner, "with_traceback"):
            del found[name]
    return {name: x for name, x in found.items() if ">>>" in (x.__doc__ or "")}


PUBLIC = public_callables()


def some_pattern(state, data):
    """A pattern on up to three sites that can occur, and its probability in a listed state."""
    config = state.labels[data.draw(st.integers(0, len(state) - 1))]
    sites = data.draw(
        st.lists(st.integers(0, len(config) - 1), unique=True, min_size=1, max_size=3)
    )
    matches = (state.occupations[:, sites] == [config[j] for j in sites]).all(axis=(1, 2))
    return {j: config[j] for j in sites}, state.probabilities[matches].sum()
