"""What a budget of gates buys on 12 to 20 qubits, and which of our ideas earns the gain."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, product

from support.benchmarking import Options, chosen, load_case, main
from support.experiment import normalised

from pauli_agp.qaoa.budget.builder import RampBuilder
from pauli_agp.qaoa.budget.limits import Budget
from pauli_agp.qaoa.budget.outlines import repeated
from pauli_agp.qaoa.budget.search import CircuitSearch
from pauli_agp.qaoa.budget.shapes import Shapes
from pauli_agp.qaoa.circuits.blocks import RouteStep, Terms, group_into_blocks, terms_of
from pauli_agp.qaoa.circuits.colouring import coloured_route
from pauli_agp.qaoa.evaluators.network import NetworkEvaluator
from pauli_agp.qaoa.evaluators.protocol import Evaluator
from pauli_agp.qaoa.evaluators.statevector.evaluator import StatevectorEvaluator
from pauli_agp.qaoa.measurement.extremes import diagonal_extremes
from pauli_agp.qaoa.tuning.landscape import Landscape
from pauli_agp.qaoa.tuning.schedules import RAMPS, follow, other_basins, ramp, waves
from pauli_agp.qaoa.tuning.tuner import Tuned, Tuner
from tt_agp import Problem, builtin_problem, run_qaoa


def small(options: Options) -> None:
    """Run each case within each budget."""
    print("| case | budget | plain | standard | ours | its layers | P(optimum) | seconds |")
    names = chosen(options, "maxcut12", "blend16", "blend20", "split20")
    for name in names[: 1 if options.quick else None]:
        problem = load_case(name, options)
        for gates in [30] if options.quick else [600, 1200]:
            start = time.perf_counter()
            run = run_qaoa(problem, max_two_qubit_gates=gates, shots=0)
            seconds, ours = time.perf_counter() - start, run.counterdiabatic
            ratios = [o and o.approximation_ratio for o in (run.plain, run.standard, ours)]
            errors = " | ".join(f"{1 - ratio:.4f}" for ratio in ratios if ratio)
            rest = f"{ours.reps} | {ours.optimum_probability:.2f} | {seconds:.0f}"
            print(f"| `{name}` | {gates:,} | {errors} | {rest} |", flush=True)


class WithoutGenerators(Shapes):
    """Standard QAOA, but with our reshaped and thinned couplings and our mixers."""

    def generators(self, steps: Sequence[RouteStep], lam: float, gates: int) -> list[Terms]:
        """Return no terms."""
        return [{}]


class FirstOrder(Shapes):
    """Fused layers whose generator is the bracket of the mixer with the cost."""

    def generators(self, steps: Sequence[RouteStep], lam: float, gates: int) -> list[Terms]:
        """Return the bracket, and its one-qubit terms, which get an amplitude as ours do."""
        terms = self.fit.first_order(self.free_strings(steps))
        return [terms, {string: c for string, c in terms.items() if len(string.qubits) == 1}]


class WithoutReshaping(Shapes):
    """Our generators, between the problem's own cost and mixer."""

    def mixers(self) -> list[Terms]:
        """Return the mixer alone."""
        return [self.mixer]

    def costs(self, cost: Terms) -> list[Terms]:
        """Return the cost alone."""
        return [cost]


class OnlyThinned(WithoutGenerators, WithoutReshaping):
    """Standard QAOA, which may leave out weak couplings to gain layers."""


VARIANTS = {
    "standard, with thinned couplings": OnlyThinned,
    "standard, with thinned and reshaped couplings": WithoutGenerators,
    "fused layers, first-order coefficients": FirstOrder,
    "fused layers, Galerkin fit, no reshaping": WithoutReshaping,
    "fused layers, Galerkin fit: what a run returns": Shapes,
}


def errors_of_variants(
    problem: Problem, budget: Budget, evaluator: Evaluator, reps: int | None = None
) -> list[float]:
    """Return the errors of the two controls, and of each variant, from the same search."""
    ends = diagonal_extremes(problem.cost)
    assert ends is not None

    def error(tuned: Tuned) -> float:
        energy = evaluator.prepare(tuned.ansatz).estimate(tuned.optimum.parameters).energy
        return (energy - ends[0]) / (ends[1] - ends[0])

    is_exact = isinstance(evaluator, StatevectorEvaluator)
    search = CircuitSearch(problem, budget, Tuner(evaluator), is_exact=is_exact, reps=reps)
    errors = [error(search.plain()), error(search.standard())]
    ours = search.builder.shapes
    for variant in VARIANTS.values():
        search.builder = replace(search.builder, shapes=variant(ours.problem, ours.blocks))
        errors.append(error(search.counterdiabatic(lambda *_: []).tuned))
    return errors


def ablation(options: Options) -> None:
    """Take the ideas out one at a time, on four families."""
    qubits, budget = (12, Budget(30, 6)) if options.quick else (115, Budget(792, 18))
    cases: dict[str, tuple[Problem, Budget, Evaluator, int | None]] = {}
    for name, fields in (("glass", 0), ("fields", 1)):
        problem = builtin_problem(f"heavy-hex:{qubits},seed=1,fields={fields}")
        cases[name] = problem, budget, NetworkEvaluator(), None
        cases[f"{name}-p3"] = problem, Budget(depth=18), NetworkEvaluator(), 3
    for name in ("maxcut12", "blend16"):
        cases[name] = load_case(name, options), Budget(600), StatevectorEvaluator(), None
    names = chosen(options, *cases)[: 1 if options.quick else None]
    columns = [errors_of_variants(normalised(cases[name][0]), *cases[name][1:]) for name in names]
    print(f"| circuit | {' | '.join(names)} |")
    for label, *errors in zip(["plain", "standard", *VARIANTS], *columns, strict=True):
        print(f"| {label} | {' | '.join(f'{error:.4f}' for error in errors)} |")


def starts(options: Options) -> None:
    """Descend from each of the schedules that a search starts from, and give the errors reached."""
    print("| problem | layers | ramp | generator last | generator throughout | in turns | random |")
    specs = ("heavy-hex:12", "regular:12", "regular:12,weighted=1,fields=1", "maxcut:10")
    for spec, reps in [("regular:6", 2)] if options.quick else product(specs, (2, 3, 5)):
        problem = normalised(builtin_problem(spec))
        run = run_qaoa(problem, reps=1, shots=0)
        assert run.energy_range is not None
        low, high = run.energy_range
        route = coloured_route(group_into_blocks(terms_of(problem.cost)))
        ansatz = RampBuilder(Shapes(problem, route.blocks)).fused(repeated(route, reps))
        errors = []
        for schedule in (ramp(*RAMPS[0]), *islice(other_basins(), 4)):
            landscape = Landscape(ansatz, StatevectorEvaluator().prepare(ansatz))
            landscape.descend(follow(ansatz, schedule), 1e-6, 120, waves(ansatz))
            errors.append(f"{(landscape.optimum().energy - low) / (high - low):.4f}")
        print(f"| `{spec}` | {reps} | {' | '.join(errors)} |", flush=True)


if __name__ == "__main__":
    main(small=small, ablation=ablation, starts=starts)
