"""A file of finished points, one JSON line each, from which an interrupted run goes on."""

import json
import os
from typing import Any

from ..core.errors import FileError
from .files import PathLike, file_errors
from .values import Decoder, Encoder, reading, require_format

FORMAT, VERSION = "qboson-mps journal", 1


def _encoded(value: Any) -> dict[str, Any]:
    encode = Encoder()
    data = {"data": encode(value)}
    return data | {"expressions": encode.expressions} if encode.expressions else data


def _key(data: Any) -> str:
    return json.dumps(data, sort_keys=True)


class Journal:
    """The first line describes the job, and each later one holds a point and its value."""

    def __init__(self, path: PathLike, job: dict[str, Any]) -> None:
        self._path, self._finished = path, {}
        header = {"format": FORMAT, "version": VERSION, "job": _encoded(job)}
        with file_errors(path, "read") as file:
            content = file.read_bytes() if file.exists() else b""
        *lines, torn = content.split(b"\n")
        if not lines and not json.dumps(header).encode().startswith(torn):
            raise FileError(f'{path} is not a file of the format "{FORMAT}"')
        for number, line in enumerate(lines, 1):
            with reading(f"{path}, line {number},"):
                record = json.loads(line)
                if number > 1:
                    decode = Decoder(record["value"].get("expressions", []))
                    self._finished[_key(record["point"])] = decode(record["value"]["data"])
                    continue
                require_format(record, str(path), FORMAT, VERSION)
                if _key(record["job"]) != _key(header["job"]):
                    raise FileError(f"{path} belongs to a run with other settings: use a new file")
        if torn:  # a line that an interruption left half written
            with file_errors(path, "write"):
                os.truncate(path, len(content) - len(torn))
        if not lines:
            self._append(header)

    def _append(self, record: dict[str, Any]) -> None:
        with file_errors(self._path, "write") as file, file.open("ab") as stream:
            stream.write(json.dumps(record).encode() + b"\n")
            stream.flush()
            os.fsync(stream.fileno())

    def __contains__(self, point: dict[str, Any]) -> bool:
        return _key(_encoded(point)) in self._finished

    def __getitem__(self, point: dict[str, Any]) -> Any:
        return self._finished[_key(_encoded(point))]

    def add(self, point: dict[str, Any], value: Any) -> None:
        self._append({"point": _encoded(point), "value": _encoded(value)})
