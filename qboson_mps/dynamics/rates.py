"""The hopping rates (3.8)-(3.10), for arrays of sites `alpha` that lose 0 < gamma <= alpha."""

from ..core.arrays import Array, Number
from ..core.numbers.fields import Field, Lookup, product_of
from ..core.numbers.qseries import QSeries, powers
from ..rmatrix.phi import splitting


def hop_rates(
    field: Field, gamma: Array, alpha: Array, mu: Number, q: Number, *, leftward: bool = False
) -> Array:
    """The off-diagonal entries of h_r, or of h_l, without the sign epsilon:

        h_r: q^varphi(alpha - gamma, gamma) mu^(|gamma|-1) (q)_(|gamma|-1) B,
        h_l: q^varphi(gamma, alpha - gamma) (q)_(|gamma|-1) B,

    with B = prod_i binom(alpha_i, gamma_i) / (mu q^(|alpha|-|gamma|))_|gamma|.
    """
    moved, size = gamma.sum(axis=-1), alpha.sum(axis=-1)

    def factors(field: Field) -> list[Lookup]:
        series, m = QSeries(field, field.convert(q), int(size.max())), field.convert(mu)
        shifted = series.pochhammer(m)
        common = [(series.factorials, moved - 1), (shifted, size - moved), (1 / shifted, size)]
        if leftward:
            return [*common, *splitting(series, gamma, alpha - gamma)]
        damping = powers(field, m, series.size), moved - 1
        return [*common, damping, *splitting(series, alpha - gamma, gamma)]

    return product_of(field, factors)
