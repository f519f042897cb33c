"""The solver, written once against a protocol that names no operator format."""
