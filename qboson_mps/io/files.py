"""Reading text in the encodings that people save it in, and writing without loss."""

import codecs
import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.arrays import Array
from ..core.errors import FileError
from ..core.numbers.numerals import quoted

PathLike = str | os.PathLike[str]

_LINKS = 40  # symbolic links followed, as by Linux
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


def descriptor_of(path: Path) -> int | None:
    """The open file that a name like /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_LINKS):
        folder = os.path.realpath(path.parent)
        if path.name.isdecimal() and folder in ("/dev/fd", f"/proc/{os.getpid()}/fd"):
            return int(path.name)
        if not path.is_symlink():
            return None
        path = Path(folder, os.readlink(path))
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def is_stream(path: Path) -> bool:
    """Whether a name is that of a device, a pipe or an open file, which cannot be replaced."""
    return descriptor_of(path) is not None or (path.exists() and not path.is_file())


@contextmanager
def replacing(path: PathLike, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that takes the place of `path` only once it is completely written."""
    options: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8"}
    with file_errors(path, "write") as given:
        if is_stream(given):
            number = descriptor_of(given)
            with open(given if number is None else os.dup(number), **options) as stream:
                yield stream
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:20]}.{os.urandom(4).hex()}.part")
        old = target.stat() if target.exists() else None
        mode = 0o666 if old is None else old.st_mode & 0o600
        try:
            with open(
                draft, opener=lambda name, flags: os.open(name, flags | os.O_EXCL, mode), **options
            ) as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if old is not None:
                _copy_access(old, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _copy_access(old: os.stat_result, draft: Path) -> None:
    """Give a draft the owner and mode of the file. Another group never gets the group's rights."""
    for owner in (old.st_uid, -1) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, owner, old.st_gid)
    draft.chmod(stat.S_IMODE(old.st_mode) & ~(0o070 * (draft.stat().st_gid != old.st_gid)))


def read_npy(stream: IO[bytes]) -> Array:
    """The array in a .npy file, with no pickle. Any damage that can be seen is a ValueError.

    The file is read to its end, which is when an archive tests its checksum.
    """
    try:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        left_over = stream.read(1)
    except Exception as error:  # NumPy's reader of the header lets out errors of every kind
        raise ValueError(error) from None
    if left_over:
        raise ValueError("an array is longer than its header says")
    return np.asarray(array)
