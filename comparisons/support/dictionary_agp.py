"""The paper's pipeline in plain Python, as the baseline of benchmark_sparse.py.

An operator is a dictionary from (x, z) bit masks to a real coefficient. Like the library, it takes
⟨p, Bp⟩ from one bracket.
"""

import heapq
from collections import defaultdict

import numpy as np
from qiskit.quantum_info import SparsePauliOp

Operator = dict[tuple[int, int], float]


def from_qiskit(operator: SparsePauliOp) -> Operator:
    """Convert an operator that has no repeated terms."""

    def mask(label: str, letters: str) -> int:
        return int("".join("01"[letter in letters] for letter in label), 2)

    return {(mask(s, "XY"), mask(s, "YZ")): value.real for s, value in operator.to_list()}


def bracket(h: Operator, a: Operator) -> Operator:
    """Return −i[h, a]."""
    out: Operator = defaultdict(float)
    for (x1, z1), u in h.items():
        for (x2, z2), v in a.items():
            if (x1 & z2 ^ z1 & x2).bit_count() & 1:
                x, z = x1 ^ x2, z1 ^ z2
                ys = (x1 & z1).bit_count() + (x2 & z2).bit_count() - (x & z).bit_count()
                power = (ys + 2 * (z1 & x2).bit_count()) % 4
                out[x, z] += 2 * u * v if power == 1 else -2 * u * v
    return out


def add(a: Operator, scale: float, b: Operator) -> Operator:
    """Return a + scale × b."""
    out = dict(a)
    for key, value in b.items():
        out[key] = out.get(key, 0.0) + scale * value
    return out


def inner(a: Operator, b: Operator) -> float:
    """Return ⟨a, b⟩."""
    return sum(value * b.get(key, 0.0) for key, value in a.items())


def truncate(a: Operator, count: int) -> Operator:
    """Keep the largest terms."""
    return dict(heapq.nlargest(count, a.items(), key=lambda term: abs(term[1])))


def pipeline(
    h: Operator, g: Operator, eta: float, iterations: int, working: int, final: int
) -> float:
    """Run Algorithm 1, keep the largest terms and refit them. Return the relative action."""
    a: Operator = {}
    p = b = bracket(h, g)
    rr = inner(b, b)
    for _ in range(iterations):
        image = bracket(h, p)
        a = truncate(add(a, rr / (inner(image, image) + eta * inner(p, p)), p), working)
        r = add(bracket(h, add(g, 1.0, bracket(h, a))), -eta, a)
        previous, rr = rr, inner(r, r)
        p = truncate(add(r, rr / previous, p), working)

    support = list(truncate(a, final))
    columns = [bracket(h, {key: 1.0}) for key in support]
    matrix = np.array([[inner(u, v) for v in columns] for u in columns])
    c = np.linalg.solve(matrix + eta * np.eye(len(support)), [b.get(key, 0.0) for key in support])
    a = dict(zip(support, c, strict=True))
    y = add(g, 1.0, bracket(h, a))
    return (inner(y, y) + eta * inner(a, a)) / inner(g, g)
