"""Where results go: standard output or a file, and a picture if one is wanted."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from fractions import Fraction
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ..core.display.table import Table
from ..core.display.writers import write_table
from ..core.errors import FileError, InputError, import_extra, warn
from ..core.numbers.kinds import field_of
from ..core.numbers.numerals import format_number
from ..io.files import descriptor_of, file_errors, replacing
from . import options

if TYPE_CHECKING:
    from ..checks.report import Report

_BY_ENDING = {".csv": "csv", ".json": "json", ".tex": "latex"}
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
_NOT_TEXT = (
    *_PICTURES,
    ".npz",
    ".npy",
    ".xlsx",
    ".xls",
    ".ods",
    ".docx",
    ".h5",
    ".hdf5",
    ".mat",
    ".pkl",
    ".pickle",
    ".parquet",
    ".feather",
    ".gz",
    ".zip",
    ".html",
)


def prepare(args: Namespace) -> None:
    """Settle the format, and find out now what would stop the result from being written."""
    args.output = None if args.output == "-" else args.output
    if args.output is None and sys.stdout is None:
        raise FileError("standard output is closed: give --output")
    args.format_given = args.format is not None
    args.format = args.format or _BY_ENDING.get(Path(args.output or "").suffix.lower(), "table")
    if (digits := options.digits(args)) is not None:
        field_of(digits=digits)
    picture = getattr(args, "plot", None)
    for name in (name for name in (args.output, picture) if name is not None):
        with file_errors(name, "write") as path:
            if descriptor_of(path) is not None:
                continue
            if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
                raise FileError(f"cannot write {name}: it is a folder, read-only, or in no folder")
    if picture is not None:
        if Path(picture).suffix.lower() not in _PICTURES:
            raise InputError(f"--plot must end in one of {', '.join(_PICTURES)}")
        import_extra("matplotlib", "plot")


@contextmanager
def destination(args: Namespace) -> Iterator[IO[str]]:
    if (ending := Path(args.output or "").suffix.lower()) in _NOT_TEXT:
        warn(f"{args.output} holds text (--format {args.format}), and is no {ending} file")
    with nullcontext(sys.stdout) if args.output is None else replacing(args.output) as stream:
        if not (args.ascii and isinstance(stream, io.TextIOWrapper)):
            yield stream
            return
        encoding = stream.encoding
        stream.reconfigure(encoding="ascii", errors="qboson_mps")
        yield stream
        stream.reconfigure(encoding=encoding, errors="qboson_mps")


def echo_notes(args: Namespace, notes: list[str], *, omitted: bool) -> None:
    """Show the notes on standard error, if the result on the screen does not have them."""
    if omitted or args.output is not None:
        sys.stderr.writelines(note + "\n" for note in notes)


def emit(args: Namespace, table: Table) -> None:
    table.digits = options.digits(args)
    if table.digits is not None:
        field = field_of(digits=table.digits)
        table.rows = (
            [field.export(field.convert(v)) if isinstance(v, Fraction) else v for v in row]
            for row in table.rows
        )
    with destination(args) as stream:
        write_table(table, args.format, stream)
    echo_notes(args, table.notes, omitted=args.format == "csv")


def draw(args: Namespace, picture: Callable[[Any, Any], Any]) -> None:
    """If --plot was given, save picture(the module `plot`, the Axes)."""
    if args.plot is not None:
        from .. import plot

        figure = import_extra("matplotlib.figure", "plot").Figure(layout="constrained")
        picture(plot, figure.subplots())
        with replacing(args.plot, binary=True) as stream:
            figure.savefig(stream, format=Path(args.plot).suffix[1:].lower(), dpi=150)


def agreement(report: "Report") -> str:
    """The note for --check."""
    if not report.ok:
        return f"check FAILED against {report.description}; first {report.first_failure}"
    residual = report.residual
    if isinstance(residual, Fraction) or getattr(residual, "is_Integer", False):
        how = f"agreement to {float(residual):.1e}" if residual else "exact agreement"
    elif isinstance(residual, float):
        how = f"agreement to {residual:.1e}"
    else:
        how = f"agreement to {format_number(residual, 2)}"
    return f"check: {how} with {report.description} ({report.checked} compared)"
