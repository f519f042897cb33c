"""What the scripts share. Nothing here is run on its own."""

from pathlib import Path
from typing import Any


def forward(names: dict[str, Any], script: str) -> None:
    """Make the module with these globals be a script that has moved since it was released.

    Worker processes and MPI ranks start from `__file__`, so that moves too.
    """
    file = Path(__file__).resolve().parents[1] / script
    names["__file__"] = str(file)
    exec(compile(file.read_bytes(), file, "exec"), names)
