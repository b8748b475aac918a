"""A stationary state against the dynamics, and the truncated trace against the exact one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Number
from ..core.basis import Label
from ..core.configurations import configuration
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Configuration, Integers
from ..core.limits import limits
from ..core.numbers.fields import WIDE
from ..core.runtime.progress import track
from ..dynamics import comparison
from ..dynamics.nullspace import stationary_vector
from ..process import ZeroRangeProcess
from ..state import ExclusionState, State, StationaryState
from ..stationary.single import one_trace
from ..weights import Weights
from . import exclusion
from .report import Report, compare_cleared, compare_elements

# The largest sectors that are solved in a few seconds.
_SOLVED = {"rational": 1000, "float": 3000, "complex": 500, "mpf": 150, "symbolic": 9}
_LOOSEST = 1e-3  # no truncation error above this counts as agreement
_SMALLEST = 1e-250  # floats below this are compared absolutely


def _named(state: State | Weights) -> Callable[[int], Label]:
    return lambda at: state.labels[at] if at < len(state) else "the sum"


def _check_exclusion(state: ExclusionState) -> Report:
    own, vector = state._entries.elements(state._parameters.field)
    field, inflow, outflow, sizes, name = exclusion.flows(state, own, vector)
    total = field.adopt(vector, own).sum()
    left, right = np.append(inflow, total), np.append(outflow, field.one)
    scale = np.append(sizes + _SMALLEST if field.native else sizes, field.one)
    report = compare_elements(field, left, right, _named(state), scale)
    return replace(report, checked=len(state), description=f"{name}, applied to the state")


def check_stationary(state: StationaryState | ExclusionState | Weights) -> Report:
    """Compare a state with the null vector of the Markov matrix, entry by entry.

    Where the sector is too large to solve, or the state is itself a null vector, the dynamics is
    applied instead: the flow into each configuration must equal the flow out of it. The report's
    `description` says which was done. A state of method "fock" may be off by its `error`, up
    to 1e-3.

    Parameters:
        state: A stationary state, or weights.

    Returns:
        A `Report`.

    >>> zrp = ZeroRangeProcess("1/3", ["1/5", "1/7", "1/4"])
    >>> check_stationary(zrp.stationary((1, 1))).residual
    Fraction(0, 1)
    """
    if isinstance(state, ExclusionState):
        with guarded("q or w"):
            return _check_exclusion(state)
    if not isinstance(state, StationaryState | Weights):
        raise InputError("state must be the result of stationary, weights or load_state")
    parameters, sector = state._parameters, state.labels
    method, error = ("trace", None) if isinstance(state, Weights) else (state.method, state.error)
    tolerance = min(error or 0, _LOOSEST)
    with guarded("q or mu"):
        field, vector = state._entries.elements(parameters.field)
        vector, unit = field.cleared(vector)
        unit = 1 / vector.sum() if isinstance(state, Weights) else unit
        if len(state) <= min(_SOLVED[field.kind], limits.solve_states) and method != "nullspace":
            matrix, name = comparison.markov_matrix(parameters, sector)
            expected = stationary_vector(matrix).probabilities
            own, field = field, field.holding(expected)
            left, right = field.adopt(vector * unit, own), field.array(expected)
            unit, description = field.one, f"{name}, solved for its stationary vector"
        else:
            left, right = comparison.flows(parameters, sector, field, vector)
            left, right = np.append(left, vector.sum()), np.append(right, 1 / unit)
            description = "the generator H_r, applied to the state and not solved"
            tolerance *= 3  # both flows carry the error
        if field.kind == "symbolic":
            report = compare_cleared(field, left, right, _named(state), lambda _: unit)
        else:
            left, right = left * unit, right * unit
            scale = abs(right) + _SMALLEST if field.native else None
            if field.native and not parameters.positive:  # terms of both signs cancel
                scale = abs(right) + abs(right).max()
            report = compare_elements(field, left, right, _named(state), scale, tolerance)
    return Report(report.ok, report.residual, len(state), report.first_failure, description)


def check_balance(zrp: ZeroRangeProcess, config: Configuration) -> Report:
    """Compare the flow of probability into one configuration under H_r with the flow out of it.

    It lists no sector, so it tests `probability` on rings of any length. Both flows are divided by
    the probability of the configuration.

    Parameters:
        zrp: The process.
        config: A configuration: text like "-,2,1", or the counts of each species at each site.

    Returns:
        A `Report`.

    >>> check_balance(ZeroRangeProcess("1/3", "1/5", sites=4), "-,12,-,1").ok
    True
    """
    if not isinstance(zrp, ZeroRangeProcess):
        raise InputError("zrp must be a ZeroRangeProcess")
    parameters, config = zrp._parameters, configuration(config, zrp.sites)
    field = parameters.field
    inner = WIDE if field.native else field  # a tiny rate can meet a huge ratio of probabilities
    sides = inner.zeros((2, 1))

    def probability(config: Any) -> Number:
        value = one_trace.probability(parameters, config)
        return inner.convert(value.public(field, widen=True)) if field.native else value.mantissa

    with guarded("q or mu"):
        own, moves = probability(config), list(comparison.moves_at(parameters, config, inner))
        for source, inward, outward in track(moves, len(moves), "neighbours"):
            sides[:, 0] += inner.pack([probability(source) / own * inward, outward])
        inflow, outflow = field.adopt(sides, inner)
        report = compare_elements(field, inflow, outflow, lambda _: config)
    return report.named("the generator H_r, by the flows into and out of the configuration")


def cutoff_convergence(
    zrp: ZeroRangeProcess, sector: Integers, cutoffs: Integers
) -> list[tuple[int, float, float]]:
    """(cutoff, largest relative error of method "fock", its bound) for each cutoff.

    Parameters:
        zrp: The process.
        sector: The number of particles of each species.
        cutoffs: The cutoffs to try.

    Returns:
        One row for each cutoff.

    >>> rows = cutoff_convergence(ZeroRangeProcess(0.5, [0.2, 0.3]), (1, 1), [10, 20])
    >>> [(cutoff, error <= bound) for cutoff, error, bound in rows]
    [(10, True), (20, True)]
    """
    if not isinstance(zrp, ZeroRangeProcess) or not inputs.is_sequence(cutoffs):
        raise InputError("zrp must be a ZeroRangeProcess, and cutoffs a sequence of integers")
    if zrp._parameters.field.kind == "symbolic":
        raise InputError("q and mu must be numbers for the error to have a size")
    sector = inputs.counts(sector, "sector")
    exact, rows = zrp.stationary(sector).probabilities, []
    known = exact != 0
    for cutoff in inputs.items(cutoffs, "cutoffs"):
        state: Any = zrp.stationary(sector, "fock", cutoff=cutoff)
        error = abs((state.probabilities - exact)[known] / exact[known]).max()
        rows.append((state.cutoff, float(error), state.error))
    return rows
