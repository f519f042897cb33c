"""First itineraries: from Qiskit's SABRE, from a swap network on a line, and from an embedding."""

from collections.abc import Iterator
from itertools import pairwise

from qiskit import QuantumCircuit
from qiskit.transpiler.passes import SabreLayout
from qiskit.transpiler.passes.routing.commuting_2q_gate_routing import SwapStrategy

from pauli_agp.qaoa.circuits.routing.completion import MOST_COUPLINGS
from pauli_agp.qaoa.circuits.routing.embedding import count_uses, embed
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask

_SABRE_TRIALS = 8
_NETWORK_DEGREE = 3  # a sparser graph never repays n²/2 swaps


def first_itineraries(task: RoutingTask) -> Iterator[Itinerary]:
    """Yield itineraries to choose among. Some blocks may never be ready in them."""
    routed = sabre(task)
    yield routed
    if len(task.ends) > _NETWORK_DEGREE * task.num_variables / 2 and (line := swap_network(task)):
        yield line
        if len(task.ends) > task.num_variables**2 / 8:
            return
    if len(task.ends) <= MOST_COUPLINGS:
        yield Itinerary(routed.layout)
    if task.device.broken_couplings and (around := _as_if_unbroken(task)):
        yield around


def sabre(task: RoutingTask, seed: int = 0) -> Itinerary:
    """Return SABRE's layout and swaps for the blocks' couplings, taken in their order."""
    part = task.device.largest_part
    circuit = QuantumCircuit(task.num_variables)
    for first, second in task.ends.tolist():
        circuit.cz(first, second)
    trials = {"swap_trials": _SABRE_TRIALS, "layout_trials": _SABRE_TRIALS}
    router = SabreLayout(task.device.coupling_map(part), seed=seed, **trials)
    routed = router(circuit)
    layout = router.property_set["layout"]
    swaps = (gate.qubits for gate in routed.data if gate.name == "swap")
    return Itinerary(
        tuple(part[layout[qubit]] for qubit in circuit.qubits),
        tuple((part[routed.find_bit(a).index], part[routed.find_bit(b).index]) for a, b in swaps),
    )


def swap_network(task: RoutingTask) -> Itinerary | None:
    """Return the swaps of odd and even neighbours on a line, in which every two variables meet."""
    count = task.num_variables
    line = embed(dict.fromkeys(pairwise(range(count)), 1), count, task.device)
    if line is None:
        return None
    network = SwapStrategy.from_line(list(range(count)))
    swaps = (swap for k in range(len(network)) for swap in network.swap_layer(k))
    return Itinerary(line, tuple((line[a], line[b]) for a, b in swaps))


def _as_if_unbroken(task: RoutingTask) -> Itinerary | None:
    """Embed the blocks in the device as it was built, and move what is cut off to free qubits."""
    device = task.device
    layout = embed(count_uses(task.ends.tolist()), task.num_variables, device, broken=True)
    if layout is None:
        return None
    part = set(device.largest_part)
    free, moved = sorted(part - set(layout)), list(layout)
    for variable in (variable for variable, qubit in enumerate(layout) if qubit not in part):
        partners = task.ends[(task.ends == variable).any(axis=1)].ravel()
        distances = device.distances[[moved[partner] for partner in partners]][:, free]
        moved[variable] = free.pop(distances.sum(axis=0).argmin())
    return Itinerary(tuple(moved))
