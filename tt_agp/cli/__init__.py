"""The command line.

`commands` and `path` declare it and import nothing heavy, so that `--help` is instant.
`invocation` turns what goes wrong into a message and an exit status. `running`, `solving`,
`following` and `comparing` do the work.
"""

from collections.abc import Sequence

from tt_agp.cli.commands import app
from tt_agp.cli.path import path

app.command()(path)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: 0 on success, 2 after a user's mistake, 130 after Ctrl-C."""
    app(arguments, prog_name="tt-agp")
