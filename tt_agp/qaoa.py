"""The entry point for QAOA circuits, which takes a backend by name or as an object."""

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from pauli_agp import qaoa
from pauli_agp.core.protocol import Backend
from pauli_agp.errors import check_cap
from pauli_agp.problems import Problem
from tt_agp.factory import make_backend

P = ParamSpec("P")


def _options_of(
    original: Callable[P, qaoa.QAOARun],
) -> Callable[[Callable[..., qaoa.QAOARun]], Callable[P, qaoa.QAOARun]]:
    """Show the original's signature and docstring to `help`, `inspect` and type checkers."""
    return wraps(original, assigned=("__doc__", "__annotations__"))


@_options_of(qaoa.run_qaoa)
def run_qaoa(
    problem: Problem, *, backend: str | Backend | None = None, **options: Any
) -> qaoa.QAOARun:
    """Call `pauli_agp.qaoa.run_qaoa`, which lists the options, with a backend such as "tt"."""
    made = make_backend("tt" if backend is None else backend)
    kept, wanted = getattr(made, "max_terms", None), options.get("max_terms")
    if isinstance(backend, str) and kept and kept < (check_cap("max_terms", wanted) or 0):
        made = make_backend(backend, max_terms=wanted)
    run = qaoa.run_qaoa(problem, backend=made, **options)
    if backend is not None:
        warn_if_unused(made, run)
    return run


def warn_if_unused(backend: Backend, run: qaoa.QAOARun) -> None:
    """Warn that a backend which the user chose left no trace in a run's circuits."""
    if not run.terms_from_solve and not getattr(backend, "max_weight", None):
        warnings.warn(
            "backend has no effect, since these circuits hold no term from a solve. Under a "
            "budget they do only with reps, gates to spare and no device.",
            stacklevel=3,
        )
