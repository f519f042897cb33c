"""A whole run: its options, and the checks that come before any work."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BaseEstimatorV2, BaseSamplerV2
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap, PassManager, Target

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
from pauli_agp.qaoa.ansatz.base import check_problem
from pauli_agp.qaoa.budget.limits import Budget
from pauli_agp.qaoa.budget.search import CircuitSearch
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.evaluators.choice import choose_evaluators
from pauli_agp.qaoa.evaluators.idle import active_qubits
from pauli_agp.qaoa.evaluators.primitives.checks import check_can_run, check_kinds
from pauli_agp.qaoa.evaluators.primitives.jobs import EstimatorEvaluator
from pauli_agp.qaoa.evaluators.protocol import Evaluator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEnergy
from pauli_agp.qaoa.measurement.energy_range import EnergyRange
from pauli_agp.qaoa.measurement.outcomes import Measurement
from pauli_agp.qaoa.measurement.results import QAOARun
from pauli_agp.qaoa.measurement.tail import SampledTail
from pauli_agp.qaoa.pipeline import Pipeline, Progress
from pauli_agp.qaoa.potentials import LayerSolver
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.tuning.retuning import Tail
from pauli_agp.qaoa.tuning.tuner import MEAN
from pauli_agp.sparse import PauliBackend

_MOST_EXACT_TAIL = 24  # qubits, beyond which a statevector's gradients take too long


def run_qaoa(
    problem: Problem,
    *,
    backend: str | Backend | None = None,
    reps: int | None = None,
    max_terms: int | None = None,
    max_two_qubit_gates: int | None = None,
    max_two_qubit_depth: int | None = None,
    device: CouplingMap | Target | BackendV2 | None = None,
    tune_for: str = "auto",
    eta: float | None = None,
    selection: str = "action",
    max_weight: int | None = None,
    method: str = "adaptive",
    iterations: int | None = None,
    initial_state: QuantumCircuit | None = None,
    simulator: str = "auto",
    search: str | Evaluator = "auto",
    max_bond: int | None = None,
    shots: int = 4096,
    seed: int = 0,
    objective_range: tuple[float, float] | None = None,
    estimator: BaseEstimatorV2 | None = None,
    sampler: BaseSamplerV2 | None = None,
    pass_manager: PassManager | None = None,
    executor: Executor | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> QAOARun:
    """Tune plain and counterdiabatic QAOA circuits for a problem, and run them.

    Without a budget or a device, the circuits are the paper's linear ramps. With either, they are
    the best found within it, and standard QAOA comes with them as a control. The cost is first
    scaled to a largest coefficient of 1, but energies are those of `problem.cost`.

    >>> from pauli_agp.problems import chain
    >>> run = run_qaoa(chain(4), reps=2)
    >>> run.counterdiabatic.energy < run.plain.energy, run.counterdiabatic.best_objective
    (True, -3.0)

    Args:
        problem: The cost and the mixer.
        backend: What solves for the gauge potentials, as in `solve_agp`. `tt_agp.run_qaoa` also
            takes a name, and by default "tt". `pauli_agp` knows no names, and by default takes
            Pauli sums. A Pauli backend that is made for you keeps at least `max_terms` terms.
        reps: The number of layers: 4 by default, or chosen to suit a budget or a device's noise.
        max_terms: The most terms in a layer's generator: 200 by default, or what a budget allows.
        max_two_qubit_gates: The most two-qubit gates in each circuit, as it is routed.
        max_two_qubit_depth: The greatest depth of each circuit, counted in those gates.
        device: Where the circuits are to run. They keep to its couplings, and to its native gates
            if it names them. Nothing is sent to it.
        tune_for: "mean" for the lowest mean energy. "best" tunes those circuits again for their
            best shots, as they decode: on a statevector of up to 24 qubits, and otherwise on
            simulated shots. "auto" is "best" where there are constraints.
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
        seed: Seeds the simulated shots and the classical control. No circuit depends on it.
        objective_range: The best and the worst objective, for a ratio where they cannot be found.
        estimator: Any V2 estimator, which then gives each tuned circuit's energy, in one job.
        sampler: Any V2 sampler, which then gives each tuned circuit's shots, in one job.
        pass_manager: Transpiles what goes to `estimator` and `sampler`. Each outcome then also
            reports its `transpiled_two_qubit_gates`.
        executor: Solves the layers side by side.
        callback: Called with a `Progress` after each step.

    Raises:
        InputError: If an argument is out of range, a primitive cannot run the circuits, or `reps`
            layers do not fit the budget or the device. These are found before any work is done.
        LimitError: If a statevector is asked for that does not fit in memory.
        Interrupted: On Ctrl-C. Its `partial` is a `QAOARun` with the best circuits so far. Any
            error that comes once the work has begun has a `partial` too.

    Warns:
        UserWarning: If an option has no effect.
    """
    scaled, scale = _normalise(check_problem(problem))
    reps, max_terms = check_cap("reps", reps), check_cap("max_terms", max_terms)
    eta = None if eta is None else check_positive("eta", eta)
    budget = Budget(
        _check_limit("max_two_qubit_gates", max_two_qubit_gates),
        _check_limit("max_two_qubit_depth", max_two_qubit_depth),
    )
    solver = LayerSolver(
        scaled,
        _check_backend(backend, max_terms),
        Settings(method=method, iterations=iterations),
        _tightest(check_cap("max_weight", max_weight), getattr(backend, "max_weight", None)),
        check_choice("selection", selection, ("action", "magnitude")),
    )
    shots, seed = _check_shots(shots, problem.num_qubits), _check_seed(seed)
    for_best = _is_for_best(problem, tune_for)
    check_kinds(estimator=estimator, sampler=sampler, pass_manager=pass_manager)
    chip = None if device is None else Device.of(device)
    if chip is not None:
        chip.check_fits(problem)
    layer = Ramp(scaled, 1, initial_state=initial_state)
    check_can_run(layer, chip, pass_manager, estimator=estimator, sampler=sampler)
    has_limits = budget != Budget() or chip is not None
    evaluator, simulation = choose_evaluators(
        layer,
        search,
        simulator,
        max_bond=check_cap("max_bond", max_bond),
        has_budget=has_limits,
        estimator=None if estimator is None else EstimatorEvaluator(estimator, pass_manager, chip),
    )
    _warn_if(simulation.has_statevector, "the circuits run on a statevector", max_bond=max_bond)
    _warn_if(not shots, "shots is 0", sampler=sampler)
    _warn_if(sampler is not None, "it seeds Aer's sampler, and not yours", seed=seed or None)
    _warn_if(
        not has_limits and reps == 1,
        "the paper's ramp of one layer has no generator",
        max_terms=max_terms,
        max_weight=max_weight,
        eta=eta,
    )
    measurement = Measurement(
        problem,
        scale,
        EnergyRange(problem, objective_range, simulation.has_statevector),
        simulation,
        shots,
        seed,
        device=chip,
        estimator=estimator,
        sampler=sampler,
        pass_manager=pass_manager,
    )
    on_engine = search in ("auto", "engine") and isinstance(
        evaluator.prepare(layer), StatevectorEnergy
    )
    tail: Tail | None = None
    if for_best:
        is_quick = on_engine or len(active_qubits(layer)) <= _MOST_EXACT_TAIL
        is_exact = simulation.has_statevector and is_quick
        tail = measurement.exact_tail if is_exact else SampledTail(problem, max_bond)
    pipeline = Pipeline(solver, evaluator, tail, measurement, executor, callback)
    with _keeping_what_is_finished(pipeline):
        if has_limits:
            circuits = CircuitSearch(
                scaled,
                budget,
                pipeline.tuner,
                retuner=pipeline.retuner,
                is_exact=on_engine,
                device=chip,
                initial_state=layer.initial_state,
                reps=reps,
                eta=eta,
                max_terms=max_terms,
                max_weight=solver.max_weight,
            )
            pipeline.run_within_limits(circuits)
        else:
            pipeline.run_paper_ramps(layer.initial_state, reps, max_terms, eta)
    _warn_if(
        not pipeline.has_solved,
        "these circuits needed no solve",
        selection=None if selection == "action" else selection,
        method=None if method == Settings.method else method,
        iterations=iterations,
    )
    run = pipeline.result()
    _warn_if(
        for_best and run.counterdiabatic.tuned_for == MEAN,
        "this circuit's shots take too long to simulate. It is tuned for the mean energy",
        tune_for=tune_for,
    )
    return run


@contextmanager
def _keeping_what_is_finished(pipeline: Pipeline) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted(pipeline.result()) from None
    except Exception as error:
        # The error keeps its type, since callers catch those of their own primitives.
        if pipeline.has_begun:
            vars(error)["partial"] = pipeline.result()
            error.add_note("What the run had finished is in this exception's `partial`.")
        raise


def _warn_if(is_unused: bool, reason: str, **options: object) -> None:
    given = [name for name, value in options.items() if value is not None]
    if is_unused and given:
        verb = "has" if len(given) == 1 else "have"
        warnings.warn(f"{' and '.join(given)} {verb} no effect, since {reason}.", stacklevel=3)


def _normalise(problem: Problem) -> tuple[Problem, float]:
    """Return the problem without its offset and with a largest coefficient of 1, and the divisor.

    The coefficients are rounded to 30 bits. Otherwise the roundoff of the user's own scaling would
    break ties between terms, and a multiple of a cost would get another circuit.
    """
    cost, _ = split_identity(problem.cost)
    scale = float(np.abs(cost.coeffs).max()) or 1.0
    mantissa, exponent = np.frexp(cost.coeffs.real / scale)
    cost = SparsePauliOp(cost.paulis, np.ldexp(np.rint(mantissa * 2**30), exponent - 30))
    return Problem(cost, problem.mixer, variables=problem.variables, name=problem.name), scale


def _is_for_best(problem: Problem, tune_for: str) -> bool:
    if check_choice("tune_for", tune_for, ("auto", "mean", "best")) == "auto":
        return problem.is_constrained
    if tune_for == "best" and not problem.is_diagonal:
        raise InputError(
            'This cost is not diagonal, so a shot has no objective. Use tune_for="mean".'
        )
    return tune_for == "best"


def _tightest(*caps: int | None) -> int | None:
    return min((cap for cap in caps if cap is not None), default=None)


def _check_limit(name: str, limit: int | None) -> int | None:
    return None if limit is None else check_count(name, limit, least=0)


def _check_seed(seed: int) -> int:
    if check_count("seed", seed, least=0) >= 2**63:
        raise InputError(f"seed must be below 2**63, which is all that Aer takes, not {seed}.")
    return int(seed)


def _check_shots(shots: int, num_qubits: int) -> int:
    needed = check_count("shots", shots, least=0) * (10 * num_qubits + 200)  # each comes as text
    MEMORY.check(needed, f"Taking {shots:,} shots", "Take fewer")
    return int(shots)


def _check_backend(backend: object, max_terms: int | None) -> Backend:
    if backend is None:
        return PauliBackend(max(max_terms or 0, PauliBackend.max_terms or 0))
    if not isinstance(backend, Backend):
        raise InputError(f"{backend!r} is no backend. Make one with tt_agp.make_backend.")
    kept = getattr(backend, "max_terms", None)
    if max_terms is not None and kept is not None and kept < max_terms:
        warnings.warn(
            f"max_terms is {max_terms:,}, but this backend's solves keep {kept:,} terms, so a "
            "layer may get no more than that. Raise the backend's own budget.",
            stacklevel=3,
        )
    return backend
