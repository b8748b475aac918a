"""The slowest mode of one species with equal mu, from the Bethe equations.

With u = -e^w and z = (1 - u) / (1 - mu u), the K roots solve

    K w_i - sum_k w_k + L log z_i + sum_k log((1 - q u_k/u_i) / (1 - q u_i/u_k))
        = gamma + 2 pi i I_i.

They are known at q = mu = 0 and a large twist gamma, and are followed from there as gamma falls to
0, and then as mu and q rise. Each logarithm keeps to the branch that it was on.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import gmpy2
import numpy as np

from ...core.arrays import Array, Number
from ...core.errors import AccuracyError
from ...core.hints import Value
from ...core.inputs import as_fraction
from ...core.numbers.fields import COMPLEX, FLOAT, Field
from ...core.numbers.mpfr import MpfrField
from ...core.runtime.costs import Cost
from ...core.runtime.machine import OBJECT_OPERATION
from ...core.runtime.progress import track
from ...parameters.zero_range import ZeroRangeParameters
from ..generators import Rates

ACCURACY = 1e-8


@dataclass(frozen=True)
class _Point:
    """The parameters along the way, by their distances 1 - q and 1 - mu from 1."""

    sites: int
    numbers: Array
    gamma: float = 0.0
    one_minus_q: float = 1.0
    one_minus_mu: float = 1.0


@dataclass(frozen=True)
class _Roots:
    w: Array
    angles: Array
    """The argument of each z."""
    pair_angles: Array | float = 0.0
    """That of each 1 - q u_k/u_i."""


def _log_near(values: Array, angles: Array | float) -> Array:
    logs = np.log(abs(values)) + 1j * np.arctan2(values.imag, values.real)
    logs.imag += 2 * np.pi * np.rint((angles - logs.imag) / (2 * np.pi))
    return np.asarray(logs)


def _linearised(
    at: _Point, w: Array, last: _Roots
) -> tuple[_Roots, Array, Callable[[Array], Array]]:
    """The branches at w, what the equations lack there, and the solver of their Jacobian."""
    K, u, q = len(w), -np.exp(w), 1 - at.one_minus_q
    damped = 1 - u + at.one_minus_mu * u
    logs = _log_near((1 - u) / damped, last.angles)
    residual = K * w - w.sum() + at.sites * logs - at.gamma - 2j * np.pi * at.numbers
    diagonal = K - at.sites * at.one_minus_mu * u / ((1 - u) * damped)
    if not q:  # the Jacobian is then a diagonal matrix less a matrix of ones

        def solve(r: Array) -> Array:
            return np.asarray((r + (r / diagonal).sum() / (1 - (1 / diagonal).sum())) / diagonal)

        return _Roots(w, logs.imag), residual, solve
    factors = (u[:, None] - u + at.one_minus_q * u) / u[:, None]
    pairs, slopes = _log_near(factors, last.pair_angles), 1 / factors - 1
    np.fill_diagonal(slopes, 0)
    slopes = slopes + slopes.T
    jacobian = np.diag(diagonal + slopes.sum(axis=1)) - 1 - slopes
    residual += (pairs - pairs.T).sum(axis=1)
    return _Roots(w, logs.imag, pairs.imag), residual, lambda r: np.linalg.solve(jacobian, r)


def _corrected(at: _Point, guess: Array, last: _Roots) -> _Roots | None:
    """Newton's method, unless it converges slowly or a logarithm moves far."""
    allowed = 0.5
    for _ in range(6):
        roots, residual, solve = _linearised(at, guess, last)
        size = abs(step := solve(residual)).max()
        if not size < allowed:
            return None
        guess, allowed = guess - step, size / 2
        if size < 1e-6:
            turns = np.append(roots.angles - last.angles, roots.pair_angles - last.pair_angles)
            return replace(roots, w=guess) if abs(turns).max() < 1.5 else None
    return None


def _followed(path: Callable[[float], _Point], roots: _Roots, name: str) -> _Roots:
    """From path(0) to path(1), guessing each point by a parabola through the last three."""
    known, step = [(0.0, roots.w)], 1 / 32

    def steps() -> Iterator[None]:
        while known[-1][0] < 1:
            yield None

    for _ in track(steps(), None, f"Bethe roots: steps in {name}"):
        t = min(1.0, known[-1][0] + step)
        guess = sum(w * math.prod((t - b) / (a - b) for b, _ in known if b != a) for a, w in known)
        with np.errstate(all="ignore"):
            found = _corrected(path(t), np.asarray(guess), roots)
        if found is None:
            if (step := min(step, t - known[-1][0]) / 2) < 1e-7:
                raise AccuracyError(f"the Bethe roots were lost while {name} was changed")
            continue
        roots, known = found, [*known[-2:], (t, found.w)]
        step *= 1.6 if abs(found.w - guess).max() < 0.02 else 1
    return roots


def _solved(end: _Point) -> _Roots:
    L, K = end.sites, len(end.numbers)
    start, offset = _Point(L, end.numbers, 3.0 * L), 0.1 / (L + K)
    w = 3 + 2j * np.pi * (end.numbers + end.numbers.sum() / L) / (K + L)
    roots = _Roots(w, w.imag)
    for _ in range(20):
        roots, residual, solve = _linearised(start, roots.w, roots)
        roots = replace(roots, w=roots.w - solve(residual))
    ratio = offset / (start.gamma + offset)
    roots = _followed(
        lambda t: replace(start, gamma=(start.gamma + offset) * ratio**t - offset), roots, "gamma"
    )
    if end.one_minus_mu < 1:
        roots = _followed(
            lambda t: replace(end, one_minus_q=1.0, one_minus_mu=end.one_minus_mu**t), roots, "mu"
        )
    if end.one_minus_q < 1:
        roots = _followed(lambda t: replace(end, one_minus_q=end.one_minus_q**t), roots, "q")
    return roots


class _Modes:
    """For q > 1 the roots are those at 1/q and 1/mu, divided by mu."""

    def __init__(self, parameters: ZeroRangeParameters, rates: Rates, field: Field) -> None:
        self.sign = parameters.sign
        self.sites = parameters.sites
        self.field = field
        self.rates = rates
        self.q = as_fraction(parameters.q) ** self.sign
        self.mu = as_fraction(parameters.mu.distinct[0]) ** self.sign

    def eigenvalue(self, u: Array, field: Field) -> Number:
        """Lambda = prod (1 - mu u/lam) / (1 - mu u), or right E_r + left E_l, where
        E_r = -epsilon sum u / (1 - mu u) and E_l = epsilon sum u / (1 - u)."""
        (lam, right, left), mu = self.rates, field.convert(self.mu)
        x, y = (u * mu, u) if self.sign > 0 else (u, u * mu)  # mu times each root, and the root
        damped, plain = 1 - u + u * field.convert(1 - self.mu), 1 - u
        below_r, below_l = (damped, plain)[:: self.sign]
        if lam is not None:
            return np.prod(1 + x * field.convert(1 - 1 / as_fraction(lam)) / below_r)
        terms = y * (field.convert(left) / below_l - field.convert(right) / below_r)
        return terms.sum() * self.sign

    def slowness(self, value: Number) -> Number:
        return value.real if self.rates[0] is None else abs(value) - 1

    def _settled(self, before: Number, after: Number, accuracy: Number) -> bool:
        scale = abs(self.slowness(after)) or abs(after)
        rounding = abs(after) * 8 / 2 ** (self.field.bits or 0)
        return bool(abs(after - before) <= accuracy * scale + rounding)

    def _residual(self, u: Array, work: MpfrField) -> Array:
        """The logarithms of the ratios of the two sides of the Bethe equations."""
        q, mu, sign = work.convert(self.q), work.convert(self.mu), (-1) ** (len(u) + 1)
        driving, q_u = ((1 - u) / (1 - u * mu)) ** self.sites, q * u
        scattering = (np.prod(x - q_u) / np.prod(u - q * x) for x in track(u, len(u), "roots"))
        return work.pack(map(gmpy2.log, driving * work.pack(scattering) * sign))

    def _in_many_digits(self, roots: Array, solve: Callable[[Array], Array]) -> Number:
        """Newton's method, with the equations in many digits and the Jacobian in floats."""
        work = MpfrField(self.field.bits or 0, 128)
        with work.active():
            u = work.array(roots)
            value = self.eigenvalue(u, work)
            for _ in track(range(6 + work.precision // 12), None, "digits"):
                residual = self._residual(u, work)
                scale = abs(residual).max() or work.one
                steps = work.array(solve((residual / scale).astype(complex))) * scale
                u = u * work.pack(map(gmpy2.exp, -steps))
                before, value = value, self.eigenvalue(u, work)
                if self._settled(before, value, gmpy2.exp2(-work.precision)):
                    return work.export(value)
        raise AccuracyError("the Bethe roots did not settle in more digits")

    def mode(self, numbers: Array) -> Number:
        one_minus_q = float(1 - self.q) if len(numbers) > 1 else 1.0  # one root does not see q
        end = _Point(self.sites, numbers, 0.0, one_minus_q, float(1 - self.mu))
        roots, values = _solved(end), []
        for _ in range(3):
            roots, residual, solve = _linearised(end, roots.w, roots)
            roots = replace(roots, w=roots.w - solve(residual))
            values.append(self.eigenvalue(u := -np.exp(roots.w), COMPLEX))
        settled = all(self._settled(x, values[-1], ACCURACY / 2) for x in values[:-1])
        cancels = not abs(self.slowness(values[-1])) > 1e-6 * abs(values[-1])
        delicate = cancels or min(end.one_minus_q, end.one_minus_mu) < 1e-4
        if self.field.native and settled and not (delicate and len(u) <= 200):
            return values[-1]
        return self._in_many_digits(u, solve)


def slowest_mode(parameters: ZeroRangeParameters, K: int, rates: Rates) -> Value:
    """The slower of two states. From I_i = i - (K + 1) / 2, the wave adds 1 to the last I, and the
    pair also takes 1 from the first. At q = 1 the particles are independent, so one serves."""
    field = parameters.field_with(*(x for x in rates if x is not None))
    field = field if field.kind == "mpf" else COMPLEX
    K = 1 if parameters.q == 1 else K
    pairs = K**2 if parameters.q else K
    solving = K // 20 if parameters.q else 0  # the Jacobian, for each pair
    following = 100 * pairs * (60 + solving)  # a hundred Newton steps
    rounds = 2 + (field.bits or 0) // 40  # each gains about that many bits
    refining = rounds * 4 * K**2 * 3 * OBJECT_OPERATION  # four complex operations a pair
    Cost(f"following {K} Bethe roots", following + refining, 10 * K**2).require(FLOAT)
    modes = _Modes(parameters, rates, field)
    wave = np.arange(K) - (K - 1) / 2 + (np.arange(K) == K - 1)
    if parameters.q == 1:
        modes.q *= 0
    found = [modes.mode(wave)]
    if K > 1:
        found.append(modes.mode(wave - (np.arange(K) == 0)).real + found[0] * 0)
    value = max(found, key=modes.slowness)
    value = value.real + value * 0 if parameters.sites == 2 and K == 1 else value
    return field.export(field.convert(value.conjugate() if value.imag < 0 else value))
