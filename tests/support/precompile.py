"""Fill Numba's cache before the workers of a test run start, so that each loop is compiled once."""

import functools
import multiprocessing

from steering import steered

import qboson_mps as qb
from qboson_mps.core.runtime.compiled import sources_digest, stamp

RING = qb.ZeroRangeProcess(0.5, [0.2, 0.3, 0.4])
ASEP = qb.ExclusionProcess(0.5, (1, 1, 1))
CALLERS = {
    ("stationary.vector.wick_loop", "sum_out"): lambda: RING.stationary((2, 1, 1)),
    ("dynamics.jumps", "advance"): lambda: RING.simulate("1,2,-", 1),
    ("stationary.sampling", "serve"): lambda: RING.sample((1, 1), 1),
    ("stationary.exclusion.slot_sampling", "serve_slots"): lambda: ASEP.sample((1, 1, 1), 1),
    ("bosons.on_kets", "horner"): lambda: qb.InfiniteLine(0.1, 0.1, (0.1, 1)).marginal("1,*,2"),
}


def compile_loop(loop):
    with steered("compiled", "compiled series"):
        CALLERS[loop]()


@functools.cache
def load_all():
    """Pay every setup, after which the chooser no longer depends on what ran before."""
    for loop in CALLERS:
        compile_loop(loop)


def is_compiled(module, name):
    path = stamp(f"qboson_mps.{module}", name)
    return path.exists() and path.read_text() == sources_digest()


def precompile():
    if missing := [loop for loop in CALLERS if not is_compiled(*loop)]:
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            pool.map(compile_loop, missing, chunksize=1)
