"""What `--device` names: a built-in map, a file of couplings, or a snapshot of an IBM device."""

import re
from difflib import get_close_matches
from pathlib import Path

from qiskit.providers import BackendV2
from qiskit.transpiler import CouplingMap

from pauli_agp.errors import InputError
from pauli_agp.problems.readers.source import decode, read_bytes
from pauli_agp.qaoa.circuits.device import check_width

_EXAMPLES = {"line": "20", "grid": "4x5", "heavy-hex": "5"}
_FORMS = "line:N, grid:RxC, heavy-hex:D, a file of couplings, or a fake backend such as FakeFez"


def parse_device(spec: str) -> CouplingMap | BackendV2:
    """Return the device that the text names. Nothing contacts a service.

    >>> parse_device("grid:2x3").size(), parse_device("heavy-hex:3").size()
    (6, 19)

    Raises:
        InputError: If it names no device, or if its file cannot be read.
    """
    family, colon, size = "".join(spec.lower().split()).partition(":")
    if colon and family in _EXAMPLES:
        return _built_in(family, size)
    if (not re.fullmatch(r"[\w-]+", spec) and not colon) or Path(spec).exists():
        try:
            return _read_couplings(decode(read_bytes(spec)))
        except InputError as error:
            raise type(error)(f"The device's file {spec}: {error}") from None
    if colon or family in _EXAMPLES:
        raise InputError(f"Unknown device {spec!r}. Give {_FORMS}.")
    return _fake_backend(spec)


def _built_in(family: str, size: str) -> CouplingMap:
    example = _EXAMPLES[family]
    if not re.fullmatch(re.sub("[0-9]+", "[1-9][0-9]{0,17}", example), size):
        raise InputError(f"Cannot read the device's size {size!r}. Write it as {family}:{example}.")
    if family == "grid":
        rows, columns = map(int, size.split("x"))
        check_width(rows * columns)
        return CouplingMap.from_grid(rows, columns)
    if family == "line":
        return CouplingMap.from_line(check_width(int(size)))
    distance = int(size)
    if distance % 2 == 0 or distance > 99:
        raise InputError(
            f"In heavy-hex:D, D is an odd code distance and no count of qubits, so not {distance}. "
            "3, 5, 7 and 9 give 19, 57, 115 and 193 qubits. FakeFez has IBM's 156."
        )
    check_width((5 * distance**2 - 2 * distance - 1) // 2)
    return CouplingMap.from_heavy_hex(distance)


def _read_couplings(text: str) -> CouplingMap:
    """Read pairs of qubits, which work both ways: one a line, or a Python or JSON list."""
    text = re.sub("#.*", "", text)
    if text.lstrip().startswith(("[", "(")):
        text = re.sub(r"[\])]", "\n", " ".join(text.split()))
    pairs = set()
    for line in text.splitlines():
        fields = re.findall(r"[^\s,;\[(]+", line.removesuffix("{}"))  # as networkx ends a line
        if not fields:
            continue
        if not re.fullmatch("[0-9]{1,18} [0-9]{1,18}", " ".join(fields)):
            raise InputError(
                f"{line.strip()[:40]!r} is no coupling. Give two qubits a line, numbered from 0."
            )
        first, second = map(int, fields)
        if first == second:
            raise InputError(f"It couples qubit {first} to itself. Remove that line.")
        pairs |= {(first, second), (second, first)}
    check_width(max(map(max, pairs), default=-1) + 1)
    return CouplingMap(sorted(pairs))


def _fake_backend(spec: str) -> BackendV2:
    try:
        from qiskit_ibm_runtime import fake_provider
    except ImportError:
        raise InputError(
            f"There is no file {spec!r}. If it names one of IBM's fake backends, install them: "
            "pip install 'tt-agp[ibm]'."
        ) from None
    backends = {
        _place(name): value
        for name, value in vars(fake_provider).items()
        if isinstance(value, type) and issubclass(value, BackendV2)
    }
    if _place(spec) in backends:
        return backends[_place(spec)]()
    close = get_close_matches(_place(spec), backends, n=1)
    hint = f"Did you mean {backends[close[0]].__name__}?" if close else f"Give {_FORMS}."
    raise InputError(f"There is no file and no fake backend named {spec!r}. {hint}")


def _place(name: str) -> str:
    """FakeManilaV2, fake_manila and manila all name one backend."""
    return re.sub("[_-]", "", name.lower()).removeprefix("fake").removesuffix("v2")
