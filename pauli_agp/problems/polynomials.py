"""Polynomials of any degree in bits or spins."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from numbers import Integral
from typing import Any, Self

import numpy as np

from pauli_agp.core.sparse_operator import SparseOperator
from pauli_agp.errors import InputError, check_choice
from pauli_agp.limits import MEMORY, TERMS
from pauli_agp.problems.model import Model, check_size, real_array

_BYTES_PER_TERM = 300  # as an entry of a dictionary

DOMAINS = ("binary", "spin")

_KEY = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|([0-9][0-9, ]*|)")
_NAME = re.compile(r"""(-?[0-9]{1,18})|'([^'\\]*)'|"([^"\\]*)"|([^\W\d][\w\[\].]*)""")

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


@dataclass(frozen=True)
class Polynomial:
    """A sum of terms, each a tuple of names and a weight. A spin is s = 2x − 1 = −Z.

    >>> Polynomial([(("a", "b", "c"), 2), ((), 1)]).to_model("spin").cost.to_qiskit().to_list()
    [('ZZZ', (-2+0j)), ('III', (1+0j))]

    Attributes:
        terms: The terms.
        domain: "binary" or "spin", if the input says.
        variables: The names in the order of the qubits, if the input gives one.
    """

    terms: Sequence[tuple[Sequence[Hashable], float]]
    domain: object = None
    variables: Sequence[Hashable] | None = None

    @classmethod
    def of(cls, terms: Mapping[Any, Any]) -> Self:
        """Take a dictionary from tuples to weights, either of which may be written as text."""
        check_size(1, len(terms))
        pairs = [(_names(key), _weight(key, weight)) for key, weight in terms.items()]
        return cls(pairs, getattr(terms, "vartype", None))

    def to_model(self, domain: object = None) -> Model:
        """Minimise it, over its own domain or else over `domain`."""
        spins = check_domain(self.domain or domain) == "spin"
        variables = self.variables or in_order(name for names, _ in self.terms for name in names)
        if not variables:
            raise InputError("The polynomial has no variables. Give it at least one.")
        qubit = {name: k for k, name in enumerate(variables)}
        weights = real_array([weight for _, weight in self.terms], "The polynomial").tolist()
        products = [Counter(qubit[name] for name in names) for names, _ in self.terms]
        if not spins:
            bits = [dict.fromkeys(product, -1) for product in products]
            cost = indicators(len(qubit), list(zip(weights, bits, strict=True)))
            return Model(cost, variables=variables)
        strings = [[k for k, power in product.items() if power % 2] for product in products]
        signed = [w * (-1) ** len(string) for w, string in zip(weights, strings, strict=True)]
        return Model(z_strings(len(qubit), strings, signed), variables=variables, levels=(-1, 1))


def _names(key: Any) -> Sequence[Hashable]:
    """The variables in a key: a tuple, a set, an index, or any of these as Python prints it."""
    if isinstance(key, frozenset):  # whose own order changes from one process to the next
        return sorted(key, key=repr)
    if isinstance(key, tuple | Integral):
        return key if isinstance(key, tuple) else (key,)
    found = _KEY.fullmatch(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", str(key).strip()))
    inside = (found[found.lastindex or 0] if found else "").strip().removesuffix(",")
    names = [_NAME.fullmatch(part.strip()) for part in inside.split(",")] if inside else []
    if not found or not all(names):
        raise InputError(
            f"The key {str(key)[:60]!r} is no tuple of variables. Write a term of a polynomial as "
            '"(0, 1, 2)": 3, a linear one as "(0,)": 1, and the constant as "()": 2.'
        )
    return [int(name[1]) if name[1] else name[name.lastindex or 0] for name in names if name]


def _weight(key: Any, weight: Any) -> float:
    try:
        value = complex(weight.replace("−", "-") if isinstance(weight, str) else weight)
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if value.imag or not math.isfinite(value.real) or isinstance(weight, bool):
        raise InputError(
            f"The term {str(key)[:60]} has the weight {str(weight)[:60]!r}. "
            "Give a finite real number, such as -1.5."
        )
    return value.real


def in_order(names: Iterable[Hashable]) -> list[Hashable]:
    """The distinct names: rising if all are whole numbers, else in order of first appearance."""
    distinct: list = list(dict.fromkeys(names))
    return sorted(distinct) if all(isinstance(name, Integral) for name in distinct) else distinct


def indicators(num_qubits: int, terms: Sequence[Indicator]) -> SparseOperator:
    """Multiply out a sum of indicators, of which one on k qubits has 2ᵏ terms."""
    longest = max((len(signs) for _, signs in terms), default=0)
    count = sum(2 ** min(len(signs), 64) for _, signs in terms)
    what = f"Multiplying out products or clauses of up to {longest:,} variables"
    for limit, needed in ((TERMS, count), (MEMORY, _BYTES_PER_TERM * count)):
        limit.check(needed, what, "Split the long ones with extra variables")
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
) -> SparseOperator:
    """Return Σ weights[k]·ΠZᵢ, over the distinct qubits i in strings[k]."""
    if not strings:
        strings, weights = [()], [0.0]
    check_size(num_qubits, len(strings))
    if not np.isfinite(weights).all():
        raise InputError("The coefficients add up to more than a double holds. Rescale them.")
    rows = np.arange(len(strings)).repeat([len(string) for string in strings])
    qubits = np.fromiter(chain.from_iterable(strings), np.intp)
    return SparseOperator.from_factors(num_qubits, rows, qubits, "IXYZ".index("Z"), weights)
