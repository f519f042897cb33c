"""A run as plain data, and back: a record for JSON, and its circuits in Qiskit's QPY format.

`tt_agp.storage` puts these in a file, with the potentials of the run's layers. The record holds all
that decoding needs, so neither the problem's file nor the device is wanted again.
"""

import io
from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qpy
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError, check_choice, check_count
from pauli_agp.problems import Problem
from pauli_agp.problems.encoding import Encoding
from pauli_agp.problems.model import Constraints, Model, Violation
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.layered import LayerPlan
from pauli_agp.qaoa.circuits.blocks import Block, RouteStep, String, Swap
from pauli_agp.qaoa.evaluators.placement import Placement
from pauli_agp.qaoa.measurement.decoding import Answers, Decoder, Shots
from pauli_agp.qaoa.measurement.energy_range import EnergyRange
from pauli_agp.qaoa.measurement.results import KINDS, Outcome, QAOARun
from pauli_agp.qaoa.potentials import Layer
from pauli_agp.qaoa.ramp import FusedRamp, Ramp

Record = dict[str, Any]

_NUMBERS = (
    *("energy", "energy_error", "objective", "approximation_ratio", "optimum_probability"),
    *("feasible_share", "best_objective"),
)
_OUTCOME_NUMBERS = ("discarded_weight", "expected_ratio")
_OUTCOME_FIELDS = {
    "evaluations": int,
    "approximate": bool,
    "energy_source": str,
    "sample_source": str,
    "tuned_for": str,
    "transpiled_two_qubit_gates": int,
}


def describe(run: QAOARun) -> tuple[Record, bytes]:
    """Return the record of a run less its layers, and the QPY of the circuits that it numbers.

    Raises:
        InputError: If a variable has a name that JSON cannot hold.
    """
    circuits: list[QuantumCircuit] = []

    def number(circuit: QuantumCircuit | None) -> int | None:
        if circuit is None:
            return None
        circuits.append(circuit)
        return len(circuits) - 1

    def outcome(one: Outcome) -> Record:
        own = {name: getattr(one, name) for name in (*_OUTCOME_NUMBERS, *_OUTCOME_FIELDS)}
        return (_figures(one) | own) | {
            "ramp": _ramp(one.ramp) | {"start": number(one.ramp.initial_state)},
            "parameters": one.parameters,
            "circuit": number(one.circuit),
            "measured_qubits": one.measured_qubits,
        }

    record = {
        "problem": _problem(run.problem),
        "scale": run.scale,
        "energy_range": run.energy_range,
        "ends": run._decoder and run._decoder.energy_range.record(),
        "terms_from_solve": run.terms_from_solve,
        "shots": run.shots,
        "seed": run.seed,
        "classical": run.classical and _figures(run.classical),
        **{kind: (one := getattr(run, kind)) and outcome(one) for kind in KINDS},
    }
    file = io.BytesIO()
    qpy.dump(circuits, file, version=qpy.QPY_COMPATIBILITY_VERSION)
    return record, file.getvalue()


def rebuild(record: Record, packed: bytes, layers: Sequence[Layer]) -> QAOARun:
    """Undo `describe`. What is malformed raises a ValueError, a TypeError or a LookupError."""
    try:
        circuits = qpy.load(io.BytesIO(packed))
    except Exception as error:  # QPY's own, and those of the parsers under it
        raise ValueError(f"Qiskit cannot read its circuits: {error}") from None
    problem = _read_problem(record["problem"])
    ends = record["ends"]
    decoder = ends and Decoder(problem, EnergyRange.from_record(problem, ends))

    def outcome(one: Record) -> Outcome:
        start = one["ramp"]["start"]
        ramp = _read_ramp(one["ramp"], problem, None if start is None else circuits[start])
        placement = Placement(circuits[one["circuit"]], tuple(one["measured_qubits"]))
        own: Record = {name: _number(one[name]) for name in _OUTCOME_NUMBERS}
        own |= {name: one[name] and kind(one[name]) for name, kind in _OUTCOME_FIELDS.items()}
        on_circuit = set(placement.qubits) & set(range(placement.circuit.num_qubits))
        if not len(on_circuit) == len(placement.qubits) == problem.num_qubits:
            raise ValueError("its measured qubits do not fit its circuit")
        return Outcome(
            ramp=ramp,
            parameters=ramp.check(one["parameters"]),
            circuit=placement.circuit,
            measured_qubits=placement.qubits,
            observable=placement.observable(problem.cost),
            _decoder=decoder,
            **_read_figures(one, problem),
            **own,
        )

    outcomes: Record = {kind: record[kind] and outcome(record[kind]) for kind in KINDS}
    span = record["energy_range"]
    run = QAOARun(
        problem,
        float(record["scale"]),
        span and (float(span[0]), float(span[1])),
        tuple(layers),
        terms_from_solve=int(record["terms_from_solve"]),
        shots=check_count("shots", record["shots"], least=0),
        seed=check_count("seed", record["seed"], least=0),
        _decoder=decoder,
        **outcomes,
    )
    classical = record["classical"]
    vars(run)["classical"] = classical and Answers(**_read_figures(classical, problem))
    return run


def _figures(source: Outcome | Answers) -> Record:
    return {name: getattr(source, name) for name in (*_NUMBERS, "best_bits", "counts")}


def _read_figures(record: Record, problem: Problem) -> Record:
    bits, counts = record["best_bits"], record["counts"]
    return {name: _number(record[name]) for name in _NUMBERS} | {
        "counts": Shots.from_counts(counts, problem.num_qubits).counts() if counts else {},
        "best_bits": bits and tuple(bits),
        "best_assignment": bits and problem.assignment(bits),
    }


def _number(value: Any) -> float | None:
    return None if value is None else float(value)  # an infinity is spelled


def _problem(problem: Problem) -> Record:
    model = problem._model
    encodings = model.encodings and [
        [_name(name), offset, [*qubits], [*steps]]
        for name, (offset, qubits, steps) in model.encodings.items()
    ]
    return {
        "name": problem.name,
        "num_qubits": problem.num_qubits,
        "objective": _operator(model.cost),
        "mixer": _operator(problem.sparse_mixer),
        "penalty": problem.penalty,
        "sense": model.sense,
        "variables": [_name(name) for name in problem.variables],
        "levels": model.levels,
        "encodings": encodings,
        "constraints": model.constraints and _constraints(model.constraints),
        "violation": model.violation
        and [_operator(model.violation.operator), _constraints(model.violation.rows)],
        "floor": model.floor,
    }


def _read_problem(record: Record) -> Problem:
    width, violation = check_count("num_qubits", record["num_qubits"]), record["violation"]
    encodings = record["encodings"] and {
        _read_name(name): Encoding(*parts) for name, *parts in record["encodings"]
    }
    model = Model(
        _read_operator(record["objective"], width),
        check_choice("sense", record["sense"], ("minimise", "maximise")),
        [_read_name(name) for name in record["variables"]],
        tuple(record["levels"]),
        encodings,
        record["constraints"] and _read_constraints(record["constraints"], width),
        violation
        and Violation(_read_operator(violation[0], width), _read_constraints(violation[1], width)),
        float(record["floor"]),
    )
    mixer = _read_operator(record["mixer"], width)
    problem = Problem(model, mixer, name=str(record["name"]), penalty=record["penalty"])
    problem.assignment([0] * width)  # so that a faulty encoding shows now
    return problem


def _name(name: Hashable) -> Any:
    if isinstance(name, tuple):
        return [_name(part) for part in name]
    if isinstance(name, frozenset):
        return {"frozenset": sorted((_name(part) for part in name), key=repr)}
    is_finite = isinstance(name, float | np.floating) and np.isfinite(name)
    if name is None or is_finite or isinstance(name, str | Integral):
        return name
    raise InputError(
        f"Cannot save a variable that is named {name!r}. Name the variables by strings, numbers or "
        "tuples of those."
    )


def _read_name(name: Any) -> Hashable:
    if isinstance(name, dict):
        return frozenset(map(_read_name, name["frozenset"]))
    return tuple(map(_read_name, name)) if isinstance(name, list) else name


def _operator(operator: Any) -> list[np.ndarray]:
    held = as_sparse(operator, "An operator")
    return [held.terms, held.qubits, held.letters, held.coeffs]


def _read_operator(arrays: list[list[Any]], width: int) -> SparseOperator:
    return as_sparse(SparseOperator.from_factors(width, *arrays), "An operator")


def _constraints(constraints: Constraints) -> list[Any]:
    matrix = constraints.matrix
    arrays = matrix.data, matrix.indices, matrix.indptr, constraints.low, constraints.high
    return [matrix.shape[1], *arrays]


def _read_constraints(parts: list[Any], width: int) -> Constraints:
    bits, weights, columns, starts, low, high = parts
    arrays = np.array(weights, dtype=float), np.array(columns, dtype=int), starts
    matrix = sparse.csr_array(arrays, shape=(len(low), min(bits, width)))
    matrix.check_format()
    return Constraints(matrix, *np.array([low, high], dtype=float))


def _ramp(ramp: Ansatz) -> Record:
    record: Record = {"cost": _operator(ramp.problem.sparse_cost)}
    if isinstance(ramp, Ramp):
        generators = None if ramp.generators is None else [*map(_operator, ramp.generators)]
        return record | {"reps": ramp.reps, "generators": generators}
    assert isinstance(ramp, FusedRamp)
    plans = [
        [steps, *([list(shape.items()) for shape in shapes] for shapes in roles)]
        for steps, *roles in ramp.plans
    ]
    return record | {"plans": plans, "layout": ramp.layout, "ties": ramp.ties}


def _read_ramp(record: Record, problem: Problem, start: QuantumCircuit | None) -> Ansatz:
    width = problem.num_qubits
    cost = _read_operator(record["cost"], width)
    scaled = Problem(cost, problem.sparse_mixer, variables=problem.variables, name=problem.name)
    if "plans" not in record:
        generators = record["generators"] and [
            _read_operator(a, width) for a in record["generators"]
        ]
        return Ramp(scaled, record["reps"], generators, initial_state=start)

    def string(letters: str, qubits: list[int]) -> String:
        if letters.strip("XYZ") or len(letters) != len(set(qubits) & set(range(width))):
            raise ValueError("it has a malformed Pauli string")
        return String(letters, tuple(qubits))

    def step(parts: list[Any]) -> RouteStep:
        if len(parts) == len(Swap._fields):
            return Swap(*parts)
        return Block(parts[0], tuple(string(*s) for s in parts[1]), parts[2])

    plans = [
        LayerPlan(
            tuple(map(step, steps)),
            *([{string(*s): float(c) for s, c in shape} for shape in shapes] for shapes in roles),
        )
        for steps, *roles in record["plans"]
    ]
    ties = record["ties"] and {name: np.array(v, dtype=float) for name, v in record["ties"].items()}
    layout = record["layout"] and tuple(record["layout"])
    return FusedRamp(scaled, plans, initial_state=start, layout=layout, ties=ties)
