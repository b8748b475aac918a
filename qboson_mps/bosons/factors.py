"""What a formula is a product of: finite elements, ratios of infinite products, and sums."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, Number
from ..core.immutable import Immutable
from ..core.numbers.fields import Field
from .algebra import Element
from .ratio import Ratio

_EACH_PRODUCT = 100_000  # operations, at the least, for the trace or the entries of one product


@dataclass(frozen=True)
class Sum(Immutable):
    """Two or more products, each of which starts with its scalar."""

    terms: tuple[tuple["Factor", ...], ...]


Factor = Ratio | Element | Sum
Product = list[Ratio | Element]
"""Factors among which there is no sum."""


def leaves(factors: Iterable[Factor]) -> Iterator[Ratio | Element]:
    """Every factor that is no sum, however deep."""
    for factor in factors:
        if isinstance(factor, Sum):
            yield from leaves(itertools.chain(*factor.terms))
        else:
            yield factor


def series_in(factors: Iterable[Factor]) -> list[Ratio]:
    """Return the infinite factors, however deep."""
    return [x for x in leaves(factors) if isinstance(x, Ratio)]


def identical(first: Sequence[Factor], second: Sequence[Factor]) -> bool:
    """Return whether two products are written alike. Unlike ==, this allows for no rounding."""
    return len(first) == len(second) and all(map(_same_factor, first, second))


def _same_factor(first: Factor, second: Factor) -> bool:
    if isinstance(first, Element) and isinstance(second, Element):
        return not first - second
    if isinstance(first, Sum) and isinstance(second, Sum):
        pairs = itertools.zip_longest(first.terms, second.terms, fillvalue=())
        return all(itertools.starmap(identical, pairs))
    if isinstance(first, Ratio) and isinstance(second, Ratio) and type(first) is type(second):
        same_scalars = (first.above, first.below) == (second.above, second.below)
        return same_scalars and identical(first.parts, second.parts)
    return False


def multiplied_out(factors: Iterable[Factor]) -> Iterator[Product]:
    """The products without sums that this one adds up to."""
    choices = [
        [product for term in x.terms for product in multiplied_out(term)]
        if isinstance(x, Sum)
        else [[x]]
        for x in factors
    ]
    return ([*itertools.chain(*choice)] for choice in itertools.product(*choices))


def product_count(factors: Iterable[Factor]) -> int:
    """Of `multiplied_out`."""
    return math.prod(sum(map(product_count, x.terms)) for x in factors if isinstance(x, Sum))


def require_products(field: Field, *sides: Iterable[Factor]) -> None:
    """Refuse to multiply out these products, if they are sums of too many."""
    field.require_work(_EACH_PRODUCT * sum(map(product_count, sides)), "multiplying out")


def most_letters(product: Sequence[Ratio | Element]) -> Array:
    """Return, for each copy, the most letters b, k and c in a term of the product, if each series
    counts as its argument."""
    elements = [x.total if isinstance(x, Ratio) else x for x in product]
    letters = np.zeros(elements[0].algebra.copies, int)
    for element in filter(None, elements):
        letters += np.array([[*map(sum, key)] for key in element._terms], int).max(axis=0)
    return letters


def with_numbers(factor: Factor, change: Callable[[Number], Number]) -> Factor:
    """Return the factor with q and every scalar in it changed, as plain values."""
    return _changed(factor, lambda leaf: leaf._with_numbers(change))


def with_elements(factor: Factor, change: Callable[[Element], Element]) -> Factor:
    """Return the factor with every element in it changed, also those inside a series."""

    def changed(leaf: Ratio | Element) -> Ratio | Element:
        if isinstance(leaf, Element):
            return change(leaf)
        return replace(leaf, parts=tuple(map(change, leaf.parts)))

    return _changed(factor, changed)


def mirrored(factors: Sequence[Factor]) -> list[Factor]:
    """Return a product with b and c exchanged, and the order of all factors reversed. That keeps
    the relations (5.7), so two products are equal just if their mirror images are."""

    def exchanged(element: Element) -> Element:
        terms = element._terms.items()
        return element._like((tuple((t, s, r) for r, s, t in key), x) for key, x in terms)

    def image(factor: Factor) -> Factor:
        if isinstance(factor, Sum):
            return Sum(tuple((term[0], *mirrored(term[1:])) for term in factor.terms))
        if isinstance(factor, Ratio):
            return replace(factor, parts=tuple(map(exchanged, reversed(factor.parts))))
        return exchanged(factor)

    return [*map(image, reversed(factors))]


def _changed(factor: Factor, change: Callable[[Ratio | Element], Ratio | Element]) -> Factor:
    if isinstance(factor, Sum):
        return Sum(tuple(tuple(_changed(x, change) for x in term) for term in factor.terms))
    return change(factor)
