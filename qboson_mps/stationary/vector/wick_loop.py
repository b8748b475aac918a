"""Wick's expansion of `wick.py` as one compiled loop, for floats.

The columns are independent, so several go through the whole expansion side by side, in the *lanes*
of a vector. No power of q is split off, so it serves every q. A vector is an array [row, lane].
"""

from typing import NamedTuple

import numpy as np
from numpy import uintp as unsigned  # such an index needs no test for a negative value

from ...bosons.closing import Closing
from ...core.arrays import Array
from ...core.numbers.qseries import QSeries
from ...core.rows import Rows, row_count
from .lanes import add_product


class Tables(NamedTuple):
    """What does not depend on the column."""

    start: Array
    """[m]: where level m begins, with all levels one after another."""
    rows: Array
    """[row, site], of level k."""
    added: Array
    """[row, site]: the row of the next level that has one more particle at the site."""
    below: Array
    """`Rows.below`."""
    power: Array
    number: Array
    falling: Array
    """These three are the tables of `QSeries`."""
    closing: Array
    """[r]: the q-number [s + r], from `Closing`."""
    factors: Array
    """[site, m]: the site factors of the layer."""


def tables_of(series: QSeries, rows: Rows, s: int, factors: Array) -> Tables:
    """As plain, writable arrays: Numba would compile the loop again for any other sort."""
    k = rows.total
    start = np.cumsum([0, *(row_count(level, rows.sites) for level in range(k + 1))])
    of_rows = np.array(rows.array, np.int16, order="C"), rows.added, rows.below
    of_q = series.power(np.arange(k + s + 1)), series.numbers, series.falling[: k + 1, : k + 1]
    closing = Closing.of(series, s, k).numbers
    return Tables(start, *of_rows, *(np.array(x, order="C") for x in (*of_q, closing, factors)))


class Lanes(NamedTuple):
    """What depends on the row p of the later species. The last axis is the lane."""

    left: Array
    right: Array
    """[site]: q to the power of the p's on its left, and on its right."""
    k_power: Array
    """[site * (k + 1) + h]: q^(p h)."""
    g: Array
    """[site * (k + 1) + a]: the factors of a particles that join the p's."""


def _fill_lane(lanes: Lanes, lane: int, p: Array, column: int, s: int, tables: Tables) -> None:
    """Fill one lane of the tables for the row p[column]."""
    heights, seen = len(tables.start) - 1, 0
    for x in range(p.shape[1]):
        here = unsigned(p[column, x])
        lanes.left[x, lane] = tables.power[unsigned(seen)]
        seen += p[column, x]
        lanes.right[x, lane] = tables.power[unsigned(s - seen)]
        k_power, g, step = 1.0, 1.0, tables.power[here]
        for h in range(heights):
            if h:
                k_power *= step
                g *= tables.factors[x, here + unsigned(h - 1)] / tables.number[h]
            at = unsigned(x * heights + h)
            lanes.k_power[at, lane], lanes.g[at, lane] = k_power, g


def _clear(array: Array, first: int, last: int) -> None:
    """array[first:last] = 0."""
    for i in range(first * array.shape[1], last * array.shape[1]):
        array.flat[unsigned(i)] = 0.0


def _lower(lowered: Array, level: int, left: Array, tables: Tables) -> None:
    """Fill that level of `lowered`, which holds all levels, with C / [k - level] of the next."""
    start, rows, added, _, power, number, _, _, _ = tables
    missing = len(start) - 2 - level
    first, above, scale = start[level], start[level + 1], 1 / number[missing]
    _clear(lowered, first, above)
    for r in range(above - first):
        before = 0
        for x in range(rows.shape[1]):
            here = rows[r, x] if x else rows[r, x] - missing
            weight = number[unsigned(here + 1)] * power[unsigned(before)] * scale
            add_product(lowered, first + r, weight, left, x, lowered, above + added[r, x])
            before += here


def _raise(new: Array, old: Array, level: int, scale: float, right: Array, tables: Tables) -> None:
    """new = scale B old, where `old` is of that level."""
    start, rows, added, _, power, number, _, _, _ = tables
    missing = len(start) - 2 - level
    _clear(new, 0, start[level + 2] - start[level + 1])
    for r in range(start[level + 1] - start[level]):
        after = level
        for x in range(rows.shape[1]):
            here = rows[r, x] if x else rows[r, x] - missing
            after -= here
            weight = number[unsigned(here + 1)] * power[unsigned(after)] * scale
            add_product(new, added[r, x], weight, right, x, old, r)


def _find_sources(sources: Array, tables: Tables) -> None:
    """For each state (a, .., h) of V, on every level: the state (.., h + a) that it comes from."""
    start, rows = tables.start, tables.rows
    k = len(start) - 2
    for level in range(k + 1):
        for r in range(start[level + 1] - start[level]):
            later = rows[r, 0] - (k - level)
            for x in range(rows.shape[1] - 1, 1, -1):
                later += rows[r, x]
                sources[start[level] + r] += tables.below[x, unsigned(later)]


def _add_vacuum(
    result: Array,
    lowered: Array,
    other: Array,
    level: int,
    k_power: Array,
    sources: Array,
    tables: Tables,
) -> None:
    """result += V lowered, as in `WickKernel._add_vacuum`. It overwrites `other`, and that level of
    `lowered`."""
    start, rows, falling = tables.start, tables.rows, tables.falling
    heights, last = len(start) - 1, rows.shape[1] - 1
    first, count, missing = start[level], start[level + 1] - start[level], heights - 1 - level
    runs = count - (first - start[level - 1])  # the rows with l_1 = 0, which stand last
    state = lowered[first + count - runs : first + count]
    for x in range(last - 1, 0, -1):
        _clear(other, 0, runs)
        run = -1
        for r in range(count):
            a, h = rows[r, 0] - missing, rows[r, last]
            if h == 0:
                run += 1
            weight, source = falling[unsigned(a + h), unsigned(a)], sources[unsigned(first + r)]
            add_product(other, run, weight, k_power, x * heights + h, state, source)
        state, other = other, state
    for r in range(count):
        if rows[r, last] == 0:
            a = unsigned(rows[r, 0] - missing)
            add_product(result, r, falling[a, a], k_power, 0, state, sources[first + r])


def _times_g(vector: Array, scale: float, g: Array, tables: Tables) -> None:
    """Multiply each row by `scale`, and by the g of its occupied sites."""
    rows, heights = tables.rows, len(tables.start) - 1
    for r in range(len(rows)):
        factor = scale
        for x in range(rows.shape[1]):
            if rows[r, x]:
                at = unsigned(x * heights + rows[r, x])
                for lane in range(vector.shape[1]):
                    vector[r, lane] *= factor * g[at, lane]
                factor = 1.0


def sum_out(
    tensor: Array, first: int, last: int, width: int, p: Array, which: Array, tables: Tables
) -> None:
    """Sum out the rows of tensor[batch, row, column], `width` lanes at a time, for the pairs
    (batch, column) numbered from `first` to before `last`. A column has the row
    p[which[column]]."""
    _, count, columns = tensor.shape
    sites, k, s = p.shape[1], len(tables.start) - 2, p[0].sum()
    top, sources = tables.start[k], np.zeros(tables.start[-1], np.int32)
    _find_sources(sources, tables)
    by_site, by_height = (sites, width), (sites * (k + 1), width)
    lanes = Lanes(np.empty(by_site), np.empty(by_site), np.empty(by_height), np.empty(by_height))
    lowered = np.empty((top + count, width))
    new, old = np.empty((count, width)), np.empty((count, width))
    flat, places = tensor.reshape(-1), np.empty(width, np.intp)
    for group in range(first, last, width):
        for lane in range(width):  # lanes that are left over repeat the last column
            batch, column = divmod(min(group + lane, last - 1), columns)
            places[lane] = batch * count * columns + column
            _fill_lane(lanes, lane, p, which[column], s, tables)
        for r in range(count):
            for lane in range(width):
                lowered[unsigned(top + r), lane] = flat[unsigned(places[lane] + r * columns)]
        for level in range(k - 1, -1, -1):
            _lower(lowered, level, lanes.left, tables)
        for lane in range(width):
            new[0, lane] = lowered[0, lane]
        for level in range(k):  # Horner's rule in B
            new, old = old, new
            _raise(new, old, level, 1 / tables.closing[level], lanes.right, tables)
            _add_vacuum(new, lowered, old, level + 1, lanes.k_power, sources, tables)
        scale = tables.closing[0] / tables.closing[k]
        _times_g(new, scale, lanes.g, tables)
        for r in range(count):
            for lane in range(width):
                flat[unsigned(places[lane] + r * columns)] = new[r, lane]


HELPERS = _fill_lane, _clear, _lower, _raise, _find_sources, _add_vacuum, _times_g
