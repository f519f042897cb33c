"""What one layer gets for its allowance of CX gates: terms of the cost, then of the generator."""

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp
from scipy.linalg import solve_triangular

from pauli_agp.core.equation import Equation, as_hermitian
from pauli_agp.limits import MEMORY
from pauli_agp.sparse import PauliSum
from pauli_agp.sparse.bracket import Bracket
from pauli_agp.sparse.galerkin import Galerkin
from pauli_agp.sparse.summation import values_at
from pauli_agp.sparse.team import Team

_LEAST_GAIN = 1e-12  # as a fraction of Φ(0); a term that gains less is roundoff
_LEAST_PIVOT = 1e-10  # as a fraction of its diagonal entry


def ladder_gates(paulis: PauliList) -> np.ndarray:
    """Return the CX gates of each string's rotation on its own."""
    return 2 * np.maximum((paulis.x | paulis.z).sum(axis=1) - 1, 0)


def strongest_terms(cost: SparsePauliOp, allowance: int) -> SparsePauliOp:
    """Return the terms with the most size per gate that fit the allowance, in that order."""
    gates = ladder_gates(cost.paulis)
    order = np.lexsort((-np.abs(cost.coeffs) / np.maximum(gates, 1), gates > 0))
    kept = order[gates[order].cumsum() <= allowance]
    return cost[kept] if len(kept) else _zero(cost.num_qubits)


def best_generator(
    equation: Equation,
    cost: SparsePauliOp,
    pool: SparsePauliOp,
    allowance: int,
    max_terms: int | None,
    max_weight: int | None,
) -> tuple[SparsePauliOp, int]:
    """Choose terms by the action that they gain per gate, and fit them.

    Args:
        equation: The layer's equation.
        cost: The terms of the next cost layer. YZ and ZY are free where it has ZZ.
        pool: Other strings to choose from.
        allowance: The CX gates to spend.
        max_terms: The most terms to choose.
        max_weight: The most qubits that a term may act on.

    Returns:
        The generator, and the gates that it takes.
    """
    free = _free_strings(cost)
    strings = as_hermitian(SparsePauliOp(free + pool.paulis), "The pool").paulis
    gates = ladder_gates(strings)
    usable = (strings.x | strings.z).sum(axis=1) <= (max_weight or cost.num_qubits)
    gates[: len(free)] = 0
    usable &= gates <= allowance
    if not usable.any():
        return _zero(cost.num_qubits), 0
    strings, gates = strings[usable], gates[usable]
    matrix, rhs = _galerkin_system(equation, strings)
    floor = _LEAST_GAIN * equation.dh_norm**2
    chosen, values = _choose(matrix, rhs, gates, allowance, max_terms or len(rhs), floor)
    if not chosen:
        return _zero(cost.num_qubits), 0
    return SparsePauliOp(strings[chosen], values), int(gates[chosen].sum())


def _zero(num_qubits: int) -> SparsePauliOp:
    return SparsePauliOp("I" * num_qubits, 0)


def _free_strings(cost: SparsePauliOp) -> PauliList:
    """Return the strings that need no gates of their own: Y, and YZ and ZY beside a ZZ."""
    n = cost.num_qubits
    couplings = [qubits for letters, qubits, _ in cost.to_sparse_list() if letters == "ZZ"]
    terms = [("Y", [qubit], 1) for qubit in range(n)]
    terms += [(letters, pair, 1) for pair in couplings for letters in ("YZ", "ZY")]
    return SparsePauliOp.from_sparse_list(terms, n).paulis


def _galerkin_system(equation: Equation, strings: PauliList) -> tuple[np.ndarray, np.ndarray]:
    """Return B and b on these strings."""
    what = f"Choosing among {len(strings):,} terms"
    MEMORY.check(24 * len(strings) ** 2, what, "Allow fewer gates, or ask for more layers")
    h = PauliSum.from_qiskit(equation.h)
    support = PauliSum.from_qiskit(SparsePauliOp(strings)).terms
    rhs = values_at(h.bracket(PauliSum.from_qiskit(equation.dh)).terms, support)
    bracket = Bracket(h.terms, equation.num_qubits)
    system = Galerkin.on(support.with_values(rhs), bracket, equation.eta, Team(None))
    matrix = (system.coupling.T @ system.coupling).toarray()
    np.fill_diagonal(matrix, system.diagonal)
    return matrix, rhs


def _choose(
    matrix: np.ndarray, rhs: np.ndarray, gates: np.ndarray, allowance: int, most: int, floor: float
) -> tuple[list[int], np.ndarray]:
    """Select greedily, free terms first, as the pivots of a Cholesky factorisation of B.

    Adding term j and refitting lowers the action by r_j²/(2·s_j), where r is the residual and s the
    diagonal of the Schur complement.
    """
    residual, schur = rhs.copy(), matrix.diagonal().copy()
    factor = np.zeros((min(most, len(rhs)), len(rhs)))
    chosen: list[int] = []
    reduced: list[float] = []
    for step in range(len(factor)):
        eligible = (gates <= allowance) & (schur > _LEAST_PIVOT * matrix.diagonal())
        gains = np.divide(residual**2, 2 * schur, out=np.zeros(len(rhs)), where=eligible)
        gains[gains <= floor] = 0
        free = gains * (gates == 0)
        # Single precision makes ties of what a symmetry makes equal, and the first one wins.
        j = int(np.float32(free if free.any() else gains / np.maximum(gates, 1)).argmax())
        if not gains[j]:
            break
        pivot = np.sqrt(schur[j])
        factor[step] = (matrix[j] - factor[:step, j] @ factor[:step]) / pivot
        chosen.append(j)
        reduced.append(residual[j] / pivot)
        residual -= reduced[-1] * factor[step]
        schur -= factor[step] ** 2
        allowance -= gates[j]
    return chosen, solve_triangular(factor[: len(chosen), chosen], reduced)
