"""The option that stands for each argument of a method. Sites and species count from 1 here."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core import inputs
from ..core.arrays import Array, Number
from ..core.errors import InputError
from ..core.numbers.numerals import quoted
from . import lists, options
from .lists import split_list, whole_number

Reader = Callable[[Namespace, str], Any]
"""From the options and the name of one that was given, to the value of its argument."""


@dataclass(frozen=True)
class Moment:
    """A product of occupations, each at (site, species) from 0."""

    factors: tuple[tuple[int, ...], ...]

    @classmethod
    def parse(cls, text: str) -> "Moment":
        pairs = [item.split(":") for item in split_list(text)]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(f"--moment must be like 1:1,3:2 (site:species), not {quoted(text)}")
        name = "each number in --moment"
        return cls(tuple(tuple(whole_number(x, name, 1) - 1 for x in pair) for pair in pairs))

    def __call__(self, configs: Array) -> Array:
        _, sites, species = configs.shape
        if any(j >= sites or a >= species for j, a in self.factors):
            raise InputError("--moment names a site or a species that there is not")
        largest = math.prod(int(configs[:, j, a].max()) for j, a in self.factors)
        counts = configs.astype(np.int64 if largest < 2**63 else object, copy=False)
        return np.asarray(math.prod(counts[:, j, a] for j, a in self.factors))


def _text(read: Callable[[str, str], Any]) -> Reader:
    """From a function of the text and the flag."""
    return lambda args, name: read(getattr(args, name), options.flag_of(name))


def _ordinal(text: str, flag: str) -> inputs.Ordinal:
    return inputs.Ordinal(whole_number(text, flag, 1) - 1)


def _numbers(args: Namespace, name: str) -> list[Number]:
    return lists.numbers(getattr(args, name), options.flag_of(name), exact=options.is_exact(args))


def _integers(text: str, flag: str) -> list[int]:
    return [whole_number(item, f"each of {flag}", None) for item in split_list(text)]


@dataclass(frozen=True)
class Argument:
    option: str
    read: Reader
    help: str
    metavar: str | None = None
    default: str | None = None
    """Shown by a command of its own. A sweep leaves it to the method."""


_COUNTS, _WHOLE = _text(lists.counts), _text(whole_number)
ARGUMENTS = {
    "sector": Argument("sector", _COUNTS, "particles by species: 2,1", "K"),
    "config": Argument("config", lambda args, _: options.config(args), "a configuration: -,2,1"),
    "pattern": Argument(
        "pattern", _text(lambda text, _: text), "sites, with * for a free one: '1,*,2'"
    ),
    "given": Argument(
        "given", _COUNTS, "for two species: the count of species 1 at each site", "ROW"
    ),
    "site": Argument("site", _text(_ordinal), "from 1 (default 1)", "J", "1"),
    "species": Argument("species", _text(_ordinal), "from 1 (default: all together)", "A"),
    "lam": Argument("lam", options.number, "lambda, for discrete time (default: continuous time)"),
    "right": Argument("right", options.number, "the weight of H_r (default 1)"),
    "left": Argument("left", options.number, "the weight of H_l (default 0)"),
    "order": Argument("order", _WHOLE, "the highest order of a cumulant (default 4)", "R", "4"),
    "f": Argument(
        "moment",
        _text(lambda text, _: Moment.parse(text)),
        "a product of occupations, each site:species: 1:1,3:2",
    ),
    "samples": Argument("samples", _WHOLE, "estimate from N samples (default: the exact sum)", "N"),
    "seed": Argument("seed", _WHOLE, "an integer, to repeat a run"),
    "densities": Argument("densities", _numbers, "one a species: 1,0.5", "LIST"),
    "distances": Argument(
        "distances", _text(_integers), "for a covariance (default -3 to 3)", "LIST"
    ),
    "defects": Argument("defects", _COUNTS, "the fixed particles at positions 0, 1, ..", "ROW"),
    "positions": Argument(
        "positions", _text(_integers), "for a profile (default -3 to 10)", "LIST"
    ),
    "position": Argument(
        "position", _text(partial(whole_number, minimum=None)), "for an occupation (default 0)", "R"
    ),
    "capacities": Argument(
        "capacities", _COUNTS, "for exclusion: the m_j of (3.1), or one with --sites", "LIST"
    ),
    "w": Argument(
        "w", _numbers, "for exclusion: the w_j of (2.16) (default: those of (3.1))", "LIST"
    ),
}
RATES = ("lam", "right", "left")
_UNLESS_GIVEN = {"distances": [*range(-3, 4)], "positions": [*range(-3, 11)]}


def add(
    parser: ArgumentParser, *names: str, required: Iterable[str] = (), defaults: bool = True
) -> None:
    """Add the options for these arguments."""
    for name in names:
        argument = ARGUMENTS[name]
        parser.add_argument(
            options.flag_of(argument.option),
            required=name in required,
            default=argument.default if defaults else None,
            metavar=argument.metavar,
            help=argument.help,
        )


def read(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those among the arguments whose options were given."""
    found = {}
    for name in (name for name in names if name in ARGUMENTS):
        argument = ARGUMENTS[name]
        if getattr(args, argument.option, None) is not None:
            found[name] = argument.read(args, argument.option)
        elif name in _UNLESS_GIVEN:
            found[name] = _UNLESS_GIVEN[name]
    return found


def require_given(needed: Mapping[str, bool], given: Iterable[str], who: str) -> None:
    for name in (name for name in needed if needed[name] and name not in given):
        argument = ARGUMENTS.get("sector" if name == "particles" else name)
        raise InputError(f"{who} needs {options.flag_of(argument.option if argument else name)}")
