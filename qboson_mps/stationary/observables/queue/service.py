"""The service step of the queue of two species, on the number h of particles that wait.

Summed over the labels of its m particles, a site's operator is b^l (c + k)^m. In the queue, each
of the m places is passed by all h waiting particles with chance q^h, and otherwise takes one. Then
the l particles of the lower layer at that site join the queue.

A *band* is an array [served, h]: the chance that h goes to h - served. For (c + k)^m it equals
`contraction(series, m, h, served)`, whose factors may leave the range of floats.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ....core.arrays import Array
from ....core.numbers.qseries import QSeries


def services(series: QSeries, places: int, heights: int) -> Iterator[Array]:
    """For m < places: the band of (c + k)^m. It is one array, which the next step overwrites."""
    passed = series.power(np.arange(heights))
    taken = series.resized(heights).one_minus_powers[:heights]
    band = series.field.zeros((min(places, heights), heights))
    band[0] = series.field.one
    for m in range(places):
        yield band
        live = band[: m + 2]
        moved = live[:-1, :-1] * taken[1:]  # by one more place, which the queue meets first
        live *= passed
        live[1:, 1:] += moved


def service_table(series: QSeries, places: int, heights: int) -> Array:
    """[m, served, h]: all the `services`."""
    return np.array([band.copy() for band in services(series, places, heights)])


def from_band(band: Array) -> Array:
    """[.., h after, h before] from [.., served, h before], for machine numbers."""
    *batch, width, heights = band.shape
    padded = np.zeros((*batch, width + heights, heights), band.dtype)  # with rows for h after < 0
    matrix = padded[..., width:, :]
    *outer, row, column = padded.strides
    as_strided(matrix, band.shape, (*outer, -row, row + column))[...] = band
    return matrix
