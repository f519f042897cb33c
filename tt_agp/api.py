"""The entry points, which take a backend by name or as an object."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation, as_hermitian
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings, Solution, Step
from pauli_agp.errors import InputError, check_cap
from pauli_agp.result import AGPResult, solve_equation
from tt_agp.certification import check_same_equation, fresh_certificate
from tt_agp.factory import make_backend

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qiskit import QuantumCircuit
    from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
    from qiskit.providers import BackendV2
    from qiskit.transpiler import CouplingMap, PassManager, Target

    from pauli_agp.problems import Problem
    from pauli_agp.qaoa import Progress, QAOARun
    from pauli_agp.qaoa.evaluators.protocol import Evaluator


def solve_agp(
    h: Any,
    dh: Any,
    eta: float = 1e-3,
    *,
    backend: str | Backend = "tt",
    method: str = Settings.method,
    iterations: int | None = Settings.iterations,
    tolerance: float = Settings.tolerance,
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
        h: The Hamiltonian: a Hermitian `SparsePauliOp`, `SparseObservable` or `PauliSum`.
        dh: Its derivative along the path.
        eta: The regularisation η. Transitions much slower than √η are left alone.
        backend: The format and budget, from `make_backend`, or a name for its default budget.
        method: "adaptive" repeats enrich, refit and prune, and returns its best iterate.
            "cg" is the paper's Algorithm 1 as printed, and returns its last.
        iterations: The most entries that the history may reach, or None for 200.
        tolerance: The relative residual ‖b − BA‖/‖b‖ that counts as converged.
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
    settings = Settings(method, iterations, tolerance, refit)
    if initial is not None:
        initial = _checked_operator(initial, equation, "initial")
    backend = make_backend(backend)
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
        candidate: A result, which brings its equation, or a Pauli sum or train.
        h: The Hamiltonian, for a bare operator.
        dh: Its derivative.
        eta: The regularisation.
        witness: Another result for the same equation, in either format, or a bare operator. The
            better it is, the tighter the bounds. It is certified afresh too.

    Raises:
        InputError: If the equation is missing or malformed, or its width is not the operator's,
            or the witness solves another equation.
    """
    if isinstance(candidate, Solution) and h is None and dh is None and eta is None:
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


def run_qaoa(
    problem: "Problem",
    *,
    backend: str | Backend = "tt",
    reps: int | None = None,
    max_terms: int | None = None,
    max_two_qubit_gates: int | None = None,
    max_two_qubit_depth: int | None = None,
    device: "CouplingMap | Target | BackendV2 | None" = None,
    eta: float | None = None,
    selection: str = "action",
    max_weight: int | None = None,
    method: str = "adaptive",
    iterations: int | None = None,
    initial_state: "QuantumCircuit | None" = None,
    simulator: str = "auto",
    search: "str | Evaluator" = "auto",
    max_bond: int | None = None,
    shots: int = 4096,
    seed: int = 0,
    objective_range: tuple[float, float] | None = None,
    estimator: "BaseEstimatorV2 | None" = None,
    sampler: "BaseSamplerV2 | None" = None,
    pass_manager: "PassManager | None" = None,
    executor: "Executor | None" = None,
    callback: "Callable[[Progress], object] | None" = None,
) -> "QAOARun":
    """Tune plain and counterdiabatic QAOA circuits for a problem, and run them.

    Without a budget or a device, the circuits are the paper's linear ramps. With either, they are
    the best found within it, and standard QAOA comes with them as a control. The cost is first
    scaled to a largest coefficient of 1, but energies are those of `problem.cost`.

    >>> from tt_agp import builtin_problem
    >>> run = run_qaoa(builtin_problem("chain:4"), backend="pauli", reps=2)
    >>> run.counterdiabatic.energy < run.plain.energy, run.counterdiabatic.best_objective
    (True, -3.0)

    Args:
        problem: The cost and the mixer.
        backend: What solves for the gauge potentials, as in `solve_agp`. A Pauli backend that is
            given by name keeps at least `max_terms` terms.
        reps: The number of layers: 4 by default, or chosen to suit a budget or a device's noise.
        max_terms: The most terms in a layer's generator: 200 by default, or what a budget allows.
        max_two_qubit_gates: The most two-qubit gates in each circuit, as it is routed.
        max_two_qubit_depth: The greatest depth of each circuit, counted in those gates.
        device: Where the circuits are to run. They keep to its couplings, and to its native gates
            if it names them. Nothing is sent to it.
        eta: The regularisation, for the scaled cost: 1e-3 by default, or chosen to suit a budget.
        selection: How terms are extracted from a solve, as in `AGPResult.extract`.
        max_weight: The most qubits that a generator's term may act on. A backend's own
            `max_weight` holds too.
        method: The solver's method, as in `solve_agp`.
        iterations: The solver's most iterations, as in `solve_agp`.
        initial_state: A circuit that prepares the start. By default, the mixer's ground state.
        simulator: How tuned circuits are simulated: "statevector" or "matrix_product_state".
            "auto" takes the first if it fits. Otherwise it samples the second, and reports the
            search's own energy if that has an error bar and the state had to be cut.
        search: What gives a search its energies: "engine" for an exact statevector, "network" for
            a tensor network on a sparse graph, "proxy" for small problems like a dense one,
            "estimator" for `estimator` or else Aer, or an evaluator object. "auto" chooses by the
            problem's size and graph, and never takes the user's estimator.
        max_bond: The largest bond dimension of Aer's matrix product states. By default it is 32,
            or less where that would take long.
        shots: The number of samples of each circuit. 0 skips sampling.
        seed: Seeds the simulated shots. Nothing else depends on it.
        objective_range: The best and the worst objective, for a ratio where they cannot be found.
        estimator: Any V2 estimator, which then gives each tuned circuit's energy, in one job.
        sampler: Any V2 sampler, which then gives each tuned circuit's shots, in one job.
        pass_manager: Transpiles what goes to `estimator` and `sampler`. Each outcome then also
            reports its `transpiled_two_qubit_gates`.
        executor: Solves the layers side by side.
        callback: Called with a `Progress` after each step.

    Raises:
        InputError: If an argument is out of range, a primitive cannot run the circuits, or not even
            one layer fits the budget or the device. These are found before any work is done.
        LimitError: If a statevector is asked for that does not fit in memory.
        Interrupted: On Ctrl-C. Its `partial` is a `QAOARun` with the best circuits so far. Any
            error that comes once the work has begun has a `partial` too.

    Warns:
        UserWarning: If an option has no effect.
    """
    options = dict(locals())
    from pauli_agp import qaoa

    made = make_backend(backend)
    kept = getattr(made, "max_terms", None)
    if isinstance(backend, str) and kept and kept < (check_cap("max_terms", max_terms) or 0):
        made = make_backend(backend, max_terms=max_terms)
    options["backend"] = made
    return qaoa.run_qaoa(**options)


def _checked_operator(candidate: Any, equation: Equation, name: str) -> Any:
    if isinstance(candidate, Solution):
        operator, width = candidate.operator, candidate.equation.num_qubits
    else:
        stored = hasattr(candidate, "largest_terms")
        operator = candidate if stored else as_hermitian(candidate, name)
        width = operator.num_qubits
    if width != equation.num_qubits:
        raise InputError(
            f"{name} acts on {width} qubits and h on {equation.num_qubits}. Give the same width."
        )
    return operator
