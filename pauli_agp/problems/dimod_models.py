"""The models of dimod, converted without importing it."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pauli_agp.errors import InputError
from pauli_agp.problems.model import Model, ising, qubo, real_array
from pauli_agp.problems.programs import Program, Row, Variable

_KINDS = {"BINARY": "binary", "SPIN": "spin", "INTEGER": "integer", "REAL": "continuous"}


def from_dimod(model: Any) -> Model | None:
    """Convert a binary, integer or constrained quadratic model. Anything else gives None."""
    if hasattr(model, "num_cases"):
        raise InputError(
            "The variables of a DiscreteQuadraticModel are not bits. Convert it with "
            "dimod.ConstrainedQuadraticModel.from_discrete_quadratic_model."
        )
    if hasattr(model, "to_numpy_vectors"):
        variables = list(model.variables)
        linear, (heads, tails, biases), offset = model.to_numpy_vectors(variable_order=variables)
        values = [float(value) for value in (*linear, *biases, offset)]  # dimod allows any dtype
        pairs = np.column_stack([heads, tails])
        return binary_quadratic(variables, pairs, values, spins=model.vartype.name == "SPIN")
    if hasattr(model, "vartype") and hasattr(model, "lower_bound"):
        return _program(model).to_model()
    return None


def _program(model: Any) -> Program:
    program, objective = Program(), getattr(model, "objective", model)
    for name in model.variables:
        bounds = float(model.lower_bound(name)), float(model.upper_bound(name))
        program.variables[name] = Variable(_KINDS[model.vartype(name).name], *bounds)
    program.objective = [
        ((), float(objective.offset)),
        *(((name,), float(bias)) for name, bias in objective.iter_linear()),
        *(((one, other), float(bias)) for one, other, bias in objective.iter_quadratic()),
    ]
    real_array([weight for _, weight in program.objective], "The objective")
    for name, constraint in getattr(model, "constraints", {}).items():
        program.rows.append(_row(name, constraint))
    return program


def _row(name: Hashable, constraint: Any) -> Row:
    left, sense = constraint.lhs, constraint.sense.value
    if any(bias for *_, bias in left.iter_quadratic()):
        raise InputError(
            f"The constraint {name!r} is quadratic, and only linear ones are taken. "
            "Give each product a variable of its own, tied to its factors by linear constraints."
        )
    if left.is_soft():
        raise InputError(
            f"The constraint {name!r} is soft. Add its cost to the objective, or make it hard."
        )
    bound = float(constraint.rhs - left.offset)
    terms = {variable: float(bias) for variable, bias in left.iter_linear()}
    return Row(name, terms, -np.inf if sense == "<=" else bound, np.inf if sense == ">=" else bound)


def binary_quadratic(
    variables: Sequence[Hashable], pairs: np.ndarray, values: ArrayLike, *, spins: bool
) -> Model:
    """The energy of a dimod model: `values` are the linear biases, those of `pairs`, the offset."""
    if not variables:
        raise InputError("The model has no free variables. Give it at least one.")
    count, values = len(variables), real_array(values, "The model")
    if spins:  # dimod's spin s = 2x − 1 is −Z
        cost = ising(-values[:count], pairs, values[count:-1], values[-1])
        return Model(cost, variables=variables, levels=(-1, 1))
    diagonal = np.arange(count).repeat(2).reshape(-1, 2)
    cost = qubo(count, np.vstack([diagonal, pairs]), values[:-1], values[-1])
    return Model(cost, variables=variables)
