"""Atomic writes, and CSV that keeps text as text."""

import csv
import os
import subprocess
import sys

import pytest

from pauli_agp.errors import InputError
from pauli_agp.files import check_writable, write_csv, write_text

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files and signals")

KILLED = """
with atomic_write(path) as file:
    file.write(b"half")
    file.flush()
    os.kill(os.getpid(), signal.SIGKILL)
"""
DISK_FULL = """
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
write_text(path, "x" * 1000)
"""


@posix
@pytest.mark.parametrize("accident", [KILLED, DISK_FULL], ids=["killed", "disk full"])
def test_an_accident_leaves_the_earlier_file_whole(tmp_path, accident):
    path = tmp_path / "result"
    path.write_text("earlier")
    start = "import os, resource, signal, sys\nfrom pauli_agp.files import *\npath = sys.argv[1]"
    done = subprocess.run([sys.executable, "-c", start + accident, path], capture_output=True)
    assert path.read_text() == "earlier"
    if accident is DISK_FULL:
        assert b"InputError: Cannot write" in done.stderr
        assert os.listdir(tmp_path) == ["result"]
    else:
        assert done.returncode == -9


@posix
def test_a_link_and_a_mode_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_text(pipe, "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


def test_checking_a_path_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "new")
    assert not os.listdir(tmp_path)
    with pytest.raises(InputError, match="is a folder"):
        check_writable(tmp_path)
    with pytest.raises(InputError, match="folder does not exist"):
        check_writable(tmp_path / "absent" / "new")


def test_no_name_becomes_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", ["=A1", "b"], [[" @SUM(1)", -2.5], ['x,"y"', "-x"]])
    with open(tmp_path / "a.csv", newline="") as file:
        assert list(csv.reader(file)) == [["'=A1", "b"], ["' @SUM(1)", "-2.5"], ['x,"y"', "'-x"]]
