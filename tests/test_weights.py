"""The polynomial weights, against the printed page and the Markov chain."""

import itertools
import re
from fractions import Fraction as F

import pytest
import sympy
from helpers import as_floats, judge, near, relative_error, slow, systems, words
from hypothesis import given

import qboson_mps as qb
from qboson_mps.checks.printed import example_4_1

pytestmark = pytest.mark.floats

q = sympy.Symbol("q")


def ring(sites):
    return qb.ZeroRangeProcess(q, sympy.symbols(f"mu1:{sites + 1}"))


@pytest.mark.parametrize("sites", [2, 3])
def test_example_4_1_with_no_rescaling(sites):
    weights, printed = ring(sites).weights((1, 1)), example_4_1(q, ring(sites).mu)
    assert {c: sympy.expand(w - printed[c]) for c, w in weights.items()} == dict.fromkeys(
        printed, 0
    )


def test_they_print_as_in_the_paper(cli):
    out = cli("stationary --sector 1,1 --q q --mu mu1,mu2,mu3 --weights --cyclic --check")[1]
    apart = "mu1**2*mu2*mu3*(1 - mu2)*(1 - mu3)"
    assert out.splitlines()[1:4] == [
        "W(∅,∅,12) = mu1**2*mu2**2*(1 - mu3)*(1 - q*mu3)"
        "*(mu1*mu2 + mu1*mu3 + mu2*mu3 - 3*mu1*mu2*mu3)",
        f" W(∅,1,2) = {apart}*(mu1*mu2 + q*mu1*mu3 + q*mu2*mu3 - mu1*mu2*mu3 - 2*q*mu1*mu2*mu3)",
        f" W(∅,2,1) = {apart}*(q*mu1*mu2 + mu1*mu3 + mu2*mu3 - 2*mu1*mu2*mu3 - q*mu1*mu2*mu3)",
    ]
    assert out.splitlines()[4].startswith("+ cyclic")
    assert "exact agreement" in out
    assert r"(1 - \mu_{2}) (1 - q \mu_{2})" in ring(2).weights((1, 1)).to_text("latex")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sector", "sites"), [((2, 1), 2), ((1, 0, 2), 3), ((2,), 4), ((1, 1, 1), 2)]
)
def test_they_are_coprime_positive_and_given_by_their_orbits(sector, sites):
    zrp = ring(sites)
    weights = zrp.weights(sector)
    assert sympy.gcd_list([*weights.values()]) in (1, -1)
    signs = {
        c > 0
        for w in weights.values()
        for c in sympy.Poly(w.subs({m: -m for m in zrp.mu}), q, *zrp.mu).coeffs()
    }
    assert len(signs) == 1
    rebuilt = {}
    for text, formula in re.findall(r"W\((.*)\) = (.*)", weights.to_text(cyclic=True)):
        config = qb.parse_config(text, len(sector))
        for i in range(sites):
            moved = dict(zip(zrp.mu, zrp.mu[i:] + zrp.mu[:i], strict=True))
            rebuilt[config[-i:] + config[:-i]] = sympy.expand(
                sympy.sympify(formula).xreplace(moved)
            )
    assert rebuilt == {config: sympy.expand(w) for config, w in weights.items()}


@given(systems(most=40))
def test_numbers_give_the_values_of_the_polynomials(system):
    zrp, k = system
    weights = zrp.weights(k)
    assert [*weights.values()] == [weights.normalization * p for p in judge(zrp, k).values()]
    assert relative_error(as_floats(zrp).weights(k).probabilities, weights.probabilities) < 1e-12
    assert min(weights.values()) > 0 or not 0 < zrp.mu[0] < 1


@pytest.mark.parametrize("point", [(3, 2, 5), (1, F(1, 2), F(1, 3)), (0, F(1, 2), F(1, 2))])
def test_the_same_polynomials_hold_in_both_ranges(point):
    general, values = ring(2).weights((1, 2)), dict(zip([q, *ring(2).mu], point, strict=True))
    found = qb.ZeroRangeProcess(point[0], point[1:]).weights((1, 2))
    assert [*found.values()] == [w.subs(values) for w in general.values()]


def test_what_has_no_answer_is_refused(cli):
    with pytest.raises(qb.PoleError, match=words("floats cannot hold")):
        qb.ZeroRangeProcess(0.5, 1e-30, 9).weights((1, 1))
    with pytest.raises(qb.InputError, match=words("cyclic")):
        qb.ZeroRangeProcess(0, [F(1, 2), F(1, 3)]).weights((1,)).to_text(cyclic=True)
    assert cli("stationary --sector 1 --q q --mu a,b --cyclic")[0] == 2


def test_pages_can_break_in_every_long_value():
    texts = [
        ring(4).stationary((1, 1)).to_text("latex-pages"),
        ring(5).weights((1, 1)).to_text("latex"),
    ]
    texts.append(
        qb.ZeroRangeProcess(F(1, 3**99), F(1, 5), 2).stationary((2, 1)).to_text("latex-pages")
    )
    for text in texts:
        body = text.partition("\n")[2]
        assert r"\left" not in body
        assert max(map(len, re.split(r"allowbreak| [-+=] |\n|, ", body))) < 160
        assert max(map(len, re.findall(r"\\frac\{.*\}", body)), default=0) < 220


@pytest.mark.parametrize("q", [2, 2.0])
@pytest.mark.parametrize("sector", [(1,), (1, 1), (2, 1)])
def test_above_q_one_the_weights_are_the_same_polynomials(q, sector):
    general = qb.ZeroRangeProcess("q", ["a", "b"]).weights(sector)
    expected = [weight.subs({"q": 2, "a": 3, "b": 5}) for weight in general.values()]
    found = qb.ZeroRangeProcess(q, [3, 5]).weights(sector)
    assert [*found.values()] == near([*map(int, expected)])
    assert sector != (1, 1) or found["1,2"] == near(-3840)


@pytest.mark.parametrize(
    ("sector", "sites"), [((2,), 2), ((1, 1), 3), ((2, 2), 2), slow((1, 2, 1), 3)]
)
def test_at_mu_zero_they_are_the_limit_without_its_common_factor(sector, sites):
    mu = sympy.Symbol("mu")
    general = qb.ZeroRangeProcess(q, mu, sites).weights(sector).values()
    power = (sites - 1) * sum(itertools.accumulate(sector))
    limit = [sympy.cancel(weight / mu**power).subs(mu, 0) for weight in general]
    assert [*map(sympy.expand, qb.ZeroRangeProcess(q, 0, sites).weights(sector).values())] == limit
    assert sympy.gcd_list(limit) == 1
    for value in (0, 1, 3, 0.5, 2.0):
        expected = [float(weight.subs(q, value)) for weight in limit]
        assert [*qb.ZeroRangeProcess(value, 0, sites).weights(sector).values()] == near(expected)


def test_the_weights_of_the_two_limits_on_the_command_line(cli):
    line = "stationary --sector 1,1 --sites 2 --weights --cyclic --check --format csv --model"
    assert cli(line, "tazrp")[1].split()[1:] == ['"∅,12",2', '"1,2",1']
    assert cli(line, "q-boson", "--q", "q")[1].splitlines()[1:] == ['"∅,12",2', '"1,2",1 + q']
