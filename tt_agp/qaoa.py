"""The entry point for QAOA circuits, which takes a backend by name or as an object."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from pauli_agp.core.protocol import Backend
from pauli_agp.errors import check_cap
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
