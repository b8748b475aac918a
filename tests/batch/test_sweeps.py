"""Sweeps and scans give what direct calls do, on any workers and after an interruption."""

import os
import signal
import subprocess
import time
from fractions import Fraction as F
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from distributed import Client, LocalCluster
from helpers import COMMAND, ROOT, long_sweep, near, posix, require_resumed, words

import qboson_mps as qb

GRID = {"q": [F(1, 3), 0.5, "q"], "x": [F(1, 5), F(1, 2)]}
FIXED = {"mu": ["x", F(1, 3), F(1, 4)], "sector": (2, 1)}


def summary(results):
    return [(x.point, np.asarray(x.value).tolist(), x.error) for x in results]


def test_a_sweep_equals_the_direct_calls_for_any_workers_and_from_its_journal(tmp_path):
    expected = [
        (
            {"q": q, "x": x},
            qb.ZeroRangeProcess(q, [x, *FIXED["mu"][1:]]).density((2, 1)).tolist(),
            None,
        )
        for q in GRID["q"]
        for x in GRID["x"]
    ]
    for options in (
        {},
        {"executor": qb.Executor(2), "journal": tmp_path / "j"},
        {"journal": tmp_path / "j"},
    ):
        assert summary(qb.parameter_sweep("density", GRID, FIXED, **options)) == expected
    assert len((tmp_path / "j").read_text().splitlines()) == 1 + 6


def test_workers_get_the_callers_precision_and_limits():
    with mpmath.workdps(40):
        job = (
            "probability",
            {"q": [mpmath.mpf(1) / 3, mpmath.mpf(2) / 3]},
            {"mu": [0.5, 0.2], "config": "1,2"},
        )
        assert summary(qb.parameter_sweep(*job, executor=qb.Executor(2))) == summary(
            qb.parameter_sweep(*job)
        )
        with qb.limits.override(work=1), pytest.raises(qb.LimitError):
            qb.parameter_sweep(*job, executor=qb.Executor(2))


def test_an_interrupted_sweep_loses_no_point(tmp_path):
    calls, path = [], tmp_path / "journal"

    def square(x):
        if x == 3 and not path.with_suffix(".seen").exists():
            path.with_suffix(".seen").touch()
            raise KeyboardInterrupt
        calls.append(x)
        return x * x

    with pytest.raises(KeyboardInterrupt):
        qb.parameter_sweep(square, {"x": range(5)}, journal=path)
    path.write_text(path.read_text() + '{"point": {"data": {"fie')
    assert [x.value for x in qb.parameter_sweep(square, {"x": range(6)}, journal=path)] == [
        0,
        1,
        4,
        9,
        16,
        25,
    ]
    assert calls == [0, 1, 2, 2, 3, 4, 5]  # one stored point checks the journal


@pytest.mark.floats
def test_a_journal_of_version_one_is_read(tmp_path):
    path = tmp_path / "journal"
    path.write_bytes(before := (ROOT / "tests/data/journal_v1.jsonl").read_bytes())
    read, fresh = (qb.parameter_sweep("density", GRID, FIXED, journal=j) for j in (path, None))
    for old, new in zip(read, fresh, strict=True):
        assert (old.point, old.value.dtype) == (new.point, new.value.dtype)
        if new.value.dtype == object:
            assert old.value.tolist() == new.value.tolist()
        else:
            assert old.value == near(new.value)
    assert read[2].value[0, 0] == 0.9103448275862069  # the stored number itself
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", ["my notes", "my notes\n", None])
def test_a_file_that_is_not_this_journal_is_left_alone(content, tmp_path):
    path = tmp_path / "journal"
    path.write_text(content := content or (ROOT / "tests/data/journal_v1.jsonl").read_text())
    with pytest.raises(qb.FileError):
        qb.parameter_sweep("current", GRID, FIXED, journal=path)
    assert path.read_text() == content


def test_a_pole_does_not_stop_the_other_points():
    with pytest.warns(UserWarning, match=words("1 of 2 points have no value")):
        results = qb.parameter_sweep(
            "normalization", {"q": [1, 0]}, {"mu": [F(1, 2)], "sector": (1,)}
        )
    assert [x.value for x in results] == [None, 1]
    assert "diverges" in results[0].error


@pytest.mark.parametrize(
    ("grid", "fixed", "word"),
    [
        ({"qq": [1]}, FIXED, "qq"),
        ({"q": 1}, FIXED, "grid"),
        ({"q": [1]}, {"mu": [0.5]}, "sector"),
        ({"mu": [1]}, FIXED, "both"),
    ],
)
def test_mistakes_in_a_sweep_are_named(grid, fixed, word):
    with pytest.raises(qb.InputError, match=words(word)):
        qb.parameter_sweep("density", grid, fixed)


def test_conjecture_scans_resume(tmp_path):
    expected = [qb.check_conjecture(k, 2) for k in [(1, 1), (2, 1)]]
    for executor in (qb.Executor(2), None):
        assert qb.conjecture_scan((2, 1), 2, executor=executor, journal=tmp_path / "j") == expected


def fatal_once(q, folder):
    """The first worker to reach q = 0.5 is killed."""
    if q == 0.5 and not (marker := Path(folder) / "killed").exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return qb.ZeroRangeProcess(q, 0.3, 4).current((2, 2))


@pytest.mark.slow
@posix
def test_a_dask_cluster_with_one_worker_killed(tmp_path, cli):
    job = fatal_once, {"q": [i / 20 for i in range(20)]}, {"folder": str(tmp_path)}
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        executor = qb.Executor(client=client)
        results = qb.parameter_sweep(*job, executor=executor, journal=tmp_path / "j")
        assert (tmp_path / "killed").exists()
        assert summary(results) == summary(qb.parameter_sweep(*job))
        assert len((tmp_path / "j").read_text().splitlines()) == 1 + 20
        zrp = qb.ZeroRangeProcess(0.5, 0.3, 30_000)
        assert (zrp.sample((3, 3), 9, 1, executor=executor) == zrp.sample((3, 3), 9, 1)).all()
        line = "conjecture --sector 2,1 --sites 2"
        assert cli(line, "--scheduler", cluster.scheduler_address)[:2] == cli(line)[:2]


@pytest.mark.slow
@posix
def test_a_dead_local_worker_is_a_clear_error(tmp_path):
    with pytest.raises(qb.QBosonError, match=words("worker process died")):
        qb.parameter_sweep(
            fatal_once, {"q": [0.5, 0.1]}, {"folder": str(tmp_path)}, executor=qb.Executor(2)
        )


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["1", "2"])
@posix
def test_ctrl_c_on_the_command_line_then_resume(workers, tmp_path, cli):
    journal = tmp_path / "out.csv.journal"
    words = [*COMMAND, *long_sweep().split(), "--workers", workers]
    (tmp_path / "out.csv").write_text("old")
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        while child.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 4
        ):
            time.sleep(0.005)
        os.killpg(child.pid, signal.SIGINT)
        assert (child.communicate()[1], child.returncode) == (
            "qboson-mps: stopped: interrupted\n",
            130,
        )
    assert (tmp_path / "out.csv").read_text() == "old"
    assert cli(require_resumed(cli, journal))[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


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
    assert exact.value == qb.ZeroRangeProcess("1/2", ["1/5", "2/5"]).probability("1,2")
    assert (type(rounded.value), rounded.value) == (float, near(exact.value))


def test_a_frame_keeps_its_integers():
    size = qb.sector_size((20, 20), 16)
    assert qb.parameter_sweep(lambda x: [size, 0.5][x], {"x": [0, 1]}).to_pandas().value[0] == size
    with pytest.warns(UserWarning, match=words("no value")):
        sweep = qb.parameter_sweep(
            "current", {"mu": [0.5, 1]}, {"q": 0.5, "sites": 2, "sector": (1, 1)}
        )
    assert [*map(str, sweep.to_pandas().species[:2])] == ["0", "1"]


def test_a_sweep_of_samples_shows_its_seed_and_resumes_with_it(cli):
    line = (
        "sweep expectation --sector 2 --mu 0.3 --sites 3 --moment 1:1 --samples 9 --vary q=0.1,0.2"
    )
    first = cli(line, "--journal", "j")
    seed = first[1].splitlines()[0].rpartition("seed ")[2]
    assert cli(line, "--journal", "j") == cli(line, "--seed", seed) == first
