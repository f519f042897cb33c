"""An optimisation problem: a cost to minimise, a mixer, and the user's own terms."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError, check_choice, check_positive
from pauli_agp.hamiltonians import is_foreign, same_width
from pauli_agp.problems.convert import as_model
from pauli_agp.problems.encoding import Encoding, OutOfRangeError, encode
from pauli_agp.problems.model import check_size, diagonal_energies, transverse

Point = ArrayLike | Mapping[Any, float]

_SENSES = {
    "minimise": "minimise",
    "maximise": "maximise",
    "minimize": "minimise",
    "maximize": "maximise",
}


class Problem:
    """A cost Hamiltonian and a mixer. A bit is x = (1 − Z)/2, and bit i belongs to qubit i.

    >>> problem = Problem([[-1, 3], [0, -2]], variables=["tea", "cake"])
    >>> problem.objective([0, 1]), problem.assignment([0, 1])
    (-2.0, {'tea': 0, 'cake': 1})

    Args:
        cost: The objective. A Hermitian `SparsePauliOp`, `SparseObservable` or `PauliSum`; a
            square NumPy, SciPy or pandas matrix Q, for xᵀQx; a networkx or rustworkx graph, for its
            maximum cut; a polynomial such as `{(0, 1, 2): 3, (): 1}`; or a dimod
            `BinaryQuadraticModel`, `QuadraticModel` or `ConstrainedQuadraticModel`. It may also be
            any Hamiltonian that `solve_agp` takes, with a matrix wrapped in Qiskit's `Operator`.
        mixer: The Hamiltonian at λ = 0. The default is −ΣX.
        sense: "minimise" or "maximise". By default a cut is maximised and all else minimised.
        variables: A name for each qubit. By default the input's own, or the numbers from 0.
        name: What reports call the problem.
        domain: For a polynomial, "binary" or "spin". A spin is s = 2x − 1.
        penalty: The cost of missing a constraint by one step. The default is large enough that
            every ground state is a feasible optimum.

    Attributes:
        sparse_cost: `cost`, in memory that is linear in a chain's length.
        penalty: The weight of that penalty, or None if there is none apart from the objective.
        sense: "minimise" or "maximise".
        variables: The name of each qubit.
        name: What reports call the problem.

    Raises:
        InputError: If the input is of another type, not finite or not Hermitian, or if the mixer
            or the names do not match its width.
    """

    def __init__(
        self,
        cost: Any,
        mixer: Any = None,
        *,
        sense: str | None = None,
        variables: Sequence[Hashable] | None = None,
        name: str = "problem",
        domain: str | None = None,
        penalty: float | None = None,
    ) -> None:
        if sense is not None:
            sense = _SENSES[check_choice("sense", sense, _SENSES)]
        if is_foreign(cost):
            cost, mixer = same_width({"The cost": cost, "The mixer": mixer})
        model = as_model(cost, sense, domain)
        if variables is not None and model.encodings is not None:
            raise InputError("This model names its own variables. Relabel them there.")
        self.sparse_cost = as_sparse(model.cost, "The cost")
        self.sense = model.sense
        self.variables = self._check_names(model.variables if variables is None else variables)
        self.name = name
        self._model = replace(model, cost=self.sparse_cost, variables=self.variables)
        self.sparse_cost, self.penalty = self._penalised(penalty)
        self._mixer = None if mixer is None else self._check_mixer(mixer)

    @property
    def num_qubits(self) -> int:
        """The number of qubits: the bits of the variables, then any slack bits."""
        return self.sparse_cost.num_qubits

    @property
    def is_diagonal(self) -> bool:
        """Whether the cost has only Z factors, so that every bit string has a definite energy."""
        return not self.sparse_cost.has_x.any()

    @property
    def is_constrained(self) -> bool:
        """Whether the input has constraints, which some bit strings may break."""
        return self._model.constraints is not None

    @cached_property
    def cost(self) -> SparsePauliOp:
        """The operator that is minimised, with its identity term and its scale.

        It is the objective, negated if that is maximised, plus the penalty of any constraints.
        """
        return self.sparse_cost.to_qiskit()

    @cached_property
    def mixer(self) -> SparsePauliOp:
        """The Hamiltonian at λ = 0."""
        return self.sparse_mixer.to_qiskit()

    @property
    def sparse_mixer(self) -> SparseOperator:
        """`mixer`, in memory that is linear in a chain's length."""
        return -transverse(self.num_qubits) if self._mixer is None else self._mixer

    def with_mixer(self, mixer: Any) -> "Problem":
        """Return the same problem with another mixer."""
        return Problem(self._model, mixer, name=self.name, penalty=self.penalty)

    def path(self, lam: float) -> tuple[SparsePauliOp, SparsePauliOp]:
        """Return H(λ) = (1 − λ)·mixer + λ·cost and its derivative, for λ from 0 to 1."""
        h, dh = self.sparse_path(lam)
        return h.to_qiskit(), dh.to_qiskit()

    def sparse_path(self, lam: float) -> tuple[SparseOperator, SparseOperator]:
        """Return `path` in a form that `solve_agp` takes too, and that suits thousands of qubits.

        A `SparsePauliOp` spells out every qubit of every term, and these hold only the factors.
        """
        if check_positive("lam", lam, or_zero=True) > 1:
            raise InputError(f"lam must lie between 0 and 1, not {lam!r}.")
        cost, mixer = self.sparse_cost, self.sparse_mixer
        check_size(self.num_qubits, 2 * (len(cost) + len(mixer)))
        h = mixer * float(1 - lam) + cost * float(lam)
        return as_sparse(h, "h"), as_sparse(cost - mixer, "dh")

    def objective(self, bits: Point) -> float:
        """Return the objective in the user's units, sense and offset, without any `penalty`.

        Where the cost is not diagonal, this is its expectation in that basis state.

        >>> Problem([[-1, 3], [0, -2]], variables=["tea", "cake"]).objective({"tea": 1, "cake": 0})
        -1.0

        Args:
            bits: A bit for each qubit, or a value for each variable by name, as `assignment` gives.
        """
        cost = self._model.cost.diagonal()
        ones = np.bincount(cost.terms[self._check_bits(bits)[cost.qubits]], minlength=len(cost))
        return self.objective_of_energy(math.fsum((1 - 2 * (ones % 2)) * cost.coeffs))

    def feasible(self, bits: Point) -> bool:
        """Return whether bits, or values by name, meet every constraint. Slack plays no part."""
        try:
            row = self._check_bits(bits)[None]
        except OutOfRangeError:
            return False
        return self._model.constraints is None or bool(self._model.constraints.hold(row)[0])

    def evaluate(self, shots: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the `objective` of each row of bits, and whether it is `feasible`.

        >>> Problem([[-1, 3], [0, -2]]).evaluate([[0, 1], [1, 1]])
        (array([-2.,  0.]), array([ True,  True]))
        """
        rows = np.asarray(shots)
        if rows.shape[1:] != (self.num_qubits,) or not ((rows == 0) | (rows == 1)).all():
            raise InputError(f"Give a row of {self.num_qubits} bits, each 0 or 1, for each shot.")
        energies, constraints = diagonal_energies(self._model.cost, rows), self._model.constraints
        feasible = np.ones(len(rows), bool) if constraints is None else constraints.hold(rows)
        return 0.0 - energies if self.sense == "maximise" else energies, feasible

    def objective_of_energy(self, energy: float) -> float:
        """Convert an energy of `cost` to the user's objective, with any penalty still in it."""
        return 0.0 - energy if self.sense == "maximise" else energy  # 0.0 − 0.0 has no sign

    def assignment(self, bits: ArrayLike) -> dict[Hashable, float]:
        """Return each variable's value as the input has it: a bit, a spin, or a number."""
        values = self._check_bits(bits).tolist()
        return {name: encoding.value(values) for name, encoding in self._encodings.items()}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("cost", "mixer"):  # the path is built from the sparse forms
            held = "sparse_cost" if name == "cost" else "_mixer"
            super().__setattr__(held, as_sparse(value, f"The {name}"))
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return (
            f"<Problem {self.name!r}: {self.sense}, {self.num_qubits} qubits, "
            f"{len(self.sparse_cost)} terms>"
        )

    @cached_property
    def _encodings(self) -> Mapping[Hashable, Encoding]:
        low, high = self._model.levels
        plain = ((name, Encoding(low, [k], [high - low])) for k, name in enumerate(self.variables))
        return self._model.encodings or dict(plain)

    def _penalised(self, penalty: float | None) -> tuple[SparseOperator, float | None]:
        """The cost, and the weight that the constraints have in it."""
        objective, violation = self._model.cost, self._model.violation
        if violation is None:
            if penalty is not None:
                raise InputError("This problem has no constraint to penalise. Drop the penalty.")
            return objective, None
        from pauli_agp.problems.penalties import check_precision, default_penalty

        if penalty is None:
            penalty = default_penalty(objective, violation.rows, self._model.floor)
        check_size(objective.num_qubits, len(objective) + len(violation.operator))
        weighted = violation.operator * check_positive("penalty", penalty)
        check_precision(objective, weighted)
        return as_sparse(objective + weighted, "The cost"), float(penalty)

    def _check_bits(self, bits: Point) -> np.ndarray:
        if isinstance(bits, Mapping):
            array, used = np.zeros((2, self.num_qubits), dtype=bool)
            used[self.sparse_cost.qubits] = True
            array[encode(bits, self._encodings, used.tolist())] = True
            return array
        if isinstance(bits, str):
            raise InputError(
                "Give the bits as a list whose entry i is qubit i. For a key of Qiskit's counts, "
                "that is [int(bit) for bit in reversed(key)]."
            )
        array = np.asarray(bits)
        if array.shape != (self.num_qubits,) or not np.isin(array, (0, 1)).all():
            raise InputError(f"Give a list of {self.num_qubits} bits, each 0 or 1.")
        return array.astype(bool)

    def _check_names(self, variables: Sequence[Hashable] | None) -> tuple[Hashable, ...]:
        names = tuple(range(self.num_qubits) if variables is None else variables)
        if not len(names) == len(set(names)) == self.num_qubits:
            raise InputError(f"Give {self.num_qubits} different variable names, one for a qubit.")
        return names

    def _check_mixer(self, mixer: Any) -> SparseOperator:
        operator = as_sparse(same_width({"The mixer": mixer}, self.num_qubits)[0], "The mixer")
        if operator.num_qubits != self.num_qubits:
            raise InputError(
                f"The mixer acts on {operator.num_qubits} qubits and the cost on "
                f"{self.num_qubits}. Give them the same width, padding with identities."
            )
        return operator
