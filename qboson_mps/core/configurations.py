"""Configurations, as tuples and in the multiset notation of Example 4.1."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from . import inputs
from .errors import InputError
from .hints import Configuration
from .limits import require
from .numbers.numerals import quoted

Config = tuple[tuple[int, ...], ...]

_EMPTY = {"∅", "Ø", "ø", "⌀", "-", "−", "–", "0", "{}"}
_BRACED = re.compile(r"\{\s*([0-9]{1,9}(?:\s+[0-9]{1,9})*)\s*\}")


def format_config(config: Configuration) -> str:
    """A configuration in the paper's notation. With ten or more species, sites are in braces.

    Parameters:
        config: A configuration: text like "-,2,1", or the counts of each species at each site.

    Returns:
        The text.

    >>> format_config([(0, 0), (0, 1), (2, 1)])
    '∅,2,112'
    """
    return format_sites(configuration(config))


def format_sites(config: Any) -> str:
    """`format_config` for counts that are known to be valid."""
    return ",".join(map(format_site, config))


def format_site(site: Sequence[int]) -> str:
    """One site in the paper's notation."""
    if not any(site):
        return "∅"
    if len(site) < 10:
        return "".join(str(a) * count for a, count in enumerate(site, 1))
    return "{" + " ".join(str(a) for a, count in enumerate(site, 1) for _ in range(count)) + "}"


def parse_config(text: str, species: int | None = None) -> Config:
    """Read the paper's notation. `species` is n, by default the largest species that occurs.

    An empty site is `∅`, `-` or `0`. Each digit is one particle; in braces each number is one.

    Parameters:
        text: Like "-,2,1".
        species: The number n of species.

    Returns:
        A tuple of counts for each site.

    >>> parse_config("|-, 21>")
    ((0, 0), (1, 1))
    """
    if not isinstance(text, str):
        raise InputError(f"config must be text like -,2,1, not {quoted(text)}")
    parts = _bare(text).split(",")
    try:
        sites = {part: _particles(part.strip()) for part in dict.fromkeys(parts)}
    except InputError as error:
        raise InputError(f"config {quoted(text)} {error}") from None
    largest = max(itertools.chain((1,), *sites.values()))
    n = largest if species is None else inputs.integer(species, "species", 1)
    if largest > n:
        raise InputError(f"config {quoted(text)} has species {largest}, but there are only {n}")
    require("exact_states", n * len(parts), "config has {} occupation numbers")
    tallies = {part: _tally(particles, n) for part, particles in sites.items()}
    return tuple(map(tallies.__getitem__, parts))


def _bare(text: str) -> str:
    """Without a ket or brackets around it."""
    body = text.strip().removeprefix("|")
    body = body[:-1] if body.endswith((">", "⟩")) else body
    body = body[1:-1] if body[:1] + body[-1:] in ("()", "[]") else body
    return body


def _tally(particles: tuple[int, ...], species: int) -> tuple[int, ...]:
    site = [0] * species
    for a in particles:
        site[a - 1] += 1
    return tuple(site)


@functools.lru_cache(maxsize=1024)
def _particles(site: str) -> tuple[int, ...]:
    if site in _EMPTY:
        return ()
    if re.fullmatch(r"[1-9][1-9\s]*", site):
        return tuple(int(digit) for digit in site if not digit.isspace())
    if (braced := _BRACED.fullmatch(site)) and all(found := [*map(int, braced[1].split())]):
        return tuple(found)
    raise InputError(
        f"has the site {quoted(site)}: write - for an empty site, "
        "a digit 1-9 for each particle, or braces like {1 10} beyond nine species"
    )


def _is_plain(config: Any) -> bool:
    """Whether it is already a tuple of tuples of counts."""
    if type(config) is not tuple or set(map(type, config)) != {tuple}:
        return False
    counts = [*itertools.chain.from_iterable(config)]
    return set(map(type, counts)) == {int} and min(counts) >= 0


def configuration(config: Any, sites: int | None = None, species: int | None = None) -> Config:
    """Text, or a sequence of occupation numbers for each site, as a tuple of tuples."""
    if isinstance(config, str):
        result = parse_config(config, species)
    elif _is_plain(config):
        result = config
    elif inputs.is_sequence(config):
        result = tuple(
            inputs.counts(site, "a site of config") for site in inputs.rows(config, "config")
        )
    else:
        raise InputError(f"config must be text or a tuple for each site, not {quoted(config)}")
    if len(set(map(len, result))) != 1:
        raise InputError("config needs one or more sites, all of the same length")
    if sites not in (None, len(result)):
        raise InputError(f"config has {len(result)} sites, but there are {sites}")
    if species not in (None, len(result[0])):
        raise InputError(f"config has {len(result[0])} species, but there are {species}")
    return result


def filled_sites(config: Any, sites: int, components: int | None = None) -> Config:
    """`configuration`; or for sites that each hold one particle, a row of labels from 1."""
    if inputs.is_sequence(config) and not _is_plain(config):
        config = inputs.rows(config, "config")
        if config and not any(map(inputs.is_sequence, config)):
            name = "each label in config (the largest is the hole)"
            config = ",".join(f"{{{inputs.integer(label, name, 1)}}}" for label in config)
    return configuration(config, sites, components)


def sector_of(config: Config) -> tuple[int, ...]:
    """The number of particles of each species."""
    return tuple(map(sum, zip(*config, strict=True)))


def format_counts(counts: Sequence[int]) -> str:
    """A sector or the capacities, like (2,1). Of a long one, only the start."""
    shown = counts if len(counts) <= 30 else [*counts[:20], "..."]
    return "(" + ",".join(map(str, shown)) + ")"


def pattern(given: Any, sites: int | None, species: int) -> dict[int, tuple[int, ...]]:
    """{site: its contents}, from text in which * is a free site, or from such a mapping.

    On a ring of `sites`, those past the end of the text are free. On the line any integer is a
    site.
    """
    if isinstance(given, str):
        parts = [part.strip() for part in _bare(given).split(",")] if given.strip() else []
        if sites is not None and len(parts) > sites:
            raise InputError(f"pattern has {len(parts)} sites, but there are {sites}")
        given = {site: part for site, part in enumerate(parts) if part != "*"}
    if not isinstance(given, Mapping):
        raise InputError(
            'pattern must be text like "1,*,2" or a mapping from sites to counts, '
            f"not {quoted(given)}"
        )

    def place(site: object) -> int:
        if sites is None:
            return inputs.integer(site, "each site of pattern", None)
        return inputs.index(site, "each site of pattern", sites)

    def contents(value: object) -> tuple[int, ...]:
        if not isinstance(value, str):
            return inputs.counts(value, "the contents of a site in pattern", species)
        try:
            particles = _particles(value.strip())
        except InputError as error:
            raise InputError(f"pattern {error}, or * for a free site") from None
        if max(particles, default=0) > species:
            raise InputError(f"pattern has species {max(particles)}, but there are only {species}")
        return _tally(particles, species)

    return {place(site): contents(value) for site, value in given.items()}
