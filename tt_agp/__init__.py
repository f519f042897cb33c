"""Certified adiabatic gauge potentials on Pauli sums and tensor trains, for QAOA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Each name is imported on first use, so that `tt-agp --help` need not wait for Qiskit and numba.
_HOMES = {
    "pauli_agp.core.certificate": ("Certificate",),
    "pauli_agp.core.protocol": ("Backend", "Space"),
    "pauli_agp.core.reference": ("dense_agp",),
    "pauli_agp.core.solution": ("StopReason",),
    "pauli_agp.errors": ("ConvergenceWarning", "InputError", "Interrupted", "LimitError"),
    "pauli_agp.parallel": ("TaskError",),
    "pauli_agp.problems": ("Problem", "blend", "builtin_problem", "read_problem"),
    "pauli_agp.qaoa": ("Outcome", "QAOARun", "Ramp"),
    "pauli_agp.result": ("AGPResult",),
    "pauli_agp.sparse": ("PauliSum",),
    "tt_agp.api": ("certify", "solve_agp"),
    "tt_agp.qaoa": ("run_qaoa",),
    "tt_agp.compare": ("compare_backends",),
    "tt_agp.driving": ("ControlFit", "Drive", "drive", "fit_controls"),
    "tt_agp.factory": ("make_backend",),
    "tt_agp.path": ("solve_path",),
    "tt_agp.storage": ("load_result", "save_result"),
    "tt_agp.train.train": ("PauliTrain",),
}

if TYPE_CHECKING:
    from pauli_agp.core.certificate import Certificate
    from pauli_agp.core.protocol import Backend, Space
    from pauli_agp.core.reference import dense_agp
    from pauli_agp.core.solution import StopReason
    from pauli_agp.errors import ConvergenceWarning, InputError, Interrupted, LimitError
    from pauli_agp.parallel import TaskError
    from pauli_agp.problems import Problem, blend, builtin_problem, read_problem
    from pauli_agp.qaoa import Outcome, QAOARun, Ramp
    from pauli_agp.result import AGPResult
    from pauli_agp.sparse import PauliSum
    from tt_agp.api import certify, solve_agp
    from tt_agp.compare import compare_backends
    from tt_agp.driving import ControlFit, Drive, drive, fit_controls
    from tt_agp.factory import make_backend
    from tt_agp.path import solve_path
    from tt_agp.qaoa import run_qaoa
    from tt_agp.storage import load_result, save_result
    from tt_agp.train.train import PauliTrain

__all__ = [
    "AGPResult",
    "Backend",
    "Certificate",
    "ControlFit",
    "ConvergenceWarning",
    "Drive",
    "InputError",
    "Interrupted",
    "LimitError",
    "Outcome",
    "PauliSum",
    "PauliTrain",
    "Problem",
    "QAOARun",
    "Ramp",
    "Space",
    "StopReason",
    "TaskError",
    "blend",
    "builtin_problem",
    "certify",
    "compare_backends",
    "dense_agp",
    "drive",
    "fit_controls",
    "load_result",
    "make_backend",
    "read_problem",
    "run_qaoa",
    "save_result",
    "solve_agp",
    "solve_path",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
