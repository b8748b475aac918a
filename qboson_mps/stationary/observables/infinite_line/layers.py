"""The stationary state of the infinite line, with one mu and given densities, in floats.

Each layer is a product measure, with weights y^m (nu; t)_m / (t; t)_m at its own fugacity y. The
queue that arrives at a site, on its way into the layer of fugacity y, holds what a site would hold
in the layers beneath if it had the parameter nu y, and their fugacities were divided by y.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Number
from ....core.numbers.fields import FLOAT
from ....core.numbers.qseries import QSeries
from ....core.runtime.compiled import compiled_for
from ....core.truncation import Run, confirmed, relative
from ...layers.clusters import choose, solve_mean
from ...layers.zero_range import ZeroRangeSites
from ...sampling import QUEUE_STEPS, queue_steps, serve

_SMALL = 1e-19  # what a law drops, beside its likeliest load: a thousandth of a rounding
_FIRST_LOADS, _FIRST_CLUSTERS = 32, 64  # they are doubled until the rest is that small
_A_LOAD, _A_CLUSTER = 100, 20  # numbers that each may come to need, in all that uses it
_POLISHING = 3  # steps of Newton's method, which take the fugacity to its last digit
_ENDLESS = 2**61  # places: more than any queue can fill
TOO_CLOSE = "q or mu is too close to 1, or a density too large or too small beside another"


@dataclass(frozen=True)
class _Site:
    """Its weights in a layer are (scale z)^m (nu; t)_m / [m]_t!, where z = y / (1 - t)."""

    nu: float
    one_minus_nu: float
    scale: float = 1.0


class Line:
    """The layers for some positive `densities`. `sites` gives t and nu."""

    def __init__(self, sites: ZeroRangeSites, densities: list[float]) -> None:
        self.t, self.one_minus_t = float(sites.series.q), float(sites.series.one_minus_q)
        self.bulk = _Site(float(sites.nu[0]), float(sites.one_minus_nu[0]))
        self.densities, self.mirrored = densities, sites.mirrored
        self.layers = [*map(self._solve, itertools.accumulate(densities))]
        """For each layer, what `_solve` gives."""

    def series(self, size: int) -> QSeries:
        """The tables in base t."""
        return QSeries(FLOAT, np.float64(self.t), size, np.float64(self.one_minus_t))

    @property
    def _log_t(self) -> float:
        """log t, with all its digits even near t = 1."""
        if self.t > 0.5:
            return math.log1p(-self.one_minus_t)
        return math.log(self.t) if self.t else -math.inf

    def _solve(self, density: float) -> tuple[float, Array]:
        """z, and the z^r (1 - t)^(r-1) / [r] for r >= 1. Times 1 - nu^r they sum to the density."""

        def run(clusters: int) -> Run[tuple[float, Array]]:
            FLOAT.require_size(_A_CLUSTER * clusters, "the fugacity needs {} terms", TOO_CLOSE)
            r = np.arange(1, clusters + 1)
            numbers = self.series(clusters).numbers[1:]
            logs = (r - 1) * math.log(self.one_minus_t or 1) - np.log(numbers)
            filled = logs + np.log(_one_minus_powers(self.bulk.one_minus_nu, r))
            tilt = solve_mean(filled, r, density)
            for _ in range(_POLISHING):
                masses = np.exp(filled + tilt * r)
                tilt -= (masses.sum() - density) / (masses @ r)
            rates = np.exp(logs + tilt * r)
            edge = rates[-1] * clusters**2 / rates.max() if self.one_minus_t else 0.0
            return Run((math.exp(tilt), rates), {"clusters": edge})

        first = _FIRST_CLUSTERS if self.one_minus_t else 1
        return confirmed(run, {"clusters": first}, _SMALL, growth=2)

    def _log_step(self, layer: int) -> float:
        """Return log(y / x), for the fugacity y of a layer and x of the one below.

        It is solved from the density of the species that the layer adds, by Newton's method. So it
        keeps its digits even where that species is too rare to show in y.
        """
        if layer == 0:
            return math.inf
        (lower, _), (upper, rates) = self.layers[layer - 1 : layer + 1]
        r, step = np.arange(1, len(rates) + 1), math.log(upper / lower)
        masses = rates * _one_minus_powers(self.bulk.one_minus_nu, r)
        for _ in range(_POLISHING if step < 1 else 0):
            added = masses @ -np.expm1(-r * step)
            step -= (added - self.densities[layer]) / (masses @ (r * np.exp(-r * step)))
        return step

    def fugacities(self) -> Array:
        """Return the y of each layer for the weights y^m (mu; q)_m / (q; q)_m. On the mirrored
        line these are (y t / nu)^m (nu; t)_m / (t; t)_m."""
        in_base_t = np.array([z for z, _ in self.layers]) * self.one_minus_t
        return np.asarray(in_base_t * (self.bulk.nu / self.t if self.mirrored else 1))

    def current(self, lam: Number, right: float, left: float) -> Array:
        """[species]: the sums of `ClusterLayer`, in which Z_(K-r) / Z_K has become z^r. A species
        has the share 1 - (x / y)^r of the clusters of its layer."""
        nu, flows = self.bulk.nu, []
        for layer, (_, all_rates) in enumerate(self.layers):
            r = np.arange(1, len(all_rates) + 1)
            rates = all_rates * -np.expm1(-r * self._log_step(layer))
            if lam is None:
                damped, plain = (rates * r * nu ** (r - 1)).sum(), (rates * r).sum()
                forwards, back = (nu * plain, nu * damped) if self.mirrored else (damped, plain)
                flows.append(right * forwards - left * back)
            elif self.mirrored:
                flows.append((rates * _one_minus_powers(float(1 - 1 / lam), r)).sum())
            else:
                unfilled = _one_minus_powers(float(1 - lam), r)
                flows.append((rates * (nu / float(lam)) ** r * unfilled).sum())
        return np.array(flows)

    def variance(self, layer: int) -> float:
        """Return the variance of the load of a site in one layer, as a sum over its clusters."""
        rates = self.layers[layer][1]
        r = np.arange(1, len(rates) + 1)
        return float((rates * r * _one_minus_powers(self.bulk.one_minus_nu, r)).sum())

    def law(self, layer: int, site: _Site, length: int = 0) -> Array:
        """[m]: the law of a site in one layer, as far as it is not negligible, or of that length.

        Negligible is beside the likeliest load that is not 0.
        """
        z = self.layers[layer][0] * site.scale

        def run(loads: int) -> Run[Array]:
            size = max(loads, length)
            FLOAT.require_size(_A_LOAD * size, "the law of a site needs {} numbers", TOO_CLOSE)
            series = self.series(size)
            ratios = z * series.factors(site.nu, site.one_minus_nu) / series.numbers[1:]
            with np.errstate(divide="ignore"):
                logs = np.cumsum(np.log(np.append(1, ratios)))
            law = np.exp(logs - logs.max())
            likeliest = law[1:].max()
            counting = max(2, np.flatnonzero(law >= _SMALL * likeliest)[-1] + 1)
            edge = relative(law[-1] * size, likeliest) if ratios[-1] < 1 else math.inf
            return Run(law[: length or counting] / law.sum(), {"loads": edge})

        return confirmed(run, {"loads": _FIRST_LOADS}, _SMALL, growth=2)

    def beside(self, earlier: int) -> _Site:
        """The site whose law is that of the other particles where `earlier` are of an earlier
        species and none waits: g_(a,p) is proportional to (nu t^a; t)_p / [p]!."""
        factors = self.series(earlier + 1).factors(self.bulk.nu, self.bulk.one_minus_nu)
        return _Site(self.bulk.nu * self.t**earlier, float(factors[-1]))

    def queue(self, layer: int) -> _Site:
        """The site whose content, in the layers beneath, is the queue that enters `layer`."""
        y = self.layers[layer][0] * self.one_minus_t
        return _Site(self.bulk.nu * y, 1 - self.bulk.nu * y, 1 / y)

    def _poisson(self, species: int) -> Array:
        """[m]: the law of one species at q = 1, where the species are independent."""
        share = self.densities[species] / sum(self.densities[: species + 1])
        return self.law(species, _Site(self.bulk.nu, self.bulk.one_minus_nu, share))

    def splitting(self, layer: int, below: Array, added: Array) -> Array:
        """Return the probability that, of M' = below + added particles that a layer has at a site,
        M = below belong to the layers beneath. The arrays are broadcast together. It is (2.9),

            Phi(M | M'; nu y, nu x) = (x/y)^M (nu y)_M (x/y)_(M'-M) / (nu x)_(M') * binom(M', M),

        for the fugacity y of the layer, and x of the one below.
        """
        series = self.series(int(below.max() + added.max()))
        (lower, _), (upper, _) = self.layers[layer - 1 : layer + 1]

        def logs(factors: Array) -> Array:
            return np.append(0, np.cumsum(np.log(factors / series.numbers[1:])))

        def damped(z: float) -> Array:
            return series.factors(self.bulk.nu * z * self.one_minus_t)

        ratio, one_minus_ratio = lower / upper, -math.expm1(-self._log_step(layer))
        of_below = logs(ratio * damped(upper))[below]
        of_added = logs(series.factors(ratio, one_minus_ratio))[added]
        return np.asarray(np.exp(of_below + of_added - logs(damped(lower))[below + added]))

    def site_probabilities(self, counts: list[Array], top: Array) -> Array:
        """Return the probability that a site holds counts[a] of each species a, for arrays that are
        broadcast together. Its total has the law `top`, which `splitting` then shares out."""
        below = counts[0]
        probability: Array = np.ones(())
        for layer, count in enumerate(counts[1:], 1):
            probability = probability * self.splitting(layer, below, count)
            below = below + count
        return np.asarray(probability * np.append(top, 0)[np.minimum(below, len(top))])

    def joint_law(self) -> Array:
        """[alpha]: the law of a site."""
        n = len(self.layers)
        top = self.law(n - 1, self.bulk)
        FLOAT.require_size(3 * len(top) ** n, "the law needs {} numbers", "use marginal or sample")
        return self.site_probabilities([*np.indices((len(top),) * n, sparse=True)], top)

    def sample(self, length: int, size: int, rng: "np.random.Generator") -> Array:
        """[draw, site, species]. Upstream of the window stand the sites that hold the queues, and
        downstream is one with so many places that it takes every particle that gets there."""

        def draw(law: Array, *shape: int) -> Array:
            return choose(np.cumsum(law), rng.random(shape))

        n = len(self.layers)
        if not self.one_minus_t:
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
            layer[:, 0], lower = _ENDLESS, rows.sum(axis=(1, 2))
            FLOAT.require_size(size * int(lower.max()), "the queues need {} numbers", TOO_CLOSE)
            uniforms = rng.random((size, int(lower.max())))
            steps = queue_steps(layer.size, int(lower.sum()))
            compiled_for(serve, steps, QUEUE_STEPS)(rows, layer, j, self._log_t, uniforms)
            rows[:, :, 0] = 0
        window = rows[:, :, 1 : 1 + length].swapaxes(1, 2)
        return window[:, ::-1] if self.mirrored else window


def _one_minus_powers(one_minus_x: float, r: Array) -> Array:
    """1 - x^r, with all its digits even near x = 1."""
    if one_minus_x >= 1:
        return np.ones(len(r))
    return np.asarray(-np.expm1(r * math.log1p(-one_minus_x)))
