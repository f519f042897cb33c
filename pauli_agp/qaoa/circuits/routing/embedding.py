"""Placing a graph on a device's couplings as it stands, by Qiskit's VF2 search."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import repeat

from qiskit import QuantumCircuit
from qiskit.circuit import Measure
from qiskit.circuit.library import CXGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import VF2Layout

from pauli_agp.qaoa.circuits.blocks import Route, Swap
from pauli_agp.qaoa.circuits.device import Coupling, Device
from pauli_agp.qaoa.circuits.synthesis import synthesise

_STEPS = 300_000  # of one search
_SEARCHES = 4  # each in another order, since an unlucky one can take exponentially long
_LAYERS = 3  # of a typical circuit, in which the errors of gates are weighed against readout's
_BROKEN_ERROR = 0.5


def embed(
    uses: Mapping[Coupling, int], count: int, device: Device, *, broken: bool = False
) -> tuple[int, ...] | None:
    """Return a qubit for each of `count` nodes that puts every edge on a coupling, if one is found.

    Args:
        uses: The two-qubit gates of one layer on each edge. Busy edges get the best couplings.
        count: The number of nodes, with those that have no edge.
        device: Where they go.
        broken: Whether broken couplings and qubits may be used, as seldom as can be.
    """
    errors = device.couplings | dict.fromkeys(device.broken_couplings * broken, _BROKEN_ERROR)
    if len({frozenset(edge) for edge in uses}) > len(errors):
        return None
    nodes = sorted({node for edge in uses for node in edge})
    placed = _search(uses, nodes, errors, device) if nodes else {}
    if placed is None:
        return None
    free = sorted(set(device.qubits) - {*placed.values()}, key=lambda q: device.error("measure", q))
    alone = [node for node in range(count) if node not in placed]
    if len(alone) > len(free):
        return None
    placed |= dict(zip(alone, free, strict=False))
    return tuple(placed[node] for node in range(count))


def on_best_qubits(route: Route, device: Device) -> Route:
    """Move a route, swaps and all, to the part of the device where it meets the fewest errors."""
    if not device.has_error_rates or route.layout is None:
        return route
    gates = synthesise(route.steps, repeat(0.0), route.layout)
    pairs = [gate.qubits for gate in gates if len(gate.qubits) == 2]
    old = sorted({*route.layout, *(qubit for pair in pairs for qubit in pair)})
    node = {qubit: k for k, qubit in enumerate(old)}
    uses = count_uses((node[a], node[b]) for a, b in pairs)
    new = embed(uses, len(old), device)
    if new is None or _errors(uses, new, device) >= _errors(uses, tuple(old), device):
        return route
    moved = dict(zip(old, new, strict=True))
    steps = (
        Swap(moved[s.first], moved[s.second]) if isinstance(s, Swap) else s for s in route.steps
    )
    return Route(tuple(steps), tuple(moved[qubit] for qubit in route.layout))


def count_uses(edges: Iterable[Coupling]) -> Counter[Coupling]:
    """Count edges, whichever way round they are."""
    return Counter((min(edge), max(edge)) for edge in edges)


def _errors(uses: Mapping[Coupling, int], qubits: tuple[int, ...], device: Device) -> float:
    placed = count_uses((qubits[a], qubits[b]) for (a, b), n in uses.items() for _ in range(n))
    gates = math.fsum(n * device.couplings[pair] for pair, n in placed.items())
    return _LAYERS * gates + math.fsum(device.error("measure", qubit) for qubit in qubits)


def _search(
    uses: Mapping[Coupling, int], nodes: list[int], errors: dict[Coupling, float], device: Device
) -> dict[int, int] | None:
    target = Target(num_qubits=device.num_qubits)
    rates = {pair: InstructionProperties(error=error) for pair, error in errors.items()}
    target.add_instruction(CXGate(), rates)
    readout = {
        (qubit,): InstructionProperties(error=min(device.error("measure", qubit), _BROKEN_ERROR))
        for qubit in range(device.num_qubits)
    }
    target.add_instruction(Measure(), readout)
    wire = {node: k for k, node in enumerate(nodes)}
    circuit = QuantumCircuit(len(nodes))
    for (a, b), gates in uses.items():
        for _ in range(_LAYERS * gates if device.has_error_rates else 1):
            circuit.cx(wire[a], wire[b])
    circuit.measure_all()
    for seed in range(_SEARCHES):
        trials = 0 if device.has_error_rates else 1  # 0 sets no limit
        search = VF2Layout(target=target, seed=seed, call_limit=_STEPS, max_trials=trials)
        search(circuit)
        if (layout := search.property_set["layout"]) is not None:
            return {node: layout[circuit.qubits[wire[node]]] for node in nodes}
    return None
