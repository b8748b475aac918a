"""The chooser between routes."""

import contextlib
import functools
import io
import logging
import os
import subprocess
import sys

import pytest
from helpers import words

import qboson_mps as qb
from qboson_mps.core.numbers.fields import FLOAT
from qboson_mps.core.runtime.costs import Cost, Route, Setup, by_cheapest
from qboson_mps.core.runtime.progress import display


def route(name, operations, *setup):
    return Route(name, Cost(name, operations), lambda: name, *setup)


def test_a_setup_is_bought_once_it_would_have_paid_for_itself():
    routes = [route("slow", 110), route("quick", 10, Setup("this test", 350))]
    assert [by_cheapest(routes, None) for _ in range(5)] == ["slow"] * 3 + ["quick"] * 2


def test_what_is_too_dear_is_refused_before_it_runs():
    with qb.limits.override(work=100), pytest.raises(qb.LimitError, match=words("less dear")):
        by_cheapest([route("dear", 300), route("less dear", 200)], FLOAT)


def test_nothing_is_compiled_for_a_job_that_is_shorter_than_compiling(tmp_path):
    program = """
import sys, qboson_mps as qb
qb.ZeroRangeProcess(0.3, 0.5, sites=200).simulate((70, 70, 70), time=150, frames=300, seed=1)
qb.ZeroRangeProcess(0.5, 0.3, sites=8).stationary((10, 1, 1))
print("numba" in sys.modules)"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output.strip() == "False"


def test_symbolic_weights_count_their_values_and_cumulants_their_seconds():
    bars = []
    token = display.set(lambda steps, total, title: bars.append((title, total)) or steps)
    try:
        assert len(qb.ZeroRangeProcess("q", ["a", "b", "c"]).weights((1, 1)).probabilities) == 9
        qb.ZeroRangeProcess(0.5, 0.3, 5).current_cumulants(5)
    finally:
        display.reset(token)
    assert {("expressions", 9), ("cumulants: seconds", None)} <= set(bars)


def test_a_power_of_a_sum_is_refused_only_if_it_is_too_long():
    algebra = qb.BosonAlgebra("q")
    total = algebra.b() + algebra.c() + algebra.k()
    with qb.limits.override(work=10**9):
        assert len((total**12).terms()) > 100
        with pytest.raises(qb.LimitError, match=words("this power")):
            total**40


def test_the_log_says_which_route_ran_and_why(caplog):
    def refusing():
        raise qb.AccuracyError("it cancels")

    routes = [
        route("too dear", 10**400),
        route("unloaded", 5, Setup("the log's test", 2000)),
        Route("rough", Cost("this job", 10), refusing),
        route("sure", 1500),
    ]
    with caplog.at_level(logging.DEBUG, "qboson_mps"):
        assert by_cheapest(routes, FLOAT) == "sure"
    assert caplog.messages == [
        "routes for this job: 'rough' 10 operations; 'sure' 1,500 operations; "
        "'unloaded' 5 operations, and 2,000 to load; 'too dear' passes a limit",
        "taking the route 'rough'",
        "the route 'rough' gave up: it cancels",
        "taking the route 'sure'",
    ]


def test_verbose_shows_the_log_for_one_command_only(cli):
    command = "probability --config 1,2,-,12 --q 0.5 --mu 0.3 --sites 4"
    loud, quiet = cli(command, "--verbose"), cli(command)
    assert loud[:2] == quiet[:2]
    assert "qboson-mps: taking the route" in loud[2]
    assert not quiet[2]


def test_a_step_that_is_repeated_at_every_site_is_logged_once(cli):
    log = cli("probability --q 0.2 --mu 0.3 --verbose --config", ",".join("123" * 10))[2]
    assert "routes for a series" in log
    assert len(log.splitlines()) < 30


def test_the_log_goes_to_whatever_standard_error_is_at_the_time(cli, monkeypatch):
    """A progress bar puts its own stream there, which keeps the bar below the lines."""
    stream, density = io.StringIO(), qb.ZeroRangeProcess.density

    def under_a_bar(*arguments, **options):
        with contextlib.redirect_stderr(stream):
            logging.getLogger("qboson_mps.test").debug("a line")
        return density(*arguments, **options)

    monkeypatch.setattr(qb.ZeroRangeProcess, "density", functools.wraps(density)(under_a_bar))
    assert cli("density --sector 1 --q 0.5 --mu 0.2,0.3 --verbose")[0] == 0
    assert stream.getvalue() == "qboson-mps: a line\n"
