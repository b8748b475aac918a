"""Float jobs on quiet cores and beside a busy process: python benchmarks/shared_machine.py

Each time is that of a first call in a new process, the least of three. It is compared with the time
of the same call under OMP_NUM_THREADS=1, on a machine that is just as busy.
"""

import contextlib
import os
import subprocess
import sys
from unittest import mock

import numpy as np
from timing import LAST, duration, earlier_release, heading, in_child, main, row, target, timed

from qboson_mps import ExclusionProcess, InfiniteLine, ZeroRangeProcess

RUNS = 3


def ring(sites):
    return ZeroRangeProcess(0.5, np.linspace(0.2, 0.4, sites))


def asep(sites, w=None):
    return ExclusionProcess(0.5, (1,) * sites, w)


JOBS = {
    "`marginal` of 1,2 in (50,50) L=100, equal mu": lambda: ZeroRangeProcess(
        0.5, 0.3, 100
    ).marginal((50, 50), "1,2"),
    "`marginal` of three sites in (20,20) L=40": lambda: ring(40).marginal(
        (20, 20), {0: "1", 9: "2", 25: "12"}
    ),
    "`joint_law` of (50,50) L=100": lambda: ring(100).joint_law((50, 50)),
    "`covariance` of (300,300) L=300": lambda: ring(300).covariance((300, 300)),
    "`density` of (6,1000) L=1,000, given species 1": lambda: ring(1000).density(
        (6, 1000), given=[1, 0, 2, 0, 0, 3] + [0] * 994
    ),
    "`probability` in (20,20,20) L=60": lambda: ring(60).probability(",".join("123" * 20)),
    "sector (6,6) L=8": lambda: ring(8).stationary((6, 6)),
    "sector (4,4,4) L=8": lambda: ring(8).stationary((4, 4, 4)),
    "the ASEP with 10 labels": lambda: asep(10).stationary((1,) * 10),
    "`covariance` of the line at (6, 6)": lambda: InfiniteLine(0.5, 0.3, (6, 6)).covariance(
        range(40)
    ),
}


def job(description):
    return timed(JOBS[description])[0]


def least(description, threads=None):
    limit = {} if threads is None else {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads}
    with mock.patch.dict(os.environ, limit):
        return min(in_child(120, job, description) or np.inf for _ in range(RUNS))


@contextlib.contextmanager
def one_busy_process():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def table(title):
    """Print the times, and return their ratios to one thread."""
    heading(title, "job", "time", "over one thread", f"over {LAST}")
    ratios = []
    for description in JOBS:
        seconds = least(description)
        ratios.append(seconds / least(description, "1"))
        with earlier_release(LAST):
            earlier = least(description)
        row(description, duration(seconds), f"{ratios[-1]:.2f}", f"{seconds / earlier:.2f}")
    return ratios


def quiet():
    target("at most 1.2 times the time with one thread", max(table("On quiet cores")) <= 1.2)


def busy():
    with one_busy_process():
        ratios = table("Beside one busy process")
    target("at most 1.2 times the time with one thread", max(ratios) <= 1.2)


if __name__ == "__main__":
    main([quiet, busy], sys.argv[1:])
