"""The Zamolodchikov-Faddeev relations (5.4) and (5.6)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, cast

import numpy as np

from ..bosons.algebra import Element
from ..bosons.as_formulas import Formulas
from ..bosons.as_matrices import Operators
from ..bosons.fock import FockBasis
from ..bosons.formula import Formula
from ..core import inputs
from ..core.arrays import Array, Number
from ..core.basis import Basis, Label
from ..core.errors import InputError
from ..core.guard import guarded
from ..core.hints import Integers, Scalar
from ..core.inputs import Counts
from ..core.matrix import Matrix, converted, field_in, shape_of, square_array
from ..core.numbers.fields import FLOAT, Field
from ..core.numbers.kinds import field_of, join
from ..core.rows import compositions, row_count, rows_of
from ..core.runtime.costs import Cost
from ..core.runtime.progress import track
from ..parameters.zero_range import require_regular
from ..rmatrix.phi import box, phi_values, varphi
from .report import Report, Term, combine, compare_sums
from .zf_rows import Operator, Product, RowComparison

Supplier = Callable[[Counts, Number], Any]
_EACH_PAIR = 5_000_000  # operations, at the least, in the check of one pair


@dataclass(frozen=True)
class _Relation:
    alpha: Counts
    beta: Counts
    mu: Number
    lam: Number
    q: Number
    form: str

    @property
    def terms(self) -> int:
        return math.prod(part + 1 for part in self.alpha)

    def words(self, build: Supplier) -> list[list[Any]]:
        """The two operators of the left side, and then those of each term on the right."""
        total = np.add(self.alpha, self.beta)
        right = (
            [build(g, self.lam), build(tuple((total - g).tolist()), self.mu)]
            for g in box(self.alpha)
        )
        return [
            [build(self.alpha, self.mu), build(self.beta, self.lam)],
            *track(right, self.terms, "operators"),
        ]

    def weights(self, field: Field) -> Array:
        """The coefficient of each term on the right."""
        gamma, arguments = np.array(box(self.alpha)), (self.lam, self.mu, self.q)
        alpha, beta = (np.broadcast_to(x, gamma.shape) for x in (self.alpha, self.beta))
        if self.form == "X":
            return phi_values(field, beta, alpha + beta - gamma, *arguments)
        q = field.convert(self.q)
        twists = field.pack(q ** int(e) for e in varphi(alpha - gamma, beta - gamma))
        return np.asarray(twists * phi_values(field, gamma, alpha, *arguments))


def _as_matrix(value: Any, basis: Basis) -> Matrix:
    """A user's operator. An array of the size of the Fock space is taken to act on it."""
    if isinstance(value, Formula | Element):
        raise InputError("operator gives formulas, which need height in place of cutoff")
    if isinstance(value, Matrix):
        return value
    entries = square_array(value)
    if not (shape := shape_of(entries)):
        return Matrix([()], [[entries]])
    return Matrix(basis if len(basis) == shape[0] else range(shape[0]), entries)


def _as_formula(value: Any, own: Formulas) -> Formula:
    if not isinstance(value, Formula | Element) and shape_of(square_array(value)):
        raise InputError("operator gives matrices, which need cutoff in place of height")
    formula: Formula = Formula(own.algebra.identity(), []) * value
    return formula


def _is_another_cutoff(basis: Basis, own: FockBasis) -> bool:
    """Whether a user's operators seem to act on the Fock space, truncated somewhere else."""
    if isinstance(basis, FockBasis):
        return basis.copies == own.copies and basis.cutoff != own.cutoff
    side = round(len(basis) ** (1 / max(own.copies, 1)))
    return side > 1 and side**own.copies == len(basis) and basis == [*range(len(basis))]


def _with_cutoff(
    relation: _Relation, field: Field, own: Operators, build: Supplier, rows: Any
) -> Report:
    words = relation.words(build)
    field = functools.reduce(join, (field_in(m) for word in words for m in word), field)
    left, *right = ([converted(matrix, field) for matrix in word] for word in words)
    basis, chosen = left[0].labels, None
    if rows is not None:
        chosen = np.isin(np.arange(len(basis)), [basis.position(label) for label in rows])
    elif basis == own.basis:
        chosen = own.safe_rows(relation.alpha)
    terms: list[Term] = [*zip(relation.weights(field), right, strict=True)]
    report = compare_sums([(field.one, left)], terms, chosen)
    if not report and chosen is None and _is_another_cutoff(basis, own.basis):
        raise InputError(
            f"operator gives {len(basis)} x {len(basis)} matrices, but cutoff {own.basis.cutoff} "
            f"means {len(own.basis)} states: give the cutoff that they have, or the rows to compare"
        )
    return report


def _cost(relation: _Relation, rows: int, height: int) -> Cost:
    """A row of X X reaches about as many columns as there are ways to lower each top boson."""
    n, size = len(relation.alpha), sum(relation.alpha) + sum(relation.beta)
    columns = (
        math.prod(part + 1 for part in relation.alpha[:-1]) * (height + 1) ** min(n - 1, 2) * n
    )
    entries = rows * columns
    what = f"the ZF relation up to height {height}"
    return Cost(what, entries * (relation.terms + height), entries // 4, size // 4 + height)


def _without_cutoff(
    relation: _Relation, field: Field, rows: RowComparison, build: Supplier
) -> Report:
    left, *right = relation.words(build)
    field = functools.reduce(join, (x.field for word in [left, *right] for x in word), field)
    terms = [Product(w, *word) for w, word in zip(relation.weights(field), right, strict=True)]
    return rows.compare(Product(field.one, *left), terms, field)


def default_height(species: int) -> int:
    """A height that takes a few seconds at most."""
    return 3 if species <= 5 else 2 if species == 6 else 1


class _Check:
    """The arguments of a check, but for alpha and beta."""

    def __init__(
        self,
        species: int,
        mu: Scalar,
        lam: Scalar,
        q: Scalar,
        cutoff: int | None,
        height: int | None,
        form: str,
        operator: Supplier | None,
        rows: Iterable[Label] | None,
        *,
        many: bool,
    ) -> None:
        self.species, self.copies = species, math.comb(species, 2)
        self.form = inputs.choice(form, "form", ("X", "Z"))
        self.mu, self.lam = inputs.number(mu, "mu"), inputs.number(lam, "lam")
        self.q = inputs.number(q, "q")
        self.field = field_of(self.mu, self.lam, self.q)
        if operator is not None and not callable(operator):
            raise InputError("operator must be a function of (alpha, mu)")
        self.operator, self._many = operator, many
        self._built: dict[tuple[Counts, Number], Matrix | Operator] = {}
        self.rows = None if rows is None else inputs.rows(rows, "rows")
        if height is not None and (cutoff is not None or rows is not None):
            raise InputError("height chooses the rows: give it without cutoff and rows")
        self.cutoff = None if cutoff is None else inputs.integer(cutoff, "cutoff", 1)
        self.height = (
            default_height(species) if height is None else inputs.integer(height, "height")
        )

    @functools.cached_property
    def _matrices(self) -> Operators:
        return Operators(self.species, self.q, cast(int, self.cutoff), self.field)

    @functools.cached_property
    def _formulas(self) -> Formulas:
        return Formulas(self.species, self.q)

    def _matrix(self, index: Counts, value: Number) -> Matrix:
        own = self._matrices
        if self.operator is not None:
            return _as_matrix(self.operator(index, value), own.basis)
        return (own.X if self.form == "X" else own.Z)(index, self.field.convert(value))

    def _formula(self, index: Counts, value: Number) -> Operator:
        own = self._formulas
        build = self.operator or (own.X if self.form == "X" else own.Z)
        return self._on_rows.operator(_as_formula(build(index, value), own))

    def _operator(self, index: Counts, value: Number) -> Matrix | Operator:
        """Each is built once, for all pairs."""
        if (index, value) not in self._built:
            build = self._formula if self.cutoff is None else self._matrix
            self._built[index, value] = build(index, value)
        return self._built[index, value]

    @functools.cached_property
    def _heights(self) -> Array:
        """[row, copy]: the rows to compare, where there is no cutoff."""
        if self.rows is None:
            return rows_of(self.height, self.copies + 1).array[:, 1:]
        if not self.rows:
            raise InputError("rows must list one or more labels")
        labels = (inputs.one_or_more(row, "rows") for row in self.rows)
        return np.array([inputs.counts(label, "each of rows", self.copies) for label in labels])

    @functools.cached_property
    def _on_rows(self) -> RowComparison:
        return RowComparison(self.q, self._heights, many=self._many)

    def require(self, alpha: Counts, beta: Counts, times: int = 1) -> _Relation:
        """The relation of a pair, unless it has a pole, or that many like it pass the limits."""
        size, field = sum(alpha) + sum(beta), self.field
        field.require_size(size**2, "alpha and beta need {} q-binomials", degree=size)
        require_regular(field, self.q, [self.mu], size if self.form == "X" else sum(alpha))
        relation = _Relation(alpha, beta, self.mu, self.lam, self.q, self.form)
        if self.cutoff is not None and self.operator is not None:
            return relation
        if self.cutoff is not None:
            cost = self._matrices.cost(relation.terms + 1)
            instead = "give height (--height) in place of cutoff"
        elif self.rows is None:
            count = row_count(self.height, self.copies + 1)
            cost, instead = _cost(relation, count, self.height), "lower height"
        else:
            highest = max(map(sum, self._heights.tolist()))
            cost, instead = _cost(relation, len(self.rows), highest), "use lower rows"
        replace(cost, operations=times * cost.operations).require(field, instead)
        return relation

    def __call__(self, alpha: Counts, beta: Counts) -> Report:
        with guarded("q, mu or lam"):
            relation = self.require(alpha, beta)
            if self.cutoff is not None:
                return _with_cutoff(relation, self.field, self._matrices, self._operator, self.rows)
            return _without_cutoff(relation, self.field, self._on_rows, self._operator)

    def concluded(self, report: Report, pairs: str = "") -> Report:
        """With a name that says what was covered. To have compared nothing is an error."""
        if not report.checked:
            raise InputError(
                "operator is 0 on these rows, so nothing can be compared: raise height"
            )
        if self.cutoff is not None:
            scope = f"with cutoff {self.cutoff}"
        else:
            scope = f"up to height {self.height}" if self.rows is None else "with no cutoff"
        if self.rows is not None:
            scope += f", in {len(self.rows)} given rows"
        return report.named(f"ZF relation ({'5.4' if self.form == 'X' else '5.6'}) {scope}{pairs}")


def check_zf(
    alpha: Integers,
    beta: Integers,
    mu: Scalar,
    lam: Scalar,
    q: Scalar,
    cutoff: int | None = None,
    *,
    height: int | None = None,
    form: Literal["X", "Z"] = "X",
    operator: Supplier | None = None,
    rows: Iterable[Label] | None = None,
) -> Report:
    """Check the ZF relation for X_alpha(mu) X_beta(lam), (5.4), or with form "Z" that of (5.6):

        X_alpha(mu) X_beta(lam) = sum Phi(beta | delta) X_gamma(lam) X_delta(mu),
        Z_alpha(mu) Z_beta(lam) = sum q^varphi(alpha - gamma, beta - gamma) Phi(gamma | alpha)
                                      Z_gamma(lam) Z_delta(mu),

    over gamma <= alpha, with delta = alpha + beta - gamma.

    With no cutoff, whole rows <m| are compared: those with m_1 + m_2 + .. <= `height`, which is 3
    by default, and less beyond five species. With a `cutoff`, the operators are matrices, and the
    rows are those that the cutoff cannot reach. `rows` may list other labels.

    `operator(alpha, mu)` supplies your own: formulas of `ZFAlgebra` and elements of its algebra,
    or with a cutoff, matrices or arrays. On any space but the Fock space, all rows are compared.

    Parameters:
        alpha: The index of the first operator.
        beta: That of the second.
        mu: The parameter of the first operator.
        lam: That of the second.
        q: The deformation parameter.
        cutoff: With it, truncated matrices are compared.
        height: Without a cutoff: the most quanta in a row that is compared.
        form: "X" or "Z".
        operator: Your own function from (alpha, mu) to an operator.
        rows: The labels of the rows to compare.

    Returns:
        A `Report`.

    >>> print(check_zf((1, 1), (0, 1), "1/5", "1/2", "1/3", height=3))
    ZF relation (5.4) up to height 3: holds on 14 entries, residual 0
    """
    alpha = inputs.counts(alpha, "alpha")
    beta = inputs.counts(beta, "beta", len(alpha))
    check = _Check(len(alpha), mu, lam, q, cutoff, height, form, operator, rows, many=False)
    return check.concluded(check(alpha, beta))


def check_zf_all(
    species: int,
    particles: int,
    mu: Scalar,
    lam: Scalar,
    q: Scalar,
    cutoff: int | None = None,
    *,
    height: int | None = None,
    form: Literal["X", "Z"] = "X",
    operator: Supplier | None = None,
    rows: Iterable[Label] | None = None,
) -> Report:
    """`check_zf` for every pair with |alpha| and |beta| up to `particles`, the smallest first.

    A wrong operator often passes on some pairs, so this is the test to give your own. The report
    counts the entries that differ, and its `first_failure` has the `pair` and the entry.

    Parameters:
        species: The number n of species.
        particles: The most particles in alpha, and in beta.
        mu: The parameter of the first operator.
        lam: That of the second.
        q: The deformation parameter.
        cutoff: With it, truncated matrices are compared.
        height: Without a cutoff: the most quanta in a row that is compared.
        form: "X" or "Z".
        operator: Your own function from (alpha, mu) to an operator.
        rows: The labels of the rows to compare.

    Returns:
        A `Report`.

    >>> print(check_zf_all(2, 1, "1/5", "1/2", "1/3"))
    ZF relation (5.4) up to height 3, for all 9 pairs: holds on 102 entries, residual 0
    """
    species, most = inputs.integer(species, "species", 1), inputs.integer(particles, "particles")
    check = _Check(species, mu, lam, q, cutoff, height, form, operator, rows, many=True)
    count = row_count(most, species + 1) ** 2
    FLOAT.require_work(count * _EACH_PAIR, f"checking every pair up to {most} particles")
    even = tuple((most + a) // species for a in range(species))  # the dearest, about
    check.require(even, even, times=count // 4 + 1)
    indices = [alpha for size in range(most + 1) for alpha in compositions(size, species)]
    pairs = sorted(itertools.product(indices, indices), key=lambda pair: sum(map(sum, pair)))
    reports = []
    for pair in track(pairs, count, "pairs"):
        report = check(*pair)
        failure = report.first_failure and replace(report.first_failure, pair=pair)
        reports.append(replace(report, first_failure=failure))
    return check.concluded(combine(reports), f", for all {count} pairs")
