"""The ends of a spectrum, against dense eigenvectors."""

import numpy as np
import pytest
from oracles import random_operator
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.problems import chain
from pauli_agp.qaoa.evaluators.statevector.spectrum import Spectrum


@pytest.mark.parametrize(
    "cost",
    [
        random_operator(6, 20, np.random.default_rng(0))[1:],
        SparsePauliOp(["XXI", "IXX"], [1.0, 0.5]),  # degenerate
        chain(7, transverse_field=0.6).cost,
        chain(5).cost,
        SparsePauliOp("Y"),
    ],
)
def test_spectrum_against_dense_eigenvectors(cost):
    levels, vectors = np.linalg.eigh(cost.to_matrix())
    state = np.random.default_rng(5).normal(size=2 * len(levels)).view(complex)
    state /= np.linalg.norm(state)
    weight = np.linalg.norm(state.conj() @ vectors[:, levels < levels[0] + 1e-9]) ** 2
    spectrum = Spectrum(cost)
    assert spectrum.ends == pytest.approx((levels[0], levels[-1]), abs=1e-10)
    assert spectrum.ground_probability(state) == pytest.approx(weight, abs=1e-8)
