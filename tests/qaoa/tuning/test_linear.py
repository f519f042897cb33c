"""The search for a linear ramp, against the paper's figures."""

import pytest
from oracles import as_qiskit

from pauli_agp.errors import Interrupted
from pauli_agp.problems import chain
from pauli_agp.qaoa import Ramp
from tt_agp import solve_agp


def ordered(ramp, optimum):
    return ramp.probabilities(optimum.parameters)[[0, -1]].sum()


def test_the_papers_ordered_probability(uncapped):
    ring = chain(8, periodic=True)
    solved = [solve_agp(*ring.path(k / 4), eta=1e-3, backend=uncapped) for k in (1, 2, 3)]
    ramp = Ramp(ring, 4, [as_qiskit(result.operator) for result in solved], exponential="exact")
    papers = ramp.optimise(start=[0.7, 0.7, 0.6])
    assert papers.parameters == pytest.approx([0.7051, 0.7051, 0.6465], abs=1e-3)
    assert ordered(ramp, papers) == pytest.approx(0.9873, abs=1e-4)
    best = ramp.optimise()
    assert best.energy <= papers.energy
    assert ordered(ramp, best) >= 0.987


def test_the_plain_search_finds_the_global_optimum():
    ramp = Ramp(chain(8, periodic=True), 4)
    assert ordered(ramp, ramp.optimise(start=[0.5, 0.5])) == pytest.approx(0.3808, abs=1e-4)
    assert ordered(ramp, ramp.optimise()) == pytest.approx(0.5527, abs=1e-4)


def test_an_interrupted_search_keeps_its_best_point():
    def interrupt(evaluations, _):
        if evaluations == 5:
            raise KeyboardInterrupt

    ramp = Ramp(chain(4), 2)
    with pytest.raises(Interrupted) as stop:
        ramp.optimise(callback=interrupt)
    assert stop.value.partial.energy == ramp.energy(stop.value.partial.parameters)
