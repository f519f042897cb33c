"""The whole job: solve along the ramp, optimise both circuits, and run them."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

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
from pauli_agp.parallel import run_tasks
from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz import Ansatz, check_problem
from pauli_agp.qaoa.layers import Layer, Solver
from pauli_agp.qaoa.outcome import Judge, Outcome
from pauli_agp.qaoa.primitives import Primitives
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.register import check_statevector, statevector_fits
from pauli_agp.qaoa.search import Landscape, Optimum, search_counterdiabatic, search_plain


class Progress(NamedTuple):
    """What `run_qaoa` tells its callback.

    Attributes:
        stage: A phrase such as "solving layers" or "optimising the plain ramp".
        done: The steps of that stage that are finished.
        total: Its number of steps, or None where that is not known beforehand.
    """

    stage: str
    done: int
    total: int | None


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
        max_terms: The most terms in a layer's generator: 200 by default.
        max_two_qubit_gates: The most CX gates in either circuit. Without it the ansatz is the
            paper's. With it, terms are chosen by their gain per gate, they share gates with the
            cost, and each layer has its own amplitude.
        eta: The regularisation, for the scaled cost: 1e-3 by default, or chosen to suit a budget.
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
        check_count("seed", seed, least=0),
        check_count("shots", shots),
        *_check_runnable(estimator=estimator, sampler=sampler, pass_manager=pass_manager),
    )
    solver = Solver(
        scaled,
        _check_backend(backend),
        Settings(method=method, iterations=iterations),
        check_cap("max_weight", max_weight),
        check_choice("selection", selection, ("action", "magnitude")),
    )
    reps, max_terms = check_cap("reps", reps), check_cap("max_terms", max_terms) or 200
    eta = None if eta is None else check_positive("eta", eta)
    job = _Job(solver, Judge(problem, primitives, objective_range), on_engine, executor, callback)
    try:
        job.follow_the_paper(Ramp(scaled, reps or 4, initial_state=initial_state), max_terms, eta)
        energy_range = job.judge.energy_range
    except KeyboardInterrupt:
        raise Interrupted(job.run(scale, None)) from None
    return job.run(scale, energy_range)


class _Job:
    """A run under way. It holds what is finished."""

    def __init__(
        self,
        solver: Solver,
        judge: Judge,
        on_engine: bool,
        executor: Executor | None,
        callback: Callable[[Progress], object] | None,
    ) -> None:
        self.solver, self.judge, self.on_engine = solver, judge, on_engine
        self.executor, self.callback = executor, callback
        self.layers: list[Layer] = []
        self.outcomes: dict[str, Any] = {"plain": None, "counterdiabatic": None}

    def follow_the_paper(self, plain: Ramp, max_terms: int, eta: float | None) -> None:
        points = [(layer + 1) / plain.reps for layer in range(plain.reps - 1)]
        self.solve(points, eta or 1e-3, max_terms)
        optimum = self.search("plain", plain, search_plain)
        self.conclude("plain", plain, optimum)
        generators = [layer.generator.operator for layer in self.layers]
        ramp = Ramp(plain.problem, plain.reps, generators, initial_state=plain.initial_state)
        search = partial(search_counterdiabatic, plain=optimum)
        self.conclude("counterdiabatic", ramp, self.search("counterdiabatic", ramp, search))

    def solve(self, points: list[float], eta: float, max_terms: int) -> None:
        def keep(_: str, layer: Layer) -> None:
            self.layers = sorted([*self.layers, layer], key=lambda layer: layer.lam)
            self.report("solving layers", len(self.layers), len(points))

        self.report("solving layers", 0, len(points))
        tasks = {
            f"λ = {lam:.6g}": partial(self.solver.layer, lam, eta, max_terms) for lam in points
        }
        run_tasks(tasks, self.executor, keep)

    def search(self, kind: str, ramp: Ansatz, search: Callable[[Landscape], None]) -> Optimum:
        estimate = None if self.on_engine else partial(self.judge.primitives.energy, cost=ramp.cost)
        stage = f"optimising the {kind} ramp"
        landscape = Landscape(ramp, estimate, lambda done, _: self.report(stage, done, None))
        search(landscape)
        return landscape.optimum()

    def conclude(self, kind: str, ramp: Ansatz, optimum: Optimum) -> None:
        stage = f"running the {kind} circuit"
        self.report(stage, 0, 1)
        self.outcomes[kind] = self.judge.outcome(ramp, optimum)
        self.report(stage, 1, 1)

    def report(self, stage: str, done: int, total: int | None) -> None:
        if self.callback is not None:
            self.callback(Progress(stage, done, total))

    def run(self, scale: float, energy_range: tuple[float, float] | None) -> QAOARun:
        return QAOARun(self.judge.problem, scale, energy_range, tuple(self.layers), **self.outcomes)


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


def _check_runnable(**objects: Any) -> list[Any]:
    for name, value in objects.items():
        if value is not None and not callable(getattr(value, "run", None)):
            raise InputError(f"{name} must be Qiskit's, with a run method, not {value!r}.")
    return list(objects.values())


def _check_backend(backend: object) -> Backend:
    if not isinstance(backend, Backend):
        raise InputError(f"{backend!r} is no backend. Make one with tt_agp.make_backend.")
    return backend
