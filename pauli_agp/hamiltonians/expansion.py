"""The Pauli terms of a Hamiltonian that is given as a train, with no dense step.

Strings grow a site at a time. A prefix is followed only while the terms that continue it have some
weight, so the work is in proportion to the terms and their lengths.
"""

import math
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparseObservable

from pauli_agp.errors import InputError, LimitError
from pauli_agp.hamiltonians.terms import check_hermitian, observable
from pauli_agp.limits import MEMORY, QUBITS, TERMS

# In machine epsilons of the norm, times the root of the length: the roundoff of one coefficient of
# a compressed MPO, and the most that all those which are dropped as such may add up to.
_NOISE, _MOST_DROPPED = 16, 4096
_MOST_PREFIXES = 1 << 20  # on one bond. All pairs of 10⁵ sites would need fewer
_REMEDY = "Give a Hamiltonian that is a sum of few-body terms"


def expand(cores: Sequence[np.ndarray], epsilon: float, name: str) -> SparseObservable:
    """Return the terms of a Hermitian operator, given cores (r, 4, r′) of this precision.

    An MPO that was built from its terms gives them all back, however small. One that was compressed
    has roundoff on all 4ⁿ strings, which is left out.

    Raises:
        InputError: If the operator is not Hermitian.
        LimitError: If it has too many terms.
    """
    QUBITS.check(len(cores), name, "Use fewer sites")
    identities, factors = _right_environments(cores)
    offset = identities[0].item()
    norm = math.hypot(abs(offset), _norm(factors[0]))
    if not np.isfinite(norm):
        raise InputError(f"The norm of {name} is beyond the range of a double. Rescale it.")
    # A lower precision has no digits to spare for as wide a margin as doubles get.
    roundoff = norm * len(cores) ** 0.5 * max(epsilon / 8, np.finfo(float).eps)
    floor = 0.0 if _lists_its_terms(cores) else _NOISE * roundoff

    # Each factor is a node of a tree, whose root 0 is the identity.
    nodes = [np.zeros((3, 1), dtype=np.intp)]  # the parent, the site and the letter
    ends, values = [np.zeros(1, dtype=np.intp)], [np.array([offset])]
    prefixes, tips = np.ones((1, 1)), np.zeros(1, dtype=np.intp)
    made, terms, dropped, ceiling = 1, 1, 0.0, MEMORY.value()
    for site, core in enumerate(cores):
        needed = 256 * len(prefixes) * core.shape[2] + 64 * made
        MEMORY.check(needed, f"The Pauli form of {name}", _REMEDY, ceiling)
        longer = (prefixes @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        parents, letters = tips.repeat(4), np.tile(np.arange(4), len(tips))
        ending = np.where(letters, longer @ identities[site + 1], 0.0)
        to_come = np.linalg.norm(longer @ factors[site + 1], axis=1)
        done, open_ = np.abs(ending) > floor, to_come > floor
        dropped = math.hypot(dropped, _norm(ending[~done]), _norm(to_come[~open_]))
        new = (done | open_) & (letters > 0)
        nodes.append(np.array([parents[new], np.full(new.sum(), site), letters[new]]))
        node = np.where(new, made - 1 + np.cumsum(new), parents)
        ends.append(node[done])
        values.append(ending[done])
        prefixes, tips = longer[open_], node[open_]
        made, terms = made + new.sum(), terms + done.sum()
        TERMS.check(terms, name, _REMEDY)
        if len(tips) > _MOST_PREFIXES or dropped > _MOST_DROPPED * roundoff:
            raise LimitError(f"{name} is spread over too many Pauli strings to list. {_REMEDY}.")
    found = np.concatenate(values)
    check_hermitian(_norm(found.real), _norm(found.imag), epsilon, name)
    kept = np.abs(found.real) > floor
    spelled = _spelled(np.hstack(nodes), np.concatenate(ends)[kept])
    return observable(len(cores), *spelled, found.real[kept])


def _norm(array: np.ndarray) -> float:
    return float(np.linalg.norm(array))


def _right_environments(cores: Sequence[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return, for each bond, the suffix of identities, and a factor F of all the other suffixes.

    So for a prefix v, the terms that go on to act beyond the bond have the norm ‖vF‖.
    """
    identities, factors = [np.ones(1)], [np.zeros((1, 0))]
    for core in reversed(cores):
        last = core @ identities[-1]
        suffixes = np.hstack([last[:, 1:], (core @ factors[-1]).reshape(len(core), -1)])
        identities.append(last[:, 0])
        factors.append(np.transpose(np.linalg.qr(suffixes.T, mode="r")))
    return identities[::-1], factors[::-1]


def _lists_its_terms(cores: Sequence[np.ndarray]) -> bool:
    """Whether few paths lead through the cores' non-zero entries, as in a sum of terms."""
    most = min((max(map(len, cores)) * len(cores)) ** 2, 2 ** (len(cores) - 1) - 1)
    paths = np.ones(1)
    for core in cores:
        paths = np.minimum(paths @ np.count_nonzero(core, axis=1), most + 1)
    return paths.item() <= most


def _spelled(tree: np.ndarray, tips: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Walk from each term's last factor to the root. Return each one's term, site and letter."""
    parents, sites, letters = tree
    terms = np.arange(len(tips))
    steps = [(terms[:0], tips[:0])]
    while tips.any():
        terms, tips = terms[tips > 0], tips[tips > 0]
        steps.append((terms, tips))
        tips = parents[tips]
    terms, nodes = map(np.concatenate, zip(*steps, strict=True))
    return terms, sites[nodes], letters[nodes]
