"""The circuits: the engine's speed beside Aer's, what a gate budget buys, and a long chain."""

import time
from collections.abc import Callable
from functools import partial

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator
from support.benchmarking import ETA, Options, best_time, chosen, load_case, main

from pauli_agp.core.solution import Settings
from pauli_agp.qaoa import Optimum, budget
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.layers import Solver
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.search import Landscape
from tt_agp import Problem, Ramp, builtin_problem, make_backend, run_qaoa, solve_agp

PARAMETERS = [0.6, 0.9, 0.6]


def papers_ramp(problem: Problem, reps: int) -> Ramp:
    """Return the paper's ansatz with 200 terms a layer."""
    backend = make_backend("pauli", max_terms=200)
    paths = (problem.path(layer / reps) for layer in range(1, reps))
    return Ramp(
        problem, reps, [solve_agp(*path, eta=ETA, backend=backend).operator for path in paths]
    )


def budgets(options: Options) -> list[int]:
    """Return the budgets to try. `--only 600` picks one."""
    if options.quick:
        return [70]
    return [gates for gates in (600, 1200) if str(gates) in (options.only or ())] or [600, 1200]


def speed(options: Options) -> None:
    """Time one energy on the engine and on Aer, each on all cores."""
    problem = load_case("blend20", options)
    ramp, simulator = papers_ramp(problem, 4), AerSimulator(method="statevector")
    circuit = transpile(ramp.circuit(PARAMETERS), basis_gates=["u", "cx"], optimization_level=1)
    circuit.save_expectation_value(problem.cost, circuit.qubits)
    results = []
    aer = best_time(lambda: results.append(simulator.run(circuit, shots=1).result()), options)
    gap = abs(results[0].data()["expectation_value"] - ramp.energy(PARAMETERS))
    ramp.gradient(PARAMETERS)
    energy = best_time(partial(ramp.energy, PARAMETERS), options)
    gradient = best_time(partial(ramp.gradient, PARAMETERS), options)
    print(f"blend20, p = 4, {circuit.count_ops()['cx']} CX; the energies differ by {gap:.0e}")
    print(f"  Aer {aer:.3g} s, engine {energy:.3g} s: {aer / energy:.0f} times as fast")
    print(f"  energy with gradient {gradient:.3g} s: {gradient / energy:.1f} energies")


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


def gates(options: Options) -> None:
    """Run each case within each budget. The errors are Aer's."""
    for name in chosen(options, "blend16", "blend20", "split20", "maxcut12"):
        for limit in budgets(options):
            start = time.perf_counter()
            run = run_qaoa(load_case(name, options), max_two_qubit_gates=limit)
            print(f"{name} within {limit} CX, in {time.perf_counter() - start:.0f} s")
            errors = []
            for kind, outcome in (("plain", run.plain), ("counterdiabatic", run.counterdiabatic)):
                assert outcome.approximation_ratio is not None
                errors.append(1 - outcome.approximation_ratio)
                print(
                    f"  {kind}: p = {outcome.reps}, {outcome.two_qubit_gates} CX, error "
                    f"{errors[-1]:.4f}, optimum with probability {outcome.optimum_probability:.3g}"
                )
            print(f"  ratio of the errors {errors[1] / errors[0]:.2f}")


class WithoutGenerators(budget.Designer):
    """The control: the same freedom of depth and schedule, and no gauge potential."""

    def generator(self, lam: float, cost: SparsePauliOp, gates: int) -> tuple[SparsePauliOp, int]:
        """Return the zero operator, for no gates."""
        return 0 * cost[:1], 0


def ideas(options: Options) -> None:
    """Add the budgeted ansatz's ideas one at a time. The errors are the engine's."""
    for name in chosen(options, "blend16", "maxcut12"):
        problem = load_case(name, options)
        single = Ramp(Problem(problem.cost / abs(Ramp(problem, 1).cost.coeffs).max()), 1)
        for limit in budgets(options):
            print(f"{name} within {limit} CX")
            compare_ideas(single, limit)


def compare_ideas(single: Ramp, limit: int) -> None:
    """Print a line for each variant of the ansatz."""

    def find(ramp: Ansatz, strategy: Callable[[Landscape], None]) -> Optimum:
        strategy(landscape := Landscape(ramp))
        return landscape.optimum()

    def show(idea: str, found: budget.Candidate) -> budget.Candidate:
        print(f"  {idea}: p = {found.ramp.reps}, {describe(*found)}")
        return found

    def designer(eta: float, kind: type[budget.Designer] = budget.Designer) -> budget.Designer:
        solver = Solver(single.problem, make_backend("pauli"), Settings(), None, "action")
        pools = [solver.layer(lam, eta, 200) for lam in budget.POOL_POINTS]
        return kind(single, limit, pools, None, None)

    plain = budget.best_plain(single, [budget.deepest_plain(single, limit, None)], find)
    show("plain", plain)
    show("fused terms at the paper's η", budget.best_depth(designer(ETA), plain, find, fixed=True))
    ours = designer(eta := local_field(single.cost) ** 2)
    ramp, optimum = show("at our η", budget.best_depth(ours, plain, find, fixed=True))
    varied, start = ramp.refined(optimum.parameters, (1, 1, ramp.reps))
    descent = partial(budget.polish, start=start)
    show("d_cd varies", budget.Candidate(varied, find(varied, descent)))
    show("all three vary", budget.best_schedule(ramp, optimum, find))
    for idea, one in (("any depth", ours), ("no generators", designer(eta, WithoutGenerators))):
        show(idea, budget.best_schedule(*budget.best_depth(one, plain, find, fixed=False), find))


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


def describe(ramp: Ansatz, optimum: Optimum) -> str:
    """Give an optimum's gates and error."""
    count = ramp.circuit(optimum.parameters).count_ops()["cx"]
    return f"{count} CX, error {1 - ramp.approximation_ratio(optimum.parameters):.4f}"


if __name__ == "__main__":
    main(speed=speed, search=search, gates=gates, ideas=ideas, synthesis=synthesis, chain=chain)
