from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

from pauli_agp.errors import InputError
from pauli_agp.problems import Problem, builtin_problem
from pauli_agp.problems.glasses import heavy_hex_patch
from pauli_agp.qaoa.ansatz.layered import LayeredAnsatz, LayerPlan
from pauli_agp.qaoa.circuits.blocks import (
    String,
    Swap,
    group_into_blocks,
    operator_of,
    terms_of,
)
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.routing import routes
from pauli_agp.qaoa.circuits.routing.completion import complete
from pauli_agp.qaoa.circuits.routing.starts import sabre
from pauli_agp.qaoa.circuits.routing.task import Itinerary, RoutingTask

LINE = Device.of(CouplingMap.from_line(7))
GRID = Device.of(CouplingMap.from_grid(2, 4))
HERON = Device.of(CouplingMap(heavy_hex_patch(156).tolist()))


def cost_on(supports, seed=0, letter="Z"):
    rng = np.random.default_rng(seed)
    return {String(letter * len(s), tuple(sorted(map(int, s)))): rng.normal() for s in supports}


def layers(cost, count, route, reps=1):
    problem = Problem(operator_of(cost, count))
    shapes = [terms_of(problem.mixer)], [cost]
    plans = [LayerPlan(route.steps[:: -1 if k % 2 else 1], *shapes) for k in range(reps)]
    return LayeredAnsatz(problem, plans, layout=route.layout)


def swaps(route):
    return sum(isinstance(step, Swap) for step in route.steps)


def strings(route):
    return sorted(string for block in route.blocks for string in block.strings)


@pytest.mark.parametrize(("device", "seed"), [(GRID, 0), (LINE, 1), (GRID, 2), (LINE, 3)])
def test_routes_keep_to_the_couplings_and_prepare_the_same_state(device, seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 3 + seed, size=12)
    cost = cost_on([rng.choice(6, size, replace=False) for size in sizes], seed)
    cost |= cost_on([(0, 4), (1, 2, 5)][:seed], seed, "X")
    found = routes(cost, 6, device)
    assert strings(found[0]) == sorted(string for string in cost if len(string.qubits) > 1)
    for route, reps in zip(found, (3, 2, 1), strict=False):
        ansatz = layers(cost, 6, route, reps)
        parameters = rng.normal(size=2 * reps)
        circuit = ansatz.routed_circuit(parameters, device.num_qubits)
        pairs = {tuple(sorted(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data}
        assert {pair for pair in pairs if len(pair) == 2} <= device.couplings.keys()
        wanted = Statevector.from_int(0, 2**device.num_qubits)
        wanted = wanted.evolve(ansatz.circuit(parameters), list(ansatz.final_layout))
        assert Statevector(circuit).equiv(wanted)


@pytest.mark.parametrize("count", [100, 129, 156])
def test_a_renumbered_patch_takes_no_swap_even_with_cubic_terms(count):
    edges = np.random.default_rng(count).permutation(count)[heavy_hex_patch(count)]
    stars = (np.unique(edges[(edges == node).any(axis=1)]) for node in range(count))
    cost = cost_on([*edges, *(star for star in stars if len(star) == 3)])
    whole, *thinned = routes(cost, count, HERON)
    assert whole.steps == coloured_route(group_into_blocks(cost)).steps
    assert RoutingTask(whole.blocks, count, HERON).gaps(np.array(whole.layout)).max() == 0
    assert thinned
    assert not any(map(swaps, thinned))


def test_a_complete_graph_takes_no_more_gates_than_a_swap_network():
    cost = cost_on(combinations(range(7), 2))
    whole = routes(cost, 7, LINE)[0]
    assert (
        layers(cost, 7, whole).size.gates <= 2 * 21 + 15
    )  # the first and last rounds need no swap


def test_fields_do_not_part_a_swap_from_its_pair():
    bare = cost_on(combinations(range(5), 2))
    whole = routes(bare, 5, LINE)[0]
    cost = bare | cost_on([(variable,) for variable in range(5)])
    assert layers(cost, 5, whole).size.gates == 2 * 10 + swaps(whole)


@pytest.mark.parametrize("seed", range(3))
def test_small_routes_are_as_cheap_as_an_exhaustive_search_finds(seed):
    pairs = list(combinations(range(5), 2))
    edges = [pairs[k] for k in np.random.default_rng(seed).choice(10, 6, replace=False)]
    best, states = np.inf, {(order, frozenset()): 0 for order in permutations(range(5))}
    for _ in range(6):
        after = {}
        for (order, met), gates in states.items():
            met |= {tuple(sorted(pair)) for pair in pairwise(order)} & set(edges)
            best = min(best, gates) if len(met) == 6 else best
            for k, (a, b) in enumerate(pairwise(order)):
                state = (*order[:k], b, a, *order[k + 2 :]), met
                price = gates + (1 if tuple(sorted((a, b))) in edges else 3)
                after[state] = min(price, after.get(state, price))
        states = after
    cost = cost_on(edges)
    route = routes(cost, 5, Device.of(CouplingMap.from_line(5)))[0]
    assert layers(cost, 5, route).size.gates == 2 * 6 + best


def test_annealing_beats_sabre_and_repeats_itself():
    cost = terms_of(builtin_problem("regular:10,weighted=1").cost)
    found = routes(cost, 10, HERON)
    assert routes(cost, 10, HERON) == found
    assert swaps(found[0]) < len(sabre(RoutingTask(group_into_blocks(cost), 10, HERON)).swaps)
    sizes = [layers(cost, 10, route, 3).size.gates for route in found]
    assert sizes == sorted(set(sizes), reverse=True)


def test_a_distant_coupling_goes_before_a_weaker_one_nearby():
    chain = dict.fromkeys(cost_on(pairwise(range(7))), 1.0)
    near, far = String("ZZ", (7, 8)), String("ZZ", (0, 6))
    cost = chain | {far: 0.6, near: 0.5}
    thinned = routes(cost, 9, Device.of(CouplingMap.from_line(9)))[1]
    assert strings(thinned) == sorted([*chain, near])


def test_completion_untangles_a_long_term():
    task = RoutingTask(group_into_blocks(cost_on([range(6)], letter="X")), 6, LINE)
    tangled = Itinerary((3, 4, 5, 2, 1, 0))
    assert task.missed(tangled).all()
    assert not task.missed(complete(task, tangled)).any()


def test_a_term_longer_than_any_line_is_refused():
    star = Device.of(CouplingMap([(0, leaf) for leaf in range(1, 6)]))
    with pytest.raises(InputError, match="a line of 4 coupled qubits"):
        routes(cost_on([range(4)], letter="X"), 4, star)


def test_a_disconnected_device_takes_what_fits_its_parts():
    device = Device.of(CouplingMap([(0, 1), (1, 2), (3, 4), (4, 5), (5, 6)]))
    assert swaps(routes(cost_on([(0, 1), (1, 2), (3, 4), (4, 5)]), 7, device)[0]) == 0
    assert set(routes(cost_on(combinations(range(4), 2)), 4, device)[0].layout) == {3, 4, 5, 6}
    with pytest.raises(InputError, match=r"needs 5 connected qubits.*at most 4"):
        routes(cost_on(pairwise(range(5))), 5, device)


def test_fields_alone_need_no_steps():
    (route,) = routes(cost_on([(0,), (2,)]), 3, LINE)
    assert route.steps == ()
    assert len(set(route.layout)) == 3
