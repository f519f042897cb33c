"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Saved = Annotated[Path, Argument(metavar="RESULT", help="A file from solve --output.")]

Lam = Annotated[float, Option(metavar="X", help="The point on the path, from 0 to 1.")]
Eta = Annotated[float, Option(metavar="X", help="The regularisation.")]
Backend = Annotated[
    str, Option(metavar="NAME", help="tt, pauli, or pauli-mpi for Pauli sums under mpiexec.")
]
MaxRank = Annotated[
    str | None, Option(metavar="N", help="A train's highest rank, or none.  [default: 16]")
]
MaxWeight = Annotated[
    int | None, Option(metavar="N", min=1, help="The most qubits that one term may act on.")
]
Selection = Annotated[
    str, Option(metavar="NAME", help="Extract terms by action, or by magnitude as in the paper.")
]
Method = Annotated[str, Option(metavar="NAME", help="adaptive, or cg for the paper's algorithm.")]
TargetError = Annotated[
    float | None,
    Option(
        metavar="X",
        help="Prove this relative error, at the least budget. It lifts the default cap.",
    ),
]
Iterations = Annotated[int | None, Option(metavar="N", min=0, help="The most steps of a solve.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="Seeds random sketches and shots.")]

Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Save the result here.")
]
Show = Annotated[int, Option(metavar="N", min=0, help="List this many of the largest terms.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a plot: .png, .pdf or .svg.")]

Jobs = Annotated[int, Option(metavar="N", min=1, help="Processes for independent solves.")]
MaxMemory = Annotated[
    str | None,
    Option(metavar="SIZE", help="The working memory, such as 4GB.  [default: half the machine's]"),
]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
