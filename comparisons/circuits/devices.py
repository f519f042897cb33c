"""Routed circuits against standard QAOA: at equal gates, under FakeFez's noise, and at 144 qubits.

It needs the extra `ibm`. An error is 1 − approximation ratio.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import qaoa_ansatz
from qiskit.transpiler import CouplingMap, Target
from support.benchmarking import CASES
from support.experiment import Experiment, Options, Rows, Task, instance, main
from support.noisy import noisy_shots
from support.standard_qaoa import standard_qaoa

from pauli_agp.core.equation import split_identity
from pauli_agp.qaoa.circuits.blocks import Route, RouteStep, Swap, group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import Size, gates_of
from pauli_agp.qaoa.circuits.routing import routes
from pauli_agp.qaoa.circuits.routing.completion import complete
from pauli_agp.qaoa.circuits.routing.router import layer_size
from pauli_agp.qaoa.circuits.routing.schedule import schedule
from pauli_agp.qaoa.circuits.routing.starts import first_itineraries, sabre, swap_network
from pauli_agp.qaoa.circuits.routing.task import RoutingTask
from pauli_agp.qaoa.evaluators.noise import expected_energy
from pauli_agp.qaoa.ramp import FusedRamp
from tt_agp import Outcome, Problem, QAOARun, read_problem, run_qaoa
from tt_agp.cli.devices import parse_device

SEEDS = 6


def on_heavy_hex(spec: str, reps: int) -> Rows:
    """Spend the CX gates that standard QAOA takes after Qiskit's best routing."""
    problem, couplings = problem_of(spec), fez().build_coupling_map()
    route = coloured_route(group_into_blocks(terms_of(problem.cost)))
    ramp, angles = next(islice(standard_qaoa(problem, route), reps - 1, None))
    budget = qiskit_gates(problem, reps, couplings)
    return [{"test": "heavy-hex"} | at_equal_gates(ramp, angles, budget, couplings)]


def on_a_line(spec: str, reps: int) -> Rows:
    """Spend the CX gates of standard QAOA in a swap network, with fused swaps and merged ends."""
    problem = problem_of(spec)
    line = CouplingMap.from_line(problem.num_qubits)
    task = routing_task(problem, line)
    network = swap_network(task)
    assert network is not None
    route = schedule(task, network)
    ramp, angles = next(islice(standard_qaoa(problem, route), reps - 1, None))
    return [{"test": "line"} | at_equal_gates(ramp, angles, ramp.size.gates, line)]


def under_noise(spec: str, shots: int) -> Rows:
    """Sample our circuit, and standard QAOA on our route at the depths around its best."""
    problem, device = problem_of(spec), Device.of(fez())
    ours = run_qaoa(problem, device=fez(), shots=0).counterdiabatic
    row = {"test": "noise", "problem": spec, "circuit": "ours", "reps": ours.reps}
    row |= {"ideal": ours.approximation_ratio, "expected": ours.expected_ratio}
    rows = [row | sampled(problem, ours.circuit, ours.measured_qubits, shots)]
    depths = standard_qaoa(problem, routes(terms_of(problem.cost), problem.num_qubits, device)[0])
    tuned = [next(depths)]
    while len(tuned) < 3 or expected(*tuned[-1]) > expected(*tuned[-3]):
        tuned.append(next(depths))
    # From the estimate's best depth, go on until Aer's best has a worse one on either side.
    best = max(range(len(tuned)), key=lambda k: expected(*tuned[k]))
    controls: dict[int, dict] = {}
    while unseen := sorted({max(best - 1, 0), best, best + 1} - controls.keys()):
        tuned += islice(depths, max(best + 2 - len(tuned), 0))
        controls |= {k: standard_row("noise", *tuned[k], shots) for k in unseen}
        best = max(controls, key=lambda k: controls[k]["aer"])
    return rows + [controls[k] for k in sorted(controls)]


def estimates(spec: str, shots: int) -> Rows:
    """Set the expected ratio beside Aer's, with and without relaxation on idle qubits."""
    problem = problem_of(spec)
    route = routes(terms_of(problem.cost), problem.num_qubits, Device.of(fez()))[0]
    circuits = islice(standard_qaoa(problem, route), 0, 5, 2)
    return [standard_row("estimate", *circuit, shots, idle=True) for circuit in circuits]


def routers(spec: str, device: str) -> Rows:
    """Count the CX gates of three layers as the parts of the router are put in one by one."""
    problem = problem_of(spec)
    couplings = fez().build_coupling_map() if device == "FakeFez" else parse_device(device)
    task = routing_task(problem, couplings)

    def gates(*candidates: Route) -> int:
        return min(layer_size(route).gates for route in candidates)

    row: dict[str, Any] = {"test": "routers", "problem": spec, "device": device}
    row["qiskit"] = qiskit_gates(problem, 3, couplings)
    row["sabre"] = gates(*(schedule(task, sabre(task, seed)) for seed in range(SEEDS)))
    others = (schedule(task, complete(task, start)) for start in first_itineraries(task))
    row["starts"] = min(row["sabre"], gates(*others))
    row["annealed"] = gates(routes(terms_of(problem.cost), problem.num_qubits, task.device)[0])
    return [row]


def on_a_patch(source: Path | str, budget: int) -> Rows:
    """Go from a problem that fits FakeFez's working couplings to a native circuit."""
    problem = read_problem(source) if isinstance(source, Path) else problem_of(source)
    run = run_qaoa(problem, device=fez(), max_two_qubit_gates=budget, shots=0)
    return [
        {"test": "patch", "problem": problem.name, "circuit": kind, "reps": outcome.reps}
        | {"gates": outcome.two_qubit_gates, "depth": outcome.two_qubit_depth}
        | {"swaps": sum(isinstance(step, Swap) for step in steps_of(outcome))}
        | {"native": all(fez().instruction_supported(*g[:2]) for g in gates_of(outcome.circuit))}
        | {"ideal": outcome.approximation_ratio, "expected": outcome.expected_ratio}
        for kind, outcome in (("standard", standard_of(run)), ("ours", run.counterdiabatic))
    ]


def at_equal_gates(
    control: FusedRamp, angles: np.ndarray, budget: int, device: CouplingMap
) -> dict:
    """Return the errors of the control, of standard QAOA on our route, and of our circuit."""
    run = run_qaoa(control.problem, device=device, max_two_qubit_gates=budget, shots=0)
    row = {"problem": control.problem.name, "reps": control.reps, "budget": budget}
    row["control_error"] = 1 - control.approximation_ratio(angles)
    for kind, outcome in (("standard", standard_of(run)), ("our", run.counterdiabatic)):
        row[f"{kind}_reps"], row[f"{kind}_gates"] = outcome.reps, outcome.two_qubit_gates
        row[f"{kind}_error"] = error_of(outcome)
    steps = steps_of(run.counterdiabatic)
    row["couplings_kept"] = len({step for step in steps if not isinstance(step, Swap)})
    if control.reps == 2 and control.num_qubits <= 16:  # what is left of the gain without thinning
        whole = run_qaoa(control.problem, device=device, reps=standard_of(run).reps, shots=0)
        row["unthinned_error"] = error_of(whole.counterdiabatic)
    return row


def standard_of(run: QAOARun) -> Outcome:
    """Return the control of a run on a device, which always has one."""
    assert run.standard is not None
    return run.standard


def error_of(outcome: Outcome) -> float:
    """Return the error of a circuit on few qubits, whose ratio is always known."""
    assert outcome.approximation_ratio is not None
    return 1 - outcome.approximation_ratio


def steps_of(outcome: Outcome) -> list[RouteStep]:
    """Return the blocks and swaps of a routed circuit."""
    assert isinstance(outcome.ramp, FusedRamp)
    return [step for plan in outcome.ramp.plans for step in plan.steps]


def standard_row(
    test: str, ramp: FusedRamp, angles: np.ndarray, shots: int, *, idle: bool = False
) -> dict:
    """Return the ideal, the expected and the sampled ratio of standard QAOA on FakeFez."""
    problem, device = ramp.problem, Device.of(fez())
    circuit = device.translate(ramp.routed_circuit(angles, device.num_qubits))
    row = {"test": test, "problem": problem.name, "circuit": "standard", "reps": ramp.reps}
    row |= {"ideal": ramp.approximation_ratio(angles), "expected": expected(ramp, angles)}
    row |= sampled(problem, circuit, ramp.final_layout, shots)
    if idle:
        row["aer_idle"] = sampled(problem, circuit, ramp.final_layout, shots, idle=True)["aer"]
    return row


def sampled(
    problem: Problem, circuit: QuantumCircuit, qubits: tuple, shots: int, *, idle: bool = False
) -> dict:
    """Return the mean ratio of noisy shots, and its standard error."""
    energies = problem.evaluate(noisy_shots(circuit, qubits, fez(), shots, idle=idle))[0]
    ratios = ratio(problem, energies)
    spread = ratios.std(ddof=1) / math.sqrt(shots)
    return {"gates": Size.of(circuit).gates, "aer": ratios.mean(), "shot_noise": spread}


def expected(ramp: FusedRamp, angles: np.ndarray) -> float:
    """Return the product's estimate of the ratio on FakeFez."""
    return ratio(ramp.problem, expected_energy(Device.of(fez()), ramp, angles, ramp.energy(angles)))


def ratio(problem: Problem, energy: Any) -> Any:
    """Return the approximation ratio, with the ends of the spectrum from every bit string."""
    spectrum = problem.cost.to_matrix(sparse=True).diagonal().real
    return (spectrum.max() - energy) / np.ptp(spectrum)


def qiskit_gates(problem: Problem, reps: int, couplings: CouplingMap) -> int:
    """Return the fewest CX gates that Qiskit's transpiler reaches at level 3."""
    circuit = qaoa_ansatz(problem.cost, reps).assign_parameters(np.linspace(0.3, 0.7, 2 * reps))
    circuit.measure_all()
    options = {"coupling_map": couplings, "basis_gates": ["u", "cx"], "optimization_level": 3}
    tries = (transpile(circuit, seed_transpiler=seed, **options) for seed in range(SEEDS))
    return min(routed.count_ops()["cx"] for routed in tries)


def routing_task(problem: Problem, couplings: CouplingMap) -> RoutingTask:
    """Return the whole cost, to be routed."""
    blocks = group_into_blocks(terms_of(problem.cost))
    return RoutingTask(blocks, problem.num_qubits, Device.of(couplings))


def problem_of(spec: str) -> Problem:
    """Return a built-in problem, or for `qubo:N` one whose upper triangle is standard normal."""
    family, _, size = spec.partition(":")
    if family != "qubo":
        return instance(spec)
    matrix = np.triu(np.random.default_rng(0).normal(size=(int(size),) * 2))
    cost, _ = split_identity(Problem(matrix).cost)
    return Problem(cost / float(np.abs(cost.coeffs).max()), name=spec)


@cache
def fez() -> Target:
    """Return FakeFez's gates, couplings and error rates."""
    return parse_device("FakeFez").target


def plan(options: Options) -> Iterator[Task]:
    """Take sparse and dense problems, with and without weights and fields."""
    if options.quick:
        yield partial(on_heavy_hex, "regular:4,weighted=1", 1)
        yield partial(on_a_line, "qubo:5", 1)
        yield partial(under_noise, "qubo:3", 4000)
        yield partial(routers, "regular:6", "line:6")
        yield partial(on_a_patch, "heavy-hex:5", 8)
        return
    for spec in ("regular:14", "regular:20", "regular:60", "maxcut:16", "qubo:16"):
        yield partial(routers, spec, "line:16" if spec == "qubo:16" else "FakeFez")
    for reps in (2, 3):
        yield from (
            partial(on_heavy_hex, f"regular:{n},weighted=1", reps) for n in range(14, 21, 2)
        )
        yield from (partial(on_a_line, s, reps) for s in ("qubo:16", "maxcut:16,probability=1"))
    for spec in ("regular:8,weighted=1", "heavy-hex:9,fields=0.5", "qubo:8"):
        yield partial(estimates, spec, 50_000)
    sparse = ("regular:10", "regular:10,weighted=1", "heavy-hex:11,fields=0.5")
    yield from (partial(under_noise, spec, 20_000) for spec in ("maxcut:10", "qubo:10", *sparse))
    yield partial(on_a_patch, CASES / "fez144.mc", 954)


EXPERIMENT = Experiment(plan)

if __name__ == "__main__":
    main(EXPERIMENT)
