"""Finding out, before any work is done or paid for, whether a user's primitives can run."""

import warnings
from typing import Any

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.passmanager import BasePassManager
from qiskit.primitives import (
    BaseEstimatorV1,
    BaseEstimatorV2,
    BaseSamplerV1,
    BaseSamplerV2,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.providers import BackendV2

from pauli_agp.errors import InputError
from pauli_agp.limits import MEMORY
from pauli_agp.qaoa.ansatz.base import Ansatz
from pauli_agp.qaoa.circuits.device import Device
from pauli_agp.qaoa.circuits.gates import gates_of

# What an argument may be mistaken for, with the name of the argument that takes it, if any does.
_KINDS = (
    (BaseEstimatorV2, "an estimator", "estimator"),
    (BaseSamplerV2, "a sampler", "sampler"),
    (BasePassManager, "a pass manager", "pass_manager"),
    (BackendV2, "a backend", "device"),
    ((BaseEstimatorV1, BaseSamplerV1), "a V1 primitive", None),
)
_EXAMPLES = {
    "estimator": "BackendEstimatorV2(backend=backend)",
    "sampler": "BackendSamplerV2(backend=backend)",
    "pass_manager": "generate_preset_pass_manager(backend=backend)",
}


def check_kinds(**objects: Any) -> None:
    """Raise InputError if an `estimator`, `sampler` or `pass_manager` is something else."""
    for name, value in objects.items():
        remedy = f"Give one such as {_EXAMPLES[name]}"
        if value is None:
            continue
        if isinstance(value, type) or not callable(getattr(value, "run", None)):
            raise InputError(
                f"{name} must be Qiskit's, with a run method, not {value!r}. {remedy}."
            )
        for kind, phrase, home in _KINDS:
            if isinstance(value, kind) and home != name:
                move = f", or pass this as {home}=" if home else ""
                raise InputError(f"{name} is {phrase}. {remedy}{move}.")


def check_can_run(
    layer: Ansatz, device: Device | None, pass_manager: Any, **primitives: Any
) -> None:
    """Raise InputError if circuits like this layer would not get through. No job is sent."""
    if pass_manager is None and all(primitive is None for primitive in primitives.values()):
        return
    circuit = layer.circuit(layer.units) if device is None else _every_kind_of_gate(device)
    if pass_manager is not None:
        try:
            circuit = pass_manager.run(circuit)
        except QiskitError as error:
            raise InputError(
                f"pass_manager cannot transpile a circuit of {circuit.num_qubits} qubits: "
                f"{error.message} Give one for a device that is wide enough, or a smaller problem."
            ) from error
    for name, primitive in primitives.items():
        if isinstance(primitive, StatevectorEstimator | StatevectorSampler):
            what = f"Your {name}'s statevector of {circuit.num_qubits} qubits"
            MEMORY.check(32 << circuit.num_qubits, what, "Leave it out")
        if (backend := _backend_of(primitive)) is not None:
            _check_backend(name, primitive, backend, circuit)


def _every_kind_of_gate(device: Device) -> QuantumCircuit:
    circuit = QuantumCircuit(device.num_qubits)
    circuit.h(device.qubits)
    circuit.rx(1.0, device.qubits)
    for first, second in device.couplings:
        circuit.cx(first, second)
    return device.translate(circuit)


def _is_from(primitive: Any, package: str) -> bool:
    return type(primitive).__module__.startswith(package)


def _backend_of(primitive: Any) -> BackendV2 | None:
    if _is_from(primitive, "qiskit_aer"):
        # Unless it mimics a device, Aer drops idle qubits, and its target's width means nothing.
        backend = getattr(primitive, "_backend", None)
        return backend if getattr(backend, "coupling_map", None) else None
    backend = getattr(primitive, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def _check_backend(name: str, primitive: Any, backend: BackendV2, circuit: QuantumCircuit) -> None:
    target = backend.target
    if target.num_qubits and circuit.num_qubits > target.num_qubits:
        raise InputError(
            f"The circuits have {circuit.num_qubits} qubits, and the {name}'s backend "
            f"{backend.name} has {target.num_qubits}. Use a wider backend or a smaller problem."
        )
    placed = dict.fromkeys((g.name, g.qubits) for g in gates_of(circuit) if g.name != "barrier")
    lacking = [gate for gate in placed if not target.instruction_supported(*gate)]
    # Qiskit's wrappers hand any gate to a simulated backend. Aer's take the device's kinds of gate.
    refused = [] if _is_from(primitive, "qiskit.primitives") else lacking
    if _is_from(primitive, "qiskit_aer"):
        refused = [gate for gate in lacking if gate[0] not in target]
    if lacking:
        gate, qubits = (refused or lacking)[0]
        fact = f"The {name}'s backend {backend.name} has no {gate} on qubits {qubits}"
        remedy = "Give that backend as device=, or a pass_manager for it."
        if refused:
            raise InputError(f"{fact}. {remedy}")
        warnings.warn(f"{fact}, and may run it without noise. {remedy}", stacklevel=2)
