"""The integrable multispecies zero range process, and its stationary states from q-bosons.

Equation numbers are those of A. Kuniba, M. Okado and S. Watanabe, "Integrable structure of
multispecies zero range process", SIGMA 13 (2017) 044.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names are imported on first use, so that a small job loads only what it needs.
_EXPORTS = {
    "bosons.algebra": ["BosonAlgebra", "Element"],
    "bosons.formula": ["Formula"],
    "bosons.fock": ["FockSpace"],
    "bosons.zf": ["ZFAlgebra", "zf_operator"],
    "checks.report": ["Report"],
    "checks.stationary": ["check_balance", "check_stationary", "cutoff_convergence"],
    "checks.verify": ["verify"],
    "checks.yang_baxter": ["check_yang_baxter"],
    "checks.zf": ["check_zf"],
    "core.distribution": ["Distribution"],
    "core.errors": [
        "AccuracyError",
        "FileError",
        "InputError",
        "LimitError",
        "MissingExtraError",
        "NotUniqueError",
        "PoleError",
        "QBosonError",
        "RangeWarning",
    ],
    "core.limits": ["limits"],
    "core.matrix": ["Matrix"],
    "core.configurations": ["format_config", "parse_config"],
    "core.numbers.qseries": ["q_binomial", "q_pochhammer"],
    "core.sectors": ["sector_size"],
    "dynamics.evolution": ["evolve"],
    "dynamics.spectrum.eigenvalues": ["leading_eigenvalues"],
    "dynamics.nullspace": ["stationary_vector"],
    "dynamics.simulation": ["Trajectory"],
    "dynamics.vertex": ["VertexModel", "asep_generator"],
    "dynamics.generators": ["q_boson_generator", "tazrp_generator"],
    "exclusion": ["ExclusionProcess"],
    "executors": ["Executor"],
    "core.runtime.bars": ["progress_bars"],
    "io.mu_file": ["read_mu"],
    "line": ["InfiniteLine"],
    "process": ["ZeroRangeProcess"],
    "rmatrix.algebra": ["QuantumGroup"],
    "rmatrix.phi": ["phi", "script_s"],
    "rmatrix.quantum": ["factorized_r_matrix", "r_matrix"],
    "rmatrix.three_d": ["three_d_l", "three_d_r"],
    "state": ["ExclusionState", "StationaryState", "load_state"],
    "stationary.conjecture": ["check_conjecture"],
    "sweep": ["conjecture_scan", "parameter_sweep"],
    "weights": ["Weights"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if TYPE_CHECKING:
    from . import plot as plot
    from .bosons.algebra import BosonAlgebra as BosonAlgebra
    from .bosons.algebra import Element as Element
    from .bosons.fock import FockSpace as FockSpace
    from .bosons.formula import Formula as Formula
    from .bosons.zf import ZFAlgebra as ZFAlgebra
    from .bosons.zf import zf_operator as zf_operator
    from .checks.report import Report as Report
    from .checks.stationary import check_balance as check_balance
    from .checks.stationary import check_stationary as check_stationary
    from .checks.stationary import cutoff_convergence as cutoff_convergence
    from .checks.verify import verify as verify
    from .checks.yang_baxter import check_yang_baxter as check_yang_baxter
    from .checks.zf import check_zf as check_zf
    from .core.configurations import format_config as format_config
    from .core.configurations import parse_config as parse_config
    from .core.distribution import Distribution as Distribution
    from .core.errors import AccuracyError as AccuracyError
    from .core.errors import FileError as FileError
    from .core.errors import InputError as InputError
    from .core.errors import LimitError as LimitError
    from .core.errors import MissingExtraError as MissingExtraError
    from .core.errors import NotUniqueError as NotUniqueError
    from .core.errors import PoleError as PoleError
    from .core.errors import QBosonError as QBosonError
    from .core.errors import RangeWarning as RangeWarning
    from .core.limits import limits as limits
    from .core.matrix import Matrix as Matrix
    from .core.numbers.qseries import q_binomial as q_binomial
    from .core.numbers.qseries import q_pochhammer as q_pochhammer
    from .core.runtime.bars import progress_bars as progress_bars
    from .core.sectors import sector_size as sector_size
    from .dynamics.evolution import evolve as evolve
    from .dynamics.generators import q_boson_generator as q_boson_generator
    from .dynamics.generators import tazrp_generator as tazrp_generator
    from .dynamics.nullspace import stationary_vector as stationary_vector
    from .dynamics.simulation import Trajectory as Trajectory
    from .dynamics.spectrum.eigenvalues import leading_eigenvalues as leading_eigenvalues
    from .dynamics.vertex import VertexModel as VertexModel
    from .dynamics.vertex import asep_generator as asep_generator
    from .exclusion import ExclusionProcess as ExclusionProcess
    from .executors import Executor as Executor
    from .io.mu_file import read_mu as read_mu
    from .line import InfiniteLine as InfiniteLine
    from .process import ZeroRangeProcess as ZeroRangeProcess
    from .rmatrix.algebra import QuantumGroup as QuantumGroup
    from .rmatrix.phi import phi as phi
    from .rmatrix.phi import script_s as script_s
    from .rmatrix.quantum import factorized_r_matrix as factorized_r_matrix
    from .rmatrix.quantum import r_matrix as r_matrix
    from .rmatrix.three_d import three_d_l as three_d_l
    from .rmatrix.three_d import three_d_r as three_d_r
    from .state import ExclusionState as ExclusionState
    from .state import StationaryState as StationaryState
    from .state import load_state as load_state
    from .stationary.conjecture import check_conjecture as check_conjecture
    from .sweep import conjecture_scan as conjecture_scan
    from .sweep import parameter_sweep as parameter_sweep
    from .weights import Weights as Weights
else:
    __all__ = sorted([*_HOMES, "plot"])

    def __getattr__(name: str) -> Any:
        if name == "plot":
            return importlib.import_module(".plot", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module("." + _HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
