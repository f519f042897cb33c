"""The best gauge potential that some given controls can make."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pauli_agp.core.certificate import Certificate
from pauli_agp.core.equation import Equation
from pauli_agp.core.galerkin import solve_gram
from pauli_agp.ordering import choose_order
from pauli_agp.sparse import PauliSum
from pauli_agp.threads import one_blas_thread
from tt_agp.certification import fresh_certificate
from tt_agp.driving.choice import MAX_BOND, make_simulator
from tt_agp.driving.columns import Columns
from tt_agp.driving.controls import checked_controls
from tt_agp.driving.simulator import LIFT_IT, unique_ground_state
from tt_agp.driving.states import Moments, checked_weighting


@dataclass(frozen=True, eq=False, repr=False)
class ControlFit:
    """A weighted sum of controls that stands in for the gauge potential.

    Attributes:
        coefficients: A number for each control.
        operator: Their weighted sum.
        controls: The controls, in the same order.
        equation: What was fitted.
    """

    coefficients: np.ndarray
    operator: PauliSum
    controls: tuple[PauliSum, ...]
    equation: Equation

    @cached_property
    def certificate(self) -> Certificate:
        """How far `operator` is from the whole potential. It weighs all states alike."""
        return fresh_certificate(self.operator, self.equation)

    def __repr__(self) -> str:
        return f"<ControlFit: {len(self.controls)} controls on {self.equation.num_qubits} qubits>"


@one_blas_thread()
def fit_controls(
    h: Any,
    dh: Any,
    controls: Any,
    eta: float = 1e-3,
    *,
    weighting: Any = "ground",
    simulator: str = "auto",
    max_bond: int = MAX_BOND,
) -> ControlFit:
    """Find the weighted sum A of the controls that best cancels the transitions that dh causes.

    >>> from qiskit.quantum_info import SparsePauliOp
    >>> fit = fit_controls(SparsePauliOp("Z"), SparsePauliOp("X"), [SparsePauliOp("Y")], eta=4.0)
    >>> fit.coefficients.round(9)
    array([0.25])

    Args:
        h: The Hamiltonian, in any form that `solve_agp` takes.
        dh: Its derivative G along the path.
        controls: A list of Hermitian operators in such forms, which may be sums and may depend on
            each other. Or a whole number k, for the Pauli strings on k sites that the couplings
            connect. If all is real, only those with an odd number of Ys can help.
        eta: The regularisation η.
        weighting: "ground" minimises the variance of G − i[h, A] in the ground state, plus η‖A‖².
            "uniform" minimises the action, which treats all states alike. A state takes the
            ground state's place: a vector in Qiskit's order, or an MPS of TeNPy or quimb.
        simulator: What finds the ground state: "statevector", or "matrix_product_state" for
            TeNPy's DMRG. "auto" takes the first up to 16 qubits.
        max_bond: The largest bond dimension of a matrix product state.

    Raises:
        InputError: If an operator or the state is malformed, or the ground state is degenerate.
        LimitError: If the fit would not fit in memory.
        ImportError: If TeNPy is needed and missing.

    Warns:
        ConvergenceWarning: If DMRG did not settle.
    """
    equation = Equation.of(h, dh, eta)
    ends = equation.sparse_h, equation.sparse_dh
    moments, real = checked_weighting(weighting, equation.num_qubits)
    chosen = checked_controls(controls, ends, real_state=real)
    if moments is None:
        states = make_simulator(simulator, choose_order(*ends), max_bond)
        remedy = f"{LIFT_IT}, give a state as the weighting, or use weighting='uniform'"
        moments = partial(states.covariance, unique_ground_state(states, ends[0], "h", remedy))
    return fitted(equation, chosen, moments)


def fitted(equation: Equation, controls: Sequence[PauliSum], moments: Moments) -> ControlFit:
    """Take the Galerkin step: minimise ⟨G + MA, G + MA⟩ + η‖A‖² in this inner product."""
    h, dh = map(PauliSum.from_qiskit, (equation.sparse_h, equation.sparse_dh))
    products, basis = moments(Columns.of([dh, *map(h.bracket, controls)])), Columns.of(controls)
    coefficients = solve_gram(products[1:, 1:] + equation.eta * basis.gram(), -products[0, 1:])
    return ControlFit(coefficients, basis.combined(coefficients), tuple(controls), equation)
