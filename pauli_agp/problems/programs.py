"""Integer programs: a polynomial objective over bounded whole numbers, with linear constraints."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError
from pauli_agp.limits import TERMS
from pauli_agp.problems.encoding import Encoding, binary_steps
from pauli_agp.problems.model import Constraints, Model, check_size, qubo
from pauli_agp.problems.penalties import squared_violation
from pauli_agp.problems.whole_rows import WholeRow, whole_row

# Solvers and dimod write an absent bound as a number beyond this.
_NO_BOUND = 1e15


@dataclass
class Variable:
    """A variable of the `kind` "continuous", "integer", "binary" or "spin".

    `place` starts a message about it, as in "line 3: ".
    """

    kind: str = "continuous"
    low: float = 0.0
    high: float = math.inf
    place: str = ""


@dataclass
class Row:
    """The constraint low ≤ Σ terms[name]·name ≤ high."""

    name: Hashable
    terms: dict[Hashable, float] = field(default_factory=dict)
    low: float = -math.inf
    high: float = math.inf
    place: str = ""


@dataclass
class Program:
    """An objective, as pairs of up to two names and a weight, with its variables and rows."""

    variables: dict[Hashable, Variable] = field(default_factory=dict)
    objective: list[tuple[tuple[Hashable, ...], float]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    sense: str = "minimise"

    @np.errstate(over="ignore", invalid="ignore")  # an overflow is reported where it lands
    def to_model(self) -> Model:
        """Encode it in bits: the variables' in their order, then each row's slack."""
        variables = self._bounded_variables()
        slacks = self._take_slacks(variables)
        encodings, names = _encodings(variables)
        checks, rows, labels = [], [], []
        for row in (_without_slacks(row, slacks) for row in self.rows):
            qubits, weights, low, high = _over_bits(row, encodings)
            if not (low <= weights[weights < 0].sum() and weights[weights > 0].sum() <= high):
                whole = _restated(row, weights, low, high)
                checks.append((qubits, weights, low, high))
                rows.append((qubits, *whole[:3]))
                labels.append(row.name)
        model: dict[str, Any] = {"sense": self.sense, "encodings": encodings}
        if rows:
            violation, owners = squared_violation(Constraints.of(len(names), rows))
            model |= {"constraints": Constraints.of(len(names), checks), "violation": violation}
            names += [f"slack {k} of {labels[row]}" for k, row in enumerate(owners)]
        cost = self._objective(len(names), encodings)
        return Model(-cost if self.sense == "maximise" else cost, variables=names, **model)

    def _bounded_variables(self) -> dict[Hashable, Variable]:
        """The variables, where a row on one alone gives it the bounds that it lacks."""
        variables = dict(self.variables)
        for row in self.rows:
            if len(row.terms) != 1:
                continue
            ((name, weight),) = row.terms.items()
            own, now = self.variables[name], variables[name]
            unbounded = own.kind == "integer" and own.high - own.low >= _NO_BOUND
            if weight and (unbounded or (own.kind == "continuous" and own.low < own.high)):
                low, high = sorted((row.low / weight, row.high / weight))
                variables[name] = replace(now, low=max(low, now.low), high=min(high, now.high))
        return variables

    def _take_slacks(self, variables: dict[Hashable, Variable]) -> dict[Hashable, Variable]:
        """Take out each continuous variable that only widens one row, as Gurobi's ranges have.

        One that nothing uses is fixed at one of its values.
        """
        priced = {name for names, weight in self.objective if weight for name in names}
        joint = (row.terms for row in self.rows if len(row.terms) > 1)  # the others are bounds
        uses = Counter(name for terms in joint for name, weight in terms.items() if weight)
        slacks = {}
        for name, variable in list(variables.items()):
            low, high = variable.low, variable.high
            if variable.kind != "continuous" or name in priced or not low < high:
                continue
            if uses[name] == 1:
                slacks[name] = variables.pop(name)
            elif not uses[name]:
                value = min(max(low, 0.0), high)
                variables[name] = replace(variable, low=value, high=value)
        return slacks

    def _objective(self, num_qubits: int, encodings: Mapping[Hashable, Encoding]) -> SparseOperator:
        # Each factor as pairs of a qubit, or None for a constant, and a coefficient.
        parts = {
            name: [(None, e.offset)] * bool(e.offset) + list(zip(e.qubits, e.steps, strict=True))
            for name, e in encodings.items()
        }
        sums: dict[tuple[int, int], float] = defaultdict(float)
        constant = 0.0
        terms = [(names, weight) for names, weight in self.objective if weight]
        size = sum(math.prod(len(parts[name]) for name in names) for names, _ in terms)
        TERMS.check(size, "The objective, in bits,", "Use fewer terms or tighter bounds")
        for names, weight in terms:
            for factors in product(*(parts[name] for name in names)):
                value = weight * math.prod(step for _, step in factors)
                if qubits := [qubit for qubit, _ in factors if qubit is not None]:
                    sums[qubits[0], qubits[-1]] += value
                else:
                    constant += value
        return qubo(num_qubits, list(sums), list(sums.values()), constant)


def _encodings(
    variables: Mapping[Hashable, Variable],
) -> tuple[dict[Hashable, Encoding], list[Hashable]]:
    """Each variable's encoding, and a name for each qubit."""
    encodings = {}
    names: list[Hashable] = []
    for name, variable in variables.items():
        offset, steps = _steps(name, variable)
        encodings[name] = Encoding(offset, range(len(names), len(names) + len(steps)), steps)
        names += [name] if len(steps) == 1 else [f"{name} bit {k}" for k in range(len(steps))]
    if not names:
        raise InputError("The model has no free variables. Give it at least one.")
    check_size(len(names), 1)
    return dict(sorted(encodings.items(), key=lambda item: not item[1].steps)), names


def _without_slacks(row: Row, slacks: Mapping[Hashable, Variable]) -> Row:
    """What a row asks of its other variables, when its slacks may take any of their values."""
    if not any(name in slacks for name in row.terms):
        return row
    rest = replace(row, terms={name: w for name, w in row.terms.items() if name not in slacks})
    for name, weight in row.terms.items():
        if weight and name in slacks:
            least, most = sorted((weight * slacks[name].low, weight * slacks[name].high))
            rest.low, rest.high = rest.low - most, rest.high - least
    return rest


def _steps(name: Hashable, variable: Variable) -> tuple[float, Sequence[int]]:
    """A variable's least value, and the steps by which its bits raise it."""
    kind, low, high = variable.kind, variable.low, variable.high
    if kind == "spin":
        return -1, [2]
    start = f"{variable.place}{name!r} is"
    span = f"from {_shown(low)} to {_shown(high)}"
    if kind == "binary":
        low, high = max(low, 0), min(high, 1)
    bounded = abs(low) < _NO_BOUND and abs(high) < _NO_BOUND
    if bounded and kind != "continuous":
        low, high = math.ceil(low - 1e-9), math.floor(high + 1e-9)
    if low > high:
        raise InputError(f"{start} {kind} {span}, which leaves it no value. Correct its bounds.")
    if bounded and (kind != "continuous" or low == high):
        return low, binary_steps(int(high - low))
    if kind == "continuous":
        raise InputError(
            f"{start} continuous {span}, and qubits hold only whole numbers. Declare it binary or "
            "a bounded integer, in finer units if need be, or fix its value."
        )
    raise InputError(f"{start} an unbounded integer, {span}. Give it finite bounds.")


def _shown(bound: float) -> str:
    return f"{bound if abs(bound) < _NO_BOUND else bound * math.inf:g}"


def _over_bits(
    row: Row, encodings: Mapping[Hashable, Encoding]
) -> tuple[list[int], np.ndarray, float, float]:
    """A row's qubits, their weights, and its bounds, widened by what the file may have rounded."""
    used = [(encodings[name], weight) for name, weight in row.terms.items() if weight]
    shifts = [weight * encoding.offset for encoding, weight in used]
    weights = np.array([weight * step for encoding, weight in used for step in encoding.steps])
    sizes = np.abs([*weights, *shifts])
    if not sizes.sum() < 1e150 or math.isnan(row.low) or math.isnan(row.high):
        raise InputError(
            f"{row.place}The constraint {row.name!r} has a NaN or a huge coefficient. Rescale it."
        )
    tolerance = max(1e-9 * min(1, sizes.max(initial=0) or 1), 1e-11 * sizes.sum())
    if not (sizes % 1).any():
        tolerance = min(tolerance, 1e-6)
    low, high = row.low - sum(shifts) - tolerance, row.high - sum(shifts) + tolerance
    return [qubit for encoding, _ in used for qubit in encoding.qubits], weights, low, high


@lru_cache(maxsize=64)  # the rows of a large model are mostly alike
def _whole_row(weights: tuple[float, ...], low: float, high: float) -> WholeRow | None:
    return whole_row(np.array(weights), low, high)


def _restated(row: Row, weights: np.ndarray, low: float, high: float) -> WholeRow:
    try:
        whole = _whole_row(tuple(weights.tolist()), low, high) if len(weights) else None
    except InputError as error:
        raise InputError(f"{row.place}Cannot take the constraint {row.name!r}: {error}.") from None
    if whole is None:
        raise InputError(
            f"{row.place}Nothing can satisfy the constraint {row.name!r}, so the model is "
            "infeasible. Check its coefficients, and the bounds of its variables."
        )
    if not whole.exact:
        warnings.warn(
            f"The coefficients of the constraint {row.name!r} have too many digits for an exact "
            "penalty. It also falls on feasible points very close to the bound, so a ground state "
            "may miss the optimum. Round the coefficients to avoid that.",
            stacklevel=2,
        )
    return whole
