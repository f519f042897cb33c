"""The released home of `njit`, which lives in `pauli_agp.compiled.jit`."""

from pauli_agp.compiled.jit import njit, on_first_compile

__all__ = ["njit", "on_first_compile"]
