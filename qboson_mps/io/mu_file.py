"""Files of mu values. Text becomes a grid of cells, of which a row or a column is then chosen."""

import io

from ..core import inputs
from ..core.arrays import Number
from ..core.errors import FileError, InputError
from ..core.hints import Value
from ..core.numbers.numerals import parse_number, quoted
from .files import PathLike, decode, file_errors, read_npy
from .mu_cells import is_number, number_in
from .mu_choice import CHOOSE, Choice
from .mu_grid import Column, grid_of

_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a spreadsheet or an archive: save it as CSV or .npy",
    (b"\x89HDF", b"MATLAB 5", b"%PDF", b"\x1f\x8b", b"PAR1", b"\x80\x04", b"\x80\x05"): (
        "not a text file: save it as CSV or .npy"
    ),
}


def parse_mu_file(
    text: str, *, exact: bool = False, column: Column = None, name: str = "mu file"
) -> list[Number]:
    """Return the numbers in one column or one row, or in the column headed mu, or in `column`."""
    choice = Choice(*grid_of(text, column), name, column)
    cells, values = choice.cells(), []
    has_points = any("." in cell for _, cell, _ in cells)
    for line, cell, _ in cells:
        if not cell:
            raise choice.problem(line, "a cell is empty: is a value missing?")
        if not is_number(cell):
            raise choice.problem(line, f"{quoted(cell)} is not a number like 0.3 or 1/3")
        if has_points and "," in cell:
            raise choice.problem(line, "a decimal comma, but other values have a decimal point")
        try:
            values.append(number_in(cell, exact=exact))
        except InputError as error:
            raise choice.problem(line, str(error)) from None
    if not values:
        raise FileError(f"{name} has no numbers")
    return values


def _from_npy(data: bytes, name: str, exact: bool, column: Column) -> list[Number]:
    try:
        array = read_npy(io.BytesIO(data))
        holds = f"it holds {array.dtype} in the shape {array.shape}"
        if column is not None:
            table = array[:, None] if array.ndim == 1 else array
            if isinstance(column, str) or table.ndim != 2 or column >= table.shape[1]:
                raise ValueError(f"{holds}, which lacks the chosen column")
            array = table[:, column]
        if array.dtype.kind not in "iufc" or not 0 < array.size == max(array.shape, default=1):
            raise ValueError(f"{holds}: {CHOOSE}" if array.ndim == 2 else holds)
        as_text = exact and array.dtype.kind == "f"
        return [
            parse_number(str(value), "mu", exact=True) if as_text else inputs.number(value, "mu")
            for value in array.flat
        ]
    except ValueError as error:
        raise FileError(f"{name} is not one row or column of numbers: {error}") from None


def mu_from_bytes(
    data: bytes, name: str, *, exact: bool = False, column: Column = None
) -> list[Number]:
    """The values in the content of a text or .npy file."""
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data, name, exact, column)
    for marks, cause in _NOT_TEXT.items():
        if data.startswith(marks):
            raise FileError(f"{name} is {cause}")
    return parse_mu_file(decode(data), exact=exact, column=column, name=name)


def read_mu(path: PathLike, *, exact: bool = False, column: str | int | None = None) -> list[Value]:
    """The mu values in a text, CSV or .npy file. Decimals are floats, or Fractions if `exact`.

    Parameters:
        path: The name of the file.
        exact: Whether decimals are read as exact ratios.
        column: For a table with several columns: the heading of the one that holds mu, or its
            position from 0.

    Returns:
        A list of values.

    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> _ = (path := pathlib.Path(folder.name, "mu.txt")).write_text("0.1, 1/4")
    >>> read_mu(path, exact=True)
    [Fraction(1, 10), Fraction(1, 4)]
    >>> folder.cleanup()
    """
    if column is not None and not isinstance(column, str):
        column = inputs.integer(column, "column, if it is not a heading,")
    with file_errors(path, "read") as file:
        data = file.read_bytes()
    return mu_from_bytes(data, str(path), exact=inputs.truth(exact, "exact"), column=column)
