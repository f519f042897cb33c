"""What `run` and `decode` print: JSON, and tables with the sentences that explain them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rich.console import RenderableType

from pauli_agp.limits import format_bytes
from pauli_agp.problems import Problem
from pauli_agp.qaoa import Answers, Outcome, QAOARun
from pauli_agp.qaoa.evaluators.idle import support
from pauli_agp.qaoa.measurement.outcomes import NO_SHOTS_WANTED
from pauli_agp.qaoa.measurement.results import KINDS
from pauli_agp.qaoa.tuning.tuner import MEAN
from tt_agp.cli import inputs
from tt_agp.cli.result_report import summary
from tt_agp.cli.screen import figure, relative_error, table

Figures = Outcome | Answers
Cells = dict[str, Callable[[Any], object]]

_ANSWER_KEYS = (
    *("best_objective", "best_assignment", "best_bits", "feasible_share", "optimum_probability"),
    *("approximation_ratio", "energy", "energy_error", "objective"),
)
_KEYS = (
    *_ANSWER_KEYS,
    *("reps", "two_qubit_gates", "two_qubit_gate_name", "two_qubit_depth", "measured_qubits"),
    *("tuned_for", "evaluations", "expected_ratio", "energy_source", "sample_source"),
    *("approximate", "discarded_weight"),
)
_LAYER_COLUMNS = ("relative action", "terms kept", "their action", "error / ‖A‖ ≤")
_MOST_PARAMETERS = 3  # more, which differ from layer to layer, are left to JSON
_HEAVY_CUT = 0.1  # a state that has lost more than this weight is far from the circuit's


def outcomes_of(result: QAOARun | None, kinds: tuple[str, ...] = KINDS) -> dict[str, Outcome]:
    """Return the circuits that a run has, by kind."""
    return {kind: outcome for kind in kinds if (outcome := getattr(result, kind, None))}


def document(result: QAOARun, same_gates: QAOARun | None, seconds: float) -> dict[str, Any]:
    """Return the JSON of a run, and of any second one within its plain ramp's gates."""
    return {
        "problem": inputs.describe(result.problem),
        "seconds": seconds,
        "scale": result.scale,
        "energy_range": result.energy_range,
        "layers": [
            {"lam": one.lam, "solved": summary(one.solved), "generator": summary(one.generator)}
            for one in result.layers
        ],
        "terms_from_solve": result.terms_from_solve,
        **_entries(result, KINDS),
        "same_gates": same_gates and _entries(same_gates, KINDS[1:]),
        "classical": _classical_entry(result),
    }


def decoded_document(result: QAOARun, kind: str, decoded: Outcome) -> dict[str, Any]:
    """Return the JSON of one circuit's decoded shots."""
    return {
        "problem": inputs.describe(result.problem),
        "kind": kind,
        "shots": result.shots,
        "decoded": {name: getattr(decoded, name) for name in _KEYS},
        "classical": _classical_entry(result),
    }


def decoded_parts(result: QAOARun, decoded: dict[str, Outcome]) -> Iterator[RenderableType]:
    """Yield the same for people."""
    (outcome,) = decoded.values()
    yield f"{inputs.headline(result.problem)}; {result.shots:,} shots from {outcome.sample_source}"
    yield _best_sample(result.problem, [outcome])
    yield _circuit_table(result, decoded, result.classical)
    yield from _against_the_control(result, outcome)


def parts(result: QAOARun, same_gates: QAOARun | None, seconds: float) -> Iterator[RenderableType]:
    """Yield the same for people."""
    yield f"{inputs.headline(result.problem)}; {seconds:.1f} s"
    outcomes, built = outcomes_of(result), outcomes_of(same_gates, KINDS[1:])
    everything, is_constrained = (
        [*outcomes.values(), *built.values()],
        result.problem.is_constrained,
    )
    sampled = [outcome for outcome in everything if outcome.counts]
    layers = [_layer_table(result)] if result.layers else []
    answer = [_best_sample(result.problem, sampled)] if sampled else []
    yield from answer if is_constrained else layers
    if not outcomes:
        yield from layers if is_constrained else []
        return
    yield _circuit_table(result, outcomes, result.classical)
    if built:
        yield f"Built for the plain ramp's {result.plain.two_qubit_gates:,} two-qubit gates:"
        yield _circuit_table(result, built)
    yield from _comparison(result, built)
    if result.standard and result.counterdiabatic and result.layers:
        yield (
            f"The backend's solves supplied {result.terms_from_solve:,} of the generators' terms. "
            "The others cost no gate."
            if result.terms_from_solve
            else "The generators hold only terms that cost no gate, and none from a solve."
        )
    yield from _against_the_control(result, everything[-1])
    yield from dict.fromkeys(note for outcome in everything for note in _provenance(outcome))
    if "counterdiabatic" in outcomes and result.counterdiabatic.ramp.layout is not None:
        qubits = " ".join(map(str, result.counterdiabatic.measured_qubits))
        yield f"In the counterdiabatic circuit the variables end on the qubits {qubits}."
    yield from layers if is_constrained else answer


def _classical_entry(result: QAOARun) -> dict[str, Any] | None:
    classical = result.classical
    return None if classical is None else {name: getattr(classical, name) for name in _ANSWER_KEYS}


def _against_the_control(result: QAOARun, ours: Outcome) -> Iterator[str]:
    """Say what the control is, and how its best answer compares."""
    if (classical := result.classical) is None:
        return
    text = f"The greedy descent needs no circuit, and starts from {result.shots:,} random strings."
    if ours.counts:
        sign = result.problem.objective_of_energy(1.0)
        theirs, mine = (
            sign * float(_best_objective(one) or sign * math.inf) for one in (classical, ours)
        )
        verdict = (
            "as good as" if theirs == mine else "better than" if theirs < mine else "worse than"
        )
        text += f" Its best answer is {verdict} that of the {ours.two_qubit_gates:,}-gate circuit."
    yield text


def _entries(result: QAOARun, kinds: tuple[str, ...]) -> dict[str, Any]:
    return dict.fromkeys(kinds) | {
        kind: {name: getattr(outcome, name) for name in _KEYS} | {"parameters": _named(outcome)}
        for kind, outcome in outcomes_of(result, kinds).items()
    }


def _named(outcome: Outcome) -> dict[str, float]:
    return dict(zip(outcome.ramp.parameter_names, outcome.parameters.tolist(), strict=True))


def _layer_table(result: QAOARun) -> RenderableType:
    """A row for each generator. Its solve has columns only if the circuit draws on it."""
    is_train = hasattr(result.layers[0].solved.operator, "cores")
    header = ["λ", "train" if is_train else "Pauli sum", *_LAYER_COLUMNS]
    rows = [
        [
            f"{layer.lam:.3g}",
            format_bytes(layer.solved.operator.nbytes),
            figure(layer.solved.certificate.relative_action, digits=3),
            len(layer.generator.operator),
            figure(layer.generator.certificate.relative_action, digits=3),
            relative_error(layer.generator),
        ]
        for layer in result.layers
    ]
    if result.standard is None or result.terms_from_solve:
        return table(header, rows)
    header = ["λ", "generator's terms", "relative action", header[-1]]
    return table(header, ([row[0], *row[3:]] for row in rows))


def _circuit_table(
    result: QAOARun, outcomes: dict[str, Outcome], classical: Answers | None = None
) -> RenderableType:
    """A column for each circuit, and one for the control. Under constraints the answers lead."""
    problem = result.problem
    penalised = " less penalty" if problem.sense == "maximise" else " plus penalty"
    mean = "mean objective" + penalised * (problem.penalty is not None)
    best = "best feasible objective" if problem.is_constrained else "best sampled objective"
    size: Cells = {
        "layers": lambda one: one.reps,
        "two-qubit gates": lambda one: one.two_qubit_gates,
        "two-qubit depth": lambda one: one.two_qubit_depth,
    }
    answers: Cells = {
        best: _best_objective,
        "share of feasible shots": lambda one: _digits(one.feasible_share, 3),
        "probability of the optimum": lambda one: _digits(one.optimum_probability, 3),
    }
    means: Cells = {
        "approximation ratio" + ", with penalty" * problem.is_constrained: partial(_ratio, result),
        "ratio expected with noise": lambda one: _digits(getattr(one, "expected_ratio", None), 2),
        "energy": lambda one: _uncertain(one.energy, one.energy_error, 5),
        mean: lambda one: _uncertain(one.objective, one.energy_error, 5),
    }
    columns: dict[str, Figures] = {
        **outcomes,
        **({"greedy descent": classical} if classical else {}),
    }
    cells = answers | size | means if problem.is_constrained else size | means | answers
    rows = {
        name: [None if name in size and one is classical else cell(one) for one in columns.values()]
        for name, cell in cells.items()
    }
    parameters = [_named(outcome) for outcome in outcomes.values()]
    if result.standard is None and max(map(len, parameters)) <= _MOST_PARAMETERS:
        every = parameters + [{}] * (classical is not None)
        rows |= {name: [_digits(p.get(name), 4) for p in every] for name in parameters[-1]}
    shown = ([name, *row] for name, row in rows.items() if any(v is not None for v in row))
    return table(["", *columns], shown)


def _best_objective(one: Figures) -> str | None:
    return None if not one.counts or one.feasible_share == 0 else f"{one.best_objective:.10g}"


def _ratio(result: QAOARun, one: Figures) -> str | None:
    low, high = result.energy_range or (0.0, 0.0)
    return _uncertain(one.approximation_ratio, one.energy_error / (high - low or 1))


def _digits(value: float | None, digits: int) -> str | None:
    return None if value is None else figure(value, digits=digits)


def _uncertain(value: float | None, error: float, digits: int = 4) -> str | None:
    """Write a figure with its error, if that reaches its last digit."""
    if value is None or error < abs(value) * 10.0**-digits / 2 or not error:
        return _digits(value, digits)
    if math.isinf(error):
        return f"{figure(value, digits=2)} ?"
    return f"{figure(value, error, digits)} ± {figure(error, digits=1)}"


def _comparison(result: QAOARun, built: dict[str, Outcome]) -> Iterator[str]:
    """Say what the tables show."""
    outcomes = outcomes_of(result)
    if "counterdiabatic" not in outcomes:
        return
    plain, ours = outcomes["plain"], outcomes["counterdiabatic"]
    if any(math.isinf(one.energy_error) for one in (*outcomes.values(), *built.values())):
        return
    has_ratio = None not in (one.approximation_ratio for one in (plain, ours, *built.values()))
    by_chance = result.problem.is_constrained or ours.tuned_for != MEAN
    if by_chance and None in (
        one.optimum_probability for one in (*outcomes.values(), *built.values())
    ):
        return

    def score(one: Outcome) -> str | None:
        if by_chance:
            return _digits(one.optimum_probability, 3)
        return _ratio(result, one) if has_ratio else _uncertain(one.objective, one.energy_error)

    measure = "ratio, which is 1 at the optimum," if has_ratio else "mean objective"
    measure = "chance of an optimum" if by_chance else measure
    text = f"The {measure} is {score(plain)} for the plain ramp"
    if "standard" not in outcomes:
        gates = f"{ours.two_qubit_gates:,} gates in place of {plain.two_qubit_gates:,}"
        text += f", and {score(ours)} with the paper's counterdiabatic terms, which take {gates}."
        outcomes = built
    else:
        text += "."
    if "counterdiabatic" in outcomes:
        limits = "plain ramp's gates" if built else "same limits"
        text += (
            f" Within the {limits}, it is {score(outcomes['standard'])} for standard QAOA with "
            f"every angle tuned, and {score(outcomes['counterdiabatic'])} for our circuit."
        )
    yield text


def _provenance(outcome: Outcome) -> Iterator[str]:
    """Say where figures came from, unless they are exact."""
    if outcome.tuned_for != MEAN:
        yield f"Circuits were tuned for {outcome.tuned_for}."
    if math.isinf(outcome.energy_error):
        yield (
            f"A figure marked ? is a guess from {outcome.energy_source}: no trustworthy energy "
            "is to be had for that circuit."
        )
    elif outcome.energy_error:
        yield f"Energies from {outcome.energy_source} are approximate, with an estimated error."
    if not outcome.counts:
        if outcome.sample_source != NO_SHOTS_WANTED:
            yield f"Samples: {outcome.sample_source}."
    elif outcome.discarded_weight != 0:
        cut = outcome.discarded_weight
        weight = "an unknown weight" if math.isnan(cut) else f"a weight of {figure(cut, digits=2)}"
        verdict = "approximate" if cut < _HEAVY_CUT else "only a rough approximation"
        yield (
            f"The shots of the {outcome.two_qubit_gates:,}-gate circuit are {verdict}: "
            f"{outcome.sample_source} cut {weight}."
        )


def _best_sample(problem: Problem, sampled: list[Outcome]) -> str:
    feasible = [outcome for outcome in sampled if outcome.feasible_share != 0]
    if not feasible:
        return "No shot is feasible. Take more shots or more layers, or change --penalty."
    best = min(feasible, key=lambda one: problem.objective_of_energy(one.best_objective or 0.0))
    idle = set(problem.variables) - {problem.variables[qubit] for qubit in support(problem.cost)}
    values = {name: v for name, v in (best.best_assignment or {}).items() if name not in idle}
    text = " ".join(
        f"{'x' if isinstance(name, int) else ''}{name}={value:.10g}"
        for name, value in values.items()
    )
    free = len(best.best_assignment or {}) - len(values)
    rest = f" (and any values for the {free:,} that the cost leaves out)" if free else ""
    return f"Best {'feasible ' * problem.is_constrained}sample: {text}{rest}"
