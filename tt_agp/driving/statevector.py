"""States of a few qubits, as vectors in Qiskit's order."""

from collections.abc import Callable
from typing import Any

import numpy as np
from opt_einsum import contract_expression
from scipy import sparse
from scipy.integrate import DOP853
from scipy.sparse.linalg import LinearOperator, eigsh

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.limits import MEMORY
from pauli_agp.threads import slices
from tt_agp.driving.columns import Columns
from tt_agp.driving.simulator import GroundSpace
from tt_agp.train.exchange.mpo import multiply_out
from tt_agp.train.train import PauliTrain

Map = Callable[[np.ndarray], np.ndarray]

_DENSE_QUBITS = 7  # up to which full diagonalisation beats Lanczos
_DEGENERATE = 1e-9  # a gap, as a share of the largest coefficient
_RESIDUAL = 1e-11  # of an eigenvector, relative to its energy
_STEP_ERROR, _ROUGH_STEP_ERROR = 1e-9, 1e-7
_ENTRIES_AT_ONCE = 1 << 20
_REMEDY = "Use simulator='matrix_product_state'"


class Statevectors:
    """A `Simulator` on SciPy's eigensolvers and integrators, which truncates nothing."""

    name = "statevector"
    lost = 0.0

    def __init__(self, num_qubits: int) -> None:
        MEMORY.check(
            64 * 16 * 2**num_qubits, f"Evolving a statevector of {num_qubits} qubits", _REMEDY
        )

    def ground_space(self, h: SparseOperator, near: Any = None, *, most: int) -> GroundSpace:
        """Find the ground states of a traceless h. The search may end once it has `most`."""
        matrix, width = _matrix(h), _DEGENERATE * np.abs(h.coeffs).max()
        if not h.has_x.any():
            energies = matrix.diagonal().real
            lowest = np.flatnonzero(energies <= energies.min() + width)
            state = np.eye(1, len(energies), lowest[0])[0]
            return GroundSpace(state, len(lowest), lambda other: _square(other[lowest]))
        if h.num_qubits <= _DENSE_QUBITS:
            basis = _lowest_by_diagonalising(matrix, width)
        else:
            basis = _lowest_by_deflation(matrix, width, 2 * np.abs(h.coeffs).sum(), most)
        return GroundSpace(basis[:, 0], basis.shape[1], lambda other: _square(other.conj() @ basis))

    def follow(self, h: SparseOperator, near: np.ndarray) -> np.ndarray:
        """Return the ground state of a traceless h that continues `near`."""
        matrix, width = _matrix(h), _DEGENERATE * np.abs(h.coeffs).max()
        if not h.has_x.any():
            energies = matrix.diagonal().real
            lowest = energies <= energies.min() + width
            state = near * lowest if _square(near[lowest]) > _DEGENERATE else 1.0 * lowest
        elif h.num_qubits <= _DENSE_QUBITS:
            basis = _lowest_by_diagonalising(matrix, width)
            state = basis @ (basis.conj().T @ near)
            state = state if _square(state) > _DEGENERATE else basis[:, 0]
        else:
            matrix = matrix.astype(np.result_type(matrix.dtype, near), copy=False)
            state = eigsh(matrix, 1, which="SA", v0=near, tol=_RESIDUAL)[1][:, 0]
        return state / np.linalg.norm(state)

    def generator(self, h: SparseOperator, potential: Any = None) -> Map:
        """Prepare h, plus a Pauli sum or a train, for `evolve`."""
        if isinstance(potential, PauliTrain):
            matrix, train = _matrix(h), _action_of(potential)
            return lambda state: matrix @ state + train(state)
        return _matrix(h if potential is None else h + as_sparse(potential, "The potential")).dot

    def evolve(
        self, state: np.ndarray, generator: Map, span: float, *, rough: bool = False
    ) -> np.ndarray:
        """Apply exp(−i·span·generator), up to a phase."""
        mean = np.vdot(state, generator(state)).real  # its phase would only shorten the steps
        error = _ROUGH_STEP_ERROR if rough else _STEP_ERROR
        options = {"rtol": error, "atol": error / len(state) ** 0.5, "first_step": span}
        solver = DOP853(
            lambda _, y: -1j * (generator(y) - mean * y), 0, state.astype(complex), span, **options
        )
        while solver.status == "running":
            solver.step()
        return solver.y / np.linalg.norm(solver.y)

    def fidelity(self, a: np.ndarray, b: np.ndarray) -> float:
        """Return |⟨a|b⟩|²."""
        return float(abs(np.vdot(a, b)) ** 2)

    def covariance(self, state: np.ndarray, columns: Columns) -> np.ndarray:
        """Return Re⟨XY⟩ − ⟨X⟩⟨Y⟩ for each pair of operators."""
        strings, (count, operators) = columns.factors(), columns.weights.shape
        flips, signs = (
            np.bincount(strings.terms[has], 1 << strings.qubits[has], count).astype(np.intp)[
                :, None
            ]
            for has in (strings.has_x, strings.has_z)
        )
        phases = np.array([1, 1j, -1, -1j])[np.bitwise_count(flips & signs) % 4]
        moments, means = np.zeros((operators, operators)), np.zeros(operators)
        for part in slices(len(state), _ENTRIES_AT_ONCE // max(count, operators) + 1):
            sources = flips ^ np.arange(part.start, part.stop)
            odd = np.bitwise_count(sources & signs) & 1
            images = columns.weights.T @ (np.where(odd, -phases, phases) * state[sources])
            means += (images @ state[part].conj()).real
            pairs = images.view(float)
            moments += pairs @ pairs.T
        return moments - np.outer(means, means)


def _square(vector: np.ndarray) -> float:
    return float(np.vdot(vector, vector).real)


def _matrix(operator: SparseOperator) -> sparse.csr_array:
    dense = operator.to_qiskit()
    entries = len(np.unique(dense.paulis.x, axis=0)) * 2**operator.num_qubits
    MEMORY.check(64 * entries, f"A sparse matrix on {operator.num_qubits} qubits", _REMEDY)
    matrix = sparse.csr_array(dense.to_matrix(sparse=True))
    return matrix if matrix.data.imag.any() else matrix.real.copy()


def _lowest_by_diagonalising(matrix: sparse.csr_array, width: float) -> np.ndarray:
    energies, basis = np.linalg.eigh(matrix.toarray())
    return basis[:, energies <= energies[0] + width]


def _lowest_by_deflation(
    matrix: sparse.csr_array, width: float, shift: float, most: int
) -> np.ndarray:
    """Lift each state out of the way as it is found, since Lanczos sees a level only once."""
    rng, basis, least = np.random.default_rng(0), np.zeros((matrix.shape[0], 0)), np.inf

    def lifted(vector: np.ndarray) -> np.ndarray:
        return matrix @ vector + shift * (basis @ (basis.conj().T @ vector))

    operator = LinearOperator(matrix.shape, lifted, dtype=matrix.dtype)
    while basis.shape[1] < most:
        start = rng.standard_normal(len(basis))
        (energy,), state = eigsh(operator, 1, which="SA", v0=start, tol=_RESIDUAL)
        if energy > least + width:
            break
        basis, least = np.hstack([basis, state]), min(least, energy)
    return basis


def _action_of(train: PauliTrain) -> Map:
    """Multiply out each half of a train, so that a state meets it in two large products."""
    count, cut, cores, order = train.num_qubits, train.num_qubits // 2, train.cores, train.order
    if count <= _DENSE_QUBITS:
        return train.to_matrix().dot
    left = multiply_out(cores[:cut], range(cut, 0, -1))[0]
    right = multiply_out(cores[cut:], range(count, cut, -1))[..., 0]
    shape, axes = (len(left), right.shape[1]), [count - 1 - qubit for qubit in order]
    halves = np.ascontiguousarray(left), np.ascontiguousarray(right)
    product = contract_expression("ijr,rkl,jl->ik", *halves, shape, constants=[0, 1])

    def apply(state: np.ndarray) -> np.ndarray:
        image = product(state.reshape([2] * count).transpose(axes).reshape(shape))
        return image.reshape([2] * count).transpose(np.argsort(axes)).ravel()

    return apply
