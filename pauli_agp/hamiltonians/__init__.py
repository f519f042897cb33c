"""Hamiltonians in the forms that physicists have them, turned into Pauli terms.

Site k is qubit k, and Z is 2Sᶻ. An object is recognised by its class, so no library is imported.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.quantum_info import Operator, SparseObservable
from scipy import sparse

from pauli_agp.errors import InputError
from pauli_agp.hamiltonians.expansion import expand
from pauli_agp.hamiltonians.matrices import decompose
from pauli_agp.hamiltonians.mpo import comes_from, is_library_mpo, pauli_cores
from pauli_agp.limits import QUBITS

KINDS = (
    "a SparsePauliOp, SparseObservable, PauliSum or PauliTrain, a TeNPy model or MPO, a quimb MPO, "
    "an OpenFermion QubitOperator, or a NumPy or SciPy matrix"
)


def is_foreign(operator: Any) -> bool:
    """Whether this is a Hamiltonian that needs converting, other than a bare matrix."""
    known = is_library_mpo(operator) or _is_train(operator) or isinstance(operator, Operator)
    return known or comes_from(operator, "openfermion")


def convert(operator: Any, name: str) -> Any:
    """Return a foreign Hamiltonian or a matrix as a `SparseObservable`, and all else as it is.

    >>> convert(np.diag([1, -1, 1, -1]), "h").to_sparse_list()
    [('Z', [0], (1+0j))]

    Raises:
        InputError: If it is not Hermitian, or not on a finite number of spins ½.
        LimitError: If it has too many Pauli terms.
    """
    if isinstance(operator, np.ndarray | Operator) or sparse.issparse(operator):
        return decompose(operator.data if isinstance(operator, Operator) else operator, name)
    if is_library_mpo(operator):
        return expand(*pauli_cores(operator, name), name)
    if _is_train(operator):
        return expand(operator.cores, np.finfo(float).eps, name).apply_layout(operator.order)
    return _from_openfermion(operator, name) if comes_from(operator, "openfermion") else operator


def has_no_width(operator: Any) -> bool:
    """Whether this is OpenFermion's, which knows only the qubits that its terms act on."""
    return comes_from(operator, "openfermion")


def same_width(operators: Mapping[str, Any], least: int = 1) -> list[Any]:
    """Convert operators by name. OpenFermion's have no width, and get that of the widest here."""
    loose = list(map(has_no_width, operators.values()))
    converted = [convert(each, name) for name, each in operators.items()]
    width = max(least, *(getattr(each, "num_qubits", None) or 1 for each in converted))
    return [
        each.apply_layout(None, width) if padded else each
        for each, padded in zip(converted, loose, strict=True)
    ]


def _is_train(operator: Any) -> bool:
    return comes_from(operator, "tt_agp", "PauliTrain")


def _from_openfermion(operator: Any, name: str) -> SparseObservable:
    if not comes_from(operator, "openfermion", "QubitOperator"):
        raise InputError(
            f"{name} is OpenFermion's {type(operator).__name__}, which is not written in spins ½. "
            "Make it a QubitOperator first, for fermions by jordan_wigner."
        )
    width = 1 + max((qubit for string in operator.terms for qubit, _ in string), default=0)
    QUBITS.check(width, name, "Use fewer qubits")
    try:
        terms = [
            ("".join(letter for _, letter in string), [q for q, _ in string], complex(value))
            for string, value in operator.terms.items()
        ]
    except TypeError:
        raise InputError(f"{name} has symbols as coefficients. Assign them first.") from None
    return SparseObservable.from_sparse_list(terms, width)
