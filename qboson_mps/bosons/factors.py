"""What a formula is a product of: finite elements, ratios of infinite products, and sums."""

import itertools
import math
from collections.abc import Iterable, Iterator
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
