import pytest

from pauli_agp.problems import read_problem


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        if name == "a.gph":
            options.setdefault("objective", "independent-set")
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_problem(tmp_path / name, **options)

    return read
