"""Reading text in the encodings that people save it in, and writing without loss."""

import codecs
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..core.errors import FileError
from ..core.text import quoted

PathLike = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def file_errors(path: Any, action: str) -> Iterator[Path]:
    """`path` as a Path, with failures of the operating system turned into one-line errors."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise FileError(f"path must be a file name, not {quoted(path)}")
    try:
        yield Path(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FileError(f"cannot {action} {path}: {error.strerror or error}") from None


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32. In any other encoding, only ASCII is kept as it was."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return data.decode(encoding, errors="replace").lstrip("\ufeff")


def read_text(path: PathLike) -> str:
    with file_errors(path, "read") as file:
        return decode(file.read_bytes())


@contextmanager
def replacing(path: PathLike, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is completely written."""
    options: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8"}
    with file_errors(path, "write") as given:
        if given.exists() and not given.is_file():  # a device or a pipe cannot be replaced
            with given.open(**options) as stream:
                yield stream
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
        try:
            with draft.open(**options) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
