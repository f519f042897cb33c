"""Imports run one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
LAYERS = [
    *(
        f"pauli_agp.{name}"
        for name in ("errors", "digits", "limits", "files", "formats", "compiled", "jit")
    ),
    *(f"pauli_agp.{name}" for name in ("threads", "parallel", "core", "ordering", "sparse")),
    *(f"pauli_agp.{name}" for name in ("result", "problems", "qaoa")),
    *(
        f"tt_agp.{name}"
        for name in ("train", "factory", "certification", "api", "qaoa", "path", "storage")
    ),
    *(f"tt_agp.{name}" for name in ("compare", "cli")),
    "tt_agp.__main__",
]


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


def layer(module):
    name = ".".join(module.split(".")[:2])
    return LAYERS.index("tt_agp.compare" if name == "tt_agp" else name)  # which it re-exports


def test_each_part_imports_only_from_those_above_it():
    upward = [(a, b) for a, used in import_graph().items() for b in used if layer(b) > layer(a)]
    assert upward == []


def test_no_modules_import_each_other():
    graph = import_graph()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
