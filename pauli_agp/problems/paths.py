"""A path of Hamiltonians that is given as a function of λ, and its numerical derivative."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError
from pauli_agp.hamiltonians import has_no_width, is_foreign
from pauli_agp.problems.problem import Problem

Pair = tuple[SparseOperator, SparseOperator]

# Five points make a derivative of fourth order, whose truncation and roundoff meet near this step.
_STEP = 2.0**-10


def tabulated(path: Any, lams: Iterable[float]) -> Callable[[float], Pair]:
    """Return what gives h and dh at each of these points, all of which are checked now.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> tabulated(lambda lam: SparsePauliOp("Z", lam**3), [1.0])(1.0)[1].coeffs.round(9)
    array([3.])

    Raises:
        InputError: If it is no path, an operator on it is malformed, or its width changes.
    """
    if isinstance(path, Problem):
        return path.sparse_path
    # Some operators can be called too.
    if not callable(path) or hasattr(path, "num_qubits") or is_foreign(path):
        raise InputError(
            f"Give a Problem, not this {type(path).__name__}: use Problem(cost). Or give a "
            "function of λ that returns h or (h, dh)."
        )
    widths: dict[int, str] = {}  # each that an operator insists on, and the first one that does

    def at(lam: float) -> list[SparseOperator]:
        value = path(lam)
        parts = value if isinstance(value, tuple | list) and len(value) == 2 else [value]
        named = dict(zip((f"h at λ = {lam:g}", f"dh at λ = {lam:g}"), parts, strict=False))
        operators = list(map(as_sparse, parts, named))
        for operator, (name, given) in zip(operators, named.items(), strict=True):
            if not has_no_width(given):
                _note_width(widths, operator.num_qubits, name)
        return operators

    samples = {lam: at(lam) for lam in lams}
    for lam, found in samples.items():
        if len(found) == 1:
            found += [at(lam + _STEP * offset)[0] for offset in _offsets(lam)]
    widest = max(operator.num_qubits for found in samples.values() for operator in found)
    _note_width(widths, widest, "another operator")
    pairs = {}
    for lam, found in samples.items():
        h, *rest = (replace(operator, num_qubits=widest) for operator in found)
        pairs[lam] = h, rest[0] if len(rest) == 1 else _derivative(h, rest, _offsets(lam))
    return pairs.__getitem__


def _note_width(widths: dict[int, str], width: int, name: str) -> None:
    widths.setdefault(width, name)
    if len(widths) > 1:
        first, named = next(iter(widths.items()))
        raise InputError(
            f"The path changes its width: {named} acts on {first} qubits and {name} on {width}. "
            "Give the same width throughout, padding with identities."
        )


def _offsets(lam: float) -> list[int]:
    """Return four steps around λ, or on one side of it where the path ends."""
    first = 0 if lam < 2 * _STEP else -4 if lam > 1 - 2 * _STEP else -2
    return [offset for offset in range(first, first + 5) if offset]


def _derivative(
    h: SparseOperator, nearby: list[SparseOperator], offsets: list[int]
) -> SparseOperator:
    """Differences from h are taken first, so that a constant term leaves exactly nothing."""
    powers = np.power(offsets, np.arange(1, 5)[:, None], dtype=float)
    weights = np.linalg.solve(powers, [1 / _STEP, 0, 0, 0])
    total = SparseOperator.zero(h.num_qubits)
    for weight, other in zip(weights, nearby, strict=True):
        total += weight * as_sparse(other - h, "dh")
    return as_sparse(total, "dh")
