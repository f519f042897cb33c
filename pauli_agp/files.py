"""Safe files: written whole or not at all, text kept as text, and no header taken on trust."""

import csv
import io
import json
import math
import os
import re
import secrets
import shutil
import tokenize
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pauli_agp.errors import InputError

AnyPath = str | os.PathLike[str]


@contextmanager
def atomic_write(path: AnyPath) -> Iterator[BinaryIO]:
    """Provide a binary file that takes the place of `path` once the block has ended without error.

    A killed process or a full disk leaves an earlier file whole. A link is followed, and a device
    or a pipe, which cannot be replaced, is written to directly.

    Raises:
        InputError: If the file cannot be written.
    """
    with _reporting(path):
        if _is_stream(path):
            with open(path, "wb") as file:
                yield file
            return
        with _draft(path) as (draft, target):
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def check_writable(path: AnyPath) -> None:
    """Raise InputError if `atomic_write` would refuse `path`, so that no work is wasted on it."""
    with _reporting(path):
        if not _is_stream(path):
            with _draft(path):
                pass


def write_text(path: AnyPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def csv_text(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe.

    >>> csv_text(["name", "value"], [["=1+1", -1], ["x", None]]).splitlines()
    ['name,value', "'=1+1,-1", 'x,']
    """
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in (header, *rows))
    return text.getvalue()


def write_csv(path: AnyPath, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Write `csv_text` atomically."""
    write_text(path, csv_text(header, rows))


def strict_json(document: Any, *, spell: bool = False) -> str:
    """Return JSON that any parser takes: a NaN or an infinity is null, or with `spell` a string.

    >>> strict_json(np.array([1.5, np.inf])).split(), strict_json(-np.inf, spell=True)
    (['[', '1.5,', 'null', ']'], '"-inf"')
    """

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return {str(key): plain(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [plain(entry) for entry in value]
        if isinstance(value, float) and not math.isfinite(value):
            return str(value) if spell else None
        return value

    return json.dumps(plain(document), indent=2, allow_nan=False)


def parse_npy(data: bytes) -> np.ndarray:
    """Return the numbers in a `.npy` file. Unlike `np.load`, allocate only what is really there."""
    file, npy = io.BytesIO(data), np.lib.format
    try:
        major, _ = npy.read_magic(file)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran, dtype = read_header(file)
        if dtype.kind in "biufc" and math.prod(shape) * dtype.itemsize == len(data) - file.tell():
            array = np.frombuffer(data, dtype, offset=file.tell())
            return array.reshape(shape, order="F" if fortran else "C")
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        pass
    raise InputError("This is not a whole .npy array of numbers. Save it again with numpy.save.")


def _as_text(cell: object) -> object:
    is_formula = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if is_formula else cell


def _is_stream(path: AnyPath) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def _draft(path: AnyPath) -> Iterator[tuple[Path, Path]]:
    """Provide an empty file beside the real target of `path`, and that target."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another file.")
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
        with suppress(OSError):  # there may be no earlier file, or no modes on this file system
            shutil.copymode(target, draft)
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _reporting(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Mend that, or choose another place."
        ) from error
