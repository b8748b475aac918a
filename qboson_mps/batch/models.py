"""The models that commands and sweeps know by name."""

from __future__ import annotations

import importlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from ..core import inputs
from ..core.errors import InputError
from ..core.hints import Integers, Scalar, Scalars
from ..core.limits import require

if TYPE_CHECKING:
    from ..exclusion import ExclusionProcess
    from ..line import InfiniteLine
    from ..process import ZeroRangeProcess

Arguments = Mapping[str, Any]


def parameters_of(function: Callable[..., object]) -> dict[str, bool]:
    """{name of each argument: whether it must be given}."""
    found = inspect.signature(function).parameters
    return {name: x.default is x.empty for name, x in found.items() if name != "self"}


def called(function: Callable[..., Any], given: Arguments) -> Any:
    """The function's value for those of the arguments that it has."""
    return function(**{name: given[name] for name in parameters_of(function) if name in given})


def _zero_range(
    q: Scalar, mu: Scalars, sites: int | None = None, digits: int | None = None
) -> ZeroRangeProcess:
    from ..process import ZeroRangeProcess

    return ZeroRangeProcess(q, mu, sites, digits=digits)


def _q_boson(q: Scalar, sites: int, digits: int | None = None) -> ZeroRangeProcess:
    return _zero_range(q, 0, sites, digits)


def _tazrp(sites: int, digits: int | None = None) -> ZeroRangeProcess:
    return _zero_range(0, 0, sites, digits)


def _exclusion(
    q: Scalar,
    capacities: int | Integers,
    w: Scalars | None = None,
    sites: int | None = None,
    digits: int | None = None,
    sector: Integers | None = None,
) -> ExclusionProcess:
    """One capacity serves for all `sites`, or for as many as the `sector` fills."""
    from ..exclusion import ExclusionProcess

    each = inputs.counts(inputs.one_or_more(capacities, "capacities"), "capacities")
    sites = None if sites is None else inputs.integer(sites, "sites", 1)
    if len(each) == 1:
        places = 0 if sector is None else sum(inputs.counts(sector, "sector"))
        sites = sites or max(1, places // max(1, each[0]))
        require("states", sites, "sites = {}")
        each *= sites
    if sites not in (None, len(each)):
        raise InputError(f"there are {len(each)} capacities, but {sites} sites")
    return ExclusionProcess(q, each, w, digits=digits)


def _asep(
    q: Scalar, sites: int | None = None, digits: int | None = None, sector: Integers | None = None
) -> ExclusionProcess:
    return _exclusion(q, 1, None, sites, digits, sector)


def _line(q: Scalar, mu: Scalar, densities: Scalars) -> InfiniteLine:
    from ..line import InfiniteLine

    return InfiniteLine(q, mu, densities)


@dataclass(frozen=True)
class Model:
    build: Callable[..., Any]
    """Its arguments are those of the model."""
    owner: str
    """The public class that it builds."""
    rates: Arguments | None = None
    """The weights of H_r and H_l, where the name of the model fixes them."""

    @property
    def excludes(self) -> bool:
        return self.owner == "ExclusionProcess"

    def method(self, name: str) -> Callable[..., Any]:
        """A method of the class."""
        owner = getattr(importlib.import_module("qboson_mps"), self.owner)
        if not hasattr(owner, name):
            raise InputError(f"{name} does not apply to this model: {self.owner} has none")
        return cast(Callable[..., Any], getattr(owner, name))

    def takes(self, method: str) -> dict[str, bool]:
        """The arguments of a method, less the rates that are fixed."""
        fixed = () if self.rates is None else ("lam", "right", "left")
        return {k: v for k, v in parameters_of(self.method(method)).items() if k not in fixed}

    def compute(self, process: object, method: str, given: Arguments) -> Any:
        return called(getattr(process, method), {**given, **(self.rates or {})})


MODELS = {
    "zero-range": Model(_zero_range, "ZeroRangeProcess"),
    "q-boson": Model(_q_boson, "ZeroRangeProcess", {"right": 1, "left": 0}),
    "tazrp": Model(_tazrp, "ZeroRangeProcess", {"right": 0, "left": 1}),
    "exclusion": Model(_exclusion, "ExclusionProcess"),
    "asep": Model(_asep, "ExclusionProcess"),
}
LINE = Model(_line, "InfiniteLine")
