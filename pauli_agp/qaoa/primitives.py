"""Running circuits on Qiskit's V2 primitives: Aer's, or the user's own."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.qaoa.product import is_zero

# Qiskit drops the terms of an observable below 1e-8, so terms go to it in bands of this ratio.
_BAND = 1e-7
_NEGLIGIBLE_WEIGHT = 1e-14  # what Aer may discard of a matrix product state without saying so
_ROUGH_WEIGHT = 1e-6  # what each of its cuts may discard during a search


@dataclass(frozen=True)
class Primitives:
    """Where circuits run. Aer stands in for a primitive that is None.

    Attributes:
        method: Aer's "statevector" or "matrix_product_state".
        max_bond: The largest bond dimension of a matrix product state.
        seed: For Aer's sampler.
        shots: For either sampler.
        estimator: The user's V2 estimator.
        sampler: The user's V2 sampler.
        pass_manager: Fits a circuit to the device behind the user's primitives.
    """

    method: str
    max_bond: int
    seed: int
    shots: int
    estimator: Any = None
    sampler: Any = None
    pass_manager: Any = None

    def energy(self, circuit: QuantumCircuit, cost: SparsePauliOp, *, rough: bool = False) -> float:
        """Return ⟨cost⟩. With `rough`, a matrix product state is cut harder, to suit a search."""
        from qiskit_aer.primitives import EstimatorV2

        if is_zero(cost):
            return 0.0
        if self.estimator is not None and self.pass_manager is not None:
            circuit = self.pass_manager.run(circuit)
            cost = cost.apply_layout(circuit.layout)
        sizes = np.abs(cost.coeffs)
        bands = np.floor(np.log(sizes / sizes.max()) / np.log(_BAND))
        scales = {band: sizes[bands == band].max() for band in np.unique(bands)}
        observables = [cost[bands == band] / scale for band, scale in scales.items()]
        cut = {"matrix_product_state_truncation_threshold": _ROUGH_WEIGHT} if rough else {}
        options = {"backend_options": self._options() | cut}
        estimator = self.estimator or EstimatorV2(options=options)
        values = estimator.run([(circuit, observables)]).result()[0].data.evs
        return float(values @ list(scales.values()))

    def counts(self, circuit: QuantumCircuit) -> dict[str, int]:
        """Measure every qubit. As in Qiskit, qubit 0 is the last character of a key."""
        from qiskit_aer.primitives import SamplerV2

        measured = circuit.measure_all(inplace=False)
        if self.sampler is not None and self.pass_manager is not None:
            measured = self.pass_manager.run(measured)
        options = {"backend_options": self._options()}
        sampler = self.sampler or SamplerV2(seed=self.seed, options=options)
        counts = sampler.run([measured], shots=self.shots).result()[0].data.meas.get_counts()
        return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))

    def discarded_weight(self, circuit: QuantumCircuit) -> float:
        """Return the sum of the squared Schmidt values that Aer cuts while it runs a circuit."""
        if self.method == "statevector" or (self.estimator and self.sampler):
            return 0.0
        # Aer keeps one log for the whole process, so what earlier circuits wrote must go.
        earlier = self._log(QuantumCircuit(1)).removesuffix("}")
        log = self._log(circuit).removeprefix(earlier)
        return sum(map(float, re.findall(r"discarded_value=([^,]+),", log)), 0.0)

    def _log(self, circuit: QuantumCircuit) -> str:
        from qiskit_aer import AerSimulator

        logging = {"mps_log_data": True, "chop_threshold": _NEGLIGIBLE_WEIGHT}
        simulator = AerSimulator(**self._options(), **logging)
        result = simulator.run(circuit.measure_all(inplace=False), shots=1).result()
        return result.results[0].metadata["MPS_log_data"]

    def _options(self) -> dict[str, Any]:
        return {"method": self.method, "matrix_product_state_max_bond_dimension": self.max_bond}
