"""The search of a layered ansatz, against known optima."""

from itertools import pairwise

import numpy as np
import pytest
from circuit_oracles import glass, layered, some_parameters

from pauli_agp.problems import chain
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.tuning.layered import LayeredSearch
from pauli_agp.qaoa.tuning.schedules import follow, schedule_of, waves
from pauli_agp.qaoa.tuning.tuner import Tuner


def tuned(ansatz, evaluator):
    search = LayeredSearch(Tuner(evaluator), "standard", ansatz)
    search.begin()
    return search.finish(1.0)


@pytest.mark.parametrize("reps", [1, 2, 3])
def test_standard_qaoa_on_a_ring_reaches_its_known_optimum(reps):
    """Farhi, Goldstone and Gutmann's ring of disagrees: ⟨ZZ⟩ = p/(p + 1) on every bond."""
    ansatz = layered(chain(10, periodic=True), (False,) * reps)
    best = tuned(ansatz, StatevectorEvaluator())
    assert best.energy == pytest.approx(-10 * reps / (reps + 1), abs=1e-4)


class Flattering:
    """A likeness whose minima are in the wrong places, and too deep."""

    def __init__(self, true):
        self._true, self.work = true, true.work

    def energy_and_gradient(self, parameters):
        energy, gradient = self._true.energy_and_gradient(parameters)
        return energy - np.sin(parameters).sum(), gradient - np.cos(parameters)

    def energies(self, points):
        return np.array([self.energy_and_gradient(point)[0] for point in points])


def test_a_flawed_likeness_never_judges():
    class Evaluator:
        def prepare(self, ansatz):
            energy = StatevectorEvaluator().prepare(ansatz)
            energy.coarse = lambda: Flattering(energy)
            return energy

    best = tuned(layered(chain(10, periodic=True), (False, False)), Evaluator())
    assert best.energy == pytest.approx(-10 * 2 / 3, abs=1e-4)


def test_a_schedule_passes_through_its_amplitudes_and_waves_span_them_all():
    ansatz = layered(glass(list(pairwise(range(5)))), (True, False, True, True))
    parameters = some_parameters(ansatz)
    assert follow(ansatz, schedule_of(ansatz, parameters)) == pytest.approx(parameters)
    assert np.linalg.matrix_rank(waves(ansatz)) == len(parameters) == 11
    assert waves(ansatz, 2).shape == (11, 6)
