"""The results of sweeps and scans, as tidy tables: one number a cell."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from ..core.display.results import Tabulated
from ..core.display.table import Table
from ..core.errors import InputError
from ..core.immutable import Comparable, Record
from ..core.numbers.numerals import format_number, full_repr
from ..io.journal import Point
from .models import Arguments
from .quantities import QUANTITIES, USERS_OWN, Quantity, Row, as_cell

if TYPE_CHECKING:
    from ..stationary.conjecture import ConjectureReport

_OF_SPECIES = ("species", "a", "b")  # the columns that name a species


@dataclass(frozen=True, eq=False, repr=False)
class SweepPoint(Record, Comparable):
    """One point of a grid: its value, or the reason why it has none."""

    point: Point
    value: Any
    error: str | None = None

    _FROZEN = ("point", "value", "error")


class Sweep(Tabulated, list[SweepPoint]):
    """The points of `parameter_sweep`: a list, with `to_pandas`."""

    _quantity: str = USERS_OWN.name
    _fixed: Arguments = MappingProxyType({})
    """The fixed arguments that label an axis."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_distances" in state:  # as an earlier release pickled it
            self._fixed = {"distances": vars(self).pop("_distances")}

    def _entries(self, result: SweepPoint, first: int) -> Iterator[Row]:
        if result.error is not None:
            return iter([{"refusal": result.error}])
        quantity = QUANTITIES.get(self._quantity, USERS_OWN)
        return quantity.rows(result.value, {**self._fixed, **result.point}, first)

    def _table(self, first: int = 0, *, refusals: bool = True) -> Table:
        """Sites and species are counted from `first`."""
        results = [x for x in self if refusals or x.error is None]
        sampled = 1 if self._quantity in QUANTITIES else None  # only a user's rows may vary
        heads = (itertools.islice(self._entries(x, first), sampled) for x in results)
        columns = list(dict.fromkeys(name for head in heads for entry in head for name in entry))
        columns.sort(key=lambda name: (name == "refusal", name == self._quantity))
        axes: list[str] = []
        for axis in self[0].point if self else ():
            while axis in (*columns, *axes):
                axis += "_"
            axes.append(axis)
        rows = (
            [*map(as_cell, x.point.values()), *map(entry.get, columns)]
            for x in results
            for entry in self._entries(x, first)
        )
        return Table(f"Sweep of {self._quantity}", [*axes, *columns], rows)

    def _curves(self, *, hole: bool) -> tuple[str, dict[str, list[tuple[Any, Any, Any]]]]:
        """The column with most values; and for the words that name each setting of the others, the
        points (x, y, error of y)."""
        table = self._table(1, refusals=False)
        rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        parts = [x for x in table.columns if x in (self._quantity, "mean", "real", "imaginary")]
        settings = [x for x in table.columns if x not in (*parts, "error")]
        of_species = [x for x in settings if x in _OF_SPECIES and x not in self[0].point]
        spans = {x: len({row[x] for row in rows}) for x in settings if x not in of_species}
        if not rows or not spans:
            raise InputError("results has no values that vary, so there is nothing to draw")
        abscissa, curves = max(spans, key=spans.__getitem__), defaultdict(list)
        last = max((row[x] for row in rows for x in of_species), default=0) if hole else None
        texts = {x: _distinct_texts({row[x] for row in rows}) for x in spans if x != abscissa}
        for row, part in itertools.product(rows, parts):
            words = [
                _species(x, row[x], last) if x in of_species else f"{x} = {texts[x][row[x]]}"
                for x in settings
                if x != abscissa
            ]
            name = ", ".join([*words, part] if len(parts) > 1 else words)
            curves[name].append((row[abscissa], row[part], row.get("error", 0)))
        return abscissa, curves


def _distinct_texts(values: set[Any]) -> dict[Any, str]:
    """Return a text for each value of a column. Floats get six digits, or as many as it takes to
    tell all values apart, since the texts are the keys of the curves."""
    for digits in range(6, 18):
        texts = {x: f"{x:.{digits}g}" if isinstance(x, float) else format_number(x) for x in values}
        if len({*texts.values()}) == len(values):
            return texts
    return {x: full_repr(x) for x in values}


def _species(name: str, value: int, hole: int | None) -> str:
    """Return the words for a value in a column of species. The component `hole` is no species."""
    if name == "species":
        return "holes" if value == hole else f"species {value}"
    return f"{name} = {'holes' if value == hole else value}"


def collected(points: Iterable[SweepPoint], quantity: Quantity, fixed: Arguments) -> Sweep:
    sweep = Sweep(points)
    sweep._quantity, sweep._fixed = quantity.name, quantity.axis_labels(fixed)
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
        rows = [[as_cell(getattr(x, name)) for name in columns] for x in self]
        return Table("Conjecture 4.2", columns, rows, notes)
