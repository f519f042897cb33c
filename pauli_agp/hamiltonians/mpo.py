"""Matrix product operators, from TeNPy, from quimb or as arrays, in the Pauli basis.

An MPO, or QTT matrix, has cores (r, 2, 2, r′) with the row index first. Each holds the same
numbers as a train's core (r, 4, r′), in the basis |i⟩⟨j| in place of I X Y Z.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from opt_einsum import contract_expression

from pauli_agp.errors import InputError

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])

_TO_PAULIS = contract_expression("aijb,pji->apb", (8, 2, 2, 8), PAULIS.shape)


def comes_from(value: Any, package: str, *classes: str) -> bool:
    """Whether `value` is an instance of a class of this package, or of one of those named."""
    return any(
        kind.__module__.partition(".")[0] == package and (not classes or kind.__name__ in classes)
        for kind in type(value).__mro__
    )


def is_library_mpo(value: Any) -> bool:
    """Whether this is a model or an MPO of TeNPy, or an MPO of quimb."""
    of_quimb = comes_from(value, "quimb", "MatrixProductOperator")
    return of_quimb or comes_from(value, "tenpy", "MPO", "Model")


def pauli_cores(mpo: Any, name: str) -> tuple[list[np.ndarray], float]:
    """Return complex cores (r, 4, r′), and the machine epsilon of the precision they came in.

    Raises:
        InputError: If the cores do not chain, or are not those of a finite line of spins ½.
    """
    if is_library_mpo(mpo):
        mpo = _of_tenpy(mpo, name) if comes_from(mpo, "tenpy") else _of_quimb(mpo, name)
    cores = _checked(mpo)
    return [_TO_PAULIS(core, PAULIS / 2) for core in cores], max(map(epsilon_of, cores))


def epsilon_of(array: Any) -> float:
    """Return the machine epsilon of an array's type, or a double's if that is larger."""
    own = np.finfo(array.dtype).eps if array.dtype.kind in "fc" else 0.0
    return max(float(own), float(np.finfo(float).eps))


def add_cores(summands: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Return the cores of a sum of trains or of MPOs, whose ranks add up."""
    cores = []
    for parts in zip(*summands, strict=True):
        rows, columns = (np.cumsum([0, *(part.shape[k] for part in parts)]) for k in (0, -1))
        core = np.zeros((rows[-1], *parts[0].shape[1:-1], columns[-1]), np.result_type(*parts))
        for k, part in enumerate(parts):
            core[rows[k] : rows[k + 1], ..., columns[k] : columns[k + 1]] = part
        cores.append(core)
    cores[0] = cores[0].sum(axis=0, keepdims=True)
    cores[-1] = cores[-1].sum(axis=-1, keepdims=True)
    return cores


def spin_up_first(site: Any, number: int, name: str) -> np.ndarray:
    """Return the indices of spin up and spin down on a TeNPy site, whose kinds list them unlike.

    Raises:
        InputError: If the site is no spin ½.
    """
    spins = site.get_op("Sz").to_ndarray().diagonal().real if "Sz" in site.opnames else []
    if sorted(spins) != [-0.5, 0.5]:
        raise InputError(
            f"Site {number} of {name} is a {type(site).__name__} of {site.dim} states, not a "
            "spin ½. Write the model on SpinHalfSite, or on SpinSite with S=0.5."
        )
    return np.argsort(spins)[::-1]


def check_finite_chain(network: Any, name: str) -> None:
    """Raise InputError unless a TeNPy MPO or MPS has two ends."""
    if network.bc != "finite":
        raise InputError(
            f"{name} is an infinite {type(network).__name__} or part of one (bc={network.bc!r}). "
            "Build it with bc_MPS='finite' and a length."
        )


def _of_tenpy(mpo: Any, name: str) -> list[np.ndarray]:
    if comes_from(mpo, "tenpy", "Model"):
        mpo = _hamiltonian(mpo, name)
    check_finite_chain(mpo, name)
    cores = []
    for k, site in enumerate(mpo.sites):
        spins = spin_up_first(site, k, name)
        core = mpo.get_W(k).transpose(["wL", "p", "p*", "wR"]).to_ndarray()
        cores.append(core[:, spins][:, :, spins])
    cores[0] = cores[0][[mpo.get_IdL(0) or 0]]
    last = mpo.get_IdR(mpo.L - 1)
    cores[-1] = cores[-1][..., [-1 if last is None else last]]
    if mpo.explicit_plus_hc:  # it leaves out its own adjoint
        return add_cores([cores, [core.conj().swapaxes(1, 2) for core in cores]])
    return cores


def _hamiltonian(model: Any, name: str) -> Any:
    if hasattr(model, "H_MPO"):
        return model.H_MPO
    for method in ("calc_H_MPO", "calc_H_MPO_from_bond"):
        if hasattr(model, method):
            return getattr(model, method)()
    raise InputError(f"{name} is a TeNPy model without a Hamiltonian. Give its MPO.")


def _of_quimb(mpo: Any, name: str) -> list[np.ndarray]:
    if mpo.num_tensors < mpo.L:
        mpo = mpo.fill_empty_sites()
    cores, count = [], mpo.L
    for k in range(count):
        tensor, spins = mpo[mpo.site_tag(k)], (mpo.upper_ind(k), mpo.lower_ind(k))
        if (sizes := {tensor.ind_size(index) for index in spins}) != {2}:
            raise InputError(
                f"Site {k} of {name} has {max(sizes)} states, so it is not a spin ½. "
                "Build the MPO with S=1/2."
            )
        left = [] if k == 0 else _bonds(mpo, k - 1, k)
        right = [] if k == count - 1 else _bonds(mpo, k, k + 1)
        around = [index for index in tensor.inds if index not in (*left, *spins, *right)]
        left, right = (sorted(around), right) if k == 0 else (left, right + sorted(around))
        array = np.asarray(tensor.transpose(*left, *spins, *right).data)
        array = array * array.dtype.type(10 ** (mpo.exponent / count)) if mpo.exponent else array
        cores.append(array.reshape(int(np.prod(array.shape[: len(left)])), 2, 2, -1))
    if len(cores[0]) == 1:
        return cores
    # A ring is a sum of open chains, one for each state of the bond that closes it.
    first, *middle, last = cores
    return add_cores([[first[[s]], *middle, last[..., [s]]] for s in range(len(first))])


def _bonds(mpo: Any, left: int, right: int) -> list[str]:
    return sorted(mpo[mpo.site_tag(left)].bonds(mpo[mpo.site_tag(right)]))


def _checked(mpo: Iterable[Any]) -> list[np.ndarray]:
    if not isinstance(mpo, Iterable):
        raise InputError(
            f"This {type(mpo).__name__} is no MPO. Give a list of cores, a TeNPy model or MPO, or "
            "a quimb MPO."
        )
    cores, rank = [], 1
    for site, core in enumerate(map(np.asarray, mpo)):
        if core.ndim != 4 or core.shape[:3] != (rank, 2, 2) or not core.size:
            raise InputError(
                f"Core {site} has the shape {core.shape}. Give one of ({rank}, 2, 2, r): "
                "left bond, row, column, right bond."
            )
        if core.dtype.kind not in "cfiu" or not np.isfinite(core).all():
            raise InputError(f"Core {site} is not finite. Give finite numbers.")
        cores.append(core)
        rank = core.shape[3]
    if not cores or rank != 1:
        raise InputError("Give at least one core, and end the last with rank 1.")
    return cores
