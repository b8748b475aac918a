"""The queue of two species at one site, as matrices on the number h of particles that wait.

Summed over the labels of its m particles, a site's operator is b^l (c + k)^m. In the queue, each
of the m places is passed by all h waiting particles with chance q^h, and otherwise takes one. Then
the l particles of the lower layer at that site join the queue.
"""

import numpy as np

from ...core.arrays import Array
from ...core.numbers.qseries import QSeries


def services(series: QSeries, places: int, heights: int) -> Array:
    """[m, h after, h before] for m < places: the matrices (c + k)^m."""
    tables = QSeries(series.field, series.q, heights, series.gap)
    passed = tables.power(np.arange(heights))[:, None]
    taken = (tables.numbers * tables.gap)[1:-1, None]
    powers = series.field.zeros((places, heights, heights))
    np.fill_diagonal(powers[0], series.field.one)
    for m in range(1, places):
        powers[m] = passed * powers[m - 1]
        powers[m, :-1] += taken * powers[m - 1, 1:]
    return powers


def wrapped(series: QSeries, spare: int, most: int, places: int) -> Array:
    """[r, behind, v], for r < most and behind < places.

    The r particles that still wait after the last site go round again, and choose among the
    r + spare places that are free. This is the chance that they take v of the last `behind`.
    If w of them choose among w + s places, they take the last with chance q^s [w] / [w + s].
    """
    field, tables = series.field, QSeries(series.field, series.q, most + spare, series.gap)
    law = field.zeros((most, places, min(most, places)))
    law[:, 0, 0] = field.one
    r, v = np.indices((most, law.shape[2]))
    for behind in range(places - 1):
        w, s = np.maximum(r - v, 0), np.clip(spare - behind + v, 0, spare)
        share = law[:, behind] / tables.numbers[np.maximum(w + s, 1)]
        law[:, behind + 1] = share * tables.numbers[s]
        law[:, behind + 1, 1:] += (share * tables.numbers[w] * tables.power(s))[:, :-1]
    return law
