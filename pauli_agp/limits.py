"""The stated limits. Each is checked against an estimate, before anything is allocated."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path, PurePosixPath

from pauli_agp.errors import InputError, LimitError

_PREFIXES = ("", "k", "m", "g", "t")
_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def parse_size(size: float | str) -> int:
    """Read a positive amount such as `4GB`, `512MiB` or `1e6`.

    >>> parse_size("1.5 GB"), parse_size("2KiB")
    (1500000000, 2048)
    """
    match = re.fullmatch(r"([\d.e+]+)\s*(?:([kmgt])(i?))?b?", str(size).strip().lower())
    with suppress(ValueError, OverflowError):
        if match:
            base = 1024 if match[3] else 1000
            amount = int(float(match[1]) * base ** _PREFIXES.index(match[2] or ""))
            if amount > 0:
                return amount
    raise InputError(f"Cannot read {size!r} as a limit. Give a positive number or a size: 4GB.")


def format_bytes(count: float) -> str:
    """Write a number of bytes for people.

    >>> format_bytes(51_200), format_bytes(8 * 4**1000)
    ('51.2 kB', '9.2e602 B')
    """
    if count >= 10**18:
        return f"{Decimal(count):.1e} B".replace("+", "")
    units = ("B", "kB", "MB", "GB", "TB", "PB")
    power = sum(count >= 999.5 * 1000**k for k in range(len(units) - 1))
    return f"{count / 1000**power:.3g} {units[power]}"


@cache
def _half_the_memory() -> int:
    """Half of what this process may use: the machine's, its control groups' or its own cap."""
    import psutil

    sizes = [psutil.virtual_memory().total, *_cgroup_limits()]
    with suppress(ImportError):  # Windows has no such cap
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(size for size in sizes if size > 0) // 2


def _cgroup_limits() -> Iterator[int]:
    """Yield the limit of this process's Linux control group, and of each group that holds it.

    Slurm limits a job a few levels above its tasks. A container may see only its own group, as the
    root, under a name that is the host's.
    """
    groups = {"": "/", "memory": "/"}  # version 2 names no controller
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="surrogateescape").splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, file in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                yield int((_CGROUPS / controller / folder / file).read_text())


@dataclass(frozen=True)
class Limit:
    """A ceiling that an environment variable, or an argument, can move."""

    variable: str
    default: Callable[[], int]
    show: Callable[[float], str]

    def value(self, override: float | str | None = None) -> int:
        """The ceiling in force: `override`, else the environment's, else the default."""
        chosen = os.environ.get(self.variable) if override is None else override
        return self.default() if chosen is None else parse_size(chosen)

    def check(
        self, needed: float, what: str, remedy: str, override: float | str | None = None
    ) -> None:
        """Raise LimitError if `what` needs more than the ceiling; `remedy` is an imperative."""
        ceiling = self.value(override)
        if needed > ceiling:
            raise LimitError(
                f"{what} needs {self.show(needed)}, above the limit of {self.show(ceiling)}. "
                f"{remedy}, or raise the limit ({self.variable})."
            )


QUBITS = Limit("TT_AGP_MAX_QUBITS", lambda: 100_000, lambda count: f"{count:,} qubits")
TERMS = Limit("TT_AGP_MAX_INPUT_TERMS", lambda: 10_000_000, lambda count: f"{count:,} terms")
FILE_BYTES = Limit("TT_AGP_MAX_FILE_BYTES", lambda: 10**9, format_bytes)
MEMORY = Limit("TT_AGP_MAX_MEMORY", _half_the_memory, format_bytes)
