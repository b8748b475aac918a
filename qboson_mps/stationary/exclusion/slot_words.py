"""A whole sector of an exclusion process, on its slots.

A configuration is a word with one letter a slot: a species, or the hole. The recursion is that of
`vector/recursion.py`, with the rule of `own_slot.py`. The rows l and a of one species then keep off
every other species, so each step acts within the sector: it moves one species among its own slots
and the holes. Here `totals` always ends with the holes.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, distinct_rows, expand, group, later_sums, slices
from ...core.inputs import Counts
from ...core.numbers.fields import FLOAT
from ...core.numbers.qseries import QSeries, multinomials
from ...core.numbers.scaled import Scaled
from ...core.runtime.costs import Cost
from ...core.runtime.machine import BLAS_SPEEDUP, BLOCK, GATHER
from ...core.runtime.progress import track
from ...core.runtime.threads import each
from ...core.spin_sector import SpinSector
from ..layers.exponents import unless_tiny
from ..layers.species import degree
from ..vector.dense import height_traces
from ..vector.kernels import splits
from .slots import Slots

_SPARSE = 100  # a layer is followed downwards while it has this many words for each that occurs
_CACHED_WORDS = 4_000_000  # the largest sector whose index arrays outlive a call
_MANY_PARTICLES = 400  # with more than this of two letters, the words pass every limit


def word_count(totals: Counts) -> int:
    """The multinomial of the totals, or a lower bound past every limit if that is slow to find."""
    choices = ((sum(totals[a:]), min(k, sum(totals[a + 1 :]))) for a, k in enumerate(totals))
    return math.prod(math.comb(slots, min(k, _MANY_PARTICLES)) for slots, k in choices)


def _layer_below(totals: Counts) -> Counts:
    """The sector in which the last species has become holes."""
    return (*totals[:-2], totals[-2] + totals[-1])


def _basis(totals: Counts) -> SpinSector:
    """The words with these totals, in the order of their sector."""
    return SpinSector((1,) * sum(totals), len(totals), totals)


_cached_basis = functools.lru_cache(maxsize=64)(_basis)
"""For numbering words. One that has listed its words would hold on to them."""


@functools.lru_cache(maxsize=16)
def _subsets(count: int, slots: int) -> Array:
    """[subset, slot]: whether the slot is in it, for each subset of `count` slots."""
    return np.asarray(_basis((count, slots - count)).array.T == 0)


def _words(totals: Counts, order: list[int]) -> Array:
    """[word, slot]: every word in these letters, by the slots of the first letter, then of the
    second, ... A slot is contiguous in memory, so a longer word is made by copying whole slots."""
    slots = np.full((totals[order[-1]], 1), order[-1], np.int8)
    for letter in order[-2::-1]:
        chosen = _subsets(totals[letter], totals[letter] + len(slots))
        with_letter = np.vstack([np.full_like(slots, letter, shape=slots.shape[1]), slots])
        origin = np.where(chosen, 0, np.cumsum(~chosen, axis=1))
        slots = with_letter[origin.T].reshape(chosen.shape[1], -1)
    return slots.T


def _positions(totals: Counts, words: Array) -> Array:
    """[word]: its place in the sector."""
    basis = _cached_basis(totals)
    parts = slices(len(words), BLOCK // 4)  # `offset` keeps four arrays
    return np.concatenate([basis.offset(0, basis.start, words[part].T) for part in parts])


def _inverse(permutation: Array) -> Array:
    """The inverse permutation."""
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse


def _reordering(totals: Counts, old: list[int], new: list[int]) -> Array:
    """For each word in the order `new` of `_words`: its place in the order `old`."""
    places = _inverse(_positions(totals, _words(totals, old)))
    return np.asarray(places[_positions(totals, _words(totals, new))])


def _pairs(totals: Counts, i: int) -> Array:
    """[slots of the species after i, word on the other slots]: the number of pairs of a particle
    of species i with a particle of a later species to its right."""
    others = (*totals[: i + 1], totals[-1])
    own = _words(others, [*range(len(others))]) == i  # [word, slot]
    to_the_right = np.zeros((1, sum(others)), np.int16)  # [later word, other slot]
    places = np.arange(sum(others), dtype=np.int16)[None]  # of those slots, in that word
    for species in range(i + 1, len(totals) - 1):
        chosen = _subsets(totals[species], sum(totals[: species + 1]) + totals[-1])
        moved = np.nonzero(~chosen)[1].reshape(len(chosen), -1).astype(np.int16)[:, places]
        passed = totals[species] - (moved - places)  # its particles that are not to the left
        to_the_right = (to_the_right + passed).reshape(-1, sum(others))
        places = moved.reshape(-1, sum(others))
    return np.asarray(to_the_right.astype(np.float32) @ own.T.astype(np.float32), np.int32)


class _Move(NamedTuple):
    """The step that sums out one species."""

    species: int
    pairs: Array
    afterwards: Array | None
    """The order in which the next step needs the words on the other slots."""


class _Plan:
    """The index arrays of the last layer of a sector, which do not depend on q or w.

    While species i moves, the words are listed by the slots of the later species, from the last
    down; then by those of the earlier ones; and last by its own. Afterwards it joins the later
    ones.
    """

    def __init__(self, totals: Counts) -> None:
        hole, last = len(totals) - 1, len(totals) - 2
        final = _words(totals, [*range(last, -1, -1), hole])
        self.order = _inverse(_positions(totals, final))
        """From the listing after the last move to the order of the sector."""
        self.filled = np.take((final != hole).T, self.order, axis=1).T
        self.moves = [self._move(totals, i) for i in range(last - 1, -1, -1)]
        self.lower = np.zeros(len(final), np.intp)
        """For each word before the first move: the word of the layer below that it starts from."""
        if self.moves:
            first = _words(totals, [last, *range(last), hole])
            self.lower = _positions(_layer_below(totals), np.minimum(first, last))

    @staticmethod
    def _move(totals: Counts, i: int) -> _Move:
        """The step for species i."""
        others, hole = (*totals[: i + 1], totals[-1]), i + 1
        order = _reordering(others, [*range(i + 1), hole], [i, *range(i), hole]) if i else None
        return _Move(i, _pairs(totals, i), order)


@functools.lru_cache(maxsize=8)
def _patterns(count: int, holes: int) -> tuple[Array, Array, Array]:
    """For rows a and l: the distinct lists of heights at which the c's act, padded with 0; [a, l]:
    which of them; and [a, l]: how far the word falls below its start."""
    rows = _subsets(count, count + holes)
    steps = rows[None].astype(np.int8) - rows[:, None]
    levels = np.cumsum(steps[..., ::-1], axis=-1, dtype=np.int16)[..., ::-1]
    lift = -levels.min(axis=-1)
    places = np.nonzero(rows)[1].reshape(len(rows), 1, count)
    by_slot = np.where(steps < 0, levels + lift[..., None] + 1, 0)
    heights = np.sort(np.take_along_axis(by_slot, places, axis=2), axis=2).reshape(-1, count)
    first, which = distinct_rows(heights)
    return heights[first], which.reshape(lift.shape), lift


def _tau(series: QSeries, count: int, holes: int, s: int) -> tuple[Array, Array]:
    """[a, l]: tau and e, for which (1 - q^s) t = tau q^(e + pairs(a) - pairs(l))."""
    heights, which, lift = _patterns(count, holes)
    traces, acting = series.field.zeros(len(heights)), np.count_nonzero(heights, axis=1)
    for number in np.unique(acting).tolist():
        chosen = heights[acting == number, count - number :].astype(np.intp)
        traces[acting == number] = height_traces(series, chosen, s, None)
    return traces[which], s * lift.astype(np.intp)


def _sum_out(series: QSeries, tensor: Array, pairs: Array, count: int, holes: int, s: int) -> None:
    """Sum the row l of one species, the fastest index of `tensor`, against (1 - q^s) t. Where it
    can, the powers of q split off as in `vector/kernels.py`."""
    field, (tau, exponents) = series.field, _tau(series, count, holes, s)
    split = splits(series, count, s) if field == FLOAT else not field.native and series.q != 0
    powers = series.power(np.arange(count * s + 1))
    tau, inverse = (tau * powers[exponents], 1 / powers) if split else (tau, powers)
    rows, pairs = tensor.reshape(-1, len(tau)), pairs.reshape(-1, len(tau))

    def work(part: slice) -> None:
        if split:
            scaled = rows[part] * inverse.take(pairs[part])
            rows[part] = field.matmul(scaled, tau.T) * powers.take(pairs[part])
        else:
            matrices = tau * powers.take(exponents + pairs[part, :, None] - pairs[part, None])
            rows[part] = (matrices @ rows[part, :, None])[..., 0]

    each(field, work, [*slices(len(rows), 2 * BLOCK // (len(tau) if split else tau.size))], "slots")


_cached_plan = functools.lru_cache(maxsize=10)(_Plan)


def word_weights(slots: Slots, totals: Counts) -> Array:
    """[word]: numbers proportional to the probabilities, in the order of the sector."""
    vector = slots.field.ones(1)
    for n in track(range(1, len(totals)), len(totals) - 1, "layers"):
        own = (*totals[:n], sum(totals[n:]))
        plan = (_cached_plan if word_count(own) <= _CACHED_WORDS else _Plan)(own)
        vector = vector.take(plan.lower)
        for i, pairs, afterwards in plan.moves:
            _sum_out(slots.series, vector, pairs, own[i], own[-1], sum(own[i + 1 : n]))
            if afterwards is not None:
                vector = vector.reshape(len(pairs), -1).take(afterwards, axis=1).ravel()
        vector = vector.take(plan.order)
        if (slots.values != slots.values[0]).any():
            weigh(slots, vector, plan.filled, sum(own[:n]))
    return vector


def _moved_back(
    series: QSeries, totals: Counts, i: int, words: Array, weights: Array
) -> tuple[Array, Array]:
    """The transpose of `_sum_out`, on a few words: those that species i may have come from."""
    count, holes, hole = totals[i], totals[-1], len(totals) - 1
    tau, exponents = _tau(series, count, holes, s=sum(totals[i + 1 : hole]))
    rows, movable = _subsets(count, count + holes), (words == i) | (words == hole)
    a = _positions((count, holes), (words[movable] == hole).reshape(len(words), -1))
    to_the_right = later_sums((words > i) & ~movable)[movable].reshape(len(words), -1)
    pairs = to_the_right @ rows.T  # [word, row]
    own_pairs = np.take_along_axis(pairs, a[:, None], axis=1)
    terms = tau[a] * series.power(exponents[a] + own_pairs - pairs) * weights[:, None]
    moved = np.repeat(words[None], len(rows), axis=0)  # [l, word, slot]
    moved[:, movable] = np.tile(np.where(rows, i, hole), len(words))
    moved = moved.reshape(-1, words.shape[1])
    order, starts, _ = group(_positions(totals, moved))
    return moved[order[starts]], np.add.reduceat(terms.T.ravel()[order], starts)


def word_probability(slots: Slots, totals: Counts, word: Array) -> Scaled:
    """The probability of one word. Few words of the upper layers lead to it, so those are followed
    downwards. Once they are many, the whole of their layer is listed."""
    ring, field = slots.one_by_one(), slots.field
    words, weights, factor = word[None].astype(np.int8), field.ones(1), Scaled(field, field.one)
    while len(totals) > 2 and _SPARSE * len(words) * word_count(totals[-2:]) < word_count(totals):
        hole, layer = len(totals) - 1, ring.layer(sum(totals[:-1]))
        laws, norm = layer.site_laws()
        weights = weights * laws[ring.classes, (words != hole).astype(np.intp)].prod(axis=1)
        factor *= norm / layer.Z
        for i in range(hole - 1):
            words, weights = _moved_back(slots.series, totals, i, words, weights)
        words, totals = np.minimum(words, hole - 1), _layer_below(totals)
    vector = word_weights(slots, totals)
    found = weights @ vector[_positions(totals, words)] / field.finite(vector.sum())
    return factor * Scaled(field, unless_tiny(field, found))


def weigh(slots: Slots, vector: Array, filled: Array, particles: int) -> None:
    """Multiply vector[word] by the values of the slots that are filled[word, slot]; in floats, over
    those of the heaviest choice."""
    values, heaviest = slots.values, np.zeros(len(slots.values), bool)
    if slots.field.native:
        order = np.argsort(-abs(values))
        heaviest[order[:particles]], values = True, values / values[order[particles - 1]]
    for column, value, heavy in zip(filled.T, values, heaviest, strict=True):
        vector[column != heavy] *= 1 / value if heavy else value


def word_of(counts: Array) -> Array:
    """The letters of sites [site, component], one after another. A site's slots are filled from
    the left with holes, and then with the species from the last to the first."""
    components = counts.shape[1]
    return np.asarray(components - 1 - expand(counts[:, ::-1].ravel())[0] % components)


def of_configurations(slots: Slots, basis: SpinSector, present: list[int]) -> tuple[Array, Array]:
    """For each configuration of `basis`, in which the components `present` occur: its `word_of`,
    and the product of the t-multinomials of its sites, by which it outweighs that word."""
    words, ways = [], slots.field.ones(basis.size)
    for states, local in zip(basis.local, basis.array, strict=True):
        counts = np.array(states)[:, present]
        letters = np.zeros((len(counts), int(counts.sum(axis=1).max())), np.int8)
        letters[expand(counts.sum(axis=1))] = word_of(counts)
        words.append(letters[local])
        ways *= multinomials(slots.series, counts)[local]
    return np.concatenate(words, axis=1), ways


def site_weights(slots: Slots, basis: SpinSector, present: list[int], totals: Counts) -> Array:
    """Numbers proportional to the probabilities of the configurations of `basis`."""
    vector = word_weights(slots, totals)
    if max(basis.degrees) == 1 and present == [*range(basis.components)]:
        return vector
    words, ways = of_configurations(slots, basis, present)
    return np.asarray(vector[_positions(totals, words)] * ways)


_MOVING = 7 * GATHER  # operations on a word in one step: two scalings, and a reordering
_A_HEIGHT = 3 * GATHER  # operations to find the height of one c in an entry of tau


def cost(totals: Counts) -> Cost:
    """Of listing the words, and of the steps of the last layer, each with its tau."""
    size, slots = word_count(totals), sum(totals)
    work, numbers = size * slots, size
    for k in totals[:-2]:
        rows = word_count((k, totals[-1]))
        work += size * (_MOVING + rows // BLAS_SPEEDUP) + rows**2 * k * _A_HEIGHT
        numbers = max(numbers, rows**2)
    return Cost(f"the sector on its {slots} slots", work, numbers, degree(totals[:-1]))
