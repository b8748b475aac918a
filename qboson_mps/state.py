"""The stationary state of one sector: reading, printing, saving and loading it."""

from __future__ import annotations

import io
import math
from contextlib import nullcontext
from dataclasses import replace
from typing import IO, Any

from .core import inputs
from .core.arrays import Array, frozen
from .core.display.table import Table
from .core.display.writers import FORMATS, write_table
from .core.distribution import Distribution
from .core.hints import Format
from .core.numbers.entries import Entries
from .core.runtime.progress import unwatched
from .core.sectors import Sector
from .core.spin_sector import SpinSector
from .io.files import PathLike, file_errors, replacing
from .io.saved import Listing, Saved, chunks, lines, read_file, write_binary, write_state
from .io.values import reading
from .parameters.base import HasParameters, Parameters
from .parameters.exclusion import ExclusionParameters, HasCapacities
from .parameters.zero_range import HasMu, ZeroRangeParameters


class State(HasParameters, Distribution):
    """What the stationary states of all processes have in common."""

    labels: Listing
    method: str
    """How it was computed: trace, fock or nullspace."""
    cutoff: int | None
    """For method "fock", the number of states in each Fock space."""
    error: float | None
    """For method "fock", a bound on the relative error that the cutoff causes in any entry."""

    def __init__(
        self,
        parameters: Parameters,
        sector: Listing,
        probabilities: Array | Entries,
        method: str,
        cutoff: int | None = None,
        error: float | None = None,
    ) -> None:
        super().__init__(sector, probabilities)
        self.method, self.cutoff, self.error = method, cutoff, error
        self._parameters, self._digits = parameters, parameters.digits
        if self.kind == "mpf" and self._digits is None:
            self._digits = round((parameters.field.bits or 0) / math.log2(10)) - 1

    @property
    def sector(self) -> tuple[int, ...]:
        return self.labels.totals if isinstance(self.labels, Sector) else self.labels.weight or ()

    def _title(self) -> str:
        how = f"method {self.method}"
        if self.cutoff is not None:
            how += f", cutoff {self.cutoff}"
        if self.error is not None:
            how += f", relative error at most {self.error:.2g}"
        return f"Stationary state of {self.labels.name}; {self._parameters.describe()}; {how}"

    def _preview(self) -> Table:
        return replace(super()._preview(), digits=self._digits, shortened=True)

    def _facts(self) -> dict[str, Any]:
        facts = {"kind": self.kind, "q": self.q, **self._parameters.saved(), "sites": self.sites}
        facts |= {"sector": self.sector, "method": self.method, "digits": self._digits}
        return facts | {"cutoff": self.cutoff, "error": self.error}

    def _write(self, stream: IO[str], format: str, notes: list[str] | None = None) -> None:
        columns = ["configuration", "probability"]
        with unwatched() if stream.isatty() else nullcontext():
            if format == "json":
                write_state(stream, self._facts(), self.labels, self._entries)
            elif format == "csv" and self._entries.dtype == float and self.sites > 1:
                stream.write(",".join(columns) + "\n")
                for labels, values in chunks(self.labels, map(repr, self._entries), "∅"):
                    stream.write(lines(labels, values, '"', '",', "\n"))
            else:
                rows = self._labelled_values()
                table = Table(self._title(), columns, rows, notes or [], self._digits, "P({})")
                write_table(table, format, stream)

    def to_text(self, format: Format = "table", *, ascii: bool = False) -> str:
        """Every entry, as a "table", "csv", "json", "latex" (tabulars, where the rows fit) or
        "latex-pages" (paragraphs, which break across lines and pages). `ascii` writes 0 for ∅.

        Parameters:
            format: "table", "csv", "json", "latex" or "latex-pages".
            ascii: Whether to write 0 for an empty site.

        Returns:
            The text.

        >>> from qboson_mps import ZeroRangeProcess
        >>> state = ZeroRangeProcess("1/2", ["1/3", "1/4"]).stationary((1,))
        >>> state.to_text("csv", ascii=True).split()
        ['configuration,probability', '"1,0",2/5', '"0,1",3/5']
        """
        stream = io.StringIO()
        self._write(stream, inputs.choice(format, "format", FORMATS))
        text = stream.getvalue()
        return text.replace("∅", "0") if inputs.truth(ascii, "ascii") else text

    def save(self, path: PathLike) -> None:
        """Write the state and its parameters: as NumPy arrays if the name ends in .npz, and
        otherwise as JSON. If that fails, an old file is left whole.

        Parameters:
            path: The name of the file.

        >>> import tempfile
        >>> from qboson_mps import ZeroRangeProcess
        >>> state = ZeroRangeProcess("1/2", ["1/3", "1/4"]).stationary((1,))
        >>> folder = tempfile.TemporaryDirectory()
        >>> state.save(folder.name + "/state.json")
        >>> load_state(folder.name + "/state.json") == state
        True
        >>> folder.cleanup()
        """
        with replacing(path, binary=(binary := is_binary(path))) as stream:
            if binary:
                write_binary(stream, self._facts(), self.labels, self._entries)
            else:
                self._write(stream, "json")


class StationaryState(HasMu, State):
    """A read-only mapping from configurations to probabilities, made by `stationary`.

    >>> from qboson_mps import ZeroRangeProcess
    >>> ZeroRangeProcess(0, ["1/2", "1/3"]).stationary((1,))
    Stationary state of sector (1) on 2 sites; q = 0, mu = 1/2, 1/3; method trace
    P(1,∅) = 1/3
    P(∅,1) = 2/3
    """

    labels: Sector


class ExclusionState(HasCapacities, State):
    """The same mapping for an `ExclusionProcess`, with `capacities` and `w` in place of `mu`.

    >>> from qboson_mps import ExclusionProcess
    >>> ExclusionProcess(1, (1, 2)).stationary((1, 2))
    Stationary state of sector (1,2) on 2 sites of capacities (1,2); q = 1; method trace
    P(1,22) = 1/3
    P(2,12) = 2/3
    """

    labels: SpinSector


def is_binary(path: PathLike | None) -> bool:
    return str(path).lower().endswith(".npz")


def _restored(saved: Saved, name: str) -> StationaryState | ExclusionState:
    facts, sector, probabilities = saved
    frozen(probabilities)
    with reading(name):
        if isinstance(sector, SpinSector):
            given = ExclusionParameters(facts["q"], sector.degrees, facts["w"], facts["digits"])
            return ExclusionState(given, sector, probabilities, facts["method"])
        parameters = ZeroRangeParameters(facts["q"], facts["mu"], digits=facts["digits"])
        cutoff: Any = None if facts["cutoff"] is None else inputs.integer(facts["cutoff"], "cutoff")
        error = None if facts["error"] is None else float(facts["error"])
        if error is None and cutoff is not None and not inputs.is_symbolic(parameters.q):
            error = math.inf  # which JSON cannot write
        return StationaryState(parameters, sector, probabilities, facts["method"], cutoff, error)


def load_state(path: PathLike) -> StationaryState | ExclusionState:
    """Read a state that `save` or `stationary --format json` wrote. No code is run.

    Parameters:
        path: The name of the file.

    Returns:
        The state, with its parameters.

    >>> import tempfile
    >>> from qboson_mps import ZeroRangeProcess
    >>> folder = tempfile.TemporaryDirectory()
    >>> ZeroRangeProcess("1/2", ["1/3", "1/4"]).stationary((1,)).save(folder.name + "/state.npz")
    >>> load_state(folder.name + "/state.npz")["1,-"]
    Fraction(2, 5)
    >>> folder.cleanup()
    """
    with file_errors(path, "read") as file, file.open("rb") as stream:
        return _restored(read_file(stream, str(path)), str(path))
