"""Bad input names its argument, and jobs that are too large are refused before they start."""

import importlib
import math
import sys
import tracemalloc
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from helpers import run, says, words

import qboson_mps as qb
from qboson_mps import ZeroRangeProcess as Ring
from qboson_mps import ZeroRangeProcess as Z

ZRP, UNEVEN = Ring(0.5, 0.3, 3), Ring(0.5, [0.2, 0.3, 0.4])
BAD = [
    ("q", lambda: Ring(math.nan, 0.3, 3)),
    ("q", lambda: Ring(True, 0.3, 3)),
    ("q", lambda: Ring([0.5], 0.3, 3)),
    ("q", lambda: Ring(sympy.oo, 0.3, 3)),
    ("q", lambda: Ring(F(10**400), 0.3, 3)),
    ("mu", lambda: Ring(0.5, [0.3, mpmath.inf])),
    ("mu", lambda: Ring(0.5, [0.3] * 200 + [math.nan])),
    ("mu", lambda: Ring(0.5, [0.3, 0])),
    ("mu", lambda: Ring(0.5, [0.3, 0.2], 3)),
    ("mu", lambda: Ring(0.5, [])),
    ("mu", lambda: Ring(0.5, {0.3, 0.2}, 2)),
    ("sites", lambda: Ring(0.5, 0.3)),
    ("sites", lambda: Ring(0.5, 0.3, 0)),
    ("sites", lambda: Ring(0.5, 0.3, 2.5)),
    ("digits", lambda: Ring("q", 0.3, 2, digits=20)),
    *(
        ("sector", lambda k=k: ZRP.stationary(k))
        for k in [(True, 1), (1.5, 1), (-1, 1), (), 2, "11"]
    ),
    *(
        ("config", lambda c=c: ZRP.probability(c))
        for c in ["1,2", [(1,), (0, 1), (0, 0)], [1, 0, 1], 5, [], [(1, -1)] * 3]
    ),
    ("method", lambda: ZRP.stationary((1, 1), "fast")),
    ("cutoff", lambda: ZRP.stationary((1, 1), cutoff=5)),
    ("cutoff", lambda: ZRP.stationary((1, 1), "fock", cutoff=0)),
    ("cutoff", lambda: ZRP.stationary((1, 1), "fock", cutoff=1)),
    ("cutoff", lambda: Ring("q", 0.3, 2).stationary((1, 1), "fock")),
    ("tolerance", lambda: ZRP.stationary((1, 1), "fock", tolerance=0)),
    ('method="trace"', lambda: Ring(2, 3, 2).stationary((1, 1), "fock")),
    ('method="trace"', lambda: Ring(1, 0.5, 2).trace("1,2", "fock", cutoff=5)),
    ("boundary", lambda: ZRP.generator((1,), boundary="open")),
    ("left", lambda: UNEVEN.generator((1,), left=1)),
    ("left", lambda: UNEVEN.current((1,), left=1)),
    ("left", lambda: ZRP.simulate((1,), 1, left=1, boundary="mixed")),
    ("lam", lambda: ZRP.transfer_matrix((1,), 0)),
    ("lam", lambda: ZRP.current((1,), 0.5, left=1)),
    ("lam", lambda: ZRP.simulate((1,), 1, lam=0.1)),
    ("time", lambda: ZRP.simulate((1,), 1.5, lam=0.5)),
    ("time", lambda: ZRP.simulate((1,), -1)),
    ("time", lambda: qb.evolve(ZRP.generator((1,)), "1,-,-", -1)),
    ("right", lambda: ZRP.simulate((1,), 1, right=-1)),
    ("size", lambda: ZRP.sample((1,), 1.5)),
    ("seed", lambda: ZRP.sample((1,), 1, seed=-1)),
    ("executor", lambda: ZRP.sample((1,), 1, executor=2)),
    ("site", lambda: ZRP.covariance((1,), site=3)),
    ("species", lambda: ZRP.occupation_law((1, 1), species=2)),
    ("beta", lambda: qb.check_zf((1, 0), (1,), 0.2, 0.3, 0.5, 4)),
    ("mu", lambda: qb.zf_operator((1, 0), 0, 0.5, 4)),
    ("q", lambda: qb.zf_operator((1, 0), F(1, 2), 1, 4)),
    ("q", lambda: qb.zf_operator((1, 0), 0.5, 1.0, 4)),
    ("copy", lambda: qb.FockSpace(0.5, 3).b(1)),
    ("epsilon", lambda: qb.r_matrix(1, 1, 2, 3, (0, 2))),
    ("epsilon", lambda: qb.r_matrix(3, 1, 2, 3, (1, 1))),
    ("l <= m", lambda: qb.factorized_r_matrix(2, 1, 3, (0, 0))),
    ("sector", lambda: qb.VertexModel(0.5, (1, 1), 1).markov_matrix(1, sector=(1, 2))),
    ("reservoir", lambda: qb.VertexModel(0.5, (1, 1), 1).markov_matrix(1, reservoir=3)),
    ("degrees", lambda: qb.VertexModel(0.5, (1, 2), 1).hamiltonian()),
    ("lam", lambda: UNEVEN.current((1, 1), 1e-300)),
    ("mu", lambda: qb.zf_operator((1, 0), F(10**400), 0.5, 4)),
    ("q = I", lambda: qb.factorized_r_matrix(1, 2, sympy.I, (0, 0))),
    ("workers", lambda: qb.Executor(0)),
    ("limit", lambda: setattr(qb.limits, "state", 5)),
    ("nowhere", lambda: qb.load_state("nowhere.json")),
]


@pytest.mark.parametrize(("word", "action"), BAD)
def test_bad_input_names_the_argument(word, action):
    with pytest.raises(qb.InputError, match=words(word)) as caught:
        action()
    assert isinstance(caught.value, ValueError)


def test_an_unknown_keyword_is_named():
    with pytest.raises(TypeError, match=words("cutof")):
        ZRP.stationary((1, 1), cutof=3)


@pytest.mark.parametrize(
    ("q", "mu"),
    [
        (F(1, 2), 4),
        (0.1, 100.0),
        (0.3, 1.0),
        (3, F(1, 3)),
        (sympy.Symbol("q"), 1 / sympy.Symbol("q")),
    ],
)
def test_poles_in_mu_are_named_everywhere(q, mu):
    zrp, k = Ring(q, mu, 2), (2, 1)
    calls = [zrp.stationary, zrp.normalization, zrp.generator, zrp.density, zrp.current]
    calls += [zrp.covariance, zrp.occupation_law, lambda k: zrp.transfer_matrix(k, 7)]
    for call in [*calls, lambda _: zrp.probability("11,2"), lambda k: qb.script_s(7, mu, q, k)]:
        with pytest.raises(qb.PoleError, match=words(r"mu = .* equals q\^-\d")):
            call(k)


@pytest.mark.parametrize("q", [-1, -1.0])
def test_a_root_of_unity_is_a_pole(q):
    with pytest.raises(qb.PoleError, match=words("q")):
        Ring(q, [F(1, 2), F(1, 3)]).stationary((1, 2))


BIG, MANY = Ring(0.5, 0.3, 20), sympy.symbols("mu1:21")
TOO_LARGE = [
    (
        "4750416376930772648100 states.*probability, sample or density",
        lambda: BIG.stationary((20, 20)),
    ),
    ("states", lambda: BIG.stationary((10**12, 10**12))),
    ("states", lambda: Ring(0.5, 0.3, 10**12)),
    ("states", lambda: BIG.generator((20, 20))),
    ("states", lambda: BIG.transfer_matrix((20, 20), 0.5)),
    ("states", lambda: BIG.sample((1, 1), 10**12)),
    ("states", lambda: BIG.sample((10**12,), 1)),
    ("states", lambda: BIG.probability([(10**10, 1)] * 20)),
    ("states", lambda: BIG.probability([(3,) * 6] * 20)),
    ("work", lambda: BIG.normalization((10**6,))),
    ("expectation", lambda: BIG.covariance((10**4, 10**4))),
    ("expectation", lambda: Ring(0.5, 0.3, 10**4).covariance((10**5, 10**5))),
    ("expectation", lambda: Ring(0.5, 0.3, 10**4).marginal((10**5, 10**5), "1,2")),
    ("use sample", lambda: qb.InfiniteLine(0.5, 0.3, (1, 1, 1)).marginal("1,2,3")),
    ("work", lambda: BIG.simulate((1, 1), 1e200)),
    ("exact_states", lambda: Ring("1/2", "1/3", 8).stationary((4, 4, 4))),
    ("solve_states", lambda: BIG.stationary((2, 2), "nullspace")),
    ("symbolic_size", lambda: Ring("q", MANY).stationary((2, 2))),
    ("symbolic_size", lambda: Ring("q", MANY).normalization((5, 5))),
    ("rational terms", lambda: qb.q_pochhammer("1/2", "1/3", 10**6)),
    ("work", lambda: Ring("1/2", "1/3", 9).normalization((5000,))),
    ("symbolic_size", lambda: qb.check_conjecture((3, 3), 8)),
    ("work", lambda: Ring("q", "mu", 1000).probability([(50, 50)] + [(0, 0)] * 999)),
    ("work", lambda: Ring("q", MANY[:4]).stationary((2, 2), "nullspace")),
    ("fock_dimension", lambda: qb.zf_operator((1,) * 6, 0.3, 0.5, 10)),
    ("fock_dimension", lambda: qb.check_zf((1,) * 6, (1,) * 6, 0.3, 0.4, 0.5, 10)),
    ("fock_dimension", lambda: qb.FockSpace(0.5, 10, 10**9)),
    ("states", lambda: qb.zf_operator((1, 1, 1), 0.3, 0.5, 100)),
    ("work", lambda: BIG.stationary((1, 1), "fock", cutoff=10**8)),
    ("digits", lambda: Ring(0.5, 0.3, 2, digits=10**9)),
    ("work", lambda: qb.r_matrix(50, 50, 2, 3, (0,) * 4)),
    ("states", lambda: qb.asep_generator((30, 30, 30), 0.5)),
    ("exact_states", lambda: qb.script_s(2, 3, 5, (100, 100))),
    ("work", lambda: qb.three_d_r(0.5, 1000)),
    ("lower size", lambda: qb.verify("2.6", size=4)),
]


@pytest.mark.parametrize(("word", "action"), TOO_LARGE)
def test_large_jobs_are_refused_before_they_allocate(word, action):
    with pytest.raises(qb.LimitError, match=words(word)):
        action()
    tracemalloc.start()
    with pytest.raises(qb.LimitError, match=words("raise qboson_mps")):
        action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 10**7


def test_limits_can_be_changed_and_are_restored():
    with qb.limits.override(states=8):
        with pytest.raises(qb.LimitError):
            ZRP.stationary((1, 1))
        qb.limits.states = 1000
        assert len(ZRP.stationary((1, 1))) == 9
    assert qb.limits.states == 2 * 10**8


@pytest.mark.parametrize(("sector", "sites"), [((10, 1, 1), 8), ((12, 1), 9), ((12,), 12)])
def test_the_peak_memory_of_a_lopsided_sector(sector, sites):
    importlib.import_module("scipy.sparse")
    tracemalloc.start()
    vector = Ring(0.5, np.linspace(0.2, 0.4, sites)).stationary(sector).probabilities
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * vector.nbytes


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("stationary --sector 20,20 --q 0.5 --mu 0.3 --sites 20", "4750416376930772648100"),
        ("stationary --sector 1,1 --q 1e999999999 --mu 0.3 --sites 2 --exact", "digits"),
        ("probability --config 1,2 --q 0.5 --mu 0.3 --digits 1000000000", "digits"),
        (
            "check-zf --alpha 1,1,1,1,1,1 --beta 1,0,0,0,0,0 --q .5 --mu .3 --lam .4 --cutoff 10",
            "fock_dimension",
        ),
        (
            "stationary --sector 1,1 --q 0.5 --mu 0.3 --sites 13000",
            "needs at least 1352 MB",
        ),
    ],
)
def test_refusals_under_a_memory_cap(line, word, monkeypatch):
    import resource

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    result = run(line, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30,) * 2))
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert says(result.stderr, word)


def test_rates_outside_the_range_warn_at_the_callers_line():
    zrp = qb.ZeroRangeProcess(0.5, 0.3, 4)
    calls = {
        "lam must lie": lambda: zrp.current_cumulants(2, 2, lam=0.1),
        "between 1 and every mu": lambda: zrp.current((2,), 1.5),
        "left": lambda: zrp.current((2,), left=-1),
        "every w > 0": lambda: qb.ExclusionProcess(0.5, (1, 1), (1, -2)).density((1, 1)),
    }
    for phrase, call in calls.items():
        with pytest.warns(UserWarning, match=words(phrase)) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_outside_the_range_does_not_deny_a_probability():
    with pytest.warns(qb.RangeWarning, match=words("need not be a probability")):
        assert min(Z("1/2", "-1/5", 3).stationary((2, 1)).values()) > 0
