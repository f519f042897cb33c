"""One solve over several MPI ranks, with its Pauli strings spread over them by hash."""

from pauli_agp.sparse.mpi.backend import ShardedPauliBackend
from pauli_agp.sparse.mpi.channel import exit_with, world_rank
from pauli_agp.sparse.mpi.sharded_sum import ShardedPauliSum

__all__ = ["ShardedPauliBackend", "ShardedPauliSum", "exit_with", "world_rank"]
