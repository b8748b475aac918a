"""The file format of a saved stationary state."""

import json
import math
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array
from ..core.sectors import Sector
from .values import Decoder, Encoder, reading, require_format

FORMAT, VERSION = "qboson-mps state", 1


def write_state(stream: IO[str], facts: dict[str, Any], entries: Iterable[tuple[str, Any]]) -> None:
    """Write the facts, then one line [configuration, probability] for each entry."""
    encode = Encoder()
    stream.write(f'{{\n"format": "{FORMAT}",\n"version": {VERSION},\n')
    for key, value in facts.items():
        plain = value if isinstance(value, str) else encode(value)
        stream.write(f'"{key}": {json.dumps(None if plain == math.inf else plain)},\n')
    separator = '"entries": [\n'
    for label, value in entries:
        stream.write(separator + json.dumps([label, encode(value)]))
        separator = ",\n"
    nodes = json.dumps(encode.expressions, separators=(",", ":"))
    stream.write(f'\n],\n"expressions": {nodes}\n}}\n')


def read_state(text: str, name: str) -> tuple[dict[str, Any], Sector, Array]:
    """The facts, the sector and the probabilities of a saved state."""
    with reading(name):
        document = json.loads(text)
        require_format(document, name, FORMAT, VERSION)
        decode, entries = Decoder(document["expressions"]), document["entries"]
        facts = {key: decode(document[key]) for key in ("q", "mu", "digits", "cutoff", "error")}
        facts["method"] = inputs.choice(
            document["method"], "method", ("trace", "fock", "nullspace")
        )
        sites = inputs.integer(document["sites"], "sites", 1)
        sector = Sector(inputs.counts(document["sector"], "sector"), sites)
        if len(facts["mu"]) != sites or len(entries) != sector.size:
            raise ValueError(f"its entries or its mu do not fit {sector.name}")
        if any(entry[0] != label for entry, label in zip(entries, sector.formatted(), strict=True)):
            raise ValueError("its configurations are not those of the sector, in order")
        values = [decode(value) for _, value in entries]
        for value in values:
            inputs.number(value, "a probability")
        rounded = all(isinstance(value, float | complex) for value in values)
        return facts, sector, np.array(values) if rounded else np.fromiter(values, object)
