"""A digest of everything that a task's rows depend on, so that only current ones are reused."""

import hashlib
import inspect
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path

import pauli_agp
import tt_agp

COMPARISONS = Path(__file__).resolve().parents[1]


def of_script(script: Path, leaving_out: Iterable[Callable]) -> str:
    """Digest a script but for these functions, and all else that it can reach.

    That is both packages, the versions of what they require, `support/`, `cases/`, and any script
    that this one names. Whole folders are read, so that no new module can be forgotten.
    """
    code = script.read_text(encoding="utf-8")
    for function in leaving_out:
        code = code.replace(inspect.getsource(function), "")
    folders = [Path(inspect.getfile(package)).parent for package in (pauli_agp, tt_agp)]
    files = [file for root in (*folders, COMPARISONS / "support") for file in root.rglob("*.py")]
    files += [*COMPARISONS.glob("cases/*.*"), *_named_scripts(script.resolve())]
    return _hash(code, [*_versions()], [file.read_bytes() for file in sorted(files)])


def of_task(task: partial, script_digest: str) -> str:
    """Digest a task: its function, wherever that is defined, its arguments and their files."""
    values = (*task.args, *task.keywords.values())
    inputs = [value.read_bytes() for value in values if isinstance(value, Path)]
    return _hash(script_digest, inspect.getsource(task.func), task.args, task.keywords, inputs)


def _named_scripts(script: Path) -> list[Path]:
    """The scripts whose names occur in this one, or in those: more than it could import."""
    others, found = set(COMPARISONS.glob("*/*.py")) - set(COMPARISONS.glob("support/*")), [script]
    for file in found:
        words = set(re.findall(r"\w+", file.read_text(encoding="utf-8")))
        found += [other for other in others if other.stem in words and other not in found]
    return found[1:]


def _versions() -> Iterator[str]:
    project = tomllib.loads((COMPARISONS.parent / "pyproject.toml").read_text(encoding="utf-8"))
    for requirement in project["project"]["dependencies"]:
        yield version(re.split(r"[^\w.-]", requirement)[0])


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
