"""Lowering the action of a train. `amen` runs a round, and the other modules are its steps."""
