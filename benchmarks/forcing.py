"""The benchmarks force a route as the tests do."""

import runpy
from pathlib import Path

import qboson_mps as qb

steered = runpy.run_path(Path(__file__).parents[1] / "tests/support/steering.py")["steered"]


def load_the_kernel():
    """So that importing Numba counts in no later time or peak of memory."""
    with steered("compiled"):
        qb.ZeroRangeProcess(0.5, 0.3, 3).stationary((2, 1))
