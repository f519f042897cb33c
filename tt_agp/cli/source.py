"""The argument and options that name a problem, declared once for every command that reads one."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pauli_agp.formats import FORMATS


@dataclass(frozen=True)
class Source:
    """Where a problem comes from, and how it is read."""

    source: Annotated[
        str,
        Argument(
            metavar="PROBLEM",
            help="A file, or a built-in family: chain:N, ring:N, mixed:N, heavy:N, lattice:RxC, "
            "maxcut:N, split:N, blend:N, heavy-hex:N, regular:N, heisenberg:N or rydberg:N, with "
            "any settings, as in maxcut:12,seed=7.",
        ),
    ] = "blend:12"
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"The file's format, where its ending does not tell: {', '.join(FORMATS)}.",
        ),
    ] = None
    objective: Annotated[
        str | None,
        Option(metavar="NAME", help="For a graph: maxcut or independent-set. For entries: qubo."),
    ] = None
    sense: Annotated[
        str | None, Option(metavar="NAME", help="minimise or maximise, in place of the file's own.")
    ] = None
    domain: Annotated[
        str | None, Option(metavar="NAME", help="For a polynomial: spin or binary.")
    ] = None
    penalty: Annotated[
        float | None,
        Option(metavar="X", help="The weight of constraints.  [default: enough to enforce them]"),
    ] = None
    instance: Annotated[
        int | None, Option(metavar="N", min=1, help="Which problem of a file that holds several.")
    ] = None
    mixer: Annotated[
        Path | None, Option(metavar="FILE", help="Pauli text for the mixer, in place of -sum(X).")
    ] = None
    blend: Annotated[
        float | None,
        Option(metavar="SHARE", help="Blend this share of the problem into the heavy/light ring."),
    ] = None

    @property
    def files(self) -> list[str | Path | None]:
        """What may be read, and so must not be overwritten."""
        return [self.source, self.mixer]

    @property
    def reading(self) -> dict[str, Any]:
        """The options of `read_problem` that were given."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name: given[name] for name in given if name not in ("source", "mixer", "blend")}


def reads_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Source` in place of the command's first parameter."""
    shared = inspect.signature(Source).parameters
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def gathered(**options: Any) -> None:
        command(Source(**{name: options.pop(name) for name in shared}), **options)

    parameters = [*shared.values(), *own]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathered
