"""The source that a kernel's machine code depends on: its file, and all that it imports of ours.

numba looks only at a kernel's own file, though it builds in the functions and constants of others.
"""

import hashlib
import re
import sys
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

# Parsing the files would take longer than loading their kernels.
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)
_COMMENT = re.compile("#.*")


@cache
def source_digest(module: str) -> bytes:
    """Hash a module and all that it imports, however indirectly, from its package or this one."""
    packages = {name.partition(".")[0] for name in (module, __name__)}
    digests, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] in packages:
            digests[name], imported = _read(name)
            waiting += imported
    return hashlib.sha256(b"".join(digests[name] for name in sorted(digests))).digest()


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """Return the hash of a module's file, and the modules that it imports."""
    path = _file(module)
    if path is None:
        return b"", []
    source = path.read_bytes()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    imported = []
    for origin, listed in _IMPORT.findall(_COMMENT.sub("", source.decode(errors="replace"))):
        names = re.findall(r"(?:^|[(,])\s*([\w.*]+)", listed)
        if origin:
            origin = resolve_name(origin, package) if package else origin
            names = [f"{origin}.{n}" if _file(f"{origin}.{n}") else origin for n in names]
        imported += names
    return hashlib.sha256(source).digest(), imported


def _file(module: str) -> Path | None:
    """Find the file of a module in a package that is loaded, without importing it."""
    parent, _, name = module.rpartition(".")
    if not parent:
        file = getattr(sys.modules.get(module), "__file__", None)
        return Path(file) if file and Path(file).is_file() else None
    folder = _folder(parent)
    choices = (folder / name / "__init__.py", folder / f"{name}.py") if folder else ()
    return next(filter(Path.is_file, choices), None)


@cache
def _folder(package: str) -> Path | None:
    file = _file(package)
    return file.parent if file and file.stem == "__init__" else None
