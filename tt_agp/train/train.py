"""`PauliTrain`: a Hermitian operator as a tensor train of its Pauli coefficients."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from pauli_agp.core.protocol import Norm
from pauli_agp.core.sparse_operator import as_sparse
from pauli_agp.errors import InputError, check_cap, check_choice, check_count, check_positive
from pauli_agp.hamiltonians.mpo import add_cores
from pauli_agp.limits import MEMORY
from pauli_agp.sparse import LargestTerms, PauliSum
from pauli_agp.sparse.pauli_sum import check_width
from pauli_agp.sparse.terms import Terms
from pauli_agp.threads import one_blas_thread
from tt_agp.train.exchange import libraries, mpo
from tt_agp.train.linalg import chain, maps
from tt_agp.train.linalg.chain import Chain
from tt_agp.train.linalg.contraction import Images
from tt_agp.train.linalg.orthogonal import (
    ROUNDOFF,
    core_norm,
    left_orthogonal,
    right_orthogonal,
    round_by_svd,
)
from tt_agp.train.operators.construction import build_automaton
from tt_agp.train.operators.distance import distance_to_sum
from tt_agp.train.operators.largest import largest_coefficients
from tt_agp.train.options import ROUNDINGS
from tt_agp.train.rounding.reordering import reordered
from tt_agp.train.rounding.sums import sketch_and_round

_MOST_RANK = 2**20  # of a saved train, so that its count of entries cannot overflow


class Rounded(NamedTuple):
    """A rounded train, and the norm of its difference from the original."""

    train: "PauliTrain"
    error: float


class PauliTrain:
    """An operator whose Pauli coefficients are products of small real matrices.

    The coefficient of a string is the product over sites k of `cores[k][:, p, :]`, where p is the
    letter of qubit `order[k]` in the basis I X Y Z. Where all its strings agree in the parity of
    their Ys, or of their Ys and Zs, only the blocks of the cores that this allows are held.

    >>> train = PauliTrain.from_qiskit(PauliSum({"ZZI": 1.0, "IZZ": 2.0}))
    >>> train.ranks, round(train.coefficient("IZZ"), 12)
    ((1, 2, 2, 1), 2.0)

    Args:
        cores: Real arrays (r, 4, r′), with rank 1 at both ends. They are copied.
        order: The qubit at each site. By default, site k holds qubit k.

    Raises:
        InputError: If the cores do not chain, or `order` is no permutation.
    """

    def __init__(self, cores: Iterable[Any], order: Sequence[int] | None = None) -> None:
        given = _checked_cores(cores)
        blocks = chain.from_dense(given)
        # Blocks are used only if `cores` then gives back just what came in.
        if blocks.parities and not all(map(np.array_equal, chain.dense_cores(blocks), given)):
            blocks = chain.from_dense(given, 0)
        self._hold(blocks, checked_order(order, len(given)))

    def _hold(self, blocks: Chain, order: Sequence[int] | np.ndarray) -> None:
        if not blocks.ranks.all():
            blocks = chain.zero(len(order))
        self._parities, self._order = blocks.parities, _compact(np.asarray(order))
        self._sizes = _compact(blocks.sizes[:, chain.sectors(blocks.parities)])
        self._entries = blocks.data[: blocks.length].copy()
        if not np.isfinite(self._entries).all():
            raise InputError("The train is not finite. Give real, finite numbers.")

    @classmethod
    def _of(cls, blocks: Chain, order: Sequence[int] | np.ndarray) -> Self:
        train = cls.__new__(cls)
        train._hold(blocks, order)
        return train

    @property
    def _blocks(self) -> Chain:
        sizes = np.zeros((len(self._sizes), 4), dtype=np.intp)
        sizes[:, chain.sectors(self._parities)] = self._sizes
        return chain.from_sizes(self._parities, sizes, self._entries)

    @classmethod
    def from_qiskit(cls, operator: Any, order: Sequence[int] | None = None) -> Self:
        """Build a `SparsePauliOp` or a `PauliSum` at its minimal ranks."""
        operator = as_sparse(operator, "The operator")
        order = checked_order(order, operator.num_qubits)
        built = build_automaton(operator, order).train()
        return cls._of(round_by_svd(built, None, ROUNDOFF)[0], order)

    @classmethod
    def _from_packed(
        cls, parities: int, sizes: np.ndarray, entries: np.ndarray, order: Sequence[int]
    ) -> Self:
        """Check what `_packed` returned, and rebuild the train."""
        if not 0 <= parities <= chain.BOTH or sizes.shape != (len(order) + 1, 4):
            raise InputError("The parities or the sizes of the train are malformed.")
        blocks = chain.from_sizes(parities, sizes, entries)
        ranks, used = blocks.ranks, blocks.sizes[:, chain.sectors(parities)].sum(axis=1)
        chained = (
            sizes[0, 0] == ranks[0] == ranks[-1] == 1 and ranks.all() and (ranks == used).all()
        )
        if not chained or ranks.max() > _MOST_RANK or blocks.length != len(entries):
            raise InputError("The sizes of the train do not match its entries.")
        MEMORY.check(32 * int(ranks.max()) ** 2, "A dense core of the train", "Check the file")
        return cls._of(blocks, checked_order(order, len(order)))

    def _packed(self) -> tuple[int, np.ndarray, np.ndarray]:
        """Return the parities, the states of each bond by sector, and the blocks' entries."""
        return self._parities, self._blocks.sizes, self._entries

    @classmethod
    def from_mpo(cls, cores: Any, order: Sequence[int] | None = None) -> "PauliTrain":
        """Build the train of a Hermitian MPO, in any gauge, and in single or double precision.

        It may be quimb's MPO, TeNPy's MPO or model, or a list of cores as `to_mpo` returns it.

        >>> PauliTrain.from_mpo([np.reshape([[0, -2j], [2j, 0]], (1, 2, 2, 1))]).coefficient("Y")
        2.0

        Raises:
            InputError: If the cores do not chain, the matrix is not Hermitian, or the sites are not
                a finite line of spins ½.
        """
        return mpo.from_mpo(cores, lambda real: cls(real, order))

    def to_mpo(self) -> list[np.ndarray]:
        """Return the QTT matrix: complex cores (r, 2, 2, r′), row first, for the qubits in `order`.

        >>> PauliTrain([np.reshape([0, 0, 0, 3], (1, 4, 1))]).to_mpo()[0][0, :, :, 0].real.tolist()
        [[3.0, 0.0], [0.0, -3.0]]
        """
        return mpo.to_mpo(self.cores)

    def to_matrix(self) -> np.ndarray:
        """Return the dense 2ⁿ × 2ⁿ matrix, in Qiskit's order whatever the train's.

        >>> PauliTrain.from_qiskit(PauliSum({"IZ": 1.0})).to_matrix().diagonal().real.round(12)
        array([ 1., -1.,  1., -1.])

        Raises:
            LimitError: If it would not fit in memory.
        """
        return mpo.multiply_out(self.cores, self.order)[0, :, :, 0]

    def to_quimb(self) -> Any:
        """Return quimb's `MatrixProductOperator`, whose site k is qubit `order[k]`.

        >>> PauliTrain.from_qiskit(PauliSum({"ZZI": 1.0, "IZZ": 2.0})).to_quimb().bond_sizes()
        [2, 2]
        """
        return libraries.to_quimb(self.cores)

    def to_tenpy(self) -> Any:
        """Return TeNPy's `MPO`, whose site k is qubit `order[k]`, with "up" for |0⟩.

        It is in TeNPy's form for Hamiltonians, so it can be added to one, and exponentiated. That
        takes two more states on each bond.

        >>> PauliTrain.from_qiskit(PauliSum({"ZZI": 1.0, "IZZ": 2.0})).to_tenpy().chi
        [2, 4, 4, 2]
        """
        return libraries.to_tenpy(self.cores)

    @classmethod
    def from_ttpy(cls, vector: Any, order: Sequence[int] | None = None) -> Self:
        """Copy a ttpy `tt.vector` with modes of size 4.

        Without `order`, a vector straight from `to_ttpy` brings its own, and any other warns.
        """
        return cls(*libraries.from_ttpy(vector, order))

    def to_ttpy(self) -> Any:
        """Return a copy as a ttpy `tt.vector`, whose mode k is qubit `order[k]`."""
        return libraries.to_ttpy(self.cores, self.order)

    @property
    def cores(self) -> list[np.ndarray]:
        """The cores as dense arrays (r, 4, r′). Each access makes new copies of them all."""
        return chain.dense(self._blocks)

    @property
    def order(self) -> tuple[int, ...]:
        """The qubit at each site."""
        return tuple(self._order.tolist())

    @property
    def num_qubits(self) -> int:
        """The number of sites."""
        return len(self._order)

    @property
    def ranks(self) -> tuple[int, ...]:
        """The rank of each bond, with the 1 at each end."""
        return tuple(self._sizes.sum(axis=1).tolist())

    @property
    def nbytes(self) -> int:
        """The bytes of all that is held: the blocks, their sizes, the order and the parities."""
        return self._entries.nbytes + self._sizes.nbytes + self._order.nbytes + 1

    def norm(self) -> float:
        """Return √(2⁻ⁿ Tr A²), by orthogonalisation."""
        return core_norm(left_orthogonal(self._blocks), -1)

    def distance(self, other: PauliSum) -> Norm:
        """Return ‖self − other‖ for a Pauli sum, with an allowance for its roundoff."""
        check_width(other, self.num_qubits)
        with one_blas_thread():
            return distance_to_sum(self._blocks, self.order, other.terms)

    def coefficient(self, label: str) -> float:
        """Return the coefficient of a string, whose rightmost letter is qubit 0."""
        if len(label) != self.num_qubits or set(label) - set("IXYZ"):
            raise InputError(f"Give a label of {self.num_qubits} letters from IXYZ, not {label!r}.")
        letters = ("IXYZ".index(label[-1 - qubit]) for qubit in self.order)
        return reduce(np.matmul, (c[:, p] for c, p in zip(self.cores, letters, strict=True))).item()

    def round(
        self,
        max_rank: int | None = None,
        tolerance: float = ROUNDOFF,
        *,
        method: str = "svd",
        seed: int = 0,
    ) -> Rounded:
        """Lower the ranks until `max_rank` holds and the relative error would pass `tolerance`.

        >>> train = PauliTrain.from_qiskit(PauliSum({"XX": 4.0, "ZZ": 3.0}))
        >>> rounded, error = train.round(max_rank=1)
        >>> rounded.ranks, round(error, 12)
        ((1, 1, 1), 3.0)

        Args:
            max_rank: The highest rank to keep.
            tolerance: The error to allow, as a fraction of the norm.
            method: "svd", or "randomised" for a random sketch.
            seed: The seed of that sketch.
        """
        max_rank = check_cap("max_rank", max_rank)
        tolerance = check_positive("tolerance", tolerance, or_zero=True)
        with one_blas_thread():
            if check_choice("rounding", method, ROUNDINGS) == "svd":
                blocks, error = round_by_svd(self._blocks, max_rank, tolerance)
                return Rounded(self._of(blocks, self._order), error)
            term = 1.0, 0, right_orthogonal(self._blocks)
            image = Images.of(maps.identity(self.num_qubits), term)
            blocks = sketch_and_round(image, max_rank, tolerance, np.random.default_rng(seed))
            rounded = self._of(blocks, self._order)
            return Rounded(rounded, (self - rounded).norm())

    def largest_terms(self, count: int, max_weight: int | None = None) -> LargestTerms:
        """Return the `count` largest terms of weight at most `max_weight`, largest first.

        The second item says whether they are proved to be the largest. Coefficients below 1e-13 of
        the norm count as zero.

        >>> train = PauliTrain.from_qiskit(PauliSum({"XI": 1.0, "ZZ": 3.0, "IY": -2.0}))
        >>> terms, proved = train.largest_terms(2)
        >>> list(terms), proved
        (['ZZ', 'IY'], True)
        """
        count, max_weight = check_count("count", count), check_cap("max_weight", max_weight)
        with one_blas_thread():
            by_site, values, proved = largest_coefficients(self._blocks, count, max_weight)
        terms = Terms.from_letters(by_site[:, np.argsort(self.order)], values)
        return LargestTerms(PauliSum.from_terms(terms, self.num_qubits), proved)

    def reorder(self, order: Sequence[int], *, max_rank: int | None = None) -> "PauliTrain":
        """Return the operator with another qubit at each site, by swapping neighbours.

        Ranks can grow exponentially on the way. `max_rank` caps them, at a loss of accuracy.
        """
        order = checked_order(order, self.num_qubits)
        if order == self.order:
            return self
        places = np.argsort(order)[list(self.order)].tolist()
        return self._of(reordered(self._blocks, places, max_rank), order)

    def __add__(self, other: "PauliTrain") -> "PauliTrain":
        if not isinstance(other, PauliTrain):
            return NotImplemented
        cores = add_cores([self.cores, other.reorder(self.order).cores])
        return self._of(chain.from_dense(cores, self._parities & other._parities), self._order)

    def __sub__(self, other: "PauliTrain") -> "PauliTrain":
        return self + -1.0 * other

    def __mul__(self, factor: float) -> "PauliTrain":
        if np.iscomplexobj(factor):
            raise InputError(f"A train is Hermitian, so give a real factor, not {factor}.")
        blocks = self._blocks._replace(data=self._entries.copy())
        blocks.entries(1)[:] *= factor
        return self._of(blocks, self._order)

    __rmul__ = __mul__

    def __neg__(self) -> "PauliTrain":
        return self * -1.0

    def __truediv__(self, divisor: float) -> "PauliTrain":
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return (
            f"<PauliTrain: {self.num_qubits} qubits, rank {max(self.ranks)}, {self.nbytes} bytes>"
        )


def checked_order(order: Sequence[int] | None, num_qubits: int) -> tuple[int, ...]:
    """Return `order` as a tuple, if it names each qubit once."""
    if order is None:
        return tuple(range(num_qubits))
    if sorted(order) != list(range(num_qubits)):
        raise InputError(f"order must name each of the qubits 0 to {num_qubits - 1} once.")
    return tuple(map(int, order))


def _compact(counts: np.ndarray) -> np.ndarray:
    return counts.astype(np.min_scalar_type(counts.max()))


def _checked_cores(cores: Iterable[Any]) -> list[np.ndarray]:
    result, rank = [], 1
    for site, core in enumerate(map(np.asarray, cores)):
        if core.ndim != 3 or core.shape[:2] != (rank, 4) or not core.size:
            raise InputError(f"Core {site} has the shape {core.shape}. Give one of ({rank}, 4, r).")
        if core.dtype.kind not in "fiu" or not np.isfinite(core).all():
            raise InputError(f"Core {site} is not real and finite. Give real, finite numbers.")
        result.append(np.asarray(core, dtype=float))
        rank = core.shape[2]
    if not result or rank != 1:
        raise InputError("Give at least one core, and end the last with rank 1.")
    return result
