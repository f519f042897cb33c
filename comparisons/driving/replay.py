"""Replay what `tt-agp drive` wrote, with quimb, and print the fidelity that it reaches.

It shares no simulation with `drive`. The ends are quimb's DMRG, and each step is a Taylor series of
products of an MPO with a matrix product state.
"""

import argparse
import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qiskit.quantum_info import SparsePauliOp

from tt_agp import PauliTrain, Problem, builtin_problem, load_result

MAX_BOND, CUTOFF = 48, 1e-13
ORDER, ANGLE = 8, 0.5  # of the series, and the most that the state turns under one


def potentials(source: Path, width: int) -> Iterator[tuple[float, PauliTrain]]:
    """Yield λ and A for each step, from a CSV file of strings or a folder of results."""
    if source.is_dir():
        for lam, file in sorted((float(f.stem[4:]), f) for f in source.glob("lam-*.npz")):
            a = load_result(file).operator
            yield lam, a.reorder(range(width)) if isinstance(a, PauliTrain) else as_train(a)
        return
    with source.open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table):
            terms = [
                ("".join(word[0] for word in words), [int(word[1:]) for word in words], float(a))
                for name, a in row.items()
                if (words := name.split())[0][0] in "XYZ"
            ]
            yield float(row["lam"]), as_train(SparsePauliOp.from_sparse_list(terms, width))


def as_train(operator: Any) -> PauliTrain:
    """Put qubit k on site k."""
    return PauliTrain.from_qiskit(operator)


def ground_state(h: Any) -> Any:
    """Return DMRG's ground state."""
    import quimb.tensor as qtn

    start = qtn.MPS_rand_state(h.num_qubits, 8, dtype=complex, seed=0)
    search = qtn.DMRG2(as_train(h).to_quimb(), bond_dims=MAX_BOND, cutoffs=CUTOFF, p0=start)
    search.solve(tol=1e-9, max_sweeps=30)
    return search.state


def evolved(state: Any, generator: PauliTrain, bond: int) -> Any:
    """Apply exp(−i·generator), up to a phase."""
    mpo = generator.round().train.to_quimb()
    image = mpo.apply(state)
    mean = (state.H @ image).real
    parts = math.ceil(math.sqrt(abs(image.H @ image - mean**2)) / ANGLE) or 1
    shift = as_train(SparsePauliOp("I" * state.L, mean))
    mpo = (generator - shift).round().train.to_quimb()
    for _ in range(parts):
        total = state
        for k in range(ORDER, 0, -1):  # by Horner's rule
            total = state + mpo.apply(total).multiply(-1j / (k * parts), spread_over=1)
            total.compress(max_bond=bond, cutoff=CUTOFF)
        state = total / total.norm()
    return state


def replay(problem: Problem, source: Path, duration: float, bond: int = MAX_BOND) -> float:
    """Return the fidelity with the cost's ground state."""
    steps, state = list(potentials(source, problem.num_qubits)), ground_state(problem.mixer)
    for lam, a in steps:
        generator = duration * as_train(problem.path(lam)[0]) + a
        state = evolved(state, generator / len(steps), bond)
    return abs(ground_state(problem.cost).H @ state) ** 2


def main() -> None:
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=builtin_problem, help="a built-in problem")
    parser.add_argument("waveforms", type=Path, help="the file of --csv, or the folder of --output")
    parser.add_argument("--duration", type=float, default=0.0, help="as it was given to drive")
    parser.add_argument("--max-bond", type=int, default=MAX_BOND, help="lower it for a train")
    options = parser.parse_args()
    print(f"{replay(options.problem, options.waveforms, options.duration, options.max_bond):.6f}")


if __name__ == "__main__":
    main()
