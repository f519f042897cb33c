"""Do all four bounds of a certificate hold? Check seeded random solves against exact answers.

Equation k depends on k alone, so a run can be split with --first, and a failure repeated.
"""

import argparse
import math
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from unittest.mock import patch

import numpy as np
from support.exact import ExactSolution, label

from pauli_agp.core.equation import Equation
from pauli_agp.core.protocol import Backend
from pauli_agp.core.solution import Settings
from pauli_agp.result import solve_equation
from pauli_agp.sparse import PauliBackend
from tt_agp import AGPResult, Certificate, ConvergenceWarning, PauliSum, certify
from tt_agp.train import space
from tt_agp.train.backend import TrainBackend

SOLVES = 40  # of each equation


def random_equation(rng: np.random.Generator) -> tuple[dict[str, float], dict[str, float], float]:
    """Draw h, dh and η on 1 to 5 qubits, in units from 1e-20 to 1e20.

    In a third the terms span twelve orders of magnitude, and in a third dh is nearly a multiple of
    h. η runs from 1e-16 to 1e4 times the square of the largest term.
    """
    n = rng.choice([1, 2, 3, 4, 5], p=[0.03, 0.27, 0.45, 0.2, 0.05])
    spread = rng.choice([0, 0, 12])

    def terms(count: int) -> dict[str, float]:
        labels = ["".join(word) for word in rng.choice(list("IXYZ"), (count, n))]
        values = rng.standard_normal(count) * 10 ** (-spread * rng.random(count))
        return dict(zip(labels, values / np.abs(values).max(), strict=True))

    h, dh = terms(int(rng.integers(2, 8))), terms(int(rng.integers(1, 7)))
    if rng.random() < 1 / 3:
        rest = 10 ** rng.uniform(-18, 0)
        dh = {key: 0.7 * h.get(key, 0) + rest * dh.get(key, 0) for key in h | dh}
    h_unit, dh_unit = 10 ** (rng.uniform(-20, 20, 2) * rng.integers(2))
    eta = h_unit**2 * 10 ** (rng.uniform(-16, 4) if rng.random() < 0.5 else rng.uniform(-3, 1))
    return {k: h_unit * v for k, v in h.items()}, {k: dh_unit * v for k, v in dh.items()}, eta


def random_guess(exact: ExactSolution, num_qubits: int, rng: np.random.Generator) -> PauliSum:
    """Spoil a few coefficients of A*, by anything from roundoff to ten times the largest."""
    values = exact.high.copy()
    size = (np.abs(values).max() or 1.0) * 10 ** rng.uniform(-17, 1)
    values[rng.integers(len(values), size=3)] += size * rng.standard_normal(3)
    terms = {label(index, num_qubits): values[index] for index in np.flatnonzero(values).tolist()}
    return PauliSum(terms, num_qubits=num_qubits)


def random_results(
    equation: Equation, exact: ExactSolution, rng: np.random.Generator, trains: float
) -> Iterator[tuple[str, AGPResult, Certificate]]:
    """Solve in many ways, then extract from one result and certify one through another.

    Half the solves take a few steps from zero. The others only cut a guess to their budget, which
    gives errors of every size and direction.
    """
    results: list[AGPResult] = []
    for _ in range(SOLVES):
        backend: Backend = PauliBackend(max_terms=int(2 ** rng.uniform(0, 7)))
        if (name := "tt" if rng.random() < trains else "pauli") == "tt":
            order = rng.permutation(equation.num_qubits).tolist()
            backend = TrainBackend(max_rank=int(rng.integers(1, 6)), order=order)
        if rng.random() < 0.5:
            start, guess = "guess", random_guess(exact, equation.num_qubits, rng)
            settings = Settings(iterations=0, refit=rng.random() < 0.1)
        else:
            start, guess, method = "zero", None, "cg" if rng.random() < 0.3 else "adaptive"
            settings = Settings(method, rng.geometric(0.8), refit=rng.random() < 0.6)
        results.append(result := solve_equation(equation, backend, settings, initial=guess))
        yield f"{name} from {start}", result, result.certificate
    source, candidate, witness = (results[k] for k in rng.integers(SOLVES, size=3))
    short = source.extract(int(rng.integers(1, 9)))
    yield "extraction", short, short.certificate
    yield "witness", candidate, certify(candidate, witness=witness)


def forcing_stand_ins() -> AbstractContextManager[object]:
    """Certify small trains as those of large, dense problems are: without the exact residual."""
    return patch.multiple(space, _CHEAP_NORM=0, _DEAR_NORM=0, _SMALL_RESIDUAL=0)


def faults(found: Certificate, truth: dict[str, tuple[float, float]]) -> list[str]:
    """Name the bounds that fail. One that is not a number fails too."""
    holds = {}
    for name, (least, most) in truth.items():
        holds[f"{name}_bound"] = getattr(found, f"{name}_bound") >= least
        holds[f"{name}_lower_bound"] = getattr(found, f"{name}_lower_bound") <= most
    return [name for name, held in holds.items() if not held]


def check(seeds: range, trains: float = 0.5) -> Counter[str]:
    """Count the certificates of each kind, their faults, and the bounds within 1% of the truth."""
    tally: Counter[str] = Counter()
    for seed in seeds:
        rng = np.random.default_rng(seed)
        h, dh, eta = random_equation(rng)
        exact, equation = ExactSolution(h, dh, eta), Equation.of(PauliSum(h), PauliSum(dh), eta)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            results = list(random_results(equation, exact, rng, trains))
        for kind, result, found in results:
            truth = exact.measure(result.operator)
            failed = faults(found, truth)
            if result.converged and result.certificate.relative_residual > Settings.tolerance:
                failed.append("converged")
            if failed:
                print(f"Equation {seed}, {kind}: {', '.join(failed)} fails. {truth} {found}")
            tally.update({kind: 1, "failures": len(failed)})
            for name, (least, most) in truth.items():
                above, below = (getattr(found, f"{name}{side}_bound") for side in ("", "_lower"))
                tally[f"{name}_bound within 1%"] += bool(above < 1.01 * most)
                tally[f"{name}_lower_bound within 1%"] += bool(below > 0.99 * least > 0)
    return tally


def main() -> None:
    """Print a running tally, and exit with status 1 if any bound failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--solves", type=int, default=100_000, metavar="N", help="how many (default: 100,000)")
    add("--first", type=int, default=0, metavar="K", help="the first equation")
    add("--trains", type=float, default=0.1, metavar="X", help="their share (default: 0.1)")
    add("--stand-ins", action="store_true", help="certify trains as on dense problems")
    add("--quick", action="store_true", help="do 200 solves")
    options = parser.parse_args()
    equations = math.ceil((200 if options.quick else options.solves) / SOLVES)
    seeds = range(options.first, options.first + equations)
    tally: Counter[str] = Counter()
    for start in range(0, len(seeds), 50):
        with forcing_stand_ins() if options.stand_ins else nullcontext():
            tally.update(check(batch := seeds[start : start + 50], options.trains))
        counts = "; ".join(f"{name}: {count:,}" for name, count in sorted(tally.items()))
        print(f"To equation {batch[-1]}. {counts}", flush=True)
    sys.exit(tally["failures"] > 0)


if __name__ == "__main__":
    main()
