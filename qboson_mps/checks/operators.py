"""An identity between any two elements or formulas."""

from ..bosons.algebra import Element
from ..bosons.comparison import compared
from ..bosons.formula import Formula, factors_of
from ..core import inputs
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Scalar
from ..core.inputs import Counts
from ..core.limits import require
from ..core.rows import row_count, rows_of
from .report import Report, compare_elements


def check_equal(
    left: Element | Formula | Scalar, right: Element | Formula | Scalar, height: int = 3
) -> Report:
    """Compare two operators on the whole rows <m| with m_1 + m_2 + .. <= `height`, with no cutoff.

    A series in c or in k makes the rows infinite. Then only their entries up to that height are
    compared. If those are infinite sums, they are summed numerically, with a fixed value for each
    symbol, and they must converge. The report says which of these was done.

    Parameters:
        left: An `Element` or a `Formula`. One of the two sides may be a scalar.
        right: Another, of the same algebra.
        height: The most quanta in a row that is compared.

    Returns:
        A `Report`.

    >>> from qboson_mps import ZFAlgebra
    >>> X = ZFAlgebra(3, "q").X
    >>> first, second = X((0, 0, 0), "mu"), X((0, 0, 0), "lam")
    >>> print(check_equal(first @ second, second @ first, height=2))
    The identity in the rows up to height 2: holds on 35 entries, residual 0
    """
    height = inputs.integer(height, "height")
    operators = [x for x in (left, right) if isinstance(x, Element | Formula)]
    if not operators:
        raise InputError("left or right must be an element or a formula: matrices have ==")
    algebra = operators[0].algebra
    unit = Formula(algebra.identity(), [])
    first, second = unit * left, unit * right
    require("states", row_count(height, algebra.copies + 1), "there are {} rows", "lower height")
    heights = rows_of(height, algebra.copies + 1).array[:, 1:]

    def where(at: int) -> tuple[Counts, Counts]:
        row, *column = found.places[at].tolist()
        return tuple(heights[row].tolist()), tuple(column)

    with guarded("q or a parameter"):
        found = compared(factors_of(first), factors_of(second), heights)
        report = compare_elements(found.field, found.left, found.right, where, found.sizes)
    if not report.checked and not all(map(_is_plainly_zero, (first, second))):
        raise InputError("both sides are 0 on these rows, so nothing can be compared: raise height")
    return report.named(f"The identity {found.scope}")


def _is_plainly_zero(formula: Formula) -> bool:
    return any(isinstance(x, Element) and not x for x in factors_of(formula))
