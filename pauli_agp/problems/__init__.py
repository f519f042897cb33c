"""Problems: from memory, from files, and built in."""

from pauli_agp.problems.families import builtin_problem
from pauli_agp.problems.generators import (
    blend,
    chain,
    heavy_light_ring,
    independent_set,
    lattice,
    market_split,
    random_market_split,
    random_maxcut,
)
from pauli_agp.problems.glasses import heavy_hex_glass, regular_maxcut
from pauli_agp.problems.problem import Problem
from pauli_agp.problems.readers import read_problem

__all__ = [
    "Problem",
    "blend",
    "builtin_problem",
    "chain",
    "heavy_hex_glass",
    "heavy_light_ring",
    "independent_set",
    "lattice",
    "market_split",
    "random_market_split",
    "random_maxcut",
    "read_problem",
    "regular_maxcut",
]
