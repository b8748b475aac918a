"""Run calls with whichever version of the package is on the path, for `compare.py`.

The calls run in forked children of one process that has imported and compiled everything. So the
time of a call is its own, and it can be stopped. Its result comes back as plain data, which means
the same in every version.
"""

import contextlib
import dataclasses
import hashlib
import importlib
import io
import itertools
import math
import os
import pickle
import pkgutil
import re
import resource
import shlex
import signal
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
import psutil
import sympy

MEMORY = 4 * 10**9  # bytes that one call may take
TOLERANCE = 1e-9  # for floats; results with `digits` must agree to MANY_DIGITS
MANY_DIGITS = 1e-24
BATCH = 40  # calls that one child runs, since a fork takes longer than most calls
KEPT = 2000  # entries of a large result that are compared

LIBRARIES = "flint gmpy2 pandas matplotlib.pyplot scipy.optimize scipy.sparse.linalg"
LOADING_THE_LOOPS = [
    "Z(0.5, spread(0.2, 0.4, 6)).stationary((2, 12, 1))",
    "Z(0.5, 0.3, 30).sample((9, 9), 99, 1)",
    "Z(0.5, 0.3, 30).simulate((9, 9), 99, seed=1)",
    "E(0.5, (1,) * 30).sample((9, 9, 12), 99, 1)",
    "I(0.1, 0.1, (0.1, 0.3, 1)).marginal('1,2,3')",
]


class Outcome(NamedTuple):
    ending: str
    """"answer", "refusal", "crash" or "timeout"."""
    value: object
    """The `snapshot` of an answer, or the text of an error."""
    seconds: float
    warnings: tuple[str, ...] = ()


def spread(low, high, count):
    """Return that many floats, from low to high in equal ratios."""
    return np.geomspace(low, high, count).tolist()


def written(text):
    """Write a file in the working folder, and return its name."""
    Path("given.txt").write_text(text, "utf-8")
    return "given.txt"


def vocabulary():
    """Return the names that a call may use."""
    import qboson_mps as qb
    from qboson_mps.cli.main import main

    def command(line):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            with contextlib.redirect_stderr(io.StringIO()) as errors:
                status = main(shlex.split(line))
            if status == 2:
                raise qb.InputError(errors.getvalue())
        words = re.split(r'[\s,"]+', out.getvalue())
        return status, [float(x) if re.fullmatch(r"-?\d+\.\d+(e.\d+)?", x) else x for x in words]

    def reloaded(state, name):
        state.save(name)
        return qb.load_state(name)

    processes = {"Z": qb.ZeroRangeProcess, "E": qb.ExclusionProcess, "I": qb.InfiniteLine}
    helpers = {x.__name__: x for x in (spread, written, command, reloaded)}
    return {"qb": qb, "inf": math.inf} | processes | helpers


def _number(value):
    """Return a SymPy expression at one fixed point, and any other number as it is."""
    if not isinstance(value, sympy.Expr):
        return value
    point = {x: sympy.Rational(sum(x.name.encode()), 1009) for x in value.free_symbols}
    value = value.xreplace(point)
    return Fraction(value.p, value.q) if value.is_Rational else complex(value)


def snapshot(value):
    """Yield the numbers and texts that a result consists of."""
    if isinstance(value, np.ndarray):
        yield f"an array {value.shape}"
        if value.dtype.kind in "iub":
            yield hashlib.sha256(value.astype(np.int64).tobytes()).hexdigest()
        else:
            yield from snapshot(value.ravel()[:: 1 + value.size // KEPT].tolist())
    elif hasattr(value, "probabilities"):
        yield from snapshot([repr(value.labels[:9]), value.probabilities])
    elif hasattr(value, "nnz") and not hasattr(value, "items"):
        yield from snapshot(value.toarray())
    elif isinstance(value, Mapping) or hasattr(value, "nnz"):
        for key, part in itertools.islice(value.items(), KEPT):
            yield from snapshot([repr(key), part])
    elif isinstance(value, list | tuple):
        for part in value:
            yield from snapshot(part)
    elif hasattr(value, "_mpf_") or hasattr(value, "_mpc_"):
        plain = isinstance(value, sympy.Expr)
        yield _number(value) if plain else Digits(mpmath.nstr(value, 60))
    elif isinstance(value, np.generic):
        yield value.item()
    elif isinstance(value, str | int | float | complex | Fraction | sympy.Expr | None):
        yield _number(value)
    else:
        yield from snapshot(_parts(value))


def _parts(value):
    """Return what there is to compare of an object that is no container."""
    if isinstance(value, sympy.MatrixBase):
        return value.tolist()
    if hasattr(value, "terms"):
        return value.terms()
    if hasattr(value, "expand"):
        return value.expand(2)
    if hasattr(value, "first_failure"):
        return value.ok, value.checked
    if hasattr(value, "occupations"):
        return value.times, value.occupations
    if hasattr(value, "get_xlabel"):
        return [line.get_xydata() for line in value.lines]
    if hasattr(value, "iloc"):
        return value.to_numpy()
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    return repr(value)


class Digits(NamedTuple):
    """An mpmath number as text, since a pickle of it would be rounded."""

    text: str


def _rounded(value):
    """Return a rounded number as an mpmath number, and None for anything else."""
    if isinstance(value, Digits):
        return mpmath.mpmathify(value.text.replace(" ", ""))
    return mpmath.mpmathify(value) if isinstance(value, float | complex) else None


@mpmath.workdps(60)
def difference(old, new):
    """Return None if two snapshots agree. Otherwise return "value", or "small entry" if the
    difference does not show beside the largest entry; and the entries that differ most."""
    if len(old) != len(new):
        return "value", f"{len(new)} entries, against {len(old)}"
    errors = []
    for before, now in zip(old, new, strict=True):
        if before == now or repr(before) == repr(now) == "nan":
            continue
        x, y = _rounded(before), _rounded(now)
        if x is None or y is None:
            return "value", f"{now}, against {before}"
        error = abs(x - y) / (MANY_DIGITS if isinstance(now, Digits) else TOLERANCE)
        if error > max(abs(x), abs(y), 1e-250):
            errors.append((error, f"{mpmath.nstr(y, 12)}, against {mpmath.nstr(x, 12)}"))
    if not errors:
        return None
    largest = max(abs(x) for x in map(_rounded, new) if x is not None)
    error, description = max(errors)
    return "value" if error > largest else "small entry", description


def _cpu_seconds():
    """Return the CPU time of this process and of its helpers."""
    helpers = psutil.Process().children(recursive=True)
    return time.process_time() + sum(sum(helper.cpu_times()[:2]) for helper in helpers)


def _run(call, names, seconds):
    """Return the outcome of a call. The process is killed if that takes too long."""
    signal.alarm(math.ceil(10 * seconds))  # for the time that helpers take
    signal.setitimer(signal.ITIMER_PROF, seconds)
    start, spent = _cpu_seconds(), None
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = eval(call, names)
            spent = _cpu_seconds() - start
            signal.setitimer(signal.ITIMER_PROF, 0)
            ending, value = "answer", [*snapshot(result)]
        except Exception as error:
            ending = "refusal" if isinstance(error, names["qb"].QBosonError) else "crash"
            value = f"{type(error).__name__}: {error}"
    sys.modules["matplotlib.pyplot"].close("all")
    return Outcome(ending, value, spent or 0, tuple(str(x.message) for x in caught))


def _in_a_child(calls, names, seconds):
    """Yield the outcomes of the calls, up to the first that ends the child which runs them."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + MEMORY,) * 2)
        with open(writing, "wb") as stream:
            for call in calls:
                pickle.dump(_run(call, names, seconds), stream)
                stream.flush()
        os._exit(0)
    os.close(writing)
    with open(reading, "rb") as stream:
        while stream.peek(1):
            yield pickle.load(stream)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if -status in (signal.SIGPROF, signal.SIGALRM):
        yield Outcome("timeout", None, seconds)
    elif status:
        yield Outcome("crash", f"the process ended with status {status}", 0)


def _warm_up(names):
    """Import everything, and load the compiled loops, so that no call pays for that."""
    modules = pkgutil.walk_packages(names["qb"].__path__, "qboson_mps.")
    for module in [*LIBRARIES.split(), *(x.name for x in modules if "__" not in x.name)]:
        importlib.import_module(module)
    if costs := sys.modules.get("qboson_mps.core.runtime.costs"):
        costs._lost = defaultdict(lambda: 10**12)  # as if each loop had long been worth compiling
    for call in LOADING_THE_LOOPS:
        eval(call, names)


def serve():
    """Read calls and a time limit from standard input, and write the outcome of each."""
    calls, seconds = pickle.load(sys.stdin.buffer)
    names = vocabulary()
    _warm_up(names)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        while calls:
            for outcome in _in_a_child(calls[:BATCH], names, seconds):
                pickle.dump(outcome, sys.stdout.buffer)
                sys.stdout.flush()
                calls = calls[1:]
