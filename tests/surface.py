"""Describe the public surface. As a script, this prints the record of the installed release."""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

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


def names():
    """The arguments of every exported name, and of every public member of an exported class."""
    found = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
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

    keys = set()
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder) / "agp.npz")
        for words in (
            ["run", "chain:3", "--reps", "2", "--backend", "pauli"],
            ["solve", "chain:3", "--max-terms", "2", "--show", "1", "--output", saved],
            ["extract", saved, "--max-terms", "1"],
            ["certify", saved],
            ["compare", "chain:4", "--ranks", "1,2", "--terms", "2,8"],
        ):
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                main([*words, "--json", "--quiet"])
            keys |= set(_paths(json.loads(out.getvalue()), words[0]))
    return sorted(keys)


def _paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from _paths(entry, f"{path}.{key}")
    elif isinstance(value, list):
        for entry in value:
            yield from _paths(entry, path)


if __name__ == "__main__":
    root = Path(import_module("tt_agp").__file__).parent.parent
    files = sorted((root / "comparisons").glob("*.py"))
    scripts = [f"comparisons/{file.name}" for file in files if '== "__main__"' in file.read_text()]
    record = {"names": names(), "flags": flags(), "json": json_keys(), "scripts": scripts}
    print(json.dumps(record, indent=0, sort_keys=True))
