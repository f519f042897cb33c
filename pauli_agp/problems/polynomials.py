"""Polynomials of any degree in bits or spins."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, combinations
from numbers import Integral

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

from pauli_agp.errors import InputError, check_choice
from pauli_agp.limits import TERMS
from pauli_agp.problems.model import Model, check_size, real_array

DOMAINS = ("binary", "spin")

# weight·Π(1 + sign·Z)/2 over {qubit: sign}: the weight where each of those Zs has its sign, else 0.
Indicator = tuple[float, Mapping[int, int]]


def check_domain(domain: object) -> str:
    """Return "binary" or "spin", which a polynomial cannot do without."""
    if domain is None:
        raise InputError(
            "This polynomial does not say whether its variables are spins (±1) or bits (0 or 1). "
            "Say which with --domain, or domain=: spin or binary."
        )
    return check_choice("domain", str(getattr(domain, "name", domain)).lower(), DOMAINS)


def polynomial(
    terms: Sequence[tuple[Sequence[Hashable], float]],
    domain: object,
    variables: Sequence[Hashable] | None = None,
) -> Model:
    """The sum of the terms, each a tuple of names and a weight. A spin is s = 2x − 1 = −Z.

    >>> polynomial([(("a", "b", "c"), 2), ((), 1)], "spin").cost.to_list()
    [('ZZZ', (-2+0j)), ('III', (1+0j))]
    """
    spins = check_domain(domain) == "spin"
    if variables is None:
        variables = in_order(name for names, _ in terms for name in names)
    if not variables:
        raise InputError("The polynomial has no variables. Give it at least one.")
    qubit = {name: k for k, name in enumerate(variables)}
    weights = real_array([weight for _, weight in terms], "The polynomial").tolist()
    products = [Counter(qubit[name] for name in names) for names, _ in terms]
    if not spins:
        bits = [dict.fromkeys(product, -1) for product in products]
        cost = indicators(len(qubit), list(zip(weights, bits, strict=True)))
        return Model(cost, variables=variables)
    strings = [[k for k, power in product.items() if power % 2] for product in products]
    signed = [w * (-1) ** len(string) for w, string in zip(weights, strings, strict=True)]
    return Model(z_strings(len(qubit), strings, signed), variables=variables, levels=(-1, 1))


def in_order(names: Iterable[Hashable]) -> list[Hashable]:
    """The distinct names: rising if all are whole numbers, else in order of first appearance."""
    distinct: list = list(dict.fromkeys(names))
    return sorted(distinct) if all(isinstance(name, Integral) for name in distinct) else distinct


def indicators(num_qubits: int, terms: Sequence[Indicator]) -> SparsePauliOp:
    """Multiply out a sum of indicators, of which one on k qubits has 2ᵏ terms."""
    longest = max((len(signs) for _, signs in terms), default=0)
    TERMS.check(
        sum(2 ** min(len(signs), 64) for _, signs in terms),
        f"With products of up to {longest:,} bits multiplied out, the problem",
        "Split the long products or clauses with extra variables",
    )
    check_size(num_qubits, 2**longest)
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for weight, signs in terms:
        qubits, share = sorted(signs), weight / 2 ** len(signs)
        for size in range(len(qubits) + 1):
            for string in combinations(qubits, size):
                sums[string] += share * math.prod(signs[qubit] for qubit in string)
    return z_strings(num_qubits, list(sums), list(sums.values()))


def z_strings(
    num_qubits: int, strings: Sequence[Sequence[int]], weights: Sequence[float]
) -> SparsePauliOp:
    """Return Σ weights[k]·ΠZᵢ, over the distinct qubits i in strings[k]."""
    if not strings:
        strings, weights = [()], [0.0]
    check_size(num_qubits, len(strings))
    if not np.isfinite(weights).all():
        raise InputError("The coefficients add up to more than a double holds. Rescale them.")
    z = np.zeros((len(strings), num_qubits), dtype=bool)
    rows = np.arange(len(strings)).repeat([len(string) for string in strings])
    z[rows, np.fromiter(chain.from_iterable(strings), np.intp)] = True
    return SparsePauliOp(PauliList.from_symplectic(z, np.zeros_like(z)), weights, copy=False)
