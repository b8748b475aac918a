"""The modules of earlier releases that have since moved.

A pickle names each class and function by the module that defined it when the pickle was made. So a
module that is moved gets a row in `FORMER`, and importing it then gives the present objects.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

FORMER: dict[str, dict[str, str]] = {
    "core.exclusion_parameters": {
        "ExclusionParameters": "parameters.exclusion.ExclusionParameters",
    },
    "core.fields": {
        "ComplexField": "core.numbers.fields.ComplexField",
        "FloatField": "core.numbers.fields.FloatField",
        "MultiprecisionField": "core.numbers.fields.MultiprecisionField",
        "RationalField": "core.numbers.fields.RationalField",
    },
    "core.notation": {
        "format_config": "core.configurations.format_config",
        "parse_config": "core.configurations.parse_config",
    },
    "core.parameters": {"Parameters": "parameters.zero_range.ZeroRangeParameters"},
    "core.qseries": {
        "q_binomial": "core.numbers.qseries.q_binomial",
        "q_pochhammer": "bosons.pochhammer.q_pochhammer",
    },
    "core.symbolic": {"SymbolicField": "core.numbers.symbolic.SymbolicField"},
    "dynamics.evolution": {
        "evolve": "dynamics.time_evolution.evolve",
        "leading_eigenvalues": "dynamics.spectrum.eigenvalues.leading_eigenvalues",
    },
    "dynamics.spin_sector": {"SpinSector": "core.spin_sector.SpinSector"},
    "executors": {"Executor": "parallel.executors.Executor"},
    "io.bars": {"progress_bars": "core.runtime.bars.progress_bars"},
    "stationary.observables.line": {
        "Line": "stationary.observables.infinite_line.layers.Line",
        "_Site": "stationary.observables.infinite_line.layers._Site",
    },
    "sweep": {
        "SweepPoint": "batch.results.SweepPoint",
        "conjecture_scan": "batch.sweep.conjecture_scan",
        "parameter_sweep": "batch.sweep.parameter_sweep",
    },
    "sweep_results": {
        "Scan": "batch.results.Scan",
        "Sweep": "batch.results.Sweep",
        "SweepPoint": "batch.results.SweepPoint",
    },
}
"""{former module: {a name that it defined: where that is now}}, all within the package."""

_PREFIX = "qboson_mps."


class _Importer:
    """Python asks it last, and only for a module of which it has found no file.

    It is a finder and a loader, without the base classes of `importlib.abc`, which is slow to load.
    """

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_former = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in FORMER
        return ModuleSpec(name, self) if is_former else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        for name, place in FORMER[module.__name__.removeprefix(_PREFIX)].items():
            home, _, present_name = (_PREFIX + place).rpartition(".")
            setattr(module, name, getattr(importlib.import_module(home), present_name))


def make_importable() -> None:
    """Let Python import the former modules. No other import is affected."""
    sys.meta_path.append(_Importer())
