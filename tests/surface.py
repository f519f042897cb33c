"""Describe the public surface.

As a script, this prints the record of a release, which is kept in fixtures/:
`PYTHONPATH=<the release's tree> python tests/surface.py`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import runpy
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import typer

PACKAGES = (
    "tt_agp",
    "tt_agp.compare",
    "pauli_agp.problems",
    "pauli_agp.qaoa",
    "pauli_agp.sparse",
    "pauli_agp.sparse.mpi",
)


def arguments(function):
    """Each argument as its name, with * if it goes by keyword only and = if it is optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def taught_imports(root):
    """The dotted names that a tree's manual imports, mentions, or lists in its reference."""
    pages = [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("comparisons/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    found = set(re.findall(r"\b(?:pauli|tt)_agp(?:\.\w+)+", text))
    for module, listed in re.findall(r"from ((?:pauli|tt)_agp\S*) import (\([^)]+|[\w, ]+)", text):
        found |= {f"{module}.{name}" for name in re.findall(r"(\w+)(?: as \w+)?", listed)}
    for module in re.findall(r"^::: (\S+)", text, re.M):
        for name, value in vars(resolve_name(module)).items():
            if name[0] != "_" and getattr(value, "__module__", None) == module:
                found.add(f"{module}.{name}")
    return sorted(found)


def exports():
    return [f"{package}.{name}" for package in PACKAGES for name in import_module(package).__all__]


def names(paths):
    """The arguments of each of these names, and of every public member of the classes."""
    found = {}
    for path in paths:
        value = resolve_name(path)
        found[path] = arguments(value)
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                if not member.startswith("_"):
                    method = getattr(value, member, None)
                    own = inspect.isfunction(method) or inspect.ismethod(method)
                    found[f"{path}.{member}"] = arguments(method) if own else None
    return found


def flags():
    from tt_agp.cli import app

    commands = typer.main.get_command(app).commands
    return [
        f"{name} {flag}"
        for name, command in commands.items()
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    ]


def json_keys():
    from tt_agp.cli import main

    keys, known = set(), flags()
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder) / "agp.npz")
        for words in (
            ["run", "chain:3", "--reps", "2", "--backend", "pauli"],
            ["run", "chain:3", "--backend", "pauli"],
            ["solve", "chain:3", "--max-terms", "2", "--show", "1", "--output", saved],
            ["extract", saved, "--max-terms", "1"],
            ["certify", saved],
            ["compare", "chain:4", "--ranks", "1,2", "--terms", "2,8"],
            ["path", "chain:3", "--backend", "pauli", "--lams", "0.5"],
        ):
            if f"{words[0]} --json" not in known:  # the command is newer than this release
                continue
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                main([*words, "--json", "--quiet"])
            keys |= set(_paths(json.loads(out.getvalue()), words[0]))
    # A numbered parameter such as beta[2] belongs to whichever circuit the search chose.
    return sorted(key for key in keys if not key.endswith("]"))


def _paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _paths(entry, f"{path}.{key}")
    elif isinstance(value, list):
        for entry in value:
            yield from _paths(entry, path)


def script_options(script):
    """Start a script as Python does, and return the flags and sections that its help lists."""
    with (
        patch.object(sys, "argv", [str(script), "--help"]),
        patch.object(sys, "path", [str(script.parent), *sys.path]),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_path(str(script), run_name="__main__")
    flags = re.findall(r"^  (?:-\w, )?(--[\w-]+)", out.getvalue(), re.M)
    sections = "".join(re.findall(r"any of ([^(]+)", out.getvalue()))
    return flags + re.findall(r"\w+", sections)


if __name__ == "__main__":
    root = Path(import_module("tt_agp").__file__).parent.parent
    imports = taught_imports(root)
    scripts = {
        file.relative_to(root).as_posix(): script_options(file)
        for file in root.glob("comparisons/**/*.py")
        if not {"support", "results"} & set(file.relative_to(root).parts)
        and re.search(r'== "__main__"|^forward\(', file.read_text(encoding="utf-8"), re.M)
    }
    record = {"imports": imports, "names": names(exports() + imports), "scripts": scripts}
    print(json.dumps(record | {"flags": flags(), "json": json_keys()}, indent=0, sort_keys=True))
