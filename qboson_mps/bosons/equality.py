"""Whether two products with infinite factors are the same operator.

They are, if they reduce to the same factors. They are not, if one of their rows differs.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..core.rows import row_count, rows_of
from .algebra import BosonAlgebra, Element
from .coefficients import ONE
from .factors import Factor, multiplied_out
from .on_bras import Bras, field_of_factors, side_by_side
from .ratio import Ratio

_PRODUCTS = 64  # of a sum, that are paired off
_ROWS = 30  # compared before giving up
_ROUNDING = 2**16  # of the last digit, by which rounded entries may differ


class _Atom(NamedTuple):
    """(element)_inf to the power 1 or -1; or with the power 0, the element itself."""

    element: Element
    power: int

    @property
    def is_scalar(self) -> bool:
        return not self.power and all(word == ONE for key in self.element._terms for word in key)


def _atoms(factors: Iterable[Ratio | Element]) -> Iterator[_Atom]:
    for factor in factors:
        if isinstance(factor, Element):
            yield _Atom(factor, 0)
            continue
        for divisor, power in ((factor.above, 1), (factor.below, -1)):
            if divisor is not None and factor.total:
                yield _Atom(factor.total / divisor, power)


def _reachable(atoms: Iterable[_Atom], element: Element) -> Iterator[tuple[int, _Atom]]:
    """The first of the atoms, up to one that does not commute with `element`."""
    for at, atom in enumerate(atoms):
        yield at, atom
        if atom.element * element != element * atom.element:
            return


def _reduced(factors: Iterable[Ratio | Element]) -> list[_Atom]:
    """Without the infinite products that cancel, and with each finite factor as far to the right
    as it can go, where it joins the next."""
    kept: list[_Atom] = []  # the rightmost first
    scalars_first = sorted(_atoms(factors), key=lambda atom: not atom.is_scalar)
    for element, power in reversed(scalars_first):
        for at, other in _reachable(kept[::-1], element):
            if power and other == (element, -power):
                del kept[-1 - at]
                break
            if power == other.power == 0:
                kept[-1 - at] = _Atom(element * other.element, 0)
                break
        else:
            kept.append(_Atom(element, power))
    return kept[::-1]


def _alike(first: list[Ratio | Element], second: list[Ratio | Element], one: Element) -> bool:
    """Whether the two differ only by factors that cancel, and by the order of some that commute."""
    left, right = (_reduced([one, *side, one]) for side in (first, second))
    if not all(x.element for x in left) and not all(x.element for x in right):
        return True
    for atom in left:
        found = [at for at, other in _reachable(right, atom.element) if other == atom]
        if not found:
            return False
        del right[found[0]]
    return not right


def reduce_alike(first: list[Factor], second: list[Factor], one: Element) -> bool:
    """Whether, multiplied out, each product of one side is alike to one of the other."""
    left, right = ([*itertools.islice(multiplied_out(x), _PRODUCTS + 1)] for x in (first, second))
    if len(left) != len(right) or len(left) > _PRODUCTS:
        return False
    for product in left:
        match = next((at for at, x in enumerate(right) if _alike(product, x, one)), None)
        if match is None:
            return False
        del right[match]
    return True


def rows_differ(first: list[Factor], second: list[Factor], algebra: BosonAlgebra) -> bool:
    """Whether one of the lowest rows differs. Every infinite factor must have finite rows."""
    field, height = field_of_factors([*first, *second]), 1
    while algebra.copies and row_count(height + 1, algebra.copies + 1) <= _ROWS and height < 8:
        height += 1
    heights, q = rows_of(height, algebra.copies + 1).array[:, 1:], field.convert(algebra.q)
    start = Bras.identity(field, q, heights)
    sides = [start.sum([start.times(x)]) for x in (first, second)]
    if field.bits is None:
        left, right = side_by_side(sides)[1]
        return not all(map(field.vanishes, left - right))
    sizes = start.sum(replace(start, absolute=True).times(x) for x in (first, second))
    left, right, size = side_by_side([*sides, sizes])[1]
    return bool((abs(left - right) > abs(size) * field.epsilon * _ROUNDING).any())
