"""Outlines that fill a budget."""

import numpy as np
import pytest

from pauli_agp.problems import builtin_problem
from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.limits import Allocator, Budget, largest
from pauli_agp.qaoa.budget.outlines import repeated
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.circuits.blocks import group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.circuits.gates import Size

PROBLEM = builtin_problem("maxcut:10")
COST = terms_of(PROBLEM.cost)
ROUTE = coloured_route(group_into_blocks(COST))
measure = RampBuilder(Shapes(PROBLEM, ROUTE.blocks)).size


@pytest.mark.parametrize("seed", range(20))
def test_largest_agrees_with_a_scan(seed):
    rng = np.random.default_rng(seed)
    uses = np.cumsum(rng.integers(0, 4, 50) ** 3) / rng.integers(1, 600)
    assert largest(lambda k: uses[k - 1], 50) == np.count_nonzero(uses <= 1)


@pytest.mark.parametrize("budget", [Budget(150), Budget(None, 40), Budget(170, 44)])
def test_outlines_fit_and_leave_little(budget):
    allocator = Allocator(budget, measure)
    reps = allocator.deepest(ROUTE)
    assert budget.use(measure(repeated(ROUTE, reps))) <= 1
    assert budget.use(measure(repeated(ROUTE, reps + 1))) > 1
    assert 0.94 < budget.use(measure(allocator.filled(ROUTE))) <= 1
    thin = allocator.thinned(ROUTE, COST, 2 * reps)
    assert len(thin.layers) == 2 * reps
    assert 0.6 < budget.use(measure(thin)) <= 1


def test_the_weakest_couplings_go_first():
    kept = {b.strings[0] for b in Allocator(Budget(150), measure).thinned(ROUTE, COST, 8).layers[0]}
    assert min(abs(COST[s]) for s in kept) >= max(abs(COST[s]) for s in COST.keys() - kept)


@pytest.mark.parametrize("spec", ["chain:2", "ring:5", "regular:6,weighted=1,fields=1"])
def test_the_gates_of_many_layers_follow_from_those_of_few(spec):
    problem = builtin_problem(spec)
    route = coloured_route(group_into_blocks(terms_of(problem.cost)))
    size = RampBuilder(Shapes(problem, route.blocks)).size
    for reps in (7, 10):
        gates = size(repeated(route, reps)).gates
        assert Allocator(Budget(gates), size)._size(route, reps).gates == gates


def test_a_budget_is_halved_down_to_half_a_layer_and_up_to_the_most_layers():
    layer = Size(20, 6)
    assert Budget(85).halvings(layer) == [Budget(10), Budget(21), Budget(42), Budget(85)]
    assert Budget(80, 6).halvings(layer) == [Budget(40, 3), Budget(80, 6)]
    assert Budget(10**9).halvings(layer)[-1].gates < 2 * 64 * 21
    assert Budget(8).halvings(Size(0, 0)) == [Budget(8)]
