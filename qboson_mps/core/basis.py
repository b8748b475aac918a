"""Ordered bases: the labels of the rows and columns of a matrix."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from . import inputs
from .arrays import Array, Number
from .configurations import format_sites
from .errors import InputError
from .hints import Scalars
from .immutable import Immutable
from .numbers.fields import Field
from .numbers.numerals import quoted

Label = Any


class LabelError(InputError, KeyError):
    """A label is not in the basis."""

    def __str__(self) -> str:
        return str(self.args[0])


class Basis(Immutable, Sequence[Label]):
    """A sequence of labels. Two bases are the same space when they are equal."""

    name: str
    takes_scalars = False
    """Whether its matrices are operators of an algebra, in which a scalar is that multiple of the
    identity. In a sum with a Markov matrix, a scalar is more likely a mistake."""

    def _key(self) -> Hashable:
        raise NotImplementedError

    def _label(self, position: int) -> Label:
        raise NotImplementedError

    def position(self, label: Label) -> int:
        """Where `label` stands in the order."""
        raise NotImplementedError

    def format(self, label: Label) -> str:
        """A label as text."""
        return label if isinstance(label, str) else str(label).replace(" ", "").replace(",)", ")")

    def formatted(self) -> Iterator[str]:
        return map(self.format, self)

    def subs(self, values: dict[str, Number]) -> "Basis":
        """Return the same space, with the symbols of these names replaced in its parameters."""
        return self

    def twist_weights(self, twist: Scalars) -> tuple[Field, Array]:
        """Return the weight of each label in a trace with a user's twist, and their field."""
        raise InputError(f"a twist needs a matrix on a Fock space, not on {self.name}")

    def __getitem__(self, position: Any) -> Any:
        chosen = range(len(self))[position]
        return [*map(self._label, chosen)] if isinstance(chosen, range) else self._label(chosen)

    def __contains__(self, label: object) -> bool:
        try:
            self.position(label)
        except InputError:
            return False
        return True

    def __eq__(self, other: object) -> bool:
        if isinstance(other, list | tuple):
            return len(self) == len(other) and list(self) == list(other)
        return self is other or (isinstance(other, Basis) and self._key() == other._key())

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self)} labels>"


def _hashable(label: Label) -> Label:
    if not inputs.is_sequence(label):
        return label
    return tuple(map(_hashable, inputs.rows(label, "a label")))


class ListedBasis(Basis):
    """A basis given by its labels. `tag` tells apart spaces that have the same labels."""

    def __init__(self, labels: Iterable[Label], name: str, tag: Hashable = None) -> None:
        self._labels, self._tag = tuple(labels), tag
        self._fix(name=name)

    @classmethod
    def of(cls, labels: Iterable[Label]) -> Basis:
        """The basis for labels that a user gave."""
        if isinstance(labels, Basis):
            return labels
        column = len(getattr(labels, "columns", ())) == 1
        given = (inputs.items if column else inputs.rows)(labels, "labels")
        basis = cls(map(_hashable, given), "a listed basis")
        if not all(isinstance(label, Hashable) for label in basis):
            raise InputError("labels must be numbers, text, or tuples of them")
        if len(basis._positions) != len(basis):
            raise InputError("labels must be distinct")
        return basis

    @cached_property
    def _positions(self) -> dict[Label, int]:
        return {label: position for position, label in enumerate(self._labels)}

    def _key(self) -> Hashable:
        return self._labels, self._tag

    def _label(self, position: int) -> Label:
        return self._labels[position]

    def __len__(self) -> int:
        return len(self._labels)

    def __iter__(self) -> Iterator[Label]:
        return iter(self._labels)

    def position(self, label: Label) -> int:
        try:
            return self._positions[label]
        except (KeyError, TypeError):
            plain = _hashable(label)
        for form in (plain, (plain,)):
            if isinstance(form, Hashable) and form in self._positions:
                return self._positions[form]
        raise LabelError(f"{quoted(label)} is not a label of {self.name}")


class Configurations(Basis):
    """A basis of configurations: for each site, the count of each species or component."""

    sites: int
    size: int

    def __len__(self) -> int:
        return self.size

    def occupations(self, positions: Array) -> Array:
        """The configurations at these positions, with shape (len(positions), sites, species)."""
        raise NotImplementedError

    def texts(self, empty: str = "∅") -> Iterator[list[str]]:
        """Every label as text with a comma in front; in chunks, in order."""
        raise NotImplementedError

    def _label(self, position: int) -> Label:
        return tuple(map(tuple, self.occupations(np.array([position]))[0].tolist()))

    def format(self, label: Label) -> str:
        return format_sites(label)

    def formatted(self) -> Iterator[str]:
        return (text[1:] for chunk in self.texts() for text in chunk)
