"""Whether two formulas have the same factors, up to the order of those that commute.

A product is cut into *atoms*, and an atom cancels its inverse wherever it can reach it. Finite
factors that stand side by side were multiplied out, and that can hide what they commute with. So
the atoms are compared as written, then with as many joined as possible, and then split as finely as
possible. Finite atoms move to the right, so all this is tried on the `mirrored` formulas too.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from .algebra import Element
from .coefficients import ONE, Monomial
from .factors import Factor, Product, mirrored, multiplied_out, product_count
from .ratio import Geometric

_PRODUCTS = 64  # of a sum, that are compared
_INVERSE = None  # the power of an atom that is 1 / element


class _Atom(NamedTuple):
    """(element)_inf to the power 1 or -1; with the power 0, the element itself; or its inverse."""

    element: Element
    power: int | None

    @property
    def inverse(self) -> "_Atom":
        return _Atom(self.element, {1: -1, -1: 1, 0: _INVERSE, _INVERSE: 0}[self.power])

    def commutes(self, other: "_Atom") -> bool:
        a, b = self.element, other.element
        return a._copies().isdisjoint(b._copies()) or bool(a * b == b * a)


def _atoms(product: Product, one: Element) -> Iterator[_Atom]:
    """Yield the atoms of a product, over the field of `one`."""
    for factor in product:
        if isinstance(factor, Element):
            yield _Atom(one * factor, 0)
        elif isinstance(factor, Geometric):
            yield _Atom(one * factor.inverse(), _INVERSE)
        elif total := one * factor.total:
            divisors = ((factor.above, 1), (factor.below, -1))
            yield from (_Atom(total / x, power) for x, power in divisors if x is not None)


def _precedes(a: Element, b: Element) -> bool:
    """Return whether A B = q B A, so that (A + B)_inf = (A)_inf (B)_inf."""
    return bool(a * b == b * a * a.algebra.q)


def _joined(atoms: list[_Atom]) -> list[_Atom]:
    """Return the atoms with neighbouring infinite products as one, wherever that holds."""
    joined: list[_Atom] = []
    for atom in atoms:
        same_power = joined and atom.power and joined[-1].power == atom.power
        if same_power and _precedes(*(joined[-1].element, atom.element)[:: atom.power]):
            atom = _Atom(joined.pop().element + atom.element, atom.power)
        joined.append(atom)
    return joined


def _by_copy(element: Element) -> Iterator[Element]:
    """Yield the factors of an element, with one for each copy that it has as a tensor factor."""

    def only(key: Monomial, copy: int) -> Monomial:
        return tuple(word if at == copy else ONE for at, word in enumerate(key))

    def without(key: Monomial, copy: int) -> Monomial:
        return (*key[:copy], ONE, *key[copy + 1 :])

    for copy in sorted(element._copies()):
        terms = element._terms.items()
        first, value = next(iter(terms))
        own = [(only(x, copy), y) for x, y in terms if without(x, copy) == without(first, copy)]
        rest = [(without(x, copy), y / value) for x, y in terms if x[copy] == first[copy]]
        if element._like(own) * element._like(rest) == element:
            yield element._like(own)
            element = element._like(rest)
    yield element


def _split(atom: _Atom) -> list[_Atom]:
    """Return an atom as a product of finer ones, where it is one."""
    element, power = atom
    if power == 0:
        return [_Atom(x, 0) for x in _by_copy(element)]
    if power is _INVERSE:
        return [atom]
    terms = [element._like([term]) for term in element._terms.items()]
    terms = sorted(terms, key=lambda a: sum(_precedes(b, a) for b in terms if b is not a))
    if all(itertools.starmap(_precedes, itertools.combinations(terms, 2))):
        return [_Atom(term, power) for term in terms[::power]]
    return [atom]


def _reachable(atoms: Iterable[_Atom], atom: _Atom) -> Iterator[tuple[int, _Atom]]:
    """Yield the first of the atoms, up to one that does not commute with `atom`."""
    for at, other in enumerate(atoms):
        yield at, other
        if not other.commutes(atom):
            return


class _Reduced:
    """A product as `atoms` times a finite `tail`, built up from its right end. Finite atoms have
    the first coefficient 1, and the scalars are in the tail. One that can reach another is
    multiplied into it, if `joins` says so."""

    def __init__(
        self, atoms: list[_Atom], tail: Element, joins: Callable[[Element, Element], bool]
    ) -> None:
        self.atoms, self.tail, self._joins = list[_Atom](), tail, joins
        for atom in reversed(atoms):
            self._multiply(atom)

    def _multiply(self, atom: _Atom) -> None:
        """Put one more factor on the left."""
        element, power = atom
        if not power:
            first = element._terms[min(element._terms)] if element else 0
            self.tail = self.tail._scaled(1 / first if power is _INVERSE else first)
            if not element._copies():
                return
            atom = _Atom(element._scaled(1 / first), power)
        for at, other in _reachable(self.atoms, atom):
            if other == atom.inverse:
                del self.atoms[at]
                return
            if power == other.power == 0 and self._joins(element, other.element):
                passed, self.atoms = self.atoms[:at], self.atoms[at + 1 :]
                self._multiply(_Atom(atom.element * other.element, 0))
                self.atoms = passed + self.atoms
                return
        self.atoms.insert(0, atom)

    def finished(self) -> "_Reduced":
        """Take the finite atoms that can reach the right end into the tail."""
        for at in reversed(range(len(self.atoms))):
            atom = self.atoms[at]
            if atom.power == 0 and all(map(atom.commutes, self.atoms[at + 1 :])):
                self.tail = self.atoms.pop(at).element * self.tail
        return self


def _as_written(atoms: list[_Atom], one: Element) -> _Reduced:
    return _Reduced(atoms, one, lambda a, b: False)


def _coarse(atoms: list[_Atom], one: Element) -> _Reduced:
    """Join all that can be joined. What has cancelled may let more infinite products meet."""
    first = _Reduced(atoms, one, lambda a, b: True)
    return _Reduced(_joined(first.atoms), first.tail, lambda a, b: True).finished()


def _fine(atoms: list[_Atom], one: Element) -> _Reduced:
    """Split all that can be split, and join only finite atoms that have a copy in common."""
    parts = [part for atom in atoms for part in _split(atom)]
    return _Reduced(parts, one, lambda a, b: bool(a._copies() & b._copies())).finished()


def _is_rearranged(left: list[_Atom], right: list[_Atom]) -> bool:
    """Return whether two lists differ only by the order of atoms that commute."""
    right = [*right]
    for atom in left:
        found = next((at for at, other in _reachable(right, atom) if other == atom), None)
        if found is None:
            return False
        del right[found]
    return not right


def _agree(left: list[_Reduced], right: list[_Reduced], zero: Element) -> bool:
    """Return whether the products with the same atoms have, on each side, the same sum of tails.
    Rounded atoms are only nearly the same, so their tails must not cancel."""
    kinds: list[tuple[list[_Atom], list[Element]]] = []
    for side, products in enumerate([left, right]):
        for product in (x for x in products if x.tail):
            tails = next((x for atoms, x in kinds if _is_rearranged(atoms, product.atoms)), None)
            if tails is None:
                kinds.append((product.atoms, tails := [zero, zero]))
            tails[side] += product.tail
    is_exact = zero._numbers.field.bits is None
    return all(first == second and (is_exact or first) for _, (first, second) in kinds)


def have_the_same_factors(first: list[Factor], second: list[Factor], one: Element) -> bool:
    """Return whether that shows two formulas to be equal. `one` is the unit, over a field that
    holds every factor."""
    if max(product_count(first), product_count(second)) > _PRODUCTS:
        return False
    versions = [(first, second), (mirrored(first), mirrored(second))]
    for sides, reduce in itertools.product(versions, [_as_written, _coarse, _fine]):
        left, right = ([reduce([*_atoms(x, one)], one) for x in multiplied_out(y)] for y in sides)
        if _agree(left, right, one * 0):
            return True
    return False
