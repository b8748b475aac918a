"""G_k, and the constant between the traces (4.4) and the weights of the layers."""

import itertools

from ...bosons.closing import Closing
from ...core.errors import PoleError
from ...core.inputs import Counts
from ...core.numbers.scaled import Scaled
from ...parameters.zero_range import ZeroRangeParameters
from .sites import Layer, Sites
from .species import degree
from .zero_range import on_sites


def require_convergent(parameters: ZeroRangeParameters, totals: Counts) -> None:
    """Refuse a sector whose traces (4.4) diverge, or are too long to hold."""
    advice = "; `probability` and `stationary` give the limit of the normalised state"
    if 0 in totals[1:]:
        raise PoleError(f"the trace diverges: species {totals.index(0, 1) + 1} is absent{advice}")
    if any(totals) and (parameters.q == 1 or parameters.mu_is_zero):
        where = "q = 1" if parameters.q == 1 else "mu = 0"
        raise PoleError(f"the trace diverges at {where}{advice}")
    parameters.field.require_size(1, "{} trace", degree=degree(totals))


def restored(sites: Sites, totals: Counts, value: Scaled) -> Scaled:
    """A sum of weights with the factors that `zero_range.py` and the kernels leave out:
    1 / (1 - t)^m for m particles, and 1 / (1 - q^s) for each boson."""
    field, series = sites.field, sites.series
    unit = series.one_minus_q / series.q if sites.mirrored else series.one_minus_q
    value /= Scaled.power(field, unit, degree(totals))
    for i, j in itertools.combinations(range(len(totals)), 2):
        s = sum(totals[i + 1 : j + 1])
        value /= Scaled(field, Closing.of(series, s).one_minus_power)
        if sites.mirrored:  # 1 - q^s = -(1 - t^s) / t^s
            value *= Scaled.power(field, series.q, s) * Scaled(field, -field.one)
    return value


def fugacities(layers: list[Layer]) -> Scaled:
    """The product of z^K over the layers, each with its fugacity z."""
    return Scaled.all_of(Scaled.power(x.field, x.fugacity, x.particles) for x in layers)


def normalization(parameters: ZeroRangeParameters, totals: Counts) -> Scaled:
    """G_k = prod_j Z_(K_j) / prod_(i<j) (1 - q^(K_j - K_i)), where K_j = k_1 + .. + k_j."""
    require_convergent(parameters, totals)

    def compute(sites: Sites) -> Scaled:
        layers = sites.layers(totals)
        return restored(sites, totals, partition_function(layers) / fugacities(layers))

    return on_sites(parameters, sum(totals), compute, parameters.field)


def partition_function(layers: list[Layer]) -> Scaled:
    """The product of the Z_K, with their fugacities."""
    return Scaled.all_of(layer.Z for layer in layers)
