"""A file of finished points, one JSON line each, from which an interrupted run goes on."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..core import inputs
from ..core.errors import FileError, InputError
from .files import PathLike, file_errors, replacing
from .values import Decoder, Encoder, TypedEncoder, reading, require_format

FORMAT = "qboson-mps journal"
PLAIN, TYPED = 1, 2
"""The versions. The second is for the values of a user's function, and keeps their types."""

Point = dict[str, Any]


def _encoded(value: Any, encode: Encoder) -> dict[str, Any]:
    data = {"data": encode(value)}
    return data | {"expressions": encode.expressions} if encode.expressions else data


def _decoded(record: dict[str, Any]) -> Any:
    return Decoder(record.get("expressions", []))(record["data"])


def _strict(data: Any) -> Any:
    """The same data with NaN and infinities in the form that JSON allows."""
    return json.loads(json.dumps(data), parse_constant=lambda text: {"float": repr(float(text))})


def _key(record: Any) -> str:
    """What identifies encoded settings or an encoded point. An array counts as its list."""
    listed = json.loads(json.dumps(_strict(record)), object_hook=_without_dtype)
    return json.dumps(listed, sort_keys=True)


def _without_dtype(data: dict[str, Any]) -> Any:
    return data["array"] if data.keys() == {"array", "dtype"} else data


class _SettingsEncoder(Encoder):
    """Fixed arguments are only compared, and never read back. One that has no form in JSON counts
    by its type, and is left to the check of a stored point."""

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.random.Generator):
            return self(value.bit_generator.state)
        if isinstance(value, np.random.SeedSequence):
            return self(value.state)
        if hasattr(value, "columns"):
            return self({"columns": [*value.columns], "rows": inputs.array(value, "a frame")})
        try:
            return super().__call__(value)
        except InputError:
            return {"type": type(value).__name__}


def stored_settings(path: PathLike) -> dict[str, Any] | None:
    """The fixed arguments of the run that began a journal, if there is such a file."""
    with suppress(OSError, LookupError, TypeError, ValueError), open(path, "rb") as stream:
        header = next(filter(bytes.strip, stream), b"")
        return dict(_decoded(json.loads(header)["job"])["fixed"])
    return None


class Journal:
    """The first line describes the job, and each later one holds a point and its value.

    A file that exists is not touched until a point is added.
    """

    def __init__(self, path: PathLike, job: dict[str, Any], version: int = PLAIN) -> None:
        self.path, self._job, self._version = path, job, version
        settings = _strict(_encoded(job, _SettingsEncoder()))
        self._header = {"format": FORMAT, "version": version, "job": settings}
        self._values: dict[str, Any] = {}
        self._last_point: dict[str, Any] | None = None
        with file_errors(path, "read") as file:
            content = file.read_bytes() if file.exists() else b""
        *ended, torn = content.split(b"\n")  # an interruption may leave a line half written
        lines = [(number, line) for number, line in enumerate(ended, 1) if line.strip()]
        self._whole_length = len(content) - len(torn) if torn else None
        if lines:
            self._read(lines)
            return
        start = json.dumps(self._header).encode()[:-1]
        if not start.startswith(torn[: len(start)]):
            raise FileError(f'{path} is not a file of the format "{FORMAT}"')
        self._stored_version = version
        self._append(self._header)

    def _read(self, lines: list[tuple[int, bytes]]) -> None:
        """From the numbered lines that are not blank."""
        (number, first), *others = lines
        with reading(f"{self.path}, line {number},"):
            header = json.loads(first)
            require_format(header, str(self.path), FORMAT, TYPED)
            self._stored_version = header["version"]
            if _key(header["job"]) not in self._keys_of_job():
                raise FileError(f"{self.path} belongs to a run with other settings: use a new file")
        for number, line in others:
            with reading(f"{self.path}, line {number},"):
                record = json.loads(line)
                self._values[_key(record["point"])] = _decoded(record["value"])
                self._last_point = record["point"]

    def _keys_of_job(self) -> Iterator[str]:
        yield _key(self._header["job"])
        with suppress(InputError):  # earlier releases kept only the column names of a frame
            yield _key(_encoded(self._job, Encoder()))

    def _append(self, record: dict[str, Any]) -> None:
        with file_errors(self.path, "write") as file, file.open("ab") as stream:
            if self._whole_length is not None:
                stream.truncate(self._whole_length)
                self._whole_length = None
            stream.write(json.dumps(record).encode() + b"\n")
            stream.flush()
            os.fsync(stream.fileno())

    def __contains__(self, point: Point) -> bool:
        return _key(_encoded(point, Encoder())) in self._values

    def __getitem__(self, point: Point) -> Any:
        return self._values[_key(_encoded(point, Encoder()))]

    def last_point(self) -> Point | None:
        """The last one that the file held, with its tuples turned into lists."""
        with reading(str(self.path)):
            return self._last_point and dict(_decoded(self._last_point))

    def add(self, point: Point, value: Any) -> None:
        encoded = _encoded(value, TypedEncoder() if self._version == TYPED else Encoder())
        if self._stored_version < self._version:
            self._upgrade()
        self._append({"point": _strict(_encoded(point, Encoder())), "value": encoded})

    def _upgrade(self) -> None:
        """Give a file of version 1 the first line of version 2."""
        with file_errors(self.path, "read") as file:
            points = file.read_bytes()[: self._whole_length].lstrip().partition(b"\n")[2]
        with replacing(self.path, binary=True) as stream:
            stream.write(json.dumps(self._header).encode() + b"\n" + points)
        self._stored_version, self._whole_length = self._version, None
