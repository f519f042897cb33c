"""Aer's matrix product states: for circuits of any width, at a bounded cost, and often cut."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from pauli_agp.limits import MEMORY
from pauli_agp.qaoa import effort
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.ansatz.factors import local_field
from pauli_agp.qaoa.evaluators.aer.line import along_chain, chain_sites, fuse_pairs, links
from pauli_agp.qaoa.evaluators.aer.statevector import run_on_aer
from pauli_agp.qaoa.evaluators.placement import check_made_of_gates
from pauli_agp.qaoa.evaluators.protocol import Estimate
from pauli_agp.threads import one_blas_thread, slices

SOURCE = "Aer's matrix product state"

_BONDS = (32, 24, 16, 12, 8)
_SEARCH_BONDS = (*_BONDS, 6, 4)
_NEGLIGIBLE_WEIGHT = 1e-14  # what Aer may discard without saying so
_ROUGH_WEIGHT = 1e-6  # what each cut may discard during a search
_HOPELESS_WEIGHT = 0.02  # for each qubit; beyond it two bonds can agree and both be far off
_MOST_LOG_ENTRIES = 2e7  # Aer logs every bond after every gate, and never frees its log
_SHOTS_A_BATCH = 4096
_THRESHOLD = "matrix_product_state_truncation_threshold"


class ChainState(NamedTuple):
    """A circuit's final state.

    Attributes:
        energy: Its energy.
        discarded_weight: The sum of the squared Schmidt values that were cut on the way. It is
            not a number if the circuit was too large for Aer's log, and may have been cut.
        cores: For each site, an array indexed by the left bond, the bit and the right bond.
    """

    energy: float
    discarded_weight: float
    cores: list[np.ndarray]


@dataclass(frozen=True)
class AerMPSEvaluator:
    """Energies from a matrix product state, which suits chains and little else.

    Attributes:
        max_bond: The largest bond dimension. By default it is 32, or less where that takes long.
    """

    max_bond: int | None = None

    def prepare(self, ansatz: Ansatz) -> "AerMPSEnergy":
        """Return the energy function of an ansatz."""
        return AerMPSEnergy(ansatz, self.max_bond)


class AerMPSEnergy:
    """The energy of one ansatz on a matrix product state.

    Attributes:
        bond: The largest bond dimension for a tuned circuit, or None if even a small one would
            take too long.
    """

    def __init__(self, ansatz: Ansatz, max_bond: int | None) -> None:
        check_made_of_gates(ansatz)
        self._ansatz = ansatz
        circuit = fuse_pairs(ansatz.circuit(ansatz.units))
        self._sites = chain_sites(links(circuit), ansatz.num_qubits)
        self._svds = sum(len(sites) == 2 for _, sites in along_chain(circuit, self._sites))
        self._cost = ansatz.cost.apply_layout(self._sites.tolist())
        self.bond = max_bond or self._affordable(_BONDS, effort.MPS_CIRCUIT)
        rough = self._affordable(_SEARCH_BONDS, effort.MPS_ENERGY)
        self._search_bond = max_bond or rough or _SEARCH_BONDS[-1]
        self.work = self._seconds(self._search_bond)

    def energies(self, points: np.ndarray) -> np.ndarray:
        """Return the energy at each row of parameters, from states that are cut harder."""
        return np.array([self._energy(p, self._search_bond, _ROUGH_WEIGHT) for p in points])

    def estimate(self, parameters: np.ndarray, state: ChainState | None = None) -> Estimate:
        """Return the energy, with an error from the weight cut and from a state of half the bond.

        Args:
            parameters: The point.
            state: Its `state`, if that is at hand.
        """
        if self.bond is None:
            return Estimate(float(self.energies(parameters[None])[0]), math.inf, SOURCE)
        energy, cut, _ = state or self.state(parameters)
        if cut == 0 or cut > _HOPELESS_WEIGHT * self._ansatz.num_qubits or self.bond == 1:
            return Estimate(energy, math.inf if cut else 0.0, SOURCE)
        change = abs(energy - self._energy(parameters, self.bond // 2, _NEGLIGIBLE_WEIGHT))
        # Each cut disturbs the terms near it, whose energy is about the field on a few qubits.
        disturbance = 4 * cut * local_field(self._cost)
        return Estimate(energy, float(np.fmax(change, disturbance)), SOURCE)

    def state(self, parameters: np.ndarray) -> ChainState:
        """Run the circuit at its `bond`."""
        assert self.bond is not None
        circuit, width = self._circuit(parameters, cores=True), self._ansatz.num_qubits
        logged = self._svds * width <= _MOST_LOG_ENTRIES
        # The log is the whole process's. Jobs run one at a time, so an empty circuit at the head of
        # this job shows what other jobs wrote, whichever thread sent them.
        blank = QuantumCircuit(1).measure_all(inplace=False)
        options = {"mps_log_data": logged, "chop_threshold": _NEGLIGIBLE_WEIGHT}
        earlier, result = self._run([blank, circuit], self.bond, **options)
        cut = math.nan
        if logged:
            log = result.metadata["MPS_log_data"][len(earlier.metadata["MPS_log_data"]) - 1 :]
            cut = sum(map(float, re.findall(r"discarded_value=([^,]+),", log)), 0.0)
        return ChainState(result.data.expectation_value, cut, _cores(result))

    def sample(self, state: ChainState, shots: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row for each shot, whose entry i is qubit i."""
        return sample_cores(state.cores, shots, rng)[:, self._sites]

    def rough_shots(
        self, parameters: np.ndarray, shots: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Return such rows from a state that is cut as hard as those of `energies`."""
        circuit = self._circuit(parameters, energy=False, cores=True)
        (result,) = self._run([circuit], self._search_bond, **{_THRESHOLD: _ROUGH_WEIGHT})
        return sample_cores(_cores(result), shots, rng)[:, self._sites]

    def _energy(self, parameters: np.ndarray, bond: int, weight: float) -> float:
        (result,) = self._run([self._circuit(parameters)], bond, **{_THRESHOLD: weight})
        return result.data.expectation_value

    def _circuit(
        self, parameters: np.ndarray, *, energy: bool = True, cores: bool = False
    ) -> QuantumCircuit:
        from qiskit_aer.library import SaveExpectationValue, SaveMatrixProductState

        circuit = QuantumCircuit(self._ansatz.num_qubits)
        for gate, sites in along_chain(fuse_pairs(self._ansatz.circuit(parameters)), self._sites):
            circuit.append(gate, sites, copy=False)
        if energy:
            circuit.append(SaveExpectationValue(self._cost), circuit.qubits)
        if cores:
            circuit.append(SaveMatrixProductState(circuit.num_qubits), circuit.qubits)
        return circuit

    def _run(self, circuits: list[QuantumCircuit], bond: int, **options: Any) -> list[Any]:
        width = self._ansatz.num_qubits
        size = 128 * width * min(bond, 2 ** (width // 2)) ** 2  # Aer's copy, and ours
        MEMORY.check(size, f"A matrix product state of bond {bond:,}", "Lower max_bond")
        return run_on_aer(
            circuits,
            method="matrix_product_state",
            matrix_product_state_max_bond_dimension=bond,
            fusion_enable=False,
            enable_truncation=False,
            max_parallel_threads=1,  # its loops are too short to share
            **options,
        )

    def _seconds(self, bond: int) -> float:
        return (self._svds + len(self._cost)) * (effort.AER_SVD + effort.AER_SVD_ENTRY * bond**2)

    def _affordable(self, bonds: tuple[int, ...], seconds: float) -> int | None:
        return next((bond for bond in bonds if self._seconds(bond) <= seconds), None)


def _cores(result: Any) -> list[np.ndarray]:
    gammas, lambdas = result.data.matrix_product_state
    return [np.stack(g, axis=1) * s for g, s in zip(gammas, [*lambdas, 1.0], strict=True)]


@one_blas_thread()
def sample_cores(cores: list[np.ndarray], shots: int, rng: np.random.Generator) -> np.ndarray:
    """Draw bits site by site, for many shots at once. Aer, shot by shot, takes far longer.

    Once the cores to the right of a site are isometries, the chance of a prefix of bits is the
    squared norm of the product of its matrices.
    """
    cores = list(cores)
    for site in range(len(cores) - 1, 0, -1):
        left, _, right = cores[site].shape
        q, r = np.linalg.qr(cores[site].reshape(left, -1).T)
        cores[site] = q.T.reshape(-1, 2, right)
        cores[site - 1] = cores[site - 1] @ (r.T / np.linalg.norm(r))
    bits = np.empty((shots, len(cores)), dtype=np.uint8)
    for batch in slices(shots, _SHOTS_A_BATCH):
        rows = np.arange(len(bits[batch]))
        prefixes = np.ones((len(rows), 1))
        for site, core in enumerate(cores):
            branches = np.tensordot(prefixes, core, 1)
            chances = (branches.real**2 + branches.imag**2).sum(axis=2)
            drawn = (rng.random(len(rows)) * chances.sum(axis=1) >= chances[:, 0]).astype(int)
            prefixes = branches[rows, drawn] / np.sqrt(chances[rows, drawn, None])
            bits[batch, site] = drawn
    return bits
