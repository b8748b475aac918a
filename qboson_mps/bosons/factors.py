"""What a formula is a product of: finite elements, ratios of infinite products, and sums."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..core.arrays import Number
from ..core.immutable import Immutable
from .algebra import Element
from .ratio import Ratio


@dataclass(frozen=True)
class Sum(Immutable):
    """Two or more products, each of which starts with its scalar."""

    terms: tuple[tuple["Factor", ...], ...]


Factor = Ratio | Element | Sum


def leaves(factors: Iterable[Factor]) -> Iterator[Ratio | Element]:
    """Every factor that is no sum, however deep."""
    for factor in factors:
        if isinstance(factor, Sum):
            yield from leaves(itertools.chain(*factor.terms))
        else:
            yield factor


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


def multiplied_out(factors: Iterable[Factor]) -> Iterator[list[Ratio | Element]]:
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


def substituted(factor: Factor, values: dict[str, Number]) -> Factor:
    """With the symbols of these names replaced."""
    if isinstance(factor, Sum):
        return Sum(tuple(tuple(substituted(x, values) for x in term) for term in factor.terms))
    return factor.subs(values)
