"""Built-in problems, named by text such as `ring:20` or `maxcut:12,probability=0.3,seed=7`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from pauli_agp.errors import InputError, check_choice
from pauli_agp.problems import generators, glasses, spin_chains
from pauli_agp.problems.problem import Problem


@dataclass(frozen=True)
class _Family:
    build: Callable[..., Problem]
    settings: dict[str, type]
    example: str = "20"


def _maxcut_blend(
    num_qubits: int, *, share: float = 0.1, probability: float = 0.5, seed: int = 0
) -> Problem:
    cut = generators.random_maxcut(num_qubits, probability=probability, seed=seed)
    return generators.blend(cut, share)


_FIELDS: dict[str, type] = {"field": float, "transverse_field": float}
_GLASS: dict[str, type] = {"weighted": int, "fields": float, "seed": int}
_ATOMS: dict[str, type] = dict.fromkeys(
    ("rabi", "interaction", "detuning", "initial_detuning"), float
)

FAMILIES = {
    "chain": _Family(generators.chain, _FIELDS),
    "ring": _Family(partial(generators.chain, periodic=True), _FIELDS),
    "mixed": _Family(partial(generators.chain, field=0.5), _FIELDS),
    "heavy": _Family(generators.heavy_light_ring, {"heavy": float, "light": float, "sector": int}),
    "lattice": _Family(generators.lattice, _FIELDS, "4x4"),
    "maxcut": _Family(generators.random_maxcut, {"probability": float, "seed": int}),
    "split": _Family(generators.random_market_split, {"rows": int, "seed": int}),
    "blend": _Family(_maxcut_blend, {"share": float, "probability": float, "seed": int}),
    "heavy-hex": _Family(glasses.heavy_hex_glass, _GLASS, "144"),
    "regular": _Family(glasses.regular_maxcut, {"degree": int, **_GLASS}, "100"),
    "heisenberg": _Family(spin_chains.heisenberg, {"anisotropy": float, "field": float}),
    "rydberg": _Family(spin_chains.rydberg, {**_ATOMS, "reach": int}),
}


def builtin_problem(spec: str) -> Problem:
    """Build the problem that `family:size[,setting=value...]` names.

    The families are chain, ring, mixed, heavy, lattice, maxcut, split, blend, heavy-hex, regular,
    heisenberg and rydberg.

    >>> builtin_problem("lattice:2x3,field=0.5")
    <Problem 'lattice:2x3,field=0.5': minimise, 6 qubits, 13 terms>

    Raises:
        InputError: If the family, its size or a setting cannot be read.
    """
    name, _, rest = "".join(str(spec).lower().split()).partition(":")
    family = FAMILIES[check_choice("problem family", name, FAMILIES)]
    size, *pairs = rest.split(",")
    if not re.fullmatch(re.sub("[0-9]+", "[0-9]{1,18}", family.example), size):
        raise InputError(f"Cannot read the size in {spec!r}. Write it as {name}:{family.example}.")
    settings = {}
    for key, _, value in (pair.partition("=") for pair in pairs):
        kind = family.settings[check_choice(f"{name} setting", key, family.settings)]
        try:
            settings[key] = kind(value)
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
            raise InputError(f"In {spec!r}, {key} must be {wanted}, not {value!r}.") from None
    problem = family.build(*map(int, size.split("x")), **settings)
    problem.name = f"{name}:{rest}"
    return problem
