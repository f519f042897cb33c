"""Moving the qubits of a train to other sites, by swapping neighbours."""

import numpy as np
import scipy.linalg

from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import Chain, dense, from_dense, state_sectors
from tt_agp.train.linalg.orthogonal import ROUNDOFF, needed_rank, right_orthogonal


def reordered(train: Chain, places: list[int], max_rank: int | None) -> Chain:
    """Move what is at site k to site `places[k]`. The train keeps its parities."""
    while places != sorted(places) and train.data.any():
        train = right_orthogonal(train)
        cores, sectors, letters = dense(train), state_sectors(train), train.letters
        for k in range(len(cores) - 1):
            pair = np.tensordot(cores[k], cores[k + 1], 1)
            if places[k] > places[k + 1]:
                pair, places[k : k + 2] = pair.swapaxes(1, 2), (places[k + 1], places[k])
            MEMORY.check(16 * pair.nbytes * len(cores), "Reordering", "Set a max_rank")
            rows, columns = sectors[k][:, None] ^ letters, letters[:, None] ^ sectors[k + 2]
            matrix = pair.reshape(rows.size, -1)
            frame, sectors[k + 1] = _frame(matrix, rows.ravel(), columns.ravel(), max_rank)
            cores[k] = frame.reshape(len(pair), 4, -1)
            cores[k + 1] = (frame.T @ matrix).reshape(frame.shape[1], 4, -1)
        train = from_dense(cores, train.parities)
    return train


def _frame(
    matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray, max_rank: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading left singular vectors, each within one sector, and those sectors."""
    vectors, values, sectors = [], [], []
    for sector in np.intersect1d(rows, columns):
        block = matrix[np.ix_(rows == sector, columns == sector)]
        u, s, _ = scipy.linalg.svd(block, full_matrices=False, lapack_driver="gesvd")
        vectors.append(np.zeros((len(matrix), len(s))))
        vectors[-1][rows == sector] = u
        values.append(s)
        sectors.append(np.full(len(s), sector))
    every = np.concatenate(values)
    kept = np.argsort(-every, kind="stable")[: needed_rank(every, ROUNDOFF)][:max_rank]
    return np.hstack(vectors)[:, kept], np.concatenate(sectors)[kept]
