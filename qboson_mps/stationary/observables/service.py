"""The queue of two species at one site, as matrices on the number h of particles that wait.

Summed over the labels of its m particles, a site's operator is b^l (c + k)^m. In the queue, each
of the m places is passed by all h waiting particles with chance q^h, and otherwise takes one. Then
the l particles of the lower layer at that site join the queue.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...core.arrays import Array
from ...core.numbers.qseries import QSeries


def services(series: QSeries, places: int, heights: int) -> Array:
    """[m, served, h] for m < places: the chance that (c + k)^m takes h to h - served."""
    tables = series.resized(heights)
    served, h = np.indices((min(places, heights), heights))
    waiting = np.maximum(h - served, 0)
    passed, taken = tables.power(waiting), (tables.one_minus_powers)[waiting]
    bands = series.field.zeros((places, *waiting.shape))
    bands[0, 0] = series.field.one
    for m in range(1, places):
        bands[m] = passed * bands[m - 1]
        bands[m, 1:] += (taken * bands[m - 1])[:-1]
    return bands


def wrapped(series: QSeries, spare: int, most: int, places: int) -> Array:
    """[behind, r, v], for behind < places and r < most.

    The r particles that still wait after the last site go round again, and choose among the
    r + spare places that are free. This is the chance that they take v of the last `behind`.
    If w of them choose among w + s places, they take the last with chance q^s [w] / [w + s].
    """
    field, tables = series.field, series.resized(most + spare)
    law = field.zeros((places, most, min(most, places)))
    law[0, :, 0] = field.one
    r, v = np.indices((most, law.shape[2]))
    for behind in range(places - 1):
        w, s = np.maximum(r - v, 0), np.clip(spare - behind + v, 0, spare)
        share = law[behind] / tables.numbers[np.maximum(w + s, 1)]
        law[behind + 1] = share * tables.numbers[s]
        law[behind + 1, :, 1:] += (share * tables.numbers[w] * tables.power(s))[:, :-1]
    return law


def last_site_law(series: QSeries, spare: int, weights: Array) -> Array:
    """[m, a]: the weight of m particles at the last site of a sweep, a of them of species 1.

    weights[h, l, m] is that of h waiting before the site, which holds l in the lower layer. Some of
    the h are served there at once. The others and the l go round again, and may come back to it.
    """
    field, (heights, loads, places) = series.field, weights.shape
    serving = services(series, places, heights)
    returning = wrapped(series, spare, heights + loads, places)
    law = field.zeros((places, places + returning.shape[2]))
    for served in range(min(heights, places)):
        parts = weights[served:, :, served:] * serving[served:, served, served:].T[:, None]
        going = field.zeros((heights + loads, places - served))  # [r, places behind]
        for l in range(loads):
            going[l : l + heights - served] += parts[:, l]
        taken = (np.ascontiguousarray(going.T)[:, None] @ returning[: places - served])[:, 0]
        law[served:, served : served + returning.shape[2]] += taken
    return law[:, :places]


def from_band(band: Array) -> Array:
    """[.., h after, h before] from [.., served, h before], for machine numbers."""
    *batch, width, heights = band.shape
    padded = np.zeros((*batch, width + heights, heights), band.dtype)  # with room for h after < 0
    matrix = padded[..., width:, :]
    *outer, row, column = padded.strides
    as_strided(matrix, band.shape, (*outer, -row, row + column))[...] = band
    return matrix
