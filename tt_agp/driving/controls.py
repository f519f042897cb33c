"""The operators that a laboratory can apply: the user's own, or all on a few connected sites."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product
from numbers import Number
from typing import Any

import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from scipy import sparse

from pauli_agp.core.sparse_operator import SparseOperator, as_sparse
from pauli_agp.errors import InputError, check_count
from pauli_agp.hamiltonians import is_foreign, same_width
from pauli_agp.limits import MEMORY
from pauli_agp.sparse import PauliSum

# Of the strongest coupling at a site. The tail of 1/r⁶ beyond neighbours, 1/64, stays under it.
_WEAK = 0.05
_BYTES_PER_PAIR = 48  # of controls: the Gram matrix, its parts and its factor


def checked_controls(
    controls: Any, hamiltonians: Sequence[SparseOperator], *, real_state: bool = True
) -> tuple[PauliSum, ...]:
    """Return the controls that a list or a number of sites stands for.

    Args:
        controls: A list of Hermitian operators, or a whole number k.
        hamiltonians: Each h and dh that they will be fitted for.
        real_state: Whether the state of the fit is real wherever the Hamiltonians are.

    Raises:
        InputError: If there are none, or one is not Hermitian or has another width.
        LimitError: If there are too many to fit.
    """
    width = hamiltonians[0].num_qubits
    if isinstance(controls, Number):
        # The potential of a real Hamiltonian is imaginary, so it has an odd number of Ys.
        real = real_state and all(map(_is_real, hamiltonians))
        return _local_strings(
            _supports(check_count("controls", controls), hamiltonians), real, width
        )
    single = isinstance(controls, SparsePauliOp | SparseObservable | Mapping | str)
    single = single or is_foreign(controls) or getattr(controls, "ndim", None) == 2
    listed = [] if single or not isinstance(controls, Iterable) else list(controls)
    if not listed:
        raise InputError(
            "Give controls as a list of at least one operator, such as [field], or as a whole "
            "number k for the strings on k connected sites."
        )
    _check_count(len(listed))
    named = {f"Control {k}": control for k, control in enumerate(listed)}
    operators = list(map(as_sparse, same_width(named, width), named))
    for name, operator in zip(named, operators, strict=True):
        if operator.num_qubits != width:
            raise InputError(
                f"{name} acts on {operator.num_qubits} qubits and h on {width}. "
                "Give them the same width, padding with identities."
            )
    return tuple(map(PauliSum.from_qiskit, operators))


def control_names(controls: Sequence[PauliSum]) -> tuple[str, ...]:
    """Name a bare string by its factors, and any other control by its place in the list.

    >>> control_names([PauliSum({"ZIY": 1.0}), PauliSum({"IIY": 1.0, "IYI": 1.0})])
    ('Y0 Z2', 'control 1')
    """

    def name(place: int, control: PauliSum) -> str:
        operator = control.as_sparse_operator()
        factors = zip(operator.letters, operator.qubits, strict=True)
        spelled = " ".join(f"{'IXYZ'[letter]}{qubit}" for letter, qubit in factors)
        return spelled if spelled and operator.coeffs.tolist() == [1] else f"control {place}"

    return tuple(name(*each) for each in enumerate(controls))


def _check_count(count: int) -> None:
    what = f"A fit of {count:,} controls or more"
    MEMORY.check(_BYTES_PER_PAIR * count**2, what, "Use fewer controls, or sums of them")


def _is_real(operator: SparseOperator) -> bool:
    return not (np.bincount(operator.terms[operator.letters == 2]) % 2).any()


def _supports(size: int, hamiltonians: Sequence[SparseOperator]) -> list[tuple[int, ...]]:
    """Return every set of sites that lies within `size` connected ones."""
    neighbours = _neighbours(hamiltonians)
    connected = {frozenset([site]) for site in range(len(neighbours))}
    supports = {tuple(group) for group in connected}
    for count in range(2, min(size, len(neighbours)) + 1):
        wider: set[frozenset[int]] = set()
        for group in connected:
            wider |= {group | {new} for site in group for new in neighbours[site] - group}
            _check_count(len(wider) * 3**count // 2)
        connected = wider
        for sites in map(sorted, connected):
            supports.update(part for k in range(count) for part in combinations(sites, k + 1))
    return sorted(supports, key=lambda sites: (len(sites), sites))


def _neighbours(hamiltonians: Sequence[SparseOperator]) -> list[set[int]]:
    """Join two sites if terms couple them, unless both have far stronger couplings."""
    width = hamiltonians[0].num_qubits
    joined: list[set[int]] = [set() for _ in range(width)]
    for operator in hamiltonians:
        sizes = np.abs(operator.coeffs)[operator.terms]
        acts = sparse.csr_array((sizes, (operator.terms, operator.qubits)), (len(operator), width))
        pairs = sparse.triu(acts.T @ acts, 1, format="coo")
        strengths, strongest = np.sqrt(pairs.data), np.zeros(width)
        for ends in pairs.coords:
            np.maximum.at(strongest, ends, strengths)
        strong = strengths > _WEAK * np.minimum(strongest[pairs.row], strongest[pairs.col])
        for i, j in zip(pairs.row[strong].tolist(), pairs.col[strong].tolist(), strict=True):
            joined[i].add(j)
            joined[j].add(i)
    return joined


def _local_strings(
    supports: list[tuple[int, ...]], odd_ys: bool, width: int
) -> tuple[PauliSum, ...]:
    _check_count(sum(3 ** len(sites) for sites in supports) // (1 + odd_ys))
    strings = [
        (dict(zip(sites, letters, strict=True)), 1.0)
        for sites in supports
        for letters in product("XYZ", repeat=len(sites))
        if not odd_ys or letters.count("Y") % 2
    ]
    terms = PauliSum.from_qiskit(SparseOperator.from_list(width, strings)).terms
    return tuple(PauliSum.from_terms(terms[k : k + 1], width) for k in range(len(terms)))
