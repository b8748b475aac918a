"""The one sparse labelled matrix type."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import inputs
from .arrays import Array, Number, entries_of, group, levels
from .basis import Basis, Label, ListedBasis
from .display.cells import Cells
from .display.frames import data_frame
from .display.markup import html_table
from .display.results import Shown
from .display.table import Table
from .distribution import Distribution
from .errors import AccuracyError, InputError, OperandError, warn
from .guard import guarded
from .hints import Scalar, Scalars, Value
from .immutable import Immutable
from .limits import require
from .numbers.fields import COMPLEX, FLOAT, Field
from .numbers.kinds import field_of, join
from .numbers.numerals import format_number
from .pickling import whole
from .runtime.progress import track

if TYPE_CHECKING:
    from pandas import DataFrame

Entries: TypeAlias = "Mapping[Any, Scalar] | Iterable[Iterable[Scalar]] | ArrayLike | SparseArray"
_GRID = 16  # rows up to which a notebook shows the whole matrix
_LARGE = 20_000  # entries from which floats are worth importing SciPy for
_SHOWN = 20
SIDE_MATTERS = (
    "A / B needs operators that commute, and these are not known to: multiply by B**-1 on the "
    "side that you mean, or put the ratio in parentheses"
)
SLACK = 16
"""The last bits of a rounded operator's entries or coefficients, which == lets differ."""
_LOST_BITS = 23  # that an inverse may lose, beside its largest entry: 1e-9 in floats


class SparseArray(Protocol):
    """A SciPy sparse array or matrix."""

    def tocoo(self) -> object: ...


class Matrix(Immutable, Shown):
    """A square matrix on a labelled basis, with M|in> = sum of M[out, in] |out>.

    Only entries that are exactly zero are left out. Build your own from a dense or sparse array, or
    from a mapping {(out, in): value}.

    A / B is A @ B**-1, for matrices that commute.
    In a comparison, a scalar is that multiple of the identity, and only the zero matrix is false.
    Where the entries of a rounded sum cancel to within a few roundings, they are 0.

    Parameters:
        labels: The labels of the rows, which are those of the columns too.
        entries: A square array, dense or sparse, or such a mapping.

    >>> flip = Matrix(["up", "down"], {("up", "down"): 1, ("down", "up"): "1/2"})
    >>> (flip @ flip).trace()
    Fraction(1, 1)
    """

    __array_ufunc__ = None  # so that a NumPy scalar times a matrix comes to __rmul__
    labels: Basis
    """The labels of the rows, and of the columns, in order."""
    # Compressed rows: row r holds _values[_starts[r]:_starts[r + 1]] in the same _columns.
    _field: Field
    _starts: Array
    _columns: Array
    _values: Array

    def __init__(self, labels: Iterable[Label], entries: Entries) -> None:
        basis, entries = ListedBasis.of(labels), square_array(entries)
        if isinstance(entries, Mapping):
            places = [self._place(basis, key) for key in entries]
            given: Any = list(entries.values())
            rows, columns = np.array(places, np.intp).reshape(-1, 2).T
        else:
            rows, columns, given = _read_entries(entries, basis)
        field, values = elements_of(given, "each of the entries")
        if hasattr(entries, "tocoo") and given.dtype.kind in "fc":  # it may have no entry
            field = COMPLEX if given.dtype.kind == "c" else FLOAT
        self._fix(**vars(assemble(basis, field, rows, columns, values.astype(field.dtype))))

    @staticmethod
    def _place(basis: Basis, key: Any) -> tuple[int, int]:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError("a matrix is indexed by two labels: M[out, in]")
        return basis.position(key[0]), basis.position(key[1])

    def __reduce__(self) -> tuple[Any, ...]:
        values = whole(self._field.export_array(self._values))
        return _restore, (self.labels, self._field, self._rows(), self._columns, values)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.labels), len(self.labels)

    @property
    def nnz(self) -> int:
        """The number of non-zero entries."""
        return len(self._values)

    @property
    def kind(self) -> str:
        """The number kind: rational, float, complex, mpf or symbolic."""
        return self._field.kind

    def _rows(self) -> Array:
        return np.repeat(np.arange(len(self.labels)), self._starts[1:] - self._starts[:-1])

    def __getitem__(self, key: tuple[Label, Label]) -> Value:
        row, column = self._place(self.labels, key)
        start, stop = self._starts[row : row + 2]
        at = start + np.searchsorted(self._columns[start:stop], column)
        stored = at < stop and self._columns[at] == column
        return self._field.export(self._values[at] if stored else self._field.zero)

    def items(self) -> Iterator[tuple[tuple[Label, Label], Value]]:
        """((out, in), value) for each non-zero entry, row by row.

        >>> list(Matrix(["a", "b"], [[0, 0.5], [0, 0]]).items())
        [(('a', 'b'), 0.5)]
        """
        labels = list(self.labels) if self.nnz > len(self.labels) > _SHOWN**2 else self.labels
        for row, column, value in zip(*triplets(self), strict=True):
            yield (labels[row], labels[column]), self._field.export(value)

    @guarded("the entries or the twist")
    def trace(self, twist: Scalars | None = None) -> Value:
        """The sum of the diagonal.

        Parameters:
            twist: On a Fock space: a number z, or one for each copy. The state |m> then has the
                weight z^m.

        Returns:
            A number.

        >>> Matrix(["a", "b"], [[1, 2], [3, "x"]]).trace()
        x + 1
        """
        on_diagonal = self._rows() == self._columns
        field, values = self._field, self._values[on_diagonal]
        if twist is not None:
            own, weights = self.labels.twist_weights(twist)
            field = join(field, own)
            weights = field.adopt(weights[self._columns[on_diagonal]], own)
            values = field.adopt(values, self._field) * weights
        return field.export(values.sum(initial=field.zero))

    def diff(self, symbol: Scalar) -> Matrix:
        """The derivative of every entry.

        Parameters:
            symbol: A symbol or its name.

        Returns:
            A `Matrix` on the same labels.

        >>> Matrix(["a", "b"], [[1, "x"], [0, 2]]).diff("x")["a", "b"]
        1
        """
        from .numbers.symbolic import derivatives

        field, values = derivatives(self._field, self._values, inputs.symbol_name(symbol, "symbol"))
        return assemble(self.labels, field, self._rows(), self._columns, values)

    def subs(self, old: Mapping[Any, Scalar] | Scalar, new: Scalar | None = None) -> Matrix:
        """The matrix with a symbol replaced by a value, in every entry and in the q of its Fock
        space. Entries are cancelled first, so only a true pole is a PoleError. A float stands for
        the decimal that it prints as, as it does wherever it meets a symbol.

        Parameters:
            old: A symbol or its name, or a mapping from those to values.
            new: The value, for one symbol.

        Returns:
            A `Matrix`. If no symbol is left, it has the number kind of the values.

        >>> Matrix(["a", "b"], [[1, "x"], [0, 2]]).subs("x", "1/2")["a", "b"]
        Fraction(1, 2)
        """
        from .numbers.symbolic import with_values

        values = inputs.substitutions(old, new)
        if self.kind != "symbolic":
            return assemble(self.labels.subs(values), self._field, *triplets(self))
        each = track(self._values, self.nnz, "entries")
        plain = [with_values(self._field.export(x), values) for x in each]
        field, entries = elements_of(plain, "each of the entries")
        return assemble(self.labels.subs(values), field, self._rows(), self._columns, entries)

    def transpose(self) -> Matrix:
        """The matrix with `out` and `in` exchanged.

        >>> Matrix(["a", "b"], [[1, 2], [3, 4]]).transpose()["a", "b"]
        Fraction(3, 1)
        """
        return assemble(self.labels, self._field, self._columns, self._rows(), self._values)

    def _common(self, other: Matrix) -> tuple[Field, Array, Array]:
        if self.labels != other.labels:
            raise InputError(
                f"these matrices act on different spaces: {self.labels.name} "
                f"and {other.labels.name}"
            )
        field = join(self._field, other._field)
        return field, elements(self, field), elements(other, field)

    def _summand(self, other: Any) -> Matrix:
        """Return the other side of a sum: a matrix, or a scalar where the basis takes one."""
        require_no_formula(other)
        if isinstance(other, Matrix):
            return other
        if not self.labels.takes_scalars:
            raise OperandError(
                f"a matrix on {self.labels.name} is added only to another: for a multiple x of the "
                "identity, write x * M**0"
            )
        return (self**0).__mul__(other)

    @guarded("the entries")
    def __add__(self, other: Any) -> Matrix:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        other = self._summand(other)
        field, mine, theirs = self._common(other)
        rows = np.concatenate([self._rows(), other._rows()])
        columns = np.concatenate([self._columns, other._columns])
        total = assemble(self.labels, field, rows, columns, np.concatenate([mine, theirs]))
        return total if field.bits is None else _without_residues(total, converted(self, field))

    __radd__ = __add__

    def __pos__(self) -> Matrix:
        return self

    def __neg__(self) -> Matrix:
        return scaled(self, -1)

    def __sub__(self, other: Any) -> Matrix:
        return self + -self._summand(other)

    def __rsub__(self, other: Any) -> Matrix:
        return self._summand(other) + -self

    def _with_scalar(self, scalar: Any, name: str) -> tuple[Matrix, Number]:
        """Return the matrix and a user's scalar, in one field."""
        value = inputs.number(scalar, name)
        field = join(self._field, field_of(value))
        return converted(self, field), field.convert(value)

    @guarded("the entries or the scalar")
    def __mul__(self, scalar: Number) -> Matrix:
        if isinstance(scalar, Matrix):
            raise InputError("* takes a scalar; the product of two matrices is written @")
        require_no_formula(scalar)
        return scaled(*self._with_scalar(scalar, "the scalar"))

    __rmul__ = __mul__

    @guarded("the entries or the divisor")
    def __truediv__(self, other: Any) -> Matrix:
        """The divisor is a scalar, or a matrix that commutes with this one."""
        require_no_formula(other)
        if isinstance(other, Matrix):
            if not _commute(self, other):
                raise InputError(SIDE_MATTERS)
            quotient: Matrix = self @ other**-1
            return quotient
        matrix, divisor = self._with_scalar(other, "the divisor")
        if matrix._field.vanishes(divisor):
            raise InputError("the divisor must not be zero")
        rows, columns, values = triplets(matrix)
        return assemble(self.labels, matrix._field, rows, columns, values / divisor)

    def __rtruediv__(self, scalar: Number) -> Matrix:
        return (self**-1).__mul__(scalar)

    @guarded("the entries")
    def __matmul__(self, other: Any) -> Any:
        """The product with a matrix or a scalar; or with a vector or a state, which gives an
        array."""
        require_no_formula(other)
        if not isinstance(other, Matrix):
            if not _is_vector(other):
                return self * other
            field, vector = vector_on(self.labels, other, self._field)
            return field.export_array(apply(converted(self, field), vector))
        field, mine, theirs = self._common(other)
        terms = int(np.diff(other._starts)[self._columns].sum())
        if field.native and terms > _LARGE:
            most = min(terms, len(self.labels) ** 2)
            field.require_size(most, "the product has up to {} entries")
            return _from_scipy(self.labels, field, self.to_scipy() @ other.to_scipy())
        require("states", terms * 8, "the product of these matrices needs {} numbers")
        left, right = entries_of(other._starts, self._columns)
        values = mine[left] * theirs[right]
        return assemble(self.labels, field, self._rows()[left], other._columns[right], values)

    def __rmatmul__(self, other: Any) -> Any:
        """A vector on the left is a row."""
        return (self.transpose() if _is_vector(other) else self) @ other

    def __pow__(self, exponent: int) -> Matrix:
        """A negative power needs a matrix that is triangular, in some order of its labels; or one
        that has a single entry in each row and column, as a shift has."""
        exponent = inputs.integer(exponent, "the exponent", None)
        base, result = self if exponent >= 0 else _inverse(self), identity(self.labels, self._field)
        for digit in f"{abs(exponent):b}":
            result = result @ result @ base if digit == "1" else result @ result
        return result

    def __bool__(self) -> bool:
        return not all(map(self._field.vanishes, self._values))

    def __eq__(self, other: object) -> bool:
        is_scalar = not isinstance(other, Matrix)
        try:
            other = other if isinstance(other, Matrix) else self**0 * unless_text(other)
        except InputError:
            return NotImplemented
        if self.labels != other.labels:
            return False
        field, *values = self._common(other)
        if field.kind == "symbolic":
            return all(map(field.vanishes, (self - other)._values))
        places = [(self._starts, other._starts), (self._columns, other._columns)]
        if not all(np.array_equal(mine, theirs) for mine, theirs in places):
            return False
        if field.bits is not None and (is_scalar or self.labels.takes_scalars):
            allowed = abs(values[0]) * field.epsilon * 2**SLACK
            return bool(np.all(abs(values[0] - values[1]) <= allowed))
        if field.bits is not None:  # guard bits do not count
            values = [*map(field.export_array, values)]
        return np.array_equal(values[0], values[1])

    def to_numpy(self, dtype: DTypeLike | None = None) -> Array:
        """A dense array. Exact, mpf and symbolic entries stay objects unless a dtype is given.

        Parameters:
            dtype: The NumPy type to convert the entries to.

        Returns:
            A NumPy array.

        >>> Matrix(["a", "b"], [[0, "1/2"], [1, 0]]).to_numpy(float).tolist()
        [[0.0, 0.5], [1.0, 0.0]]
        """
        require("states", len(self.labels) ** 2, "the dense matrix has {} entries", "use to_scipy")
        dense = np.full(self.shape, self._field.export(self._field.zero), self._field.dtype)
        dense[self._rows(), self._columns] = self._field.export_array(self._values)
        try:
            return dense if dtype is None else dense.astype(dtype)
        except (OverflowError, TypeError) as error:
            raise InputError(f"the entries cannot have the dtype {dtype}: {error}") from None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise InputError("a Matrix is sparse, so its array is always a copy")
        return self.to_numpy(dtype)

    def to_scipy(self) -> Any:
        """A SciPy CSR array of floats, or of complex numbers.

        >>> Matrix(["a", "b"], [[0, "1/2"], [1, 0]]).to_scipy() @ [1, 4]
        array([2., 1.])
        """
        from scipy.sparse import csr_array

        if self.kind == "symbolic":
            raise InputError("a symbolic matrix has no SciPy form: use to_sympy")
        values = self._field.export_array(self._values)
        if not self._field.native:
            with guarded("the entries"):
                values = (FLOAT if all(map(inputs.is_real, values)) else COMPLEX).array(values)
        return csr_array((values, self._columns, self._starts), self.shape, copy=True)

    def to_sympy(self) -> Any:
        """A dense SymPy matrix.

        >>> Matrix(["a", "b"], [[0, "x"], [1, 0]]).to_sympy().det()
        -x
        """
        import sympy

        require("exact_states", len(self.labels) ** 2, "the dense matrix has {} entries")
        return sympy.Matrix(self.to_numpy().tolist())

    def to_pandas(self) -> DataFrame:
        """A row for each non-zero entry: its two labels as text, and its value.

        >>> Matrix(["up", "down"], [[0, 1], ["1/2", 0]]).to_pandas()
            out    in value
        0    up  down     1
        1  down    up   1/2
        """
        names = np.array([*self.labels.formatted()], object)
        values = self._field.export_array(self._values)
        return data_frame({"out": names[self._rows()], "in": names[self._columns], "value": values})

    def _title(self) -> str:
        size = "{} x {}".format(*self.shape)
        return f"{size} {self.kind} matrix on {self.labels.name}, {self.nnz} non-zero [out | in]"

    def _first(self, count: int) -> Iterator[tuple[str, str, Number]]:
        rows = np.searchsorted(self._starts, np.arange(min(count, self.nnz)), "right") - 1
        for row, column, value in zip(rows, self._columns, self._values, strict=False):
            out, into = (self.labels.format(self.labels[at]) for at in (row, column))
            yield out, into, self._field.export(value)

    def __repr__(self) -> str:
        lines = [f"[{out} | {into}] = {format_number(x)}" for out, into, x in self._first(_SHOWN)]
        return "\n  ".join([self._title(), *lines, *["..."] * (self.nnz > _SHOWN)])

    def _entries(self, most: int) -> Table:
        more = [f"... and {self.nnz - most} more"] if self.nnz > most else []
        return Table(self._title(), ["out", "in", "value"], self._first(most), more, factored=True)

    def _preview(self) -> Table:
        return self._entries(8 if len(self.labels) > _GRID else _GRID**2)

    def _repr_html_(self) -> str:
        """A browser scrolls, so it can show a grid that is too wide for a page."""
        if len(self.labels) > _GRID:
            return super()._repr_html_()
        names = [*self.labels.formatted()]
        rows = [
            [name, *(x if x != 0 else "·" for x in row)]
            for name, row in zip(names, self.to_numpy().tolist(), strict=True)
        ]
        columns = ["out \\ in", *names]
        return html_table(Table(self._title(), columns, rows, factored=True, labelled=True))

    def to_latex(self) -> str:
        r"""The whole matrix for math mode, with no package. Rows and columns are in the order of
        `labels`.

        >>> print(Matrix(["up", "down"], [[0, 1], ["1/2", 0]]).to_latex())
        \left(\begin{array}{cc}
        0 & 1 \\[1ex]
        \frac{1}{2} & 0
        \end{array}\right)
        """
        size, cells = len(self.labels), Cells(latex=True, factored=True)
        if size > _GRID:
            warn(f"a matrix of {size} rows may not fit on a page: to_pandas() lists its entries")
        rows = (" & ".join(map(cells.formula, row)) for row in self.to_numpy().tolist())
        body = " \\\\[1ex]\n".join(rows)
        return f"\\left(\\begin{{array}}{{{'c' * size}}}\n{body}\n\\end{{array}}\\right)"


def require_no_formula(other: object) -> None:
    if hasattr(other, "to_matrix"):
        raise InputError(
            "a matrix does not combine with an element or a formula: use its to_matrix(cutoff)"
        )


def _is_vector(operand: object) -> bool:
    """Return whether the other side of @ is a vector or a state, and not a scalar."""
    return inputs.is_sequence(operand) or isinstance(operand, Mapping)


def unless_text(value: object) -> object:
    """Return None for text, which `==` must not read as a number or a symbol."""
    return None if isinstance(value, str) else value


def _without_residues(total: Matrix, term: Matrix) -> Matrix:
    """Drop the entries of a rounded sum of two matrices that are only the rounding of its terms.

    Such an entry has no correct digit. It would make a true identity look false, and as a pivot
    it would give a singular matrix an inverse.
    """
    if not term.nnz:
        return total
    field, size, (rows, columns, values) = total._field, len(total.labels), triplets(total)
    places, of_term = rows * size + columns, term._rows() * size + term._columns
    at = np.minimum(np.searchsorted(of_term, places), term.nnz - 1)
    kept = (of_term[at] != places) | (abs(values) > abs(term._values[at]) * field.noise)
    starts = np.searchsorted(rows[kept], np.arange(size + 1))
    return _compressed(total.labels, field, starts, columns[kept], values[kept])


def is_nilpotent(matrix: Matrix) -> bool:
    """Whether it is strictly triangular in some order of its labels, so that a power of it is 0."""
    return levels(matrix._rows(), matrix._columns, len(matrix.labels)) is not None


def absolute(matrix: Matrix) -> Matrix:
    values = abs(matrix._values).astype(matrix._field.dtype)
    return _compressed(matrix.labels, matrix._field, matrix._starts, matrix._columns, values)


def _commute(first: Matrix, second: Matrix) -> bool:
    """Return whether two matrices commute. Rounding is measured against the sizes of the terms."""
    commutator = first @ second - second @ first
    if commutator._field.bits is None:
        return not commutator
    sizes = absolute(first) @ absolute(second) + absolute(second) @ absolute(first)
    excess = absolute(commutator) - scaled(sizes, sizes._field.epsilon * 2**SLACK)
    return not any(value.real > 0 for value in excess._values)


@guarded("the entries")
def _inverse(matrix: Matrix) -> Matrix:
    """By substitution: with the diagonal D and the rest N, X = 1/D - (N/D) X, row after row."""
    basis, field, (rows, columns, values) = matrix.labels, matrix._field, triplets(matrix)
    if len(basis) == len(values) == len({*rows}) == len({*columns}):
        return assemble(basis, field, columns, rows, 1 / values)
    pivots, rest = values[rows == columns], rows != columns
    order = levels(rows[rest], columns[rest], len(basis))
    if order is None:
        raise InputError("a negative power needs a triangular matrix, and this one is not")
    if len(pivots) < len(basis) or any(map(field.vanishes, pivots)):
        raise InputError("this matrix has no inverse: it is triangular, with a 0 on its diagonal")
    inverse, steps = diagonal(basis, field, 1 / pivots), -values / pivots[rows]
    for level in track(order, len(order), "rows"):
        chosen = rest & level[rows]
        inverse += assemble(basis, field, rows[chosen], columns[chosen], steps[chosen]) @ inverse
    if field.bits is not None:
        amplified = absolute(inverse) @ absolute(matrix) @ absolute(inverse)
        if abs(amplified._values).max() > abs(inverse._values).max() * 2**_LOST_BITS:
            raise AccuracyError("rounding spoils the inverse of this matrix: use exact numbers")
    return inverse


def square_array(entries: Any) -> Any:
    """A user's matrix or operator. Nested sequences become an array, so they are read once."""
    if not inputs.is_sequence(entries) or hasattr(entries, "shape"):
        return entries
    rows = inputs.rows(entries, "entries")
    rows = [inputs.rows(x, "entries") if inputs.is_sequence(x) else x for x in rows]
    return np.array(rows, object)


def shape_of(entries: Any) -> tuple[int, ...]:
    """The shape of what `square_array` gives."""
    return tuple(getattr(entries, "shape", ()))


def _order_of(index: Any, basis: Basis) -> Array:
    """The positions in the basis of the labels of a Series, or of one axis of a frame."""
    labels, in_order = list(index), np.arange(len(basis))
    if labels == [*range(len(basis))]:
        return in_order
    if all(label in basis for label in labels):
        positions = np.array([*map(basis.position, labels)])
        if len(set(positions)) == len(basis):
            return positions
    warn(f"the index does not hold the labels of {basis.name}: the values are read in their order")
    return in_order


def _read_entries(entries: Any, basis: Basis) -> tuple[Array, Array, Array]:
    """The rows, columns and values of a user's array. A sparse one is never made dense."""
    size = len(basis)
    if (shape := shape_of(entries)) != (size, size):
        raise InputError(f"entries must have shape {(size, size)}, not {shape}")
    if isinstance(entries, Matrix):
        return entries._rows(), entries._columns, entries._field.export_array(entries._values)
    if hasattr(entries, "tocoo"):
        sparse = entries.tocoo()
        return sparse.row, sparse.col, sparse.data
    values = inputs.array(entries.toarray() if hasattr(entries, "toarray") else entries, "entries")
    rows, columns = np.divmod(np.arange(size**2), size)
    if hasattr(entries, "iloc"):
        rows = _order_of(entries.index, basis)[rows]
        columns = _order_of(entries.columns, basis)[columns]
    return rows, columns, values.ravel()


def elements_of(given: Any, name: str, field: Field | None = None) -> tuple[Field, Array]:
    """A user's numbers as elements of the least field that holds them and `field`."""
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fc":
        values = given
        own: Field = COMPLEX if given.dtype.kind == "c" else FLOAT
        inputs.number(abs(given).max(initial=0), name)
        if given.dtype not in (float, complex) and (given.astype(own.dtype) != given).any():
            inputs.number(given[given.astype(own.dtype) != given][0], name)  # which warns
    else:
        values = np.fromiter((inputs.number(value, name) for value in given), object)
        own = field_of(*values)
    field = join(field or own, own)
    with guarded(name):
        return field, field.array(values)


def _compressed(basis: Basis, field: Field, starts: Array, columns: Array, values: Array) -> Matrix:
    matrix = object.__new__(Matrix)
    matrix._fix(labels=basis, _field=field, _starts=starts, _columns=columns, _values=values)
    return matrix


def _from_scipy(basis: Basis, field: Field, sparse: Any) -> Matrix:
    sparse.sum_duplicates()
    sparse.eliminate_zeros()
    return _compressed(basis, field, sparse.indptr, sparse.indices, field.finite(sparse.data))


def _restore(basis: Basis, field: Field, rows: Array, columns: Array, values: Array) -> Matrix:
    field = field.holding(values)
    return assemble(basis, field, rows, columns, field.array(values))


def assemble(basis: Basis, field: Field, rows: Array, columns: Array, values: Array) -> Matrix:
    """The matrix with these elements at these positions. Those at one position are added."""
    size = len(basis)
    if field.native and len(values) > _LARGE:
        from scipy.sparse import csr_array

        return _from_scipy(basis, field, csr_array((values, (rows, columns)), (size, size)))
    order, runs, keys = group(rows.astype(np.int64) * size + columns)
    sums = np.add.reduceat(values[order], runs) if len(runs) else values
    kept = sums.astype(bool)
    rows, columns = np.divmod(keys[kept], size)
    starts = np.searchsorted(rows, np.arange(size + 1))
    return _compressed(basis, field, starts, columns, sums[kept])


def from_action(
    basis: Basis, field: Field, action: Callable[[Label], Iterable[tuple[Label, Number]]]
) -> Matrix:
    """The matrix that sends |label> to the sum of element |out> over the pairs in action(label)."""
    rows, columns, values = [], [], []
    for column, label in enumerate(basis):
        for out, value in action(label):
            rows.append(basis.position(out))
            columns.append(column)
            values.append(value)
    places = np.array([rows, columns], np.intp)
    return assemble(basis, field, places[0], places[1], field.pack(values))


def diagonal(basis: Basis, field: Field, values: Array) -> Matrix:
    return assemble(basis, field, np.arange(len(basis)), np.arange(len(basis)), values)


def identity(basis: Basis, field: Field) -> Matrix:
    return diagonal(basis, field, field.ones(len(basis)))


def field_in(matrix: Matrix) -> Field:
    """The field of the entries."""
    return matrix._field


def elements(matrix: Matrix, field: Field) -> Array:
    """The non-zero entries, row by row, as elements of `field`."""
    return field.adopt(matrix._values, matrix._field)


def triplets(matrix: Matrix) -> tuple[Array, Array, Array]:
    """The rows, columns and elements of the non-zero entries."""
    return matrix._rows(), matrix._columns, matrix._values


def column_norms(matrix: Matrix) -> Array:
    """[column]: the sum of the sizes of its entries, as a real element."""
    return abs(matrix._field.sums_at(matrix._columns, abs(matrix._values), len(matrix.labels)))


def converted(matrix: Matrix, field: Field) -> Matrix:
    """The same matrix over another field."""
    values = elements(matrix, field)
    return _compressed(matrix.labels, field, matrix._starts, matrix._columns, values)


def scaled(matrix: Matrix, element: Number) -> Matrix:
    """The matrix times an element of its field."""
    rows, columns, values = triplets(matrix)
    return assemble(matrix.labels, matrix._field, rows, columns, values * element)


def columns_of(matrix: Matrix) -> dict[Label, list[tuple[Label, Number]]]:
    """For each incoming label, the pairs (outgoing label, element)."""
    labels = list(matrix.labels)
    result: dict[Label, list[tuple[Label, Number]]] = {label: [] for label in labels}
    for row, column, value in zip(*triplets(matrix), strict=True):
        result[labels[column]].append((labels[row], value))
    return result


def embed(matrix: Matrix, basis: Basis, factors: Sequence[int]) -> Matrix:
    """A matrix on a tensor product, acting on the given factors of a larger one: M_{1,3}."""
    columns = columns_of(matrix)

    def action(label: Label) -> Iterator[tuple[Label, Number]]:
        for out, value in columns[tuple(label[factor] for factor in factors)]:
            changed = dict(zip(factors, out, strict=True))
            yield tuple(changed.get(at, part) for at, part in enumerate(label)), value

    return from_action(basis, matrix._field, action)


def apply(matrix: Matrix, vector: Array) -> Array:
    """The product with a vector of elements."""
    result = matrix._field.zeros(len(vector))
    filled = np.flatnonzero(np.diff(matrix._starts))
    if len(filled):
        terms = matrix._values * vector[matrix._columns]
        result[filled] = np.add.reduceat(terms, matrix._starts[filled])
    return result


def vector_on(basis: Basis, vector: Any, field: Field) -> tuple[Field, Array]:
    """A user's array, state or {label: value} as elements, in a field that contains `field`.

    Two spellings of one label add up.
    """
    name, positions = "each entry of the vector", None
    if isinstance(vector, Distribution):
        if vector.labels != basis:
            raise InputError(f"the vector is on {vector.labels.name}, not on {basis.name}")
        if vector._entries.field is not None:
            return vector._entries.elements(field)
        return elements_of(vector.probabilities, name, field)
    if isinstance(vector, Mapping):
        positions, values = np.array([*map(basis.position, vector)], np.intp), [*vector.values()]
    else:
        flat = type(vector) is np.ndarray and vector.ndim == 1
        values = vector if flat else inputs.one_or_more(vector, "the vector")
        index = vector.index if hasattr(vector, "iloc") else ()
        if not inputs.is_sequence(vector) or len(values) != len(basis):
            raise InputError(f"the vector must have {len(basis)} entries, one for each label")
        if len(index) == len(basis):
            positions = _order_of(index, basis)
    field, given = elements_of(values, name, field)
    return field, given if positions is None else field.sums_at(positions, given, len(basis))
