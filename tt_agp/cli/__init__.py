"""The command line.

`commands/` has a file for each command, and this folder what they draw on: shared options,
`invocation`, which turns what goes wrong into a message and an exit status, and the reports.
"""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated

from typer import Exit, Option, Typer, echo

from tt_agp.cli.commands import COMMANDS

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            echo(f"tt-agp {version('tt-agp')}")
        except PackageNotFoundError:
            echo("tt-agp, from a source tree that is not installed")
        raise Exit


@app.callback()
def _tt_agp(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Certified adiabatic gauge potentials, and the counterdiabatic QAOA circuits that use them."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: 0 on success, 2 after a user's mistake, 130 after Ctrl-C."""
    if arguments is None:  # the process is ours
        _spare_the_collector()
    app(arguments, prog_name="tt-agp")


def _spare_the_collector() -> None:
    """Skip the full collections during imports and at exit, which are a fifth of a short run.

    They walk all of Qiskit and numba, and find nothing to free.
    """
    gc.set_threshold(*gc.get_threshold()[:2], 100)
    atexit.register(gc.freeze)
