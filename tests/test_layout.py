"""Imports run one way."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# The parts of each package, each of which may import only from those before it.
ORDERS = {
    "": "pauli_agp tt_agp",
    "pauli_agp": "errors digits limits files formats compiled jit threads parallel hamiltonians "
    "core ordering sparse result problems qaoa",
    "tt_agp": "train factory certification ttpy api qaoa path driving storage compare "
    "__init__ cli __main__",
    "pauli_agp.qaoa": "effort circuits ansatz evaluators tuning ramp potentials budget measurement "
    "saving pipeline run __init__",
    "tt_agp.train": "options linalg rounding operators refit exchange train space backend",
}


@cache
def import_graph():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for package in ("pauli_agp", "tt_agp")
        for path in (ROOT / package).rglob("*.py")
    }
    graph = {}
    for module, path in files.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in files else node.module for name in names}
        graph[module] &= files.keys()
    return graph


def place(module, package):
    """The place of the part of `package` that holds `module`, if one does."""
    prefix, parts = f"{package}." if package else "", ORDERS[package].split()
    if module == package and "__init__" in parts:
        return parts.index("__init__")
    if module.startswith(prefix):
        return parts.index(module.removeprefix(prefix).split(".")[0])
    return None


@pytest.mark.parametrize("package", ORDERS)
def test_each_part_imports_only_from_those_before_it(package):
    graph = import_graph()
    places = {module: at for module in graph if (at := place(module, package)) is not None}
    inside = [(a, b) for a in places for b in graph[a] if b in places]
    assert inside
    assert [(a, b) for a, b in inside if places[b] > places[a]] == []


def test_no_modules_import_each_other():
    graph = import_graph()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_only_the_compiled_layer_knows_the_internals_of_numba():
    private = re.compile(r"^\s*(from|import) (llvmlite|numba\.(core|cpython|extending|np))\b", re.M)
    files = [file for package in ORDERS[""].split() for file in (ROOT / package).rglob("*.py")]
    knowing = {file.parent for file in files if private.search(file.read_text(encoding="utf-8"))}
    assert knowing == {ROOT / "pauli_agp" / "compiled"}
