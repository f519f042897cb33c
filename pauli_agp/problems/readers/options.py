"""From what a file holds, and the user's options, to a problem."""

import warnings
from collections.abc import Callable
from typing import Any

from pauli_agp.errors import InputError, check_choice, check_count
from pauli_agp.formats import FORMATS
from pauli_agp.problems.graphs import Graph
from pauli_agp.problems.matrices import Entries
from pauli_agp.problems.model import Model
from pauli_agp.problems.polynomials import Polynomial
from pauli_agp.problems.problem import Problem
from pauli_agp.problems.programs import Program

# What a reader returns. A file of several problems gives a function that builds each.
Content = Model | Program | Polynomial | Graph | Entries | list[Callable[[], Model]]

_OF_GRAPHS = ("maxcut", "independent-set")
_OBJECTIVES = (*_OF_GRAPHS, "qubo")


def chosen_instance(content: Content, instance: int | None) -> Content:
    """One problem of a file that may hold several."""
    count = len(content) if isinstance(content, list) else 1
    number = 1 if instance is None else check_count("instance", instance)
    if number > count or (instance is None and count > 1):
        raise InputError(
            f"The file holds {count} problems. Choose from 1 to {count} with --instance, or "
            "instance=."
            if count > 1
            else "The file holds only one problem. Name no instance."
        )
    return content[number - 1]() if isinstance(content, list) else content


def to_problem(
    content: Content, format: str, objective: str | None, penalty: float | None, **options: Any
) -> Problem:
    """Give a graph or a matrix its objective. `options` are for `Problem`."""
    if objective is not None:
        objective = check_choice("objective", str(objective).lower().replace("_", "-"), _OBJECTIVES)
    if isinstance(content, Entries):
        content = _as_meant(content, objective)
        objective = objective or content.default
        if objective == "qubo":
            return Problem(content.qubo(), penalty=penalty, **options)
    elif not isinstance(content, Graph):
        if objective is not None:
            raise InputError(f"A {format} file has its own objective. Name one only for a graph.")
        source = content.to_model() if isinstance(content, Program) else content
        return Problem(source, penalty=penalty, **options)
    objective = objective or FORMATS[format].objective
    if objective not in _OF_GRAPHS:
        raise _needs_objective(content)
    graph = content.graph() if isinstance(content, Entries) else content
    _warn_of_loops(graph, objective, format, isinstance(content, Entries))
    if objective == "maxcut":
        return Problem(graph.maxcut(), penalty=penalty, **options)
    return Problem(graph.independent_set(penalty), **options)


def _as_meant(entries: Entries, objective: str | None) -> Entries:
    """A small table may be a square matrix, or a list with as many rows as columns."""
    if entries.as_list is None or objective is None:
        return entries
    if objective == "qubo":
        raise InputError(
            "This table could be a square QUBO matrix, or a list of its entries. For the matrix, "
            "name no objective. For the list, add --format edgelist, or format='edgelist'."
        )
    return entries if entries.is_adjacency() else entries.as_list


def _needs_objective(content: Graph | Entries) -> InputError:
    what, choices = "This is a graph", ", ".join(_OF_GRAPHS)
    if isinstance(content, Entries):
        what = "This is a graph, or the entries of a QUBO"
        choices += ", qubo"
        if not (content.listed or content.is_adjacency(loops=True)):
            what, choices = "These are the entries of a QUBO, it seems", "qubo"
    return InputError(
        f"{what}, and the file holds no objective. Name one with --objective, or objective=: "
        f"{choices}."
    )


def _warn_of_loops(graph: Graph, objective: str, format: str, may_be_qubo: bool) -> None:
    loops = int(((graph.edges[:, 0] == graph.edges[:, 1]) & (graph.weights != 0)).sum())
    if not loops:
        return
    effect = "no cut counts" if objective == "maxcut" else "bar their vertices from the set"
    way = "format qs" if format == "maxcut" else "objective qubo" if may_be_qubo else None
    hint = f" If they are the diagonal of a QUBO, read the file with the {way}." if way else ""
    warnings.warn(f"The graph has loops ({loops} in all), which {effect}.{hint}", stacklevel=2)
