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
from pauli_agp.qaoa.budget.design import Budget, CircuitDesigner
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.evaluators.choice import choose_evaluators
from pauli_agp.qaoa.evaluators.primitives.checks import check_can_run, check_kinds
from pauli_agp.qaoa.evaluators.primitives.jobs import EstimatorEvaluator
from pauli_agp.qaoa.evaluators.protocol import Evaluator
from pauli_agp.qaoa.measurement.energy_range import EnergyRange
from pauli_agp.qaoa.measurement.outcomes import Measurement
from pauli_agp.qaoa.pipeline import Pipeline, Progress
from pauli_agp.qaoa.potentials import LayerSolver
from pauli_agp.qaoa.ramp import Ramp
from pauli_agp.qaoa.results import QAOARun


def run_qaoa(
    problem: Problem,
    *,
    backend: Backend,
    reps: int | None = None,
    max_terms: int | None = None,
    max_two_qubit_gates: int | None = None,
    max_two_qubit_depth: int | None = None,
    device: CouplingMap | Target | BackendV2 | None = None,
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

    This is `tt_agp.run_qaoa`, which explains every option, for a backend that is already made.

    >>> from pauli_agp.problems import chain
    >>> from pauli_agp.sparse import PauliBackend
    >>> run = run_qaoa(chain(4), backend=PauliBackend(), reps=2)
    >>> run.counterdiabatic.energy < run.plain.energy, run.counterdiabatic.best_objective
    (True, -3.0)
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
    check_kinds(estimator=estimator, sampler=sampler, pass_manager=pass_manager)
    chip = None if device is None else Device.of(device)
    if chip is not None:
        chip.check_fits(problem)
    layer = Ramp(scaled, 1, initial_state=initial_state)
    check_can_run(layer, chip, pass_manager, estimator=estimator, sampler=sampler)
    is_designed = budget != Budget() or chip is not None
    evaluator, simulation = choose_evaluators(
        layer,
        search,
        simulator,
        max_bond=check_cap("max_bond", max_bond),
        has_budget=is_designed,
        estimator=None if estimator is None else EstimatorEvaluator(estimator, pass_manager, chip),
    )
    _warn_if(simulation.has_statevector, "the circuits run on a statevector", max_bond=max_bond)
    _warn_if(not shots, "shots is 0", sampler=sampler)
    _warn_if(sampler is not None, "it seeds Aer's sampler, and not yours", seed=seed or None)
    _warn_if(
        not is_designed and reps == 1,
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
    pipeline = Pipeline(solver, evaluator, measurement, executor, callback)
    with _keeping_what_is_finished(pipeline):
        if is_designed:
            designer = CircuitDesigner(
                scaled,
                budget,
                pipeline.tuner,
                device=chip,
                initial_state=layer.initial_state,
                reps=reps,
                eta=eta,
                max_terms=max_terms,
                max_weight=solver.max_weight,
            )
            pipeline.follow_a_design(designer)
        else:
            pipeline.follow_the_paper(layer.initial_state, reps, max_terms, eta)
    _warn_if(
        not pipeline.has_solved,
        "these circuits needed no solve",
        selection=None if selection == "action" else selection,
        method=None if method == Settings.method else method,
        iterations=iterations,
    )
    return pipeline.result()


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
