"""The law of one site for two species, at a cost linear in L.

The queue of `service.py` starts empty, and makes one *lap*: it visits the sites from right to left,
up to the one that is asked for. The totals K_1 and K_2 of the two layers must be imposed too:
`counted.py` counts them, and `fourier/sums.py` gives them phases. This module closes the lap.
"""

import numpy as np

from ....core.arrays import Array
from ....core.numbers.qseries import QSeries
from ...layers.sites import Layer, Sites
from .service import service_table

Visit = tuple[int, int]
"""The class of a site in the upper and in the lower layer."""


def visits_before(sites: Sites, site: int) -> list[Visit]:
    """Those of a lap that ends at `site`, but for the last."""
    _, lowers, uppers = sites.visits(site)
    return [*zip(uppers[:-1].tolist(), lowers[:-1].tolist(), strict=True)]


def _coming_back(series: QSeries, s: int, most: int, places: int) -> Array:
    """[behind, r, v], for behind < places and r < most.

    The r particles that still wait after the last site go round again, and choose among the r + s
    places that are free. This is the chance that they take v of the last `behind`. If w of them
    choose among w + e places, they take the last with chance q^e [w] / [w + e].
    """
    field, numbers = series.field, series.resized(most + s).numbers
    law = field.zeros((places, most, min(most, places)))
    law[0, :, 0] = field.one
    r, v = np.indices((most, law.shape[2]))
    for behind in range(places - 1):
        w, e = np.maximum(r - v, 0), np.clip(s - behind + v, 0, s)
        share = law[behind] / numbers[np.maximum(w + e, 1)]
        law[behind + 1] = share * numbers[e]
        law[behind + 1, :, 1:] += (share * numbers[w] * series.power(e))[:, :-1]
    return law


def _labelled(series: QSeries, s: int, weights: Array) -> Array:
    """[m, a]: the weight of m particles at the last site of a lap, a of them of species 1.

    weights[h, l, m] is that of h waiting before the site, which holds l in the lower layer. Some of
    the h are served there at once. The others and the l go round again, and may come back to it.
    """
    field, (heights, loads, places) = series.field, weights.shape
    serving = service_table(series, places, heights)
    returning = _coming_back(series, s, heights + loads, places)
    law = field.zeros((places, places + returning.shape[2]))
    for served in range(min(heights, places)):
        parts = weights[served:, :, served:] * serving[served:, served, served:].T[:, None]
        going = field.zeros((heights + loads, places - served))  # [r, places behind]
        for l in range(loads):
            going[l : l + heights - served] += parts[:, l]
        taken = (np.ascontiguousarray(going.T)[:, None] @ returning[: places - served])[:, 0]
        law[served:, served : served + returning.shape[2]] += taken
    return law[:, :places]


def site_law(layers: list[Layer], laws: list[Array], site: int, shortfalls: Array) -> Array:
    """[a, p]: the chance that a site holds a of species 1 and p of species 2, as far as the `laws`
    [class, load] of the two layers go.

    shortfalls[h, l, m] is the weight that h wait after the `visits_before` it, and that the totals
    of the layers then lack l and m.
    """
    sites, (K1, K2) = layers[0].sites, (layer.particles for layer in layers)
    _, lowers, uppers = sites.visits(site)
    last = np.multiply.outer(laws[0][lowers[-1]], laws[1][uppers[-1]])
    by_load = _labelled(sites.series, K2 - K1, shortfalls * last)[:, : K1 + 1]
    a, p = np.indices((by_load.shape[1], min(K2 - K1 + 1, len(by_load))))
    law, possible = sites.field.zeros(a.shape), a + p < len(by_load)
    law[possible] = by_load[(a + p)[possible], a[possible]]
    return np.asarray(law / law.sum())
