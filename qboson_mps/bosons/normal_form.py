"""The normal form of a formula of one boson whose infinite products are all in b, for q != 0.

As b c = 1 - k, write c = b^-1 (1 - k). Then k f(b) = f(q b) k moves every product to the left, and
the formula becomes a sum of terms

    (infinite products in b) * b^n * k^s.

An inverse 1 / (1 - x) is the ratio (q x)_inf / (x)_inf. Arguments that differ by a power of q form
an *orbit*, and (x)_inf = (1 - x) (q x)_inf reduces each product to one for its orbit. Terms with
the same s and the same power of each orbit then add up to a common factor times a polynomial in b.

The formula is 0 if all those polynomials are. Conversely, the powers of k are independent over the
series in b. And where the arguments are multiples of one power of b, different powers of the orbits
are dissimilar q-hypergeometric terms, which are independent over the polynomials.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..core.arrays import Number
from ..core.matrix import SLACK
from ..core.numbers.fields import WIDE, Field, MultiprecisionField
from ..core.numbers.numerals import is_symbolic
from ..core.runtime.progress import track
from .algebra import Element
from .coefficients import ONE
from .factors import Factor, Sum, leaves, most_letters, series_in
from .on_bras import field_of_factors
from .ratio import Geometric, Ratio

Polynomial = dict[int, Number]
"""{n: the coefficient of the n-th power}."""

Products = frozenset[tuple[tuple[int, int], int]]
"""Pairs ((orbit, j), power), each for (q^j x)_inf to that power, with the x of that orbit."""

_ROUNDING = 8  # the last bits of the terms of a rounded sum, within which it counts as 0
_FARTHEST = 64  # powers of q between two arguments of an orbit, beyond the letters of the formula
_NO_LOGARITHM = 1e-25  # where log |q| is smaller, it does not tell the powers of q apart
_EACH_TERM = 30  # operations


class _Term(NamedTuple):
    products: Products
    b: int
    k: int


class _Kind(NamedTuple):
    """What the terms that add up to one polynomial have in common."""

    k: int
    powers: frozenset[tuple[int, int]]
    """Pairs (orbit, the power of its products together)."""


def only_copy(factors: Sequence[Factor]) -> int | None:
    """Return the one copy that the factors act on, if all their series are in its b."""
    series = [x.total for x in series_in(factors)]
    finite = [x for x in leaves(factors) if isinstance(x, Element)]
    in_b = all(r and not s + t for x in series for r, s, t in _words(x))
    copies = {copy for x in series + finite for copy in x._copies()}
    return copies.pop() if in_b and len(copies) == 1 else None


def _words(element: Element) -> list[tuple[int, int, int]]:
    """Return the word of each term, for an element of one copy."""
    return [max(key, default=ONE) for key in element._terms]


def _vanishes(field: Field, value: Number, size: Number) -> bool | None:
    """Return whether a sum is 0, given the size of its terms. None means that it is too large to be
    their rounding, but within what == allows."""
    if field.bits is None:
        return field.vanishes(value)
    if abs(value) <= abs(size) * field.epsilon * 2**_ROUNDING:
        return True
    return None if abs(value) <= abs(size) * field.epsilon * 2**SLACK else False


class _Orbits:
    """The arguments that were met so far, one from each orbit."""

    def __init__(self, field: Field, q: Number, farthest: int) -> None:
        self._field, self._q, self._farthest = field, q, farthest
        self.arguments: list[Polynomial] = []
        self.are_distinct = True
        """Whether it is certain that no two of them are in one orbit."""

    def locate(self, argument: Polynomial) -> tuple[int, int]:
        """Return the orbit and the j for which `argument` is q^j times its own."""
        for orbit, known in enumerate(self.arguments):
            if known.keys() == argument.keys() and (j := self._shift(known, argument)) is not None:
                return orbit, j
        self.arguments.append(argument)
        return len(self.arguments) - 1, 0

    def _shift(self, known: Polynomial, argument: Polynomial) -> int | None:
        """Return the j for which q^j known = argument, if there is one. Their sizes leave only one
        candidate."""
        first = min(known)
        ratio = self._log(argument[first] / known[first])
        steps = ratio / self._log_q if abs(self._log_q) > _NO_LOGARITHM else math.nan
        is_near = abs(steps) <= self._farthest
        j, field = round(steps) if is_near else 0, self._field
        verdicts = {_vanishes(field, x - known[n] * self._q**j, x) for n, x in argument.items()}
        if verdicts == {True}:
            return j
        self.are_distinct &= is_near and False in verdicts
        return None

    @cached_property
    def _log_q(self) -> float:
        return self._log(self._q)

    def _log(self, element: Number) -> float:
        """Return log |element|, or NaN. Each symbol has a fixed value that is nothing special."""
        value: Number = self._field.export(element)
        if is_symbolic(value):
            point = {x: random.Random(x.name).uniform(0.3, 0.7) for x in value.free_symbols}
            value = abs(value.evalf(40, subs=point))
            if not value.is_Float:
                return math.nan
        return float(WIDE.one.context.log(abs(WIDE.convert(value))))


class _Reduction:
    """Brings products to the normal form. With `absolute`, every term counts with its size."""

    def __init__(self, field: Field, q: Number, orbits: _Orbits, *, absolute: bool) -> None:
        self._field, self._q, self._orbits, self._absolute = field, q, orbits, absolute

    def _size(self, factor: Number) -> Number:
        return abs(factor) if self._absolute else factor

    def _sum(self, terms: Iterable[tuple[_Term, Number]]) -> dict[_Term, Number]:
        sums = defaultdict[_Term, Number](int)
        for term, value in terms:
            sums[term] += value
        return sums

    def _times_one_minus(self, polynomial: Polynomial, x: Polynomial, j: int) -> Polynomial:
        """Return polynomial * (1 - q^j x)."""
        product = defaultdict[int, Number](int, polynomial)
        for step, coefficient in x.items():
            factor = self._size(-coefficient * self._q**j)
            for n, value in polynomial.items():
                product[n + step] += value * factor
        return product

    def _times_element(self, terms: dict[_Term, Number], element: Element) -> dict[_Term, Number]:
        """Use b^r k^s c^t = q^(-s t) b^(r-t) k^s (1 - k) (1 - k/q) .. (1 - k/q^(t-1))."""
        field, found = self._field, []
        for (r, s, t), (_, value) in zip(
            _words(element), element._coefficients(field), strict=True
        ):
            field.require_work(_EACH_TERM * (len(terms) + t) * t, "this normal form", degree=t)
            in_k = {s: self._size(value * self._q ** (-s * t))}
            for i in range(t):
                in_k = self._times_one_minus(in_k, {1: field.one}, -i)
            for (products, b, k), x in terms.items():
                moved = x * self._size(self._q ** (k * (r - t)))
                found += [(_Term(products, b + r - t, k + u), moved * y) for u, y in in_k.items()]
        return self._sum(found)

    def _passed(self, series: Ratio, k: int) -> Counter[tuple[int, int]]:
        """Return the infinite products that a series becomes when it passes k to that power."""
        field, total, products = self._field, series.total, Counter[tuple[int, int]]()
        pairs = zip(_words(total), total._coefficients(field), strict=True)
        argument = {r: value for (r, _, _), (_, value) in pairs}
        for divisor, power in (series.above, 1), (series.below, -1):
            if argument and divisor is not None:
                lowest, scale = min(argument), 1 / field.convert(divisor)
                shape = {r: x * scale * self._q ** (k * (r - lowest)) for r, x in argument.items()}
                orbit, j = self._orbits.locate(shape)
                products[orbit, j + k * lowest] += power
                if isinstance(series, Geometric):
                    products[orbit, j + k * lowest + 1] += 1
        return products

    def _times_series(self, terms: dict[_Term, Number], series: Ratio) -> dict[_Term, Number]:
        passed = {k: self._passed(series, k) for k in {term.k for term in terms}}
        scalar = 1 / self._field.convert(series.below if isinstance(series, Geometric) else 1)

        def joined(term: _Term) -> _Term:
            powers = Counter(dict(term.products))
            powers.update(passed[term.k])
            return term._replace(products=frozenset(x for x in powers.items() if x[1]))

        return self._sum((joined(term), x * self._size(scalar)) for term, x in terms.items())

    def _times(self, terms: dict[_Term, Number], factors: Sequence[Factor]) -> dict[_Term, Number]:
        for x in track(factors, len(factors), "factors"):
            if isinstance(x, Sum):
                terms = self._sum(y for term in x.terms for y in self._times(terms, term).items())
            elif isinstance(x, Ratio):
                terms = self._times_series(terms, x)
            else:
                terms = self._times_element(terms, x)
            self._field.require_size(_EACH_TERM * len(terms), "this normal form needs {} numbers")
        return terms

    def _common_factor_removed(self, parts: dict[Products, Polynomial]) -> Polynomial:
        """Add up products with equal powers of each orbit. One has the factor 1 - q^i x once for
        each (q^j x)_inf with j <= i, and only the surplus over the least number counts."""
        shifts = defaultdict[int, list[int]](list)
        for (orbit, j), _ in frozenset().union(*parts):
            shifts[orbit].append(j)
        degree = sum(max(js) - min(js) for js in shifts.values())
        work = len(parts) * degree * (degree + max(map(len, parts.values())))
        self._field.require_work(work, "this normal form")
        for orbit, js in shifts.items():
            argument = self._orbits.arguments[orbit]
            for i in range(min(js), max(js)):
                counts = {x: sum(n for (at, j), n in x if at == orbit and j <= i) for x in parts}
                for products, count in counts.items():
                    for _ in range(count - min(counts.values())):
                        parts[products] = self._times_one_minus(parts[products], argument, i)
        total = defaultdict[int, Number](int)
        for polynomial in parts.values():
            for n, value in polynomial.items():
                total[n] += value
        return total

    def of_difference(
        self, first: Sequence[Factor], second: Sequence[Factor]
    ) -> dict[_Kind, Polynomial]:
        """Return the polynomial of each kind of term in first - second."""
        unit, one = _Term(frozenset(), 0, 0), self._field.one
        left, right = self._times({unit: one}, first), self._times({unit: self._size(-one)}, second)
        groups = defaultdict[_Kind, dict[Products, Polynomial]](lambda: defaultdict(dict))
        for (products, b, k), value in self._sum([*left.items(), *right.items()]).items():
            powers = Counter[int]()
            for (orbit, _), power in products:
                powers[orbit] += power
            groups[_Kind(k, frozenset(x for x in powers.items() if x[1]))][products][b] = value
        each = track(groups.items(), len(groups), "coefficients")
        return {key: self._common_factor_removed(parts) for key, parts in each}


def have_one_form(first: Sequence[Factor], second: Sequence[Factor], q: Number) -> bool | None:
    """Return whether two products with an `only_copy` are equal, or None if their normal forms do
    not tell. That needs arguments like b + b^2 or both b and b^2, or a doubt about the orbits."""
    both = [*first, *second]
    field = field_of_factors(both)
    field = field if field.bits is None else MultiprecisionField(field.bits)
    q = field.convert(q)
    orbits = _Orbits(field, q, _FARTHEST + most_letters([*leaves(both)]).sum())
    form = sizes = _Reduction(field, q, orbits, absolute=False).of_difference(first, second)
    if field.bits is not None:
        sizes = _Reduction(field, q, orbits, absolute=True).of_difference(first, second)
    verdicts = {
        key: {_vanishes(field, x, sizes[key][n]) for n, x in polynomial.items()} - {True}
        for key, polynomial in form.items()
    }
    remaining = [kind for kind, verdict in verdicts.items() if verdict]
    if not remaining:
        return True
    degrees = {n for kind in remaining for at, _ in kind.powers for n in orbits.arguments[at]}
    are_independent = orbits.are_distinct and len(degrees) <= 1
    with_that_k = Counter(kind.k for kind in remaining)
    for kind in remaining:
        if False in verdicts[kind] and (are_independent or with_that_k[kind.k] == 1):
            return False
    return None
