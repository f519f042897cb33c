"""The cache follows all the source that a kernel is made of, and nothing else."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pauli_agp
from pauli_agp.compiled import sources

ROOT = Path(pauli_agp.__file__).parents[1]
CONSTANTS = """from collections import namedtuple
STEP, {name} = {step}, namedtuple("{name}", "times")
TWO = {name}(2)
"""
PACKAGE = {
    "__init__": "",
    "unrelated": "",
    "constants": CONSTANTS.format(step=1, name="Old"),
    "helper": "from .constants import STEP\nfrom pauli_agp.jit import njit\n"
    "@njit\ndef step():\n    return STEP\n",
    "caller": "from pauli_agp.jit import njit\nfrom mine import (  # (a module)\n    helper,\n)\n"
    "@njit\ndef walk(how):\n    return how.times * helper.step()\n",
}
CALL = """from mine import caller, constants
print(caller.walk(constants.TWO), len(caller.walk.stats.cache_hits))
"""


def test_an_edit_of_a_helper_compiles_its_caller_anew(tmp_path):
    def call_after_writing(**files):
        for name, text in files.items():
            (tmp_path / "mine" / f"{name}.py").write_text(text)
        env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        printed = subprocess.check_output([sys.executable, "-B", "-c", CALL], cwd=tmp_path, env=env)
        return tuple(map(int, printed.split()))

    (tmp_path / "mine").mkdir()
    assert call_after_writing(**PACKAGE) == (2, 0)
    assert call_after_writing(unrelated="STEP = 3\n") == (2, 1)
    assert call_after_writing(constants=CONSTANTS.format(step=5, name="New")) == (10, 0)


def test_the_quick_scan_misses_no_import_that_the_parser_finds():
    for path in (ROOT / "pauli_agp" / "qaoa").rglob("[!_]*.py"):
        _, found = sources._read(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    assert {node.module, f"{node.module}.{alias.name}"} & set(found), path
