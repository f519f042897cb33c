"""The command line.

`commands` and `path` declare it and import nothing heavy, so that `--help` is instant.
`invocation` turns what goes wrong into a message and an exit status. `running`, `solving`,
`following` and `comparing` do the work.
"""

import atexit
import gc
from collections.abc import Sequence

from tt_agp.cli.commands import app
from tt_agp.cli.path import path

app.command()(path)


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
