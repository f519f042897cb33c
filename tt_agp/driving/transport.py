"""The first ground state, carried along a path by a gauge potential."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError, Interrupted, LimitError, check_count, check_positive
from pauli_agp.ordering import choose_order
from pauli_agp.problems.paths import tabulated
from pauli_agp.result import AGPResult
from pauli_agp.sparse import PauliSum
from pauli_agp.threads import one_blas_thread
from tt_agp.driving.choice import MAX_BOND, make_simulator
from tt_agp.driving.controls import checked_controls, control_names
from tt_agp.driving.fit import ControlFit, fitted
from tt_agp.driving.result import Drive
from tt_agp.driving.simulator import LIFT_IT, Simulator, unique_ground_state
from tt_agp.driving.states import Moments, checked_weighting
from tt_agp.factory import make_backend
from tt_agp.path import solve_path
from tt_agp.train.backend import TrainBackend
from tt_agp.train.train import checked_order

_MOST_GROUND_STATES = 16
_ROUNDOFF = 1e-9  # of a fidelity, from the tolerances of the eigensolvers and the integrator
_MOST_STEPS = 100_000


def drive(
    path: Any,
    *,
    controls: Any = None,
    weighting: Any = "ground",
    backend: str | Backend | None = None,
    duration: float = 0.0,
    steps: int = 40,
    eta: float = 1e-3,
    simulator: str = "auto",
    max_bond: int = MAX_BOND,
    callback: Callable[[float, float], object] | None = None,
) -> Drive:
    """Carry the ground state from λ = 0 to 1 under H + λ̇A, and measure how much of it arrives.

    λ rises evenly, and H and A are held at their values in the middle of each step.

    >>> from tt_agp import builtin_problem
    >>> found = drive(builtin_problem("chain:4,field=0.5"), controls=2, steps=20)
    >>> round(found.fidelity, 2), round(found.undriven_fidelity, 4), found.coefficients.shape
    (1.0, 0.0625, (20, 16))

    Args:
        path: A `Problem`, or a function of λ that returns h or (h, dh), as in `solve_path`.
        controls: What A is made of, as in `fit_controls`. Without a backend, the default is 2.
        weighting: What the controls are fitted on, as in `fit_controls`.
        backend: In place of controls, what solves for the whole potential, as in `solve_agp`.
        duration: The time that the path takes. 0 is the infinitely fast drive, by A alone.
        steps: The number of steps.
        eta: The regularisation η.
        simulator: "statevector", or "matrix_product_state" for TeNPy's DMRG and TDVP. "auto" takes
            the first up to 16 qubits.
        max_bond: The largest bond dimension of a matrix product state.
        callback: Called after each step with its λ, and the fidelity with the ground state there.

    Raises:
        InputError: If an argument is malformed, or the first ground state is degenerate.
        LimitError: If the work would not fit in memory.
        ImportError: If TeNPy is needed and missing.
        Interrupted: On Ctrl-C. Its `partial` is a `Drive` of the finished steps.

    Warns:
        UserWarning: If the last ground state is degenerate.
        ConvergenceWarning: If DMRG did not settle.
    """
    if backend is not None and controls is not None:
        raise InputError("Give controls to fit, or a backend for the whole potential, not both.")
    duration = check_positive("duration", duration, or_zero=True)
    lams = midpoints(steps)
    pair_at = tabulated(path, [0.0, *lams, 1.0])
    equations = {lam: Equation.of(*pair_at(lam), eta) for lam in (0.0, *lams, 1.0)}
    operators = [x for lam in lams for x in (equations[lam].sparse_h, equations[lam].sparse_dh)]
    moments, real = checked_weighting(weighting, operators[0].num_qubits)
    order = choose_order(*operators)
    chosen: tuple[PauliSum, ...] = ()
    if backend is None:
        asked = 2 if controls is None else controls
        chosen = checked_controls(asked, operators, real_state=real)
    elif isinstance(backend := make_backend(backend), TrainBackend):
        order = order if backend.order is None else checked_order(backend.order, len(order))
        backend = replace(backend, order=order)  # so that the train and the state are in step
    states = make_simulator(simulator, order, max_bond)
    transport = _Transport(states, chosen, duration, steps, callback)
    try:
        with one_blas_thread():
            transport.start(equations[0.0].sparse_h)
            if backend is None:
                for lam in lams:
                    transport.step_by_fit(lam, equations[lam], moments)
            else:
                solve_path(pair_at, lams, eta, backend=backend, callback=transport.step_by_solve)
            return transport.finish(equations[1.0].sparse_h)
    except KeyboardInterrupt:
        raise Interrupted(transport.outcome()) from None


def midpoints(steps: int) -> list[float]:
    """Return the middle of each of so many equal steps from 0 to 1."""
    if check_count("steps", steps) > _MOST_STEPS:
        raise LimitError(f"A drive keeps every step, so give at most {_MOST_STEPS:,} steps.")
    return ((np.arange(steps) + 0.5) / steps).tolist()


class _Step(NamedTuple):
    lam: float
    result: ControlFit | AGPResult
    fidelity: float
    undriven_fidelity: float


class _Transport:
    """Four states on their way: the ground state, the driven one, a rough copy, and one undriven.

    The rough copy takes longer steps and keeps less. What that changes estimates the error.
    """

    def __init__(
        self,
        states: Simulator,
        controls: tuple[PauliSum, ...],
        duration: float,
        steps: int,
        callback: Callable[[float, float], object] | None,
    ) -> None:
        self.states, self.controls, self.callback = states, controls, callback
        self.duration, self.steps = duration, steps
        self.done: list[_Step] = []

    def start(self, h: SparseOperator) -> None:
        """Put all four in the first ground state."""
        first = unique_ground_state(self.states, h, "the first Hamiltonian", LIFT_IT)
        self.ground = self.driven = self.rough = self.undriven = first

    def step_by_fit(self, lam: float, equation: Equation, moments: Moments | None) -> None:
        """Fit the controls, on the ground state unless `moments` are given, and apply them."""
        self.ground = self.states.follow(equation.sparse_h, self.ground)
        moments = moments or partial(self.states.covariance, self.ground)
        self._apply(lam, fitted(equation, self.controls, moments))

    def step_by_solve(self, lam: float, result: AGPResult) -> None:
        """Apply a whole potential."""
        self.ground = self.states.follow(result.equation.sparse_h, self.ground)
        self._apply(lam, result)

    def finish(self, h: SparseOperator) -> Drive:
        """Compare with the last ground state, sought afresh in case levels have crossed."""
        space = self.states.ground_space(h, self.ground, most=_MOST_GROUND_STATES)
        if space.degeneracy > 1:
            warnings.warn(
                f"The last ground state is degenerate. The fidelity is the weight on all the "
                f"{space.degeneracy} such states that were found. {LIFT_IT}.",
                stacklevel=3,
            )
        fidelity, rough, undriven = map(space.weight, (self.driven, self.rough, self.undriven))
        # Losing a weight w turns a state by about √w, which a fidelity feels at first order.
        lost = self.states.lost
        turned = 2 * math.sqrt(abs(fidelity * (1 - fidelity)) * lost) + lost
        error = abs(fidelity - rough) + turned + _ROUNDOFF
        return self.outcome(min(fidelity, 1.0), min(error, 1.0), min(undriven, 1.0))

    def outcome(
        self,
        fidelity: float | None = None,
        error: float | None = None,
        undriven: float | None = None,
    ) -> Drive:
        """Return the steps that are done."""
        results = tuple(step.result for step in self.done)
        rows = [each.coefficients for each in results if isinstance(each, ControlFit)]
        return Drive(
            fidelity=fidelity,
            fidelity_error=error,
            undriven_fidelity=undriven,
            lams=np.array([step.lam for step in self.done]),
            coefficients=np.reshape(rows, (len(results), len(self.controls))),
            controls=self.controls,
            names=control_names(self.controls),
            results=results,
            fidelities=np.array([step.fidelity for step in self.done]),
            undriven_fidelities=np.array([step.undriven_fidelity for step in self.done]),
            duration=self.duration,
            steps=self.steps,
            simulator=self.states.name,
        )

    def _apply(self, lam: float, result: ControlFit | AGPResult) -> None:
        states, h = self.states, result.equation.sparse_h * self.duration
        generator = states.generator(h, result.operator)
        self.rough = states.evolve(self.rough, generator, 1 / self.steps, rough=True)
        self.driven, fidelity = self._in_halves(self.driven, generator, rough=False)
        if self.duration:
            self.undriven, undriven = self._in_halves(
                self.undriven, states.generator(h), rough=True
            )
        else:
            undriven = states.fidelity(self.ground, self.undriven)
        self.done.append(_Step(lam, result, fidelity, undriven))
        if self.callback is not None:
            self.callback(lam, fidelity)

    def _in_halves(self, state: Any, generator: Any, *, rough: bool) -> tuple[Any, float]:
        """Take a step, and measure the fidelity in its middle, where the ground state is known."""
        evolve = partial(
            self.states.evolve, generator=generator, span=0.5 / self.steps, rough=rough
        )
        middle = evolve(state)
        return evolve(middle), self.states.fidelity(self.ground, middle)
