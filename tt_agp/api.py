"""The entry points, which take a backend by name or as an object."""

from collections.abc import Callable
from typing import Any

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings, Solution, Step
from pauli_agp.core.sparse_operator import as_sparse
from pauli_agp.errors import InputError
from pauli_agp.hamiltonians import same_width
from pauli_agp.hamiltonians.mpo import is_library_mpo
from pauli_agp.result import AGPResult, solve_equation
from tt_agp.certification import check_same_equation, fresh_certificate
from tt_agp.factory import backend_for
from tt_agp.train.train import PauliTrain


def solve_agp(
    h: Any,
    dh: Any,
    eta: float = 1e-3,
    *,
    backend: str | Backend = "tt",
    method: str = Settings.method,
    iterations: int | None = Settings.iterations,
    tolerance: float = Settings.tolerance,
    target_error: float | None = None,
    refit: bool = Settings.refit,
    initial: Any = None,
    callback: Callable[[Step], object] | None = None,
) -> AGPResult:
    """Solve ([h, [h, ·]] + η) A = −i[h, dh] for the regularised gauge potential, and certify it.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> result = solve_agp(SparsePauliOp("Z"), SparsePauliOp("X"), eta=4.0)
    >>> result.converged, round(result.operator.coefficient("Y"), 12)
    (True, 0.25)

    Args:
        h: The Hamiltonian: a Hermitian `SparsePauliOp`, `SparseObservable`, `PauliSum` or
            `PauliTrain`, a TeNPy model or MPO, a quimb MPO, an OpenFermion `QubitOperator`, or a
            dense or sparse matrix in Qiskit's order.
        dh: Its derivative along the path.
        eta: The regularisation η. Transitions much slower than √η are left alone.
        backend: The format and budget, from `make_backend`, or a name for its default budget.
        method: "adaptive" repeats enrich, refit and prune, and returns its best iterate.
            "cg" is the paper's Algorithm 1 as printed, and returns its last.
        iterations: The most entries that the history may reach, or None for 200.
        tolerance: The relative residual ‖b − BA‖/‖b‖ that counts as converged.
        target_error: The relative error ‖A − A*‖/‖A*‖ to prove, which then counts as converged in
            place of `tolerance`. A backend given by name then has no cap. The budget grows until
            the target is proved, and is cut back to about the least that still proves it. Under a
            cap, the solve works at up to twice that budget.
        refit: Whether to use Galerkin refits. Without them, both methods take CG steps alone.
        initial: A warm start: an earlier result of either backend, or an operator.
        callback: Called with each `Step` as it is taken.

    Returns:
        The result. Under a budget it rarely converges, and `stop_reason` says why it ended.

    Raises:
        InputError: If an operator is not finite and Hermitian, or an argument is out of range.
        LimitError: If the first step would not fit in memory.
        Interrupted: On Ctrl-C. Its `partial` is the best iterate so far, certified.

    Warns:
        ConvergenceWarning: If CG diverged, or the solve stopped at its memory limit.
    """
    equation = Equation.of(h, dh, eta)
    settings = Settings(method, iterations, tolerance, refit, target_error)
    if initial is not None:
        initial = _checked_operator(initial, equation, "initial")
    backend = backend_for(backend, settings)
    return solve_equation(equation, backend, settings, initial=initial, callback=callback)


def certify(
    candidate: Any, h: Any = None, dh: Any = None, eta: float | None = None, *, witness: Any = None
) -> Certificate:
    """Compute a certificate afresh, for a result or for any operator.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> guess = SparsePauliOp("Y", 0.2)
    >>> round(certify(guess, SparsePauliOp("Z"), SparsePauliOp("X"), 4.0).residual_bound, 9)
    0.1

    Args:
        candidate: A result or a fit of controls, which brings its equation, or an operator.
        h: The Hamiltonian, for a bare operator.
        dh: Its derivative.
        eta: The regularisation.
        witness: Another result for the same equation, in either format, or a bare operator. The
            better it is, the tighter the bounds. It is certified afresh too.

    Raises:
        InputError: If the equation is missing or malformed, or its width is not the operator's,
            or the witness solves another equation.
    """
    if hasattr(candidate, "equation") and h is None and dh is None and eta is None:
        equation = candidate.equation
    elif h is None or dh is None or eta is None:
        raise InputError("Give a result alone, or an operator with all of h, dh and eta.")
    else:
        equation = Equation.of(h, dh, eta)
    operator = _checked_operator(candidate, equation, "The operator")
    if isinstance(witness, Solution):
        check_same_equation(witness.equation, equation)
    if witness is not None:
        witness = _checked_operator(witness, equation, "The witness")
    return fresh_certificate(operator, equation, witness)


def _checked_operator(candidate: Any, equation: Equation, name: str) -> Any:
    if hasattr(candidate, "equation"):  # a result, or a fit of controls
        operator, width = candidate.operator, candidate.equation.num_qubits
    else:
        if is_library_mpo(candidate):  # a potential may have far too many terms to list
            candidate = PauliTrain.from_mpo(candidate)
        elif not hasattr(candidate, "largest_terms"):
            candidate = as_sparse(same_width({name: candidate}, equation.num_qubits)[0], name)
        operator, width = candidate, candidate.num_qubits
    if width != equation.num_qubits:
        raise InputError(
            f"{name} acts on {width} qubits and h on {equation.num_qubits}. Give the same width."
        )
    return operator
