"""Does each fast form earn its place?  python benchmarks/forms.py

A request that suits a route is run as the chooser would run it, and then with that route barred.
"""

import numpy as np
from forcing import load_the_kernel, steered
from timing import duration, heading, in_child, row, target, timed

import qboson_mps as qb

LONGEST = 40  # seconds
GAIN = 1.5


def ring(sites, q=0.5):
    return qb.ZeroRangeProcess(q, np.linspace(0.2, 0.4, sites))


def sampled(process, sector):
    return process.log_probability, process.sample(sector, 1, seed=0)[0]


def chain(capacities, w=None):
    return qb.ExclusionProcess(0.6, capacities, w)


# For each request: the route, and what gives the method and its arguments.
REQUESTS = {
    "(3,1) L=58": ("halves", lambda: (ring(58).stationary, (3, 1))),
    "method fock for (12,5) L=5": ("halves", lambda: (ring(5, 0.078).stationary, (12, 5), "fock")),
    "(1,1,1) L=120": ("dense", lambda: (ring(120).stationary, (1, 1, 1))),
    "(2,12,1) L=6": ("compiled", lambda: (ring(6).stationary, (2, 12, 1))),
    "one of (1,1,1,1,1,1) L=6": ("from a sector", lambda: sampled(ring(6), (1,) * 6)),
    "one of (150,150) L=300": ("applying X", lambda: sampled(ring(300), (150, 150))),
    "one of (100,100,100) L=300, q = 2": (
        "compiled series",
        lambda: sampled(qb.ZeroRangeProcess(2.0, 1 / 0.3, 300), (100,) * 3),
    ),
    "`joint_law` of (50,50) L=100": ("Fourier", lambda: (ring(100).joint_law, (50, 50))),
    "1,2 in (20,200) L=200": ("Fourier vectors", lambda: (ring(200).marginal, (20, 200), "1,2")),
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


def seconds(request, barred):
    """The better of two calls, with the compiled loop loaded; infinite if it is refused."""
    _, make = REQUESTS[request]
    method, *arguments = make()
    load_the_kernel()
    try:
        with steered(barred=barred):
            return min(timed(method, *arguments)[0] for _ in range(2))
    except qb.InputError:
        return np.inf


def main():
    heading("Each fast form", "route", "request", "time", "without it", "ratio")
    gains = {}
    for request, (route, _) in REQUESTS.items():
        chosen, without = (in_child(LONGEST, seconds, request, barred) for barred in (None, route))
        gain = (without or np.inf) / chosen
        other = "refused" if without == np.inf else duration(without) if without else "far longer"
        row(route, request, duration(chosen), other, f"{gain:.1f}" if gain < np.inf else "")
        gains[route] = max(gain, gains.get(route, 0))
    target(f"each gains more than {GAIN} times on some request", min(gains.values()) > GAIN)


if __name__ == "__main__":
    main()
