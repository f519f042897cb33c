"""The calls that users make of ttpy, and the equation in the form that it takes."""

import os
from typing import Any

import numpy as np

from pauli_agp.core.equation import Equation
from pauli_agp.core.solution import Settings, StopReason
from pauli_agp.errors import check_cap, check_choice, check_positive
from pauli_agp.limits import MEMORY
from pauli_agp.result import AGPResult
from tt_agp.certification import fresh_certificate
from tt_agp.train.backend import TrainBackend
from tt_agp.train.train import PauliTrain
from tt_agp.ttpy.transport import TrainMatrix, check_length, evaluate, find_python

_AMEN = "tt.amen.amen_solve(B, b, b, tolerance, verb=0, **options)"
_AMEN_OPTIONS = (
    "kickrank",
    "nswp",
    "local_prec",
    "local_iters",
    "local_restart",
    "trunc_norm",
    "max_full_size",
)


class Ttpy:
    """A ttpy in an environment of its own, since it does not build beside NumPy 2.

    Args:
        python: That environment's interpreter. By default, the one that TT_AGP_TTPY names.

    Raises:
        InputError: If there is none. The message says how to build one.
    """

    def __init__(self, python: str | os.PathLike | None = None) -> None:
        self.python = find_python(python)

    def evaluate(self, expression: str, /, **operands: Any) -> Any:
        """Run a Python expression there, such as `"a.round(1e-6)"` with `a=train`.

        It sees `tt`, `np` and the operands. A `PauliTrain` arrives as a `tt.vector`, and the B of
        `system` as a `tt.matrix`. A `tt.vector` comes back as a `PauliTrain` in the operands' order
        of qubits, and any other value as a number or a list.

        Raises:
            InputError: If the trains differ in their order, or an operand cannot be sent.
            RuntimeError: If the expression fails, with what ttpy said.
        """
        return evaluate(self.python, expression, operands).value

    def system(self, h: Any, dh: Any, eta: float = 1e-3) -> tuple[TrainMatrix, PauliTrain]:
        """Return B and b of the equation BA = b, as operands for `evaluate`."""
        return linear_system(Equation.of(h, dh, eta))

    def solve(
        self,
        h: Any,
        dh: Any,
        eta: float = 1e-3,
        *,
        tolerance: float = 1e-3,
        max_rank: int | None = None,
        **options: Any,
    ) -> AGPResult:
        """Solve by ttpy's AMEn, starting from b, and certify its answer here.

        Args:
            h: The Hamiltonian, as in `solve_agp`.
            dh: Its derivative.
            eta: The regularisation η.
            tolerance: AMEn's `eps`. The result has converged if its relative residual meets it.
            max_rank: The rank to round the answer to. AMEn itself has no cap.
            **options: For `tt.amen.amen_solve`, such as `nswp` and `kickrank`.

        Raises:
            InputError: If an argument is out of range.
            LimitError: If B would not fit in memory, or has over 1,024 qubits.
            RuntimeError: If AMEn breaks down.
        """
        equation, tolerance = Equation.of(h, dh, eta), check_positive("tolerance", tolerance)
        max_rank = check_cap("max_rank", max_rank)
        for option in options:
            check_choice("option of amen_solve", option, _AMEN_OPTIONS)
        matrix, train = linear_system(equation)
        if train.norm():  # AMEn divides by ‖b‖
            train = self.evaluate(_AMEN, B=matrix, b=train, tolerance=tolerance, options=options)
        train = train if max_rank is None else train.round(max_rank).train
        certificate = fresh_certificate(train, equation)
        residual = certificate.relative_residual
        converged = residual <= tolerance
        return AGPResult(
            operator=train,
            certificate=certificate,
            stop_reason=StopReason.CONVERGED if converged else StopReason.ITERATIONS,
            message=f"ttpy's AMEn reached a relative residual of {residual:.2g}."
            + ("" if converged else " Not converged: give it a larger nswp or max_rank."),
            history=(),
            equation=equation,
            settings=Settings(tolerance=tolerance),
            backend=f"ttpy's amen_solve({', '.join(f'{k}={v!r}' for k, v in options.items())})",
        )


def linear_system(equation: Equation) -> tuple[TrainMatrix, PauliTrain]:
    """Return B = η − M² and b = MG, with the qubits in the order that a solve would choose."""
    check_length(equation.num_qubits)
    space = TrainBackend(max_rank=None).prepare(equation, 0.0)
    maps = space.brackets.maps
    ranks = maps.channels[2].sum(axis=1) + 1
    needed = 3 * 128 * int(ranks[:-1] @ ranks[1:])
    MEMORY.check(needed, f"B as dense cores of rank {ranks.max()}", "Use solve_agp")
    # One more channel carries the identity beside M².
    cores = [np.pad(core, [(0, 1), (0, 0), (0, 0), (0, 1)]) for core in maps.dense(2)]
    for core in cores:
        core[-1, :, :, -1] = np.eye(4)
    cores[0] = equation.eta * cores[0][1:] - cores[0][:1]
    cores[-1] = cores[-1].sum(axis=3, keepdims=True)
    matrix = TrainMatrix(cores, space.order)
    return matrix, space.truncate(space.bracket(space.embed(equation.sparse_driving)))
