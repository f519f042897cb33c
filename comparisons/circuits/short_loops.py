"""Does the stated error of an energy cover the truth, on lattices full of short loops?

The circuits are those that `run_qaoa` tunes, and so have had every chance to exploit its errors.
"""

from collections.abc import Iterator
from functools import partial
from itertools import cycle

import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from qiskit.quantum_info import SparsePauliOp
from support.confirmation import chain_energy, light_cone_energy
from support.experiment import Experiment, Options, Rows, Task, groups, line, main

from pauli_agp.qaoa.evaluators.network.program import NetworkProgram, Rotations
from pauli_agp.qaoa.evaluators.network.simple_update import SimpleUpdate
from tt_agp import Outcome, Problem, run_qaoa
from tt_agp.compare.figures import log_axes, new_figure, shared_legend

# The width, the length, and the budget in plain layers.
LATTICES = {
    "ladder": [
        *((2, 17, 4), (2, 15, 4), (2, 15, 3), (2, 16, 3), (2, 20, 3), (2, 16, 2), (2, 18, 2)),
        *((2, 50, 2), (2, 15, 2), (2, 24, 2), (2, 17, 2), (2, 30, 1), (2, 50, 1)),
    ],
    "triangular": [
        *((2, 16, 3), (2, 15, 3), (2, 15, 2), (3, 11, 2), (3, 10, 2), (2, 20, 2), (2, 17, 2)),
        *((2, 30, 2), (2, 16, 2), (4, 8, 2), (3, 16, 1), (2, 50, 1), (3, 33, 1), (4, 8, 1)),
    ],
    "square": [
        *((4, 8, 3), (5, 6, 3), (4, 8, 2), (5, 6, 2), (4, 12, 2), (4, 9, 2), (10, 10, 2)),
        *((6, 6, 2), (5, 7, 2), (10, 10, 1), (8, 8, 1), (6, 6, 1), (7, 7, 1)),
    ],
}
COUPLINGS = ("equal", "Gaussian", "signs and fields")
WIDEST_CONE, WIDEST_CHAIN, BOND = 20, 6, 80


def lattice(shape: str, width: int, length: int, couplings: str) -> Problem:
    """Return an Ising model whose qubits are numbered across the width first."""
    graph = nx.grid_2d_graph(length, width)
    if shape == "triangular":
        graph.add_edges_from(((x, y + 1), (x + 1, y)) for x, y in np.ndindex(length - 1, width - 1))
    graph, rng = nx.convert_node_labels_to_integers(graph), np.random.default_rng([width, length])
    draws = rng.normal(size=graph.number_of_edges())
    values = {"equal": np.ones_like(draws), "Gaussian": draws}.get(couplings, np.sign(draws))
    terms = [("ZZ", edge, value) for edge, value in zip(graph.edges, values, strict=True)]
    if couplings == "signs and fields":
        terms += [("Z", (qubit,), rng.normal() / 2) for qubit in graph]
    return Problem(SparsePauliOp.from_sparse_list(terms, len(graph)))


def reference(outcome: Outcome, width: int, source: str) -> tuple[float, float, str] | None:
    """Return the energy of the scaled cost by a method other than `source`, and its own error."""
    ansatz, parameters = outcome.ramp, outcome.parameters
    rotations = Rotations.of(ansatz)
    if "matrix product state" in source:
        energy, cut = chain_energy(outcome.circuit, ansatz.cost, BOND)
        return energy, 4 * cut * rotations.field, "quimb's matrix product state"
    if (exact := light_cone_energy(ansatz, parameters, WIDEST_CONE)) is not None:
        return exact, 0.0, "light cones"
    if width > WIDEST_CHAIN:
        return None
    chain = NetworkProgram(rotations, list(range(ansatz.num_qubits)))
    energy, penalty, _ = SimpleUpdate(chain, BOND, 3e-4).run(parameters)
    return energy + penalty, 2 * abs(penalty), "our matrix product state"


def measure(shape: str, width: int, length: int, layers: int, couplings: str) -> Rows:
    """Tune a run's three circuits. Errors are shares of the range of energies."""
    problem = lattice(shape, width, length, couplings)
    gates = 2 * layers * sum(letters == "ZZ" for letters, *_ in problem.cost.to_sparse_list())
    run = run_qaoa(problem, max_two_qubit_gates=gates, shots=0)
    assert run.energy_range is not None
    span, energies, rows = run.energy_range[1] - run.energy_range[0], set(), []
    for kind in ("plain", "standard", "counterdiabatic"):
        outcome = getattr(run, kind)
        if (energy := round(outcome.energy / span, 7)) in energies:
            continue  # one layer of standard QAOA is the plain ramp
        energies.add(energy)
        row = {"shape": shape, "width": width, "length": length, "couplings": couplings}
        row |= {"circuit": kind, "cx": outcome.two_qubit_gates, "source": outcome.energy_source}
        row |= {"ratio": outcome.approximation_ratio, "stated": outcome.energy_error / span}
        if found := reference(outcome, width, outcome.energy_source):
            truth, doubt, method = found
            row |= {"error": abs(outcome.energy - run.scale * truth) / span}
            row |= {"reference": method, "reference's error": run.scale * doubt / span}
        rows.append(row)
    return rows


def plan(options: Options) -> Iterator[Task]:
    """Take the kinds of coupling in turn, and do the shallow circuits first."""
    lattices = {"ladder": [(2, 18, 1)]} if options.quick else LATTICES
    cases = [
        (shape, *size, couplings)
        for shape, sizes in lattices.items()
        for size, couplings in zip(sizes, cycle(COUPLINGS))
    ]
    for case in sorted(cases, key=lambda case: (case[3], case[2])):
        yield partial(measure, *case)


def draw(rows: Rows) -> Figure:
    """Set each true error against the stated one. A point below the diagonal is covered."""
    figure, (axes,) = new_figure(1, 1)
    for shape, points in groups(rows, "shape"):
        line(axes, points, "stated", "error", shape, marker="o", linestyle="")
    axes.axline((1e-5, 1e-5), (1e-2, 1e-2), color="grey")
    axes.set(xlabel="stated error / range", ylabel="true error / range")
    log_axes(axes, x="", y="")
    shared_legend(figure, columns=3)
    return figure


EXPERIMENT = Experiment(plan, short_loops=draw)

if __name__ == "__main__":
    main(EXPERIMENT)
