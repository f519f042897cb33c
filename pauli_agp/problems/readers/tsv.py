"""Tables whose ending says that tabs part their cells, whatever else their names hold."""

from pauli_agp.problems.matrices import Entries
from pauli_agp.problems.model import Model
from pauli_agp.problems.readers import csv


def read(data: bytes) -> Model | Entries:
    """Read a table. One without tabs is read as any other."""
    return csv.read(data, separator="\t")
