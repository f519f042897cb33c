"""The whole job: solve along the ramp, optimise both circuits, and run them."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.core.equation import split_identity
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings
from pauli_agp.errors import (
    InputError,
    Interrupted,
    check_cap,
    check_choice,
    check_count,
    check_positive,
)
from pauli_agp.limits import MEMORY
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz import check_problem
from pauli_agp.qaoa.job import Job, Progress
from pauli_agp.qaoa.layers import Layer, Solver
from pauli_agp.qaoa.outcome import Judge, Outcome
from pauli_agp.qaoa.primitives import Primitives
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.register import check_statevector, statevector_fits


@dataclass(frozen=True, eq=False)
class QAOARun:
    """The two circuits of a run. In the partial run of an interruption, either may be None.

    Attributes:
        problem: The user's problem.
        scale: What its cost was divided by. Parameters and layers belong to the scaled cost.
        energy_range: The lowest and highest energy of `problem.cost`, or None if they are unknown.
        layers: The gauge potential of each layer with λ < 1.
        plain: LR-QAOA.
        counterdiabatic: LR-CD-QAOA.
    """

    problem: Problem
    scale: float
    energy_range: tuple[float, float] | None
    layers: tuple[Layer, ...]
    plain: Outcome
    counterdiabatic: Outcome


def run_qaoa(
    problem: Problem,
    *,
    backend: Backend,
    reps: int | None = None,
    max_terms: int | None = None,
    max_two_qubit_gates: int | None = None,
    eta: float | None = None,
    selection: str = "action",
    max_weight: int | None = None,
    method: str = "adaptive",
    iterations: int | None = None,
    initial_state: QuantumCircuit | None = None,
    simulator: str = "auto",
    search: str = "auto",
    max_bond: int = 32,
    shots: int = 4096,
    seed: int = 0,
    objective_range: tuple[float, float] | None = None,
    estimator: Any = None,
    sampler: Any = None,
    pass_manager: Any = None,
    executor: Executor | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> QAOARun:
    """Optimise a plain and a counterdiabatic linear ramp, and run both on Aer.

    The cost is first scaled to a largest coefficient of 1. Energies are those of `problem.cost`.

    >>> from pauli_agp.problems import chain
    >>> from pauli_agp.sparse import PauliBackend
    >>> run = run_qaoa(chain(4), backend=PauliBackend(), reps=2)
    >>> run.counterdiabatic.energy < run.plain.energy, run.counterdiabatic.best_objective
    (True, -3.0)

    Args:
        problem: The cost and the mixer.
        backend: Solves for the gauge potentials.
        reps: The number of layers: 4 by default, or chosen to suit a gate budget.
        max_terms: The most terms in a layer's generator: 200 by default, or what a budget buys.
        max_two_qubit_gates: The most CX gates in either circuit. Without it the ansatz is the
            paper's. With it, the counterdiabatic ramp chooses its terms, those of the cost too, by
            their gain per gate, fuses them, and varies its amplitudes from layer to layer.
        eta: The regularisation, for the scaled cost: 1e-3 by default. Under a budget it is the
            mean square of the field on a qubit, which favours the terms that a circuit can afford.
        selection: How terms are extracted, as in `AGPResult.extract`.
        max_weight: The most qubits that one term may act on.
        method: The solver's method, as in `solve_agp`.
        iterations: The solver's most iterations, as in `solve_agp`.
        initial_state: A circuit that prepares the start. By default, the mixer's ground state.
        simulator: Aer's "statevector" or "matrix_product_state". "auto" takes the first if it fits.
        search: "engine" searches on the compiled statevector engine, and "estimator" on Aer's or
            the user's estimator. "auto" takes the engine with the statevector simulator.
        max_bond: The largest bond dimension of a matrix product state.
        shots: The number of samples of each circuit.
        seed: Seeds Aer's sampler. Nothing else is random.
        objective_range: The best and the worst objective, for a ratio without a statevector.
        estimator: Any V2 estimator, in place of Aer's exact one.
        sampler: Any V2 sampler, in place of Aer's.
        pass_manager: Fits circuits to the device behind `estimator` and `sampler`.
        executor: Solves the layers side by side.
        callback: Called with a `Progress` after each step.

    Raises:
        InputError: If an argument is out of range, or not even one layer fits the gate budget.
        LimitError: If a statevector is asked for that does not fit in memory.
        Interrupted: On Ctrl-C, with a `QAOARun` of what was finished.
    """
    scaled, scale = _normalise(check_problem(problem))
    simulator, on_engine = _choose_simulator(problem.num_qubits, simulator, search)
    primitives = Primitives(
        simulator,
        check_count("max_bond", max_bond),
        _check_seed(seed),
        _check_shots(shots, problem.num_qubits),
        *_check_runnable(estimator=estimator, sampler=sampler, pass_manager=pass_manager),
    )
    solver = Solver(
        scaled,
        _check_backend(backend),
        Settings(method=method, iterations=iterations),
        check_cap("max_weight", max_weight),
        check_choice("selection", selection, ("action", "magnitude")),
    )
    reps, max_terms = check_cap("reps", reps), check_cap("max_terms", max_terms)
    eta = None if eta is None else check_positive("eta", eta)
    single = Ramp(scaled, 1, initial_state=initial_state)
    judge = Judge(problem, primitives, objective_range)
    job = Job(single, solver, judge, on_engine, executor, callback)
    try:
        if max_two_qubit_gates is None:
            job.follow_the_paper(reps, max_terms, eta)
        else:
            gates = check_count("max_two_qubit_gates", max_two_qubit_gates, least=0)
            job.spend(gates, reps, max_terms, eta)
        return QAOARun(problem, scale, judge.energy_range, tuple(job.layers), **job.outcomes)
    except KeyboardInterrupt:
        finished = QAOARun(problem, scale, None, tuple(job.layers), **job.outcomes)
        raise Interrupted(finished) from None


def _normalise(problem: Problem) -> tuple[Problem, float]:
    """Return the problem without its offset and with a largest coefficient of 1, and the divisor.

    The coefficients are rounded to 30 bits. Otherwise the roundoff of the user's own scaling would
    break ties between terms, and a multiple of a cost would get another circuit.
    """
    cost, _ = split_identity(problem.cost)
    scale = float(np.abs(cost.coeffs).max()) or 1.0
    mantissa, exponent = np.frexp(cost.coeffs.real / scale)
    cost.coeffs = np.ldexp(np.rint(mantissa * 2**30), exponent - 30)
    return Problem(cost, problem.mixer, variables=problem.variables, name=problem.name), scale


def _choose_simulator(num_qubits: int, simulator: str, search: str) -> tuple[str, bool]:
    """Return Aer's method, and whether the search runs on the engine."""
    check_choice("simulator", simulator, ("auto", "statevector", "matrix_product_state"))
    check_choice("search", search, ("auto", "engine", "estimator"))
    if simulator == "auto":
        simulator = "statevector" if statevector_fits(num_qubits) else "matrix_product_state"
    if search == "engine":
        check_statevector(num_qubits)
    return simulator, search == "engine" or (search == "auto" and simulator == "statevector")


def _check_seed(seed: int) -> int:
    if check_count("seed", seed, least=0) >= 2**63:
        raise InputError(f"seed must be below 2**63, which is all that Aer takes, not {seed}.")
    return int(seed)


def _check_shots(shots: int, num_qubits: int) -> int:
    needed = check_count("shots", shots) * (10 * num_qubits + 200)  # Aer lists every shot as text
    MEMORY.check(needed, f"Taking {shots:,} shots", "Take fewer")
    return int(shots)


def _check_runnable(**objects: Any) -> list[Any]:
    for name, value in objects.items():
        if value is not None and not callable(getattr(value, "run", None)):
            raise InputError(f"{name} must be Qiskit's, with a run method, not {value!r}.")
    return list(objects.values())


def _check_backend(backend: object) -> Backend:
    if not isinstance(backend, Backend):
        raise InputError(f"{backend!r} is no backend. Make one with tt_agp.make_backend.")
    return backend
