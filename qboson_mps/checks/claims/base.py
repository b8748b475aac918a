"""What a claim is, and the cases that it is tried on."""

import itertools
import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...core.arrays import Number
from ...core.inputs import Counts
from ...core.limits import require
from ...core.matrix import Matrix, assemble, from_action, identity, triplets
from ...core.numbers.fields import RATIONAL
from ...rmatrix.phi import box
from ..report import Report, compare, compare_values

_PRIMES = [p for p in range(2, 200) if all(p % d for d in range(2, p))]


class Cases:
    """Seeded rational points, and ranges that grow with `size`."""

    def __init__(self, seed: str, size: int, points: int) -> None:
        self._random, self.size, self._points = random.Random(seed), size, points

    def points(self, count: int, *, above: bool | None = None) -> Iterator[list[Fraction]]:
        """Lists of `count` numbers, all below 1 or all above 1, by turns unless `above` is given.

        No two numerators or denominators share a prime, so no product of powers of the numbers is
        1. Every pole is of that form, and is avoided.
        """
        for turn in range(self._points):
            primes = self._random.sample(_PRIMES[: 2 * count + 4], 2 * count)
            flip = turn % 2 == 1 if above is None else above
            yield [Fraction(*sorted(primes[2 * i : 2 * i + 2], reverse=flip)) for i in range(count)]

    def degrees(self, count: int, highest: int = 2, lowest: int = 1) -> Iterator[Counts]:
        """Degrees l for `count` factors V_l. A claim takes about 10^5 operations on each state."""
        degrees, rank = range(lowest, highest + self.size), self.ranks()[-1]
        work = 10**5 * self._points * sum(math.comb(rank + l, l) for l in degrees) ** count
        require("work", work, f"size {self.size} takes about {{}} operations", "lower size")
        return itertools.product(degrees, repeat=count)

    def ranks(self, highest: int = 2) -> range:
        return range(1, highest + (self.size + 1) // 2)

    def epsilons(self, highest: int = 2) -> list[Counts]:
        """Every epsilon of n + 1 entries, for each rank n."""
        return [epsilon for n in self.ranks(highest) for epsilon in box((1,) * (n + 1))]

    def totals(self) -> list[Counts]:
        """Sectors of one, two and three species."""
        return [(2 + self.size,), (1 + self.size, 1), (self.size, 1, 1)]


Check = Callable[[Cases], Iterable[Report]]


@dataclass(frozen=True)
class Claim:
    """`check` must hold in every case. `printed`, if there is one, must fail in some case."""

    topic: str
    number: str
    title: str
    check: Check
    printed: Check | None = None


def registry(claims: list[Claim], topic: str) -> Callable[..., Callable[[Check], Check]]:
    """A decorator that adds a function to `claims`."""

    def claim(number: str, title: str, printed: Check | None = None) -> Callable[[Check], Check]:
        def register(check: Check) -> Check:
            claims.append(Claim(topic, number, title, check, printed))
            return check

        return register

    return claim


def fits(epsilon: Counts, *degrees: int) -> bool:
    """Whether the spaces V_l exist."""
    return not all(epsilon) or max(degrees) <= len(epsilon)


def holds(condition: bool) -> Report:
    return compare_values([int(condition)], [1])


def commute(first: Matrix, second: Matrix, rows: Any = None) -> Report:
    return compare(first @ second, second @ first, rows)


def unit(matrix: Matrix) -> Matrix:
    return identity(matrix.labels, RATIONAL)


def permutation(matrix: Matrix, move: Callable[[Any], Any]) -> Matrix:
    """|label> -> |move(label)>, on the space of `matrix`."""
    return from_action(matrix.labels, RATIONAL, lambda label: [(move(label), RATIONAL.one)])


def swap(matrix: Matrix) -> Matrix:
    """The tensor factors in reverse order."""
    return permutation(matrix, lambda label: label[::-1])


def tabulated(matrix: Matrix, entries: dict[tuple[Any, Any], Number]) -> Matrix:
    """Rational entries {(out, in): value}, on the space of `matrix`."""
    return Matrix(matrix.labels, entries)


def columns_sum_to(matrix: Matrix, total: int) -> Report:
    size = len(matrix.labels)
    return compare_values(matrix.transpose() @ ([1] * size), [total] * size)


def non_negative(matrix: Matrix, *, diagonal: bool = True) -> Report:
    """No entry is negative; the residual is the size of the most negative."""
    rows, columns, values = triplets(matrix)
    wrong = (values < 0) & (diagonal | (rows != columns))
    part = assemble(matrix.labels, RATIONAL, rows[wrong], columns[wrong], values[wrong])
    return compare(part, part * 0)


def variable() -> Any:
    """The symbol that `derivative` differentiates in."""
    import sympy

    return sympy.Symbol("t")


def derivative(matrix: Matrix, at: Number) -> Matrix:
    """d/dt of a matrix of rational functions of `variable()`, at a rational point."""
    return matrix.diff(variable()).subs(variable(), at)
