"""The result of a task does not depend on where it ran, or on what ran beside it."""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import threadpoolctl
from distributed import Client, LocalCluster
from helpers import COMMAND, long_sweep, posix, require_resumed, words

import qboson_mps as qb
from qboson_mps.core.runtime.packing import packed

LOCAL = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module", params=[True, False], ids=["processes", "threads"])
def dask(request):
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=4, processes=request.param, **LOCAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield qb.Executor(client=client)


@pytest.mark.slow
def test_threads_keep_every_digit(dask):
    with mpmath.workdps(50):
        grid, fixed = {"q": mpmath.linspace(0.1, 0.9, 40)}, {"mu": [0.5, 0.2], "config": "112,2"}
        found, serial = (
            qb.parameter_sweep("probability", grid, fixed, executor=e) for e in (dask, None)
        )
    assert [x.value for x in found] == [x.value for x in serial]
    assert mpmath.mp.prec == 53


def test_tasks_that_change_settings_do_not_disturb_each_other(dask):
    def meddling(i):
        before = mpmath.mp.dps, qb.limits.states
        mpmath.mp.dps, qb.limits.states = 20 + i, 1000 + i
        with qb.limits.override(work=1 + i):
            time.sleep(0.003)
            if i % 4 == 0:
                qb.ZeroRangeProcess(0.5, 3, 1).density((0,))
            return before, mpmath.mpf(1) / 3, qb.limits.work

    results = []
    for executor in (dask, None):
        with mpmath.workdps(30), qb.limits.override(states=77):
            with pytest.warns(qb.RangeWarning, match=words("6 points")):
                points = qb.parameter_sweep(meddling, {"i": range(24)}, executor=executor)
            assert (mpmath.mp.dps, qb.limits.states) == (30, 77)
        results.append([x.value for x in points])
    thirds = [mpmath.fdiv(1, 3, dps=20 + i) for i in range(24)]
    assert results == [[((30, 77), thirds[i], 1 + i) for i in range(24)]] * 2


def test_a_users_warning_reaches_the_caller(dask):
    def wary(x):
        warnings.warn("look here", FutureWarning, stacklevel=1)
        return x

    for executor in (dask, qb.Executor(2), None):
        with pytest.warns(FutureWarning, match=words("look here")):
            qb.parameter_sweep(wary, {"x": range(3)}, executor=executor)


def test_two_runs_at_once(dask):
    first, second = (iter(dask.run(abs, range(-40, 0))) for _ in range(2))
    pairs = [*zip(first, second, strict=True)]
    assert dict(x for x, _ in pairs) == dict(y for _, y in pairs) == {i: 40 - i for i in range(40)}


@pytest.mark.slow
def test_workers_inside_a_worker(dask):
    def nested(x):
        return sorted(qb.Executor(2).run(abs, [-x, x]))

    for executor in (dask, qb.Executor(2)):
        assert dict(executor.run(nested, [1, 2])) == {0: [(0, 1), (1, 1)], 1: [(0, 2), (1, 2)]}


def test_a_serial_sweep_is_the_plain_loop_and_workers_warn_of_a_generator(dask):
    buffer = np.zeros(2)

    def meddling(x, rng, log):
        log.append(x)
        buffer[:] = rng.random(), len(log)
        return buffer

    def sweep(executor):
        fixed = {"rng": np.random.default_rng(1), "log": []}
        points = qb.parameter_sweep(meddling, {"x": range(3)}, fixed, executor=executor)
        return [point.value.tolist() for point in points], fixed["log"]

    draws = np.random.default_rng(1).random(3).tolist()
    with warnings.catch_warnings(action="error"):
        assert sweep(None) == ([[draws[0], 1], [draws[1], 2], [draws[2], 3]], [0, 1, 2])
    for executor in (dask, qb.Executor(2)):
        with pytest.warns(UserWarning, match=words("same draws")):
            assert sweep(executor) == ([[draws[0], 1]] * 3, [])


class Reworded(Exception):
    def __init__(self, x):
        super().__init__(f"bad {x}")


@pytest.mark.parametrize(
    "failing",
    [lambda: b"\xff".decode(), lambda: np.ones(2).sum(axis=3), lambda: {}[1]],
    ids=range(3),
)
def test_an_exception_keeps_its_type_and_its_message(failing):
    with pytest.raises((ValueError, KeyError)) as here:
        failing()
    for error in (here.value, Reworded(1)):
        twin = pickle.loads(packed(error))
        assert (type(twin), str(twin)) == (type(error), str(error))


def test_a_cluster_that_grows_finds_tasks_waiting(dask, monkeypatch):
    submit, submitted = dask.client.submit, []
    monkeypatch.setattr(
        dask.client, "submit", lambda *x, **y: submitted.append(x) or submit(*x, **y)
    )
    results = iter(dask.run(abs, range(100)))
    next(results)
    assert len(submitted) > 100
    assert len([*results]) == 99


UNGUARDED = """
import functools
from mpmath import mp, sqrt
import qboson_mps as qb

class Mine(Exception):
    def __init__(self, x, y):
        super().__init__(x + y)

@functools.cache
def root(x):
    if x < 0:
        raise Mine(x, 1)
    return sqrt(x) * mp.mpf(1)

mp.dps, two = 30, qb.Executor(2)
assert dict(two.run(lambda x: root(x), [2, 3])) == {0: sqrt(2), 1: sqrt(3)}
try:
    qb.parameter_sweep(root, {"x": [1, -3]}, executor=two)
except Mine as error:
    print(error)
print(qb.ZeroRangeProcess(0.5, 0.3, 10000).sample((3, 3), 20, 1, executor=two).sum())
"""
HOLDING_A_LOCK = """
import os, threading
import qboson_mps as qb

LOCK = threading.Lock()
def locked(x):
    with LOCK:
        return x, "OMP_NUM_THREADS" in os.environ, os.environ.get("PYTHONSAFEPATH")
if __name__ == "__main__":
    os.environ.pop("OMP_NUM_THREADS", None)
    print(*sorted(x for _, x in qb.Executor(2).run(locked, [1, 2])))
"""
WITH_A_CLASS = """
import qboson_mps as qb

SCALE = 1
class Scaled:
    def value(self):
        return SCALE

results = dict(qb.Executor(2).run(lambda x: Scaled(), [1, 2]))
SCALE = 2
print(Scaled().value(), results[0].value(), type(results[0]) is Scaled)
"""
INTERRUPTED_AS_WORKERS_START = """
import os, signal
from loky.backend import fork_exec
import qboson_mps as qb

def interrupted(*arguments, start=fork_exec.fork_exec, **options):
    pid = start(*arguments, **options)
    if "popen_loky" in str(arguments[0]):
        os.kill(pid, signal.SIGINT)
        os.kill(os.getpid(), signal.SIGINT)
    return pid

fork_exec.fork_exec = interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(qb.Executor(2).run(lambda x: signal.pause(), [1, 2]))
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "printed"),
    [
        (UNGUARDED, "-2\n120\n"),
        (HOLDING_A_LOCK, "(1, True, None) (2, True, None)\n"),
        (WITH_A_CLASS, "2 2 True\n"),
        pytest.param(INTERRUPTED_AS_WORKERS_START, "stopped\n", marks=posix),
    ],
    ids=range(4),
)
def test_scripts_from_a_folder_that_shadows_the_standard_library(code, printed, tmp_path):
    (script := tmp_path / "script.py").write_text(code)
    (folder := tmp_path / "elsewhere").mkdir()
    for name in ("random", "queue"):
        (folder / f"{name}.py").write_text("raise SystemExit('shadowed')")
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=folder)
    assert (result.stdout, result.stderr) == (printed, "")


def test_the_sampler_is_sent_once(dask, monkeypatch):
    zrp, sent = qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, 30_000)), []
    submit = dask.client.submit

    def measured(*arguments, **options):
        sent.append(sum(len(part) for part in arguments if isinstance(part, bytes)))
        return submit(*arguments, **options)

    monkeypatch.setattr(dask.client, "submit", measured)
    assert (zrp.sample((3, 3), 20, 1, executor=dask) == zrp.sample((3, 3), 20, 1)).all()
    assert len(sent) > 4
    assert sum(size > 10_000 for size in sent) == 1


def test_an_override_in_one_thread_is_its_own():
    inside, done = threading.Event(), threading.Event()

    def lower():
        with qb.limits.override(states=1):
            inside.set()
            done.wait()

    (thread := threading.Thread(target=lower)).start()
    inside.wait()
    seen = [qb.limits.states]
    done.set()
    thread.join()
    with qb.limits.override(states=5):
        (thread := threading.Thread(target=lambda: seen.append(qb.limits.states))).start()
        thread.join()
    assert seen == [2 * 10**8, 5]


def test_digits_survive_a_pickling_that_rounds(monkeypatch):
    """That of mpmath 1.4 builds each value again at the reader's precision."""
    mpf = type(mpmath.mpf(1))
    monkeypatch.setattr(mpf, "__reduce__", lambda x: (float, (float(x),)), raising=False)
    zrp = qb.ZeroRangeProcess(mpmath.fdiv(1, 3, dps=40), F(1, 5), 2, digits=40)
    things = [zrp.stationary((1, 1)), zrp.generator((1,)), qb.FockSpace(zrp.q, 2).k()]
    assert pickle.loads(pickle.dumps(things)) == things
    assert pickle.loads(pickle.dumps(zrp)).q == zrp.q
    assert pickle.loads(packed([zrp.q])) == [zrp.q]


def test_local_workers_keep_digits():
    job = (
        "probability",
        {"q": [F(1, 3), F(1, 2)]},
        {"mu": [F(1, 5)] * 2, "config": "1,2", "digits": 40},
    )
    found, serial = (qb.parameter_sweep(*job, executor=e) for e in (qb.Executor(2), None))
    assert [x.value for x in found] == [x.value for x in serial]
    exact = qb.ZeroRangeProcess(F(1, 3), F(1, 5), 2).probability("1,2")
    with mpmath.workdps(50):
        assert abs(found[0].value * exact.denominator - exact.numerator) < 1e-40


@pytest.mark.parametrize("how", ["-c", "-"])
def test_a_function_typed_at_a_prompt_runs_on_workers(how):
    code = """import qboson_mps as qb
def square(x):
    return x * x
print([x.value for x in qb.parameter_sweep(square, {"x": range(3)}, executor=qb.Executor(2))])
"""
    line = [sys.executable, how, *[code] * (how == "-c")]
    assert subprocess.check_output(line, input=code, text=True) == "[0, 1, 4]\n"


@pytest.mark.slow
@posix
def test_a_scheduler_that_goes_away(tmp_path, cli):
    journal = tmp_path / "out.csv.journal"
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster:
        command = [*COMMAND, *long_sweep().split(), "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as child:
            while child.poll() is None and not (
                journal.exists() and journal.read_text().count("\n") > 2
            ):
                time.sleep(0.005)
            cluster.close()
            error = child.communicate()[1]
    assert (child.returncode, error.count("\n")) == (2, 1), error
    assert "scheduler" in error
    require_resumed(cli, journal)


def test_local_workers_share_the_cores(monkeypatch):
    for library in ("OMP", "OPENBLAS", "MKL"):
        monkeypatch.delenv(f"{library}_NUM_THREADS")

    def threads(x):
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    points = qb.parameter_sweep(threads, {"x": range(2)}, executor=qb.Executor(2))
    assert max(x.value for x in points) <= max(1, os.cpu_count() // 2)
