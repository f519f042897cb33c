"""How often circuits give the optimum, tuned for the mean and for their best shots."""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any

import dimod
import numpy as np
from qiskit.quantum_info import Statevector
from support.benchmarking import Options, chosen, main
from support.controls import product_circuit

from pauli_agp.qaoa.measurement.objectives import ranks
from pauli_agp.qaoa.measurement.tail import ExactTail
from tt_agp import Outcome, Problem, builtin_problem, read_problem, run_qaoa

Bits = list[dimod.BinaryQuadraticModel]


def constrained(objective: Any, rows: list[Any]) -> Problem:
    """Return the problem of minimising an objective under some of dimod's comparisons."""
    model = dimod.ConstrainedQuadraticModel()
    model.set_objective(objective)
    for row in rows:
        model.add_constraint(row)
    return Problem(model)


def knapsack(x: Bits, rng: np.random.Generator) -> Problem:
    """Values that follow the weights, and room for two fifths of those."""
    weights = rng.integers(2, 11, len(x))
    values = weights + rng.integers(4, 9, len(x))
    load = dimod.quicksum(int(w) * bit for w, bit in zip(weights, x, strict=True))
    worth = dimod.quicksum(int(v) * bit for v, bit in zip(values, x, strict=True))
    return constrained(-worth, [load <= int(0.4 * weights.sum())])


def portfolio(x: Bits, rng: np.random.Generator) -> Problem:
    """A third of the assets, for the least risk less return."""
    factors = rng.normal(size=(len(x), 3))
    risk, returns = factors @ factors.T / 3, rng.uniform(0, 5, len(x))
    linear = dimod.quicksum((risk[i, i] - returns[i]) * bit for i, bit in enumerate(x))
    pairs = dimod.quicksum(2 * risk[i, j] * x[i] * x[j] for i, j in combinations(range(len(x)), 2))
    return constrained(linear + pairs, [dimod.quicksum(x) == len(x) // 3])


def set_cover(x: Bits, rng: np.random.Generator) -> Problem:
    """The cheapest sets that cover eight elements, each of which lies in two sets or in three."""
    holders = [rng.choice(len(x), 2 + k % 2, replace=False) for k in range(8)]
    price = dimod.quicksum(int(rng.integers(1, 10)) * bit for bit in x)
    return constrained(price, [dimod.quicksum(x[k] for k in sets) >= 1 for sets in holders])


def glass(x: Bits, rng: np.random.Generator) -> Problem:
    """Gaussian couplings between all the spins."""
    return Problem({pair: rng.normal() for pair in combinations(range(len(x)), 2)}, domain="spin")


# Each with its number of variables. With slack bits they take 12 qubits, or a knapsack 11 or 12.
FAMILIES: dict[str, tuple[Callable[[Bits, np.random.Generator], Problem], int]] = {
    "knapsack": (knapsack, 8),
    "portfolio": (portfolio, 12),
    "cover": (set_cover, 8),
    "glass": (glass, 12),
}


def instances(name: str, count: int, options: Options) -> Iterator[Problem]:
    """Yield instances of a family, which had no part in the design."""
    make, size = FAMILIES[name]
    for seed in range(1 if options.quick else count):
        bits = list(dimod.Binaries(range(4 if options.quick else size)))
        yield make(bits, np.random.default_rng([seed, size]))


def chance(problem: Problem, outcome: Outcome | None) -> float:
    """Return a circuit's exact chance of an optimum, or with None that of random bits."""
    optimal = ranks(problem, range(problem.num_qubits)) == 1
    if outcome is None:
        return float(optimal.mean())
    return float(Statevector(outcome.circuit).probabilities()[optimal].sum())


def chances(problem: Problem, gates: int) -> list[float]:
    """Return the chances of an optimum that `HEADER` names."""
    run = run_qaoa(problem, max_two_qubit_gates=gates, tune_for="best")
    ours, tail = run.counterdiabatic, ExactTail(problem)
    ansatz, optimum, _ = product_circuit(problem, tail)
    product = -tail.prepare(ansatz).estimate(optimum.parameters).energy
    assert run.standard is not None
    assert run.classical is not None
    polished = [one.decode(one.counts, polish=True) for one in (run.standard, ours)]
    shares = [run.classical.optimum_probability, *(one.optimum_probability for one in polished)]
    exact = [chance(problem, one) for one in (None, run.standard, ours)]
    return [*exact, product, *(share or 0.0 for share in shares)]


HEADER = (
    "random bits | standard | ours | no two-qubit gate | greedy descent "
    "| standard, polished | ours, polished |"
)


def cases(options: Options) -> None:
    """Run the two constrained cases within two budgets."""
    print(f"| case | CX | {HEADER} ours, for the mean |")
    for name in chosen(options, "knapsack14", "portfolio14"):
        for gates in (20, 40) if options.quick else (400, 800):
            if options.quick:
                problem = next(instances(name.removesuffix("14"), 1, options))
            else:
                problem = read_problem(options.cases / f"{name}.lp")
            mean = run_qaoa(problem, max_two_qubit_gates=gates, tune_for="mean", shots=0)
            row = [*chances(problem, gates), chance(problem, mean.counterdiabatic)]
            cells = " | ".join(f"{value:.4g}" for value in row)
            print(f"| `{name}` | {gates} | {cells} |", flush=True)


def fresh(options: Options) -> None:
    """Give the median and the least chance over ten instances of each family, within 200 CX."""
    print(f"| family | {HEADER} below random bits |")
    for name in chosen(options, *FAMILIES):
        gates = 30 if options.quick else 200
        rows = np.array([chances(problem, gates) for problem in instances(name, 10, options)])
        cells = " | ".join(f"{np.median(one):.2g} ({one.min():.2g})" for one in rows.T)
        below = (rows[:, 1:3] < rows[:, :1]).any(axis=1).sum()
        print(f"| {name} | {cells} | {below} |", flush=True)


def sampled(options: Options) -> None:
    """Tune on shots, as past a statevector, and judge by the exact chance of an optimum."""
    print("| family | random bits | for the mean | on shots | better | worse |")
    for name in chosen(options, *FAMILIES):
        rows = []
        for problem in instances(name, 3, options):
            how: dict[str, Any] = {"simulator": "matrix_product_state", "max_bond": 8, "shots": 0}
            how["max_two_qubit_gates"] = 30 if options.quick else 150
            runs = (run_qaoa(problem, tune_for=goal, **how) for goal in ("mean", "best"))
            rows.append(
                [chance(problem, None), *(chance(problem, r.counterdiabatic) for r in runs)]
            )
        _, mean, best = columns = np.transpose(rows)
        cells = " | ".join(", ".join(f"{value:.2g}" for value in one) for one in columns)
        print(f"| {name} | {cells} | {(best > mean).sum()} | {(best < mean).sum()} |", flush=True)


def budgets(options: Options) -> None:
    """Count how often the next budget is worse, where it is no doubling."""
    print("| problem | errors | steps | worse by over 1e-4 | by at most |")
    specs = ("maxcut:10", "blend:10", "regular:10,weighted=1,fields=1", "split:8")
    for spec in ["maxcut:5"] if options.quick else specs:
        limits = (4, 8, 16) if options.quick else (20, 30, 40, 60, 80, 120, 160, 240)
        runs = (run_qaoa(builtin_problem(spec), max_two_qubit_gates=g, shots=0) for g in limits)
        errors = [1 - (run.counterdiabatic.approximation_ratio or 0.0) for run in runs]
        rises = [after - before for before, after in pairwise(errors)]
        cells = f"{len(rises)} | {sum(rise > 1e-4 for rise in rises)} | {max(0, *rises):.4f}"
        print(f"| `{spec}` | {', '.join(f'{e:.4f}' for e in errors)} | {cells} |", flush=True)


if __name__ == "__main__":
    main(cases=cases, fresh=fresh, sampled=sampled, budgets=budgets)
