"""The polynomial weights of a sector, printed as in Example 4.1."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from .core import inputs
from .core.arrays import Array, Number
from .core.configurations import Config, format_sites
from .core.display.table import Table
from .core.display.writers import FORMATS, write_table
from .core.distribution import Distribution
from .core.errors import InputError
from .core.hints import Format
from .core.numbers.entries import Entries
from .core.sectors import Sector
from .parameters.zero_range import HasMu, ZeroRangeParameters


def _spelling(config: Config) -> list[list[int]]:
    """Configurations sort as their text does, with the empty site first."""
    return [[a for a, count in enumerate(site) for _ in range(count)] for site in config]


class Weights(HasMu, Distribution):
    """A read-only mapping from configurations to the weights W, made by `weights`.

    >>> from qboson_mps import ZeroRangeProcess
    >>> ZeroRangeProcess("q", ["a", "b"]).weights((1,)).normalization
    -2*a*b + a + b
    """

    labels: Sector
    _symbol, _column = "W", "weight"

    def __init__(
        self, parameters: ZeroRangeParameters, sector: Sector, values: Array | Entries
    ) -> None:
        super().__init__(sector, values)
        self._parameters = parameters

    @property
    def sector(self) -> tuple[int, ...]:
        return self.labels.totals

    @cached_property
    def normalization(self) -> Number:
        """The sum of the weights."""
        return self._entries.total(self._parameters.field)

    def _title(self) -> str:
        return f"Weights of {self.labels.name}; {self._parameters.describe()}"

    def _preview(self) -> Table:
        return replace(super()._preview(), digits=self._parameters.digits, factored=True)

    def _orbits(self) -> Iterator[tuple[str, Number]]:
        if not self._parameters.is_cyclic:
            raise InputError("cyclic needs a symbol of its own for each mu, or equal mu")
        turns = ([_spelling(config[i:] + config[:i]) for i in range(self.sites)] for config in self)
        firsts = [(each[0], at) for at, each in enumerate(turns) if each[0] == min(each)]
        positions = [at for _, at in sorted(firsts)]
        labels = (format_sites(self.labels[at]) for at in positions)
        return zip(labels, self._entries.for_writing(positions), strict=True)

    def _table(self, cyclic: bool = False) -> Table:
        rows = self._orbits() if cyclic else self._labelled_values()
        note = "+ cyclic: the other rotations, which move each site together with its mu"
        columns, notes = ["configuration", "weight"], [note] if cyclic else []
        digits = self._parameters.digits
        return Table(self._title(), columns, rows, notes, digits, "W({})", factored=True)

    def to_text(self, format: Format = "table", *, cyclic: bool = False) -> str:
        """Every weight, or with `cyclic` one for each orbit of the rotation, in any format of
        `StationaryState.to_text`. LaTeX breaks across lines and pages.

        Parameters:
            format: "table", "csv", "json", "latex" or "latex-pages".
            cyclic: Whether to list only one configuration of each orbit.

        Returns:
            The text.

        >>> from qboson_mps import ZeroRangeProcess
        >>> print(ZeroRangeProcess("q", ["a", "b"]).weights((1,)).to_text("csv", cyclic=True))
        configuration,weight
        "∅,1",a*(1 - b)
        <BLANKLINE>
        """
        table, stream = self._table(inputs.truth(cyclic, "cyclic")), io.StringIO()
        write_table(table, inputs.choice(format, "format", FORMATS), stream)
        return stream.getvalue()
