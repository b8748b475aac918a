"""A read-only vector of probabilities on a labelled basis."""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from . import inputs
from .arrays import Array, Number, frozen, unchanging
from .basis import Basis, Configurations, Label, ListedBasis
from .display.cells import Cells
from .display.frames import data_frame
from .display.results import Shown
from .display.table import Table
from .errors import InputError
from .hints import Value
from .immutable import Immutable
from .limits import require
from .numbers.entries import Entries

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN = 20


class Distribution(Immutable, Shown, Mapping[Label, Value]):
    """A mapping from configurations to probabilities.

    Parameters:
        labels: The configurations.
        probabilities: One value for each label.

    >>> from qboson_mps import stationary_vector, tazrp_generator
    >>> stationary_vector(tazrp_generator((1, 1), 2))["1,2"]
    Fraction(1, 6)
    """

    labels: Basis
    """The configurations, in order."""
    _entries: Entries
    _symbol, _column = "P", "probability"

    _FROZEN = ("labels",)

    def __init__(self, labels: Basis, probabilities: Array | Entries) -> None:
        basis = ListedBasis.of(labels)
        if not isinstance(probabilities, Entries):
            values = inputs.array(probabilities, "probabilities")
            if values.shape != (len(basis),):
                raise InputError(
                    f"probabilities must have {len(basis)} entries, one for each label"
                )
            probabilities = Entries(unchanging(values))
        elif probabilities.field is None:
            frozen(probabilities.array)
        self._fix(labels=basis, _entries=probabilities)

    @property
    def probabilities(self) -> Array:
        """The probabilities in that order: floats, or objects for the other number kinds.

        Symbolic ones are built on first use, which takes far longer than reading a few of them.
        """
        return self._entries.array

    @probabilities.setter
    def probabilities(self, values: Array) -> None:
        self._entries = Entries(values)

    def _state(self) -> dict[str, Any]:
        state = super()._state()
        state["probabilities"] = state.pop("_entries").array
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._fix(**state)
        self._entries = Entries(frozen(vars(self).pop("probabilities")))

    def __getitem__(self, config: Label) -> Value:
        return self._entries[self.labels.position(config)]

    def __iter__(self) -> Iterator[Label]:
        return iter(self.labels)

    def __len__(self) -> int:
        return len(self._entries)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.probabilities, dtype, copy=copy)

    def items(self) -> ItemsView[Label, Value]:
        return _Items(self)

    def values(self) -> ValuesView[Value]:
        return _Values(self)

    def __contains__(self, config: object) -> bool:
        return config in self.labels

    @cached_property
    def occupations(self) -> Array:
        """The configurations as an integer array (N, L, n), built on first use."""
        return self._occupations("iterate over items()")

    def _occupations(self, advice: str) -> Array:
        require("states", len(self) * np.size(self.labels[0]), "occupations has {} entries", advice)
        if not isinstance(self.labels, Configurations):
            return frozen(np.array(list(self.labels)))
        return frozen(self.labels.occupations(np.arange(len(self))))

    def _labelled_values(self) -> Iterator[tuple[str, Number]]:
        """Each label as text, with its value as a table takes it."""
        return zip(self.labels.formatted(), self._entries.for_writing(), strict=True)

    def _title(self) -> str:
        return f"Distribution on {self.labels.name}"

    def _preview(self) -> Table:
        names = [f"{self._symbol}({self.labels.format(label)})" for label in self.labels[:_SHOWN]]
        rows = [*zip(names, self._entries.for_writing(range(len(names))), strict=True)]
        more = [f"... and {len(self) - _SHOWN} more"] if len(self) > _SHOWN else []
        return Table(self._title(), (), rows, more, equation="{}", labelled=True)

    def __repr__(self) -> str:
        table = self._preview()
        cells = Cells(table.digits, shorten=table.shortened, factored=table.factored)
        rows = [(name, cells(value)) for name, value in table.rows] + cells.definitions()
        width = max(len(name) for name, _ in rows)
        lines = [f"{name:>{width}} = {value}" for name, value in rows]
        return "\n".join([table.title, *lines, *table.notes])

    def to_pandas(self, *, occupations: bool = True) -> DataFrame:
        """A row for each configuration: its text, its `occupations` as n_<site>_<species> with
        indices from 0, and its probability. Exact values stay exact.

        Parameters:
            occupations: Whether to add a column for each site and species.

        Returns:
            A pandas DataFrame.

        >>> from qboson_mps import ZeroRangeProcess
        >>> ZeroRangeProcess(0, ["1/2", "1/3"]).stationary((1,)).to_pandas()
          configuration  n_0_0  n_1_0 probability
        0           1,∅      1      0         1/3
        1           ∅,1      0      1         2/3
        """
        require("states", 10 * len(self), "the frame takes the room of {} numbers")
        columns: dict[str, object] = {"configuration": [*self.labels.formatted()]}
        if inputs.truth(occupations, "occupations") and isinstance(self.labels, Configurations):
            counts = self._occupations("pass occupations=False")
            columns |= {f"n_{j}_{a}": counts[:, j, a] for j, a in np.ndindex(counts.shape[1:])}
        return data_frame(columns | {self._column: self.probabilities})


class _Values(ValuesView[Number]):
    _mapping: Distribution

    def __iter__(self) -> Iterator[Number]:
        return iter(self._mapping._entries)


class _Items(ItemsView[Label, Number]):
    _mapping: Distribution

    def __iter__(self) -> Iterator[tuple[Label, Number]]:
        return zip(self._mapping, self._mapping.values(), strict=True)
