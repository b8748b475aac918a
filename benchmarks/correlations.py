"""Patterns, profiles and covariances: python benchmarks/correlations.py [PART ...]"""

import sys
from fractions import Fraction

import numpy as np
from rings import ring
from timing import (
    EARLIER,
    duration,
    earlier_release,
    heading,
    in_child,
    main,
    peak_memory,
    row,
    target,
    timed,
)

import qboson_mps as qb

PATIENCE = 100  # seconds


def asep_with(sector, w=False):
    sites = sum(sector)
    return qb.ExclusionProcess(0.5, (1,) * sites, np.linspace(1, 2, sites) if w else None), sector


COVARIANCES = {
    "(100,100) L=100, equal mu": (0.2, lambda: (ring(100), (100, 100))),
    "the same, distinct mu": (2, lambda: (ring(100, "distinct mu"), (100, 100))),
    "the same, one slow site": (2, lambda: (ring(100, "one slow site"), (100, 100))),
    "(1000,1000) L=1,000": (4, lambda: (ring(1000), (1000, 1000))),
    "ASEP (500,1,499)": (2, lambda: asep_with((500, 1, 499))),
    "ASEP (100,100,100) with w": (0.5, lambda: asep_with((100, 100, 100), w=True)),
    "ASEP (3,3,9994)": (3, lambda: asep_with((3, 3, 9994))),
}
"""The seconds that are allowed, and the process and the sector."""


def one_covariance(description):
    """The seconds, the MB and the largest sum over the sites; or "refused"."""
    process, sector = COVARIANCES[description][1]()
    try:
        seconds, values = timed(process.covariance, sector)
    except qb.LimitError:
        return "refused"
    return seconds, peak_memory(), abs(values.sum(axis=0)).max()


def covariances():
    columns = "request", "time", "memory", "sum over the sites", EARLIER, "ratio"
    heading("Covariances, each a first call", *columns)
    late = []
    for description, (allowed, _) in COVARIANCES.items():
        seconds, memory, residual = in_child(PATIENCE, one_covariance, description)
        with earlier_release():
            earlier = in_child(PATIENCE, one_covariance, description) or f"over {PATIENCE} s"
        peer = earlier, ""
        if not isinstance(earlier, str):
            peer = duration(earlier[0]), f"{seconds / earlier[0]:.2g}"
        row(description, duration(seconds), f"{memory:.0f} MB", f"{residual:.0e}", *peer)
        if seconds > allowed or memory > 300:
            late.append(f"{description} in {allowed} s and 300 MB")
    target("; ".join(late) or "each within its time, and 300 MB", not late)


def table(title, jobs):
    """Each job is (description, seconds allowed, function, *arguments)."""
    heading(title, "request", "time")
    late = []
    for description, allowed, function, *arguments in jobs:
        seconds = timed(function, *arguments)[0]
        row(description, duration(seconds))
        if seconds > allowed:
            late.append(f"{description} in {allowed} s")
    target("; ".join(late) or "each within its time", not late)


def patterns():
    def marginal(sites, kind="distinct mu"):
        return ring(sites, kind).marginal

    def given(sector, row):
        return ring(len(row), "distinct mu").density(sector, given=row)

    marks, defects = {0: "1", 9: "2", 25: "12"}, [1, 0, 2, 0, 0, 3] + [0] * 994
    block = (300, 300), "1,2,-,12"
    jobs = [
        ("three sites of (20,20) L=40", 5, marginal(40), (20, 20), marks),
        (
            "a block of four sites of (300,300) L=300, equal mu",
            15,
            marginal(300, "equal mu"),
            *block,
        ),
        ("the same with distinct mu", 15, marginal(300), *block),
        ("two sites of (3,3,3) L=20", 30, marginal(20), (3, 3, 3), "1,*,23"),
        ("`joint_law` of (3,3,3) L=20", 30, ring(20, "distinct mu").joint_law, (3, 3, 3)),
        (
            "`occupation_law` of (100,100) L=200, at its one slow site",
            10,
            qb.ZeroRangeProcess(0.5, [0.1] + [0.3] * 199).occupation_law,
            (100, 100),
            1,
        ),
        ("`density` of (6,1000) L=1,000, given species 1", 10, given, (6, 1000), defects),
    ]
    table("Patterns on a ring, with distinct mu unless stated", jobs)


def line():
    def at(*densities):
        return qb.InfiniteLine(0.5, 0.3, densities)

    near = range(10)
    jobs = [
        ("`covariance` at (1, 0.05)", 2, at(1, 0.05).covariance, near),
        ("`covariance` at (6, 6)", 2, at(6, 6).covariance, near),
        ("`covariance` of six species at 1", 2, at(*[1] * 6).covariance, near),
        ("`joint_law` at (4, 4)", 2, at(4, 4).joint_law),
        ("`joint_law` of four species at 0.1", 2, at(*[0.1] * 4).joint_law),
        ("`marginal` of four sites at (1, 1)", 2, at(1, 1).marginal, "1,2,*,12"),
        ("`profile` around three defects, at 1", 2, at(1).profile, (2, 0, 1), near),
    ]
    table("The infinite line", jobs)


def asep():
    def on(sites, q=0.5):
        return qb.ExclusionProcess(q, (1,) * sites)

    def labels(sites):
        return on(sites).sample((1,) * sites, 1, labels=True)

    labels(2000)  # load the compiled loop
    exact = on(30, Fraction(1, 2))
    jobs = [
        (
            "`marginal` of two sites of (6,6,6,6,6) L=30, exact",
            15,
            exact.marginal,
            (6,) * 5,
            "2,*,4",
        ),
        ("a sample of 2,000 distinct labels", 1, labels, 2000),
    ]
    table("The ASEP", jobs)


if __name__ == "__main__":
    main([covariances, patterns, line, asep], sys.argv[1:])
