"""An energy that is fit to report: a network's, corrected for loops, and its error."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from pauli_agp.qaoa.evaluators.network.beliefs import Beliefs, affordable_bond
from pauli_agp.qaoa.evaluators.network.clusters import cluster_corrections
from pauli_agp.qaoa.evaluators.network.loops import Loop, short_loops
from pauli_agp.qaoa.evaluators.network.simple_update import FinalState, SimpleUpdate
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.threads import one_blas_thread

_ROUNDING = 1e-5  # of Σ|c|: Schmidt values are resolved no further
_OVERLAP = 0.5  # against statevectors, on graphs of 4 to 20 sites, the most that was needed is 0.39
_HOPELESS = 0.1  # of the local field times the qubits: beyond it the error itself is a guess


@one_blas_thread()
def by_loops(rough: SimpleUpdate, fine: SimpleUpdate, parameters: np.ndarray) -> Estimate:
    """Return the energy of the fine simulation, with an error that the rough one helps to gauge."""
    program = fine.program
    first, second = rough.run(parameters), fine.run(parameters)
    correction, error = _loops(fine, first, second)
    error += abs(second.energy - first.energy) + 2 * abs(second.penalty)
    error += _rounding(fine)
    if not error < _HOPELESS * program.field * len(program.graph.neighbours):
        error = math.inf
    source = "a tensor network" + (", corrected for loops" if correction else "")
    return Estimate(second.energy + second.penalty + correction, float(error), source)


@one_blas_thread()
def by_clusters(network: SimpleUpdate, parameters: np.ndarray) -> Estimate:
    """Return the energy as the larger clusters correct it, with an error from the smaller ones."""
    small, large = cluster_corrections(network, parameters)
    # The clusters' changes may cancel in their sum by chance, so their spread counts too.
    error = abs(large.sum() - small.sum()) + np.linalg.norm(large - small)
    error += _rounding(network)
    energy = network.run(parameters).energy + large.sum()
    return Estimate(float(energy), float(error), "a tensor network, corrected on clusters")


def _rounding(network: SimpleUpdate) -> float:
    return _ROUNDING * sum(map(abs, network.program.terms.values()))


def _loops(simulation: SimpleUpdate, rough: FinalState, fine: FinalState) -> tuple[float, float]:
    """Return what the loops add to the energy, and the error of that."""
    program = simulation.program
    loops, complete = short_loops(program.graph.neighbours)
    if not loops:
        return 0.0, 0.0 if complete else math.inf
    bond = affordable_bond(program)
    if bond < 2:
        return 0.0, math.inf
    corrections = []
    for state, most in ((rough.state, 2 * bond // 3), (fine.state, bond)):
        beliefs = Beliefs(program, state, most)
        if not beliefs.converged:
            return 0.0, math.inf
        corrections.append(np.array([beliefs.correction(loop) for loop in loops]))
    first, second = corrections
    sizes = np.abs(second)
    error = abs(second.sum() - first.sum())
    # The series goes on with loops that touch each other, and with longer ones.
    error += _OVERLAP * sizes @ np.sqrt(_touching(loops) @ sizes / program.field)
    if not complete:
        lengths = np.array([len(loop) for loop in loops])
        error += sizes[lengths >= np.unique(lengths)[-2:][0]].sum()
    return float(second.sum()), float(error)


def _touching(loops: Sequence[Loop]) -> sparse.csr_array:
    """Return the matrix with a 1 for each two different loops that share a site."""
    sites, ends = np.concatenate(loops), np.cumsum([0, *map(len, loops)])
    members = sparse.csr_array((np.ones(len(sites)), sites, ends))
    return (members @ members.T).sign() - sparse.eye_array(len(loops))
