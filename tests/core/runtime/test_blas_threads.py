"""BLAS is held to one thread inside a call, and the caller's setting is back afterwards."""

import itertools
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import threadpoolctl
from helpers import near, only, posix

import qboson_mps as qb
from qboson_mps.core.numbers.fields import FLOAT
from qboson_mps.core.runtime import blas
from qboson_mps.core.runtime.progress import display, track
from qboson_mps.core.runtime.threads import available_threads, each
from qboson_mps.stationary.observables.fourier import sums

pytestmark = pytest.mark.floats


def threads():
    return {library.num_threads for library in blas._libraries().lib_controllers}


def set_threads(count):
    """As OMP_NUM_THREADS does it: no thread is left in control of the setting."""
    with threadpoolctl.threadpool_limits(None) as limiter:
        limiter.restore_original_limits = lambda: None
        threadpoolctl.threadpool_limits(count, "blas")


@pytest.fixture(autouse=True)
def three_threads():
    before = max(threads(), default=1)
    set_threads(3)
    if threads() != {3}:
        pytest.skip("the threads of this BLAS cannot be set")
    yield
    set_threads(before)


@contextmanager
def during_loops(action):
    """Call `action` from inside the package, whenever a loop starts."""
    token = display.set(lambda steps, *_: action() or steps)
    try:
        yield
    finally:
        display.reset(token)


def ring(sites=6):
    return qb.ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, sites))


CALLS = {
    "sector": lambda: ring().stationary((2, 2)),
    "pattern": lambda: ring().marginal((2, 2), "1,2"),
    "law": lambda: ring().joint_law((3, 3)),
    "covariance": lambda: ring().covariance((3,)),
    "exclusion": lambda: qb.ExclusionProcess(0.5, (1,) * 5).stationary((1, 2, 2)),
    "line": lambda: qb.InfiniteLine(0.5, 0.3, (1, 1)).covariance(range(3)),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_inside_a_call_blas_has_one_thread_and_we_have_the_callers(call):
    seen = set()
    with during_loops(lambda: seen.add((*threads(), available_threads()))):
        call()
    assert seen == {(1, 3)}
    assert threads() == {3}


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_the_setting_is_back_after_an_error(error):
    def fail():
        raise error

    with during_loops(fail), pytest.raises(error):
        CALLS["sector"]()
    assert threads() == {3}


def test_our_own_threads_share_the_hold():
    with blas.one_blas_thread():
        seen = each(FLOAT, lambda _: (*threads(), threading.current_thread()), range(8), "blocks")
    assert {count for count, _ in seen} == {1}
    assert threading.current_thread() not in {thread for _, thread in seen}
    assert threads() == {3}


def test_a_function_of_the_users_has_the_users_threads():
    seen = set()
    ring().expectation(lambda configs: seen.update(threads()) or configs[:, 0, 0], (1, 1))
    assert seen == {3}


@contextmanager
def a_call_under_way():
    """Inside the block, a call waits in another thread. The block may let it end."""
    started, go_on = threading.Event(), threading.Event()

    def wait():
        started.set()
        go_on.wait()

    def call():
        with during_loops(wait):
            return CALLS["sector"]()

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
        started.wait()
        try:
            yield lambda: go_on.set() or future.result()
        finally:
            go_on.set()


@pytest.mark.parametrize("first_ends_first", [True, False])
def test_the_setting_is_back_after_calls_that_overlap(first_ends_first):
    with a_call_under_way() as first, a_call_under_way() as second:
        for finish in (first, second) if first_ends_first else (second, first):
            assert finish() == CALLS["sector"]()
    assert threads() == {3}


def test_any_thread_can_change_the_setting_afterwards():
    def limited():
        with threadpoolctl.threadpool_limits(2):
            return threads()

    CALLS["sector"]()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() == {2}


def threads_in_a_child():
    """Those before, inside and after a hold of its own, as three digits in base 4."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    try:
        before = max(threads())
        with blas.one_blas_thread():
            inside = max(threads())
        os._exit(int(f"{before}{inside}{max(threads())}", 4))
    finally:
        os._exit(0)


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_that_is_forked_during_a_call_has_the_setting_and_can_hold_it():
    if threads_in_a_child() != int("313", 4):
        pytest.skip("this BLAS forgets its setting in every forked child")
    with a_call_under_way():
        assert threads_in_a_child() == int("313", 4)
    assert threads() == {3}


def test_fourier_points_on_several_threads_give_what_one_does():
    zrp = ring(8)
    with only("Fourier matrices"):
        found = zrp.marginal((4, 4), "1,2")
    with threadpoolctl.threadpool_limits(1), only("Fourier matrices"):
        assert zrp.marginal((4, 4), "1,2") == near(found, 1e-14)
    assert found == near(zrp.marginal((4, 4), "1,2"), 1e-10)


@pytest.mark.parametrize(
    ("route", "q", "job"),
    [
        ("Fourier", 0.5, lambda zrp: zrp.joint_law((6, 6))),
        ("Fourier vectors", 1e-20, lambda zrp: zrp.marginal((6, 6), "1,2")),
        ("Fourier matrices", 0.1, lambda zrp: zrp.marginal((6, 6), "1,2")),
    ],
)
def test_the_points_of_a_long_queue_are_shared_among_threads(route, q, job, monkeypatch):
    zrp, parts = qb.ZeroRangeProcess(q, np.linspace(0.2, 0.4, 8)), []
    with only("free sites" if route != "Fourier" else "counted totals"):
        expected = job(zrp)

    def counted(field, function, blocks, *arguments, **options):
        parts.append(len(blocks))
        return each(field, function, blocks, *arguments, **options)

    monkeypatch.setattr(sums, "threads_for", lambda _: 4)
    monkeypatch.setattr(sums, "each", counted)
    with only(route):
        assert job(zrp) == pytest.approx(expected, rel=1e-10, abs=1e-13)
    assert max(parts) == 3


def test_a_loop_in_one_block_ends_after_an_error_in_another():
    started = threading.Event()

    def block(is_endless):
        if not is_endless:
            started.wait()
            raise KeyboardInterrupt
        for _ in track(itertools.count(), None, "steps"):
            started.set()

    with pytest.raises(KeyboardInterrupt):
        each(FLOAT, block, [False, True], "blocks", blocks_a_thread=1)
