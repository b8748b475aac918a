"""Whether two products with infinite factors are the same operator.

They are, if they reduce to the same factors. They are not, if one of their rows differs.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..core.arrays import Number
from ..core.matrix import SLACK
from ..core.rows import row_count, rows_of
from .algebra import BosonAlgebra, Element
from .factors import Factor, multiplied_out
from .on_bras import Bras, field_of_factors, side_by_side
from .ratio import Geometric, Ratio

_PRODUCTS = 64  # of a sum, that are paired off
_ROWS = 30  # compared before giving up
_INVERSE = None  # the power of an atom that is 1 / element


class _Atom(NamedTuple):
    """(element)_inf to the power 1 or -1; with the power 0, the element itself; or its inverse."""

    element: Element
    power: int | None

    @property
    def is_scalar(self) -> bool:
        return self.power == 0 and not self.element - self.element._constant

    @property
    def inverse(self) -> "_Atom":
        return _Atom(self.element, {1: -1, -1: 1, 0: _INVERSE, _INVERSE: 0}[self.power])


def _split(element: Element) -> tuple[Number, Element]:
    """The constant term, or 1 if there is none; and the element over it."""
    constant = next(iter(element._constant._terms.values()), element._numbers.inner.one)
    return constant, element._scaled(1 / constant)


def _atoms(factors: Iterable[Ratio | Element]) -> Iterator[_Atom]:
    """Constant terms are divided out, so that an element and its multiples give the same atom."""
    for factor in factors:
        if isinstance(factor, Element):
            constant, rest = _split(factor)
            yield from (_Atom((rest**0)._scaled(constant), 0), _Atom(rest, 0))
        elif isinstance(factor, Geometric):
            constant, rest = _split(factor.inverse())
            yield from (_Atom((rest**0)._scaled(1 / constant), 0), _Atom(rest, _INVERSE))
        elif factor.total:
            divisors = ((factor.above, 1), (factor.below, -1))
            yield from (_Atom(factor.total / x, power) for x, power in divisors if x is not None)


def _joined(atoms: list[_Atom]) -> list[_Atom]:
    """With (A)_inf (B)_inf as (A + B)_inf wherever A B = q B A, and likewise for their inverses."""
    joined: list[_Atom] = []
    for atom in atoms:
        if joined and atom.power and joined[-1].power == atom.power:
            a, b = (joined[-1].element, atom.element)[:: atom.power]
            if a * b == b * a * a.algebra.q:
                atom = _Atom(joined.pop().element + atom.element, atom.power)
        joined.append(atom)
    return joined


def _reachable(atoms: Iterable[_Atom], element: Element) -> Iterator[tuple[int, _Atom]]:
    """The first of the atoms, up to one that does not commute with `element`."""
    for at, atom in enumerate(atoms):
        yield at, atom
        if atom.element * element != element * atom.element:
            return


def _reduced(atoms: Iterable[_Atom]) -> list[_Atom]:
    """Without the infinite products that cancel, and with each finite factor as far to the right
    as it can go, where it joins the next."""
    kept: list[_Atom] = []  # the rightmost first
    scalars_first = sorted(atoms, key=lambda atom: not atom.is_scalar)
    for element, power in reversed(scalars_first):
        for at, other in _reachable(kept[::-1], element):
            if other == _Atom(element, power).inverse:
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
    left, right = (
        _reduced([_Atom(one, 0), *_joined(_reduced(_atoms([one, *side, one]))), _Atom(one, 0)])
        for side in (first, second)
    )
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
    return bool((abs(left - right) > abs(size) * field.epsilon * 2**SLACK).any())
