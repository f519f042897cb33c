"""A file for each command, with its options and its body.

A command's file is imported for `--help`, so whatever needs NumPy is imported inside `invocation`.
"""

from tt_agp.cli.commands import certify, compare, decode, drive, extract, path, run, solve

# In the order of `--help`.
COMMANDS = (
    run.run,
    decode.decode,
    solve.solve,
    compare.compare,
    extract.extract,
    certify.certify,
    path.path,
    drive.drive,
)
