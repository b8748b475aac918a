"""The results of sweeps and scans, as tidy tables: one number a cell."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .core import inputs
from .core.display.table import Table, Tabulated
from .core.numbers.numerals import format_number
from .core.pickling import PicklesWhole

if TYPE_CHECKING:
    from .stationary.conjecture import ConjectureReport

# The quantities that a sweep knows by name, and what the axes of their values are called.
QUANTITIES = {
    "probability": (),
    "log_probability": (),
    "trace": (),
    "normalization": (),
    "log_normalization": (),
    "density": ("site", "species"),
    "occupation_law": ("particles",),
    "current": ("species",),
    "covariance": ("site", "a", "b"),
    "joint_law": (),
    "expectation": (),
    "slowest_mode": (),
    "current_cumulants": ("order",),
    "line_current": ("species",),
    "line_joint_law": (),
    "line_covariance": ("distance", "a", "b"),
}
Point = dict[str, Any]


@dataclass(frozen=True, eq=False)
class SweepPoint(PicklesWhole):
    """One point of a grid: its value, or the reason why it has none."""

    point: Point
    value: Any
    error: str | None = None


def _cell(value: object) -> object:
    """A value of the grid. One with several parts, such as a sector, becomes a label."""
    if not inputs.is_sequence(value):
        return value
    return ",".join(f"({_cell(x)})" if inputs.is_sequence(x) else format_number(x) for x in value)


def _leaves(value: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """(indices, number) for each number in nested arrays, sequences and mappings."""
    if isinstance(value, np.ndarray):
        yield from ((at, value.item(at)) for at in np.ndindex(value.shape))
    elif isinstance(value, Mapping) or inputs.is_sequence(value):
        label = value.labels.format if hasattr(value, "labels") else _cell
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from (((label(key), *at), leaf) for at, leaf in _leaves(part))
    else:
        yield (), value


class Sweep(Tabulated, list[SweepPoint]):
    """The points of `parameter_sweep`: a list, with `to_pandas`."""

    _quantity: str = "value"
    _distances: Sequence[int] = ()

    def _entries(self, result: SweepPoint, first: int) -> Iterator[Point]:
        name, value = self._quantity, result.value
        if result.error is not None:
            yield {"refusal": result.error}
        elif name == "slowest_mode":
            yield {"real": value.real, "imaginary": value.imag}
        elif name == "expectation":
            for (at, mean), (_, error) in zip(*map(_leaves, value), strict=True):
                yield self._indices(at, result, first) | {"mean": mean, "error": error}
        else:
            yield from (self._indices(at, result, first) | {name: x} for at, x in _leaves(value))

    def _indices(self, at: tuple[Any, ...], result: SweepPoint, first: int) -> Point:
        if not (names := QUANTITIES.get(self._quantity)):
            law = self._quantity.endswith("joint_law")
            return {f"alpha_{i + first}" if law else f"index_{i}": x for i, x in enumerate(at)}
        starts = {"particles": 0, "order": 1}
        indices = {name: x + starts.get(name, first) for name, x in zip(names, at, strict=True)}
        if "distance" in indices:
            indices["distance"] = result.point.get("distances", self._distances)[at[0]]
        return indices

    def _table(self, first: int = 0, *, refusals: bool = True) -> Table:
        """Sites and species are counted from `first`."""
        results = [x for x in self if refusals or x.error is None]
        heads = (
            itertools.islice(self._entries(x, first), None if self._quantity == "value" else 1)
            for x in results
        )
        columns = list(dict.fromkeys(name for head in heads for entry in head for name in entry))
        columns.sort(key=lambda name: (name == "refusal", name == self._quantity))
        axes: list[str] = []
        for axis in self[0].point if self else ():
            while axis in (*columns, *axes):
                axis += "_"
            axes.append(axis)
        rows = (
            [*map(_cell, x.point.values()), *map(entry.get, columns)]
            for x in results
            for entry in self._entries(x, first)
        )
        return Table(f"Sweep of {self._quantity}", [*axes, *columns], rows)


def collected(points: Iterable[SweepPoint], quantity: str, distances: Sequence[int]) -> Sweep:
    sweep = Sweep(points)
    sweep._quantity, sweep._distances = quantity, distances
    return sweep


class Scan(Tabulated, list["ConjectureReport"]):
    """The reports of `conjecture_scan`: a list, with `to_pandas`."""

    def _table(self) -> Table:
        columns = [
            "sector",
            "sites",
            "positive",
            "reduced_positive",
            "common_factor",
            "normalization",
        ]
        notes = [
            "normalization is the sum of the weights; positive: every weight is in Z>=0[q, -mu];",
            "reduced_positive: so is every weight divided by common_factor;",
            "both hold in every sector by Theorem P7 of docs/proofs.md, which is not refereed",
        ]
        rows = [[_cell(getattr(x, name)) for name in columns] for x in self]
        return Table("Conjecture 4.2", columns, rows, notes)
