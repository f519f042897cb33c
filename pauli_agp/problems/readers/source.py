"""From a path to bytes, and from bytes to text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from pauli_agp.errors import InputError
from pauli_agp.files import AnyPath
from pauli_agp.limits import FILE_BYTES, MEMORY, TERMS, format_bytes

UNDECODABLE = "\ufffd"

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh": bz2.open,
}

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# Parsing holds the file, its text, and a Python object for each line and each field.
_BYTES_PER_BYTE = 20
_BYTES_PER_LINE = 300


def read_bytes(path: AnyPath) -> bytes:
    """Return a file's content, decompressed if its first bytes say that it is compressed."""
    try:
        with open(path, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size, "The file")
            data = b"".join(_chunks(file, "The start of the file alone"))  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}. Check the path.") from None
    for magic, decompress in _DECOMPRESSORS.items():
        if data.startswith(magic):
            try:
                for _ in _chunks(decompress(io.BytesIO(data)), "Unpacked, its start alone"):
                    pass  # measure first, so that an oversized file is refused in constant memory
                return decompress(io.BytesIO(data)).read()
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"The compressed data are damaged ({error}). Fetch or compress the file again."
                ) from None
    return data


def decode(data: bytes) -> str:
    """Return text with plain line feeds and without invisible marks or a Markdown fence.

    A byte of some legacy code page becomes `UNDECODABLE`, which does no harm in a comment.
    """
    text = data.decode(_encoding(data), errors="replace")
    if "\0" in text:
        raise InputError("This is not a text file. Unpack it, or export it as text.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    lines = text.count("\n")
    TERMS.check(lines, "At a term a line, the file", "Use a smaller problem")
    MEMORY.check(_BYTES_PER_LINE * lines, "Reading the file", "Use a smaller problem")
    text = text.replace("\ufeff", "").replace("\u200b", "")
    return re.sub(r"(?m)^```\w*$", "", text) if text.startswith("```") else text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[:2].count(0) == 1:  # UTF-16 without a mark, starting with a Latin character
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def _chunks(file: IO[bytes], what: str) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(1 << 22):
        size += len(chunk)
        _check_size(size, what)
        yield chunk


def _check_size(size: int, what: str) -> None:
    FILE_BYTES.check(size, what, "Use a smaller problem")
    MEMORY.check(_BYTES_PER_BYTE * size, f"Parsing {format_bytes(size)}", "Use a smaller problem")
