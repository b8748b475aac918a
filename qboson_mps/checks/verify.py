"""Every claim of the paper, tried in exact arithmetic at seeded random points."""

import io
import re
from dataclasses import dataclass, replace
from typing import Any

from ..core import inputs
from ..core.arrays import Number
from ..core.display.results import Tabulated
from ..core.display.table import Table
from ..core.display.writers import write_table
from ..core.errors import InputError, LimitError
from ..core.immutable import Record
from ..core.numbers.numerals import quoted
from ..core.runtime.progress import track
from .claims import (
    algebra,
    bethe,
    exclusion,
    markov,
    proofs,
    r_matrices,
    states,
    tetrahedron,
    transfer,
    zf_algebra,
)
from .claims.base import Cases, Check, Claim, holds
from .report import Failure, Report, combine

_MODULES = (
    r_matrices,
    transfer,
    markov,
    states,
    zf_algebra,
    algebra,
    tetrahedron,
    proofs,
    bethe,
    exclusion,
)
CLAIMS: list[Claim] = [claim for module in _MODULES for claim in module.CLAIMS]
TOPICS = list(dict.fromkeys(claim.topic for claim in CLAIMS))


@dataclass(frozen=True, repr=False)
class Verdict(Record):
    """One row of `verify`."""

    topic: str
    number: str
    claim: str
    cases: int
    checked: int
    """Entries compared, over all cases."""
    residual: Number
    ok: bool
    printed_residual: Number = None
    """Where the paper is wrong as printed: the residual of the printed form, which is not 0."""
    first_failure: Failure | None = None

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "FAIL"
        return "holds" if self.printed_residual is None else "fails as printed, holds corrected"


class Verification(Tabulated, list[Verdict]):
    """The rows of `verify`. It prints as a table."""

    @property
    def ok(self) -> bool:
        return all(row.ok for row in self)

    def __bool__(self) -> bool:
        return self.ok

    def _table(self) -> Table:
        rows = [(x.number, x.claim, x.cases, x.residual, x.verdict) for x in self]
        notes = [f"{x.number} fails {x.first_failure}" for x in self if x.first_failure]
        notes.append(f"{sum(row.ok for row in self)} of {len(self)} claims pass")
        title = "Kuniba, Okado and Watanabe, SIGMA 13 (2017) 044, in exact arithmetic"
        return Table(title, ["number", "claim", "cases", "residual", "verdict"], rows, notes)

    def __repr__(self) -> str:
        write_table(self._table(), "table", stream := io.StringIO())
        return stream.getvalue().rstrip()


def _select(topic: Any) -> list[Claim]:
    if topic is None:
        return CLAIMS
    wanted = str(topic).strip().lower().strip("()")
    tests = [
        lambda claim: claim.topic == wanted,
        lambda claim: re.search(rf"(^|[( ]){re.escape(wanted)}($|[.)])", claim.number.lower()),
        lambda claim: wanted and wanted in claim.title.lower(),
    ]
    for test in tests:
        if found := list(filter(test, CLAIMS)):
            return found
    raise InputError(
        f"topic {quoted(topic)} matches no claim: use one of {', '.join(TOPICS)}, "
        "a number like 2.6, or a word like yang-baxter"
    )


def _reports(check: Check, cases: Cases, name: str) -> tuple[list[Report], bool]:
    """The reports, and whether the check ran to its end. If it did not, the last one says why."""
    try:
        return list(track(check(cases), None, f"cases of {name}")), True
    except LimitError:
        raise
    except InputError as error:  # say, a matrix that should be Markov has no stationary vector
        return [replace(holds(False), first_failure=Failure(f"an error ({error})", 0, 1))], False


def judge(claim: Claim, size: int = 1, points: int = 2, seed: int = 0) -> Verdict:
    """Try one claim. Its points depend on the seed and on itself, not on the other claims."""
    cases = Cases(f"{seed} {claim.number} {claim.title}", size, points)
    reports, printed = _reports(claim.check, cases, claim.number)[0], None
    if claim.printed:
        as_printed, ran = _reports(claim.printed, cases, claim.number)
        reports, printed = (reports, combine(as_printed)) if ran else (reports + as_printed, None)
    report = combine(reports)
    return Verdict(
        claim.topic,
        claim.number,
        claim.title,
        len(reports),
        report.checked,
        report.residual,
        report.ok and (printed is None or not printed.ok),
        None if printed is None else printed.residual,
        report.first_failure,
    )


def verify(
    topic: str | None = None, *, size: int = 1, points: int = 2, seed: int = 0
) -> Verification:
    """Check the claims of the paper: all, or those of a topic, a number or a word.

    `size` enlarges the spaces and sectors, and `points` is the number of random points, which lie
    below and above q = 1 by turns. Where the paper is wrong as printed, a row passes if the printed
    form fails and the corrected one holds.

    Parameters:
        topic: A topic like "zf", a number like "2.6", or a word. By default, everything.
        size: How large the degrees and sectors are.
        points: The number of random points for each claim.
        seed: Chooses those points.

    Returns:
        A list of rows with `number`, `claim`, `cases`, `residual`, `ok` and `verdict`. It has `ok`
        itself, and `to_pandas`.

    >>> [row.verdict for row in verify("5.7")]
    ['fails as printed, holds corrected']
    """
    size, points = inputs.integer(size, "size", 1), inputs.integer(points, "points", 1)
    seed, claims = inputs.integer(seed, "seed"), _select(topic)
    if size > 20:
        raise InputError(f"size must be at most 20, not {size}")
    return Verification(judge(c, size, points, seed) for c in track(claims, len(claims), "claims"))
