"""Backends by name."""

import inspect
from importlib import import_module
from typing import Any

from pauli_agp.core.protocol import Backend, Scalable
from pauli_agp.core.solution import Settings
from pauli_agp.errors import InputError, check_choice

# Imported on demand, since importing mpi4py starts MPI.
_BACKENDS = {
    "pauli": ("pauli_agp.sparse", "PauliBackend"),
    "tt": ("tt_agp.train.backend", "TrainBackend"),
    "pauli-mpi": ("pauli_agp.sparse.mpi", "ShardedPauliBackend"),
}


def make_backend(backend: str | Backend, **options: Any) -> Backend:
    """Return a backend, given its name and its budget. A budget of None means no cap.

    >>> make_backend("tt", max_rank=8).max_rank
    8

    Args:
        backend: "pauli" for sparse Pauli sums, "tt" for tensor trains, or "pauli-mpi" for Pauli
            sums sharded over MPI ranks. An object that meets `Backend` is returned as it is.
        **options: For Pauli sums `max_terms` and `max_weight`. For trains `max_rank`,
            `rounding_tolerance`, `rounding`, `order` and `seed`. For all, `max_memory`.

    Raises:
        InputError: If the name, an option or its value is not valid. It lists those that are.
    """
    if not isinstance(backend, str):
        if isinstance(backend, type) or not callable(getattr(backend, "prepare", None)):
            raise InputError(
                f"{backend!r} is no backend. Give an object with a prepare(equation, tolerance) "
                f"method, or one of the names {', '.join(_BACKENDS)}."
            )
        if options:
            raise InputError("Options go with a backend's name. This backend is already made.")
        return backend
    module, name = _BACKENDS[check_choice("backend", backend, _BACKENDS)]
    kind = getattr(import_module(module), name)
    for option in options:
        check_choice(f"option of the {backend} backend", option, inspect.signature(kind).parameters)
    return kind(**options)


def backend_for(backend: str | Backend, settings: Settings) -> Backend:
    """Return the backend of a solve. A target error takes the place of a name's default budget."""
    made = make_backend(backend)
    lifted = isinstance(backend, str) and settings.target_error is not None
    return made.scaled(None) if lifted and isinstance(made, Scalable) else made
