"""From Pauli rotations to gates: their grouping, order, synthesis and routing."""
