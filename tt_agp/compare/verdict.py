"""The plain answer: at this accuracy, this format is smaller, by this factor."""

import math
from collections.abc import Sequence

from pauli_agp.limits import format_bytes
from tt_agp.compare.frontier import FORMATS, Cost, Row, cost_at, frontier, reaches

Frontiers = dict[str, list[Cost]]

_TIE = 1.05
_USEFUL = 0.5  # the largest proved error that says something: A = 0 has the error 1
_LARGER_ETA = "Try a larger η, towards the square of a typical coefficient of H, or larger budgets."
_QUALIFIERS = {"measured": "", "interpolated": "about ", "at most": "at most "}


def verdict(rows: Sequence[Row], metric: str, accuracy: float | None) -> str:
    """Judge at `accuracy`, or at the best that both formats reach and wherever the answer turns."""
    solved = [row for row in rows if row.stored_bytes is not None]
    for name, label in FORMATS.items():
        if all(row.backend != name for row in solved):
            return f"No verdict: no solve on a {label} finished."
    if not any(row.stored_bytes for row in solved if row.backend == "pauli"):
        return "The gauge potential is zero, so there is nothing to store."
    frontiers = {name: frontier(solved, name, metric) for name in FORMATS}
    if metric == "error" and (unproved := _unproved(frontiers, accuracy)):
        return unproved
    if accuracy is not None:
        return _judge(frontiers, metric, accuracy)

    ends = {name: points[-1].accuracy for name, points in frontiers.items()}
    leader, laggard = sorted(ends, key=ends.__getitem__)
    shared = ends[laggard]
    sentences = [_judge(frontiers, metric, shared, ", the best that both formats reached")]
    if (turn := _turning_point(frontiers, shared)) is not None:
        sentences.append(_judge(frontiers, metric, turn))
    if not reaches(shared, ends[leader]):
        sentences.append(
            f"The {FORMATS[leader]} went on to {format_accuracy(ends[leader])} in "
            f"{format_bytes(frontiers[leader][-1].stored_bytes)}, which no {FORMATS[laggard]} of "
            "this sweep reached."
        )
    return "\n".join(sentences)


def format_accuracy(value: float) -> str:
    """Write four digits, of the distance from 1 where that is all there is to see.

    >>> format_accuracy(0.123456), format_accuracy(1 - 2.5e-9)
    ('0.1235', '1-2.5e-09')
    """
    return f"1-{1 - value:.4g}" if 0 < 1 - value < 1e-3 else f"{value:.4g}"


def metric_name(metric: str) -> str:
    """Return what to call a metric's values."""
    return "proved relative error" if metric == "error" else f"relative {metric}"


def _unproved(frontiers: Frontiers, accuracy: float | None) -> str:
    """Say so if the certificates leave nothing to compare."""
    best = {name: points[-1] for name, points in frontiers.items() if points}
    least = min((point.accuracy for point in best.values()), default=math.inf)
    if least > max(_USEFUL, accuracy or 0):
        found = f"the best bound is {least:.2g}" if best else "no bound is below 1"
        return (
            f"Neither format proves a useful error at these budgets: {found}, and A = 0 has a "
            f"relative error of 1. {_LARGER_ETA}"
        )
    if len(best) == len(frontiers):
        return ""
    ((name, point),), (other,) = best.items(), frontiers.keys() - best
    point = (accuracy and cost_at(frontiers[name], accuracy)) or point
    return (
        f"Only the {FORMATS[name]} proves anything: a relative error of "
        f"{format_accuracy(point.accuracy)} in {_stored(point)}. No {FORMATS[other]} of this sweep "
        f"has a bound below 1. {_LARGER_ETA}"
    )


def _judge(frontiers: Frontiers, metric: str, accuracy: float, remark: str = "") -> str:
    opening = f"At a {metric_name(metric)} of {format_accuracy(accuracy)}{remark},"
    costs = _costs(frontiers, accuracy)
    if len(costs) < len(frontiers):
        parts = [
            f"the {FORMATS[name]} takes {_stored(costs[name])}"
            if name in costs
            else f"the {FORMATS[name]} got no further than {format_accuracy(points[-1].accuracy)}"
            for name, points in frontiers.items()
        ]
        return f"{opening} {' and '.join(parts)}. Try larger budgets."

    winner, loser = sorted(costs, key=lambda name: costs[name].stored_bytes)
    small, large = costs[winner], costs[loser]
    factor = large.stored_bytes / small.stored_bytes
    if large.basis == "at most":
        parts = [f"the {FORMATS[name]} takes {_stored(cost)}" for name, cost in costs.items()]
        return f"{opening} {' and '.join(parts)}. Try smaller budgets."
    if factor < _TIE:
        return f"{opening} the formats are level: {_stored(small)} and {_stored(large)}."
    least = "at least " if small.basis == "at most" else ""
    sentence = (
        f"{opening} the {FORMATS[winner]} is smaller, by a factor of {least}{factor:.1f}: "
        f"{_stored(small)} against {_stored(large)}."
    )
    if small.peak_bytes is None or large.peak_bytes is None:
        return sentence
    return (
        f"{sentence} Its solve peaks at {format_bytes(small.peak_bytes)}, "
        f"the {FORMATS[loser]}'s at {format_bytes(large.peak_bytes)}."
    )


def _turning_point(frontiers: Frontiers, shared: float) -> float | None:
    """The accuracy at which the format that loses at `shared` wins by the most, if it ever does."""

    def lean(accuracy: float) -> float:
        costs = _costs(frontiers, accuracy)
        if len(costs) < 2 or max(costs.values(), key=_bytes).basis == "at most":
            return 0.0
        return math.log(costs["tt"].stored_bytes / costs["pauli"].stored_bytes)

    leans = {p.accuracy: lean(p.accuracy) for points in frontiers.values() for p in points}
    turned = {
        accuracy: abs(value)
        for accuracy, value in leans.items()
        if abs(value) > math.log(_TIE) and (value * leans[shared] <= 0)
    }
    return max(turned, key=turned.__getitem__, default=None)


def _costs(frontiers: Frontiers, accuracy: float) -> dict[str, Cost]:
    costs = {name: cost_at(points, accuracy) for name, points in frontiers.items()}
    return {name: cost for name, cost in costs.items() if cost is not None}


def _bytes(cost: Cost) -> float:
    return cost.stored_bytes


def _stored(cost: Cost) -> str:
    return _QUALIFIERS[cost.basis] + format_bytes(cost.stored_bytes)
