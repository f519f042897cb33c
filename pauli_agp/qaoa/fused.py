"""The ansatz for a gate budget, whose generators share their CX gates with the cost."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.problems import Problem
from pauli_agp.qaoa.ansatz import Ansatz
from pauli_agp.qaoa.product import Factor, is_zero


class FusedRamp(Ansatz):
    """The paper's ramp with three changes, each of which saves gates or costs none.

    - A generator's YZ and ZY terms act just before the next layer's ZZ on the same pair, and the
      three take two CX gates together. Its other terms come before those.
    - Each layer has its own part of the cost, so that it can leave out the weakest terms.
    - d_beta, d_gamma and d_cd vary along the ramp, linearly between evenly spaced knots.

    Args:
        problem: The cost and the mixer.
        costs: The terms of the cost that each layer applies, in order.
        generators: The generator of each layer but the last.
        knots: The number of values of d_beta, of d_gamma and of d_cd, which are the parameters in
            that order. Each has at most one for a layer.
        initial_state: As in `Ramp`.
    """

    reach = 8 * np.pi  # generators are damped, so d_cd outgrows the paper's box

    def __init__(
        self,
        problem: Problem,
        costs: Sequence[SparsePauliOp],
        generators: Sequence[SparsePauliOp],
        *,
        knots: Sequence[int] = (1, 1, 1),
        initial_state: QuantumCircuit | None = None,
    ) -> None:
        super().__init__(problem, len(costs), initial_state)
        self.costs, self.generators = tuple(costs), tuple(generators)
        layers = (self.reps, self.reps, self.reps - 1)
        self.knots = tuple(map(min, knots, layers))
        self.parameter_names = [
            name if count == 1 else f"{name}[{knot}]"
            for name, count in zip(("d_beta", "d_gamma", "d_cd"), self.knots, strict=True)
            for knot in range(count)
        ]
        shapes = np.split(np.eye(sum(self.knots)), np.cumsum(self.knots[:2]))
        self._schedules = [_resample(*pair) for pair in zip(shapes, layers, strict=True)]
        self.factors = [factor for layer in range(self.reps) for factor in self._layer(layer)]

    @property
    def units(self) -> np.ndarray:
        """A natural step for each parameter. One of many knots moves only a few layers."""
        return np.repeat([*self._ramp_units, 3.0] * np.sqrt(self.knots), self.knots)

    def refined(
        self, parameters: np.ndarray, knots: Sequence[int]
    ) -> tuple["FusedRamp", np.ndarray]:
        """Return this ramp with other knots, and the parameters that follow the same schedules."""
        parts = self.problem, self.costs, self.generators
        ramp = FusedRamp(*parts, knots=knots, initial_state=self.initial_state)
        values = [schedule @ parameters for schedule in self._schedules]
        return ramp, np.concatenate([*map(_resample, values, ramp.knots)])

    def _layer(self, layer: int) -> list[Factor]:
        """Return the generator of the layer before, fused with this cost, and then the mixer."""
        before, lam = layer / self.reps, (layer + 1) / self.reps
        beta, gamma, alpha = self._schedules
        parts = [(self.costs[layer], lam * gamma[layer])]
        if layer:
            parts.insert(0, (self.generators[layer - 1], before * (1 - before) * alpha[layer - 1]))
        parts = [(operator, rates) for operator, rates in parts if not is_zero(operator)]
        factors = [_fuse(parts, self.costs[layer])] if parts else []
        if not is_zero(self.mixer):
            factors.append(Factor(self.mixer, (1 - before) * beta[layer]))
        return factors


def _fuse(parts: list[tuple[SparsePauliOp, np.ndarray]], cost: SparsePauliOp) -> Factor:
    """Join a generator and a cost, and move each YZ and ZY up to the ZZ on its pair."""
    terms = SparsePauliOp.sum([operator for operator, _ in parts])
    rates = np.vstack([np.tile(rates, (len(operator), 1)) for operator, rates in parts])
    strings = [(letters, tuple(qubits)) for letters, qubits, _ in terms.to_sparse_list()]
    first = len(terms) - (0 if is_zero(cost) else len(cost))
    couplings = {
        pair: k for k, (letters, pair) in enumerate(strings) if letters == "ZZ" and k >= first
    }
    places = [
        couplings.get(qubits, k) if letters in ("YZ", "ZY") and k < first else k
        for k, (letters, qubits) in enumerate(strings)
    ]
    order = np.argsort(places, kind="stable")
    return Factor(terms[order], rates[order], fused=True)


def _resample(rows: np.ndarray, count: int) -> np.ndarray:
    """Interpolate evenly spaced rows to `count` evenly spaced rows."""
    if not count:
        return rows[:0]
    old, new = np.linspace(0, 1, len(rows)), np.linspace(0, 1, count)
    return np.transpose([np.interp(new, old, hat) for hat in np.eye(len(rows))]) @ rows
