"""Inputs that once gave a wrong number, were misread, or disturbed the process."""

import contextlib
import io
import os
import pickle
import signal
import subprocess
import sys
import time
import zipfile
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pandas as pd
import psutil
import pytest
import sympy
from helpers import (
    COMMAND,
    as_exact,
    judge,
    near,
    only,
    only_examples_of,
    p_value,
    posix,
    relative_error,
    says,
    slow,
    spoiled,
    words,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import qboson_mps as qb
from qboson_mps import ExclusionProcess as E
from qboson_mps import ZeroRangeProcess as Z
from qboson_mps.core.guard import guarded
from qboson_mps.core.numbers.fields import FLOAT

floats = pytest.mark.floats


def error_of(found, precise):
    """The largest relative error, over the entries above 1e-250."""
    with mpmath.workdps(40):
        pairs = zip(np.ravel(found).tolist(), np.ravel(precise).tolist(), strict=True)
        return max(abs(x - y) / max(abs(y), 1e-250) for x, y in pairs)


@floats
def test_lopsided_capacities():
    assert E(0.99, (50, 600)).stationary((362, 288))[(50, 0), (312, 288)] == near(0.8517523553688)
    assert E(0.5, (1, 60)).stationary((34, 27))[(0, 1), (34, 26)] == near(1.355e-20, 1e-3)


@floats
@pytest.mark.parametrize("route", ["plain", "dense", "halves"])
@settings(max_examples=8)
@given(
    st.sampled_from([0.5, 0.9, 0.99, 1e-3, 1e-12, 2.0, 40.0, 1.0]),
    st.sampled_from([(1, 60), (40, 2), (2, 30, 1), (3, 70), (25, 25), (1, 1, 45)]),
    st.sampled_from([2, 6, 20]),
    st.sampled_from([1, 5]),
)
def test_every_kernel_keeps_the_digits_of_an_exclusion_process(route, q, capacities, first, second):
    sector = (first, second, sum(capacities) - first - second)[:: -1 if q > 1 else 1]
    expected = E(q, capacities, digits=30).stationary(sector).probabilities
    with only_examples_of("as zero range", route):
        assert error_of(E(q, capacities).stationary(sector).probabilities, expected) < 1e-12


@floats
@settings(max_examples=15)
@given(
    st.sampled_from([0.5, 0.9, 0.99, 1e-3, 1e-12, 2.0, 40.0, 1.0]),
    st.sampled_from([(1, 60), (40, 2), (2, 30, 1), (3, 70), (25, 25), (1, 1, 45)]),
    st.sampled_from([None, 1e-30, 1e12]),
    st.data(),
)
def test_an_exclusion_process_keeps_its_digits(q, capacities, spread, data):
    w = spread and [spread**j for j in range(len(capacities))]
    slots = sum(capacities)
    first = data.draw(st.sampled_from([1, 2, slots - 2] if w else [slots // 3, slots // 2 + 4]))
    second = data.draw(st.integers(0, 1))
    sector = (first, second, slots - first - second)
    rounded, precise = (E(q, capacities, w, digits=n) for n in (None, 30))
    expected = precise.stationary(sector)
    assert error_of(rounded.stationary(sector).probabilities, expected.probabilities) < 1e-12
    assert error_of(rounded.density(sector), precise.density(sector)) < 1e-12
    assert error_of(rounded.normalization(sector) / precise.normalization(sector), 1) < 1e-11
    for config in (expected.labels[0], expected.labels[-1]):
        logarithm = float(mpmath.log(expected[config]))
        assert rounded.log_probability(config) == pytest.approx(logarithm, rel=1e-12, abs=1e-12)


@floats
@pytest.mark.parametrize("q", [0.0, 1e-30, 0.99, 1.0, 1e9])
@pytest.mark.parametrize(
    "mu", [(1e-200, 0.5), (1 - 1e-15, 1e-9), (1e-9, 1e-300, 0.999)], ids=range(3)
)
def test_every_route_of_the_zero_range_process_keeps_its_digits(q, mu):
    mu, sector = [1 / x if q > 1 else x for x in mu], (30, 2) if len(mu) == 2 else (2, 9)
    rounded, precise = Z(q, mu), Z(q, mu, digits=30)
    expected = precise.stationary(sector)
    for route in ("plain", "halves"):
        with only(route):
            assert (
                error_of(rounded.stationary(sector).probabilities, expected.probabilities) < 1e-12
            )
    for route in ("normal order", "from a sector"):
        for config in (expected.labels[0], expected.labels[-1]):
            with only(route):
                found = rounded.log_probability(config)
            assert found == pytest.approx(float(mpmath.log(expected[config])), rel=1e-12, abs=1e-12)
    assert error_of(rounded.occupation_law(sector, 0), precise.occupation_law(sector, 0)) < 1e-12


@pytest.mark.slow
def test_exponents_beyond_those_of_gmpy2():
    value = E(1e-300, (1050,)).normalization((1049, 1))
    assert mpmath.log(value, 1e-300) == near(1049 * 1048)
    tiny = mpmath.mpf(10) ** -(10**8)
    assert Z(0.5, [tiny, tiny * 2]).probability("1111,-") == near(
        judge(Z("1/2", ["1/1" + "0" * 30, "2/1" + "0" * 30]), (4,))["1111,-"]
    )


@pytest.mark.slow
@floats
def test_a_law_on_a_long_ring_sums_to_one():
    law = Z(0.5, 0.3, 5000).joint_law((30, 30))
    assert (law.sum(), law.sum(axis=1) @ np.arange(31)) == (near(1, 1e-14), near(30 / 5000, 1e-13))


@pytest.mark.parametrize("scale", [1e-170, 1e170, 1e306])
def test_errors_of_means_at_any_scale(scale):
    zrp = Z(0.5, 0.3, 6)
    run = zrp.simulate((3, 2), 4000, seed=1)
    for mean in (lambda f: zrp.expectation(f, (3, 2), 200, 1), run.average):
        expected = np.multiply(mean(lambda c: c[..., 0, 0]), scale)
        assert mean(lambda c: scale * c[..., 0, 0]) == near(tuple(expected))


@pytest.mark.parametrize(
    "f",
    [
        lambda c: np.full(c.shape[:-2], None),
        lambda c: np.full(c.shape[:-2], 10**400),
        lambda c: np.ma.masked_less(c[..., 0], 9),
        lambda c: [np.ma.masked] * len(c),
    ],
    ids=range(4),
)
def test_what_is_no_number_is_not_averaged(f):
    zrp = Z(0.5, 0.3, 3)
    run = zrp.simulate((3, 2), 4000, seed=1)
    for mean in (
        lambda: zrp.expectation(f, (3, 2)),
        lambda: zrp.expectation(f, (3, 2), 9),
        lambda: run.average(f),
    ):
        with pytest.raises(qb.InputError):
            mean()


def test_an_observable_may_reuse_its_buffer_and_spoil_its_argument():
    run, buffer = Z(0.5, 0.3, 3).simulate((3,), 4000, seed=1), np.zeros(3)

    def untidy(config):
        buffer[:], config[:] = config[:, 0], 0
        return buffer

    assert np.array_equal(run.average(untidy), run.average(lambda c: c[:, 0]))


def test_rates_outside_the_range_warn_at_the_callers_line():
    zrp = Z(0.5, 0.3, 4)
    calls = {
        "lam must lie": lambda: zrp.current_cumulants(2, 2, lam=0.1),
        "between 1 and every mu": lambda: zrp.current((2,), 1.5),
        "left": lambda: zrp.current((2,), left=-1),
        "every w > 0": lambda: E(0.5, (1, 1), (1, -2)).density((1, 1)),
    }
    for phrase, call in calls.items():
        with pytest.warns(UserWarning, match=words(phrase)) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_rounded_elements_cancel_exactly_and_meet_symbols_at_any_step():
    for q in (0.3 + 0.2j, 0.3, mpmath.mpc(0.3, 0.2)):
        B, x = qb.BosonAlgebra(q), sympy.Symbol("x")
        b, c, k = B.b(), B.c(), B.k()
        assert repr(q * (b * k * c) - k + k * k) == "0"
        assert x * (b * k * c) == x * b * k * c == (b * 0.1 * k * c) * x * 10
        assert x * (b * k * c) - x * b * k * c == 0


@pytest.mark.parametrize("q", ["q", 0.3])
def test_formulas_are_compared_as_operators(q):
    z = qb.ZFAlgebra(3, q)
    V, Y, b, k = z.V, z.Y(2, "x"), z.algebra.b(), z.algebra.k()
    assert V(1, 1) * V(1, "x", inverse=True) == Y == V(1, "x", inverse=True) * V(1, 1)
    assert V(2, "x") * V(2, "x", inverse=True) == 1
    assert (b * Y, 2 * Y * k) == (Y * b, Y * (2 * k))
    assert z.Y(2, "y") != Y
    assert Y * k != k * Y
    with pytest.raises(qb.InputError, match=words("cannot tell")):
        assert Y * (1 + b**40) != Y
    A = qb.ZFAlgebra(2, q).generating_function
    assert A("l", ["x", "y"]) == A("l", ["x", "y"])
    with pytest.warns(UserWarning, match=words("cannot tell")):
        assert A("l", ["x", "y"]) != A("l", ["y", "x"])


@pytest.mark.parametrize("q", [1, 1.0, 1 - 1e-12, F(1, 2)])
@pytest.mark.parametrize("capacities", [(1, 1, 1), (2, 1, 2)])
def test_the_check_of_an_exclusion_state_can_fail_at_q_one(q, capacities):
    state = E(q, capacities, (1, 2, 3)).stationary((1, 1, sum(capacities) - 2))
    assert qb.check_stationary(state)
    assert not qb.check_stationary(spoiled(state, state.probabilities[::-1]))
    assert not qb.check_stationary(spoiled(state, state.probabilities * 2))


def test_a_zf_report_says_what_it_covered():
    zf = qb.ZFAlgebra(2, "1/3")

    def check(**options):
        def operator(alpha, mu):
            return (1 + mu * zf.algebra.b() ** 5) * zf.X(alpha, mu)

        return str(qb.check_zf((1, 1), (1, 1), "1/5", "1/2", "1/3", operator=operator, **options))

    assert "up to height 3: holds" in check()
    assert "up to height 6: FAILS" in check(height=6)
    assert "with cutoff 4" in str(qb.check_zf((1, 1), (1, 1), "1/5", "1/2", "1/3", 4))


def test_foreign_numbers_and_frames_are_read_by_their_values():
    assert Z(0.5, pd.DataFrame([0.1, 0.25, 0.3]), 3).mu == (0.1, 0.25, 0.3)
    assert [Z(gmpy2.mpfr(q), 0.3, 2).probability("1,2") for q in (0, 1)] == [
        near(Z(q, 0.3, 2).probability("1,2")) for q in (0, 1)
    ]
    for junk in (gmpy2.mpfr("nan"), gmpy2.mpc("inf"), sympy.Symbol("A", commutative=False)):
        with pytest.raises(qb.InputError, match=words("q must")):
            Z(junk, 0.3, 2)
    if np.finfo(np.longdouble).nmant > 52:
        with pytest.warns(UserWarning, match=words("rounded")):
            Z(np.longdouble(1) / 3, 0.3, 2)
    assert E("1/2", (1, 2), w=2).w == (2, 2)
    assert E("1/2", (1,) * 4).probability((1, 2, 3, 4)) == F(71, 3360)


def test_vectors_by_label_and_by_position():
    H = Z(0.5, 0.3, 2).generator((1, 1))
    assert qb.evolve(H, {"12,-": 0.25, "21,-": 0.25, "1,2": 0.5}, 0.0)["12,-"] == 0.5
    T = qb.Matrix(["a", "b"], [[0.5, 1], [0.5, 0]])
    assert qb.evolve(T, [0.5, 0.5], 1).probabilities.tolist() == [0.75, 0.25]
    assert (T @ pd.Series({"b": 1, "a": 0})).tolist() == [1, 0]
    frame = pd.DataFrame([[0, 0.5], [1, 0.5]], ["b", "a"], ["b", "a"])
    assert qb.Matrix(["a", "b"], frame) == T


def test_the_values_of_a_sweep():
    line, x = {"mu": 0.3, "densities": (1, 1)}, sympy.Symbol("x")
    frames = [
        qb.parameter_sweep(
            "line_covariance", {"q": [0.2, 0.5]}, line | {"distances": far}
        ).to_pandas()
        for far in ([1, 3, 5], pd.Series([5, 1, 3]).sort_values(), (j for j in (1, 3, 5)))
    ]
    assert all(frame.equals(frames[0]) for frame in frames)
    ring = {"q": F(1, 2), "mu": [x, 2 * x], "config": "1,2"}
    exact, rounded = qb.parameter_sweep("probability", {"x": [F(1, 5), 0.2]}, ring)
    assert exact.value == Z("1/2", ["1/5", "2/5"]).probability("1,2")
    assert (type(rounded.value), rounded.value) == (float, near(exact.value))


def test_a_frame_keeps_its_integers():
    size = qb.sector_size((20, 20), 16)
    assert qb.parameter_sweep(lambda x: [size, 0.5][x], {"x": [0, 1]}).to_pandas().value[0] == size
    with pytest.warns(UserWarning, match=words("no value")):
        sweep = qb.parameter_sweep(
            "current", {"mu": [0.5, 1]}, {"q": 0.5, "sites": 2, "sector": (1, 1)}
        )
    assert [*map(str, sweep.to_pandas().species[:2])] == ["0", "1"]


def test_a_line_pickles_only_its_arguments():
    assert b"observables" not in pickle.dumps(qb.InfiniteLine(0.5, 0.3, (1, 1)))


def test_a_product_is_judged_by_its_result():
    huge = np.full((2, 2), 1e200)
    with guarded("x"):
        assert np.isinf(huge @ huge).all()  # its flag is not believed
    for failing in (lambda: FLOAT.export_array(huge @ huge), lambda: huge * huge):
        with pytest.raises(qb.PoleError), guarded("x"):
            failing()


def python(code, **environment):
    line = [sys.executable, "-c", "import qboson_mps as qb\n" + code]
    return subprocess.check_output(line, env=os.environ | environment, text=True)


def test_without_a_compiler_and_beside_a_half_imported_sympy():
    code = """import sys, types
sys.modules["sympy"] = types.ModuleType("sympy")
zrp = qb.ZeroRangeProcess(0.5, 0.3, 30000)
print(zrp.sample((50, 50), 3, 1).sum(), zrp.current((1,), 0.5).size)"""
    assert python(code, NUMBA_DISABLE_JIT="1") == "300 1\n"


@posix
def test_a_child_forked_during_a_call_can_make_its_own():
    code = """import os, threading, time
from qboson_mps.core.runtime.helper import _idle
zrp = qb.ZeroRangeProcess(0.5, 0.3, 600)
zrp.current_cumulants(2)
(thread := threading.Thread(target=zrp.current_cumulants, args=[600])).start()
while thread.is_alive() and _idle[os.getpid()]:  # until the thread has taken the helper
    time.sleep(0.001)
if not (child := os.fork()):
    os._exit(len(zrp.current_cumulants(2)))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))"""
    assert python(code) == "4\n"


LONG_IN_FLINT = [  # each would take a minute or more
    "stationary --sector 2,2,1 --q 1/3 --mu 1/5,1/7,1/4,1/9,1/2,1/3 --method nullspace",
    "eigenvalues --sector 2,1 --q 1/3 --mu 1/5,1/7,1/4,1/9,1/2,1/3 --digits 30",
]


def busy_helper(child):
    """The helper of a command, once it has computed for a second."""
    while not psutil.Process(child.pid).children():
        time.sleep(0.02)
    (helper,) = psutil.Process(child.pid).children()
    while helper.cpu_times().user < 1:
        time.sleep(0.02)
    return helper


@pytest.mark.slow
@posix
@pytest.mark.parametrize("line", LONG_IN_FLINT, ids=range(2))
def test_ctrl_c_is_heard_inside_flint(line):
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(
        [*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True, **options
    ) as child:
        helper = busy_helper(child)
        child.send_signal(signal.SIGINT)
        assert (child.communicate()[1], child.returncode) == (
            "qboson-mps: stopped: interrupted\n",
            130,
        )
    assert not helper.is_running()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a helper ends after its call")
def test_a_helper_ends_with_a_parent_that_is_killed():
    with subprocess.Popen([*COMMAND, *LONG_IN_FLINT[0].split()]) as child:
        helper = busy_helper(child)
        child.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        before = helper.cpu_times().user
        while helper.status() != psutil.STATUS_ZOMBIE:
            assert helper.cpu_times().user < before + 2
            time.sleep(0.02)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("site,mu\n2,0.2\n1,0.1\n3,0.3", [0.1, 0.2, 0.3]),
        ("mu2,mu0,mu1\n0.2,0.4,0.1", [0.4, 0.1, 0.2]),
        ("site,mu\n1,0.2\n2,0.1\n4,0.3", "site 3 has no value"),
        ("site,mu\n1,0.2\n1,0.1\n2,0.3", "site 1 has two values"),
        ("mu1,mu3\n0.2,0.1", "site 2 has no value"),
    ],
    ids=range(5),
)
def test_the_sites_of_a_mu_file(text, expected, tmp_path):
    (path := tmp_path / "mu.csv").write_text(text)
    if isinstance(expected, list):
        assert qb.read_mu(path) == expected
    else:
        with pytest.raises(qb.FileError, match=words(expected)):
            qb.read_mu(path)


def test_no_flipped_bit_of_an_array_goes_unseen(tmp_path):
    state, path = Z(0.5, np.linspace(0.2, 0.4, 6)).stationary((3, 2)), tmp_path / "s.npz"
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


RING = "--q 1/2 --mu 1/3 --sites 3"


@pytest.mark.parametrize(
    ("line", "same_as"),
    [
        ("line current --q 0.5 --mu 0.3 --densities 1,5;2,5", "1.5,2.5"),
        ("sweep current --sector 1 --mu 0.3 --sites 2 --vary q=0,1;0,5", "q=0.1,0.5"),
        ("density --model exclusion --q 0.5 --capacities 1,2 --sector 1,2 --w 1,5;2,5", "1.5,2.5"),
        (f"probability {RING} --config (∅,2,1)", "0,2,1"),
        (f"density {RING} --sector (2,)", "2"),
        ("sweep current --sector 1 --mu 0.3 --q 0.5 --vary sites=1e1,1e2", "sites=10,100"),
    ],
    ids=range(6),
)
def test_spellings_on_the_command_line(line, same_as, cli):
    found = cli(line, "--format", "csv")
    assert found == cli(line.rpartition(" ")[0], same_as, "--format", "csv")
    assert (found[0], found[2]) == (0, "")


@pytest.mark.parametrize(
    ("line", "status", "phrase"),
    [
        (f"expectation --sector 1,1 {RING} --moment 1:1 --moment 2:2", 0, "only the last counts"),
        (f"expectation --sector 1,1 {RING} --moment 1:1 --seed 1", 0, "--seed has no effect"),
        ("line current --q 0.5 --mu 0.3 --densities 1 --size 2", 0, "--size has no effect"),
        (f"density --sector 1 {RING} --output d.npz", 0, "is no .npz file"),
        (f"density --sector 1 {RING} --output d.xlsx", 0, "is no .xlsx file"),
        (
            "sweep covariance --sector 1 --mu 0.3 --sites 3 --site 4 --vary q=0.1",
            2,
            "from 1 to 3, not 4",
        ),
        ("sweep expectation --sector 1 --mu 0.3 --sites 3 --vary q=0.1", 2, "needs --moment"),
        ("probability --model asep --q 0.5 --config 1,0,1,0", 2, "write 1,2,1,2"),
        ("stationery", 2, "did you mean stationary?"),
    ],
    ids=range(9),
)
def test_what_is_doubtful_is_questioned(line, status, phrase, cli):
    found, _, err = cli(line)
    assert (found, err.count("\n")) == (status, 1)
    assert says(err, phrase)


def test_spaces_do_not_part_sites(cli):
    assert says(cli("probability --q 1/2 --mu 1/3 --config", "12 1 2")[2], "parted by commas")


def test_gaps_on_the_command_line(cli):
    line = "slowest-mode --sector 1 --sites 2 --q 1/2 --mu 1/3 --format csv"
    assert cli(line, "--lam", "1/2")[1].split()[-1].endswith(",inf")
    assert float(cli(line)[1].rpartition(",")[2]) == near(3)
    assert float(cli(line, "--lam", "3/4")[1].rpartition(",")[2]) == near(np.log(3 / 2))


def test_a_sweep_of_samples_shows_its_seed_and_resumes_with_it(cli):
    line = (
        "sweep expectation --sector 2 --mu 0.3 --sites 3 --moment 1:1 --samples 9 --vary q=0.1,0.2"
    )
    first = cli(line, "--journal", "j")
    seed = first[1].splitlines()[0].rpartition("seed ")[2]
    assert cli(line, "--journal", "j") == cli(line, "--seed", seed) == first


@pytest.mark.parametrize("q", [F(2), slow(F(101, 100)), slow(F(1000))], ids=str)
def test_the_q_boson_process_above_q_one(q, cli):
    zrp, sector = Z(q, 0, 3), (4, 3)
    expected = qb.stationary_vector(qb.q_boson_generator(sector, 3, q))
    assert [*zrp.stationary(sector).values()] == [*expected.values()]
    rounded = Z(float(q), 0, 3)
    exact = as_exact(rounded)
    assert (
        relative_error(
            rounded.stationary((9, 8)).probabilities, exact.stationary((9, 8)).probabilities
        )
        < 1e-12
    )
    assert p_value(zrp.sample(sector, 4000, seed=1), expected) > 1e-5
    leaving = [sum(q**i for i in range(config[0][0])) * p for config, p in expected.items()]
    assert zrp.current(sector)[0] == sum(leaving)
    assert rounded.current((40,))[0] == near(exact.current((40,))[0])
    for command in ("sample", "stationary --check"):
        status, _, err = cli(f"{command} --model q-boson --q {q} --sites 3 --sector 2,1")
        assert (status, err) == (0, "")
