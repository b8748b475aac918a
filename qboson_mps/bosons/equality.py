"""Whether two products with infinite factors are the same operator.

They are, if they have the same factors or the same normal form. They are not, if their normal forms
differ, or one of their lowest entries does.
"""

from dataclasses import asdict

import numpy as np

from ..core.limits import limits, private
from ..core.rows import row_count, rows_of
from .algebra import BosonAlgebra
from .commuting import have_the_same_factors
from .comparison import compared
from .factors import Factor, leaves, mirrored, most_letters, series_in
from .normal_form import have_one_form, only_copy
from .on_bras import field_of_factors

_FIRST_ROWS = 2  # that are compared before a normal form is found, which can take far longer
_ROWS, _HEIGHT = 30, 8  # the most whole rows that are compared before giving up
_WORK = 3_000_000_000  # operations, or some seconds, that infinite rows may take


def _by_normal_form(
    first: list[Factor], second: list[Factor], algebra: BosonAlgebra
) -> bool | None:
    both = [*first, *second]
    if (copy := only_copy(both)) is None:
        return None

    def differ_in(rows: int) -> bool:
        heights = np.outer(np.arange(rows), np.arange(algebra.copies) == copy)
        return compared(first, second, heights).differs

    if algebra.q == 0:
        # Every series is then a rational function of b. With its denominators cleared, the
        # difference has no more b's in a term than the formulas have letters. So those rows decide.
        return not differ_in(1 + most_letters([*leaves(both)]).sum())
    return False if differ_in(_FIRST_ROWS) else have_one_form(first, second, algebra.q)


def by_algebra(first: list[Factor], second: list[Factor], algebra: BosonAlgebra) -> bool | None:
    """Return whether two products are equal, or None if the relations of the bosons do not tell.
    Series in c have a normal form too, since their mirror images are series in b."""
    one = algebra.identity()._over(field_of_factors([*first, *second]))
    if have_the_same_factors(first, second, one):
        return True
    if (verdict := _by_normal_form(first, second, algebra)) is not None:
        return verdict
    return _by_normal_form(mirrored(first), mirrored(second), algebra)


def entries_differ(first: list[Factor], second: list[Factor], copies: int) -> bool:
    """Return whether an entry in one of the lowest rows differs. If the entries are infinite sums
    that diverge or take long, that is an InputError."""

    def differ_up_to(height: int) -> bool:
        return compared(first, second, rows_of(height, copies + 1).array[:, 1:]).differs

    if all(x.has_finite_rows for x in series_in(first + second)):
        heights = (h for h in range(1, _HEIGHT + 1) if row_count(h, copies + 1) <= _ROWS)
        return differ_up_to(max(heights, default=1))
    # Only the columns up to the height are compared, so it must pass the letters of each side.
    letters = max(int(most_letters([*leaves(side)]).sum()) for side in (first, second))
    with private(asdict(limits) | {"work": min(limits.work, _WORK)}):
        return differ_up_to(1) or differ_up_to(1 + letters)
