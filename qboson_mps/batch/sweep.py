"""Sweeps over parameter grids and scans of Conjecture 4.2, in parallel and resumable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from ..core import inputs
from ..core.errors import InputError, warn
from ..core.hints import Integers
from ..core.limits import require
from ..io.files import PathLike
from ..io.journal import PLAIN, TYPED, Journal, Point
from ..parallel.executors import Executor, executor_or_default
from ..stationary.conjecture import ConjectureReport, check_conjecture
from .models import LINE, MODELS, Model, called, parameters_of
from .points import require_same_function, run_points
from .quantities import QUANTITIES, USERS_OWN, Quantity
from .results import Scan, Sweep, collected

# The arguments in which a name can stand for a value of the grid.
_OPEN = ("q", "mu", "w", "densities", "lam", "right", "left")


def _names_in(value: Any) -> set[str]:
    if inputs.is_sequence(value):
        return set().union(*map(_names_in, value))
    return {value} if isinstance(value, str) else {*map(str, getattr(value, "free_symbols", ()))}


def _substituted(value: Any, point: Point) -> Any:
    """`value` with the grid's value in place of each name or symbol that is on the grid."""
    if not _names_in(value) & point.keys():
        return value
    if inputs.is_sequence(value):
        return [_substituted(part, point) for part in inputs.items(value, "a value")]
    if isinstance(value, str) or value.is_Symbol:
        return point[str(value)]
    from ..core.numbers.symbolic import substituted

    symbols = [x for x in value.free_symbols if str(x) in point]
    return substituted(value, {x: inputs.number(point[str(x)], str(x)) for x in symbols})


def _model_for(quantity: Quantity, fixed: Point, grid: Point) -> Model:
    if quantity.on_line:
        return LINE
    default = "exclusion" if "capacities" in fixed | grid else "zero-range"
    return MODELS[inputs.choice(fixed.get("model", default), "model", MODELS)]


def _require_names(model: Model, quantity: Quantity, fixed: Point, grid: Point) -> None:
    known = parameters_of(model.build) | model.takes(quantity.method)
    placeholders = _names_in([given[x] for given in (fixed, grid) for x in _OPEN if x in given])
    for name in [*(fixed.keys() - {"model"}), *(grid.keys() - placeholders)]:
        if name not in known:
            raise InputError(f"{quantity.name} has no argument {name}; it has {', '.join(known)}")
    for name, needed in known.items():
        if needed and name not in fixed | grid:
            raise InputError(f"{quantity.name} needs {name}, either fixed or on the grid")


def _by_method(model: Model, method: str, fixed: Point, point: Point) -> Any:
    given = fixed | point
    for name in given.keys() & _OPEN:
        given[name] = _substituted(given[name], {k: v for k, v in point.items() if k != name})
    return model.compute(called(model.build, given), method, given)


def _by_function(function: Callable[..., Any], fixed: Point, point: Point) -> Any:
    return function(**fixed, **point)


def _has_generator(value: object) -> bool:
    if isinstance(value, partial):
        return _has_generator([value.args, value.keywords])
    if isinstance(value, dict | list | tuple):
        return any(map(_has_generator, value.values() if isinstance(value, dict) else value))
    return isinstance(value, np.random.Generator | np.random.RandomState)


def _read_once(value: Any, name: str) -> Any:
    """For a user's function only an iterator is converted, since every point needs its items."""
    spent = isinstance(value, Iterator) and not hasattr(value, "read")
    return inputs.rows(value, name) if spent else value


def _arguments(grid: Any, fixed: Any, read: Callable[[Any, str], Any]) -> tuple[Point, Point]:
    """The values along each axis of the grid, and the fixed ones."""
    if not isinstance(grid, Mapping) or not all(map(inputs.is_sequence, grid.values())):
        raise InputError("grid must map each name to a sequence of values")
    if not isinstance(fixed := {} if fixed is None else fixed, Mapping):
        raise InputError("fixed must map names to values")
    if not all(isinstance(name, str) for name in [*grid, *fixed]):
        raise InputError("the names in grid and fixed must be text")
    if both := grid.keys() & fixed.keys():
        raise InputError(f"{min(both)} is both fixed and on the grid")
    axes = {name: inputs.as_given(values, name) for name, values in grid.items()}
    require("exact_states", math.prod(map(len, axes.values())), "the grid has {} points")
    axes = {name: [read(value, name) for value in values] for name, values in axes.items()}
    return axes, {name: read(value, name) for name, value in fixed.items()}


def _has_mpf(value: Any) -> bool:
    if isinstance(value, list | tuple | np.ndarray) or hasattr(value, "iloc"):
        return any(map(_has_mpf, value if isinstance(value, list | tuple) else np.ravel(value)))
    return inputs.is_multiprecision(value)


def _job(name: str, fixed: Point, axes: Point) -> Point:
    """What a journal must agree with. The mean of a function `f` is checked by a stored point."""
    job: Point = {"quantity": name, "fixed": dict(fixed)}
    if callable(fixed.get("f")):
        del job["fixed"]["f"]
    if _has_mpf([*axes.values(), *fixed.values()]):
        from mpmath import mp

        job["precision"] = mp.prec
    return job


def parameter_sweep(
    quantity: str | Callable[..., Any],
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    journal: PathLike | None = None,
    recheck: bool = True,
) -> Sweep:
    """A quantity at every combination of the values in `grid`, the last name varying fastest.

    `quantity` names a method of ZeroRangeProcess, or after "line_" one of InfiniteLine, and
    `grid` and `fixed` hold the arguments of the process and of the method. With `capacities` the
    process is an ExclusionProcess, and a fixed "model" may name any of the command line's. A name
    or a symbol in mu, like "x" in ["x", 0.3, 0.3], may be on the grid. `quantity` may also be a
    function, which gets them all as keywords. Here it is called as in a plain loop. On workers
    each point has its own copy of the arguments, so a NumPy Generator among them gets a warning.

    Each finished point is appended to the file `journal`, and points found there are not computed
    again. A point with bad input, such as a pole, gets an `error` and a warning; the rest go on.
    Where the values come from a function of yours, one stored point is computed again, and the
    journal is refused if it differs. `recheck=False` saves that time, and trusts the journal.

    Parameters:
        quantity: The name of a method, or a function.
        grid: The values of each argument that varies.
        fixed: The other arguments.
        executor: Where the work runs. By default, here.
        journal: A file of finished points, from which an interrupted run goes on.
        recheck: Whether to test the journal by computing one of its points again.

    Returns:
        A list of points with `point`, `value` and `error`. It has `to_pandas`.

    >>> fixed = {"mu": "1/5", "sites": 2, "config": "-,12"}
    >>> [str(x.value) for x in parameter_sweep("probability", {"q": [0, 1]}, fixed)]
    ['5/14', '1/4']
    """
    executor, recheck = executor_or_default(executor), inputs.flag(recheck, "recheck")
    axes, constants = _arguments(grid, fixed, _read_once if callable(quantity) else inputs.plain)
    if callable(quantity):
        kind, name = USERS_OWN, getattr(quantity, "__qualname__", type(quantity).__name__)
        compute = partial(_by_function, quantity, constants)
    else:
        name = inputs.choice(quantity, "quantity", QUANTITIES)
        kind = QUANTITIES[name]
        model = _model_for(kind, constants, axes)
        _require_names(model, kind, constants, axes)
        compute = partial(_by_method, model, kind.method, constants)
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    shared = [quantity, constants, axes if len(axes) > 1 else ()]
    if len(points) > 1 and not executor._runs_here(len(points)) and _has_generator(shared):
        warn(
            "on workers each point has its own copy of a Generator, and so the same draws: put "
            "seeds on the grid"
        )
    kept = None
    if journal is not None:
        users_own = callable(quantity) or "f" in constants
        kept = Journal(journal, _job(name, constants, axes), TYPED if users_own else PLAIN)
        if users_own and recheck:
            require_same_function(kept, compute, points, executor)
    return collected(run_points(compute, points, executor, kept), kind, constants)


def _conjecture_at(point: Point) -> Point:
    report = check_conjecture(point["sector"], point["sites"])
    return {field.name: getattr(report, field.name) for field in fields(report)}


def conjecture_scan(
    largest: Integers,
    sites: int | Integers,
    *,
    executor: Executor | None = None,
    journal: PathLike | None = None,
) -> Scan:
    """`check_conjecture` for every sector from (1, .., 1) up to `largest`, on each ring size.

    `sites` is one size or a sequence of them. `executor` and `journal` are as in `parameter_sweep`.

    Parameters:
        largest: The last sector.
        sites: One length of the ring, or several.
        executor: Where the work runs. By default, here.
        journal: A file of finished points, from which an interrupted run goes on.

    Returns:
        A list of the reports of `check_conjecture`, with `to_pandas`.

    >>> [(x.sector, x.reduced_positive) for x in conjecture_scan((2, 1), sites=2)]
    [((1, 1), True), ((2, 1), True)]
    """
    corner = inputs.counts(largest, "largest")
    if 0 in corner:
        raise InputError("the largest sector must have a particle of every species")
    sizes = [inputs.integer(L, "sites", 1) for L in inputs.one_or_more(sites, "sites")]
    require("exact_states", math.prod(corner) * len(sizes), "the scan has {} sectors")
    sectors = list(itertools.product(*(range(1, k + 1) for k in corner)))
    points = [{"sector": sector, "sites": L} for L in sizes for sector in sectors]
    executor = executor_or_default(executor)
    kept = None if journal is None else Journal(journal, {"quantity": "conjecture"})
    results = run_points(_conjecture_at, points, executor, kept)
    return Scan(ConjectureReport(**(x.value | x.point)) for x in results if x.error is None)
