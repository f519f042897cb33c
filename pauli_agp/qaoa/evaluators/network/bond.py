"""The simple update of one bond, the energy on one bond, and the derivatives of both.

The two sites' tensors are matrices A and B. A row stands for the other legs, and a column for the
qubit s and the bond i. The rest of the network enters only through the Gram matrices N = A†WA and
M = B†WB, in which W is the product of the messages on the other legs.

A gate G turns the pair into (A⊗1)·K·(B⊗1)ᵀ, with K[(s,i,s′),(t,j,t′)] = G[s′t′,st]·δᵢⱼ. The update
is K ≈ XYᵀ, where X spans the leading eigenvectors of KMᵀK†N. Their eigenvalues S² are the squared
Schmidt values, and the new messages are X†NX = Y†MY = S. The energy does not depend on the basis of
that span, so its derivative has no terms between kept vectors, which diverge in that of an SVD.

A name that ends in `_bar` is the energy's derivative by that matrix: dE = Re tr(Z̄†dZ).
"""

from typing import NamedTuple

import numpy as np

from pauli_agp.qaoa.evaluators.network.eigen import eigenpairs
from pauli_agp.qaoa.evaluators.network.matrices import (
    add,
    cholesky,
    dagger_times,
    hermitian_part,
    inlined,
    inner,
    scale_columns,
    times,
    times_dagger,
    with_rows,
    zeros,
)

_RESOLUTION = 1e-5  # the least Schmidt value that is computed well enough from its square
_FEWEST = 2  # kept whatever the cutoff, so that a weak gate still entangles
_BROADENING = 1e-2  # of a kept eigenvalue: the derivative ignores a gap below this to a dropped one


class Split(NamedTuple):
    """K ≈ XYᵀ, and what its derivative needs.

    Attributes:
        x: The matrix X, with rows (s, i, s′).
        y: The matrix Y.
        dual: NX/S, so that dual†X = 1.
        vectors: All the eigenvectors, each of squared length S² under N.
        squares: All their eigenvalues.
        schmidt: The Schmidt values that were kept.
        scale: The factor on K that made those a unit vector.
        norm: The squared length of all the Schmidt values together, on that scale.
    """

    x: np.ndarray
    y: np.ndarray
    dual: np.ndarray
    vectors: np.ndarray
    squares: np.ndarray
    schmidt: np.ndarray
    scale: float
    norm: float


@inlined
def split(
    gate: np.ndarray, n: np.ndarray, m: np.ndarray, rank: int, most: int, cutoff: float
) -> Split:
    """Keep at most `most` Schmidt values, down to `cutoff` × the first. M has at most `rank`."""
    factor = cholesky(m, rank)
    root = zeros(2 * len(m), 2 * len(factor))
    for r in range(len(factor)):
        for i in range(len(m)):
            root[2 * i, 2 * r] = root[2 * i + 1, 2 * r + 1] = factor[r, i]
    f = _across(gate, root, 1.0, False)  # FF† = KMᵀK†
    squares, basis = eigenpairs(dagger_times(f, _metric(n, f)))
    kept, total, dropped = 0, 0.0, 0.0
    for k in range(len(squares)):
        least = _RESOLUTION if k < _FEWEST else max(cutoff, _RESOLUTION)
        if k < most and squares[k] > least * least * squares[0]:
            kept, total = kept + 1, total + squares[k]
        else:
            dropped += squares[k]
    scale = 1 / np.sqrt(total)
    schmidt, lengths, inverse = np.empty(kept), np.empty(kept), np.empty(kept)
    for k in range(kept):
        schmidt[k] = scale * np.sqrt(squares[k])
        lengths[k], inverse[k] = scale / np.sqrt(schmidt[k]), 1 / schmidt[k]
    vectors = times(f, basis)
    x = scale_columns(vectors, lengths)
    dual = scale_columns(_metric(n, x), inverse)
    y = _across(gate, dual, scale, True)
    return Split(x, y, dual, vectors, squares, schmidt, scale, 1 + dropped / total)


@inlined
def split_adjoint(
    gate: np.ndarray,
    n: np.ndarray,
    m: np.ndarray,
    done: Split,
    bars: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    penalty: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Turn derivatives by X, Y and the messages X†NX and Y†MY into those by G, N and M.

    They include those of the term `penalty`·log(norm), where norm = tr(KMᵀK†N)/tr(X†NX·(Y†MY)ᵀ).
    """
    x, y, dual, vectors, squares, schmidt, scale, norm = done
    x_bar, y_bar, sent_bar, received_bar = bars
    kept = len(schmidt)
    inverse = np.empty(kept)
    for k in range(kept):
        inverse[k] = 1 / schmidt[k]
        sent_bar[k, k] -= penalty * schmidt[k]
        received_bar[k, k] -= penalty * schmidt[k]

    # Through Y†MY, and then Yᵀ = (X†NX)⁻¹X†NK.
    m_side = times(y, received_bar)
    add(y_bar, 2.0, _metric(m, m_side))
    n_side = scale_columns(_across(gate, y_bar, scale, False), inverse)
    add(x_bar, 1.0, _metric(n, n_side))
    add(sent_bar, -1.0, hermitian_part(dagger_times(dual, n_side)))
    add(n_side, 1.0, times(x, sent_bar))

    # Through the span of X, by first-order perturbation theory.
    mixing = dagger_times(vectors, x_bar)
    for d in range(len(squares)):
        for k in range(kept):
            gap = squares[k] - squares[d]
            if d < kept:
                mixing[d, k] *= -1 / squares[d]
            else:
                mixing[d, k] *= gap / (gap**2 + (_BROADENING * squares[k]) ** 2)
    response = scale_columns(add(x_bar, 1.0, _metric(n, times(vectors, mixing))), inverse)

    # Through KMᵀK†N.
    mirrored = _across(gate, response, scale, True)
    add(m_side, 1.0, mirrored)
    weighted = _metric(m, mirrored)
    add(n_side, 1.0, scale_columns(_across(gate, weighted, scale, False), inverse))
    gate_bar = zeros(4, 4)
    _add_gate_adjoint(gate_bar, scale, dual, add(y_bar, 1.0, weighted))
    _add_gate_adjoint(gate_bar, scale, response, _metric(m, y))
    n_bar = times_dagger(with_rows(n_side, len(n)), with_rows(x, len(n)))
    m_bar = times_dagger(with_rows(m_side, len(m)), with_rows(y, len(m)))
    bond, weight = len(n) // 2, penalty * scale * scale / norm
    for s in range(0, 2 * bond, bond):
        for i in range(bond):
            for j in range(bond):
                n_bar[s + i, s + j] += weight * (m[j, i] + m[bond + j, bond + i])
                m_bar[s + i, s + j] += weight * (n[j, i] + n[bond + j, bond + i])
    return gate_bar, hermitian_part(n_bar), hermitian_part(m_bar)


@inner
def expectation(
    operator: np.ndarray, n: np.ndarray, m: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the mean of an operator on the two qubits, and its derivatives by N and M."""
    bond = len(n) // 2
    density = zeros(4, 4)
    total, norm = 0.0, 0.0
    for bra in range(4):
        for ket in range(4):
            s, t, u, v = bra // 2 * bond, bra % 2 * bond, ket // 2 * bond, ket % 2 * bond
            for i in range(bond):
                for j in range(bond):
                    density[bra, ket] += n[s + i, u + j] * m[t + i, v + j]
            total += (operator[bra, ket] * density[bra, ket]).real
        norm += density[bra, bra].real
    mean = total / norm
    n_bar, m_bar = zeros(len(n), len(n)), zeros(len(n), len(n))
    for bra in range(4):
        for ket in range(4):
            s, t, u, v = bra // 2 * bond, bra % 2 * bond, ket // 2 * bond, ket % 2 * bond
            excess = (operator[bra, ket] - mean * (bra == ket)) * (1 / norm)
            for i in range(bond):
                for j in range(bond):
                    n_bar[s + i, u + j] += (excess * m[t + i, v + j]).conjugate()
                    m_bar[t + i, v + j] += (excess * n[s + i, u + j]).conjugate()
    return mean, n_bar, m_bar


@inner
def _metric(gram: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Return (gram⊗1)·V."""
    return with_rows(times(gram, with_rows(v, len(gram))), len(v))


@inner
def _across(gate: np.ndarray, v: np.ndarray, scale: float, transposed: bool) -> np.ndarray:
    """Return scale·KV*, or scale·KᵀV*."""
    half = len(v) // 2
    out = zeros(len(v), v.shape[1])
    here, there = (1, 2) if transposed else (2, 1)  # each qubit's place in the gate's indices
    for old in range(2):
        for new in range(2):
            row, column = new * here, old * here
            g0, g1 = scale * gate[row, column], scale * gate[row + there, column]
            g2 = scale * gate[row, column + there]
            g3 = scale * gate[row + there, column + there]
            for i in range(0, half, 2):
                for k in range(v.shape[1]):
                    out[old * half + i + new, k] = (
                        g0 * v[i, k].conjugate()
                        + g1 * v[i + 1, k].conjugate()
                        + g2 * v[half + i, k].conjugate()
                        + g3 * v[half + i + 1, k].conjugate()
                    )
    return out


@inner
def _add_gate_adjoint(gate_bar: np.ndarray, scale: float, u: np.ndarray, v: np.ndarray) -> None:
    """Add what K̄ = scale·UVᵀ means for the gate."""
    half = len(u) // 2
    for new in range(4):
        for old in range(4):
            a, b = old // 2 * half + new // 2, old % 2 * half + new % 2
            total = 0j
            for i in range(0, half, 2):
                for k in range(u.shape[1]):
                    total += u[a + i, k] * v[b + i, k]
            gate_bar[new, old] += scale * total
