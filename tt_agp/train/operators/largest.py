"""The largest coefficients of a train, found without listing the rest.

In right-orthogonal form, the norm of a prefix's row vector is the norm of all the coefficients
that begin with it, so it bounds each of them. A beam keeps the heaviest prefixes. If none that it
let go could reach the last coefficient found, the answer is proved.
"""

from typing import NamedTuple

import numpy as np

from pauli_agp.limits import MEMORY
from tt_agp.train.linalg.chain import Chain, dense
from tt_agp.train.linalg.orthogonal import frobenius, right_orthogonal

_NOISE = 1e-13  # coefficients below this fraction of the norm are roundoff, and count as zero
_WIDEST = 2**16  # a beam grows to this, or to its first width, in search of a proof


class Found(NamedTuple):
    """Strings as rows of letters by site, their coefficients, and whether they are the largest."""

    letters: np.ndarray
    values: np.ndarray
    proved: bool


def largest_coefficients(train: Chain, count: int, max_weight: int | None) -> Found:
    """Return up to `count` strings of at most `max_weight` letters, largest first."""
    cores = dense(right_orthogonal(train))
    norm = frobenius(cores[0]) or 1.0
    cores[0] = cores[0] / norm
    max_weight = len(cores) if max_weight is None else max_weight
    width, floor = 4 * count + 256, _NOISE
    found = _beam(cores, count, max_weight, width, floor)
    if not found.proved and width < _WIDEST:
        if len(found.values) == count:
            floor = abs(found.values[-1]) * (1 - 1e-9)
        found = _beam(cores, count, max_weight, _WIDEST, floor)
    return found._replace(values=norm * found.values)


def _beam(cores: list[np.ndarray], count: int, max_weight: int, width: int, floor: float) -> Found:
    rows, weights = np.ones((1, 1)), np.zeros(1, dtype=int)
    choices, lost, held = [], 0.0, 0
    for core in cores:
        held += 8 * len(rows)
        needed = held + len(rows) * (64 * core.shape[2] + 200 + len(cores))
        MEMORY.check(needed, f"A search for {count:,} terms", "Ask for fewer terms")
        rows = (rows @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        weights = (weights[:, None] + (0, 1, 1, 1)).ravel()
        masses = np.linalg.norm(rows, axis=1)
        kept = np.flatnonzero((masses >= floor) & (weights <= max_weight))
        if len(kept) > width:
            ranked = np.argpartition(-masses[kept], width)
            lost = max(lost, masses[kept[ranked[width]]])
            kept = np.sort(kept[ranked[:width]])
        rows, weights = rows[kept], weights[kept]
        choices.append(kept)
        if not len(kept):
            return Found(np.zeros((0, len(cores)), dtype=np.uint8), np.zeros(0), lost == 0)

    index = np.argsort(-np.abs(rows[:, 0]), kind="stable")[:count]
    values = rows[index, 0]
    letters = np.empty((len(index), len(cores)), dtype=np.uint8)
    for site in reversed(range(len(cores))):
        index, letters[:, site] = np.divmod(choices[site][index], 4)
    return Found(letters, values, bool(lost <= (abs(values[-1]) if len(values) == count else 0)))
