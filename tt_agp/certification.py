"""Certificates for operators that no solve is holding, each in its own format."""

from contextlib import suppress
from typing import Any

from pauli_agp.core.certificate import Certificate, certify, sharpened
from pauli_agp.core.equation import Equation
from pauli_agp.core.polishing import Polisher
from pauli_agp.core.protocol import Backend, Norm
from pauli_agp.core.refinement import next_round
from pauli_agp.core.solution import Settings
from pauli_agp.core.system import Point, System
from pauli_agp.errors import InputError, LimitError
from pauli_agp.sparse import PauliBackend, PauliSum
from tt_agp.train.backend import TrainBackend
from tt_agp.train.train import PauliTrain

_MOST_POLISHES = 3
_TIGHT = 3  # a bound over the distance to its witness, which is about the error


def fresh_certificate(operator: Any, equation: Equation, witness: Any = None) -> Certificate:
    """Certify an operator from the equation alone, and tighten that by any witness."""
    point = _point(operator, equation)
    own = _certify_widened(point)
    if witness is None:
        return own
    if isinstance(operator, PauliTrain) and isinstance(witness, PauliTrain):
        other = Point(point.system, point.system.space.embed(witness))  # in the same order
    else:
        other = _point(witness, equation)
    return sharpened(own, _certify_widened(other), _distance(point, other), equation.eta)


def check_same_equation(witness: Equation, equation: Equation) -> None:
    """Raise InputError unless a witness solves this equation, up to the order of its terms."""

    def differ(name: str) -> bool:
        a, b = (PauliSum.from_qiskit(getattr(one, f"sparse_{name}")) for one in (witness, equation))
        return a.num_qubits != b.num_qubits or (a - b).norm() > 1e-12 * b.norm()

    if abs(witness.eta - equation.eta) > 1e-12 * equation.eta:
        fault = f"eta = {witness.eta:g}, not {equation.eta:g}"
    elif others := [name for name in ("h", "dh") if differ(name)]:
        fault = f"another {others[0]}"
    else:
        return
    raise InputError(
        f"The witness was solved for {fault}. Solve the same problem at the same λ and η."
    )


def _point(operator: Any, equation: Equation) -> Point:
    backend: Backend = PauliBackend(max_terms=None)
    if isinstance(operator, PauliTrain):
        backend = TrainBackend(max_rank=None, order=operator.order)
    system = System(equation, backend.prepare(equation, Settings.tolerance))
    return Point(system, system.space.embed(operator))


def _certify_widened(point: Point) -> Certificate:
    """Enrich and refit once, as a round of a solve would, since that gives the lower bounds."""
    space = point.system.space
    if point.system.rhs_norm and point.rough_residual_norm:
        with suppress(LimitError):
            point.wider = space.refit(space.enrich(point.operator, point.residual))
    certificate = certify(point, thorough=True)
    point.release()
    if point.wider is None or not isinstance(point.operator, PauliTrain):
        return certificate
    return _witnessed_by_polishing(point, certificate)


def _witnessed_by_polishing(point: Point, certificate: Certificate) -> Certificate:
    """Tighten the certificate of a good train by the iterates that would follow it."""
    system, witness, before = point.system, point, point.operator
    polisher = Polisher(system)
    with suppress(LimitError):
        wider = Point(system, point.wider)
        if wider.rough_residual_norm <= Settings.tolerance * system.rhs_norm:  # as on a few qubits
            distance = system.distance(point.operator, wider.operator)
            return sharpened(certificate, certify(wider), distance, system.equation.eta)
        wider.release()
        for _ in range(_MOST_POLISHES):
            if (polished := polisher.after(before, witness)) is None:
                break
            witness, before = next_round(polished), polished.operator
            distance = system.distance(point.operator, witness.operator)
            certificate = sharpened(certificate, certify(witness), distance, system.equation.eta)
            if certificate.error_bound < _TIGHT * distance.value:
                break
    return certificate


def _distance(a: Point, b: Point) -> Norm:
    if isinstance(b.operator, PauliSum):
        return a.operator.distance(b.operator)
    if isinstance(a.operator, PauliSum):
        return b.operator.distance(a.operator)
    return a.system.distance(a.operator, b.operator)
