"""Block-diagonal matrices, which is what parities make of every core and environment.

Each index has a sector from 0 to 3, whose bits are its two parities. A tensor T[x, m, y] vanishes
unless the three sectors cancel under XOR. It is held as the matrix T[x, (m, y)], which has one
block for each sector of x. The sectors of the middle index m, a letter or a channel of a map, are
called its charges. With no symmetry everything is in sector 0, and three blocks are empty.
"""

from typing import Any, NamedTuple

import numpy as np

from pauli_agp.compiled.compact import kernel, subroutine
from pauli_agp.compiled.lapack import dgemm, dgeqrf, dgeqrt, dgesvd, dorgqr
from pauli_agp.compiled.products import TILE_COLUMNS, TILE_ROWS, multiply_tile

SECTORS = 4
Sizes = tuple[int, int, int, int]  # how many values of an index lie in each sector
NO_SIZES: Any = (np.intp(0),) * SECTORS

# LAPACK's flags. As NumPy scalars they are no literals, for each of which numba compiles anew.
PLAIN, TURNED, _SOME, _NONE = np.frombuffer(b"NTSN", dtype=np.uint8)
_PANEL = 32  # the columns that a factorisation takes at a time
_TINY = 400  # multiplications that take less time than a call of BLAS
_LARGE = 32  # the rows from which BLAS repays the time that it takes to pack its factors
_FAILED = "LAPACK could not factorise a core. Rescale h and dh towards 1, or try another seed."
_FEW_ROWS = 100  # up to which the plain QR beats the recursive one
_Place = tuple[np.ndarray, int]  # an array, and where a matrix starts in it


class Blocks(NamedTuple):
    """Four matrices in row-major order, one after another."""

    data: np.ndarray
    rows: Sizes
    columns: Sizes


@subroutine
def empty(rows: Sizes, columns: Sizes) -> Blocks:
    """Return blocks that have yet to be filled."""
    size = rows[0] * columns[0] + rows[1] * columns[1] + rows[2] * columns[2] + rows[3] * columns[3]
    return Blocks(np.empty(size), rows, columns)


@subroutine
def zeros(rows: Sizes, columns: Sizes) -> Blocks:
    """Return zero blocks."""
    result = empty(rows, columns)
    for k in range(len(result.data)):
        result.data[k] = 0.0
    return result


@subroutine(fastmath={"contract", "reassoc"})
def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Return the inner product of two vectors."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@subroutine(fastmath={"contract"})
def update(y: np.ndarray, beta: float, alpha: float, x: np.ndarray) -> None:
    """Set y to βy + αx."""
    for k in range(len(y)):
        y[k] = beta * y[k] + alpha * x[k]


@subroutine
def fused(charges: np.ndarray, sizes: Sizes) -> Sizes:
    """Return the sizes of the double index (m, y)."""
    a = b = c = d = 0
    for m in range(len(charges)):
        q = charges[m] & 3
        a, b, c, d = a + sizes[q], b + sizes[q ^ 1], c + sizes[q ^ 2], d + sizes[q ^ 3]
    return a, b, c, d


@subroutine
def offsets(charges: np.ndarray, sizes: Sizes) -> np.ndarray:
    """Return where each m starts within each sector of the double index (m, y)."""
    table = np.empty((SECTORS, len(charges)), dtype=np.intp)
    for q in range(SECTORS):
        start = 0
        for m in range(len(charges)):
            table[q, m] = start
            start += sizes[(q ^ charges[m]) & 3]
    return table


@subroutine(forceinline=True)
def corners(a: Blocks) -> Sizes:
    """Return where each block starts."""
    second = a.rows[0] * a.columns[0]
    third = second + a.rows[1] * a.columns[1]
    return 0, second, third, third + a.rows[2] * a.columns[2]


@kernel
def flip(a: Blocks, charges: np.ndarray, inner: Sizes) -> Blocks:
    """Turn T[x, (m, y)] into T[y, (m, x)], where y has the sizes `inner`."""
    result = empty(inner, fused(charges, a.rows))
    source, target, starts = a.data, result.data, offsets(charges, a.rows)
    begins, ends = corners(a), corners(result)
    for q in range(SECTORS):
        here, height, step = begins[q], a.rows[q], a.columns[q]
        for m in range(len(charges) if height else 0):
            other = (q ^ charges[m]) & 3
            there, stride = ends[other] + starts[other, m], result.columns[other]
            for y in range(inner[other]):
                for x in range(height):
                    # Unsigned indices spare the test for a negative one.
                    target[np.uintp(there + y * stride + x)] = source[np.uintp(here + x * step + y)]
            here += inner[other]
    return result


@subroutine
def _multiply_turned(a: _Place, b: _Place, c: _Place, m: int, n: int, k: int) -> None:
    """Set c = a bᵀ for a few rows of a, by tiles of its transpose b aᵀ."""
    work, tile = np.zeros(TILE_COLUMNS * (k + TILE_ROWS)), TILE_COLUMNS * k
    for top in range(0, m, TILE_COLUMNS):
        height = min(m - top, TILE_COLUMNS)
        for i in range(height):
            for e in range(k):
                work[np.uintp(TILE_COLUMNS * e + i)] = a[0][np.uintp(a[1] + (top + i) * k + e)]
        for j in range(0, n, TILE_ROWS):
            last = min(n - j, TILE_ROWS) - 1
            rows, left = (0 * last, min(1, last), min(2, last), last), (b[0], b[1] + j * k, k, 1)
            multiply_tile(k, left, (work, 0, TILE_COLUMNS), (work, tile, TILE_COLUMNS), rows)
            for i in range(height):
                there = c[1] + (top + i) * n + j
                for row in rows:
                    c[0][np.uintp(there + row)] = work[np.uintp(tile + TILE_COLUMNS * row + i)]


@kernel
def product(a: Blocks, how_a: np.uint8, b: Blocks, how_b: np.uint8) -> Blocks:
    """Return a b, where each factor is `PLAIN`, or `TURNED` into its transpose."""
    c = empty(a.rows if how_a == PLAIN else a.columns, b.columns if how_b == PLAIN else b.rows)
    at_a = at_b = at_c = 0
    for q in range(SECTORS):
        m, n, lead_a, lead_b = c.rows[q], c.columns[q], a.columns[q], b.columns[q]
        k, down, across = (lead_a, lead_a, 1) if how_a == PLAIN else (a.rows[q], 1, lead_a)
        if how_b == PLAIN and n >= TILE_COLUMNS and min(m, k) < _LARGE:
            for j in range(0, n, TILE_COLUMNS):
                column = min(j, n - TILE_COLUMNS)  # tiles at the edges repeat some entries
                for i in range(0, m, TILE_ROWS):
                    rows = i, min(i + 1, m - 1), min(i + 2, m - 1), min(i + 3, m - 1)
                    right, out = (b.data, at_b + column, n), (c.data, at_c + column, n)
                    multiply_tile(k, (a.data, at_a, down, across), right, out, rows)
        elif how_a == PLAIN and how_b == TURNED and m > 1 and min(m, k) < _LARGE:
            _multiply_turned((a.data, at_a), (b.data, at_b), (c.data, at_c), m, n, k)
        elif m * n * k <= _TINY:
            b_down, b_across = (lead_b, 1) if how_b == PLAIN else (1, lead_b)
            for i in range(m):
                for j in range(n):
                    total, here, there = 0.0, at_a + i * down, at_b + j * b_across
                    for _ in range(k):
                        total += a.data[np.uintp(here)] * b.data[np.uintp(there)]
                        here, there = here + across, there + b_down
                    c.data[np.uintp(at_c + i * n + j)] = total
        else:  # Fortran sees each matrix transposed, so the factors change places
            first, second = ((b.data, at_b), lead_b), ((a.data, at_a), lead_a)
            dgemm((how_b, how_a, n, m, k, 1.0, *first, *second, 0.0, (c.data, at_c), n))
        at_a, at_b, at_c = at_a + m * k, at_b + k * n, at_c + m * n
    return c


@subroutine
def copied(a: Blocks, rows: Sizes) -> Blocks:
    """Return a copy, with each block cut short or padded with zeros to so many rows."""
    result = zeros(rows, a.columns)
    here, there = corners(a), corners(result)
    for q in range(SECTORS):
        for k in range(min(rows[q], a.rows[q]) * a.columns[q]):
            result.data[np.uintp(there[q] + k)] = a.data[np.uintp(here[q] + k)]
    return result


@subroutine
def thin(a: Blocks) -> Sizes:
    """Return the most rank that each block can have."""
    m, n = a.rows, a.columns
    return min(m[0], n[0]), min(m[1], n[1]), min(m[2], n[2]), min(m[3], n[3])


@subroutine
def check(info: int) -> None:
    """Raise unless LAPACK reports success."""
    if info:
        raise np.linalg.LinAlgError(_FAILED)


@subroutine
def orthonormal_rows(a: Blocks) -> Blocks:
    """Return a frame: orthonormal rows whose span holds those of `a`, in their order."""
    frame = copied(a, thin(a))
    starts = corners(frame)
    for q in range(SECTORS):
        k, n = frame.rows[q], frame.columns[q]
        if k:
            work = np.empty((_PANEL + 1) * k)
            matrix, scratch = ((frame.data, starts[q]), n, (work, 0)), ((work, k), _PANEL * k)
            check(dgeqrf((n, k, *matrix, *scratch)))
            check(dorgqr((n, k, k, *matrix, *scratch)))
    return frame


@subroutine
def principal_rows(a: Blocks) -> tuple[Blocks, np.ndarray]:
    """Return the right singular vectors as a frame, and the singular value of each row."""
    spent, frame = copied(a, a.rows), empty(thin(a), a.columns)
    values = np.empty(frame.rows[0] + frame.rows[1] + frame.rows[2] + frame.rows[3])
    here, there, done = corners(spent), corners(frame), 0
    for q in range(SECTORS):
        m, n, k = a.rows[q], a.columns[q], frame.rows[q]
        if k:
            work = np.empty(k * k + (_PANEL + 5) * (m + n))
            given = _SOME, _NONE, n, m, (spent.data, here[q]), n
            found = (values, done), (frame.data, there[q]), n, (work, 0), 1
            check(dgesvd((*given, *found, (work, 0), len(work))))
        done += k
    return frame, values


@subroutine
def append_rows(a: Blocks, b: Blocks, chosen: np.ndarray) -> Blocks:
    """Return `a`, with the rows of `b` that are `chosen` below it."""
    counts, row = np.empty(SECTORS, dtype=np.intp), 0
    for q in range(SECTORS):
        counts[q] = a.rows[q]
        for _ in range(b.rows[q]):
            counts[q] += chosen[row]
            row += 1
    result = copied(a, (counts[0], counts[1], counts[2], counts[3]))
    starts, here, row = corners(result), 0, 0
    for q in range(SECTORS):
        width = b.columns[q]
        there = starts[q] + a.rows[q] * width
        for _ in range(b.rows[q]):
            for k in range(width if chosen[row] else 0):
                result.data[there + k] = b.data[here + k]
            here, there, row = here + width, there + width * chosen[row], row + 1
    return result


@subroutine
def keep_rows(a: Blocks, chosen: np.ndarray) -> Blocks:
    """Return the rows that are `chosen`."""
    return append_rows(Blocks(a.data, NO_SIZES, a.columns), a, chosen)


@kernel
def triangularise(matrix: np.ndarray) -> None:
    """Overwrite a wide matrix with its LQ factors, as LAPACK packs them: L is on the left."""
    m, n = matrix.shape
    panel = min(_PANEL, m)
    work = np.empty(2 * panel * m)
    if m <= _FEW_ROWS:
        check(dgeqrf((n, m, (matrix, 0), n, (work, 0), (work, m), panel * m)))
    else:
        check(dgeqrt((n, m, panel, (matrix, 0), n, (work, 0), panel, (work, panel * m))))


def matrices(a: Blocks) -> list[np.ndarray]:
    """Return the four blocks, as views."""
    found, start = [], 0
    for rows, columns in zip(a.rows, a.columns, strict=True):
        found.append(a.data[start : (start := start + rows * columns)].reshape(rows, columns))
    return found
