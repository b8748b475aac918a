"""The quantities that are known by name. One entry here gives a method of a process its sweeps,
its frames and its notebook tables; with a `summary`, its command too."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import inputs
from ..core.hints import Value
from ..core.numbers.numerals import format_number
from .models import Arguments

Row = dict[str, Any]
_FIRST_OF_AXIS = {"particles": 0, "order": 1}
_LISTED_BY = {"distance": "distances", "position": "positions"}  # an axis, and its argument


def as_cell(value: object) -> object:
    """A value of a grid. One with several parts, such as a sector, becomes a label."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}:({as_cell(part)})" for key, part in value.items())
    if not inputs.is_sequence(value):
        return value
    parts = inputs.items(value, "a value")
    return ",".join(f"({as_cell(x)})" if inputs.is_sequence(x) else format_number(x) for x in parts)


def _leaves(value: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """(indices, number) for each number in nested arrays, sequences and mappings."""
    if hasattr(value, "iloc"):
        axes = [value.index, *([value.columns] if value.ndim == 2 else [])]
        labels = itertools.product(*([*map(as_cell, axis)] for axis in axes))
        yield from zip(labels, inputs.array(value, "a value").ravel().tolist(), strict=True)
    elif isinstance(value, np.ndarray):
        yield from zip(np.ndindex(value.shape), value.ravel().tolist(), strict=True)
    elif isinstance(value, Mapping) or inputs.is_sequence(value):
        label = value.labels.format if hasattr(value, "labels") else as_cell
        for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from (((label(key), *at), leaf) for at, leaf in _leaves(part))
    else:
        yield (), value


def _real_and_imaginary(value: Value) -> dict[str, object]:
    return {"real": value.real, "imaginary": value.imag}


def _mean_and_error(value: tuple[Value, Value]) -> dict[str, object]:
    return {"mean": value[0], "error": value[1]}


@dataclass(frozen=True)
class Quantity:
    name: str
    """That of the method; after "line_", of a method of InfiniteLine."""
    axes: tuple[str, ...] = ()
    """Of its array. "alpha" stands for one axis for each species."""
    parts: Callable[[Any], dict[str, object]] | None = None
    """Splits a value that fills several columns."""

    summary: str = ""
    """The help of its command."""
    title: str = ""
    """Of the command's table. {where} is the system; {site}, {position}, {species}, {pattern} and
    {step} are words."""
    column: str = ""
    example: str = ""
    plot: str = ""
    """The function of `plot` that draws it."""

    @property
    def on_line(self) -> bool:
        return self.name.startswith("line_")

    @property
    def method(self) -> str:
        return self.name.removeprefix("line_")

    @property
    def spelling(self) -> str:
        """On the command line."""
        return self.name.replace("occupation_law", "occupation").replace("_", "-")

    def axis_labels(self, arguments: Arguments) -> Arguments:
        """Those of the arguments that label an axis."""
        names = [_LISTED_BY.get(axis) for axis in self.axes]
        return {name: value for name, value in arguments.items() if name in names}

    def _indices(self, at: tuple[Any, ...], arguments: Arguments, first: int) -> Row:
        if self.axes == ("alpha",):
            return {f"alpha_{a}": count for a, count in enumerate(at, first)}
        if not self.axes:
            return {f"index_{i}": x for i, x in enumerate(at)}
        return {
            axis: inputs.items(arguments[_LISTED_BY[axis]], axis)[x]
            if axis in _LISTED_BY
            else x + _FIRST_OF_AXIS.get(axis, first)
            for axis, x in zip(self.axes, at, strict=True)
        }

    def rows(self, value: Any, arguments: Arguments, first: int) -> Iterator[Row]:
        """One for each number of a value. Sites and species are counted from `first`."""
        parts = self.parts(value) if self.parts else {self.name: value}
        for leaves in zip(*map(_leaves, parts.values()), strict=True):
            numbers = {column: leaf for column, (_, leaf) in zip(parts, leaves, strict=True)}
            yield self._indices(leaves[0][0], arguments, first) | numbers


_RING = "--sector 2,3 --q 1/2 --mu 1/5,1/3,1/3,1/2"
_ALL = [
    Quantity("probability"),
    Quantity("log_probability"),
    Quantity("trace"),
    Quantity("normalization"),
    Quantity("log_normalization"),
    Quantity(
        "density",
        ("site", "species"),
        summary="the mean occupation of each site by each species",
        title="Density in {where}",
        column="density",
        example=_RING,
        plot="density_profile",
    ),
    Quantity(
        "occupation_law",
        ("particles",),
        summary="the law of the number of particles at one site",
        title="Occupation of site {site} by {species} in {where}",
        column="probability",
        example=f"{_RING} --species 2",
        plot="law",
    ),
    Quantity(
        "joint_law",
        ("alpha",),
        summary="the law of all species together at one site",
        title="Law of site {site} in {where}",
        column="probability",
        example=_RING,
        plot="law",
    ),
    Quantity(
        "current",
        ("species",),
        summary="the mean flow of each species across a bond",
        title="Current per {step} in {where}",
        column="current",
        example=f"{_RING} --lam 3/4",
    ),
    Quantity(
        "covariance",
        ("site", "a", "b"),
        summary="covariances of the occupations of one site with those of every site",
        title="Covariance of species a at site {site} with b at each site, in {where}",
        column="covariance",
        example=_RING,
        plot="covariance",
    ),
    Quantity(
        "marginal",
        summary="the probability of a pattern, in which * is a free site",
        title="Pattern {pattern} in {where}",
        column="probability",
        example=f"{_RING} --pattern '1,*,2'",
    ),
    Quantity("expectation", parts=_mean_and_error),
    Quantity("slowest_mode", parts=_real_and_imaginary),
    Quantity("current_cumulants", ("order",)),
    Quantity("line_marginal", title="Pattern {pattern} on {where}", column="probability"),
    Quantity(
        "line_profile",
        ("position",),
        title="Profile around defects on {where}",
        column="density",
        plot="profile",
    ),
    Quantity(
        "line_occupation_law",
        ("particles",),
        title="Occupation of position {position} on {where}",
        column="probability",
        plot="law",
    ),
    Quantity("line_current", ("species",), title="Current on {where}", column="current"),
    Quantity(
        "line_joint_law",
        ("alpha",),
        title="Law of a site on {where}",
        column="probability",
        plot="law",
    ),
    Quantity(
        "line_covariance",
        ("distance", "a", "b"),
        title="Covariance of species a with b at a distance, on {where}",
        column="covariance",
        plot="covariance",
    ),
]
QUANTITIES = {quantity.name: quantity for quantity in _ALL}
USERS_OWN = Quantity("value")
