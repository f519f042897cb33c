"""The bracket M = −i[h, ·] and its square, as real TT operators with sparse cores.

In the Pauli basis, multiplying by h from the right is the complex conjugate of multiplying from
the left, so M is twice the imaginary part of the left product. Each open channel of h therefore
becomes a real and an imaginary channel.
"""

from collections.abc import Iterable

import numpy as np

from pauli_agp.compiled.compact import kernel
from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import CHARGES
from tt_agp.train.linalg.maps import INTO, LEFT, OUT, RIGHT, SparseCore, TrainMap
from tt_agp.train.operators.construction import Automaton

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# [letter, out, in]: the coefficient of σ_out in σ_letter σ_in
PRODUCT = np.trace(_PAULIS[None, :, None] @ _PAULIS[:, None, None] @ _PAULIS, 0, 3, 4) / 2
# The same with each complex number written as the real 2 × 2 block that multiplies by it.
_REAL_PRODUCT = np.array([[PRODUCT.real, PRODUCT.imag], [-PRODUCT.imag, PRODUCT.real]])

_ENTRY_BYTES = 24


def bracket(h: Automaton) -> TrainMap:
    """Return −i[h, ·]."""
    sites = []
    for core in h.cores:
        left, letter, right = np.nonzero(core)
        blocks = core[left, letter, right, None, None] * _REAL_PRODUCT[:, :, letter]
        row, column, entry, out, into = where = np.nonzero(blocks)
        indices = [2 * left[entry] + row, out, into, 2 * right[entry] + column]
        sites.append((np.array(indices).T.astype(np.uint32, order="C"), blocks[where]))
    # Enter real and unstarted; leave imaginary and ended.
    entries, values = sites[0]
    sites[0] = entries[(kept := entries[:, LEFT] == 0)], values[kept]
    entries, values = sites[-1]
    kept = entries[:, RIGHT] == 2 * h.cores[-1].shape[2] - 1
    sites[-1] = entries[kept] * _columns(1, 1, 1, 0), 2 * values[kept]
    return _compressed(reversed(sites), len(sites))


def squared(single: TrainMap, max_memory: float | str | None = None) -> TrainMap:
    """Return a map applied twice."""
    pairs = [len(core.values) ** 2 // 4 for core in single]
    ranks = [1, *(len(core.charges) for core in single)]
    MEMORY.check(
        _ENTRY_BYTES * (sum(pairs) + 4 * max(pairs)),
        f"Squaring a bracket of rank {max(ranks)}",
        "Trains suit dense couplings only while this fits. Use the pauli backend with few terms",
        max_memory,
    )

    def product(site: int) -> tuple[np.ndarray, np.ndarray]:
        entries, values, _ = single[site]
        i, j = np.nonzero(entries[:, INTO, None] == entries[:, OUT])
        outer = entries * _columns(ranks[site], 1, 0, ranks[site + 1])
        inner = entries * _columns(1, 0, 1, 1)
        return outer.take(i, axis=0) + inner.take(j, axis=0), values[i] * values[j]

    return _compressed(map(product, reversed(range(len(single)))), len(single))


def _columns(*factors: int) -> np.ndarray:
    """Return a factor for each of an entry's four indices."""
    return np.array(factors, dtype=np.uint32)


def _compressed(sites: Iterable[tuple[np.ndarray, np.ndarray]], count: int) -> TrainMap:
    """Merge channels from the right, where `sites` start, and then from the left."""
    for sides in ((RIGHT, LEFT), (LEFT, RIGHT)):
        cores: list[SparseCore] = []
        target, sign, charges = np.zeros(1, dtype=np.intp), np.ones(1), CHARGES[:1].copy()
        for entries, values in sites:
            more = len(cores) < count - 1
            entries, values, charges, target, sign = _merge_channels(
                entries, values, charges, target, sign, *sides, more
            )
            cores.append(SparseCore(entries.copy(), values.copy(), charges))
        sites = _drained(cores)
    return cores


def _drained(cores: list[SparseCore]) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    while cores:
        yield cores.pop()[:2]


@kernel
def _merge_channels(
    entries: np.ndarray,
    values: np.ndarray,
    charges: np.ndarray,
    target: np.ndarray,
    sign: np.ndarray,
    near: int,
    far: int,
    more: bool,
) -> tuple[np.ndarray, ...]:
    """Drop the far channels that nothing feeds, and merge those that are fed alike, up to sign.

    Only exact equality counts, so the map does not change. This nearly halves the rank of M²,
    since commuting terms reach a bond alike in either order. Near channel c has become
    `sign[c]` × channel `target[c]`. Returns the core, and the same two arrays for the far bond.
    """
    count, width = len(values), 1
    for e in range(count):
        width = max(width, entries[e, far] + 1)
    # Linked lists: the entries that feed each channel, and the kept channels of each fingerprint.
    first, after = np.empty(width, dtype=np.intp), np.empty(count, dtype=np.intp)
    bucket, similar = np.empty(width, dtype=np.intp), np.empty(width, dtype=np.intp)
    new_target, new_sign = np.empty(width, dtype=np.intp), np.empty(width)
    for c in range(width):
        first[c], bucket[c], new_target[c], new_sign[c] = -1, -1, 0, 0.0
    keys, feed = np.empty(count, dtype=np.intp), np.empty(16 * len(charges))
    for key in range(len(feed)):
        feed[key] = 0.0
    for e in range(count):
        if entries[e, near] < len(sign) and sign[entries[e, near]]:
            keys[e] = 16 * target[entries[e, near]] + 4 * entries[e, OUT] + entries[e, INTO]
            after[e], first[entries[e, far]] = first[entries[e, far]], e

    new_keys, new_values = np.empty(count, dtype=np.intp), np.empty(count)
    starts, rank = np.empty(width + 1, dtype=np.intp), 0
    starts[0] = 0
    for c in range(width):
        e = first[c]
        while e >= 0:
            feed[keys[e]] += sign[entries[e, near]] * values[e]
            e = after[e]
        start = stop = starts[rank]
        e, least, fingerprint = first[c], start, 0
        while e >= 0:
            key = keys[e]
            if feed[key]:
                new_keys[stop], new_values[stop], feed[key] = key, feed[key], 0.0
                least = stop if key < new_keys[least] else least
                stop, fingerprint = stop + 1, (fingerprint + key * (key + 40503)) % width
            e = after[e]
        if stop == start:
            continue
        new_sign[c] = -1.0 if more and new_values[least] < 0 else 1.0
        for e in range(start, stop):
            new_values[e] *= new_sign[c]
            feed[new_keys[e]] = new_values[e]
        twin = bucket[fingerprint]
        while twin >= 0:
            same = starts[twin + 1] - starts[twin] == stop - start
            for e in range(starts[twin], starts[twin + 1]):
                same &= feed[new_keys[e]] == new_values[e]
            if same:
                break
            twin = similar[twin]
        for e in range(start, stop):
            feed[new_keys[e]] = 0.0
        if twin < 0:
            twin, similar[rank], bucket[fingerprint] = rank, bucket[fingerprint], rank
            rank += 1
            starts[rank] = stop
        new_target[c] = twin

    found = np.empty((starts[rank], 4), dtype=np.uint32)
    new_charges = np.empty(max(rank, 1), dtype=np.uint8)
    new_charges[0] = 0
    for c in range(rank):
        for e in range(starts[c], starts[c + 1]):
            source, out, into = new_keys[e] >> 4, new_keys[e] >> 2 & 3, new_keys[e] & 3
            found[e, near], found[e, OUT], found[e, INTO], found[e, far] = source, out, into, c
            new_charges[c] = charges[source] ^ CHARGES[out] ^ CHARGES[into]
    return found, new_values[: starts[rank]], new_charges, new_target, new_sign
