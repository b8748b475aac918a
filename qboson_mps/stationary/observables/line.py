"""The stationary state of the infinite line, with one mu and given densities, in floats.

Each layer is a product measure, with weights y^m (nu; t)_m / (t; t)_m at its own fugacity y. The
queue that arrives at a site, on its way into the layer of fugacity y, holds what a site would hold
in the layers beneath if it had the parameter nu y, and their fugacities were divided by y.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Number, toeplitz
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries
from ...core.runtime.compiled import compiled_for
from ...core.runtime.progress import track
from ..layers.clusters import choose, solve_mean
from ..layers.zero_range import ZeroRangeSites
from ..sampling import QUEUE_STEPS, queue_steps, serve
from .service import services

_SMALL = 1e-19
_INSTEAD = "q or mu is too close to 1, or a density too large or too small beside another"


@dataclass(frozen=True)
class _Site:
    """Its weights in a layer are (scale z)^m (nu; t)_m / [m]_t!, where z = y / (1 - t)."""

    nu: float
    nu_gap: float
    scale: float = 1.0


class Line:
    """`densities` are positive, and `sites` gives t and nu."""

    def __init__(self, sites: ZeroRangeSites, densities: list[float]) -> None:
        self.t, self.gap, self.densities = float(sites.series.q), float(sites.series.gap), densities
        self.bulk, self.mirrored = _Site(float(sites.nu[0]), float(sites.nu_gap[0])), sites.mirrored
        self.layers = [*map(self._solve, itertools.accumulate(densities))]

    def _series(self, size: int) -> QSeries:
        return QSeries(FLOAT, np.float64(self.t), size, np.float64(self.gap))

    def _solve(self, density: float) -> tuple[float, Array]:
        """z, and the z^r (1 - t)^(r-1) / [r] for r >= 1. Times 1 - nu^r they sum to the density."""
        size = 64 if self.gap else 1
        while True:
            FLOAT.require_size(20 * size, "the fugacity needs {} terms", _INSTEAD)
            r = np.arange(1, size + 1)
            logs = (r - 1) * math.log(self.gap or 1) - np.log(self._series(size).numbers[1:])
            filled = logs + np.log(_one_less(self.bulk.nu_gap, r))
            tilt = solve_mean(filled, r, density)
            for _ in range(3):
                masses = np.exp(filled + tilt * r)
                tilt -= (masses.sum() - density) / (masses @ r)
            rates = np.exp(logs + tilt * r)
            if size == 1 or rates[-1] * size**2 < _SMALL * rates.max():
                return math.exp(tilt), rates
            size *= 2

    def current(self, lam: Number, right: float, left: float) -> Array:
        """[species]: the sums of `ring.py`, in which Z_(K-r) / Z_K has become z^r."""
        nu, flows = self.bulk.nu, [0.0]
        for _, rates in self.layers:
            r = np.arange(1, len(rates) + 1)
            if lam is None:
                damped, plain = (rates * r * nu ** (r - 1)).sum(), (rates * r).sum()
                flows.append(
                    nu * (right * plain - left * damped)
                    if self.mirrored
                    else right * damped - left * plain
                )
            elif self.mirrored:
                flows.append((rates * _one_less(float(1 - 1 / lam), r)).sum())
            else:
                flows.append((rates * (nu / float(lam)) ** r * _one_less(float(1 - lam), r)).sum())
        return np.diff(flows)

    def law(self, layer: int, site: _Site) -> Array:
        """[m]: the law of a site in one layer, as far as it is not negligible."""
        size, z = 32, self.layers[layer][0] * site.scale
        while True:
            FLOAT.require_size(100 * size, "the law of a site needs {} numbers", _INSTEAD)
            series = self._series(size)
            with np.errstate(divide="ignore"):
                logs = np.cumsum(
                    np.log(
                        np.append(1, z * series.factors(site.nu, site.nu_gap) / series.numbers[1:])
                    )
                )
            law = np.exp(logs - logs.max())
            if law[-1] < _SMALL * min(1, law[1:].max()) / size and logs[-1] < logs[-2]:
                return np.asarray(
                    law[: max(2, np.flatnonzero(law >= _SMALL * min(1, law[1:].max()))[-1] + 1)]
                    / law.sum()
                )
            size *= 2

    def queue(self, layer: int) -> _Site:
        """The site whose content, in the layers beneath, is the queue that enters `layer`."""
        y = self.layers[layer][0] * self.gap
        return _Site(self.bulk.nu * y, 1 - self.bulk.nu * y, 1 / y)

    def _poisson(self, species: int) -> Array:
        """At q = 1 the species are independent."""
        share = self.densities[species] / sum(self.densities[: species + 1])
        return self.law(species, _Site(self.bulk.nu, self.bulk.nu_gap, share))

    def joint_law(self, layer: int, site: _Site) -> Array:
        """[alpha]: the weight g_alpha of the site, times the mean of K_alpha over its queue."""
        if not self.gap:
            laws = [*map(self._poisson, range(layer + 1))]
            FLOAT.require_size(math.prod(map(len, laws)), "the law has {} entries")
            return np.asarray(functools.reduce(np.multiply.outer, laws))
        total = self.law(layer, site)
        if layer == 0:
            return total
        size, waiting = len(total), len(self.law(layer - 1, self.queue(layer)))
        FLOAT.require_size(
            max(size, waiting) ** layer * size * 3 + 5 * size * size * waiting,
            "the law needs {} numbers",
            "use sample",
        )
        queue = self.joint_law(layer - 1, self.queue(layer))
        law = np.multiply.outer(queue, np.ones(size))
        series, later = self._series(max(size, waiting)), np.arange(size)
        binomials, falling = self._series(size).binomials, series.falling
        for i in range(layer - 1, -1, -1):  # law is [h_0, .., h_i, the later species, flattened]
            law = law.reshape(-1, queue.shape[i], len(later))
            h, result = np.arange(law.shape[1])[:, None], np.zeros((len(law), size, len(later)))
            for a in track(range(min(size, len(h))), size, f"species {i + 1}"):
                fits = np.flatnonzero(later + a < size)
                factor = (
                    falling[h[a:], a]
                    * series.power((h[a:] - a) * later[fits])
                    * binomials[later[fits] + a, a]
                )
                result[:, a, fits] = np.einsum("xhp,hp->xp", law[:, a:, fits], factor)
            law, later = result, np.add.outer(np.arange(size), later).ravel()
        return np.asarray(law.ravel() * np.append(total, 0)[np.minimum(later, size)]).reshape(
            (size,) * (layer + 1)
        )

    def _pair(self, a: int, b: int, distances: Array) -> Array:
        """Cov(species up to a at 0, species up to b at j) for a < b. It is 0 for j < 0."""
        lower = self.law(a, self.bulk)
        upper = self.law(b, self.bulk)
        waiting = self.law(a, self.queue(b))
        size, excess = len(waiting), np.arange(len(upper)) - sum(self.densities[: b + 1])
        FLOAT.require_size(2 * len(upper) * size**2, "the queue needs {} numbers", _INSTEAD)
        plain, marked = np.tensordot(
            [upper, upper * excess], services(self._series(size), len(upper), size), 1
        )
        served, arrive = np.arange(size) - np.arange(size)[:, None], toeplitz(lower, size)
        values = np.where(distances == 0, (marked * served).sum(axis=0) @ waiting, 0.0)
        reading = (plain * served).sum(axis=0) - sum(self.densities[: a + 1])
        state, step, at = arrive @ marked @ waiting, [arrive @ plain], 1
        wanted = np.unique(distances[distances > 0]).tolist()
        for j in track(wanted, len(wanted), "distances"):
            for digit in range((j - at).bit_length()):
                if digit == len(step):
                    step.append(
                        step[-1] @ step[-1] - np.outer(waiting, step[-1].sum(axis=0) @ step[-1])
                    )
                state = step[digit] @ state if (j - at) >> digit & 1 else state
            at, values[distances == j] = j, reading @ state
        return values

    def covariance(self, distances: Array) -> Array:
        """[distance, a, b]: differences of the covariances of the layers."""
        n, distances = len(self.layers), -distances if self.mirrored else distances
        table = np.zeros((len(distances), n + 1, n + 1))
        for a, (_, rates) in enumerate(self.layers):
            r = np.arange(1, len(rates) + 1)
            table[distances == 0, a + 1, a + 1] = (rates * r * _one_less(self.bulk.nu_gap, r)).sum()
        for a, b in itertools.combinations(range(n), 2):
            both = np.append(distances, -distances)
            values = (
                self._pair(a, b, both) if self.gap else (both == 0) * sum(self.densities[: a + 1])
            )
            table[:, a + 1, b + 1], table[:, b + 1, a + 1] = values.reshape(2, -1)
        return np.diff(np.diff(table, axis=1), axis=2)

    def sample(self, length: int, size: int, rng: "np.random.Generator") -> Array:
        """[draw, site, species]. Upstream of the window stand the sites that hold the queues, and
        downstream is one with so many places that it takes every particle that gets there."""

        def draw(law: Array, *shape: int) -> Array:
            return choose(np.cumsum(law), rng.random(shape))

        n = len(self.layers)
        if not self.gap:
            return np.stack([draw(self._poisson(a), size, length) for a in range(n)], axis=-1)
        rows = np.zeros((size, n, 1 + length + n - 1), np.int64)
        for j in range(n):
            layer = np.zeros((size, rows.shape[2]), np.int64)
            layer[:, 1 : 1 + length] = draw(self.law(j, self.bulk), size, length)
            for above in range(j + 1, n):
                layer[:, length + n - above] = draw(self.law(j, self.queue(above)), size)
            if j == 0:
                rows[:, 0] = layer
                continue
            layer[:, 0], lower = 2**61, rows.sum(axis=(1, 2))
            log_t = (
                math.log1p(-self.gap) if self.t > 0.5 else math.log(self.t) if self.t else -math.inf
            )
            FLOAT.require_size(size * int(lower.max()), "the queues need {} numbers", _INSTEAD)
            uniforms = rng.random((size, int(lower.max())))
            compiled_for(serve, queue_steps(layer.size, int(lower.sum())), QUEUE_STEPS)(
                rows, layer, j, log_t, uniforms
            )
            rows[:, :, 0] = 0
        window = rows[:, :, 1 : 1 + length].swapaxes(1, 2)
        return window[:, ::-1] if self.mirrored else window


def _one_less(gap: float, r: Array) -> Array:
    """1 - (1 - gap)^r."""
    return np.asarray(-np.expm1(r * math.log1p(-gap))) if gap < 1 else np.ones(len(r))
