"""Does each fast form earn its place?  python benchmarks/forms.py

A request that suits a route is run as the chooser would run it, and then with that route barred.
A shortcut inside a route is switched off in the same way.
"""

from collections import defaultdict
from contextlib import nullcontext
from fractions import Fraction
from unittest import mock

import numpy as np
from everyday import distinct
from forcing import load_the_kernel, steered
from timing import duration, heading, in_child, row, target, timed

import qboson_mps as qb
from qboson_mps.core.numbers.fields import Field
from qboson_mps.core.runtime.costs import Route
from qboson_mps.stationary.observables import free_sites

LONGEST = 40  # seconds
GAIN = 1.5


def exact_ring(sites):
    return qb.ZeroRangeProcess("1/2", [Fraction(1, 3 + j % 3) for j in range(sites)])


def sampled(process, sector):
    return process.log_probability, process.sample(sector, 1, seed=0)[0]


def chain(capacities, w=None):
    return qb.ExclusionProcess(0.6, capacities, w)


# For each request: the route, and what gives the method and its arguments.
REQUESTS = {
    "(3,1) L=58": ("halves", lambda: (distinct(58).stationary, (3, 1))),
    "method fock for (12,5) L=5": (
        "halves",
        lambda: (distinct(5, 0.078).stationary, (12, 5), "fock"),
    ),
    "(1,1,1) L=120": ("dense", lambda: (distinct(120).stationary, (1, 1, 1))),
    "(2,12,1) L=6": ("compiled", lambda: (distinct(6).stationary, (2, 12, 1))),
    "one of (1,1,1,1,1,1) L=6": ("from a sector", lambda: sampled(distinct(6), (1,) * 6)),
    "one of (150,150) L=300": ("applying X", lambda: sampled(distinct(300), (150, 150))),
    "one of (100,100,100) L=300, q = 2": (
        "compiled series",
        lambda: sampled(qb.ZeroRangeProcess(2.0, 1 / 0.3, 300), (100,) * 3),
    ),
    "`joint_law` of (50,50) L=100": ("Fourier", lambda: (distinct(100).joint_law, (50, 50))),
    "1,2 in (20,200) L=200": (
        "Fourier vectors",
        lambda: (distinct(200).marginal, (20, 200), "1,2"),
    ),
    "1,2 in (500,500) L=5,000, equal mu": (
        "Fourier matrices",
        lambda: (qb.ZeroRangeProcess(0.5, 0.3, 5000).marginal, (500, 500), "1,2"),
    ),
    "1,2 in the ASEP (99,1,99)": ("arcs", lambda: (chain((1,) * 199).marginal, (99, 1, 99), "1,2")),
    "capacities (9,9,9,9)": ("as zero range", lambda: (chain((9,) * 4).stationary, (12,) * 3)),
    "capacities (6,6,6) with w": (
        "a word each",
        lambda: (chain((6,) * 3, (1, 2, 3)).stationary, (6, 6, 6)),
    ),
}


def by_free_sites(sites, species, site):
    law = free_sites.FreeSites(sites, species).site_law
    return [Route("free sites", free_sites.cost(sites, species), lambda: law(site))]


# For each shortcut: a name in the package, the value of it that switches the shortcut off, a
# request, and what gives the method and its arguments.
SHORTCUTS = {
    "counted totals": (
        "stationary.observables.laws._queue_routes",
        by_free_sites,
        "`joint_law` of (16,16) L=30",
        lambda: (distinct(30).joint_law, (16, 16)),
    ),
    "powers of equal sites": (
        "stationary.observables.queue.counted._suits_powers",
        lambda *_: False,
        "`joint_law` of (3,3) L=1,000, equal rational mu",
        lambda: (qb.ZeroRangeProcess("1/2", "1/3", 1000).joint_law, (3, 3)),
    ),
    "columns with one sum": (
        "stationary.vector.columns._SHARED",
        np.inf,
        "(1,1,1,1,1,1,1,1) L=6",
        lambda: (distinct(6).stationary, (1,) * 8),
    ),
    "threads": (
        "core.runtime.threads.MOST_THREADS",
        1,
        "(4,4,4) L=8",
        lambda: (distinct(8).stationary, (4, 4, 4)),
    ),
    "following a word down": (
        "stationary.exclusion.slot_words._SPARSE",
        np.inf,
        "one of the ASEP with 10 labels",
        lambda: (chain((1,) * 10).probability, [3, 1, 4, 10, 5, 9, 2, 6, 8, 7]),
    ),
    "scalings on slots": (
        "stationary.exclusion.slot_words.splits",
        lambda *_: False,
        "the ASEP (4,5,5)",
        lambda: (chain((1,) * 14).stationary, (4, 5, 5)),
    ),
    "one denominator": (
        "stationary.stencil.RATIONAL",
        None,
        "`joint_law` of (10,10) L=10 in rationals",
        lambda: (exact_ring(10).joint_law, (10, 10)),
    ),
    "FLINT's matrices": (
        "core.numbers.fields.RationalField.matmul",
        Field.matmul,
        "`covariance` of (15,15) L=30 in rationals",
        lambda: (exact_ring(30).covariance, (15, 15)),
    ),
    "FLINT's polynomials": (
        "core.numbers.fields.RationalField.convolve",
        Field.convolve,
        "the same",
        lambda: (exact_ring(30).covariance, (15, 15)),
    ),
}


def seconds(make):
    """The better of two calls; infinite if it is refused."""
    method, *arguments = make()
    try:
        return min(timed(method, *arguments)[0] for _ in range(2))
    except qb.InputError:
        return np.inf


def of_route(request, allowed):
    route, make = REQUESTS[request]
    load_the_kernel()
    with steered(barred=None if allowed else route):
        return seconds(make)


def of_shortcut(shortcut, allowed):
    name, off, _, make = SHORTCUTS[shortcut]
    load_the_kernel()
    with nullcontext() if allowed else mock.patch(f"qboson_mps.{name}", off):
        return seconds(make)


def gain(form, request, measure, key):
    """Print a row, and give its ratio."""
    chosen, without = (in_child(LONGEST, measure, key, allowed) for allowed in (True, False))
    ratio = (without or np.inf) / chosen
    other = "refused" if without == np.inf else duration(without) if without else "far longer"
    row(form, request, duration(chosen), other, f"{ratio:.1f}" if ratio < np.inf else "")
    return ratio


def main():
    gains = defaultdict(float)
    heading("Each route", "route", "request", "time", "without it", "ratio")
    for request, (route, _) in REQUESTS.items():
        gains[route] = max(gains[route], gain(route, request, of_route, request))
    heading("Each shortcut", "shortcut", "request", "time", "without it", "ratio")
    for shortcut, (_, _, request, _) in SHORTCUTS.items():
        gains[shortcut] = gain(shortcut, request, of_shortcut, shortcut)
    target(f"each gains more than {GAIN} times on some request", min(gains.values()) > GAIN)


if __name__ == "__main__":
    main()
