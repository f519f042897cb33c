"""The sharded backend: the sparse one, with a team of several processes."""

from dataclasses import dataclass, field
from typing import Any

from pauli_agp.sparse.backend import PauliBackend
from pauli_agp.sparse.mpi.channel import channel_of
from pauli_agp.sparse.mpi.team import ShardedTeam


@dataclass(frozen=True)
class ShardedPauliBackend(PauliBackend):
    """Solve on Pauli sums that are spread over MPI ranks.

    Every rank must make the backend, and call each solve with the same arguments. The options
    are those of `PauliBackend`. `max_memory` is for each rank; without it, the ranks on one
    machine share that machine's limit.

    Attributes:
        communicator: An mpi4py intracommunicator, or None for `MPI.COMM_WORLD`.

    Raises:
        InputError: If an option is out of range, or mpi4py is missing.
    """

    communicator: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        channel_of(self.communicator)  # from here on, no rank can leave unnoticed
        super().__post_init__()

    def _team(self) -> ShardedTeam:
        return ShardedTeam(channel_of(self.communicator), self.max_memory)
