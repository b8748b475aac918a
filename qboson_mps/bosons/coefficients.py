"""The coefficients of the q-boson algebra, and the product of two of its basis words."""

import functools
from collections import defaultdict
from collections.abc import Iterable

from ..core.arrays import Array, Number
from ..core.errors import PoleError
from ..core.guard import guarded
from ..core.hints import Value
from ..core.numbers.fields import Field
from ..core.numbers.qseries import QSeries
from .letters import Word
from .normal_order import contraction

Monomial = tuple[Word, ...]
"""A word for each copy."""


ONE: Word = (0, 0, 0)


def is_large(value: Number) -> bool:
    """Return whether a plain value is a number whose powers do not tend to 0."""
    return bool(abs(value) >= 1) if getattr(value, "is_number", True) else False


class Coefficients:
    """The coefficients: results are in `field`, and arithmetic is in `inner`."""

    def __init__(self, q: Number, field: Field) -> None:
        self.field = self.inner = field
        if field.bits is not None:
            from ..core.numbers.unrounded import UNROUNDED

            self.inner = UNROUNDED
        self.q = self.inner.convert(q)
        self.product = functools.lru_cache(maxsize=2**14)(self._product)
        self._series = functools.cache(functools.partial(QSeries, self.inner, self.q))

    def series(self, size: int) -> QSeries:
        return self._series(2 ** size.bit_length())

    def to(self, field: Field, elements: Iterable[Number]) -> Array:
        """Elements of `inner` as those of a field that holds `self.field`."""
        with guarded("q or a coefficient"):
            if self.field.bits is None:
                return field.adopt(self.inner.pack(elements), self.inner)
            from ..core.numbers.unrounded import UNROUNDED

            return field.pack(UNROUNDED.to(field, x) for x in elements)

    def export(self, element: Number) -> Value:
        return self.field.export(self.to(self.field, [element])[0])

    def reduced(self, r: int, s: int, t: int) -> dict[Word, Number]:
        """b^r k^s c^t in the basis. With m = min(r, t), and k b = q b k,

        b^m k^s c^m = q^(-m s) k^s (1 - k)(1 - k/q) .. (1 - k/q^(m-1)).
        """
        m, one = min(r, t), self.inner.one
        if not self.q:  # then b^m c^m = 1 - sum of b^i k c^i over i < m
            below = {} if s else {(r - m + i, 1, t - m + i): -one for i in range(m)}
            return {(r, 1, t) if s else (r - m, 0, t - m): one} | below
        binomials = self.series(m).binomials
        powers = [(-1) ** u * self.q ** (u * (u + 1) // 2 - m * (s + u)) for u in range(m + 1)]
        return {(r - m, s + u, t - m): binomials[m, u] * x for u, x in enumerate(powers)}

    def trace(self, word: Word, twist: Number) -> Number:
        """Return the trace of a diagonal basis word b^r k^s c^r, in which |m> has the weight
        twist^m. It is a geometric series. Only at q = 0 can r be more than 0."""
        r, s, _ = word
        ratio = twist * self.q**s
        if is_large(self.export(ratio)):
            term = f"k^{s} in some copy, and |z q^{s}| >= 1" if s else "no k in some copy"
            raise PoleError(
                f"the trace diverges: a diagonal term has {term}. The twist z is 1 by default: a "
                "smaller one makes it converge, and a symbolic one continues it"
            )
        return twist**r / (1 - ratio)

    def _product(self, left: Word, right: Word) -> list[tuple[Word, Number]]:
        """Move c^t past b^h, cancelling u pairs; then move the k's to the middle."""
        (r, s, t), (h, p, a), terms = left, right, defaultdict[Word, Number](int)
        pairs = max(min(t, h), min(r + h, t + a))
        self.inner.require_size(pairs**2, "this product needs {} q-binomials")
        for u in range(min(t, h) + 1):
            weight = contraction(self.series(max(t, h)), t, h, u) if t and h else self.inner.one
            weight = weight * self.q ** (s * (h - u) + p * (t - u))
            for word, factor in self.reduced(r + h - u, s + p, t - u + a).items():
                terms[word] += weight * factor
        return [(word, value) for word, value in terms.items() if value]


coefficients_for = functools.lru_cache(maxsize=32, typed=True)(Coefficients)
