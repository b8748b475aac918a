"""The table W of `two_layers.py`. It depends only on the base t and on s = K_2 - K_1.

docs/methods.md defines it as a trace, which is an alternating sum. The form here has no such sum,
and is regular at t = 0 and t = 1. It is checked against that definition, and not proved.
"""

from collections.abc import Iterator

import numpy as np

from ....core.arrays import Array
from ....core.numbers.qseries import QSeries


def arc_table(series: QSeries, s: int, count: int) -> Iterator[Array]:
    """For n = 1..count: W[n, d], for d = 0..s + 2n. With e = s + 2n - d, it is

    0                   if d < n,
    w_n(d - n)          if d >= n and e >= n,
    g_n + g_(n-e)       if 0 < e < n,
    g_n                 if e = 0.
    """
    tables = series.resized(s + count)
    g = _ends(tables, s, count)
    for n, middle in enumerate(_middles(tables, s, count), 1):
        yield np.concatenate([tables.field.zeros(n), middle, g[n - 1] + g[: n - 1], g[n - 1 : n]])


def largest_entry(s: int, n: Array) -> Array:
    """A bound on the entries of row n, for 0 <= t <= 1."""
    return np.asarray(s + (n + 1.0) ** 2)


def _ends(series: QSeries, s: int, count: int) -> Array:
    """[n - 1]: g_n = n + c_(s+n) - c_n, where c_N is the mean of 0..N-1 under the weights t^i."""
    i, n = np.arange(s + count), np.arange(1, count + 1)
    sums = np.cumsum(series.power(i) * i)

    def c(N: Array) -> Array:
        return np.asarray(sums[N - 1] / series.numbers[N])

    return np.asarray(n + c(s + n) - c(n))


def _middles(series: QSeries, s: int, count: int) -> Iterator[Array]:
    """For n = 1..count: w_n(r), for r = 0..s.

    The increment w_n - w_(n-1) starts from a_n(0), and from r to r + 1 it changes by

        t^(r+1) [s - r] / [s + 1]                                               if n = 1,
        -(1 - t) t^r [n + r] [s + n - 1 - r] b_(n-1)(r) / ([s + n] [s + n - 1])   otherwise.

    Here a_n(r) is the sum over k < n of t^(rk) binom(n - 1, k) / binom(s + n - 1, k), and b_n(r)
    is that sum with a further factor [k + 1].
    """
    field, t, numbers = series.field, series.q, series.numbers
    r = np.arange(s + 1)
    t_to_r = series.power(r)
    a, b, w = field.ones(s + 1), field.ones(s + 1), field.zeros(s + 1)
    for n in range(1, count + 1):
        if n == 1:
            changes = t_to_r * t * numbers[s - r] / numbers[s + 1]
        else:
            scale = -series.one_minus_q / (numbers[s + n] * numbers[s + n - 1])
            changes = t_to_r * numbers[n + r] * numbers[s + n - 1 - r] * b * scale
            next_term = t_to_r * (numbers[n - 1] / numbers[s + n - 1])
            b = 1 + next_term * (a + b * t)
            a = 1 + next_term * a
        w = w + np.cumsum(np.concatenate([a[:1], changes[:-1]]))
        yield w
