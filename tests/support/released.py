"""What a release promises: its public interface, and what users may have saved with it.

`python tests/support/released.py NAME`, run with a release on the path, records them in tests/data,
with its files and its samples. Records are never made again: later releases must keep every one.
"""

import contextlib
import dataclasses
import functools
import inspect
import json
import pickle
import sys
import warnings
from fractions import Fraction as F
from pathlib import Path

import mpmath
import numpy as np
import sympy

import qboson_mps as qb
from qboson_mps.cli.parser import build

RECORDING = __name__ == "__main__"
KINDS = {
    "rational": F(1, 3),
    "float": 0.3,
    "complex": 0.3 + 0.1j,
    "mpf": mpmath.mpf("0.3", dps=50),
    "symbolic": sympy.Symbol("t", positive=True) ** 2,
}


def objects(kind):
    q, mu = KINDS[kind], [F(1, 5), F(1, 7), F(1, 4)]
    with warnings.catch_warnings(), mpmath.workdps(50):
        warnings.simplefilter("ignore", qb.RangeWarning)
        zrp = qb.ZeroRangeProcess(q, mu, digits=50 if kind == "mpf" else None)
        return {
            "process": zrp,
            "state": zrp.stationary((1, 1)),
            "truncated state": zrp.stationary((1, 1), "fock", cutoff=4),
            "distribution": qb.evolve(zrp.transfer_matrix((1,), F(1, 2)), "1,-,-", 2),
            "generator": zrp.generator((1, 1)),
            "open chain": zrp.transfer_matrix((1,), F(1, 2), boundary="mixed"),
            "operator": qb.zf_operator((1, 1), mu[0], q, 3),
            "R matrix": qb.r_matrix(1, 1, 3, q, (0, 0)),
            "ASEP": qb.asep_generator((1, 2), q),
            "own matrix": qb.Matrix(["a", "b"], {("a", "b"): q}),
        }


def failure(call):
    try:
        call()
    except qb.QBosonError as error:
        return error


def makers(kind):
    """{name: a function that makes it}, for the public classes that `objects` leaves out."""
    q, mu = KINDS[kind], [F(1, 5), F(1, 7), F(1, 4)]
    digits = 50 if kind == "mpf" else None
    zrp = qb.ZeroRangeProcess(q, mu, digits=digits)

    def exclusion():
        return qb.ExclusionProcess(q, (2, 1, 2), (1, 2, 3), digits=digits)

    def element():
        bosons = qb.BosonAlgebra(q)
        return bosons.c() * bosons.b() * mu[0] + bosons.b()

    every_kind = {
        "weights": lambda: zrp.weights((1, 1)),
        "exclusion process": exclusion,
        "exclusion state": lambda: exclusion().stationary((1, 2, 2)),
        "boson algebra": lambda: qb.BosonAlgebra(q, 3),
        "element": element,
        "formula": lambda: qb.ZFAlgebra(2, q).X((1, 1), mu[0]),
        "ZF formulas": lambda: qb.ZFAlgebra(2, q),
        "ZF matrices": lambda: qb.ZFAlgebra(2, q, 3),
        "Fock space": lambda: qb.FockSpace(q, 3),
        "vertex model": lambda: qb.VertexModel(q, (1, 2), 1),
        "quantum group": lambda: qb.QuantumGroup((0, 1), q),
        "report": lambda: qb.check_yang_baxter(*(qb.r_matrix(1, 1, z, q, (0, 0)) for z in mu)),
        "sweep": lambda: qb.parameter_sweep("density", {"q": [q]}, {"mu": mu, "sector": (1, 1)}),
    }
    only_floats = {
        "line": lambda: qb.InfiniteLine(q, 0.3, (1, 0.5)),
        "trajectory": lambda: zrp.simulate((2, 1), 3, frames=4, seed=1),
        "executor": lambda: qb.Executor(2),
        "limits": lambda: qb.limits,
        "conjecture": lambda: qb.check_conjecture((1, 1), 2, weights=True),
        "scan": lambda: qb.conjecture_scan((1, 1), 2),
        "verification": lambda: qb.verify("5.7"),
        "error": lambda: failure(lambda: zrp.stationary((-1,))),
        "missing label": lambda: failure(lambda: zrp.stationary((1,))["2,-,-"]),
    }
    return every_kind | (only_floats if kind == "float" else {})


def made(table):
    """What each maker gives. One for which this release has no name or no argument is left out."""
    things = {}
    with warnings.catch_warnings(), mpmath.workdps(50):
        warnings.simplefilter("ignore")
        for name, make in table.items():
            with contextlib.suppress(*(AttributeError, TypeError) if RECORDING else ()):
                things[name] = make()
    return things


def sample_makers():
    """{name: a function that draws with a fixed seed}."""
    Z, many = qb.ZeroRangeProcess, np.linspace(4, 2, 120)
    return {
        "equal mu": lambda: Z(0.5, 0.3, 7).sample((3, 0, 4), 3, 1),
        "distinct mu": lambda: Z("1/3", ["1/5", "1/7", "1/4"]).sample((2, 3, 1), 3, 2),
        "q > 1": lambda: Z(2.0, many).sample((5, 4), 1, 3),
        "q > 1, from a list": lambda: Z(2.0, list(many)).sample((5, 4), 1, 3),
        "a generator": lambda: Z(0.0, 0.0, 5).sample((2, 2), 2, np.random.default_rng(4)),
        "a later block": lambda: Z(0.5, 0.3, 9).sample((4, 4), 9000, 5)[-2:],
        "simulation": lambda: Z(0.5, 0.3, 4).simulate((2, 2), 9, frames=3, seed=6).occupations,
        "steps": lambda: Z(0.5, 0.3, 4).simulate((2, 2), 3, 0.6, seed=6).occupations,
        "ASEP": lambda: qb.ExclusionProcess(0.5, (1,) * 9).sample((2, 3, 4), 3, 7),
        "slots": lambda: qb.ExclusionProcess(2, (2, 1, 3), (1, 2, 3)).sample((2, 0, 2, 2), 4, 8),
        "line": lambda: qb.InfiniteLine(0.5, 0.3, (1, 0.5, 1)).sample(5, 3, 9),
        "line, q > 1": lambda: qb.InfiniteLine(2, 3, (1, 0, 1)).sample(5, 3, 9),
    }


def powers(x, scale):
    """A user's function, for a journal."""
    return {"square": scale * x**2, "pair": (x, np.arange(2.0) * x)}


def sweeps(folder):
    """{name: a sweep that keeps its journal in `folder`}."""
    ring = {"mu": np.array([0.2, 0.3]), "sector": (1, 1)}
    jobs = {
        "density": ("density", {"q": [F(1, 3), 0.5]}, ring),
        "function": (powers, {"x": [1, 2.5]}, {"scale": 3}),
    }
    return {
        name: functools.partial(qb.parameter_sweep, *job, journal=folder / f"{name}.jsonl")
        for name, job in jobs.items()
    }


def arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """{dotted name: its arguments, or None for what is not called}."""
    found = {f"plot.{name}": arguments(getattr(qb.plot, name)) for name in qb.plot.__all__}
    found["limits.override"] = arguments(qb.limits.override)
    found |= {f"limits.{name}": None for name in dataclasses.asdict(qb.limits)}
    for name in qb.__all__:
        thing = getattr(qb, name)
        is_class = inspect.isclass(thing)
        if is_class and issubclass(thing, BaseException):
            found |= {f"{name} is a {base.__name__}": None for base in thing.__mro__}
            continue
        found[name] = arguments(thing) if callable(thing) else None
        for member in dir(thing) if is_class else ():
            if not member.startswith("_"):
                value = getattr(thing, member)
                found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else None
    return found


def homes():
    """{public class or function: the module by which a pickle names it}."""
    things = {name: getattr(qb, name) for name in qb.__all__}
    return {name: thing.__module__ for name, thing in things.items() if callable(thing)}


def flags():
    """{command and flag: what it takes}."""
    return {
        f"{name} {flag}": {
            "required": action.required,
            "values": action.nargs,
            "default": action.default,
            "choices": action.choices and [*action.choices],
        }
        for name, parser in build()._subparsers._group_actions[0].choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def as_json(table):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def record(folder):
    """Write whatever `folder` lacks."""
    folder.mkdir(exist_ok=True)
    samples = {name: drawn.tolist() for name, drawn in made(sample_makers()).items()}
    tables = {"signatures": signatures(), "homes": homes(), "flags": flags(), "samples": samples}
    files = {f"{name}.json": as_json(table) for name, table in tables.items()}
    for kind in KINDS:
        things, classes = objects(kind), made(makers(kind))
        files[f"{kind}.pickle"] = pickle.dumps(things, protocol=4)
        files[f"{kind}_classes.pickle"] = pickle.dumps(classes, protocol=4)
        states = {"state": things["state"], "exclusion": classes.get("exclusion state")}
        for name, state in states.items():
            for ending in ("json", "npz") if hasattr(qb, "ExclusionState") else ("json",):
                path = folder / f"{kind}_{name}.{ending}"
                if state is not None and not path.exists():
                    state.save(path)
    for name, content in files.items():
        if not (folder / name).exists():
            (folder / name).write_bytes(content)
    for sweep in sweeps(folder).values():
        sweep()


if RECORDING:
    record(Path(__file__).parents[1] / "data" / f"release_{sys.argv[1]}")
