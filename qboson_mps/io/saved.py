"""The file formats of a saved stationary state: JSON, and NumPy's .npz."""

import io
import itertools
import json
import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array
from ..core.errors import FileError
from ..core.limits import require
from ..core.numbers.entries import Entries
from ..core.runtime.progress import track
from ..core.sectors import Sector
from ..core.spin_sector import SpinSector
from .files import decode, read_npy
from .values import Decoder, Encoder, reading, require_format

FORMAT, VERSION = "qboson-mps state", 1
EXCLUSION_FORMAT = "qboson-mps exclusion state"
BINARY_FORMAT, BINARY_VERSION = "qboson-mps binary state", 1
Facts = dict[str, Any]
Listing = Sector | SpinSector
Saved = tuple[Facts, Listing, Array]

_OPTIONAL = ("digits", "cutoff", "error")

_OF_THE_PROCESS = ("q", "mu", "capacities", "w", "sites")
_PLAIN = ("format", "version", *_OF_THE_PROCESS, "sector", "method", "cutoff", "error")
"""The members of a binary file that hold its facts."""
_ARRAYS = ("probabilities", "json", *_PLAIN)
_ENTRIES, _EMPTY = '"entries": [\n', "\\u2205"


def chunks(
    sector: Listing, values: Iterator[str], empty: str
) -> Iterator[tuple[list[str], list[str]]]:
    """Labels with a comma in front, and their values, a few thousand at a time."""
    texts = sector.texts(empty)
    first = next(texts)
    for labels in track(itertools.chain([first], texts), -(-sector.size // len(first)), "writing"):
        yield labels, [*itertools.islice(values, len(labels))]


def lines(labels: list[str], values: list[str], start: str, middle: str, end: str) -> str:
    """start + label + middle + value + end for each entry, less the comma in front of the label."""
    parts = [end + "\0"] * (4 * len(labels))
    parts[0::4], parts[1::4], parts[2::4] = labels, [middle] * len(labels), values
    return start + "".join(parts)[1:-1].replace("\0,", start)


def write_state(stream: IO[str], facts: Facts, sector: Listing, entries: Entries) -> None:
    """Write the facts, then one line [configuration, probability] for each entry."""
    encode = Encoder()
    kind = EXCLUSION_FORMAT if isinstance(sector, SpinSector) else FORMAT
    stream.write(f'{{\n"format": "{kind}",\n"version": {VERSION},\n')
    for key, value in facts.items():
        plain = value if isinstance(value, str) else encode(value)
        stream.write(f'"{key}": {json.dumps(None if plain == math.inf else plain)},\n')
    if entries.dtype == float:
        values: Iterator[str] = map(repr, entries)
    else:
        values = (json.dumps(encode(value)) for value in entries.for_writing())
    separator = _ENTRIES
    for labels, part in chunks(sector, values, _EMPTY):
        text = lines(labels, part, '["', '", ', "],\n")
        stream.write(separator + text.removesuffix(",\n"))
        separator = ",\n"
    nodes = json.dumps(encode.expressions, separators=(",", ":"))
    stream.write(f'\n],\n"expressions": {nodes}\n}}\n')


def _facts(document: Any, name: str) -> tuple[Facts, Listing, Decoder]:
    excluding = isinstance(document, dict) and document.get("format") == EXCLUSION_FORMAT
    require_format(document, name, EXCLUSION_FORMAT if excluding else FORMAT, VERSION)
    decoded, keys = Decoder(document["expressions"]), ("q", "w" if excluding else "mu", *_OPTIONAL)
    facts = {key: decoded(document[key]) for key in keys}
    facts["method"] = inputs.choice(document["method"], "method", ("trace", "fock", "nullspace"))
    sites = inputs.integer(document["sites"], "sites", 1)
    totals = inputs.counts(document["sector"], "sector")
    if excluding:
        capacities = inputs.counts(document["capacities"], "capacities", sites)
        return facts, SpinSector(capacities, len(totals), totals), decoded
    sector = Sector(totals, sites)
    if len(facts["mu"]) != sites:
        raise ValueError(f"its mu do not fit {sector.name}")
    return facts, sector, decoded


def read_state(text: str, name: str) -> Saved:
    """The facts, the sector and the probabilities in JSON of any layout."""
    with reading(name):
        facts, sector, decoded = _facts(document := json.loads(text), name)
        if len(entries := document["entries"]) != sector.size:
            raise ValueError(f"its entries do not fit {sector.name}")
        if [entry[0] for entry in entries] != [*sector.formatted()]:
            raise ValueError("its configurations are not those of the sector, in order")
        values = [value for _, value in entries]
        if set(map(type, values)) == {float}:
            return facts, sector, inputs.returned(np.array(values), "a probability")
        values = [*map(decoded, values)]
        for value in values:
            inputs.number(value, "a probability")
        rounded = all(isinstance(value, float | complex) for value in values)
        return facts, sector, np.array(values) if rounded else np.fromiter(values, object)


def write_binary(stream: IO[bytes], facts: Facts, sector: Listing, entries: Entries) -> None:
    """Plain arrays for floats and complex numbers. Any other kind is its JSON, as bytes."""
    arrays: dict[str, Any]
    if entries.dtype == object:
        write_state(text := io.StringIO(), facts, sector, entries)
        arrays = {"json": np.frombuffer(text.getvalue().encode(), np.uint8)}
    else:
        arrays = {key: value for key, value in facts.items() if value is not None}
        arrays["probabilities"] = entries.array
    np.savez(stream, format=BINARY_FORMAT, version=BINARY_VERSION, **arrays)


def _read_binary(stream: IO[bytes], name: str) -> Saved:
    import zipfile
    import zlib

    if not zipfile.is_zipfile(stream):
        raise FileError(f"{name} is cut short: it ends before its list of arrays")
    stream.seek(0)
    with reading(name):
        try:
            with zipfile.ZipFile(stream) as archive:
                members = {x.filename.removesuffix(".npy"): x for x in archive.infolist()}
                largest = max(member.file_size for member in members.values())
                require("states", largest // 17, f"{name} has about {{}} numbers")
                opened = {key: archive.open(x) for key, x in members.items()}  # tests each name
                found = {key: read_npy(x) for key, x in opened.items() if key in _ARRAYS}
        except (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(error) from None
        plain = {key: array.tolist() for key, array in found.items() if key in _PLAIN}
        require_format(plain, name, BINARY_FORMAT, BINARY_VERSION)
        if "json" in found:
            return read_state(found["json"].tobytes().decode(), name)
        document = {key: Encoder()(plain.get(key)) for key in ("q", "mu", "w", *_OPTIONAL)}
        kind = EXCLUSION_FORMAT if "capacities" in plain else FORMAT
        document |= {"format": kind, "version": VERSION, "expressions": []}
        facts, sector, _ = _facts(plain | document, name)
        values = found["probabilities"]
        if values.shape != (sector.size,) or values.dtype.name not in ("float64", "complex128"):
            raise ValueError(f"its probabilities do not fit {sector.name}")
        if not np.isfinite(values).all():
            raise ValueError("a probability is not finite")
        return facts, sector, values.astype(values.dtype.name, copy=False)


def read_file(stream: IO[bytes], name: str) -> Saved:
    """Either format, told by its first bytes."""
    stream = stream if stream.seekable() else io.BytesIO(stream.read())
    if stream.read(2) == b"PK":
        return _read_binary(stream, name)
    stream.seek(0)
    return read_state(decode(stream.read()), name)
