"""What a circuit is: a start, and Pauli rotations whose angles are linear in its parameters."""
