"""The engine's speed beside Aer's, and the search and the synthesis of the paper's ramps."""

import time
from functools import partial
from importlib import import_module

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator
from support.benchmarking import ETA, Options, best_time, load_case, main
from support.layers import builder_and_outline

from pauli_agp.qaoa import Optimum
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.evaluators.aer.line import fuse_pairs
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from tt_agp import Problem, Ramp, builtin_problem, make_backend, run_qaoa, solve_agp


def papers_ramp(problem: Problem, reps: int) -> Ramp:
    """Return the paper's ansatz with 200 terms a layer."""
    backend = make_backend("pauli", max_terms=200)
    paths = (problem.path(layer / reps) for layer in range(1, reps))
    return Ramp(
        problem, reps, [solve_agp(*path, eta=ETA, backend=backend).operator for path in paths]
    )


def speed(options: Options) -> None:
    """Time circuits on Aer and on the engine, each on all cores.

    The engine keeps half a state if flipping every qubit is a symmetry, and Aer cannot. A field
    breaks that symmetry, so the rows with one compare like with like.
    """
    cost = load_case("blend20", options).cost
    n = cost.num_qubits
    field = SparsePauliOp.from_sparse_list([("Z", [qubit], 0.2) for qubit in range(n)], n)
    print("| circuit | field | CX | Aer | engine | ratio | gradient | single | its gradient |")
    gaps = []
    for label, problem in (("no", Problem(cost)), ("yes", Problem(cost + field))):
        builder, outline = builder_and_outline(problem, 10, 0.5)
        for name, ansatz in (
            ("paper's", papers_ramp(problem, 4)),
            ("fused", builder.fused(outline)),
        ):
            figures, gap = race(ansatz, options)
            print(f"| {name} | {label} | {figures} |", flush=True)
            gaps.append(gap)
    double, single = np.max(gaps, axis=0)
    print(f"Seconds. The energies differ from Aer's by {double:.0e}, in single by {single:.0e}.")


def race(ansatz: Ansatz, options: Options) -> tuple[str, np.ndarray]:
    """Return the figures of a row, and the distance from Aer's energy in each precision."""
    point = 0.4 * ansatz.units
    gates = ansatz.circuit(point)
    circuit = fuse_pairs(gates)  # which Aer runs faster than it does the gates themselves
    circuit.save_expectation_value(ansatz.cost, circuit.qubits)
    simulator, results = AerSimulator(method="statevector"), []
    aer = best_time(lambda: results.append(simulator.run(circuit, shots=1).result()), options, 0)
    double = StatevectorEvaluator().prepare(ansatz)
    times, energies = [], []
    for function in (double, double.coarse() or double):
        energies.append(function.energy_and_gradient(point)[0])
        tasks = (
            partial(function.energies, point[None]),
            partial(function.energy_and_gradient, point),
        )
        times += [best_time(task, options, 0.5) for task in tasks]
    figures = [f"{gates.count_ops()['cx']:,}", *(f"{seconds:.2g}" for seconds in (aer, *times))]
    figures.insert(3, f"{aer / times[0]:.0f}")
    return " | ".join(figures), abs(np.array(energies) - results[0].data()["expectation_value"])


def search(options: Options) -> None:
    """Time the search for the paper's two ramps."""
    problem = load_case("blend20", options)
    for reps in (2,) if options.quick else (4, 8):
        ramp, plain = papers_ramp(problem, reps), None
        for name, one in (("plain", ramp.plain()), ("counterdiabatic", ramp)):
            start = time.perf_counter()
            plain = best = one.optimise(plain=plain)
            print(
                f"blend20, p = {reps}, {name}: {best.evaluations} evaluations in "
                f"{time.perf_counter() - start:.1f} s, {describe(one, best)}"
            )


def synthesis(options: Options) -> None:
    """Count the CX gates of the paper's generators under other syntheses."""
    ramp = papers_ramp(load_case("blend16", options), 4)
    assert ramp.generators is not None

    def ours(generators: list[SparsePauliOp]) -> int:
        return Ramp(ramp.problem, 4, generators).circuit([0, 0, 1]).count_ops()["cx"]

    def rustiq(generator: SparsePauliOp) -> int:
        circuit = QuantumCircuit(generator.num_qubits)
        circuit.append(PauliEvolutionGate(generator, 0.2), circuit.qubits)
        config = HLSConfig(PauliEvolution=[("rustiq", {})])
        gates = transpile(circuit, basis_gates=["u", "cx"], optimization_level=1, hls_config=config)
        return gates.count_ops()["cx"]

    print(f"blend16, p = 4: ladders take {ours(list(ramp.generators))} CX")
    print(f"  with the terms sorted, {ours([generator.sort() for generator in ramp.generators])}")
    print(f"  by Rustiq, {sum(map(rustiq, ramp.generators))}")


def chain(options: Options) -> None:
    """Run a chain that no statevector holds."""
    n, reps = (5, 2) if options.quick else (60, 4)
    start = time.perf_counter()
    run = run_qaoa(
        builtin_problem(f"chain:{n}"),
        backend=make_backend("tt", max_rank=4),
        reps=reps,
        simulator="matrix_product_state",
        objective_range=(1 - n, n - 1),
    )
    print(f"chain of {n} qubits, p = {reps}, in {time.perf_counter() - start:.0f} s")
    for outcome in (run.plain, run.counterdiabatic):
        print(f"  {outcome}, discarded weight {outcome.discarded_weight:.1e}")


def describe(ramp: Ramp, optimum: Optimum) -> str:
    """Give an optimum's gates and error."""
    count = ramp.circuit(optimum.parameters).count_ops()["cx"]
    return f"{count} CX, error {1 - ramp.approximation_ratio(optimum.parameters):.4f}"


if __name__ == "__main__":
    budget = import_module("benchmark_budget")  # two of its sections were released as ours
    gates, ideas = budget.small, budget.ablation
    main(speed=speed, search=search, gates=gates, ideas=ideas, synthesis=synthesis, chain=chain)
