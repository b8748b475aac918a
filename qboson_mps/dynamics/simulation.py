"""Simulation of the processes (3.3), (3.4) and (3.11)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.errors import InputError, warn
from ..core.immutable import Comparable
from ..core.limits import require
from ..core.numbers.fields import FLOAT
from ..core.numbers.qseries import QSeries
from ..core.numbers.sample_mean import Mean, as_floats
from ..core.runtime.compiled import compiled_for
from ..core.runtime.progress import track
from ..parameters.zero_range import ZeroRangeParameters
from .jumps import advance

_BETWEEN_SIGNALS = 10**7  # site updates in one call of the compiled loop, which Ctrl-C cannot stop


def _remembers(frames: Array, lag: int) -> bool:
    """Whether the longest density wave of any species is still correlated after `lag` frames."""
    count, sites, _ = frames.shape
    if sites == 1 or not frames.any():
        return False
    waves = np.einsum("tja,j->ta", frames, np.exp(2j * np.pi * np.arange(sites) / sites))
    waves = waves[:, frames.any(axis=(0, 1))]
    waves = waves - waves.mean(axis=0)
    power = (abs(waves) ** 2).mean(axis=0)
    overlap = abs((waves[lag:] * waves[:-lag].conj()).mean(axis=0))
    return bool((overlap + 1e-20 >= power * min(0.7, 0.25 + 1.5 / math.sqrt(count))).any())


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(Comparable):
    """Snapshots of one run.

    >>> from qboson_mps import ZeroRangeProcess
    >>> ZeroRangeProcess(0.5, 0.3, sites=4).simulate((2, 1), time=5, frames=10).occupations.shape
    (11, 4, 2)
    """

    times: Array
    """Shape (frames + 1,), from the end of the burn-in."""
    occupations: Array
    """Shape (frames + 1, L, n)."""

    def __post_init__(self) -> None:
        times = inputs.array(self.times, "times").copy()
        occupations = inputs.array(self.occupations, "occupations").copy()
        if occupations.ndim != 3 or times.shape != occupations.shape[:1]:
            raise InputError("occupations must be an array (L, n) for each of the times")
        self._fix(times=times, occupations=occupations)

    @property
    def final(self) -> tuple[tuple[int, ...], ...]:
        """The last configuration."""
        return tuple(map(tuple, self.occupations[-1].tolist()))

    def average(
        self, observable: Callable[[Array], Any] | None = None, batches: int = 20
    ) -> tuple[Array, Array]:
        """The time average of the occupations, or of a function of one snapshot, and its error.

        The error is the standard error of the means of `batches` consecutive stretches. It can be
        trusted when one stretch is much longer than the relaxation time. There is a warning if the
        longest density wave shows that it is not.

        Parameters:
            observable: A function of one snapshot. By default, the occupations.
            batches: The number of stretches of the run from which the error is estimated.

        Returns:
            The mean, and its standard error.

        >>> from qboson_mps import ZeroRangeProcess
        >>> run = ZeroRangeProcess(0.5, 0.3, sites=3).simulate((3,), time=2000, seed=1)
        >>> mean, error = run.average()
        >>> bool((abs(mean - 1) < 5 * error).all())
        True
        """
        if observable is not None and not callable(observable):
            raise InputError("observable must be a function of an array (L, n)")
        frames = self.occupations[1:]
        batches = min(inputs.integer(batches, "batches", 2), len(frames))
        if batches < 2:
            raise InputError("an error bar needs frames >= 2")
        if _remembers(frames, len(frames) // batches):
            warn(
                "the run is too short for its error bars: the density has not relaxed within one "
                f"of the {batches} batches, so the true errors are larger. Lengthen time"
            )
        values, name = frames, "each value of observable"
        if observable is not None:
            found = [inputs.returned(observable(frame.copy()), name) for frame in frames]
            values = inputs.array(found, name)
        means = [Mean.of(as_floats(part, name)) for part in np.array_split(values, batches)]
        return sum(means[1:], means[0]).value, Mean.of(np.array([x.value for x in means])).error

    def __repr__(self) -> str:
        frames, sites, species = self.occupations.shape
        return f"<Trajectory: {frames} snapshots of {sites} sites, {species} species>"


class _Tables:
    """Logarithms of the factors of (2.9) and (3.8)-(3.9), summed over which particles move.

    For q > 1 they are written in 1/q, 1/mu and 1/lambda, so that every factor is at most 1.
    """

    def __init__(self, parameters: ZeroRangeParameters, particles: int) -> None:
        require("states", 6 * len(parameters.mu.distinct) * particles, "the rates need {} numbers")
        self.inverted, self.particles = parameters.sign < 0, particles
        self.steps = np.arange(particles + 1)
        self.exact_mu = [inputs.as_fraction(value) for value in parameters.mu.distinct]
        (t,), (one_minus_t,) = self._reduced([inputs.as_fraction(parameters.q)])
        self.series = QSeries(FLOAT, t, particles, one_minus_t)
        self.log_factorials = self._cumulative(self.series.numbers[1:])
        self.nu, one_minus_nu = self._reduced(self.exact_mu)
        self.factors = self.series.factors(self.nu, one_minus_nu)
        self.log_pochhammers = self._cumulative(self.factors)

    def _reduced(self, values: list[Any]) -> tuple[Array, Array]:
        small = [1 / value for value in values] if self.inverted else values
        return FLOAT.array(small), FLOAT.array([1 - value for value in small])

    @staticmethod
    def _cumulative(factors: Array) -> Array:
        """The logarithms of 1, f_0, f_0 f_1, ..."""
        with np.errstate(divide="ignore"):
            return np.cumsum(np.insert(np.log(factors), 0, 0, axis=-1), axis=-1)

    def _powers(self, base: Array) -> Array:
        return self._cumulative(np.repeat(base[:, None], self.particles, axis=1))

    def _stack(self, leaving: Array, staying: Array) -> Array:
        parts = np.broadcast_arrays(leaving, staying, self.log_pochhammers)
        return np.array([part - self.log_factorials for part in parts])

    def discrete(self, lam: Number) -> tuple[Array, Array]:
        exact = inputs.as_fraction(lam)
        value, one_minus_value = self._reduced([exact])
        ratio, one_minus_ratio = self._reduced([mu / exact for mu in self.exact_mu])
        leaving = self._cumulative(self.series.factors(value, one_minus_value))
        staying = self._cumulative(self.series.factors(ratio, one_minus_ratio))
        if self.inverted:
            return self._stack(leaving, staying + self._powers(value))[None], np.empty((0, 0, 0))
        return self._stack(leaving + self._powers(ratio), staying)[None], np.empty((0, 0, 0))

    def continuous(self, right: Array, left: Array) -> tuple[Array, Array]:
        plain = np.roll(self._cumulative(self.series.one_minus_powers[1:]), 1)
        damped = plain + np.roll(self._powers(self.nu), 1, axis=1)
        ways = [(damped, self.series.power(self.steps[:-1])), (plain, 1)]
        if self.inverted:
            ways, right, left = ways[::-1], right * self.nu, left * self.nu
        tables, escape = [], []
        for (leaving, terms), weight in zip(ways, (right, left), strict=True):
            with np.errstate(divide="ignore"):
                leaving = leaving + np.log(weight)[:, None]
            tables.append(self._stack(leaving, self.log_pochhammers))
            totals = np.cumsum(terms / self.factors, axis=1) * weight[:, None]
            escape.append(np.insert(totals, 0, 0, axis=1))
        return np.array(tables), np.array(escape)


def simulate(
    parameters: ZeroRangeParameters,
    start: Array,
    time: Number,
    *,
    lam: Number,
    right: Number,
    left: Number,
    leaky: bool,
    frames: int,
    burn_in: Number,
    rng: np.random.Generator,
) -> Trajectory:
    """Run from `start`: in parallel steps if `lam` is given, and otherwise in continuous time."""
    particles, sites = int(start.sum()), parameters.sites
    tables = _Tables(parameters, particles)
    if lam is None:
        span, wait = float(inputs.rate(time, "time")), float(inputs.rate(burn_in, "burn_in"))
        shares = abs(parameters.hop_shares(FLOAT))
        leftward = np.full(len(shares), float(left))
        logs, escape = tables.continuous(float(right) * shares, leftward)
        per_particle = escape.sum(axis=0)[:, 1:] / tables.steps[1:]
        pace = 5 * particles * float(per_particle.max(initial=0))
    else:
        span, wait = inputs.integer(time, "time"), inputs.integer(burn_in, "burn_in")
        logs, escape = tables.discrete(lam)
        frames, pace = max(1, min(frames, span)), sites + particles
    work = min(pace * (span + wait), 1e99)
    require("work", int(work) * 10, "this run takes about {} operations", "shorten time")
    require("states", (frames + 1) * start.size, "the snapshots have {} entries", "lower frames")
    steps = np.arange(frames + 1)
    times = wait + (span * steps / frames if lam is None else span * steps // frames)

    run = compiled_for(advance, 3 * (work + 5 * frames * sites))
    state, snapshots = start.astype(np.int64), np.empty((frames + 1, *start.shape), np.int64)
    classes = parameters.mu.classes
    arguments = logs, escape, classes, tables.series.numbers, tables.inverted, leaky, rng
    longest = math.ceil(_BETWEEN_SIGNALS / pace) if pace else math.inf
    for frame, rest in enumerate(track(np.diff(times, prepend=0), frames + 1, "simulation")):
        while rest > 0:
            run(state, float(min(rest, longest)), *arguments)
            rest -= longest
        snapshots[frame] = state
    return Trajectory(times, snapshots)
